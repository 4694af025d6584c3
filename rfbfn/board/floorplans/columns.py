"""Any sheet that can be drawn from left to right with no two links crossing.

             +--+
---+===+-----+  +-----+===+---
---+===+--+===+===+---+===+---
---+===+--+===+===+---+===+---
---+===+-----+  +-----+===+---
             +--+
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import isclose, pi, remainder, tau
from typing import Self

from rfbfn.board.floorplans.base import Floorplan, with_inlets_on_each_side
from rfbfn.board.paths import port_phases
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, NORTH, SOUTH, Box, Direction, Point
from rfbfn.core.parameters import drawn
from rfbfn.core.tree import Part
from rfbfn.parts.branch_lines import BranchCoupler
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.crossovers import is_crossover
from rfbfn.synthesis.ideal import in_order
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Load, Node, Outlet, Sheet, Terminal
from rfbfn.synthesis.untangling import longest_chains

_PITCH = 4
"""From column to column, in the rough drawing."""
_INSET, _NESTING = 0.3, 1e-3
"""Meanders are drawn nearly as wide as their links, and the outer ones wider, so that they nest."""
_ANYWHERE = Box(0, 0, 0, 0)


@dataclass(frozen=True)
class Columns(Floorplan):
    crossover: Part | None = None
    """One that takes the place of the library's own."""

    @classmethod
    def candidates(
        cls, sheet: Sheet, library: BaseLibrary, in_order: bool, cabled: bool
    ) -> Iterator[Self]:
        """For a band, also with crossovers whose short delay is made up."""
        for plain in super().candidates(sheet, library, in_order, cabled):
            yield plain
            if library.spec.band and any(map(is_crossover, sheet.nodes)):
                yield from (replace(plain, crossover=each) for each in library.slower_crossovers())

    @property
    def suits(self) -> bool:
        return self.sheet.arrangement != "rows"

    def placements(self) -> Iterator[Placement]:
        inlets = [node for node in self.sheet.nodes if isinstance(node, Inlet)]
        first = sorted(inlets, key=lambda node: node.site.lane)
        return with_inlets_on_each_side(self.draw(self.sheet, first))

    def draw(self, sheet: Sheet, first: Sequence[Node]) -> Placement:
        """Draw some of the sheet, given its first column from the top down."""
        columns = _columns(sheet)
        blocks = {node.name: self._facing_east(node, sheet, "a") for node in sheet.nodes}
        levels = _levels(sheet, blocks, columns, first)
        middle = (min(levels.values()) + max(levels.values())) / 2
        for node in sheet.nodes:
            links = [k for k in sheet.links if node.name in (k.source.node, k.target.node)]
            along = [k for k in links if not blocks[node.name].port(_end(k, node)).direction % 2]
            ys = [levels[link] for link in along or links]
            x, y = _PITCH * columns[node.name], (min(ys) + max(ys)) / 2
            region = Box(x - 1, min(ys) - 0.25, x + 1, max(ys) + 0.25)
            block = self._facing_east(node, sheet, "a" if y >= middle else "b")
            blocks[node.name] = block._replace(region=region)
        routes = {}
        for link in sheet.links:
            level = levels[link]
            side = self._inwards(link, blocks) or (NORTH if level >= middle else SOUTH)
            routes[link] = _route(link, blocks, level, side, abs(level - middle))
        return Placement(sheet, blocks, routes)

    def _inwards(self, link: Link, blocks: Mapping[str, Block]) -> Direction | None:
        """Towards the other port of a wide coupler at either end of the link."""
        for name, port in (link.source, link.target) if self.library.wide_couplers else ():
            if (block := blocks[name]).item.kind == "coupler":
                middle = sum(block.rotation.box(block.item.bounds)[1::2]) / 2
                return SOUTH if block.port(port).y > middle else NORTH
        return None

    def _facing_east(self, node: Node, sheet: Sheet, deep: str) -> Block:
        block = self.block(node, _ANYWHERE, deep)
        if isinstance(node, Load) and any(k.source.node == node.name for k in sheet.links):
            return block._replace(rotation=facing(block.item, "port", EAST))
        if not isinstance(node, Coupler) or not isinstance(block.item, Part):
            return block
        if self.crossover and is_crossover(node):
            return block._replace(item=self.crossover)
        hybrid = block.item.parameters
        if isinstance(hybrid, BranchCoupler) and self._better_exchanged(node, hybrid):
            return block._replace(item=drawn(hybrid.with_exchanged("out")))
        return block

    def _better_exchanged(self, node: Coupler, hybrid: BranchCoupler) -> bool:
        """Whether a hybrid's two last lines come out more alike if its outputs change places."""
        if self.in_order or not isclose(node.theta, pi / 4):
            return False
        onward = [self._lag_to_outlet(Terminal(node.name, port)) for port in node.outputs]
        if onward[0] is None or onward[1] is None:
            return False

        def difference(option: BranchCoupler, lag: float = onward[0] - onward[1]) -> float:
            phases = port_phases(node, drawn(option), self.library.technology)
            return abs(remainder(lag + phases["out_a"] - phases["out_b"], tau))

        return difference(hybrid.with_exchanged("out")) < difference(hybrid) - 0.1

    def _lag_to_outlet(self, source: Terminal) -> float | None:
        """What the lines from a port to an outlet must lag by, unless other waves join them."""
        nodes = {node.name: node for node in self.sheet.nodes}
        link = next(link for link in self.sheet.links if link.source == source)
        node = nodes[link.target.node]
        if isinstance(node, Outlet | Load):
            return -link.phase if isinstance(node, Outlet) else None
        feeders = (nodes[k.source.node] for k in self.sheet.links if k.target.node == node.name)
        onward = [self._lag_to_outlet(Terminal(node.name, port)) for port in node.outputs]
        if sum(not isinstance(feeder, Load) for feeder in feeders) > 1 or None in onward:
            return None
        if len(node.outputs) == 1:  # its own lag is a delay, which the other line must match too
            return (onward[0] or 0) - link.phase
        phases = port_phases(node, self.block(node, _ANYWHERE).item, self.library.technology)
        return phases[link.target.port] + phases[node.outputs[0]] - link.phase + (onward[0] or 0)


def _end(link: Link, node: Node) -> str:
    return (link.source if link.source.node == node.name else link.target).port


def _columns(sheet: Sheet) -> dict[str, int]:
    """Each node as early as it can be, but the outlets last, and a load just before its coupler."""
    columns: dict[str, int] = {}
    for node in in_order(sheet):
        feeders = (columns[k.source.node] for k in sheet.links if k.target.node == node.name)
        columns[node.name] = max(feeders, default=-2) + 2
    loads, last = {n.name for n in sheet.nodes if isinstance(n, Load)}, max(columns.values())
    for source, target in ((link.source.node, link.target.node) for link in sheet.links):
        if source in loads:
            columns[source] = columns[target] - 1
        elif target in loads:
            columns[target] -= 1
    return columns | {node.name: last for node in sheet.nodes if isinstance(node, Outlet)}


def _levels(
    sheet: Sheet, blocks: Mapping[str, Block], columns: Mapping[str, int], first: Sequence[Node]
) -> dict[Link, float]:
    """A height for each link, so that every column's links and nodes keep their order."""
    below: dict[Link, list[Link]] = {link: [] for link in sheet.links}

    def at(name: str, end: int) -> list[Link]:
        """The links out of (0) or into (1) a node, from the top down."""
        ends = {link: (link.source, link.target)[end] for link in sheet.links}
        links = (link for link in sheet.links if ends[link].node == name)
        return sorted(links, key=lambda link: -blocks[name].port(ends[link].port).y)

    def stack(groups: Sequence[Sequence[Link]]) -> None:
        for upper, lower in pairwise(groups):
            for one, other in product(upper, lower):
                below[one].append(other)

    live = [link for node in first for link in at(node.name, 0)]
    stack([[link] for link in live])
    for column in range(1, max(columns.values()) + 1):
        for load in (link for link in sheet.links if columns[link.source.node] == column):
            if column % 2:  # it joins the order beside its coupler's other input
                inputs = at(load.target.node, 1)
                (other,) = (link for link in inputs if link != load)
                live.insert(live.index(other) + inputs.index(load), load)
        groups, onward = [], []
        for link in live:
            name = link.target.node
            if columns[name] != column:
                groups.append([link])
                onward.append(link)
            elif link == (inputs := at(name, 1))[0]:
                outputs = at(name, 0)
                groups.append(inputs + outputs)
                onward += outputs
                more, fewer = sorted((inputs, outputs), key=len, reverse=True)
                if len(more) == 2 and len(fewer) == 1:  # a fork's stem lies between its branches
                    stack([more[:1], fewer, more[1:]])
                elif len(more) == 2 and blocks[name].port(link.target.port).direction == NORTH:
                    stack([inputs[:1], [inputs[1], outputs[0]], outputs[1:]])  # a plain crossing
        stack(groups)
        live = onward
        stack([[link] for link in live])

    above = {link: [upper for upper in below if link in below[upper]] for link in below}
    heights, depths = (
        longest_chains({link: dict.fromkeys(beyond, 1) for link, beyond in side.items()})
        for side in (below, above)
    )
    return {link: (heights[link] - depths[link]) / 2 for link in sheet.links}


def _route(
    link: Link, blocks: Mapping[str, Block], level: float, side: Direction, outwardness: float
) -> Route:
    """Along its level, with a leg to any port that faces north or south."""
    ends: list[list[Point]] = []
    for (name, port), face in ((link.source, 2), (link.target, 0)):
        region, direction = blocks[name].region, blocks[name].port(port).direction
        if direction % 2:
            x = (region.left + region.right) / 2
            ends.append([(x, region.top if direction == NORTH else region.bottom), (x, level)])
        else:
            ends.append([(region[face], level)])
    if len(ends[0]) == len(ends[1]) == 2 and ends[0][0][1] > level > ends[1][0][1]:
        # straight on, from one crossing down to the next
        return Route((ends[0][0], ends[1][0]), {0: EAST}, inset=_INSET / 3, slanted=SOUTH)
    route = Route((*ends[0], *ends[1][::-1]), {len(ends[0]) - 1: side})
    nested = _INSET - _NESTING * outwardness
    return route if len(route.points) > 2 else replace(route, inset=nested)
