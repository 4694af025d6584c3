"""Output cells (a combiner, a shifter and a connector in a chain), and boards made only of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rfbfn.board.floorplan import Floorplan, Room, Route, facing, footprint, port_name
from rfbfn.geometry import EAST, WEST, Box, Move
from rfbfn.microstrip.tree import Placed, Primitive
from rfbfn.parts.kit import Kit
from rfbfn.synthesis.plan import Combiner, Inlet, Link, Node, Outlet, Sheet, Shifter

_CHAIN = (Combiner, Shifter, Outlet)


def chain(nodes: Sequence[Node], kit: Kit, connector: Primitive) -> list[Placed]:
    """One output's nodes in a line running east. Its input, or a combiner's two, is at x = 0."""
    placed: list[Placed] = []
    for node in (node for kind in _CHAIN for node in nodes if isinstance(node, kind)):
        item = connector if isinstance(node, Outlet) else kit.part(node)
        move = Move()
        if not isinstance(node, Combiner):
            x, y = placed[-1].port("out").point if placed else (0.0, 0.0)
            port = item.ports[port_name(Placed(node.name, item), node.inputs[0])]
            move = facing(port, x + kit.stock.lead * bool(placed), y, WEST)
        placed.append(Placed(node.name, item, move))
    return placed


def extent(cell: Sequence[Placed]) -> Box:
    return Box.around(c for placed in cell for box in footprint(placed) for c in box.corners)


def add_cell(floorplan: Floorplan, cell: Sequence[Placed], move: Move) -> None:
    for name, item, inner in cell:
        whole = inner.then(move)
        if whole.mirror and item.kind == "shifter":  # a chip has no mirror image
            whole = Move(mirror=True).then(whole)
        floorplan.place(Placed(name, item, whole))


def within_cells(sheet: Sheet, floorplan: Floorplan) -> Iterator[tuple[Link, Route]]:
    """The straight routes along every chain."""
    chained = {node.name for node in sheet.nodes if isinstance(node, _CHAIN)}
    for link in sheet.links:
        if link.source.node in chained:
            ends = floorplan.port(link.source).point, floorplan.port(link.target).point
            yield link, Route.through(*ends)


def arrange_combiners(sheet: Sheet, kit: Kit, room: Room) -> Floorplan:
    """Equal cells one above another, with inlets on the west edge and outlets on the east."""
    stock, launch, floorplan = kit.stock, kit.edge_launch, Floorplan()
    lanes = sorted({node.site.lane for node in sheet.nodes})
    cells = [chain([n for n in sheet.nodes if n.site.lane == lane], kit, launch) for lane in lanes]
    combiner = cells[0][0]
    spread = max(kit.connector_pitch(launch) / 2, combiner.port("in_a").y + stock.pitch)
    heights = [extent(cell).height + stock.gap for cell in cells]
    pitch = max(2 * spread + kit.connector_pitch(launch), *heights)
    east = max(extent(cell).right for cell in cells)
    for row, cell in enumerate(cells):
        add_cell(floorplan, cell, Move(east - extent(cell).right, -row * pitch))
    west = extent([combiner]).left - stock.gap - (launch.bounds.right - launch.ports["line"].x)
    inlets = {node.name for node in sheet.nodes if isinstance(node, Inlet)}
    for link in sheet.links:
        if link.source.node in inlets:
            end = floorplan.port(link.target)
            y = end.ahead(spread - combiner.port("in_a").y).y
            floorplan.place(
                Placed(link.source.node, launch, facing(launch.ports["line"], west, y, EAST))
            )
            floorplan.routes[link] = Route.through((west, y), (end.x, y), end.point)
    floorplan.routes.update(within_cells(sheet, floorplan))
    return floorplan
