"""Plated holes that act with their true diameter, wherever the mesh's lines fall.

A barrel is drawn as the nodes that lie within it, or else the nearest one. Each link that leaves
those nodes is then scaled, as in `edge_correction`, until it carries the flux of a round wire's
logarithmic field. Without that, a signal via's inductance changes by a tenth from mesh to mesh.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import log

import numpy as np

from rfbfn.core.geometry import Box
from rfbfn.core.shape import Hole
from rfbfn.em.mesh import Mesh
from rfbfn.em.scene import GRID

_NEAR = 1.12
"""A node this many radii from the axis counts as metal, so that no factor is very large."""
_FACTORS = 0.25, 6.0
_STEP = 0.05
_SLIVER = 10 * GRID


def barrel_nodes(hole: Hole, mesh: Mesh) -> set[tuple[int, int]]:
    """The columns and rows of the nodes that are metal."""
    (x, y), radius = hole.centre, _NEAR * hole.diameter / 2
    columns, rows = (np.flatnonzero(abs(mesh[k] - hole.centre[k]) < radius) for k in (0, 1))
    within = np.hypot(mesh.x[columns, None] - x, mesh.y[rows] - y) < radius
    nearest = int(abs(mesh.x - x).argmin()), int(abs(mesh.y - y).argmin())
    return {nearest, *((int(columns[i]), int(rows[j])) for i, j in np.argwhere(within))}


def barrel_boxes(nodes: set[tuple[int, int]], mesh: Mesh) -> Iterator[Box]:
    """A box for each column of metal nodes, and one for each row."""
    for axis in (0, 1):
        for line in sorted({node[axis] for node in nodes}):
            ends = min(run := [node for node in nodes if node[axis] == line]), max(run)
            if ends[0] != ends[1] or (axis == 0 and len(nodes) == 1):
                yield Box.around((mesh.x[column], mesh.y[row]) for column, row in ends)


def barrel_slivers(
    hole: Hole, nodes: set[tuple[int, int]], mesh: Mesh
) -> Iterator[tuple[float, Box]]:
    """The factor on each link's capacitance, and the sliver through its middle that takes it."""
    for node in sorted(nodes):
        for axis, step in ((0, -1), (0, 1), (1, -1), (1, 1)):
            free = node[0] + step * (1 - axis), node[1] + step * axis
            if free in nodes:
                continue
            along, across = (mesh[k] - hole.centre[k] for k in (axis, 1 - axis))
            start, end, row = along[node[axis]], along[free[axis]], node[1 - axis]
            middle, sides = (start + end) / 2, (across[row] + across[[row - 1, row + 1]]) / 2
            flux = float(np.diff(np.arctan2(sides, step * middle))[0])
            drop = log(np.hypot(end, across[row]) / (hole.diameter / 2))
            factor = np.clip(flux / drop * abs(end - start) / (sides[1] - sides[0]), *_FACTORS)
            low, high = across[row] + 0.75 * (sides - across[row])
            spans = np.array([[middle - _SLIVER, low], [middle + _SLIVER, high]])
            corners = spans[:, [axis, 1 - axis]] + hole.centre
            yield float(np.exp(round(log(factor) / _STEP) * _STEP)), Box(*corners.ravel())
