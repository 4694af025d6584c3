"""A board's copper as short cells, each of which holds a current and a charge.

Every primitive is taken as arms of plain line that run in from its ports to one hub. That needs
only its ports, so a new primitive has nothing to add here.

      port ---+---+--[hub]--+---+--- port          bare port ---+---+- - - -  its fading tail
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, pi
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.circuit.interior import numbered_wiring
from rfbfn.core.geometry import Point, Port
from rfbfn.core.tree import Part, Primitive


class Arms(NamedTuple):
    """Lengths of line, each from one port and within one cell. Distances are from the port."""

    cell: np.ndarray
    port: np.ndarray
    """The port's index, as `numbered_wiring` counts them."""
    width: Floats
    east: Floats
    north: Floats
    """The direction from the port into its primitive."""
    start: Floats
    end: Floats
    entering: Floats
    leaving: Floats
    """The shares of the line's current that cross `start` and `end`. The rest stays as charge."""
    flowing: Floats
    """The share of the current that flows between `start` and `end`."""
    drained: np.ndarray
    """Whether the current that leaves goes down through the laminate."""


class _Ports(NamedTuple):
    """All the primitives' ports, in the count of `numbered_wiring` and the frame of the part."""

    owners: np.ndarray
    points: Floats
    inward: Floats
    widths: Floats
    reaches: Floats
    """The distance from each port to its primitive's centre."""
    drained: np.ndarray


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a flattened part, as arrays over them, and the arms that cross them."""

    part: Part
    arms: Arms
    owners: np.ndarray
    """The index of each cell's primitive among the part's children."""
    centres: Floats
    axes: np.ndarray
    """0 if a cell's length runs along x, and 1 if along y."""
    lengths: Floats
    widths: Floats
    tails: np.ndarray
    """Whether a cell lies beyond a bare port. These come last, and belong to the port's owner."""
    buried: np.ndarray
    """Whether it is on a tail that starts inside the board, and so may run over other copper."""

    def __len__(self) -> int:
        return len(self.owners)


def divided(part: Part, size: float, tail: float) -> Cells:
    """Cells no longer than `size`, for a part whose children are primitives.

    A line that is cut off would leave a false charge at its end, which would radiate. So each
    bare port's line is carried on, and faded out over a length `tail`.
    """
    ports = _ports(part)
    lines = np.flatnonzero(ports.widths)
    counts = np.ceil(ports.reaches / size - 0.5).astype(int)
    steps = ports.reaches / (counts + 0.5)  # the hub's cell takes half a step of each line
    bare = numbered_wiring(part)[1]
    bare, tail_count = bare[ports.widths[bare] > 0], ceil(tail / size)

    # The arms of each line in turn, from its port to its hub, and then those of the tails.
    numbers = np.concatenate([lines, bare])
    runs = np.concatenate([counts[lines] + 1, np.full(len(bare), tail_count)])
    port, tails = np.repeat(numbers, runs), np.repeat(np.arange(len(runs)) >= len(lines), runs)
    index = np.arange(len(port)) - np.repeat(np.cumsum(runs) - runs, runs)
    at_hub = ~tails & (index == counts[port])
    length = np.where(tails, size, steps[port])
    start = np.where(tails, -1 - index, index) * length
    end = np.where(at_hub, ports.reaches[port], start + length)
    leaving, flowing, entering = (
        np.where(tails, (1 + np.cos(pi * (index + shift) / max(tail_count, 1))) / 2, 1.0)
        for shift in (0, 0.5, 1)
    )
    drained = at_hub & ports.drained[port]
    leaving[at_hub & ~drained] = 0

    # Each arm has a cell of its own, but those at a hub share the cell of the first.
    owners = ports.owners[port]
    keys = np.where(at_hub, -1 - owners, np.arange(len(port)))
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    cell, firsts = np.searchsorted(np.sort(firsts), firsts[group]), np.sort(firsts)
    inward, width = ports.inward[port], ports.widths[port]
    east, north = inward.T
    arms = Arms(cell, port, width, east, north, start, end, entering, leaving, flowing, drained)

    centres = ports.points[port] + inward * ((start + end) / 2)[:, None]
    hubs = np.array([move.point(_star(item)[0]) for _, item, move in part.children])
    centres[at_hub] = hubs[owners[at_hub]]
    lengths = np.zeros(len(firsts))
    np.maximum.at(lengths, cell, length)
    corners = np.array([centres[~tails].min(axis=0), centres[~tails].max(axis=0)])
    outermost = ((corners[:, None] - ports.points) * ports.inward).min(axis=0).sum(axis=1)
    buried = tails & (outermost < -2 * ports.widths)[port]
    return Cells(
        part,
        arms,
        owners[firsts],
        centres[firsts],
        (north[firsts] != 0).astype(int),
        lengths,
        width[firsts],
        tails[firsts],
        buried[firsts],
    )


def _ports(part: Part) -> _Ports:
    rows = []
    for owner, (_, primitive, move) in enumerate(part.children):
        _, reaches, drained = _star(primitive)
        for own, reach in zip(primitive.ports.values(), reaches, strict=True):
            port = move.port(own)
            rows.append((owner, port.point, _inward(port), port.width, reach, drained))
    return _Ports(*map(np.array, zip(*rows, strict=True)))


@lru_cache(maxsize=4096)
def _star(primitive: Primitive) -> tuple[Point, tuple[float, ...], bool]:
    """The hub, how far in from each port it lies, and whether current leaves the copper there.

    It does so by a via, or by a port that is off the board.
    """
    if (depth := primitive.feed_depth) is not None:
        return (depth, 0.0), (depth,), True
    ports, holes = list(primitive.ports.values()), primitive.shape.holes
    off_board = [port.point for port in ports if not port.width]
    if off_board:
        hub = off_board[0]
    elif len(ports) > 1:  # where the ports' centre lines meet
        across = [[p.point[axis] for p in ports if p.direction % 2 != axis] for axis in (0, 1)]
        x, y = (fmean(across[axis] or [port.point[axis] for port in ports]) for axis in (0, 1))
        hub = x, y
    else:
        ends = [hole.centre for hole in holes] or primitive.bounds.corners
        hub = ports[0].ahead(-max(_depth(ports[0], end) for end in ends)).point
    return hub, tuple(max(_depth(port, hub), 0.0) for port in ports), bool(off_board or holes)


def _inward(port: Port) -> tuple[int, int]:
    return port.direction.rotated(2).vector


def _depth(port: Port, point: Point) -> float:
    east, north = _inward(port)
    return east * (point[0] - port.x) + north * (point[1] - port.y)
