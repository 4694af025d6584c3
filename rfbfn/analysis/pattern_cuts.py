"""Finding the plane of the beams, and broadside in it, among the samples of a pattern."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfbfn.analysis.pattern_files import Samples
from rfbfn.arrays import Floats
from rfbfn.touchstone.text import LineError

_HORIZON_GAP = 5.0
"""The most degrees by which a file's angles may stop short of the horizon."""
_LEAST_REACH = 30.0
_ON_PLANE = 0.51
_SIDEWAYS = 0.7
"""The sine of theta beyond which a beam is nearer to the horizontal plane than to the z axis."""
_FEWEST_AZIMUTHS = 8
_CLEARLY_STRONGER = 3.0
_DEEPEST_DIP = 6.0
"""The most dB by which an embedded element may be weaker at broadside than at its peak."""
_NOTED_TILT, _MOST_TILT = 12.0, 25.0
_OTHER_FREQUENCY = 0.1
_FROM_BROADSIDE = "Give degrees from broadside, from -90 or 0 up to 90 or more."


class Plane(NamedTuple):
    """Gains in dB at rising angles from broadside, with what was assumed to find them."""

    angles: Floats
    gains: Floats
    notes: list[str]


def beam_plane(samples: Samples, frequency: float | None) -> Plane:
    notes: list[str] = []
    samples = _at_one_frequency(samples, frequency, notes)
    _refuse_repeats(samples)
    angles, gains = _great_circle(samples, notes)
    centre = _broadside(angles, gains)
    if centre:
        notes.append(f"its beam is at {centre}°, so that is taken as broadside")
    angles, gains = _about(centre, angles, gains)
    peak = angles[gains.argmax()]
    if np.interp(0, angles, gains) < gains.max() - _DEEPEST_DIP:
        raise LineError(
            None,
            f"its gain at {centre}° is over {_DEEPEST_DIP:g} dB below that at {peak + centre:g}°. "
            "Measure the angles from broadside. If the values are attenuations, head them so.",
        )
    front = np.linspace(-90, 90, 181)
    power = 10 ** (np.interp(front, angles, gains - gains.max()) / 10)
    tilt = np.angle(power @ np.exp(1j * np.radians(front)), deg=True)
    tilt_note = f"its beam leans {abs(tilt):.0f}° from {centre}°"
    if abs(tilt) > _MOST_TILT:
        raise LineError(None, f"{tilt_note}, so broadside is unclear. {_FROM_BROADSIDE}")
    if abs(tilt) > _NOTED_TILT:
        notes.append(f"{tilt_note}. Check that the angles are from broadside")
    return Plane(angles, gains, notes)


def steered_plane(samples: Samples, frequency: float | None) -> Plane:
    """The cut of a beam that may point anywhere, so that its angles must be from broadside."""
    notes: list[str] = []
    samples = _at_one_frequency(samples, frequency, notes)
    _refuse_repeats(samples)
    angles, gains = _great_circle(samples, notes)
    cut = dict(zip(_wrapped(angles).tolist(), gains.tolist(), strict=True))
    angles, gains = np.array(sorted(cut.items())).T
    if min(-angles[0], angles[-1]) < _LEAST_REACH or len(angles) < _FEWEST_AZIMUTHS:
        raise LineError(
            None,
            f"it has {len(angles)} angles, from {angles[0]:g} to {angles[-1]:g}. Give degrees from "
            f"broadside, positive toward the last antenna, to ±{_LEAST_REACH:g} or more.",
        )
    return Plane(angles, gains, notes)


def _chosen(samples: Samples, keep: NDArray[np.bool_]) -> Samples:
    return Samples(*(values[keep] for values in samples))


def _at_one_frequency(samples: Samples, wanted: float | None, notes: list[str]) -> Samples:
    known = np.unique(samples.frequency[np.isfinite(samples.frequency)])
    if wanted is None or not known.size:
        return samples
    nearest = known[abs(known - wanted).argmin()]
    if abs(nearest - wanted) > _OTHER_FREQUENCY * wanted:
        notes.append(f"its pattern for {nearest / 1e9:g} GHz is used at {wanted / 1e9:g} GHz")
    return _chosen(samples, samples.frequency == nearest)


def _refuse_repeats(samples: Samples) -> None:
    seen: dict[tuple[float, float], float] = {}
    theta, phi = np.nan_to_num([samples.theta, samples.phi]).tolist()
    for *direction, level, line in zip(theta, phi, samples.level, samples.line, strict=True):
        angle = max(direction, key=abs)
        if abs(angle) > 360 or seen.setdefault((direction[0], direction[1]), level) != level:
            fault = "is beyond 360°" if abs(angle) > 360 else "has two gains"
            raise LineError(int(line), f"{angle:g}° {fault}. Save one cut, at one frequency.")


def _wrapped(angles: Floats) -> Floats:
    return np.asarray(angles - 360 * np.round(angles / 360))


def _great_circle(samples: Samples, notes: list[str]) -> tuple[Floats, Floats]:
    """The cut at phi = 0 of an antenna that faces along z, or the horizontal cut of any other."""
    theta, phi = np.nan_to_num(samples.theta, nan=90), np.nan_to_num(samples.phi)
    planes = np.unique(abs(_wrapped(2 * phi)).round(1) / 2)
    level = abs(abs(_wrapped(theta)) - 90) < _ON_PLANE
    facing = abs(np.sin(np.radians(theta[samples.level.argmax()])))
    if np.ptp(theta) < _ON_PLANE and not level.all():
        raise LineError(
            None,
            f"its cut at theta = {theta[0]:g}° is a cone, not a plane. Save a cut over theta, "
            "or one over phi at theta = 90°.",
        )
    if level.all() or (facing > _SIDEWAYS and len(np.unique(phi[level])) > _FEWEST_AZIMUTHS):
        if not level.all():
            notes.append("the horizontal plane, theta = 90°, is taken as the plane of the beams")
        return phi[level], samples.level[level]
    if len(planes) == 1:
        plane = phi[0] % 180
    else:
        nearest = abs(np.sin(np.radians(phi))).argmin()
        plane = phi[samples.level.argmax() if facing > _SIDEWAYS else nearest] % 180
        notes.append(
            f"phi = {plane:g}° is taken as the plane of the beams. For another, save that cut alone"
        )
    off_plane = abs(_wrapped(phi - plane))
    keep = (off_plane < _ON_PLANE) | (off_plane > 180 - _ON_PLANE)
    return np.where(off_plane > 90, -theta, theta)[keep], samples.level[keep]


def _about(centre: int, angles: Floats, gains: Floats) -> tuple[Floats, Floats]:
    """The cut in rising angles from `centre`. One that starts at 0° is mirrored."""
    cut = dict(zip(_wrapped(angles - centre).tolist(), gains.tolist(), strict=True))
    if not centre and (min(cut) >= 0 or max(cut) <= 0):
        cut |= {-angle: gain for angle, gain in cut.items()}
    ordered, levels = np.array(sorted(cut.items())).T
    return ordered, levels


def _broadside(angles: Floats, gains: Floats) -> int:
    """The axis about which the cut is complete and strongest. If in doubt, it is 0°."""
    strengths = {}
    for centre in (0, 90, 180, -90):
        centred, levels = _about(centre, angles, gains)
        if _is_whole(centred):
            strengths[centre] = np.interp(np.linspace(-20, 20, 9), centred, levels).mean()
    if not strengths:
        span = f"its angles run from {angles.min():g} to {angles.max():g}"
        raise LineError(None, f"{span}. {_FROM_BROADSIDE}")
    best = max(strengths, key=strengths.__getitem__)
    if strengths.get(0, -np.inf) > strengths[best] - _CLEARLY_STRONGER:
        return 0
    if 0 in strengths and gains.min() >= 0 and gains[abs(angles).argmin()] < 0.5 and best == 180:
        raise LineError(
            None,
            "its values rise from zero at 0°, so they may be attenuations. If so, head them as "
            "'attenuation_db'. If not, measure the angles from broadside.",
        )
    return best


def _is_whole(angles: Floats) -> bool:
    """Whether a cut reaches both horizons, with no part of its front left out."""
    reach = min(-angles[0], angles[-1]) >= 90 - _HORIZON_GAP
    gaps = np.diff(angles.clip(-90, 90))
    return bool(reach and gaps.max() <= 90 and gaps.max() <= 4 * np.median(gaps[gaps > 0]) + 30)
