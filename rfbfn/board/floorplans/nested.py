"""Four subnetworks of the paper's series feed on one board, two to each side of the outputs.

The outer subnetwork's feeds hop over the inner one's rows. The delay that the nearer elements need
is then made up once for all four, between the last combiner and the connector.

    row 4  J------[    ]-----[    ]------+
                    |          |         |
    row 3  J------[    ]-----[    ]----[    ]-----+
                    |          |         |        |
    row 2  J-[    ]-|---[    ]-|----+    |        |
               |    |     |    |    |    |        |
    row 1  J-[    ]-|---[    ]-|--[    ]-|---+    |
               |    |     |    |    |    |   |    |
               [====]     [====]    [====]   [====]
               |          |         |        |
    strip  J=z=W      J-z-W       J-W      J-W
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rfbfn.board.floorplans.base import with_inlets_on_each_side
from rfbfn.board.floorplans.crossing import CrossingFloorplan, Drawing
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Move, Point
from rfbfn.synthesis.crossovers import without_crossovers
from rfbfn.synthesis.plan import Combiner, Coupler, Inlet, Link, Load, Node, Outlet

# The rough drawing of the upper half. Each stage repeats it `_STAGE` further east.
_STAGE, _ROW = 10, 4
_OUTER = 4
"""How far east of the inner subnetwork's couplers the outer one's are."""
_WEST_EDGE = -8
_FLOWING_SOUTH = Move(quarter_turns=1).then(Move(mirror=True))


@dataclass(frozen=True)
class NestedRows(CrossingFloorplan):
    @property
    def suits(self) -> bool:
        return self.sheet.has_nested_rows

    def placements(self) -> Iterator[Placement]:
        return with_inlets_on_each_side(self._placement)

    def _drawing(self) -> Drawing:
        sheet = without_crossovers(self.sheet)
        nodes = {node.name: node for node in sheet.nodes}
        routes = {k: _route(k, nodes[k.source.node], nodes[k.target.node]) for k in sheet.links}
        feeds = (link for link in sheet.links if isinstance(nodes[link.target.node], Combiner))
        return Drawing(sheet, routes, set(feeds))

    def _block(self, node: Node) -> Block:
        block = self.block(node, _region(node))
        if isinstance(node, Outlet):
            block = Block(self.library.connector(node, on_edge=False), Move(), block.region)
        if isinstance(node, Outlet | Load):
            block = block._replace(rotation=facing(block.item, "port", EAST))
        elif not node.site.lane:
            block = block._replace(rotation=Move(quarter_turns=2, mirror=True))
        elif not isinstance(node, Inlet):
            block = block._replace(rotation=_FLOWING_SOUTH)
        return block.moved(Move(mirror=node.site.lane < 0))


def _centre(node: Node) -> Point:
    """In the upper half. A load has its coupler's."""
    stage, lane = node.site.stage, abs(node.site.lane)
    if isinstance(node, Combiner | Outlet):
        return _STAGE * stage, _ROW * lane
    return _STAGE * stage + _OUTER * (lane > 2), _ROW * (lane + 1)


def _region(node: Node) -> Box:
    x, y = _centre(node)
    match node:
        case Inlet():
            return Box(_WEST_EDGE - 1, y - 0.5, _WEST_EDGE, y + 0.5)
        case Outlet():
            return Box(x - 7, -0.5, x - 6, 0.5)
        case Load():
            return Box(x - 1.5, y + 1.5, x - 0.5, y + 2.5)
        case Combiner() if y:
            return Box(x - 0.5, y - 1, x + _OUTER + 0.5, y + 1)
    return Box(x - 1, y - 1, x + 1, y + 1)


def _route(link: Link, source: Node, target: Node) -> Route:
    start, end, (x, _) = _region(source), _region(target), _centre(target)
    y = (start.bottom + start.top) / 2
    if isinstance(target, Combiner) and target.site.lane and link.target.port == "in_b":
        x += _OUTER
    if isinstance(target, Outlet):
        route = Route(((start.left, y), (end.right, y)), {0: SOUTH})
    elif link.source.port in ("out_a", "out"):
        route = Route(((x, start.bottom), (x, end.top)), {0: WEST})
    elif isinstance(target, Coupler) and link.target.port == "in_a":
        route = Route(((start.right, y), (end.left, y)), {0: NORTH})
    else:
        meanders = {} if isinstance(source, Load) else {1: WEST}
        route = Route(((start.right, y), (x, y), (x, end.top)), meanders)
    return route.moved(Move(mirror=source.site.lane < 0))
