"""The pattern of one antenna of the array."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import pi
from pathlib import Path

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.errors import InputWarning

PATCH_WIDTH = 0.34
PATCH_LENGTH = 0.275
"""In wavelengths, fringing included, for a patch on a laminate of permittivity 3.4."""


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


def find_element(name: str, frequency: float | None = None) -> Element:
    """A built-in element, or the one in a file."""
    return BUILT_IN.get(name) or read_element(Path(name), frequency)


def read_element(path: Path, frequency: float | None = None) -> Element:
    """Read a pattern's cut in the plane of the beams, at the file's frequency nearest to this one.

    One side is mirrored if the other is absent. For directivity alone, the cut is turned about
    broadside to make the whole pattern, with nothing radiated beyond the file's angles.
    """
    from rfbfn.analysis.pattern_cuts import beam_plane
    from rfbfn.analysis.pattern_files import read_samples
    from rfbfn.touchstone.text import LineError

    try:
        angles, gains, notes = beam_plane(read_samples(path), frequency)
    except LineError as error:
        raise error.in_file(path) from None
    for note in notes:
        warnings.warn(f"{path}: {note}.", InputWarning, stacklevel=2)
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
