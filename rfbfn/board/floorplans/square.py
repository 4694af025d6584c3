"""Four couplers round a square, which make a 4 x 4 matrix with no crossover.

The beam ports are on two opposite edges, and the antennas on the other two.

             | |
             +=+
             +=+
    --+===+--+ +--+===+--
    --+===+--+ +--+===+--
             +=+
             +=+
             | |
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rfbfn.board.floorplans.base import Floorplan
from rfbfn.board.floorplans.columns import Columns
from rfbfn.board.placement import Block, Placement, Route
from rfbfn.core.geometry import NORTH, SOUTH, Move
from rfbfn.synthesis.crossovers import without_crossovers
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Node, Sheet

_REACH = 100
"""From the middle to each coupler, in the rough drawing: more than any arm is wide."""


@dataclass(frozen=True)
class Square(Floorplan):
    @property
    def suits(self) -> bool:
        in_rows = self.in_order or self.library.spec.network.beam_switch
        return self.sheet.arrangement == "rails" and not in_rows and bool(self._arms)

    def placements(self) -> Iterator[Placement]:
        sheet = self.drawn_sheet
        west, north, east, south = (core.name for core, _ in self._arms)
        ring = [link for link in sheet.links if link.source.node in (west, east)]
        ports = {(k.source.node, k.target.node): (k.source.port, k.target.port) for k in ring}
        # Each arm is drawn facing east with its a ports on top, and mirrored if they must not be.
        ways = (
            (0, ports[west, north][0] != "out_a"),
            (1, ports[west, north][1] != "in_a"),
            (2, ports[east, south][0] != "out_a"),
            (3, ports[east, south][1] != "in_a"),
        )
        blocks: dict[str, Block] = {}
        routes: dict[Link, Route] = {}
        columns = Columns(sheet, self.library, self.in_order)
        for (core, nodes), (turns, mirror) in zip(self._arms, ways, strict=True):
            inlets = [node for node in nodes if isinstance(node, Inlet)]
            names = {node.name for node in nodes}
            links = tuple(k for k in sheet.links if {k.source.node, k.target.node} <= names)
            arm = columns.draw(replace(sheet, nodes=tuple(nodes), links=links), inlets or [core])
            box = arm.blocks[core.name].region
            x = -_REACH - box.right if inlets else _REACH - box.left
            shift = Move(x, -(box.bottom + box.top) / 2)
            arm = arm.moved(shift.then(Move(quarter_turns=turns, mirror=mirror)))
            blocks |= arm.blocks
            routes |= arm.routes
        for link in ring:
            x, y = (-1 if link.source.node == west else 1), (1 if link.target.node == north else -1)
            points = (x * _REACH, y / 2), (x / 2, y / 2), (x / 2, y * _REACH)
            routes[link] = Route(points, {0: NORTH if y > 0 else SOUTH})
        yield Placement(sheet, blocks, routes)

    @cached_property
    def drawn_sheet(self) -> Sheet:
        return without_crossovers(self.sheet)

    @cached_property
    def _arms(self) -> list[tuple[Node, list[Node]]]:
        """Each coupler of the ring, clockwise from the west, and all the nodes of its arm."""
        sheet = self.drawn_sheet
        nodes = {node.name: node for node in sheet.nodes}
        ring = _two_by_two(sheet)
        if not ring:
            return []
        inner = {(first, second) for first in ring[::2] for second in ring[1::2]}
        ends = [(k.source.node, k.target.node) for k in sheet.links]
        ends = [pair for pair in ends if pair not in inner]
        arms = [_connected(core, ends) for core in ring]
        # An arm with a loop in it may need the crossovers that were taken out, so each is a tree.
        if not sum(map(len, arms)) == len(nodes) == len(ends) + len(arms):
            return []
        # The first arms' inlets come first, from the top down.
        order = {k.source.node: k.target.port for k in sheet.links}
        return [
            (nodes[arm[0]], [nodes[name] for name in sorted(arm, key=lambda n: order.get(n, ""))])
            for arm in arms
        ]


def _two_by_two(sheet: Sheet) -> list[str]:
    """Two couplers that take all four inlets, between the two couplers that both of them feed."""
    inlets = {node.name for node in sheet.nodes if isinstance(node, Inlet)}
    couplers = {node.name for node in sheet.nodes if isinstance(node, Coupler)}

    def fed_by(names: set[str]) -> list[str]:
        return sorted(link.target.node for link in sheet.links if link.source.node in names)

    first = sorted(set(fed_by(inlets)))
    if len(inlets) != 4 or len(first) != 2:
        return []
    second = fed_by({first[0]})
    if second != fed_by({first[1]}) or len(set(second) & couplers) != 2:
        return []
    return [first[0], second[0], first[1], second[1]]


def _connected(start: str, ends: Sequence[tuple[str, str]]) -> list[str]:
    found = [start]
    for name in found:
        found += [b for pair in ends for a, b in (pair, pair[::-1]) if a == name and b not in found]
    return found
