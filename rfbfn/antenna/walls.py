"""The cavity model: a patch radiates as the magnetic currents on its four walls would.

Over a ground plane they give both the far field and the mutual admittance (Balanis, Antenna
Theory, 14.2; Penard and Daniel, Electron. Lett. 18, 1982). Fields are root-mean-square, and
are given as r·E, scaled so that their square is a gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np
from scipy.special import erfc

from rfbfn.arrays import Complexes, Floats
from rfbfn.geometry import Box, Move
from rfbfn.microstrip.line import FREE_SPACE_IMPEDANCE
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch, space_wave_share
from rfbfn.spec.units import SPEED_OF_LIGHT

_POINTS_A_WALL = 6
_POLAR_POINTS, _AZIMUTHS = 12, 24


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
    def of(cls, patch: Patch, move: Move, medium: Medium) -> Walls:
        """In a medium of one point."""
        box, (nodes, weights) = (
            patch.cavity(medium),
            np.polynomial.legendre.leggauss(_POINTS_A_WALL),
        )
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
        """Of its radiation into space and surface waves together."""
        ups, weights = np.polynomial.legendre.leggauss(_POLAR_POINTS)
        around = np.exp(2j * pi * np.arange(_AZIMUTHS) / _AZIMUTHS)
        level = np.outer(np.sqrt(1 - ((1 + ups) / 2) ** 2), around).ravel()
        power = (abs(self._field(directions(level.real, level.imag), 1.0)) ** 2).sum(axis=0)
        total = pi * weights @ power.reshape(len(ups), -1).mean(axis=1)
        return float(total / FREE_SPACE_IMPEDANCE / self.space_share)

    def field(self, toward: Floats, ground: Box | None = None) -> Complexes:
        """[component, direction], for a unit wave into its radiation conductance."""
        edges = 1.0 if ground is None else self._diffracted(toward, ground)
        scale = sqrt(4 * pi / FREE_SPACE_IMPEDANCE / self.conductance)
        return self._field(toward, edges) * scale

    def admittance(self, other: Walls) -> complex:
        """The mutual one, over the radiation conductance. Surface waves are left out."""
        apart = self.points[:, None] - other.points
        distance = np.linalg.norm(apart, axis=-1)
        x = self.wavenumber * distance
        radial = np.einsum("ia,ija->ij", self.moments, apart) / distance
        radial *= np.einsum("ja,ija->ij", other.moments, apart) / distance
        near = 1j / x + 1 / x**2
        dyadic = self.moments @ other.moments.T * (1 - near) - radial * (1 - 3 * near)
        reaction = (dyadic * np.exp(-1j * x) / distance).sum() / (2 * pi)
        return complex(1j * self.wavenumber * reaction / FREE_SPACE_IMPEDANCE / self.conductance)

    def _field(self, toward: Floats, factors: Complexes | float) -> Complexes:
        """Its phase is that at the board's origin, on top of the laminate."""
        paths = toward[:2].T @ self.points.T - self.height * toward[2, :, None]
        total = (np.exp(1j * self.wavenumber * paths) * factors) @ self.moments
        crossed = np.cross(toward.T, np.pad(total, [(0, 0), (0, 1)])).T
        return np.asarray(1j * self.wavenumber / (2 * pi) * crossed)

    def _diffracted(self, toward: Floats, ground: Box) -> Complexes:
        """What the two edges that the radiating walls face do to each dipole, [direction, dipole].

        Each is Sommerfeld's half plane, with the magnetic field along its edge (Born and Wolf,
        Principles of Optics, 11.5). The other two edges lie in the dipoles' nulls.
        """
        axis = int(abs(self.moments.sum(axis=0)).argmin())
        across = np.hypot(toward[axis], toward[2])
        factors = np.ones((toward.shape[1], len(self.points)), complex)
        for outward, edge in ((-1, ground[axis]), (1, ground[axis + 2])):
            reach = np.outer(across - outward * toward[axis], abs(edge - self.points[:, axis]))
            factors *= erfc(-np.sqrt(1j * self.wavenumber * reach.clip(0))) / 2
        return factors


def directions(x: Floats, y: Floats) -> Floats:
    """Unit vectors [component, direction] above the board, from their first two cosines."""
    return np.array([x, y, np.sqrt((1 - x**2 - y**2).clip(0))])
