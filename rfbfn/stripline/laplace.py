"""Laplace's equation by finite differences, on half of a cross-section through the whole board.

It serves copper that is not between two unbroken planes: a via, about whose axis the section turns,
and a line on the top face. Lengths are in metres, with z up from the underside of the board.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import pi
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0
from scipy.linalg import solveh_banded

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box
from rfbfn.core.stackup import Stackup

_CELLS = 8
"""From an edge to the middle of the space beside it. Their number is fixed, so that the results
are smooth in every dimension, and even, so that every other line makes a coarser mesh."""
_NEAREST = 2e-6
"""The cells grow geometrically, as if from this far behind an edge."""
_FOIL = 0.073e-3
"""Two edges that are closer than this need only half as many."""
_TIED = 1e12


class Field(NamedTuple):
    """With one volt on the signal conductor."""

    x: Floats
    z: Floats
    potential: Floats
    """Indexed [z, x]."""
    charges: Floats
    """On the signal conductor at each z: per metre of a line, or in all on a via."""
    loss_tangent: float
    """The dielectrics' mean, weighted by their energy."""


def foil_box(stackup: Stackup, layer: str, left: float, right: float) -> Box:
    """A stretch of one copper layer."""
    bottom = stackup.height(layer)
    return Box(left, bottom, right, bottom + stackup.layer(layer).thickness)


def solve_section(
    stackup: Stackup,
    signal: Sequence[Box],
    ground: Sequence[Box],
    *,
    radial: bool = False,
    vacuum: bool = False,
) -> Field:
    """The field to the right of x = 0, which is a plane of symmetry, or the axis if `radial`.

    The section ends where the ground does, and has as much air as that above and below the board.
    """
    boxes, reach = [*signal, *ground], max(box.right for box in ground)
    faces = [stackup.height(layer.name) for layer in stackup.layers]
    x = _lines([0.0, *(edge for box in boxes for edge in (box.left, box.right))])
    z = _lines([-reach, *faces, stackup.thickness, stackup.thickness + reach])
    fine, coarse = (
        _solved(stackup, signal, ground, x[::step], z[::step], radial=radial, vacuum=vacuum)
        for step in (1, 2)
    )
    # The error goes as the square of the cells' size, which Richardson's extrapolation removes.
    return fine._replace(charges=fine.charges * (4 - coarse.charges.sum() / fine.charges.sum()) / 3)


def _solved(
    stackup: Stackup,
    signal: Sequence[Box],
    ground: Sequence[Box],
    x: Floats,
    z: Floats,
    *,
    radial: bool,
    vacuum: bool,
) -> Field:
    filling = np.ones(len(z) - 1) if vacuum else _permittivities(stackup, (z[1:] + z[:-1]) / 2)
    middles = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    girth = 2 * pi * middles[1:-1] if radial else 2.0
    footprints = np.diff(pi * middles**2 if radial else 2 * middles)
    sideways = np.outer(np.convolve(filling * np.diff(z), [0.5, 0.5]), girth / np.diff(x))
    upward = np.outer(filling / np.diff(z), footprints)
    live = _covered(signal, x, z)
    potential = _potential(sideways.real, upward.real, live, live | _covered(ground, x, z))
    across, up = np.diff(potential, axis=1), np.diff(potential, axis=0)
    energy = complex((sideways * across**2).sum() + (upward * up**2).sum())
    flux = np.diff(sideways.real * across, axis=1, prepend=0, append=0)
    flux += np.diff(upward.real * up, axis=0, prepend=0, append=0)
    charges = -epsilon_0 * (flux * live).sum(axis=1)
    return Field(x, z, potential, charges, -energy.imag / energy.real)


def _lines(edges: Sequence[float]) -> Floats:
    """Lines that crowd towards each edge, but for the first and the last, which are no copper's."""
    first, *places, last = np.unique(np.round(edges, 9))
    lines = [places[0] - _receding(places[0] - first, _CELLS)[::-1], places[:1]]
    for low, high in pairwise(places):
        half = _receding((high - low) / 2, _CELLS if high - low > _FOIL else _CELLS // 2)
        lines += [low + half, high - half[-2::-1], [high]]
    return np.concatenate([*lines, places[-1] + _receding(last - places[-1], _CELLS)])


def _receding(length: float, cells: int) -> Floats:
    return np.geomspace(_NEAREST, _NEAREST + length, cells + 1)[1:] - _NEAREST


def _permittivities(stackup: Stackup, heights: Floats) -> Complexes:
    """An inner foil sinks into the thinner of its neighbours, and an outer one stands in air."""
    values, layers = np.ones(len(heights), complex), stackup.layers
    for index, layer in enumerate(layers[1:-1], start=1):
        filling = layer
        if layer.is_copper:
            filling = min(layers[index - 1], layers[index + 1], key=attrgetter("thickness"))
        bottom = stackup.height(layer.name)
        inside = (heights > bottom) & (heights < bottom + layer.thickness)
        values[inside] = filling.permittivity * (1 - 1j * filling.loss_tangent)
    return values


def _covered(boxes: Sequence[Box], x: Floats, z: Floats) -> np.ndarray:
    nodes = np.zeros((len(z), len(x)), bool)
    for left, bottom, right, top in (box.grown(2e-9) for box in boxes):
        nodes |= np.outer((bottom < z) & (z < top), (left < x) & (x < right))
    return nodes


def _potential(sideways: Floats, upward: Floats, live: np.ndarray, metal: np.ndarray) -> Floats:
    """From the capacitances between neighbouring nodes. Metal is tied to its voltage."""
    band = np.zeros((live.shape[1] + 1, *live.shape))
    band[1, :, :-1], band[-1, :-1] = -sideways, -upward
    band[0] = -band[1] - band[-1]
    band[0, :, 1:] += sideways
    band[0, 1:] += upward
    tied = _TIED * band[0] * metal
    band[0] += tied
    matrix, voltages = band.reshape(len(band), -1), (tied * live).ravel()
    solved = solveh_banded(matrix, voltages, lower=True, overwrite_ab=True, check_finite=False)
    return np.asarray(solved.reshape(live.shape))
