"""A route's lengths as variables, and the forms that its meanders may take. Lengths are in mm."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from math import dist, inf
from typing import NamedTuple

from rfbfn.board.clearance import GROUND_SPACING, MM
from rfbfn.board.keepouts import SPARE, Kind, footprint
from rfbfn.board.placement import Block, Placement, Route
from rfbfn.board.program import Linear, Program, total
from rfbfn.core.geometry import Box, Direction, Move, Point, Port
from rfbfn.parts.interface import BaseTechnology
from rfbfn.synthesis.plan import Link

_NOTHING = 1e-5


class Form(NamedTuple):
    """Which of a meander's two outer legs are drawn, and how many notches lie between them.

    straight     a step out    a step back      a U       a U with a notch
                    +---        ---+           +--+         +--+  +--+
    --------     ---+              +---     ---+  +---   ---+  +--+  +---
    """

    out: bool = False
    back: bool = False
    notches: int = 0


STRAIGHT, U = Form(), Form(True, True)


class Meander:
    """A segment that may step aside or meander.

    Until it has a form its legs may be of any length, and it may have `spare` length that takes
    no room.
    """

    def __init__(self, program: Program, lead: float, pitch: float) -> None:
        self._program, self._lead, self._pitch = program, lead, pitch
        self.pieces = [program.variable() for _ in range(5)]
        """The line before, the leg out, the top, the leg back, and the line after."""
        self.depth, self.spare, self._notched = (program.variable() for _ in range(3))
        self.has_out, self.has_back, self._notches = (program.variable() for _ in range(3))
        self._row = program.require(self._notched - self.depth, 0, 0)
        for leg in self.pieces[1::2]:
            program.require(leg - self.depth)
        self.length = total([*self.pieces, self._notched, self.spare])
        self.bends = (self.has_out + self.has_back) * 2 + self._notches * 4
        self.form: Form | None = STRAIGHT
        self._weight = 1
        self.take(None)

    def bounds(self, form: Form | None) -> Iterator[tuple[Linear, float, float]]:
        """The range of each variable that a form sets."""
        out, back, notches = form or STRAIGHT
        free = inf if form is None else 0.0
        for leg, drawn in ((self.pieces[1], out), (self.pieces[3], back)):
            yield (leg, self._lead, inf) if drawn else (leg, 0.0, free)
        yield (self.depth, self._lead, inf) if notches else (self.depth, 0.0, 0.0)
        yield self.pieces[2], (out and back) * (2 * notches + 1) * self._pitch, inf
        yield self.spare, 0.0, free
        for count, value in ((self.has_out, out), (self.has_back, back), (self._notches, notches)):
            yield count, float(value), float(value)

    def take(self, form: Form | None) -> None:
        for bounds in self.bounds(form):
            self._program.bound(*bounds)
        if form and form.notches and self._weight != 2 * form.notches:
            self._weight = 2 * form.notches
            self._program.reweigh(self._row, self.depth, -self._weight)
        self.form = form

    @property
    def added(self) -> float:
        """How much length the latest solution adds to the straight segment."""
        return self._program[total([*self.pieces[1::2], self._notched, self.spare])]

    def steps(self, ahead: Direction, side: Direction) -> Iterator[tuple[Direction, float]]:
        """The straight lines that draw it, in the latest solution."""
        before, out, top, back, after = (self._program[piece] for piece in self.pieces)
        notches, depth = (self.form or STRAIGHT).notches, self._program[self.depth]
        along = ahead, top / (2 * notches + 1)
        yield from ((ahead, before), (side, out), along)
        for _ in range(notches):
            yield from ((side.rotated(2), depth), along, (side, depth), along)
        yield from ((side.rotated(2), back), (ahead, after))


class Piece(NamedTuple):
    """A straight piece of a route. It is `depth` thicker on the side opposite to `side`."""

    segment: int
    heading: Direction
    length: Linear
    region: Box
    in_meander: bool = False
    depth: Linear = Linear()
    side: Direction = Direction.NORTH


class Segments:
    """The lengths of a link's segments, each long enough for what is at its ends.

    They hold for any image of the route, so twins share one set.
    """

    def __init__(
        self, program: Program, placement: Placement, link: Link, technology: BaseTechnology
    ) -> None:
        self._program, route = program, placement.routes[link]
        headings, lead = route.headings, technology.lead * MM
        pitch = placement.meander_spread * technology.pitch * MM
        self.spans: list[Linear] = []
        """From the start of each segment to its end."""
        self.meanders: dict[int, Meander] = {}

        def setback(number: int, end: int, side: Direction) -> float:
            """From one end (-1 or 1) of a segment to a leg that leaves it towards `side`."""
            if not 0 <= number + end < len(headings):
                terminal = link.source if end < 0 else link.target
                block = placement.blocks[terminal.node]
                return _port_setback(block, terminal.port, side, technology)
            return pitch if headings[number + end].rotated(2 * (end < 0)) == side else lead

        for number, ends in enumerate(pairwise(route.points)):
            bounds = [technology.width * MM]
            if number + 1 < len(headings):
                bounds.append(setback(number, -1, headings[number + 1]))
            if number:
                bounds.append(setback(number, 1, headings[number - 1].rotated(2)))
            least = min(max(bounds), dist(*ends) * MM if placement.board else inf)
            if (side := route.meanders.get(number)) is None:
                self.spans.append(program.variable(least))
                continue
            self.meanders[number] = meander = Meander(program, lead, pitch)
            before, _, top, _, after = meander.pieces
            self.spans.append(before + top + after)
            program.require(self.spans[-1], least)
            program.require(before - meander.has_out * setback(number, -1, side))
            program.require(after - meander.has_back * setback(number, 1, side))
            program.require(before + top - meander.has_back * setback(number, -1, side.rotated(2)))
            program.require(after + top - meander.has_out * setback(number, 1, side.rotated(2)))

        self.bends = total(each.bends for each in self.meanders.values()) + (len(headings) - 1)
        drawn = dict(enumerate(self.spans)) | {n: m.length for n, m in self.meanders.items()}
        self.length = total(drawn.values()) - self.bends * (technology.bend_shortfall * MM)
        """Of the straight line that has the same delay."""

    def pieces(self, route: Route) -> Iterator[Piece]:
        for number, (start, end) in enumerate(pairwise(route.points)):
            ahead = route.headings[number]
            if (meander := self.meanders.get(number)) is None:
                yield Piece(number, ahead, self.spans[number], Box.around([start, end]))
                continue
            side = route.meanders[number]
            inset = min(route.inset, 0.4 * dist(start, end))
            out, back = (
                Port(*p, ahead, 0).ahead(d).point for p, d in ((start, inset), (end, -inset))
            )
            corners = [start, out, out, back, back, end]
            for k, way in enumerate((ahead, side, ahead, side.rotated(2), ahead)):
                region, depth = Box.around(corners[k : k + 2]), meander.depth * (k == 2)
                yield Piece(number, way, meander.pieces[k], region, 0 < k < 4, depth, side)

    def points(self, route: Route, start: Port, end: Port) -> list[Point]:
        """The centre line between two ports, in metres, in the latest solution."""
        points, last = [start.point], None
        for number, ahead in enumerate(route.headings):
            steps = [(ahead, self._program[self.spans[number]])]
            if number in self.meanders:
                steps = list(self.meanders[number].steps(ahead, route.meanders[number]))
            for way, length in (step for step in steps if step[1] > _NOTHING):
                point = Port(*points[-1], way, 0).ahead(length / MM).point
                points[-1:] = [point] if way == last else [points[-1], point]
                last = way
        if len(points) > 2:
            x, y = points[-2]
            points[-2] = (end.x, y) if end.direction % 2 else (x, end.y)
        return [*points[:-1], end.point]


def _port_setback(block: Block, name: str, side: Direction, technology: BaseTechnology) -> float:
    """How far a line must run from a port before it turns towards `side`.

    One that turns away from its part needs only a lead. One that runs along it needs a gap.
    """
    port, width, setback = block.port(name), technology.width, technology.width
    mirror = side != port.direction.rotated(1)
    to_port = block.rotation.then(Move(-port.x, -port.y)).then(
        Move(quarter_turns=-port.direction % 4)
    )
    for item in (block.item, *block.variants[:1]):
        for kind, own, _ in (each for each in footprint(item) if each.port in (None, name)):
            box = to_port.then(Move(mirror=mirror)).box(own)
            if kind == Kind.LAND:
                setback = max(setback, box.right + (GROUND_SPACING + SPARE + 0.5) * width)
            elif kind == Kind.SIGNAL:
                along = box.top > 1.5 * width
                space = technology.gap + width / 2 if along else technology.lead
                setback = max(setback, box.right + space)
    return setback * MM
