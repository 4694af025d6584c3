"""Branch-line quadrature hybrids."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import cos, pi, sin, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Tee
from rfbfn.microstrip.sketch import Sketch, with_ring_arms
from rfbfn.parts.sizing import best_dimensions, fit_with_fields
from rfbfn.parts.technology import Technology, on_grid

TALLEST = 1.4
"""How much taller against its pitch than by rule a ladder may be. Its model is fitted that far."""
_TO_RULE = 0.01
"""A pull that keeps it near the rule."""
_OUT_OF_QUADRATURE = np.radians([0.25, 0.3])
"""Across this range, a ring's split goes from weighing as much as a reflection to twice as much."""
WIDTH_RANGE, _LENGTH_RANGE = 0.4, 0.08
"""The share of an arm's width, and of its length, by which the optimiser may change it."""


def branch_line(
    port: float, series: Sequence[float], shunt: Sequence[float], pitch: float, height: float
) -> Part:
    """A ladder of any number of sections, centred on the origin, from the widths of its arms.

    `pitch` and `height` are between centre lines. The ports are at the outer tees' edges.

        input ----+======+---- through
                  |      |
        isolated -+======+---- coupled
    """
    sketch, along = Sketch(), (port, *series, port)
    for k, width in enumerate(shunt):
        tee, x = Tee(along[k], along[k + 1], width), (k - len(series) / 2) * pitch
        upper = sketch.place(f"upper tee {k + 1}", tee, Move(x, height / 2, mirror=True))
        lower = sketch.place(f"lower tee {k + 1}", tee, Move(x, -height / 2))
        sketch.extend(f"shunt arm {k + 1}", lower.port("stem"), 2 * upper.port("stem").y)
        if k < len(series):
            length = pitch - (width + shunt[k + 1]) / 2
            sketch.extend(f"upper arm {k + 1}", upper.port("b"), length)
            sketch.extend(f"lower arm {k + 1}", lower.port("b"), length)
    sketch.children = list(with_ring_arms(sketch.children))
    return sketch.part(
        "hybrid",
        input=("upper tee 1", "a"),
        through=(f"upper tee {len(shunt)}", "b"),
        coupled=(f"lower tee {len(shunt)}", "b"),
        isolated=("lower tee 1", "a"),
    )


@dataclass(frozen=True)
class Ladder(Parameters, kind="ladder"):
    """A branch-line ladder of one ring or two, which is the same from each end."""

    port: float
    pitch: float
    height: float
    series: float
    shunt: float
    """The width of the outer shunt arms."""
    middle: float = 0.0
    """That of the middle shunt arm, if there are two rings."""

    @classmethod
    def by_rule(
        cls, technology: Technology, series: float, shunt: float, middle: float = 0
    ) -> Self:
        """With arms of these widths, each a quarter wave long between where its tees act."""
        pitch = on_grid(technology.wavelength(series) / 4 + (0.4 if middle else 0.85) * shunt)
        height = on_grid(technology.wavelength(shunt) / 4 + 0.28 * series)
        return cls(technology.width, pitch, height, series, shunt, middle)

    @property
    def rings(self) -> int:
        return 2 if self.middle else 1

    @property
    def widths(self) -> tuple[float, ...]:
        return (self.series, self.shunt, self.middle)[: 1 + self.rings]

    @property
    def length(self) -> float:
        """From port to port."""
        return self.rings * self.pitch + self.shunt

    def _draw(self) -> Part:
        shunts = [*self.widths[1:], self.shunt]
        return branch_line(self.port, [self.series] * self.rings, shunts, self.pitch, self.height)

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        for name in ("pitch", "height"):
            length = self.value(name)
            low, high = length * (1 - _LENGTH_RANGE), length * (1 + _LENGTH_RANGE)
            yield Tunable(name, low, high, rules.wavelength / (4 * pi * self.rings))
        for name, width in zip(("series", "shunt", "middle"), self.widths, strict=False):
            low = min(width, max(width * (1 - WIDTH_RANGE), rules.narrowest))
            yield Tunable(name, low, width * (1 + WIDTH_RANGE), width)


def fitted_ladder(
    technology: Technology, start: Ladder, errors: Callable[[Complexes], ArrayLike]
) -> Ladder:
    """The ladder whose `errors` are least.

    Its match depends on only one combination of its two lengths. That leaves it free to be taller,
    which brings its outputs nearer to quadrature where it radiates, but narrows its band a little.
    """

    def draw(*sizes: float) -> Part:
        return Ladder(start.port, *sizes).part()

    most = sqrt(TALLEST)
    bounds = [
        (start.pitch / most, 1.1 * start.pitch),
        (0.92 * start.height, most * start.height),
        *width_bounds(technology, start.widths),
    ]
    starts = [(start.pitch, start.height, *start.widths)]
    return Ladder(start.port, *fit_with_fields(technology, draw, errors, starts, bounds, _TO_RULE))


def fitted_ring(technology: Technology, start: Ladder, theta: float) -> Ladder:
    """The ring that is matched and isolated, and gives sin θ and cos θ in quadrature."""

    def fitted(weight: float) -> Ladder:
        def errors(s: Complexes) -> list[complex]:
            return [s[0, 0], s[3, 0], weight * (s[1, 0] * cos(theta) - 1j * s[2, 0] * sin(theta))]

        return fitted_ladder(technology, start, errors)

    ring = fitted(1.0)
    part = ring.part()
    s = technology.s(part) + technology.fields(part)
    weight = float(np.interp(abs(np.angle(s[1, 0] / (1j * s[2, 0]))), _OUT_OF_QUADRATURE, [1, 2]))
    return fitted(weight) if weight > 1 else ring


def width_bounds(technology: Technology, widths: Sequence[float]) -> list[tuple[float, float]]:
    return [(max(0.6 * width, technology.narrowest), 1.4 * width) for width in widths]


@lru_cache(maxsize=32)
def branch_line_hybrid(technology: Technology) -> Ladder:
    """A 3 dB quadrature hybrid, centred on the design frequency with its tees included."""
    series, shunt = technology.width_of(technology.impedance / sqrt(2)), technology.width
    if series > 0.55 * technology.wavelength(shunt) / 4:
        raise technology.too_thick("branch-line hybrid")
    return fitted_ring(technology, Ladder.by_rule(technology, series, shunt), pi / 4)


@lru_cache(maxsize=32)
def wideband_hybrid(technology: Technology) -> Ladder:
    """A two-section hybrid, fitted across ±6% of the design frequency.

    It starts from series arms of 50 Ω and shunt arms of 121, 71 and 121 Ω. Lower impedances match
    better, but their shunt arms differ so much in electrical length that the split slopes.

        input ----+------+------+---- through
                  :      |      :
        isolated -+------+------+---- coupled
    """
    series, middle = technology.width, technology.width_of(technology.impedance * sqrt(2))
    outer = technology.width_of(technology.impedance * (1 + sqrt(2)))
    pitch, height = technology.wavelength(series) / 4, technology.wavelength(technology.width) / 4
    if series > 0.3 * height:
        raise technology.too_thick("two-section hybrid")
    medium = Medium(technology.substrate, technology.frequency * np.array([0.94, 1, 1.06]))

    def draw(*sizes: float) -> Part:
        return Ladder(technology.width, *sizes).part()

    def errors(s: Complexes) -> Complexes:
        return np.asarray(hybrid_errors(s) * np.outer([1, 1, 3], [1, 2, 1]))

    bounds = [
        (0.85 * pitch, 1.4 * pitch),
        (0.85 * height, 1.4 * height),
        (0.6 * series, 1.4 * series),
        (max(0.7 * outer, technology.narrowest), 2 * outer),
        (max(0.5 * middle, technology.narrowest), 1.6 * middle),
    ]
    start = pitch, height, series, outer, middle
    return Ladder(technology.width, *best_dimensions(medium, draw, errors, [start], bounds))


def hybrid_errors(s: Complexes) -> list[Complexes]:
    """What a perfect hybrid has none of: reflection, leakage and imbalance."""
    return [s[0, 0], s[3, 0], abs(s[1, 0]) - abs(s[2, 0])]
