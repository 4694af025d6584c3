"""The cavity model: a patch radiates as the magnetic currents on its four walls would.

Over a ground plane they give its far field (Balanis, Antenna Theory, 14.2). Fields are
root-mean-square, and are given as r·E, scaled so that their square is a gain.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import fresnel

from rfbfn.antenna.column import Column
from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box, Move
from rfbfn.microstrip.line import FREE_SPACE_IMPEDANCE
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch, space_wave_share
from rfbfn.spec.units import SPEED_OF_LIGHT

_POINTS_A_WALL = 4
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
    def of(cls, element: Patch | Column, medium: Medium) -> list[Walls]:
        """The dipoles of each of an element's patches, in a medium of one frequency."""
        face = element.under_patches(medium)
        return [cls.around(box, face) for box in element.cavities(medium)]

    @classmethod
    def around(cls, box: Box, medium: Medium) -> Walls:
        """Those of one cavity, in the dielectric under it."""
        nodes, weights = _gauss(_POINTS_A_WALL)
        corners = np.array(box.corners)
        sides = np.roll(corners, -1, axis=0) - corners
        shares = (1 + nodes[:, None, None]) / 2
        own = corners[:, 0]
        depths = (own + shares[..., 0] * (np.roll(own, -1) - own) - box.left) / box.width
        # The current is V·(n × z), which runs clockwise where the voltage is positive.
        strengths = -np.cos(pi * depths) * weights[:, None] / 2
        k, height = medium.omega.item() / SPEED_OF_LIGHT, float(medium.substrate.height)
        return cls(
            (corners + shares * sides).reshape(-1, 2),
            (strengths[..., None] * sides).reshape(-1, 2),
            k,
            height,
            float(space_wave_share(medium.permittivity.item(), k * height)),
        )

    def moved(self, move: Move) -> Walls:
        origin = np.array(move.point((0, 0)))
        turn = np.array(move.outline(((1, 0), (0, 1)))) - origin
        moments = self.moments @ turn * (-1 if move.mirror else 1)
        moved = replace(self, points=self.points @ turn + origin, moments=moments)
        vars(moved)["conductance"] = self.conductance
        return moved

    @cached_property
    def conductance(self) -> float:
        """The patch's radiation conductance, for space and surface waves together."""
        ups, weights = _gauss(_POLAR_POINTS)
        around = np.exp(2j * pi * np.arange(_AZIMUTHS) / _AZIMUTHS)
        level = np.outer(np.sqrt(1 - ((1 + ups) / 2) ** 2), around).ravel()
        toward = directions(level.real, level.imag)
        moments = _phasors(self.points, self.height, self.wavenumber, toward) @ self.moments
        power = (abs(_far_field(moments, self.wavenumber, toward)) ** 2).sum(axis=0)
        total = pi * weights @ power.reshape(len(ups), -1).mean(axis=1)
        return float(total / (4 * pi) / self.space_share)

    def field(self, toward: Floats, ground: Box | None = None) -> Complexes:
        """[component, direction], for a unit wave into its radiation conductance.

        The radiating walls lie along two of the ground's edges. Along the other two lies the
        electric field, which they diffract with a second term.
        """
        walls = int(abs(self.moments.sum(axis=0)).argmax())
        phasors = _phasors(self.points, self.height, self.wavenumber, toward)
        lit, second = _diffraction(self.points, self.wavenumber, toward, ground, walls)
        field = _far_field(phasors * lit @ self.moments, self.wavenumber, toward)
        field[1 - walls] += _far_field(phasors * second @ self.moments, self.wavenumber, toward)[
            1 - walls
        ]
        return field / sqrt(self.conductance)


class Monopoles(NamedTuple):
    """Small loops of magnetic current, which radiate as short vertical wires do."""

    points: Floats
    moments: Complexes
    """Each one's voltage times its area."""
    height: float

    @classmethod
    def of(cls, element: Patch | Column, medium: Medium) -> Monopoles:
        """Those of a unit wave into an element. A lone inset patch has none to speak of."""
        height = float(element.under_patches(medium).substrate.height)
        if isinstance(element, Patch):
            return cls(np.zeros((1, 2)), np.zeros(1, complex), height)
        places, moments = element.monopoles(medium)
        return cls(np.column_stack([places, 0 * places]), moments, height)

    def moved(self, move: Move) -> Monopoles:
        return self._replace(points=np.array(move.outline(self.points.tolist())))

    def field(self, wavenumber: float, toward: Floats, ground: Box | None = None) -> Complexes:
        """[component, direction]."""
        lit, _ = _diffraction(self.points, wavenumber, toward, ground, None)
        total = _phasors(self.points, self.height, wavenumber, toward) * lit @ self.moments
        around = np.column_stack([toward[1], -toward[0]])
        return _far_field(1j * wavenumber * total[:, None] * around, wavenumber, toward)


def _phasors(points: Floats, height: float, wavenumber: float, toward: Floats) -> Complexes:
    """[direction, point], referred to the board's origin on top of the laminate."""
    paths = toward[:2].T @ points.T - height * toward[2, :, None]
    return np.asarray(np.exp(1j * wavenumber * paths))


def _far_field(moments: Complexes, wavenumber: float, toward: Floats) -> Complexes:
    """That of the magnetic moments[direction, axis] which are seen from each direction."""
    (x, y), (u, v, w) = moments.T, toward
    scale = 1j * wavenumber / sqrt(pi * FREE_SPACE_IMPEDANCE)
    return np.asarray(scale * np.array([-w * y, w * x, u * y - v * x]))


def _diffraction(
    points: Floats, wavenumber: float, toward: Floats, ground: Box | None, second_axis: int | None
) -> tuple[Complexes | float, Complexes | float]:
    """What multiplies each dipole's field on a ground plane that ends, [direction, point].

    Each edge is Sommerfeld's half plane, and by reciprocity a dipole's field changes as the
    surface's magnetic field does there (Born and Wolf, Principles of Optics, 11.5). The second
    result is the further term for an electric field along the edges at the ends of `second_axis`.
    """
    if ground is None:
        return 1.0, 0.0
    shadow, second = np.zeros((2, toward.shape[1], len(points)), complex)
    for axis, outward in product((0, 1), (-1, 1)):
        away = np.hypot(toward[axis], toward[2]) - outward * toward[axis]
        depths = abs(ground[axis + 1 + outward] - points[:, axis])
        distinct, index = np.unique(depths.round(12), return_inverse=True)
        phases = wavenumber * np.outer(away, distinct).clip(1e-18)
        ends = np.array(ground[1 - axis :: 2]) - points[:, 1 - axis].mean()
        share = _edge_share(wavenumber, toward[1 - axis], depths.mean(), ends)[:, None]
        shadow += (share * (1 - _erf_of_root(phases)) / 2)[:, index]
        if axis == second_axis:
            second += (share * np.exp(-1j * phases) / (2 * 1j**0.5 * np.sqrt(pi * phases)))[
                :, index
            ]
    return 1 - shadow, second


def _edge_share(wavenumber: float, cosines: Floats, depth: float, ends: Floats) -> Complexes:
    """What an edge between `ends` diffracts, over what an endless one would.

    That comes from the Fresnel zone about the point whose ray is on Keller's cone. `cosines` are to
    the edge, which is `depth` away.
    """
    sines, ends = np.sqrt((1 - cosines**2).clip(0)), ends[:, None]
    detours = np.hypot(depth, ends) - ends * cosines - depth * sines
    sides = np.sign(ends * sines - depth * cosines)
    first, last = sides * _erf_of_root(wavenumber * detours.clip(0))
    return np.asarray((last - first) / 2)


def _erf_of_root(phases: Floats) -> Complexes:
    """erf(√(j·phase)), from the Fresnel integrals, which are several times quicker."""
    sine, cosine = fresnel(np.sqrt(2 / pi * phases))
    return np.asarray((1 + 1j) * (cosine - 1j * sine))


def directions(x: Floats, y: Floats) -> Floats:
    """Unit vectors [component, direction] above the board, from their first two cosines."""
    return np.array([x, y, np.sqrt((1 - x**2 - y**2).clip(_GRAZING**2))])
