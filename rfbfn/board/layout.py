"""Laying out one sheet: arrange, choose lengths, fold them in, and tune."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.board.board import Board
from rfbfn.board.cells import arrange_combiners
from rfbfn.board.floorplan import Floorplan, Room
from rfbfn.board.flow import Flow, analyse_flow, inlets, outlets
from rfbfn.board.folding import fold_links
from rfbfn.board.lengths import TUNING_RANGE, plan_lengths
from rfbfn.board.rails import arrange_rails
from rfbfn.board.rows import arrange_rows
from rfbfn.board.tuning import Aim, Knob, tune
from rfbfn.errors import InputError
from rfbfn.geometry import Box, Move
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import trace
from rfbfn.microstrip.tree import Part, Pin, Placed
from rfbfn.parts.kit import THETA_RANGE, Kit
from rfbfn.parts.meander import Meander
from rfbfn.parts.stock import Stock
from rfbfn.synthesis.plan import Link, Sheet

_ARRANGEMENTS: Mapping[str, Callable[[Sheet, Kit, Room], Floorplan]] = {
    "rows": arrange_rows,
    "rails": arrange_rails,
    "combiners": arrange_combiners,
}
_BORDER = 3e-3
"""Bare laminate round the copper, unless three line widths are more."""
_MOST_ROOM = 2000


def lay_out(sheet: Sheet, kit: Kit, offset: Complexes | None = None) -> Board:
    """The tuned board for a sheet.

    `offset` is what a field solver adds to the model's transmission at the design frequency,
    indexed [outlet, inlet] in the order of `flow.outlets` and `flow.inlets`.
    """
    stock = kit.stock
    floorplan, flow, meanders, outline = _make_room(sheet, kit)
    lines = [
        Placed(
            link_name(link),
            trace(meanders[link].points if link in meanders else route.points, stock.width),
        )
        for link, route in floorplan.routes.items()
    ]
    pins = {name: Pin(name, "coax") for name in (*inlets(sheet), *outlets(sheet))}
    layout = Part("board", (*floorplan.nodes.values(), *lines), pins)

    knobs = {name: Knob(draw, THETA_RANGE) for name, draw in floorplan.trims.items()}
    for link, meander in meanders.items():
        knobs[link_name(link)] = Knob(partial(_lengthened, meander, stock), TUNING_RANGE)
    substrate = stock.substrate
    if not kit.spec.tuning.compensate_loss:
        substrate = replace(substrate, loss_tangent=0.0, resistivity=1e-20, nickel=0.0)
    medium = Medium(substrate, stock.frequency)
    aim = Aim(flow.transmission, outlets(sheet), inlets(sheet), medium, np.ones(1), offset)
    return _framed(sheet.name, tune(layout, knobs, aim), outline)


def link_name(link: Link) -> str:
    return f"{link.source.node}.{link.source.port}"


def _make_room(sheet: Sheet, kit: Kit) -> tuple[Floorplan, Flow, dict[Link, Meander], Box]:
    """Start from the tightest floorplan, and open up each space until its meanders fit."""
    arrange, stock = _ARRANGEMENTS[sheet.arrangement], kit.stock
    room: Counter[str] = Counter()
    floorplan = arrange(sheet, kit, room)
    flow = analyse_flow(sheet, floorplan.nodes, stock)
    border, delay_weight = max(_BORDER, stock.gap), float(kit.spec.tuning.match_delays)
    while max(room.values(), default=0) < _MOST_ROOM:
        extra = plan_lengths(sheet, floorplan, flow, stock, delay_weight)
        outline = floorplan.outline(border)
        meanders, cramped = fold_links(floorplan, extra, outline.grown(-border), kit)
        if not cramped:
            return floorplan, flow, meanders, outline
        room.update({name: max(1, room[name] // 5) for name in cramped})
        floorplan = arrange(sheet, kit, room)
    raise InputError(
        f"the delay lines of {sheet.name} do not fit on one board. Use fewer elements, a thinner "
        "laminate, or set tuning.match_delays = false."
    )


def _lengthened(meander: Meander, stock: Stock, lag: float) -> Part:
    return trace(meander.longer(lag / stock.beta).points, stock.width)


def _framed(name: str, layout: Part, outline: Box) -> Board:
    """The layout moved into an outline that starts at the origin, and is wider than it is tall."""
    turn = Move(turns=1 if outline.height > outline.width else 0)
    box = turn.box(outline)
    move = turn.then(Move(-box.left, -box.bottom))
    children = tuple(child._replace(move=child.move.then(move)) for child in layout.children)
    size = round(box.width * 1e3, 6) / 1e3, round(box.height * 1e3, 6) / 1e3
    return Board(name, replace(layout, children=children), size)
