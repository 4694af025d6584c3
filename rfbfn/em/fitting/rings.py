"""Whole couplers and crossovers, which show what their arms do to each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import radians, sin, sqrt, tan

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.coupling import coupling_with_leads
from rfbfn.design.single import with_leads
from rfbfn.em.copper import band_around, scene_of
from rfbfn.em.feeds import LEAD
from rfbfn.em.fitting.specimens import (
    HEIGHT,
    ON_A_PATH,
    in_hertz,
    port_impedances,
    specimen_cell,
)
from rfbfn.em.solver import Job, Solution
from rfbfn.microstrip import junctions
from rfbfn.microstrip.fitted import Fit
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Bend, Fold, Jog, RingArm, Tee
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.parts.coupler import folded_arm, joined
from rfbfn.parts.hybrid import TALLEST, Ladder
from rfbfn.parts.technology import Technology, on_grid

_BAND = np.array([0.93, 1.0, 1.07])


@dataclass(frozen=True)
class Ring:
    """A coupler for the frequency at which the laminate is `height` radians thick."""

    permittivity: float
    height: float
    impedance: float
    theta: float = 45.0
    """In degrees. Zero is a crossover, of two rings."""
    stretch: float = 1.0
    """How much taller it is against its pitch than by rule."""

    @property
    def kind(self) -> str:
        return "ring" if self.theta else "ladder"

    @cached_property
    def technology(self) -> Technology:
        frequency = in_hertz(np.array(self.height), self.permittivity).item()
        substrate = Substrate(self.permittivity, HEIGHT, reference_frequency=frequency)
        return Technology(substrate, frequency, impedance=self.impedance)

    @cached_property
    def medium(self) -> Medium:
        return Medium(self.technology.substrate, self.technology.frequency * _BAND)

    @property
    def heights(self) -> Floats:
        return np.asarray(self.height * _BAND)

    @cached_property
    def item(self) -> Part:
        return with_leads(Placed(self.kind, self._ladder(radians(self.theta))))

    def _ladder(self, theta: float) -> Part:
        """It is sized by rule of thumb, so that it does not depend on what is fitted to it."""
        technology = self.technology
        ratios = (sin(theta), tan(theta)) if theta else (1, 1, 1)
        widths = (technology.width_of(self.impedance * ratio) for ratio in ratios)
        ladder, taller = Ladder.by_rule(technology, *widths), sqrt(self.stretch)
        pitch, height = on_grid(ladder.pitch / taller), on_grid(ladder.height * taller)
        return replace(ladder, pitch=pitch, height=height).part()

    @cached_property
    def jobs(self) -> list[Job]:
        substrate = self.technology.substrate
        scene = scene_of(self.item, substrate, band_around(substrate, self.medium.frequencies))
        return [Job(scene, specimen_cell(self.permittivity))]

    def measured(self, solutions: Sequence[Solution]) -> Complexes:
        """S[out, frequency] at the ends of its leads, for its first port. The rest is symmetry."""
        return self._column(solutions[0].s(self.medium.frequencies))

    @cached_property
    def fields(self) -> Complexes:
        """What the model of radiation and crosstalk adds to that."""
        item, medium = self.item, self.medium
        return coupling_with_leads(item, medium, LEAD * HEIGHT, port_impedances(item, medium))[:, 0]

    def modelled(self, fit: Fit) -> Complexes:
        """The model of what `measured` gives."""
        medium, pieces = self.medium, {}
        for path, piece, _ in self.item.primitives():
            match piece:
                case Tee(width_a, width_b, stem):
                    pieces[path] = junctions.tee(medium, width_a, width_b, stem, fit)
                case RingArm(width, length, role):
                    pieces[path] = junctions.ring_arm(medium, width, length, role, fit)
                case Bend(width, mitre):
                    pieces[path] = junctions.mitred_bend(medium, width, mitre, fit)
                case Jog(width, length, offset):
                    pieces[path] = junctions.jog(medium, width, length, offset, fit)
                case Fold(width, length, pitch, legs):
                    pieces[path] = junctions.fold(medium, width, length, pitch, legs, fit)
        return self._column(solve(self.item, medium, pieces))

    def errors(self, model: Complexes, solved: Complexes) -> Complexes:
        """As the fit weighs them. A coupler's last is in the ratio of its two outputs."""
        split = model[2] * solved[1] - model[1] * solved[2]
        return np.vstack([model - solved, ON_A_PATH * split * bool(self.theta)])

    def _column(self, s: Complexes) -> Complexes:
        return renormalised(s, Z0, port_impedances(self.item, self.medium))[:, 0]


@dataclass(frozen=True)
class TwoHybrids(Ring):
    """A θ coupler. Its shallow fold lies close between two rings, and acts unlike one alone."""

    mitre: float = 0.55

    @property
    def kind(self) -> str:
        return "coupler"

    @cached_property
    def item(self) -> Part:
        width = self.technology.width
        technology = replace(self.technology, drawn=Bend(width, self.mitre))
        depths = on_grid(technology.lead + radians(self.theta) / technology.beta), technology.lead
        arms = (folded_arm(technology, depth, 4 * width) for depth in depths)
        return with_leads(Placed(self.kind, joined(self._ladder(radians(45)), *arms)))

    def errors(self, model: Complexes, solved: Complexes) -> Complexes:
        """Only that in θ is a fold's."""
        thetas = (np.arctan2(abs(s[2]), abs(s[3])) for s in (model, solved))
        return np.asarray(ON_A_PATH * np.subtract(*thetas), complex)


_HEIGHTS = {
    3.66: {50: (0.06, 0.11, 0.15, 0.19), 70: (0.15, 0.21, 0.27), 90: (0.22, 0.3, 0.36, 0.42)},
    2.2: {50: (0.07, 0.11, 0.15), 70: (0.14, 0.18, 0.22), 90: (0.18, 0.24, 0.3), 105: (0.24, 0.33)},
    10.2: {50: (0.08, 0.16, 0.24, 0.32, 0.4), 70: (0.25, 0.35, 0.43)},
}
"""By permittivity and impedance. Beyond the last, wide arms fill the ring."""
_UNEQUAL = {(3.66, 50): (39, 54, 63), (2.2, 50): (39, 63), (10.2, 50): (39, 54)}
_UNEQUAL |= {(3.66, 70): (40, 56), (2.2, 70): (40, 58), (2.2, 90): (40, 54)}

_COUPLERS = {
    (3.66, 0.55): ((0.06, 60), (0.1, 25), (0.1, 65), (0.15, 35)),
    (2.2, 0.55): ((0.07, 25), (0.1, 60), (0.1, 30), (0.14, 50)),
    (10.2, 0.65): ((0.09, 40), (0.16, 25), (0.16, 65), (0.25, 45)),
}
"""The height and θ of each, by permittivity and mitre."""

RINGS = tuple(
    Ring(permittivity, height, impedance, theta, stretch)
    for permittivity, by_impedance in _HEIGHTS.items()
    for impedance, heights in by_impedance.items()
    for theta in (45, 0, *_UNEQUAL.get((permittivity, impedance), ()))
    for height in (heights if theta == 45 else heights[-1::-2] if not theta else heights[-2::-2])
    for stretch in (1.0, TALLEST)
) + tuple(
    TwoHybrids(permittivity, height, Z0, theta, mitre=mitre)
    for (permittivity, mitre), sizes in _COUPLERS.items()
    for height, theta in sizes
)
