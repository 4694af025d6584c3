"""Where patches lie on the far face of the network's board, and how much board they need.

Each is fed by a via at the end of an antenna's line. They resonate across their row, and reach
from the vias toward the middle of the board, so that they lie over the network.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
import shapely

from rfbfn.antenna.column import Column, Probe
from rfbfn.board import Board
from rfbfn.core.geometry import Box, Move, whole_mm
from rfbfn.core.stackup import BOTTOM_COPPER
from rfbfn.core.tree import Placed
from rfbfn.spec import Spec
from rfbfn.spec.array import LEAST_GROUND, under_patches

GROUND = 0.25
"""How far the board reaches beyond its patches, in wavelengths."""
_HOLE_CLEARANCE = 1.0
"""From a patch to the pad of a plated hole, in heights. Little of its field reaches further."""
_STEPS = 12


class Growth(NamedTuple):
    """How much board is added on each side, in the order of `Direction`."""

    east: float
    north: float
    west: float
    south: float


def behind(board: Board, ends: Sequence[str], column: Column) -> Iterator[Placed]:
    """A column with its via on each of the bare ports `ends`."""
    assert isinstance(column.feed, Probe)
    ports = [board.layout.ports[name] for name in ends]
    across = int(abs(np.subtract(ports[1].point, ports[0].point)).argmin())
    heading = across + 2 * (ports[0].point[across] > board.size[across] / 2)
    for name, port in zip(ends, ports, strict=True):
        feed = replace(column.feed, entry=port.direction.rotated(2 - heading))
        yield Placed(name, replace(column, feed=feed), Move(port.x, port.y, heading))


def growth_for(board: Board, ends: Sequence[str], column: Column, spec: Spec) -> Growth:
    """What gives the patches the ground that they should have, or what the largest size allows."""
    boxes = (move.box(item.bounds) for _, item, move in behind(board, ends, column))
    copper = Box.around(corner for box in boxes for corner in box.corners)
    margins = np.linspace(GROUND * spec.wavelength, _least_ground(spec), _STEPS).tolist()

    def along(axis: int, most: float) -> tuple[float, float, float]:
        for margin in margins:
            needed = margin - copper[axis], copper[axis + 2] + margin - board.size[axis]
            before, after = (whole_mm(max(each, 0.0)) / 1e3 for each in needed)
            if before + board.size[axis] + after <= most + 1e-6:
                return margin, before, after
        return most - before - board.size[axis] - after, before, after

    limits = spec.layout.max_size or (inf, inf)
    ways = [[along(*each) for each in enumerate(way)] for way in (limits, limits[::-1])]
    (_, west, east), (_, south, north) = max(ways, key=lambda way: sorted(m for m, _, _ in way))
    return Growth(east, north, west, south)


def piercing(board: Board, spec: Spec) -> str | None:
    """The name of a part whose plated holes come through a patch, or too near one."""
    outlines = board.layout.shape.on(BOTTOM_COPPER).copper
    patches = shapely.union_all([*map(shapely.Polygon, outlines)])
    clearance = _HOLE_CLEARANCE * patch_height(spec) + spec.fab.min_ring
    for name, item, move in board.layout.children:
        for centre, diameter in item.shape.holes:
            if patches.distance(shapely.Point(move.point(centre))) < clearance + diameter / 2:
                return name
    return None


def patch_height(spec: Spec) -> float:
    return under_patches(spec.layers).thickness


def _least_ground(spec: Spec) -> float:
    return min(LEAST_GROUND * patch_height(spec), GROUND * spec.wavelength)
