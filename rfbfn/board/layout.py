"""Laying out one sheet: arrange, choose lengths, fold them in, and tune."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import radians

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.board.aim import Aim, conditions
from rfbfn.board.board import Board
from rfbfn.board.cells import arrange_combiners
from rfbfn.board.flips import choose_flips, search_flips
from rfbfn.board.floorplan import Floorplan, Room
from rfbfn.board.flow import Flow, analyse_flow, inlets, outlets
from rfbfn.board.folding import fold_links
from rfbfn.board.lengths import TUNING_RANGE, plan_lengths
from rfbfn.board.rail_cells import possible_flips
from rfbfn.board.rails import arrange_rails
from rfbfn.board.rows import arrange_rows, free_to_flip
from rfbfn.board.tuning import Knob, tune
from rfbfn.errors import InputError
from rfbfn.geometry import Box, Move
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import trace
from rfbfn.microstrip.tree import Part, Pin, Placed
from rfbfn.parts.kit import THETA_RANGE, Kit
from rfbfn.parts.meander import Meander
from rfbfn.parts.stock import Stock
from rfbfn.synthesis.plan import Beam, Jack, Link, Sheet

_ARRANGEMENTS: Mapping[str, Callable[[Sheet, Kit, Room], Floorplan]] = {
    "rows": arrange_rows,
    "rails": arrange_rails,
    "combiners": arrange_combiners,
}
_BORDER = 3e-3
"""Bare laminate round the copper, unless three line widths are more."""
_MOST_ROOM = 20_000
_NODES_A_STEP = 28
"""Larger boards open up their spaces in larger steps."""
_NEAR_MISS = 0.1
"""A band that is missed by less than this share of a limit is worth bending the taper further."""
_MOST_TO_RETRY = 30
"""Boards of more couplers than this are laid out only once."""
_SLACKS = (0, 30, 60, 90)
"""Degrees added to both arms of every coupler, tried in turn until the band or the yield is met.
They change how the reflections of its two hybrids add."""
_THOROUGH_DELAY_WEIGHT = 2.5
"""With a band or a yield to meet, matched delays are worth more line."""


def lay_out(
    sheet: Sheet, beams: Sequence[Beam], kit: Kit, offset: Complexes | None = None
) -> Board:
    """The tuned board for a sheet of the plan whose beams these are.

    `offset` is what a field solver adds to the model's transmission at the design frequency,
    indexed [outlet, inlet] in the order of `flow.outlets` and `flow.inlets`.
    """
    medium, tried = conditions(kit.spec), []
    for slack in _SLACKS:
        tried.append(_attempt(sheet, beams, kit.with_slack(radians(slack)), medium, offset))
        excess, board = tried[-1]
        couplers = sum(child.item.kind == "coupler" for child in board.layout.children)
        if not excess or not 0 < couplers <= _MOST_TO_RETRY:
            break
    return min(tried, key=lambda attempt: attempt[0])[1]


def _attempt(
    sheet: Sheet, beams: Sequence[Beam], kit: Kit, medium: Medium, offset: Complexes | None
) -> tuple[float, Board]:
    """A tuned board, after the share by which it still breaks its worst limit."""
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
    if not knobs:
        return 0.0, _framed(sheet.name, layout, outline)
    asked = {beam.jack: beam.wanted for beam in beams}
    weights = np.transpose([asked[Jack(sheet.name, name)] for name in inlets(sheet)])
    aim = Aim(kit.spec, medium, flow.transmission, weights, offset)
    tuned = tune(layout, knobs, aim, outlets(sheet))
    if kit.spec.band and 0 < tuned.excess < _NEAR_MISS:
        looser = tune(layout, knobs, replace(aim, leeway=2 * aim.leeway), outlets(sheet))
        tuned = tuned if looser.excess else looser
    return tuned.excess, _framed(sheet.name, tuned.layout, outline)


def link_name(link: Link) -> str:
    return f"{link.source.node}.{link.source.port}"


def _make_room(sheet: Sheet, kit: Kit) -> tuple[Floorplan, Flow, dict[Link, Meander], Box]:
    """Start from the tightest floorplan, and open up each space until its meanders fit."""
    arrange, stock = _ARRANGEMENTS[sheet.arrangement], kit.stock
    room: Counter[str] = Counter()
    floorplan = arrange(sheet, kit, room)
    flow = analyse_flow(sheet, floorplan.nodes, stock)
    tuning, border = kit.spec.tuning, max(_BORDER, stock.gap)
    thorough = tuning.match_delays and (tuning.for_yield or kit.spec.band is not None)
    delay_weight = _THOROUGH_DELAY_WEIGHT if thorough else float(tuning.match_delays)
    if tuning.match_delays and sheet.arrangement == "rows":
        allowed = sheet.nodes if thorough else free_to_flip(sheet)
        couplers = [node for node in allowed if floorplan.nodes[node.name].item.kind == "coupler"]

        def cost(trial: Flow) -> float:
            return plan_lengths(sheet, floorplan, trial, stock, delay_weight).cost

        arrange = partial(arrange_rows, flipped=choose_flips(sheet, couplers, flow, cost))
    elif tuning.match_delays and sheet.arrangement == "rails":
        flips = [*possible_flips(sheet, kit, arms=thorough)]
        flipped = search_flips(flips, partial(_rails_cost, sheet, kit, delay_weight))
        arrange = partial(arrange_rails, flipped=flipped)
    if arrange is not _ARRANGEMENTS[sheet.arrangement]:
        floorplan = arrange(sheet, kit, room)
        flow = analyse_flow(sheet, floorplan.nodes, stock)
    least_step = max(1, len(sheet.nodes) // _NODES_A_STEP)
    while max(room.values(), default=0) < _MOST_ROOM:
        extra = plan_lengths(sheet, floorplan, flow, stock, delay_weight).extra
        outline = floorplan.outline(border)
        meanders, cramped = fold_links(floorplan, extra, outline.grown(-border), kit)
        if not cramped:
            return floorplan, flow, meanders, outline
        room.update({name: max(least_step, room[name] // 5) for name in cramped})
        floorplan = arrange(sheet, kit, room)
    raise InputError(
        f"the delay lines of {sheet.name} do not fit on one board. Use fewer elements, a thinner "
        "laminate, or set tuning.match_delays = false."
    )


def _rails_cost(sheet: Sheet, kit: Kit, delay_weight: float, flipped: frozenset[str]) -> float:
    floorplan = arrange_rails(sheet, kit, {}, flipped)
    flow = analyse_flow(sheet, floorplan.nodes, kit.stock)
    return plan_lengths(sheet, floorplan, flow, kit.stock, delay_weight).cost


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
