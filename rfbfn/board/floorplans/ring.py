"""An 8 x 8 Butler matrix round a ring, which has half as many crossings as columns do, or fewer.

Its four second hybrids are the ring's corners. The first hybrids are on its west and east sides,
and the last on its north and south sides, with one crossing on each side.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import pi, remainder, tau
from typing import Self

from rfbfn.board.floorplans.crossing import CrossingFloorplan, Drawing
from rfbfn.board.floorplans.ring_drawings import INWARD, OUTWARD, PORT, Line, RingDrawing
from rfbfn.board.paths import inlets, outlets
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import SOUTH, WEST, Box, Move
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.crossovers import without_crossovers
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Node, Outlet, Sheet, Terminal

_HYBRID = Box(-PORT[0], -PORT[1] - 0.5, PORT[0], PORT[1] + 0.5)
_ON_EDGE, _VERTICAL = Box(6, PORT[1] - 1, 8, PORT[1] + 1), Box(-2, -2, 2, 2)
"""A connector beyond a hybrid's `out_a`, and one in the row of antennas."""


@dataclass(frozen=True)
class Ring(CrossingFloorplan):
    nodes: Mapping[str, str] = field(default_factory=dict)
    """The node at each place of the drawing."""

    @classmethod
    def candidates(
        cls, sheet: Sheet, library: BaseLibrary, in_order: bool, cabled: bool
    ) -> Iterator[Self]:
        """One for each way to place the hybrids, since each has its shifters on other lines.

        With the antennas in any order, no hybrid's outputs need change places, which would take
        larger shifts. Nor is a way tried again after a half turn.
        """
        if (blank := cls(sheet, library, in_order)).suits:
            for nodes in blank._ways_to_place({}):
                way = replace(blank, nodes=nodes)
                if in_order or (not way._exchanged and nodes["M"] < nodes["M'"]):
                    yield from way._with_parts(cabled)

    @property
    def suits(self) -> bool:
        """Antennas at a given pitch are left on an edge, where a board of patches can meet them."""
        plain, library = self._plain, self.library
        couplers = sum(isinstance(node, Coupler) for node in plain.nodes)
        counts = len(plain.nodes), couplers, len(inlets(plain)), len(outlets(plain))
        is_free = not library.spec.layout.antenna_pitch
        return library.wide_couplers and is_free and counts == (28, 12, 8, 8)

    @property
    def shifted_at(self) -> frozenset[Terminal]:
        lines = self._lines.items()
        return frozenset(
            link.target if line.shifted_last else self._with_exchanges(link).source
            for link, line in lines
        )

    def placements(self) -> Iterator[Placement]:
        yield self._placement

    @property
    def _ring(self) -> RingDrawing:
        return INWARD if self.in_order else OUTWARD

    @cached_property
    def _plain(self) -> Sheet:
        return without_crossovers(self.sheet)

    @cached_property
    def _links(self) -> dict[tuple[str, str], Link]:
        return {(link.source.node, link.target.node): link for link in self._plain.links}

    @cached_property
    def _lines(self) -> dict[Link, Line]:
        """Those of the drawing. It leaves out the lines to the connectors on the edges."""
        ends = ((self.nodes[each.source], self.nodes[each.target]) for each in self._ring.lines)
        return dict(zip(map(self._links.__getitem__, ends), self._ring.lines, strict=True))

    def _ways_to_place(self, placed: Mapping[str, str]) -> Iterator[Mapping[str, str]]:
        """Each way to fill the other places so that every line of the drawing is a link."""
        place = next((each for each in self._ring.places if each not in placed), None)
        if place is None:
            yield placed
            return
        couplers = (node.name for node in self._plain.nodes if isinstance(node, Coupler))
        for name in [place] if place in outlets(self._plain) else couplers:
            nodes = {**placed, place: name}
            lines = [
                each for each in self._ring.lines if {each.source, each.target} <= nodes.keys()
            ]
            linked = all((nodes[each.source], nodes[each.target]) in self._links for each in lines)
            if linked and name not in placed.values():
                yield from self._ways_to_place(nodes)

    @cached_property
    def _sides(self) -> dict[Terminal, int]:
        """The side of its hybrid on which each port of the drawing's lines is."""
        sides = {link.source: line.source_side for link, line in self._lines.items()}
        return sides | {link.target: line.target_side for link, line in self._lines.items()}

    @cached_property
    def _exchanged(self) -> set[str]:
        """The hybrids whose outputs must change places, for both a ports to be on one side."""
        return {
            name
            for (name, port), side in self._sides.items()
            if port == "in_a" and self._sides.get(Terminal(name, "out_a")) == -side
        }

    @cached_property
    def _moves(self) -> dict[str, Move]:
        """For each node of the drawing. A hybrid is mirrored if its a ports are on its right."""
        moves = {}
        for place, name in self.nodes.items():
            ports = Terminal(name, "in_a"), Terminal(name, "out_a")
            side = next(filter(None, map(self._sides.get, ports)), 1)
            moves[name] = Move(mirror=side < 0).then(self._ring.places[place])
        return moves

    def _drawing(self) -> Drawing:
        routes, over = {}, set()
        for link in self._plain.links:
            line, drawn = self._lines.get(link), self._with_exchanges(link)
            routes[drawn] = self._ring.route(line) if line else self._to_edge(link)
            over |= {drawn} if line and line.hops else set()
        nodes = tuple(
            replace(node, theta=pi / 2 - node.theta)
            if isinstance(node, Coupler) and node.name in self._exchanged
            else node
            for node in self._plain.nodes
        )
        return Drawing(replace(self._plain, nodes=nodes, links=tuple(routes)), routes, over)

    def _with_exchanges(self, link: Link) -> Link:
        """Exchanging a coupler's outputs changes θ to 90° - θ, and adds 180° to its `in_a`."""
        source, phase = link.source, link.phase
        if source.node in self._exchanged:
            source = source._replace(port="out_b" if source.port == "out_a" else "out_a")
        if link.target.node in self._exchanged and link.target.port == "in_a":
            phase = remainder(phase + pi, tau)
        return Link(source, link.target, phase)

    def _to_edge(self, link: Link) -> Route:
        is_inlet, move = link.source.node not in self._moves, self._beyond(link)
        points = PORT, (_ON_EDGE.left, PORT[1])
        return Route(points[::-1] if is_inlet else points, {0: SOUTH}).moved(move)

    def _beyond(self, link: Link) -> Move:
        """The move that takes a hybrid's `out_a` to its port at one end of a link to an edge."""
        name, port = link.source if link.source.node in self._moves else link.target
        is_input, is_b = port.startswith("in"), port.endswith("b")
        return Move(quarter_turns=2 * is_input, mirror=is_input != is_b).then(self._moves[name])

    def _block(self, node: Node) -> Block:
        if isinstance(node, Coupler):
            return self.block(node, _HYBRID).moved(self._moves[node.name])
        assert isinstance(node, Inlet | Outlet)
        on_edge = node.name not in self._moves
        item = self.library.connector(node, on_edge=on_edge)
        block = Block(item, facing(item, "port", WEST), _ON_EDGE if on_edge else _VERTICAL, on_edge)
        link = next(link for ends, link in self._links.items() if node.name in ends)
        return block.moved(self._beyond(link) if on_edge else self._moves[node.name])
