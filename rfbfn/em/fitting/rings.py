"""Whole branch-line hybrids, which show what a ring's arms do to each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import ClassVar

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.design.single import with_leads
from rfbfn.em.convergence import limit
from rfbfn.em.copper import band_around, jobs_for, scene_of
from rfbfn.em.fitting.specimens import HEIGHT, in_hertz
from rfbfn.em.mesh import default_cell
from rfbfn.em.solver import Job, Solution
from rfbfn.microstrip import junctions
from rfbfn.microstrip.fitted import Fit
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Straight, Tee
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.parts.hybrid import branch_line
from rfbfn.parts.technology import Technology, on_grid


@dataclass(frozen=True)
class Ring:
    """A hybrid for the frequency at which the laminate is `height` radians thick."""

    kind: ClassVar[str] = "ring"
    permittivity: float
    height: float

    @cached_property
    def technology(self) -> Technology:
        frequency = in_hertz(self.heights, self.permittivity).item()
        return Technology(
            Substrate(self.permittivity, HEIGHT, reference_frequency=frequency), frequency
        )

    @property
    def medium(self) -> Medium:
        return self.technology.medium

    @property
    def heights(self) -> Floats:
        return np.array([self.height])

    @cached_property
    def item(self) -> Part:
        """It is sized by rule of thumb, so that it does not depend on what is fitted to it."""
        technology = self.technology
        series, shunt = technology.width_of(Z0 / sqrt(2)), technology.width
        pitch = on_grid(technology.wavelength(series) / 4 + 0.85 * shunt)
        height = on_grid(technology.wavelength(shunt) / 4 + 0.28 * series)
        return with_leads(Placed("ring", branch_line(shunt, [series], [shunt] * 2, pitch, height)))

    @cached_property
    def jobs(self) -> list[Job]:
        substrate = self.technology.substrate
        scene = scene_of(self.item, substrate, band_around(substrate, self.medium.frequencies))
        return jobs_for(self.item, scene, default_cell(scene) / 2)

    def measured(self, solutions: Sequence[Solution]) -> Complexes:
        """S[out, in, frequency] at the ends of its leads."""
        s = limit([solution.s(self.medium.frequencies) for solution in solutions])
        return np.asarray((s + s.transpose(1, 0, 2)) / 2)

    def modelled(self, fit: Fit) -> Complexes:
        """The model of what `measured` gives."""
        medium, pieces = self.medium, {}
        for path, piece, _ in self.item.primitives():
            match piece:
                case Tee(width_a, width_b, stem):
                    pieces[path] = junctions.tee(medium, width_a, width_b, stem, fit)
                case Straight(width, length, ring=str(arm)):
                    pieces[path] = junctions.ring_arm(medium, width, length, arm, fit)
        return solve(self.item, medium, pieces)


RINGS = tuple(
    Ring(permittivity, height)
    for permittivity, thickest in ((3.66, 0.2), (2.2, 0.17), (10.2, 0.24))
    for height in (0.05, 0.08, 0.11, 0.14, 0.17, 0.2, 0.24)
    if height <= thickest  # beyond which its wide arms fill the ring
)
