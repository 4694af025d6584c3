"""The floorplan of the paper's series feed.

Power runs east. Each subnetwork's two rows lie to one side of a strip of output cells, and the
second subnetwork is the first's mirror image. The feeds from row 1 fold in the space between.

    row 2  J--[  ]-z-[  ]-----+
                  |      |    |
    row 1  J------[  ]-z-[  ]-z-[  ]--+
                  ====|    ==|      | |
    strip          J-W+   J-W+   J-W+ +W-J
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from rfbfn.board.cells import add_cell, chain, extent, within_cells
from rfbfn.board.floorplan import Floorplan, Room, Route, facing, footprint
from rfbfn.geometry import EAST, NORTH, SOUTH, WEST, Box, Move
from rfbfn.microstrip.tree import Placed
from rfbfn.parts.kit import Kit
from rfbfn.synthesis.plan import Combiner, Coupler, Inlet, Link, Load, Node, Sheet


def arrange_rows(sheet: Sheet, kit: Kit, room: Room) -> Floorplan:
    stock, floorplan = kit.stock, Floorplan()
    nodes = {node.name: node for node in sheet.nodes}
    cells = _cells(sheet.nodes, kit)
    span = Box.around(corner for cell in cells for corner in extent(cell).corners)
    couplers = [node for node in sheet.nodes if isinstance(node, Coupler)]
    ports = kit.coupler(couplers[0]).ports
    length, half = ports["out_a"].x, ports["in_a"].y

    # Between two couplers of a row run three lines: a feed, the row itself, and row 2's output.
    column = max(
        length + 2 * stock.lead + 2 * stock.pitch,
        span.width + stock.gap,
        kit.connector_pitch(cells[0][-1].item),
        kit.load.bounds.height + stock.gap,
    )
    reach = max(kit.coupler(node).bounds.top for node in couplers if abs(node.site.lane) == 1)
    first_row = span.top + stock.gap + kit.allowance + reach + room.get("feeds", 0) * stock.pitch
    back = -kit.coupler(couplers[0]).bounds.bottom + kit.allowance
    between = 2 * max(back, half + stock.pitch / 2) + stock.gap + room.get("rows", 0) * stock.pitch
    for node in couplers:
        side, second = (1 if node.site.lane > 0 else -1), abs(node.site.lane) == 2
        x = node.site.stage * column - second * (length + 2 * stock.lead)
        deep = "b" if second else "a"
        move = Move(x, side * (first_row + second * between), mirror=side > 0)
        floorplan.place(Placed(node.name, kit.coupler(node, deep), move))
        floorplan.trims[node.name] = partial(kit.coupler, node, deep)

    for stage, cell in enumerate(cells[:-1]):
        add_cell(floorplan, cell, Move(stage * column + length + stock.lead))
    last_x = (len(cells) - 2) * column + length + stock.lead
    if any(isinstance(node, Combiner) for node in sheet.nodes):  # back to back with its neighbour
        apart = max(stock.pitch, 2 * span.right + stock.gap)
        add_cell(floorplan, cells[-1], Move(last_x + apart, turns=2, mirror=True))
    else:
        apart = max(span.width + stock.gap, kit.connector_pitch(kit.edge_launch))
        add_cell(floorplan, cells[-1], Move(last_x + apart))

    for link in sheet.links:
        if isinstance(nodes[link.source.node], Load):
            _add_load(floorplan, link, kit)
    _add_inlets(floorplan, [k for k in sheet.links if isinstance(nodes[k.source.node], Inlet)], kit)
    for link in sheet.links:
        if isinstance(source := nodes[link.source.node], Coupler):
            floorplan.routes[link] = _route(floorplan, link, source, nodes[link.target.node], kit)
    floorplan.routes.update(within_cells(sheet, floorplan))
    return floorplan


def _cells(nodes: Sequence[Node], kit: Kit) -> list[list[Placed]]:
    """Each output's cell, about the end of its feeds.

    Two subnetworks enclose their outputs, so those cells run west to vertical connectors. One
    subnetwork's cells run south to the board's edge.
    """
    strip = [node for node in nodes if node.site.lane == 0]
    enclosed = any(isinstance(node, Combiner) for node in strip)
    connector = kit.vertical_launch if enclosed else kit.edge_launch
    cells = []
    for stage in sorted({node.site.stage for node in strip}):
        cell = chain([node for node in strip if node.site.stage == stage], kit, connector)
        edge = cell[-1].port("coax").x
        turn = Move(turns=2, mirror=True) if enclosed else Move(y=edge, turns=3)
        cells.append([Placed(name, item, move.then(turn)) for name, item, move in cell])
    return cells


def _add_load(floorplan: Floorplan, link: Link, kit: Kit) -> None:
    """A load stands outside row 2, clear of its coupler."""
    stock, end = kit.stock, floorplan.port(link.target)
    x, outward = end.x - stock.lead, NORTH if end.y > 0 else SOUTH
    clear_to = x + kit.load.bounds.height / 2 + stock.gap
    beneath = [box for box in footprint(floorplan.nodes[link.target.node]) if box.left < clear_to]
    y = outward.vector[1] * (max(max(box.top, -box.bottom) for box in beneath) + stock.gap)
    move = facing(kit.load.ports["port"], x, y, outward.turned(2))
    floorplan.place(Placed(link.source.node, kit.load, move))
    floorplan.routes[link] = Route.through((x, y), (x, end.y), end.point)


def _add_inlets(floorplan: Floorplan, links: Sequence[Link], kit: Kit) -> None:
    """Connectors on the west edge, each level with its row unless that would crowd another."""
    stock, launch = kit.stock, kit.edge_launch
    pitch = kit.connector_pitch(launch)
    levels: dict[Link, float] = {}
    for link in sorted(links, key=lambda link: abs(floorplan.port(link.target).y)):
        y = floorplan.port(link.target).y
        least = max(
            (abs(other) + pitch for other in levels.values() if other * y > 0), default=pitch / 2
        )
        levels[link] = y if abs(y) >= least else max(least, abs(y) + stock.lead) * y / abs(y)
    jogged = any(y != floorplan.port(link.target).y for link, y in levels.items())
    jog_x = extent(list(floorplan.nodes.values())).left - stock.pitch
    x = jog_x + stock.width - jogged * (stock.pitch + stock.width)
    x -= launch.bounds.right - launch.ports["line"].x
    for link, y in levels.items():
        end = floorplan.port(link.target)
        floorplan.place(Placed(link.source.node, launch, facing(launch.ports["line"], x, y, EAST)))
        floorplan.routes[link] = Route.through((x, y), (jog_x, y), (jog_x, end.y), end.point)


def _route(floorplan: Floorplan, link: Link, source: Coupler, target: Node, kit: Kit) -> Route:
    start, end, stock = floorplan.port(link.source), floorplan.port(link.target), kit.stock
    if target.site.lane == 0:  # a feed, which folds beneath the coupler that it leaves
        side = WEST if link.source.port == "out_a" else EAST
        return Route.through(start.point, (end.x, start.y), end.point, room="feeds", side=side)
    along_row = target.site.lane == source.site.lane
    x = start.x + stock.lead + stock.pitch if along_row else end.x - stock.lead
    corners = start.point, (x, start.y), (x, end.y), end.point
    return Route.through(*corners, room=None if along_row else "rows")
