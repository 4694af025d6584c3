"""Branch-line quadrature hybrids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.circuit import solve
from rfbfn.geometry import Move
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Tee
from rfbfn.microstrip.sketch import Sketch, with_ring_arms
from rfbfn.microstrip.tree import Part, Primitive
from rfbfn.parts.sizing import fit_dimensions, fit_with_fields
from rfbfn.parts.technology import Technology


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
class Ladder:
    """The dimensions of a finished ladder of one ring or two, which is the same from each end."""

    port: float
    series: float
    shunts: tuple[float, ...]
    """The width of the outer shunt arms, and then that of any middle one."""
    pitch: float
    height: float

    @classmethod
    def of(cls, ladder: Primitive | Part) -> Self:
        assert isinstance(ladder, Part)
        named, rings = ladder.named, 1 + ("upper tee 3" in ladder.named)
        arms = ("upper arm 1", "shunt arm 1", "shunt arm 2")[: 1 + rings]
        series, *shunts = (named[arm].item.ports["a"].width for arm in arms)
        corner, port = named["upper tee 1"].move, ladder.ports["input"].width
        return cls(port, series, tuple(shunts), -2 * corner.x / rings, 2 * corner.y)

    @property
    def rings(self) -> int:
        return len(self.shunts)

    def part(self) -> Part:
        shunts = [*self.shunts, self.shunts[0]]
        return branch_line(self.port, [self.series] * self.rings, shunts, self.pitch, self.height)


def branch_line_hybrid(technology: Technology) -> Part:
    """A 3 dB quadrature hybrid, centred on the design frequency with its tees included."""
    series, shunt = technology.width_of(technology.impedance / sqrt(2)), technology.width
    pitch, height = technology.wavelength(series) / 4, technology.wavelength(shunt) / 4
    if series > 0.55 * height:
        raise technology.too_thick("branch-line hybrid")

    def draw(series: float, shunt: float, pitch: float, height: float) -> Part:
        return branch_line(technology.width, [series], [shunt, shunt], pitch, height)

    bounds = [
        (0.75 * series, 1.25 * series),
        (max(0.7 * shunt, technology.narrowest), 1.3 * shunt),
        (0.9 * pitch, 1.5 * pitch),
        (0.9 * height, 1.5 * height),
    ]
    start = (series, shunt, pitch, height)
    return fit_with_fields(technology, draw, hybrid_errors, [start], bounds)


def wideband_hybrid(technology: Technology) -> Part:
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

    def draw(series: float, outer: float, middle: float, pitch: float, height: float) -> Part:
        return branch_line(technology.width, [series] * 2, [outer, middle, outer], pitch, height)

    def errors(part: Part) -> Complexes:
        return np.asarray(hybrid_errors(solve(part, medium)) * np.outer([1, 1, 3], [1, 2, 1]))

    bounds = [
        (0.6 * series, 1.4 * series),
        (max(0.7 * outer, technology.narrowest), 2 * outer),
        (max(0.5 * middle, technology.narrowest), 1.6 * middle),
        (0.85 * pitch, 1.4 * pitch),
        (0.85 * height, 1.4 * height),
    ]
    return fit_dimensions(draw, errors, [(series, outer, middle, pitch, height)], bounds)


def hybrid_errors(s: Complexes) -> list[Complexes]:
    """What a perfect hybrid has none of: reflection, leakage and imbalance."""
    return [s[0, 0], s[3, 0], abs(s[1, 0]) - abs(s[2, 0])]
