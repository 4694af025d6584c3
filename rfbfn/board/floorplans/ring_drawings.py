"""The rough drawings of an 8 x 8 Butler matrix round a ring.

A and B are first hybrids, M and N second ones, and H and K last ones. Each drawing is the same
after a half turn, so only half is given. A prime marks the other half's hybrids.

      antennas on the edges           antennas in order, in one row

            | |  | |               --A---M-----------+  +---N'---B'--
             H    K                --A   M---H-------|--+   N'   B'--
             |  \\/ |                  \\  /   H   K--+       \\  /
    --A--M---+  /\\ +---N'--B'--        \\/    |\\ /|            \\/
       \\/                \\/            /\\  1   3   5   7      /\\
       /\\                /\\           |  |   2   4   6   8   |  |
    --B--N---+     +---M'--A'--

The coordinates say only what lies left of or above what. They and the meanders' sides were chosen
by trial, for the least boards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rfbfn.board.placement import Route
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Direction, Move, Port

PORT = 2.0, 6.0
"""Where `out_a` is, on a hybrid at the origin whose power runs east."""
_LEFT, _RIGHT = 1, -1
"""Sides of a hybrid, as its power runs."""
_HALF_TURN = Move(quarter_turns=2)


class Line(NamedTuple):
    """From an output of the hybrid at one place to an input of another, or to an antenna."""

    source: str
    source_side: int
    target: str
    target_side: int
    corners: tuple[float, ...]
    """Where each segment ends, along its own axis. The target settles the last two."""
    meanders: Mapping[int, Direction]
    hops: bool = False
    """Whether it goes over a line that it crosses, even if it runs north or south there."""
    shifted_last: bool = False
    """Whether any phase shifter is at its target, and not at its source."""


class RingDrawing(NamedTuple):
    places: Mapping[str, Move]
    """Each takes a part at the origin, whose power runs east, to its place."""
    lines: Sequence[Line]

    @classmethod
    def from_half(cls, places: Mapping[str, Move], lines: Sequence[Line]) -> RingDrawing:
        others = {_image(name): move.then(_HALF_TURN) for name, move in places.items()}
        images = (
            line._replace(
                source=_image(line.source),
                target=_image(line.target),
                corners=tuple(-each for each in line.corners),
                meanders={number: side.rotated(2) for number, side in line.meanders.items()},
            )
            for line in lines
        )
        return cls({**places, **others}, [*lines, *images])

    def route(self, line: Line) -> Route:
        start = self.places[line.source].port(Port(PORT[0], PORT[1] * line.source_side, EAST, 0))
        end = self.places[line.target].point((-PORT[0], PORT[1] * line.target_side))
        points, axis = [start.point], start.direction % 2
        for corner in (*line.corners, end[(axis + len(line.corners)) % 2]):
            x, y = points[-1]
            points.append((x, corner) if axis else (corner, y))
            axis = 1 - axis
        return Route(tuple(dict.fromkeys([*points, end])), line.meanders)


def _image(name: str) -> str:
    if name[1:].isdigit():
        return f"A{9 - int(name[1:])}"
    return name[0] if name[1:] else f"{name}'"


OUTWARD = RingDrawing.from_half(
    {
        "M": Move(-24, 10),
        "A": Move(-50, 10),
        "B": Move(-48, -10),
        "N": Move(-33, -10),
        "H": Move(-9, 48, NORTH),
        "K": Move(15, 48, NORTH),
    },
    [
        Line("A", _LEFT, "M", _LEFT, (), {0: SOUTH}),
        Line("B", _RIGHT, "N", _RIGHT, (), {0: NORTH}, shifted_last=True),
        Line("A", _RIGHT, "N", _LEFT, (-37,), {1: WEST, 2: NORTH}),
        Line(
            "B",
            _LEFT,
            "M",
            _RIGHT,
            (-39, 0, -32),
            {0: SOUTH, 1: EAST, 2: NORTH, 3: EAST, 4: SOUTH},
            shifted_last=True,
        ),
        Line("M", _LEFT, "H", _LEFT, (), {0: SOUTH, 1: WEST}),
        Line("N'", _RIGHT, "K", _RIGHT, (), {0: SOUTH, 1: EAST}),
        Line("M", _RIGHT, "K", _LEFT, (), {0: SOUTH, 1: WEST}, hops=True),
        Line("N'", _LEFT, "H", _RIGHT, (12, 26), {0: SOUTH, 3: EAST}),
    ],
)

INWARD = RingDrawing.from_half(
    {
        "M": Move(-41, 32),
        "A": Move(-58, 32),
        "B": Move(-67, -32),
        "N": Move(-31, -32),
        "H": Move(-26, 21, SOUTH),
        "K": Move(10, 13, SOUTH),
        "A1": Move(-52.5, 0, WEST),
        "A3": Move(-22.5, 0, SOUTH),
        "A5": Move(7.5, 0, SOUTH),
        "A7": Move(37.5, 0, SOUTH),
    },
    [
        Line("A", _LEFT, "M", _LEFT, (), {0: SOUTH}, shifted_last=True),
        Line("B", _RIGHT, "N", _RIGHT, (), {0: SOUTH}),
        Line("A", _RIGHT, "N", _LEFT, (-51, 18, -63, -16, -44), {4: NORTH, 5: EAST, 6: SOUTH}),
        Line(
            "B",
            _LEFT,
            "M",
            _RIGHT,
            (-49, -22, -59, 12, -44),
            {4: SOUTH, 6: SOUTH},
            hops=True,
            shifted_last=True,
        ),
        Line("M", _RIGHT, "H", _RIGHT, (), {0: NORTH, 1: EAST}),
        Line("N'", _LEFT, "K", _LEFT, (), {0: SOUTH}),
        Line("M", _LEFT, "K", _RIGHT, (), {0: NORTH}, hops=True, shifted_last=True),
        Line("N'", _RIGHT, "H", _LEFT, (20, 30), {0: NORTH, 2: SOUTH}),
        Line("H", _RIGHT, "A1", 0, (8, -42), {0: EAST, 1: NORTH, 2: EAST, 3: SOUTH}),
        Line("H", _LEFT, "A5", 0, (12, -26, 10), {0: WEST, 3: SOUTH, 4: WEST}),
        Line("K", _RIGHT, "A3", 0, (6,), {0: EAST, 1: SOUTH}),
        Line("K", _LEFT, "A7", 0, (10,), {1: SOUTH}),
    ],
)
