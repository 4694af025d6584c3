"""The cavity model: a patch radiates as the magnetic currents on its four walls would.

Over a ground plane they give its far field (Balanis, Antenna Theory, 14.2). Fields are
root-mean-square, and are given as r·E, scaled so that their square is a gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from math import pi, sqrt

import numpy as np
from scipy.special import erf, erfc

from rfbfn.antenna.column import Column
from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box, Move
from rfbfn.microstrip.line import FREE_SPACE_IMPEDANCE
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch, space_wave_share
from rfbfn.spec.units import SPEED_OF_LIGHT

_POINTS_A_WALL = 6
_POLAR_POINTS, _AZIMUTHS = 12, 24
_GRAZING = 1e-4
"""The least elevation, in radians. Exactly on the horizon, an edge's field is zero over zero."""

_gauss = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True, eq=False)
class Walls:
    """Short magnetic dipoles round one patch, for one volt on its west edge."""

    points: Floats
    moments: Floats
    """Both are [dipole, axis], in the board's frame."""
    wavenumber: float
    height: float
    space_share: float

    @classmethod
    def of(cls, element: Patch | Column, move: Move, medium: Medium) -> list[Walls]:
        """The dipoles of each of an element's patches, in a medium of one frequency."""
        face = element.under_patches(medium)
        return [cls.around(box, move, face) for box in element.cavities(medium)]

    @classmethod
    def around(cls, box: Box, move: Move, medium: Medium) -> Walls:
        """Those of one cavity, in the dielectric under it."""
        nodes, weights = _gauss(_POINTS_A_WALL)
        corners = np.array(move.outline(box.corners))
        sides = np.roll(corners, -1, axis=0) - corners
        shares = (1 + nodes[:, None, None]) / 2
        own = np.array(box.corners)[:, 0]
        depths = (own + shares[..., 0] * (np.roll(own, -1) - own) - box.left) / box.width
        # The current is V·(n × z), which runs clockwise where the voltage is positive.
        strengths = np.cos(pi * depths) * weights[:, None] / 2 * (1 if move.mirror else -1)
        k, height = medium.omega.item() / SPEED_OF_LIGHT, float(medium.substrate.height)
        return cls(
            (corners + shares * sides).reshape(-1, 2),
            (strengths[..., None] * sides).reshape(-1, 2),
            k,
            height,
            float(space_wave_share(medium.permittivity.item(), k * height)),
        )

    @cached_property
    def conductance(self) -> float:
        """The patch's radiation conductance, for space and surface waves together."""
        ups, weights = _gauss(_POLAR_POINTS)
        around = np.exp(2j * pi * np.arange(_AZIMUTHS) / _AZIMUTHS)
        level = np.outer(np.sqrt(1 - ((1 + ups) / 2) ** 2), around).ravel()
        power = (abs(self._field(directions(level.real, level.imag), 1.0)) ** 2).sum(axis=0)
        total = pi * weights @ power.reshape(len(ups), -1).mean(axis=1)
        return float(total / FREE_SPACE_IMPEDANCE / self.space_share)

    def field(self, toward: Floats, ground: Box | None = None) -> Complexes:
        """[component, direction], for a unit wave into its radiation conductance."""
        field = self._diffracted(toward, ground) if ground else self._field(toward, 1.0)
        return field * sqrt(4 * pi / FREE_SPACE_IMPEDANCE / self.conductance)

    def _field(self, toward: Floats, factors: Complexes | float) -> Complexes:
        """The far field, with its phase referred to the board's origin on top of the laminate."""
        paths = toward[:2].T @ self.points.T - self.height * toward[2, :, None]
        total = (np.exp(1j * self.wavenumber * paths) * factors) @ self.moments
        crossed = np.cross(toward.T, np.pad(total, [(0, 0), (0, 1)])).T
        return np.asarray(1j * self.wavenumber / (2 * pi) * crossed)

    def _diffracted(self, toward: Floats, ground: Box) -> Complexes:
        """The field on a ground plane that ends, with each edge as Sommerfeld's half plane.

        By reciprocity a dipole's field changes as the surface's magnetic field does there (Born
        and Wolf, Principles of Optics, 11.5). The radiating walls lie along two of the edges.
        Along the other two lies the electric field, for which the solution has a second term.
        """
        walls = int(abs(self.moments.sum(axis=0)).argmax())
        shadow, second = np.zeros((2, toward.shape[1], len(self.points)), complex)
        for axis, outward in product((0, 1), (-1, 1)):
            away = np.hypot(toward[axis], toward[2]) - outward * toward[axis]
            depths = abs(ground[axis + 1 + outward] - self.points[:, axis])
            distinct, index = np.unique(depths.round(12), return_inverse=True)
            reach = np.sqrt(self.wavenumber * np.outer(away, distinct).clip(1e-18)) * 1j**0.5
            ends = np.array(ground[1 - axis :: 2]) - self.points[:, 1 - axis].mean()
            share = self._edge_share(toward[1 - axis], depths.mean(), ends)[:, None]
            shadow += (share * erfc(reach) / 2)[:, index]
            if axis == walls:
                second += (share * np.exp(-(reach**2)) / (2 * sqrt(pi) * reach))[:, index]
        field = self._field(toward, 1 - shadow)
        field[1 - walls] += self._field(toward, second)[1 - walls]
        return field

    def _edge_share(self, cosines: Floats, depth: float, ends: Floats) -> Complexes:
        """What an edge between `ends` diffracts, over what an endless one would.

        That comes from the Fresnel zone about the point whose ray is on Keller's cone. `cosines`
        are to the edge, which is `depth` away.
        """
        sines, ends = np.sqrt((1 - cosines**2).clip(0)), ends[:, None]
        detours = np.hypot(depth, ends) - ends * cosines - depth * sines
        sides = np.sign(ends * sines - depth * cosines)
        first, last = erf(sides * np.sqrt(1j * self.wavenumber * detours.clip(0)))
        return np.asarray((last - first) / 2)


def directions(x: Floats, y: Floats) -> Floats:
    """Unit vectors [component, direction] above the board, from their first two cosines."""
    return np.array([x, y, np.sqrt((1 - x**2 - y**2).clip(_GRAZING**2))])
