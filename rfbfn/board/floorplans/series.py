"""The paper's series feed.

Each subnetwork's two rows lie to one side of a strip of outputs, and the second subnetwork is
across the strip from the first. The feeds from row 1 meander in the space between.

    row 2  J--[  ]-z-[  ]-----+
                  |      |    |
    row 1  J------[  ]-z-[  ]-z-[  ]---+
                  ====|    ==|      |  |
    strip          J-W+   J-W+   J-W+  +W-J
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from rfbfn.board.floorplans.base import SIDE_BY_SIDE, Floorplan, with_inlets_on_each_side
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Move
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.plan import Combiner, Coupler, Inlet, Link, Load, Node, Outlet, Sheet, Shifter

# The rough drawing of the upper subnetwork. Each stage repeats it `_STAGE` further east.
_STAGE = 10
_COUPLERS = {1: Box(4, 4, 7, 6), 2: Box(-3, 9, 0, 11)}
_FEED, _DROP, _WEST_EDGE = 8, 1, -6
_ASIDE = Box(3, 0.7, 3.5, 1.2)

_IN_STRIP = 5
"""In line pitches: the most that the last two outputs need, besides their combiners."""
_SHORT_FEEDS = 3
"""A feed with more stages than this beyond it is so long that it nests with its neighbours."""


@dataclass(frozen=True)
class SeriesRows(Floorplan):
    aside: bool = False
    """Whether its outputs turn back beside their combiners."""

    @classmethod
    def candidates(
        cls, sheet: Sheet, library: BaseLibrary, in_order: bool, cabled: bool
    ) -> Iterator[Self]:
        """Also with its outputs aside, if they are vias that are short of room in the strip."""
        for plain in super().candidates(sheet, library, in_order, cabled):
            yield plain
            spec, technology = library.spec, plain.library.technology
            if spec.array.patches == "other-face" and plain._enclosed:
                combiner = next(node for node in sheet.nodes if isinstance(node, Combiner))
                length = 2 * plain.library.part(combiner).bounds.width
                if length + _IN_STRIP * technology.pitch > (spec.layout.antenna_pitch or 0):
                    yield replace(plain, aside=True)

    @property
    def suits(self) -> bool:
        return self.sheet.arrangement == "rows" and not self.sheet.has_nested_rows

    @property
    def suits_parts(self) -> bool:
        coupler = next(node for node in self.sheet.nodes if isinstance(node, Coupler))
        ports = self.library.part(coupler).ports
        return ports["in_a"].direction == ports["in_b"].direction

    def placements(self) -> Iterator[Placement]:
        nodes = {node.name: node for node in self.sheet.nodes}
        blocks = {name: self._block(node) for name, node in nodes.items()}
        routes = {link: self._route(link, nodes, blocks) for link in self.sheet.links}
        return with_inlets_on_each_side(
            Placement(self.sheet, blocks, routes, meander_spread=self.library.meander_spread)
        )

    @property
    def _enclosed(self) -> bool:
        """Two subnetworks enclose their outputs, which then need vertical connectors."""
        return any(isinstance(node, Combiner) for node in self.sheet.nodes)

    @property
    def _last(self) -> int:
        return max(node.site.stage for node in self.sheet.nodes)

    def _block(self, node: Node) -> Block:
        lane, x = node.site.lane, _STAGE * node.site.stage
        if not lane:
            return self._in_strip(node)
        box = _COUPLERS[abs(lane)]
        if isinstance(node, Coupler):  # its a ports are nearer the strip
            block = self.block(node, box, "b" if abs(lane) == 1 else "a")
            block = block._replace(rotation=Move(mirror=True))
        elif isinstance(node, Load):
            block = self.block(node, Box(box.left - 1.5, 12, box.left - 0.5, 13))
            block = block._replace(rotation=facing(block.item, "port", SOUTH))
        else:
            block = self.block(node, Box(_WEST_EDGE - 1, box.bottom, _WEST_EDGE, box.bottom + 1))
        return block.moved(Move(x, mirror=lane < 0))

    def _in_strip(self, node: Node) -> Block:
        """An output's nodes lie in a line from the end of its feeds: west, or south to the edge."""
        last = node.site.stage == self._last
        along = {Combiner: 0, Shifter: 2, Outlet: 4}[type(node)]
        block = self.block(node, Box(along - 0.5, -0.5, along + 0.5, 0.5))
        if isinstance(node, Outlet) and self._enclosed:
            item = self.library.connector(node, on_edge=False)
            block = Block(item, facing(item, "port", WEST), block.region)
            if self.aside:
                block = Block(item, facing(item, "port", EAST), _ASIDE)
        rotation = (
            Move(quarter_turns=3)
            if not self._enclosed
            else Move()
            if last
            else Move(quarter_turns=2, mirror=True)
        )
        return block.moved(rotation.then(Move(self._feed_x(node.site.stage))))

    def _feed_x(self, stage: int) -> float:
        return _STAGE * stage + (_FEED if stage < self._last else 2)

    def _route(self, link: Link, nodes: Mapping[str, Node], blocks: Mapping[str, Block]) -> Route:
        source, target = nodes[link.source.node], nodes[link.target.node]
        lower = Move(mirror=source.site.lane < 0)
        start, end = (lower.box(blocks[node.name].region) for node in (source, target))
        if not source.site.lane:
            return self._along_strip(start, end)
        y = end.bottom + 0.5 if link.target.port == "in_a" else end.top - 0.5
        if isinstance(source, Inlet):
            return Route(((start.right, y), (end.left, y)), {0: NORTH}).moved(lower)
        if isinstance(source, Load):
            x = start.left + 0.5
            return Route(((x, start.bottom), (x, y), (end.left, y))).moved(lower)
        out = start.right, start.bottom + 0.5 if link.source.port == "out_a" else start.top - 0.5
        if not target.site.lane:
            x, last = self._feed_x(target.site.stage), target.site.stage == self._last
            nests = self._last - target.site.stage > _SHORT_FEEDS
            clearance = SIDE_BY_SIDE if last else nests * SIDE_BY_SIDE / 2
            points = out, (x, out[1]), (x, end.top)
            return Route(points, {1: EAST if last else WEST}, {1: clearance}).moved(lower)
        if target.site.lane == source.site.lane:
            x = start.right + 2
            return Route((out, (x, out[1]), (x, y), (end.left, y))).moved(lower)
        x = _STAGE * target.site.stage + _DROP
        return Route((out, (x, out[1]), (x, y), (end.left, y)), {1: WEST}).moved(lower)

    def _along_strip(self, start: Box, end: Box) -> Route:
        if not self._enclosed:
            return Route(((start.left + 0.5, start.bottom), (start.left + 0.5, end.top)))
        if end.bottom > 0:
            east, y = end.left > start.left, (end.bottom + end.top) / 2
            first, last = (start.right, end.right) if east else (start.left, end.left)
            x = last + (0.5 if east else -0.5)
            return Route(((first, 0), (x, 0), (x, y), (last, y)))
        if end.left > start.left:
            return Route(((start.right, 0), (end.left, 0)))
        return Route(((start.left, 0), (end.right, 0)))
