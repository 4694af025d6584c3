"""The paper's series feed, with couplers whose ports face four ways, as in a Blass matrix.

              load     load
row 2  J-----[    ]---[    ]-----+
               |        |        |
row 1  J-----[    ]---[    ]---[    ]---+
               |====    |==      |      |
strip        J-W      J-W      J-W      W-J
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rfbfn.board.floorplans.series import SeriesRows
from rfbfn.board.placement import Block, Route, facing
from rfbfn.core.geometry import EAST, NORTH, WEST, Box, Move
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Load, Node

_ROWS = {1: 5, 2: 10}
"""Their heights in the rough drawing of the upper subnetwork."""
_WEST_EDGE = -6


@dataclass(frozen=True)
class SeriesGrid(SeriesRows):
    @property
    def suits_parts(self) -> bool:
        return not super().suits_parts

    def _block(self, node: Node) -> Block:
        if not (lane := node.site.lane):
            return self._in_strip(node)
        x, y = self._feed_x(node.site.stage), _ROWS[abs(lane)]
        if isinstance(node, Coupler):
            block = self.block(node, Box(x - 2, y - 1, x + 2, y + 1))
            block = block._replace(rotation=Move(quarter_turns=1).then(Move(mirror=True)))
        elif isinstance(node, Load):
            block = self.block(node, Box(x - 3, y + 2, x - 2, y + 4))
            block = block._replace(rotation=facing(block.item, "port", EAST))
        else:
            block = self.block(node, Box(_WEST_EDGE - 1, y - 0.5, _WEST_EDGE, y + 0.5))
        return block.moved(Move(mirror=lane < 0))

    def _route(self, link: Link, nodes: Mapping[str, Node], blocks: Mapping[str, Block]) -> Route:
        source, target = nodes[link.source.node], nodes[link.target.node]
        lower = Move(mirror=source.site.lane < 0)
        start, end = (lower.box(blocks[node.name].region) for node in (source, target))
        if not source.site.lane:
            return self._along_strip(start, end)
        x, y = self._feed_x(target.site.stage), (start.bottom + start.top) / 2
        if link.source.port == "out_a":
            route = Route(((x, start.bottom), (x, end.top)), {0: WEST})
        elif isinstance(source, Inlet) or (link.target.port == "in_a" and target.site.lane):
            route = Route(((start.right, y), (end.left, y)), {0: NORTH})
        else:
            meanders = {} if isinstance(source, Load) else {1: WEST}
            route = Route(((start.right, y), (x, y), (x, end.top)), meanders)
        return route.moved(lower)
