"""The floorplan of the Nolen, Blass and Butler matrices.

Power runs east through columns of parts. In the channel after each column, every link steps up or
down to the level of the port that it feeds, and then runs straight to it with room to fold.

               +----------------+
    J--+====+--+                +--+====+--J
    J--+====+--+  +==+==+  +-------+====+--J
               +--+==+==+--+
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from math import pi
from typing import NamedTuple

from rfbfn.board.floorplan import Floorplan, Room, Route
from rfbfn.board.rail_cells import Cell, cell_of
from rfbfn.board.stacking import Joint, NoRoom, Stack, settled
from rfbfn.errors import InputError
from rfbfn.geometry import Box, Move
from rfbfn.parts.kit import Kit
from rfbfn.parts.stock import Stock
from rfbfn.synthesis.plan import Coupler, Link, Load, Node, Outlet, Sheet, Terminal

MOST_COUPLERS = 130
"""A 16 x 16 Nolen matrix has 120, and is several times the size of any panel."""


class _Span(NamedTuple):
    """What something takes up across the rails, about the height of the node that carries it."""

    node: str
    bottom: float
    top: float


def arrange_rails(
    sheet: Sheet, kit: Kit, room: Room, flipped: frozenset[str] = frozenset()
) -> Floorplan:
    """`flipped` is drawn from `rail_cells.possible_flips`."""
    columns = _columns(sheet)
    cells = {n.name: cell_of(n, sheet, kit, flipped) for column in columns for n in column}
    try:
        return _Grid(sheet, columns, cells, kit.stock, room).floorplan()
    except NoRoom:
        raise kit.stock.too_thick("matrix of couplers") from None


def _columns(sheet: Sheet) -> list[list[Node]]:
    """The nodes by stage. Loads on inputs go with their couplers, and others straight after."""
    nodes = {node.name: node for node in sheet.nodes}
    if (couplers := sum(isinstance(node, Coupler) for node in sheet.nodes)) > MOST_COUPLERS:
        raise InputError(
            f"network: this matrix has {couplers} couplers, and one board takes at most "
            f'{MOST_COUPLERS}. Use fewer beams or elements, or the "dual-series" topology.'
        )
    stages = sorted({node.site.stage for node in sheet.nodes if not isinstance(node, Load)})
    columns: list[list[Node]] = [
        [node for node in sheet.nodes if node.site.stage == stage and not isinstance(node, Load)]
        for stage in stages
    ]
    for link in sheet.links:
        if isinstance(load := nodes[link.target.node], Load):
            columns[stages.index(nodes[link.source.node].site.stage) + 1].append(load)
    return [sorted(column, key=lambda node: node.site.lane) for column in columns]


@dataclass(frozen=True)
class _Grid:
    sheet: Sheet
    columns: list[list[Node]]
    cells: Mapping[str, Cell]
    stock: Stock
    room: Room

    def floorplan(self) -> Floorplan:
        floorplan, heights, x = Floorplan(), self._heights(), 0.0
        clear, steps = self.stock.gap + self.stock.width / 2, {}
        for column, width in zip(self.columns, [*self._channel_widths(), 0.0], strict=True):
            east = x + max(self.cells[node.name].box.right for node in column)
            for node in column:
                cell = self.cells[node.name]
                west = east - cell.box.right if isinstance(node, Outlet) else x
                self._place(floorplan, cell, Move(west, heights[node.name]))
                steps[node.name] = east + clear
            x = east + 2 * clear + width
        couplers = {node.name for node in self.sheet.nodes if isinstance(node, Coupler)}
        for link in self._crossings:
            room = _room_name(link) if link.source.node in couplers else None
            step, end = steps[link.source.node], floorplan.port(link.target)
            _route(floorplan, link, step, room)
            below, above = self._fold_room(link)
            floorplan.reserved.append(Box(step, end.y - below, end.x, end.y + above))
        return floorplan

    @cached_property
    def _channels(self) -> list[list[Link]]:
        """The links that cross each channel, from top to bottom. Those from loads are left out."""
        leaving: dict[str, list[Link]] = {node.name: [] for node in self.sheet.nodes}
        for link in self.sheet.links:
            leaving[link.source.node].append(link)
        links = [leaving[inlet.name][0] for inlet in self.columns[0]]
        fed = [link.target.node for link in links]
        channels = [sorted(links, key=lambda k: (fed.index(k.target.node), -self._level(k.target)))]
        for column in self.columns[1:-1]:
            names, ahead = {node.name for node in column}, []
            for link in channels[-1]:
                onward = sorted(leaving[link.target.node], key=lambda k: -self._level(k.source))
                ahead += onward if link.target.node in names else [link]
            channels.append([*dict.fromkeys(ahead)])
        return channels

    @cached_property
    def _crossings(self) -> Counter[Link]:
        """How many channels each link crosses."""
        return Counter(link for channel in self._channels for link in channel)

    def _level(self, end: Terminal) -> float:
        return self.cells[end.node].port(end.port).y

    def _fold_room(self, link: Link) -> tuple[float, float]:
        """The space to keep below and above a link's run: on the side away from its twin.

        A link that bypasses a column has that column's delay to make up, so it starts with λ/4.
        """
        depth = self.room.get(_room_name(link), 0) * self.stock.pitch
        if self._crossings[link] > 1 and link.source.port != "port":
            depth += pi / 2 / self.stock.beta
        upwards = (self._level(link.target) or self._level(link.source)) > 0
        return (0.0, depth) if upwards else (depth, 0.0)

    def _channel_widths(self) -> Iterator[float]:
        """Enough for the loads, and for one more fold each time a short link's room passes λ/2."""
        for links in self._channels:
            depths = [sum(self._fold_room(k)) for k in links if self._crossings[k] == 1]
            folds = 1 + int(max(depths, default=0.0) * self.stock.beta / pi)
            loads = (-box.left for k in links for box in self.cells[k.target.node].load_boxes)
            yield max([2 * folds * self.stock.pitch, *loads])

    def _heights(self) -> dict[str, float]:
        """Each node's height, such that nothing in any column or channel crowds its neighbour."""
        index, boxes = (
            {n: k for k, n in enumerate(self.cells)},
            [c.box for c in self.cells.values()],
        )
        stack = Stack.of([box.top for box in boxes], [-box.bottom for box in boxes])
        for section in self._sections():
            for uppers, lowers in pairwise(section):
                for upper, lower in product(uppers, lowers):
                    if upper.node != lower.node:
                        apart = lower.top + self.stock.gap - upper.bottom
                        stack = stack.apart(index[upper.node], index[lower.node], apart)
        couplers = {node.name for node in self.sheet.nodes if isinstance(node, Coupler)}
        joints = [
            Joint(
                index[link.source.node],
                index[link.target.node],
                flush=self._level(link.target) - self._level(link.source),
                straighten=not {link.source.node, link.target.node} <= couplers,
            )
            for link in self._crossings
        ]
        return dict(zip(self.cells, settled(stack, joints, self.stock.lead).tolist(), strict=True))

    def _sections(self) -> Iterator[list[list[_Span]]]:
        """Cuts across the board, each listing from the top down what every link takes up there.

        A channel is cut where its links step, where they run, and in the column that follows.
        """
        yield [[self._body(link.source.node)] for link in self._channels[0]]
        for (before, after), links in zip(pairwise(self.columns), self._channels, strict=True):
            started, ended = {node.name for node in before}, {node.name for node in after}
            stepping, running, passing = [], [], []
            for link in links:
                name, run = link.target.node, self._line(link.target, *self._fold_room(link))
                start = [self._line(link.source)] if link.source.node in started else []
                loads = [_Span(name, box.bottom, box.top) for box in self.cells[name].load_boxes]
                stepping.append([*start, self._line(link.target)])
                running.append([run, *loads] if name in ended else [run])
                passing.append([self._body(name) if name in ended else run])
            yield from (stepping, running, passing)

    def _body(self, name: str) -> _Span:
        return _Span(name, self.cells[name].box.bottom, self.cells[name].box.top)

    def _line(self, end: Terminal, below: float = 0.0, above: float = 0.0) -> _Span:
        y, half = self._level(end), self.stock.width / 2
        return _Span(end.node, y - half - below, y + half + above)

    def _place(self, floorplan: Floorplan, cell: Cell, move: Move) -> None:
        for placed in (cell.placed, *cell.loads.values()):
            floorplan.place(placed._replace(move=placed.move.then(move)))
        if cell.trim:
            floorplan.trims[cell.placed.name] = cell.trim
        for link in cell.loads:
            _route(floorplan, link, floorplan.port(link.source).x + self.stock.lead, None)


def _route(floorplan: Floorplan, link: Link, step: float, room: str | None) -> None:
    """East from the source, up or down at x = `step`, and east to the target."""
    start, end = floorplan.port(link.source), floorplan.port(link.target)
    corners = start.point, (step, start.y), (step, end.y), end.point
    floorplan.routes[link] = Route.through(*corners, room=room)


def _room_name(link: Link) -> str:
    return ".".join(link.source)
