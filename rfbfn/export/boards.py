"""From a design's boards to their layers, with mounting holes and the coupon added."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from rfbfn.board import Board
from rfbfn.design import Design
from rfbfn.errors import InputError
from rfbfn.export.artwork import Artwork
from rfbfn.export.layers import LINE_SPACING, Layers
from rfbfn.export.mounting import Screws
from rfbfn.export.planar import MM, box_mm
from rfbfn.geometry import EAST, NORTH, SOUTH, WEST, Box, Direction, Move
from rfbfn.microstrip.launch import EdgeLaunch, Launch, VerticalLaunch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Pin, Placed
from rfbfn.parts.connectors import vertical_launch
from rfbfn.parts.coupon import coupon_lengths, coupon_line
from rfbfn.spec import Spec

_CORNER = 8e-3
"""The room at each end of a coupon, for a mounting hole."""


class CouponLines(NamedTuple):
    """The coupon that each board carries, in metres. Lengths leave out the launches."""

    width: float
    short: float
    long: float
    launch: VerticalLaunch


def board_layers(design: Design) -> tuple[Layers, ...]:
    """The layers of each board. They are worked out once, and then as they are asked for."""
    return _layers(design.spec, tuple(design.boards))


def coupon_lines(design: Design) -> CouponLines | None:
    return _coupon(design.spec, tuple(design.boards))


@lru_cache(maxsize=2)
def _layers(spec: Spec, boards: tuple[Board, ...]) -> tuple[Layers, ...]:
    coupon, layers = _coupon(spec, boards), []
    for board in boards:
        layout, outline = board.layout, Box(0, 0, *board.size)
        if coupon:
            layout, outline = _with_coupon(board, coupon, spec.fab.connector_pitch)
        width, fab = _line_width(board) * MM, spec.fab
        size, wrench = round(fab.mounting_hole * MM, 3), fab.connector_pitch * MM / 2
        screws = Screws(size, LINE_SPACING * width, wrench) if size else None
        artwork = Artwork(board.name, layout, box_mm(outline), screws)
        layers.append(Layers(artwork, spec, width, board.name if boards[1:] else spec.name))
    return tuple(layers)


def _line_width(board: Board) -> float:
    return next(item.width for _, item, _ in board.layout.primitives() if isinstance(item, Launch))


@lru_cache(maxsize=2)
def _coupon(spec: Spec, boards: tuple[Board, ...]) -> CouponLines | None:
    if not spec.fab.coupon:
        return None
    width, pitch = _line_width(boards[0]), spec.fab.connector_pitch
    launch = vertical_launch(spec, Substrate.from_spec(spec), width)
    side = min(_length(board, _free_side(board)) for board in boards)
    return CouponLines(width, *coupon_lengths(launch, pitch, side - 2 * _CORNER - pitch), launch)


def _length(board: Board, side: Direction) -> float:
    return board.size[side in (EAST, WEST)]


def _free_side(board: Board) -> Direction:
    """The longest edge without a connector, and if there is a choice, one away from the origin."""
    launches = (p for p in board.layout.primitives() if isinstance(p[1], EdgeLaunch))
    taken = {move.direction(WEST) for _, _, move in launches}
    if free := [side for side in (NORTH, EAST, SOUTH, WEST) if side not in taken]:
        return max(free, key=lambda side: _length(board, side))
    raise InputError(f"fab.coupon: {board.name} has connectors on every edge. Turn it off.")


def _with_coupon(board: Board, coupon: CouponLines, pitch: float) -> tuple[Part, Box]:
    """The board's layout and outline, with a strip for the coupon along one edge."""
    side, (width, height) = _free_side(board), board.size
    corner = {NORTH: (0, height), EAST: (width, height), SOUTH: (width, 0), WEST: (0, 0)}[side]
    strip = Move(*corner, turns=side.turned(-1))
    """From a frame in which the edge runs east from the origin, with the board to its south."""
    pitch = max(pitch, coupon.launch.shape.bounds.height + LINE_SPACING * coupon.width)
    short, long = (coupon_line(coupon.launch, size) for size in (coupon.short, coupon.long))
    x, y = _CORNER + pitch / 2, ceil(0.75 * pitch * MM) / MM
    after = x + long.ports["2"].x + pitch
    in_line = after + short.ports["2"].x + x <= _length(board, side)
    second = Move(after, y) if in_line else Move(x, y + pitch)
    lines = (
        Placed("coupon-long", long, Move(x, y).then(strip)),
        Placed("coupon-short", short, second.then(strip)),
    )
    pins = {f"{line.name}-{port}": Pin(line.name, port) for line in lines for port in "12"}
    layout = board.layout
    joined = replace(layout, children=(*layout.children, *lines), pins={**layout.pins, **pins})
    far = strip.point((0, ceil((second.y + pitch / 2) * MM) / MM))
    return joined, Box.around(((0, 0), board.size, far))
