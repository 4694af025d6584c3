"""The dielectric under patches on the board's other face, which may be of several plies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import jv

from rfbfn.arrays import Floats
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, Layer, Stackup, as_one
from rfbfn.microstrip.medium import Medium, per_medium

_WAVENUMBERS = np.geomspace(1e-3, 1e2, 300)
"""Across a strip, in radians for each laminate height."""
_WIDTHS = np.geomspace(0.05, 200, 36)
"""In laminate heights."""
_ORDERS = np.array([0, 2, 4])
"""Those of the Chebyshev polynomials that make up a strip's charge."""


def plies_under_patches(board: Stackup) -> list[Layer]:
    """From the ground plane to the patches."""
    layers = board.between(board.grounds[0], BOTTOM_COPPER)
    return [layer for layer in layers if not layer.is_copper]


@per_medium
def other_face(medium: Medium) -> Medium:
    """The patches' plies taken as one, on the board whose lines are in `medium`.

    If the lines' dielectric is off its nominal permittivity or thickness, as in a tolerance study,
    the patches' is off by the same share.
    """
    top, board = medium.substrate, medium.substrate.stackup
    nominal = as_one(board.between(TOP_COPPER, board.grounds[0]))
    core = as_one(plies_under_patches(board))
    substrate = replace(
        top,
        permittivity=core.permittivity * top.permittivity / nominal.permittivity,
        height=core.thickness * top.height / nominal.thickness,
        loss_tangent=core.loss_tangent,
        copper=board.layers[-1].thickness,
        multilayer=None,
    )
    return Medium(substrate, medium.frequencies)


def layering(board: Stackup, widths: Sequence[float]) -> Floats:
    """The permittivity that strips on the bottom meet, over that of its plies taken as one."""
    height, shares = _layering_table(board)
    return np.asarray(np.interp(np.log(widths), np.log(_WIDTHS * height), shares))


@lru_cache(maxsize=16)
def _layering_table(board: Stackup) -> tuple[float, list[float]]:
    """The plies' thickness, and `layering` for each of `_WIDTHS`.

    The field at a strip's edges is mostly in the nearest ply. Each result gives one dielectric the
    strip's capacitance on the plies, by Galerkin's method in the spectral domain (Itoh, Numerical
    Techniques for Microwave and Millimeter-Wave Passive Structures, 1989).
    """
    first, *others = plies = plies_under_patches(board)
    whole = as_one(plies)
    k = _WAVENUMBERS / whole.thickness
    below = first.permittivity / np.tanh(k * first.thickness)
    for ply in others:
        tanh, er = np.tanh(k * ply.thickness), ply.permittivity
        below = er * (below + er * tanh) / (er + below * tanh)
    plain = whole.permittivity / np.tanh(_WAVENUMBERS)

    def share_for(width: float) -> float:
        charges = jv(_ORDERS[:, None], _WAVENUMBERS * width / 2)

        def capacitance(below: Floats) -> float:
            return float(np.linalg.inv(charges / (1 + below) @ charges.T)[0, 0])

        wanted, share = capacitance(below), 1.0
        for _ in range(6):
            share *= wanted / capacitance(share * plain)
        return share

    return whole.thickness, [*map(share_for, _WIDTHS)]
