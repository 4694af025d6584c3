"""The floorplan of the paper's series feed.

Power runs east. Each subnetwork's two rows lie to one side of a strip of output cells, and the
second subnetwork is the first's mirror image. The feeds from row 1 fold in the space between.

    row 2  J--[  ]-z-[  ]-----+
                  |      |    |
    row 1  J------[  ]-z-[  ]-z-[  ]---+
                  ====|    ==|      |  |
    strip          J-W+   J-W+   J-W+  +W-J
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from itertools import accumulate

from rfbfn.board.cells import add_cell, chain, extent, within_cells
from rfbfn.board.echoes import Stage, quietest_stretch
from rfbfn.board.floorplan import Floorplan, Room, Route, facing, footprint
from rfbfn.geometry import EAST, NORTH, SOUTH, WEST, Box, Move
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.parts.kit import Kit
from rfbfn.parts.smallest import smallest_part
from rfbfn.synthesis.plan import Combiner, Coupler, Inlet, Link, Load, Node, Sheet

_Parts = Mapping[Coupler, Part]
_LONG_RUNS_APART = 9
"""In line widths. The last two feeds run side by side, and the strong one couples into the weak."""
_END_ROOM = 15e-3
"""For an edge connector and the border."""


def arrange_rows(sheet: Sheet, kit: Kit, room: Room, flipped: Set[str] = frozenset()) -> Floorplan:
    """A coupler's longer arm points away from the other row, unless it is among `flipped`."""
    floorplan, nodes = Floorplan(), {node.name: node for node in sheet.nodes}
    cells = _cells(sheet.nodes, kit)
    choices = {
        node: smallest_part(
            kit, node, "b" if (abs(node.site.lane) == 1) == (node.name in flipped) else "a"
        )
        for node in sheet.nodes
        if isinstance(node, Coupler)
    }
    parts = {node: choice.part for node, choice in choices.items()}
    span = extent([placed for cell in cells for placed in cell])
    cell_pitch = max(span.width + kit.stock.gap, kit.connector_pitch(cells[0][-1].item))
    feeds = _feed_lines(parts, cell_pitch, kit)
    levels = _row_levels(parts, span, kit, room)
    for node, (part, trim) in choices.items():
        (stage, lane), lead = node.site, kit.stock.lead
        end = feeds[stage] - lead
        if abs(lane) == 2:  # its output drops straight into the coupler of row 1 that it feeds
            end -= _length(parts, stage, 1) + 2 * lead
        y = levels[abs(lane)] * (1 if lane > 0 else -1)
        floorplan.place(Placed(node.name, part, Move(end - part.ports["out_a"].x, y, 0, lane > 0)))
        if trim:
            floorplan.trims[node.name] = trim

    for cell, x in zip(cells, feeds, strict=False):
        add_cell(floorplan, cell, Move(x))
    if any(isinstance(node, Combiner) for node in sheet.nodes):  # back to back with its neighbour
        apart = max(_LONG_RUNS_APART * kit.stock.width, 2 * span.right + kit.stock.gap)
        add_cell(floorplan, cells[-1], Move(feeds[-1] + apart, turns=2, mirror=True))
    else:
        apart = max(_LONG_RUNS_APART * kit.stock.width, cell_pitch)
        add_cell(floorplan, cells[-1], Move(feeds[-1] + apart))

    for link in sheet.links:
        if isinstance(nodes[link.source.node], Load):
            _add_load(floorplan, link, kit)
    _add_inlets(floorplan, [k for k in sheet.links if isinstance(nodes[k.source.node], Inlet)], kit)
    for link in sheet.links:
        if isinstance(source := nodes[link.source.node], Coupler):
            floorplan.routes[link] = _route(floorplan, link, source, nodes[link.target.node], kit)
    floorplan.routes.update(within_cells(sheet, floorplan))
    return floorplan


def _length(parts: _Parts, stage: int, row: int) -> float:
    """Of the longest coupler at this stage of this row, on either side of the strip."""
    here = (part for node, part in parts.items() if node.site in ((stage, row), (stage, -row)))
    return max((part.ports["out_a"].x for part in here), default=0.0)


def _feed_lines(parts: _Parts, cell_pitch: float, kit: Kit) -> list[float]:
    """The x at which each stage of row 1 sends its feed to the strip."""
    stock, stages = kit.stock, 1 + max(node.site.stage for node in parts)
    # Between two couplers of a row run three lines: a feed, the row itself, and row 2's output.
    gap = 2 * stock.lead + 2 * stock.pitch
    columns = []
    for stage in range(1, stages):
        second = max(_length(parts, stage, 2) + gap, kit.load.bounds.height + stock.gap)
        shift = _length(parts, stage, 1) - _length(parts, stage - 1, 1)
        columns.append(max(cell_pitch, _length(parts, stage, 1) + gap, second + shift))
    if columns and kit.spec.tuning.match_delays:
        ends = _length(parts, 0, 1) + _length(parts, 0, 2) + cell_pitch + _END_ROOM + 2 * gap
        spare = (max(kit.spec.fab.panel) - ends - sum(columns)) / len(columns)
        stretch = quietest_stretch(_stages(parts, columns, kit), kit, spare if spare > 0 else 1.0)
        columns = [column + stretch for column in columns]
    return list(accumulate(columns, initial=0.0))


def _stages(parts: _Parts, columns: Sequence[float], kit: Kit) -> list[list[Stage]]:
    rows: dict[int, list[Stage]] = {}
    for node in sorted(parts, key=lambda node: node.site):
        part, column = parts[node], columns[min(node.site.stage, len(columns) - 1)]
        rise = 2 * part.ports["in_a"].y - 2 * kit.stock.bend_shortfall
        stage = Stage(
            part, column - _length(parts, node.site.stage + 1, abs(node.site.lane)) + rise
        )
        rows.setdefault(node.site.lane, []).append(stage)
    return list(rows.values())


def _row_levels(parts: _Parts, cell: Box, kit: Kit, room: Room) -> dict[int, float]:
    """How far each row's axis is from the strip's."""
    stock = kit.stock

    def reach(row: int, inward: bool, stage: int | None = None) -> float:
        here = (n for n in parts if abs(n.site.lane) == row and stage in (None, n.site.stage))
        boxes = (parts[node].bounds for node in here)
        return max((box.top if inward else -box.bottom for box in boxes), default=0.0)

    first = max(cell.top, -cell.bottom) + stock.gap + kit.allowance + reach(1, inward=True)
    first += room.get("feeds", 0) * stock.pitch / 2
    half = max(part.ports["in_a"].y for part in parts.values())
    # Over each coupler of row 1 lies the next stage of row 2, or at least row 2's last output.
    clear = max(
        reach(1, False, stage) + max(reach(2, True, stage + 1), stock.width - half)
        for stage in range(1 + max(node.site.stage for node in parts))
    )
    between = max(clear + 2 * kit.allowance, 2 * half + stock.lead) + stock.gap
    return {1: first, 2: first + between + room.get("rows", 0) * stock.pitch / 2}


def free_to_flip(sheet: Sheet) -> list[Coupler]:
    """The couplers whose longer arm has room on either side, because the rows are staggered."""
    couplers = [node for node in sheet.nodes if isinstance(node, Coupler)]
    last = max(node.site.stage for node in couplers)
    return [
        node
        for node in couplers
        if (node.site.stage >= last - 1 if abs(node.site.lane) == 1 else node.site.stage == 0)
    ]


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
    if not along_row and link.source.port == "out_a":
        x = start.x + stock.lead
    corners = start.point, (x, start.y), (x, end.y), end.point
    return Route.through(*corners, room=None if along_row else "rows")
