"""Branch-line ladders that stand in for the two-hybrid coupler where they can, being smaller."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import radians, sin, tan
from typing import Literal

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part
from rfbfn.microstrip.sketch import Sketch
from rfbfn.parts.hybrid import Ladder, fitted_ladder, fitted_ring, width_bounds
from rfbfn.parts.sizing import fit_with_fields
from rfbfn.parts.technology import Technology

THETAS = radians(39), radians(64)
"""Outside these the tees are too lopsided for their model: at 35° openEMS differs by 2.5°."""
_AS_GOOD = 0.03
"""What a crossover may reflect and leak, in all, for the sake of its height."""
_FULLEST = 0.45
"""The share of a ring's side that the arms across it may fill."""
_LADDER_PORTS = {"in_a": "input", "in_b": "isolated", "out_a": "through", "out_b": "coupled"}


@dataclass(frozen=True)
class BranchCoupler(Parameters, kind="branch-coupler"):
    """A ladder with a short lead on each port, which runs east from x = 0.

    in_a --+======+-- out_a
           |      |
    in_b --+======+-- out_b
    """

    ladder: Ladder
    lead: float
    role: Literal["branch-line", "crossover"] = "branch-line"
    exchanged: tuple[Literal["in", "out"], ...] = ()
    """The sides on which the a and b ports have changed names. A hybrid is one still."""
    sideways: bool = False
    """Whether a crossover has both inputs on its lower rail, one at each end."""

    def with_exchanged(self, side: Literal["in", "out"]) -> BranchCoupler:
        return replace(self, exchanged=tuple(sorted({*self.exchanged} ^ {side})))

    def _draw(self) -> Part:
        sketch = Sketch()
        centre = Move(self.lead + self.ladder.length / 2)
        ladder = sketch.place("ladder", self.ladder.part(), centre)
        for name, port in _LADDER_PORTS.items():
            sketch.extend(f"lead {name}", ladder.port(port), self.lead)
        pins = {name: (f"lead {name}", "b") for name in _LADDER_PORTS}
        for side in self.exchanged:
            pins[f"{side}_a"], pins[f"{side}_b"] = pins[f"{side}_b"], pins[f"{side}_a"]
        if self.sideways:
            pins["in_a"], pins["out_b"] = pins["out_b"], pins["in_a"]
        return sketch.part(self.role, **pins)

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        return self.inner_tunables("ladder", rules)


@lru_cache(maxsize=512)
def branch_coupler(technology: Technology, theta: float) -> BranchCoupler | None:
    """One ring that couples cos θ: series arms of Z0 · sin θ and shunt arms of Z0 · tan θ.

    At θ = 45° it is the plain hybrid. None if its arms cannot be made on this laminate.
    """
    if not THETAS[0] <= theta <= THETAS[1]:
        return None
    series, shunt = (technology.ideal_width(technology.impedance * f(theta)) for f in (sin, tan))
    pitch, height = technology.wavelength(series) / 4, technology.wavelength(shunt) / 4
    if shunt < 1.3 * technology.narrowest or max(series / height, shunt / pitch) > _FULLEST:
        return None
    ring = fitted_ring(technology, Ladder.by_rule(technology, series, shunt), theta)
    return BranchCoupler(ring, ring.shunt / 4 + technology.width / 2)


@lru_cache(maxsize=512)
def crossover(technology: Technology, height: float = 0.0) -> BranchCoupler:
    """Two rings that pass each input to the opposite output, on one layer. Arms are near 50 Ω.

    Its lines are `height` apart if that works as well, so that it can stand in line with hybrids.

    in_a --+======+======+-- out_a
           |      |      |
    in_b --+======+======+-- out_b
    """
    width = technology.width
    if width > _FULLEST * technology.wavelength(width) / 4:
        raise technology.too_thick("crossover")

    def errors(s: Complexes) -> Complexes:
        return s[[0, 1, 3], 0]

    def level(pitch: float, *widths: float) -> Part:
        return Ladder(width, pitch, height, *widths).part()

    start = Ladder.by_rule(technology, width, width, width)
    if height:
        bounds = [(0.8 * start.pitch, 1.25 * start.pitch), *width_bounds(technology, start.widths)]
        starts = [(start.pitch, *start.widths)]
        pitch, *widths = fit_with_fields(technology, level, errors, starts, bounds)
        in_line = level(pitch, *widths)
        if np.linalg.norm(errors(technology.s(in_line) + technology.fields(in_line))) < _AS_GOOD:
            return BranchCoupler(Ladder(width, pitch, height, *widths), width / 2, "crossover")
    return BranchCoupler(fitted_ladder(technology, start, errors), width / 2, "crossover")
