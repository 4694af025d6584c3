"""The paper's coupler, whose split is set by a difference in length."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isclose, pi, tau

import numpy as np

from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable, drawn
from rfbfn.core.tree import Part
from rfbfn.microstrip.sketch import Sketch, trace, with_coupler_leads
from rfbfn.parts.hybrid import Ladder
from rfbfn.parts.technology import Technology, on_grid

_QUIET = 0.03
"""The reflection from an arm that is not worth any more length."""


@dataclass(frozen=True)
class TwoHybridCoupler(Parameters, kind="two-hybrid-coupler"):
    """Two hybrids joined by lines of L0 + θ and L0 - θ.

    The diagonal paths carry cos θ, and the straight ones ±sin θ. Both lines have four bends, so
    an error in the bend's model leaves θ alone.

                         +--+
        in_a --+====+----+  +----+====+-- out_a
               |    |            |    |
        in_b --+====+----+__+----+====+-- out_b
    """

    hybrid: Ladder
    mitre: float
    lead: float
    """From a hybrid to the centre line of an arm's nearer leg."""
    pitch: float
    """Between the centre lines of an arm's legs."""
    depth_a: float
    depth_b: float

    @property
    def flipped(self) -> TwoHybridCoupler:
        """With its arms exchanged, which adds 180° to its straight paths and no delay."""
        return replace(self, depth_a=self.depth_b, depth_b=self.depth_a)

    def arm(self, depth: float) -> Part:
        out, back = self.lead, self.lead + self.pitch
        corners = [(0, 0), (out, 0), (out, depth), (back, depth), (back, 0), (back + out, 0)]
        return with_coupler_leads(trace(corners, self.hybrid.port, self.mitre))

    def _draw(self) -> Part:
        sketch, hybrid = Sketch(), self.hybrid.part()
        first = sketch.place("first hybrid", hybrid, Move(self.hybrid.length / 2))
        arm = sketch.attach("arm a", self.arm(self.depth_a), "a", first.port("through"))
        sketch.attach("arm b", self.arm(self.depth_b), "a", first.port("coupled"), mirror=True)
        sketch.attach("second hybrid", hybrid, "input", arm.port("b"))
        return sketch.part(
            "coupler",
            in_a=("first hybrid", "input"),
            in_b=("first hybrid", "isolated"),
            out_a=("second hybrid", "through"),
            out_b=("second hybrid", "coupled"),
        )

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        for tunable in self.inner_tunables("hybrid", rules):
            yield tunable._replace(scale=tunable.scale / 2, shared=True)  # it changes both hybrids
        for name in ("depth_a", "depth_b"):
            depth = self.value(name)
            deepest = depth + rules.wavelength / 4
            yield Tunable(name, min(depth, rules.lead), deepest, rules.wavelength / tau)


@lru_cache(maxsize=512)
def theta_coupler(technology: Technology, hybrid: Ladder, theta: float) -> TwoHybridCoupler:
    """The coupler of this θ, whose longer arm is on side a."""
    least = _shallowest(technology, hybrid)
    depth = least.depth_a + theta / technology.beta
    shallow, guess = (technology.s(least.arm(each))[1, 0] for each in (least.depth_b, depth))
    excess = float(np.angle(shallow / guess / np.exp(2j * theta)))
    return replace(least, depth_a=round(depth - excess / (2 * technology.beta), 8))


@lru_cache(maxsize=8)
def _shallowest(technology: Technology, hybrid: Ladder) -> TwoHybridCoupler:
    """With each arm's legs as close as they may be, unless its bends then reflect too much.

    A narrow line's bends do, and four of them close together add in phase.
    """
    width, lead, mitre = technology.width, technology.lead, technology.bend.mitre
    depths = (lead + np.array([0, pi / 6, pi / 3]) / technology.beta).tolist()

    def reflection(coupler: TwoHybridCoupler) -> float:
        return max(_QUIET, *(abs(technology.s(coupler.arm(depth))[0, 0]) for depth in depths))

    closest = on_grid(3.01 * width) + width
    pitches = (on_grid(share * closest) for share in (1, 1.5, 2, 2.5))
    options = (TwoHybridCoupler(hybrid, mitre, lead + width / 2, p, lead, lead) for p in pitches)
    return min(options, key=reflection)


def flipped(part: Part) -> Part | None:
    """A two-hybrid coupler with its arms exchanged, if that makes another part."""
    coupler = part.parameters
    if isinstance(coupler, TwoHybridCoupler) and not isclose(coupler.depth_a, coupler.depth_b):
        return drawn(coupler.flipped)
    return None
