"""A board's own mesh, on which it is solved in one piece and each of its tiles alone.

Mesh lines cross the whole board, so unrelated edges crowd each other and are drawn out of place,
and each mitre gets whatever stairs the lines give it. That can add ten degrees to a path. A tile
that is solved alone on those same lines has the same error, and on its own mesh it has not. The
difference between the two cascades is therefore the mesh's error, and is taken off the board.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import degrees
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.em.mesh import mesh_for
from rfbfn.em.openems import fed, surroundings
from rfbfn.em.solver import Job
from rfbfn.em.tiles import Subject, Tile
from rfbfn.geometry import Box, Move
from rfbfn.microstrip.tree import Part

COARSER = 1.4
"""The second mesh's cells over the first's. It costs under half as much, and shares no line.

Tiles are cheap on their own meshes, so there they get cells that are smaller by as much."""

MAIN_PATH = 0.1
"""Levels and phases are compared on paths stronger than this."""

_RUNG_DOWN = 1e-3
"""A whole board rings for much longer than a tile, and its mesh is the larger error."""


class Uncertainty(NamedTuple):
    """How far a board's results on two meshes lie apart, each with its own error taken off."""

    step: float
    """In radians, between any two antennas of one beam."""
    phase: float
    """In radians, on any main path. It includes the delay that all of a beam's paths share."""
    level_db: float
    leakage: float
    """In any reflection or weak path, as a share of the drive."""

    @classmethod
    def between(cls, one: Complexes, other: Complexes) -> Uncertainty:
        """From S[out, in] on each mesh. What was not driven is NaN."""
        main = (np.abs(one) > MAIN_PATH) & ~np.eye(len(one), dtype=bool)
        changes = [
            np.log(a[paths] / b[paths]) for a, b, paths in zip(one.T, other.T, main.T, strict=True)
        ]
        steps = [np.ptp(change.imag) for change in changes if change.size]
        every, rest = np.concatenate(changes), (one - other)[~main & ~np.isnan(one)]
        errors = np.array(steps), every.imag, every.real * 20 / np.log(10), rest
        return cls(*(float(np.abs(each).max(initial=0)) for each in errors))

    def __str__(self) -> str:
        return (
            f"{degrees(self.step):.1f}° between antennas, {degrees(self.phase):.1f}° on a path, "
            f"{self.level_db:.2f} dB in level and {self.leakage:.3f} in leakage"
        )


def jobs_on_board(
    subject: Subject, tiles: Sequence[Tile], cell: float, driven: tuple[int, ...]
) -> list[Job]:
    """The only board of `subject` with these ports driven, then each of `tiles` on its mesh."""
    (board,) = subject.boards
    whole = subject.scene(board.item)
    scenes = [subject.scene(tile.item).moved(_move(board, tile)) for tile in tiles]
    reach = Box.around(c for scene in (whole, *scenes) for c in surroundings(scene).corners)
    lines = mesh_for(whole, fed(whole), cell, reach)
    return [
        Job(whole, cell, driven, _RUNG_DOWN, lines=lines),
        *(Job(scene, cell, lines=lines) for scene in scenes),
    ]


def _move(board: Tile, tile: Tile) -> Move:
    """What takes a tile to where it lies on its board."""
    item, move = board.item, Move()
    for name in tile.path[1:]:
        assert isinstance(item, Part)
        _, item, inner = item.named[name]
        move = inner.then(move)
    return move
