"""The pattern of one antenna of the array."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from math import isfinite, pi
from pathlib import Path

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.errors import InputError
from rfbfn.touchstone.text import LineError, is_number, numbered_lines, quoted, split_numbers

MOST_LINES = 100_000

PATCH_WIDTH = 0.34
PATCH_LENGTH = 0.275
"""In wavelengths, fringing included, for a patch on a laminate of permittivity 3.4."""

_HORIZON_GAP = 5.0
"""Degrees by which a file may stop short of the horizon."""
_ANGLE_HEADING = re.compile(r"angle|theta|θ", re.IGNORECASE)
_GAIN_HEADING = re.compile(r"gain|db", re.IGNORECASE)
_DECIBEL_HEADING = re.compile(r"db", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Element:
    """`power` takes the direction cosines along the array, across it and toward broadside."""

    name: str
    power: Callable[[Floats, Floats, Floats], Floats]

    def cut(self, angles: Floats) -> Floats:
        """The power in the plane of the beams."""
        return self.power(np.sin(angles), np.zeros_like(angles), np.cos(angles))

    def ring(self, angles: Floats) -> Floats:
        """The power integrated around the array's axis, where the array factor is constant."""
        return np.interp(angles, *self._rings)

    @cached_property
    def _rings(self) -> tuple[Floats, Floats]:
        angles = np.linspace(-pi / 2, pi / 2, 361)
        around = (np.arange(72)[:, None] + 0.5) * 2 * pi / 72
        across, ahead = np.cos(angles) * np.sin(around), np.cos(angles) * np.cos(around)
        power = self.power(np.broadcast_to(np.sin(angles), ahead.shape), across, ahead)
        return angles, 2 * pi * power.mean(axis=0)


def _patch(along: Floats, across: Floats, ahead: Floats) -> Floats:
    """Two slots over a large ground plane, with the H plane along the array (the cavity model)."""
    slots = np.sinc(PATCH_WIDTH * along) * np.cos(pi * PATCH_LENGTH * across)
    power: Floats = (1 - along**2) * slots**2 * (ahead >= 0)
    return power


BUILT_IN = {
    "isotropic": Element("isotropic", lambda along, across, ahead: np.ones_like(ahead)),
    "cosine": Element("cosine", lambda along, across, ahead: np.maximum(ahead, 0.0) ** 2),
    "patch": Element("patch", _patch),
}


def find_element(name: str) -> Element:
    """A built-in element, or the one in a CSV file."""
    return BUILT_IN.get(name) or read_element(Path(name))


def read_element(path: Path) -> Element:
    """Read degrees from broadside and gain in dB: two columns, or more under headings.

    One side is mirrored if the other is absent. For directivity alone, the cut is turned about
    broadside to make the whole pattern, with nothing radiated beyond the file's angles.
    """
    try:
        angles, gains = _full_cut(_read_points(path))
    except LineError as error:
        raise InputError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None
    cut = 10 ** ((gains - gains.max()) / 10)
    reach = max(90.0, np.abs(angles).max())

    def power(along: Floats, across: Floats, ahead: Floats) -> Floats:
        sideways = np.hypot(along, across)
        off = np.degrees(np.arctan2(sideways, ahead))
        to_right = (1 + along / np.maximum(sideways, 1e-12)) / 2
        right, left = np.interp(off, angles, cut), np.interp(-off, angles, cut)
        blend: Floats = (to_right * right + (1 - to_right) * left) * (off <= reach + 1e-9)
        return blend

    return Element(path.name, power)


def _read_points(path: Path) -> dict[float, float]:
    points: dict[float, float] = {}
    heading = ""
    with closing(numbered_lines(path)) as lines:
        for number, line in lines:
            if number > MOST_LINES:
                raise LineError(None, f"it has over {MOST_LINES:,} lines. Save one cut alone.")
            words = split_numbers(re.sub("°|deg|dBi?", "", line))
            if not words or line[0] in "#!":
                continue
            if not points and not is_number(words[0]):
                heading = line
                continue
            words = _named_columns(heading, words)
            if len(words) == 2 and all(is_number(w) and isfinite(float(w)) for w in words):
                angle, gain = map(float, words)
                if abs(angle) > 360 or points.setdefault(angle, gain) != gain:
                    fault = "is beyond 360°" if abs(angle) > 360 else "has two gains"
                    raise LineError(number, f"{angle:g}° {fault}. Save one cut, at one frequency.")
            else:
                mend = "Give two columns: degrees from broadside, then gain in dB."
                raise LineError(number, f"{quoted(line)} is not an angle and a gain. {mend}")
    if len(points) < 3:
        raise LineError(None, "it has under 3 rows of angle and gain. Save the whole cut.")
    if min(points.values()) >= 0 and not _DECIBEL_HEADING.search(heading):
        raise LineError(
            None,
            "no gain is below zero, so they may be linear. "
            'Give them in dB, under a heading such as "angle,gain_db".',
        )
    return points


def _named_columns(heading: str, words: list[str]) -> list[str]:
    """A row's angle and gain, where the heading says which columns those are."""
    cells = next(csv.reader([re.sub("[;\t]", ",", heading[:10_000])], skipinitialspace=True), [])
    angles, gains = (
        [column for column, cell in enumerate(cells) if pattern.search(cell)]
        for pattern in (_ANGLE_HEADING, _GAIN_HEADING)
    )
    gains = [column for column in gains if column not in angles[:1]]
    named = len(cells) == len(words) and angles and len(gains) == 1
    return [words[angles[0]], words[gains[0]]] if named else words


def _full_cut(points: dict[float, float]) -> tuple[Floats, Floats]:
    cut = {a - 360 * round(a / 360): gain for a, gain in points.items()}
    if min(cut) >= 0:
        cut |= {-angle: gain for angle, gain in cut.items()}
    angles, gains = np.array(sorted(cut.items())).T
    if min(-angles[0], angles[-1]) < 90 - _HORIZON_GAP:
        raise LineError(
            None,
            f"its angles run from {min(points):g} to {max(points):g}. "
            "Give degrees from broadside, from -90 or 0 up to 90 or more.",
        )
    if gains[np.abs(angles).argmin()] < gains.max() - 15:
        raise LineError(
            None,
            f"its gain at 0° is over 15 dB below that at {abs(angles[gains.argmax()]):g}°. "
            "Measure the angles from broadside.",
        )
    return angles, gains
