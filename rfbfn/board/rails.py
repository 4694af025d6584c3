"""The floorplan of the Nolen, Blass and Butler matrices.

Power runs east through columns of parts. In the channel after each column, every link steps up or
down to the level of the port that it feeds, and then runs straight to it with room to fold.

    J--[  ]--------------------[  ]--J
    J--[  ]-+   +-[    ]-+  +--[  ]--J
            +---+ [    ] +--+
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from math import pi
from typing import NamedTuple

from rfbfn.board.floorplan import Floorplan, Room, Route, facing, port_name
from rfbfn.board.stacking import Joint, NoRoom, Stack, settled
from rfbfn.errors import InputError
from rfbfn.geometry import EAST, WEST, Box, Move, Port
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.parts.kit import Kit
from rfbfn.parts.smallest import smallest_part
from rfbfn.synthesis.plan import (
    Coupler,
    Inlet,
    Link,
    Load,
    Node,
    Outlet,
    Sheet,
    Terminal,
)

MOST_COUPLERS = 130
"""A 16 x 16 Nolen matrix has 120, and is several times the size of any panel."""


class _Span(NamedTuple):
    """What something takes up across the rails, about the height of the node that carries it."""

    node: str
    bottom: float
    top: float


@dataclass(frozen=True)
class _Cell:
    """A node's part facing east from x = 0, with any loads on its inputs."""

    placed: Placed
    box: Box
    loads: Mapping[Link, Placed]
    trim: Callable[[float], Part] | None

    @property
    def load_boxes(self) -> list[Box]:
        return [load.move.box(load.item.bounds) for load in self.loads.values()]

    def port(self, name: str) -> Port:
        return self.placed.port(port_name(self.placed, name))


def arrange_rails(sheet: Sheet, kit: Kit, room: Room) -> Floorplan:
    columns = _columns(sheet)
    middle = max(node.site.lane for node in sheet.nodes) / 2
    cells = {node.name: _cell(node, sheet, kit, middle) for column in columns for node in column}
    channels = list(_channels(sheet, columns))
    try:
        heights = _heights(cells, columns, channels, kit, room)
    except NoRoom:
        raise kit.stock.too_thick("matrix of couplers") from None

    stock, floorplan, x = kit.stock, Floorplan(), 0.0
    clear = stock.gap + stock.width / 2
    steps: dict[str, float] = {}
    for column, channel in zip(columns, [*channels, []], strict=True):
        east = x + max(cells[node.name].box.right for node in column)
        for node in column:
            cell = cells[node.name]
            west = east - cell.box.right if isinstance(node, Outlet) else x
            _place(floorplan, cell, Move(west, heights[node.name]), kit)
            steps[node.name] = east + clear
        x = east + 2 * clear + _channel_width(channel, channels, cells, kit, room)

    nodes = {node.name: node for node in sheet.nodes}
    for link in (link for link in sheet.links if link not in floorplan.routes):
        start, end = floorplan.port(link.source), floorplan.port(link.target)
        step = steps[link.source.node]
        folds = isinstance(nodes[link.source.node], Coupler)
        corners = start.point, (step, start.y), (step, end.y), end.point
        floorplan.routes[link] = Route.through(*corners, room=_room_name(link) if folds else None)
        below, above = _fold_room(link, kit, room)
        floorplan.reserved.append(Box(step, end.y - below, end.x, end.y + above))
    return floorplan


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


def _channels(sheet: Sheet, columns: list[list[Node]]) -> Iterator[list[Link]]:
    """The links that cross each channel, from top to bottom. Those from loads are left out."""
    leaving = {link.source: link for link in sheet.links}
    links = [leaving[Terminal(node.name, "port")] for node in columns[0]]
    for column in columns[1:]:
        yield links
        ahead, nodes = [], {node.name: node for node in column}
        for link in links:
            if (node := nodes.get(link.target.node)) is None:
                ahead.append(link)
            elif not isinstance(node, Load):
                outputs = (leaving[Terminal(node.name, port)] for port in node.outputs)
                ahead += [output for output in outputs if output not in ahead]
        links = ahead


def _cell(node: Node, sheet: Sheet, kit: Kit, middle: float) -> _Cell:
    if isinstance(node, Inlet | Outlet):
        item = kit.edge_launch
        outward = WEST if isinstance(node, Inlet) else EAST
        line = item.ports["line"]
        move = facing(line, line.x if isinstance(node, Inlet) else 0, 0, outward.turned(2))
        half = (kit.connector_pitch(item) - kit.stock.gap) / 2
        placed = Placed(node.name, item, move)
        return _Cell(placed, Box(0, -half, max(line.x, item.bounds.right), half), {}, None)
    part, trim = smallest_part(kit, node, "a" if node.site.lane + 0.5 < middle else "b")
    first = part.ports[node.inputs[0]]
    move = Move() if isinstance(node, Coupler) else facing(first, 0, 0, WEST)
    placed, box = Placed(node.name, part, move), move.box(part.bounds)
    if isinstance(node, Load):
        box = box._replace(right=box.right + kit.stock.gap + kit.edge_launch.bounds.width / 2)
    elif isinstance(node, Coupler):
        box = box._replace(bottom=box.bottom - kit.allowance, top=box.top + kit.allowance)
    loads = {n.name for n in sheet.nodes if isinstance(n, Load)}
    inputs = (k for k in sheet.links if k.target.node == node.name and k.source.node in loads)
    return _Cell(placed, box, {link: _load(link, placed, kit) for link in inputs}, trim)


def _load(link: Link, coupler: Placed, kit: Kit) -> Placed:
    """A load before its port, moved outwards if it would crowd the line to the other input."""
    stock, port = kit.stock, coupler.port(link.target.port)
    crowding = kit.load.bounds.height / 2 + stock.gap + stock.width / 2 - 2 * abs(port.y)
    y = abs(port.y) + (max(crowding, stock.lead) if crowding > 0 else 0)
    x = -stock.gap - (stock.width + stock.lead) * (crowding > 0)
    move = facing(kit.load.ports["port"], x, y if port.y > 0 else -y, EAST)
    return Placed(link.source.node, kit.load, move)


def _place(floorplan: Floorplan, cell: _Cell, move: Move, kit: Kit) -> None:
    for placed in (cell.placed, *cell.loads.values()):
        floorplan.place(placed._replace(move=placed.move.then(move)))
    if cell.trim:
        floorplan.trims[cell.placed.name] = cell.trim
    for link in cell.loads:
        start, end = floorplan.port(link.source), floorplan.port(link.target)
        step = start.x + kit.stock.lead
        corners = start.point, (step, start.y), (step, end.y), end.point
        floorplan.routes[link] = Route.through(*corners)


def _room_name(link: Link) -> str:
    return ".".join(link.source)


def _fold_room(link: Link, kit: Kit, room: Room) -> tuple[float, float]:
    """The space to keep below and above a link's straight run: on the side away from its twin."""
    depth = room.get(_room_name(link), 0) * kit.stock.pitch
    upwards = (link.target.port if "_" in link.target.port else link.source.port).endswith("_a")
    return (0.0, depth) if upwards else (depth, 0.0)


def _channel_width(
    links: list[Link], channels: list[list[Link]], cells: Mapping[str, _Cell], kit: Kit, room: Room
) -> float:
    """Enough for its loads, and for one more fold each time that a short link's room passes λ/2."""
    stock = kit.stock
    short = (link for link in links if sum(link in channel for channel in channels) == 1)
    deepest = max((sum(_fold_room(link, kit, room)) for link in short), default=0.0)
    folds = 1 + int(deepest * stock.beta / pi)
    loads = (-box.left for link in links for box in cells[link.target.node].load_boxes)
    return max([2 * folds * stock.pitch, *loads])


def _heights(
    cells: Mapping[str, _Cell],
    columns: list[list[Node]],
    channels: list[list[Link]],
    kit: Kit,
    room: Room,
) -> dict[str, float]:
    """Each node's height, such that nothing in any column or channel crowds its neighbour."""
    index, boxes = {name: k for k, name in enumerate(cells)}, [c.box for c in cells.values()]
    stack = Stack.of([box.top for box in boxes], [-box.bottom for box in boxes])
    inlets = [[_Span(n.name, cells[n.name].box.bottom, cells[n.name].box.top)] for n in columns[0]]
    for (before, after), links in zip(pairwise(columns), channels, strict=True):
        crossing = (
            _spans(link, {n.name for n in before + after}, cells, kit, room) for link in links
        )
        for section in [*zip(*crossing, strict=True), inlets]:
            for uppers, lowers in pairwise(section):
                for upper, lower in product(uppers, lowers):
                    if upper.node != lower.node:
                        apart = lower.top + kit.stock.gap - upper.bottom
                        stack = stack.apart(index[upper.node], index[lower.node], apart)
    joints = [
        Joint(
            index[source.node],
            index[target.node],
            flush=cells[target.node].port(target.port).y - cells[source.node].port(source.port).y,
            straighten="_" not in source.port or "_" not in target.port,
        )
        for source, target in dict.fromkeys((k.source, k.target) for ks in channels for k in ks)
    ]
    return dict(zip(cells, settled(stack, joints, kit.stock.lead).tolist(), strict=True))


def _spans(
    link: Link, near: set[str], cells: Mapping[str, _Cell], kit: Kit, room: Room
) -> tuple[list[_Span], ...]:
    """What a link takes up where it steps, where it runs, and in the next column.

    `near` names the nodes in the columns on either side of this channel.
    """

    def line(end: Terminal, below: float = 0.0, above: float = 0.0) -> _Span:
        y, half = cells[end.node].port(end.port).y, kit.stock.width / 2
        return _Span(end.node, y - half - below, y + half + above)

    name, cell = link.target.node, cells[link.target.node]
    stepping = [line(end) for end in (link.source, link.target) if end.node in {name, *near}]
    running = [line(link.target, *_fold_room(link, kit, room))]
    if name not in near:
        return stepping, running, running
    loads = [_Span(name, box.bottom, box.top) for box in cell.load_boxes]
    return stepping, running + loads, [_Span(name, cell.box.bottom, cell.box.top)]
