"""The beams of a uniform linear array, in the plane that holds the array and its broadside.

Angles are from broadside, positive toward the last antenna. A negative phase step points there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import nan, pi
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.elements import Element
from rfbfn.analysis.factors import Factor
from rfbfn.analysis.lobes import main_lobe, power_db
from rfbfn.arrays import Complexes, Floats

WIDEST_SPACING = 4.0
"""In wavelengths."""

_SPACING_STEP = 0.02
_SAMPLES_A_LOBE = 24


class Lobes(NamedTuple):
    """One beam's figures, in radians and dB. NaN marks what the pattern does not have."""

    direction: float = nan
    left: float = nan
    """The half-power edge, or the horizon if the beam reaches it."""
    right: float = nan
    sidelobe_level: float = nan
    """The highest lobe that is neither the main one nor a repeat of it, over the beam's peak."""
    grating_lobe_level: float = nan
    directivity: float = nan
    scan_loss: float = nan
    """How far the element's pattern lowers the beam's peak."""
    peak_level: float = nan
    """On the patterns' own scale, which is realised gain if they have `gains`."""

    @property
    def half_power_width(self) -> float:
        return self.right - self.left


class Crossover(NamedTuple):
    """Where two neighbouring beams are equally strong, in dB below the higher of their peaks."""

    left: int
    right: int
    angle: float
    level: float


@dataclass(frozen=True, eq=False)
class Patterns:
    """The patterns of weights[antenna, beam] at one frequency. `spacing` is in wavelengths.

    `phase_steps` are nominal, and serve only to tell each main lobe from its grating lobes.
    """

    names: Sequence[str]
    weights: Complexes = field(repr=False)
    phase_steps: Sequence[float]
    spacing: float
    element: Element
    gains: Callable[[Floats], Floats] | None = field(default=None, repr=False)
    """The realised gain [beam, angle] at any angles, where it is known."""
    wanted: Sequence[Factor] = field(default=(), repr=False)
    """The beams' array factors, which identify difference beams. Those have two main lobes."""

    @cached_property
    def angles(self) -> Floats:
        lobes_a_radian = len(self.weights) * self.spacing
        samples_a_degree = 10 * max(1, int(np.ceil(_SAMPLES_A_LOBE * lobes_a_radian * pi / 1800)))
        return np.linspace(-pi / 2, pi / 2, 180 * samples_a_degree + 1)

    @cached_property
    def power(self) -> Floats:
        """Radiated power density at `angles`, [beam, angle], on one scale for all beams."""
        return self.gains(self.angles) if self.gains else self._of_elements

    @cached_property
    def _of_elements(self) -> Floats:
        return self._array_factor * self.element.cut(self.angles)

    @property
    def levels(self) -> Floats:
        """`power` in dB below the highest beam's peak."""
        return power_db(self.power / self.peak)

    @cached_property
    def peak(self) -> float:
        """The highest of `power`, or NaN if no beam is known."""
        return float(np.fmax.reduce(self.power, axis=None)) or nan

    @cached_property
    def lobes(self) -> tuple[Lobes, ...]:
        return tuple(map(self._lobes, range(len(self.names))))

    @cached_property
    def crossovers(self) -> tuple[Crossover, ...]:
        """From left to right."""
        seen = [beam for beam, lobes in enumerate(self.lobes) if np.isfinite(lobes.direction)]
        order = sorted(seen, key=lambda beam: self.lobes[beam].direction)
        return tuple(self._crossover(left, right) for left, right in pairwise(order))

    @property
    def sector(self) -> tuple[float, float]:
        """From the leftmost beam's half-power edge to the rightmost one's."""
        return -self._highest([-b.left for b in self.lobes]), self.worst("right")

    def worst(self, name: str) -> float:
        """The highest of one field of `lobes`, or NaN if no beam has it."""
        return self._highest([getattr(lobes, name) for lobes in self.lobes])

    def widest_spacing(self, grating_lobe_level: float) -> float:
        """The widest spacing, in wavelengths, up to which no grating lobe passes the level.

        The phase steps stay as they are, so a narrower array turns its beams further out.
        """

        def holds(spacing: float) -> bool:
            level = replace(self, spacing=spacing, gains=None).worst("grating_lobe_level")
            return not level > grating_lobe_level

        good = 0.0
        while good < WIDEST_SPACING and holds(good + _SPACING_STEP):
            good += _SPACING_STEP
        step = _SPACING_STEP
        while step > 1e-4:
            step /= 2
            good += step * holds(good + step)
        return min(good, WIDEST_SPACING)

    @staticmethod
    def _highest(values: Sequence[float]) -> float:
        return float(np.fmax.reduce(values))

    @cached_property
    def _psi(self) -> Floats:
        """The phase by which each antenna's path leads the one before it."""
        return 2 * pi * self.spacing * np.sin(self.angles)

    @cached_property
    def _array_factor(self) -> Floats:
        field: Complexes = np.polynomial.polynomial.polyval(np.exp(1j * self._psi), self.weights)
        return np.abs(field) ** 2

    def _lobes(self, beam: int) -> Lobes:
        weights, power = self.weights[:, beam], self.power[beam]
        if not (np.isfinite(weights).all() and weights.any()):
            return Lobes()
        start, stop, height = main_lobe(weights, near=-self.phase_steps[beam])
        if self.wanted and self.wanted[beam].difference:
            start, stop = self.wanted[beam].start, self.wanted[beam].stop
        repeated = (self._psi - start) % (2 * pi) <= stop - start
        main = (start <= self._psi) & (self._psi <= stop)
        if not power[main].any():
            return Lobes()
        top = int(np.where(main, power, 0.0).argmax())
        peak = power[top]

        def level(where: np.typing.NDArray[np.bool_]) -> float:
            return float(power_db(power[where].max() / peak)) if where.any() else nan

        around = self._array_factor[beam] * self.element.ring(self.angles) * np.cos(self.angles)
        bare = self._of_elements[beam, top]
        return Lobes(
            direction=_top(self.angles, power, top),
            left=_falls_to(peak / 2, self.angles[top::-1], power[top::-1]),
            right=_falls_to(peak / 2, self.angles[top:], power[top:]),
            sidelobe_level=level(~repeated),
            grating_lobe_level=level(repeated & ~main),
            directivity=float(power_db(4 * pi * bare / np.trapezoid(around, self.angles))),
            scan_loss=float(power_db(height * self.element.cut(self.angles).max() / bare)),
            peak_level=float(power_db(peak)),
        )

    def _crossover(self, left: int, right: int) -> Crossover:
        start, stop = np.searchsorted(self.angles, [self.lobes[b].direction for b in (left, right)])
        between = slice(max(start - 1, 0), stop + 1)
        angles, (falling, rising) = self.angles[between], self.power[[left, right], between]
        angle = _falls_to(0.0, angles, falling - rising)
        power = max(np.interp(angle, angles, falling), np.interp(angle, angles, rising))
        level = power_db(np.asarray(power / max(falling.max(), rising.max())))
        return Crossover(left, right, angle, float(level))


def _top(angles: Floats, power: Floats, index: int) -> float:
    """The top of the parabola through a peak's three samples."""
    if not 0 < index < len(power) - 1:
        return float(angles[index])
    rise, fall = power[index] - power[[index - 1, index + 1]]
    shift = (rise - fall) / (2 * (rise + fall)) if min(rise, fall) >= 0 < rise + fall else 0.0
    return float(angles[index] + shift * (angles[1] - angles[0]))


def _falls_to(level: float, angles: Floats, values: Floats) -> float:
    """The angle at which `values` first pass below `level`, or the last angle."""
    below = np.flatnonzero(values < level)
    if not len(below) or below[0] == 0:
        return float(angles[0 if len(below) else -1])
    pair = [below[0], below[0] - 1]
    return float(np.interp(level, values[pair], angles[pair]))
