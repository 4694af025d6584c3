"""From a design's boards to their layers, with mounting holes and the coupon added."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import count, product, repeat
from math import ceil, dist
from typing import NamedTuple

from rfbfn.antenna import spec_of_patches
from rfbfn.board import Board
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Direction, Move, Point
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.design import Design
from rfbfn.errors import InputError
from rfbfn.export.artwork import Artwork
from rfbfn.export.layers import LINE_SPACING, Layers
from rfbfn.export.mounting import Screws
from rfbfn.export.planar import MM, box_mm
from rfbfn.export.stitching import Stitching
from rfbfn.files import safe_stem
from rfbfn.microstrip.launch import AnyLaunch, EdgeLaunch
from rfbfn.parts.coupon import coupon_lengths, coupon_line, port_line_width
from rfbfn.spec import Spec

_CORNER = 8e-3
"""The room at each end of a coupon, for a mounting hole."""


class CouponLines(NamedTuple):
    """A design's coupon, in metres. Lengths leave out the launches."""

    width: float
    short: float
    long: float
    launch: AnyLaunch
    apart: bool
    """Whether it is a separate board, because some board has no free edge that is long enough."""


def board_layers(design: Design) -> tuple[Layers, ...]:
    """The layers of each board. They are worked out once, and then as they are asked for."""
    carried = _layers(design.spec, _of_network(design), coupon_lines(design))
    if design.array is None or design.carries_patches:
        return carried
    (own,) = _layers(spec_of_patches(design.spec), (design.array.board,), None)
    count = len(design.boards)
    return (*carried[:count], replace(own, title=own.name), *carried[count:])


def coupon_lines(design: Design) -> CouponLines | None:
    launch = design.coupon_launch
    return _coupon(design.spec, _of_network(design), launch) if launch else None


def _of_network(design: Design) -> tuple[Board, ...]:
    return design.etched[: len(design.boards)]


@lru_cache(maxsize=4)
def _layers(
    spec: Spec, boards: tuple[Board, ...], coupon: CouponLines | None
) -> tuple[Layers, ...]:
    width, fab = port_line_width(boards[0].layout) * MM, spec.fab
    size, wrench = round(fab.mounting_hole * MM, 3), fab.connector_pitch * MM / 2
    screws = Screws(size, LINE_SPACING * width, wrench, fab.symmetric_holes) if size else None
    stitching = Stitching.for_spec(spec) if spec.stackup and spec.stackup.is_stripline else None

    def layers(board: Board, title: str, carried: CouponLines | None) -> Layers:
        layout, outline = board.layout, Box(0, 0, *board.size)
        if carried:
            layout, outline = _with_coupon(board, carried, fab.connector_pitch)
        artwork = Artwork(board.name, layout, box_mm(outline), screws, spec.layers, stitching)
        return Layers(artwork, spec, width, title)

    titles = [board.name for board in boards] if boards[1:] else [spec.name]
    if coupon is None or not coupon.apart:
        return tuple(map(layers, boards, titles, repeat(coupon)))
    blank = _blank(f"{safe_stem(spec.name)}-coupon", coupon, fab.connector_pitch)
    own = layers(blank, f"{spec.name} coupon", coupon)
    return (*map(layers, boards, titles, repeat(None)), own)


@lru_cache(maxsize=2)
def _coupon(spec: Spec, boards: tuple[Board, ...], launch: AnyLaunch) -> CouponLines:
    width, pitch = port_line_width(boards[0].layout), spec.fab.connector_pitch
    edge = min(_length(board, _free_side(board)) for board in boards)
    for length, apart in (edge, False), (max(spec.fab.panel), True):
        if lengths := coupon_lengths(launch, pitch, length - 2 * _CORNER - pitch):
            return CouponLines(width, *lengths, launch, apart)
    raise InputError(
        f"fab.coupon: a panel {max(spec.fab.panel) * MM:g} mm long has no room for one. "
        "Turn it off, or give a larger fab.panel."
    )


def _length(board: Board, side: Direction | None) -> float:
    return 0.0 if side is None else board.size[side in (EAST, WEST)]


def _free_side(board: Board) -> Direction | None:
    """The longest edge without a port, and if there is a choice, one away from the origin."""
    artwork = Artwork(board.name, board.layout, box_mm(Box(0, 0, *board.size)))
    launches = (p for p in board.layout.primitives() if isinstance(p[1], EdgeLaunch))
    taken = {move.direction(WEST) for _, _, move in launches}
    taken |= {port.direction for port in artwork.edge_ports}
    free = [side for side in (NORTH, EAST, SOUTH, WEST) if side not in taken]
    return max(free, key=lambda side: _length(board, side), default=None)


def _blank(name: str, coupon: CouponLines, pitch: float) -> Board:
    """A board of no height, with an edge that is just long enough for the coupon."""
    length = coupon_line(coupon.launch, coupon.long).ports["2"].x + 2 * _CORNER + pitch
    return Board(name, Part("board", (), {}), (ceil(length * MM) / MM, 0.0))


def _connectors(part: Part) -> list[Point]:
    ports = ((leaf.ports.get("coax"), move) for _, leaf, move in part.primitives())
    return [move.point(port.point) for port, move in ports if port]


def _with_coupon(board: Board, coupon: CouponLines, pitch: float) -> tuple[Part, Box]:
    """The board's layout and outline, with a strip for the coupon along one edge."""
    side, (width, height) = _free_side(board), board.size
    assert side is not None
    corner = {NORTH: (0, height), EAST: (width, height), SOUTH: (width, 0), WEST: (0, 0)}[side]
    strip = Move(*corner, quarter_turns=side.rotated(-1))
    """From a frame in which the edge runs east from the origin, with the board to its south."""
    wrench = pitch
    pitch = max(pitch, coupon.launch.shape.bounds.height + LINE_SPACING * coupon.width)
    short, long = (coupon_line(coupon.launch, size) for size in (coupon.short, coupon.long))
    x = _CORNER + pitch / 2
    after = x + long.ports["2"].x + pitch
    in_line = after + short.ports["2"].x + x <= _length(board, side)
    for y in (mm / MM for mm in count(ceil(0.75 * pitch * MM))):
        second = Move(after, y) if in_line else Move(x, y + pitch)
        lines = (
            Placed("coupon-long", long, Move(x, y).then(strip)),
            Placed("coupon-short", short, second.then(strip)),
        )
        pairs = product(_connectors(board.layout), _connectors(Part("coupon", lines, {})))
        if all(dist(*pair) >= wrench for pair in pairs):
            break
    pins = {f"{line.name}-{port}": Pin(line.name, port) for line in lines for port in "12"}
    layout = board.layout
    joined = replace(layout, children=(*layout.children, *lines), pins={**layout.pins, **pins})
    far = strip.point((0, ceil((second.y + pitch / 2) * MM) / MM))
    return joined, Box.around(((0, 0), board.size, far))
