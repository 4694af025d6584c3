"""Floorplans whose lines may cross. A hop is put wherever two of them do."""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from math import dist, pi
from typing import NamedTuple

from rfbfn.board.floorplans.base import Floorplan
from rfbfn.board.placement import Block, Placement, Route
from rfbfn.core.geometry import SOUTH, Box, Direction, Move, Point, Port
from rfbfn.synthesis.crossovers import NO_SITE, crossover_names, is_crossover
from rfbfn.synthesis.plan import Coupler, Link, Node, Sheet, Terminal

_HOP = 0.1
"""Half the size of a hop, in the rough drawing."""


class Drawing(NamedTuple):
    """A sheet with no crossovers, and a route for each of its links."""

    sheet: Sheet
    routes: Mapping[Link, Route]
    over: Collection[Link]
    """Those that hop. Where two others cross, the one that runs east or west does."""


class _Segment(NamedTuple):
    link: Link
    number: int
    start: Point
    end: Point
    heading: Direction


class _Cut(NamedTuple):
    """Where a route enters a crossover, and the ports by which it passes through."""

    segment: int
    distance: float
    centre: Port
    into: Terminal
    out: Terminal


@dataclass(frozen=True)
class CrossingFloorplan(Floorplan):
    @abstractmethod
    def _drawing(self) -> Drawing: ...

    @abstractmethod
    def _block(self, node: Node) -> Block:
        """That of any node but a crossover."""

    @property
    def drawn_sheet(self) -> Sheet:
        return self._crossed[0]

    @property
    def _placement(self) -> Placement:
        sheet, routes, hops = self._crossed
        region = Box(0, 0, 0, 0).grown(_HOP)
        blocks = {
            node.name: Block(self.library.part(node), Move(), region).moved(hops[node.name])
            if is_crossover(node)
            else self._block(node)
            for node in sheet.nodes
        }
        return Placement(sheet, blocks, routes)

    @cached_property
    def _crossed(self) -> tuple[Sheet, dict[Link, Route], dict[str, Move]]:
        """The sheet and its routes with a crossover at each crossing, and where those are."""
        drawing, cuts, hops = self._drawing(), defaultdict(list), {}
        names = crossover_names(drawing.sheet)
        for (point, over, under), name in zip(_crossings(drawing), names, strict=False):
            mirror = under.heading != Move(quarter_turns=over.heading).direction(SOUTH)
            hops[name] = Move(*point, over.heading, mirror)
            for each, into, out in ((over, "in_b", "out_a"), (under, "in_a", "out_b")):
                centre, ends = (
                    Port(*point, each.heading, 0),
                    (Terminal(name, p) for p in (into, out)),
                )
                cuts[each.link].append(_Cut(each.number, dist(each.start, point), centre, *ends))
        routes = dict(
            piece
            for link in drawing.sheet.links
            for piece in _pieces(link, drawing.routes[link], sorted(cuts[link]))
        )
        nodes = *drawing.sheet.nodes, *(Coupler(name, NO_SITE, 0.0) for name in hops)
        return replace(drawing.sheet, nodes=nodes, links=tuple(routes)), routes, hops


def _crossings(drawing: Drawing) -> Iterator[tuple[Point, _Segment, _Segment]]:
    """Each crossing, the segment that hops there, and the one beneath."""
    level, upright = segments = list[_Segment](), list[_Segment]()
    for link in drawing.sheet.links:
        route = drawing.routes[link]
        for number, (ends, way) in enumerate(
            zip(pairwise(route.points), route.headings, strict=True)
        ):
            segments[way % 2].append(_Segment(link, number, *ends, way))
    for one, other in product(level, upright):
        x, y = other.start[0], one.start[1]
        spans = (x, one.start[0], one.end[0]), (y, other.start[1], other.end[1])
        if all(min(ends) < place < max(ends) for place, *ends in spans):
            level_hops = other.link not in drawing.over
            yield ((x, y), one, other) if level_hops else ((x, y), other, one)


def _pieces(link: Link, route: Route, cuts: Sequence[_Cut]) -> Iterator[tuple[Link, Route]]:
    """The links between a link's crossovers. Both parts of a segment that is cut may meander."""
    source, phase, start, first = link.source, link.phase, route.points[0], 0

    def piece(end: Point, last: int) -> Route:
        meanders = {n - first: side for n, side in route.meanders.items() if first <= n <= last}
        return Route((start, *route.points[first + 1 : last + 1], end), meanders)

    for cut in cuts:
        yield Link(source, cut.into, phase), piece(cut.centre.ahead(-_HOP).point, cut.segment)
        source, start, first = cut.out, cut.centre.ahead(_HOP).point, cut.segment
        phase = pi * (cut.into.port == "in_a")
    yield Link(source, link.target, phase), piece(route.points[-1], len(route.points) - 2)
