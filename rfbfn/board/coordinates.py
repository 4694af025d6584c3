"""A placement's real coordinates, as the variables of a linear program. Lengths are in mm."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from math import dist, inf

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board.board import Board, link_name, outer_port, switch_depth
from rfbfn.board.clearance import MM
from rfbfn.board.keepouts import Cover, Keepout, Kind, clearances, footprint
from rfbfn.board.paths import inlets, outlets
from rfbfn.board.placement import Placement
from rfbfn.board.program import Linear, LinearArray, Program, weighted
from rfbfn.board.segments import Piece, Segments
from rfbfn.board.symmetry import Twins
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Direction, Move, Port
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.parts.interface import BaseLibrary
from rfbfn.parts.patch import via_reach
from rfbfn.synthesis.plan import Link, Terminal

_Place = tuple[Linear, Linear]
_FAR = 1e6


class Coordinates:
    """Parts and lines that meet, within an outline. It neither keeps them apart nor sets a cost."""

    def __init__(self, placement: Placement, library: BaseLibrary, twins: Twins) -> None:
        self.placement, self.library, self.twins = placement, library, twins
        self.program = program = Program()
        self.size = program.variable(), program.variable()
        self.origins = {name: (program.variable(), program.variable()) for name in placement.blocks}
        self.variants = {
            name: [program.variable(-inf) for _ in block.variants]
            for name, block in placement.blocks.items()
        }
        """How far each block has changed towards each of its variants, which are at 1."""
        self.lines: dict[Link, Segments] = {}
        for link in placement.routes:
            self.lines[link] = (
                self.lines[twins[link]]
                if link in twins
                else Segments(program, placement, link, library.technology)
            )
        self._beam_switch = (placement.board or library).beam_switch
        self.keepouts = [*self._edges(), *self._parts(), *self._behind_connectors()]
        self.keepouts += self._before_inlets(self._beam_switch) if self._beam_switch else ()
        for link in placement.routes:
            self.keepouts += self._join(link)
        self.clearances = clearances(library, placement.gaps * library.technology.gap)
        self.sides = LinearArray([s for each in self.keepouts for s in each.sides], program.columns)

    def boxes(self, values: Floats) -> Floats:
        """Each keepout's left, bottom, right and top."""
        return self.sides.at(values).reshape(-1, 4)

    @cached_property
    def drawn_values(self) -> Floats:
        """The variables' values in a placement that was taken from a finished board."""
        placement, values = self.placement, np.zeros(self.sides.matrix.shape[1])
        assert placement.board
        for name, block in placement.blocks.items():
            values[[x.column for x in self.origins[name]]] = np.multiply(block.region[:2], MM)
        for link, route in placement.routes.items():
            for segment, ends in zip(self.lines[link].spans, pairwise(route.points), strict=True):
                values[[*segment.terms]] = dist(*ends) * MM / len(segment.terms)  # a meander has 3
        values[[side.column for side in self.size]] = np.multiply(placement.board.size, MM)
        return values

    def connector(self, name: str) -> _Place:
        """Where a connector's outer port is."""
        (x, y), port = self.origins[name], self.placement.blocks[name].outer
        return x + port.x * MM, y + port.y * MM

    def board(self, parts: Mapping[str, Part]) -> Board:
        """The latest solution's copper, with `parts` in place of their blocks' own."""
        program, placement, placed = self.program, self.placement, {}
        for name, block in placement.blocks.items():
            x, y = (program[coordinate] / MM for coordinate in self.origins[name])
            placed[name] = Placed(
                name, parts.get(name, block.item), block.rotation.then(Move(x, y))
            )

        def port(terminal: Terminal) -> Port:
            _, item, move = placed[terminal.node]
            block = placement.blocks[terminal.node]._replace(item=item, rotation=move)
            return block.port(terminal.port)

        lines = []
        for link, route in placement.routes.items():
            start = port(link.source)
            points = self.lines[link].points(route, start, port(link.target))
            line = self.library.technology.trace(points, start.layer)
            lines.append(Placed(link_name(link), line))
        connectors = (*inlets(placement.sheet), *outlets(placement.sheet))
        pins = {name: Pin(name, outer_port(placed[name].item)) for name in connectors}
        width, height = (round(program[side], 6) / MM for side in self.size)
        layout, before = Part("board", (*placed.values(), *lines), pins), placement.board
        correction = before.correction if before else None
        return Board(placement.sheet.name, layout, (width, height), correction, self._beam_switch)

    def _varied(self, name: str, axis: int, own: float, others: list[float]) -> Linear:
        """A coordinate on a block, from what it is on the block's own part and on each variant."""
        changes = (round((other - own) * MM, 12) for other in others)
        return self.origins[name][axis] + weighted(changes, self.variants[name]) + own * MM

    def _port(self, terminal: Terminal) -> _Place:
        block = self.placement.blocks[terminal.node]
        own = block.port(terminal.port).point
        others = [block._replace(item=each).port(terminal.port).point for each in block.variants]
        x, y = (self._varied(terminal.node, k, own[k], [p[k] for p in others]) for k in (0, 1))
        return x, y

    def _edge(self, side: Direction) -> Linear:
        return self.size[side % 2] if side in (EAST, NORTH) else Linear()

    def _edges(self) -> Iterator[Keepout]:
        """What lies beyond each side of the outline, to which its connectors are tied."""
        extent = self.placement.extent.grown(1)
        for side, inner in ((EAST, 0), (NORTH, 1), (WEST, 2), (SOUTH, 3)):
            region = [-_FAR, -_FAR, _FAR, _FAR]
            sides = [Linear(constant=far) for far in region]
            region[inner], sides[inner] = extent[(inner + 2) % 4], self._edge(side)
            yield Keepout(sides, Box(*region), Kind.EDGE, side.label)
        beams, depth = inlets(self.placement.sheet), switch_depth(self._beam_switch) * MM
        for name, block in self.placement.blocks.items():
            if block.on_edge:
                side = block.outer.direction
                outer = self.connector(name)[side % 2] + depth * sum(side.vector) * (name in beams)
                self.program.require(outer - self._edge(side), 0, 0)

    def _before_inlets(self, switch: Part) -> Iterator[Keepout]:
        """Tie the beam ports to the throws of a beam switch, and return the room that it takes."""
        blocks, names = self.placement.blocks, inlets(self.placement.sheet)
        side = blocks[names[0]].outer.direction
        rotation = Move(quarter_turns=(side - WEST) % 4)
        upright = Move(quarter_turns=-rotation.quarter_turns % 4)
        names.sort(key=lambda name: -upright.box(blocks[name].region).top)
        _, *throws = switch.ports.values()
        move, along = Move(-throws[0].x, -throws[0].y).then(rotation), 1 - side % 2
        first = self.connector(names[0])
        for name, throw in zip(names[1:], throws[1:], strict=True):
            offset = move.point(throw.point)[along] * MM
            self.program.require(self.connector(name)[along] - first[along], offset, offset)

        drawn = Box.around(c for name in names for c in upright.box(blocks[name].region).corners)
        region = rotation.box(drawn._replace(left=drawn.left - 0.5, right=drawn.left))
        # The space that is kept round this box covers the rest, as far as the throws' ends.
        body = switch.bounds._replace(right=throws[0].x - self.library.technology.gap)
        connectors = (each for each in footprint(switch) if each.kind == Kind.CONNECTOR)
        for kind, own, _ in (Cover(Kind.SIGNAL, body), *connectors):
            sides = [first[k % 2] + edge * MM for k, edge in enumerate(move.box(own))]
            yield Keepout(sides, region, kind, switch.kind, frozenset({side.label, *names}))

    def _parts(self) -> Iterator[Keepout]:
        sheet = self.placement.sheet
        ends = [(link.source.node, link.target.node) for link in sheet.links]
        joined = {one: other for pair in ends for one, other in (pair, pair[::-1])}
        connectors = {*inlets(sheet), *outlets(sheet)}
        for name, block in self.placement.blocks.items():
            footprints = map(footprint, (block.item, *block.variants))
            for (kind, own, port), *others in zip(*footprints, strict=True):
                box, varied = block.rotation.box(own), [block.rotation.box(o.box) for o in others]
                sides = [
                    self._varied(name, k % 2, box[k], [b[k] for b in varied]) for k in range(4)
                ]
                related = {block.outer.direction.label} if block.on_edge else set()
                if name in connectors and kind == Kind.SIGNAL:  # its strip only prolongs its line
                    related.add(joined[name])
                solid = kind == Kind.CONNECTOR
                keepout = Keepout(sides, block.region, kind, name, frozenset(related), solid=solid)
                if port:
                    keepout = keepout._replace(region=block.corner(port), port=Terminal(name, port))
                yield keepout

    def _behind_connectors(self) -> Iterator[Keepout]:
        """Room behind each port inside the board: for an iron and a solver's feed, or for a via."""
        technology, sheet = self.library.technology, self.placement.sheet
        reach = self.library.behind_a_connector * technology.substrate.to_ground - technology.gap
        pad = via_reach(self.library.spec)
        for name in outlets(sheet):
            if not (block := self.placement.blocks[name]).on_edge:
                pin = block.rotation.port(
                    getattr(block.item, "pin_port", block.item.ports[outer_port(block.item)])
                )
                across = pin._replace(direction=pin.direction.rotated(1))
                ends = pin.ahead(pad or max(reach, 0)), across.ahead(pad), across.ahead(-pad)
                box = Box.around(end.point for end in ends)
                sides = [self.origins[name][k % 2] + box[k] * MM for k in range(4)]
                yield Keepout(sides, block.region, Kind.SIGNAL, name)

    def _join(self, link: Link) -> list[Keepout]:
        """Run a link's line from port to port, and return the room that it takes."""
        route, keepouts = self.placement.routes[link], []
        pieces, half = list(self.lines[link].pieces(route)), self.library.technology.width * MM / 2
        here = self._port(link.source)
        for index, piece in enumerate(pieces):
            dx, dy = piece.heading.vector
            there = here[0] + piece.length * dx, here[1] + piece.length * dy
            low, high = (here, there) if piece.heading in (EAST, NORTH) else (there, here)
            reach = [half, half]
            reach[1 - piece.heading % 2] += 2 * half * route.clearances.get(piece.segment, 0)
            sides = [low[0] - reach[0], low[1] - reach[1], high[0] + reach[0], high[1] + reach[1]]
            sides[piece.side] += piece.depth * -sum(piece.side.vector)
            # A line reaches half its width past each corner, but not past its ports.
            front, past = (piece.heading + 2) % 4, half * sum(piece.heading.vector)
            sides[piece.heading] += past * (index == 0)
            sides[front] -= past * (index == len(pieces) - 1)
            root = {0: link.source.node, len(pieces) - 1: link.target.node}.get(index)
            related = self._related(link, piece, root)
            keepout = Keepout(sides, piece.region, Kind.SIGNAL, link_name(link), related, root)
            keepouts.append(keepout._replace(segment=piece.segment, in_meander=piece.in_meander))
            here = there
        for reached, wanted in zip(here, self._port(link.target), strict=True):
            self.program.require(reached - wanted, 0, 0)
        return keepouts

    def _related(self, link: Link, piece: Piece, root: str | None) -> frozenset[Hashable]:
        """What a piece is kept from by its line's least lengths: each end, until it turns back."""
        headings = self.placement.routes[link].headings
        related = set[Hashable]()
        for end, way in (
            (link.source, headings[: piece.segment + 1]),
            (link.target, headings[piece.segment :][::-1]),
        ):
            if way[0].rotated(2) not in way and not (piece.in_meander and way[1:]):
                related |= {end.node, end}
            if (block := self.placement.blocks[end.node]).on_edge and end.node == root:
                related.add(block.outer.direction.label)
        return frozenset(related)
