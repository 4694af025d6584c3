"""Laying out one sheet: score each floorplan that suits it, and optimise the best."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from rfbfn.analysis.model_error import ModelError
from rfbfn.board.board import Board, link_name
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.delays import BandGoal
from rfbfn.board.floorplans import FLOORPLANS
from rfbfn.board.goals import Goals, default_band
from rfbfn.board.libraries import library_of
from rfbfn.board.optimiser import MET, Optimum, optimised
from rfbfn.board.paths import inlets, through, trace_paths
from rfbfn.board.phasing import loops_of
from rfbfn.board.placement import Placement
from rfbfn.board.requirements import nearest_met, no_such_sides, oriented, unmet
from rfbfn.board.search import Search
from rfbfn.board.spacing import is_crowded
from rfbfn.board.symmetry import symmetries
from rfbfn.circuit import solve
from rfbfn.core.parameters import drawn
from rfbfn.core.tree import Part
from rfbfn.errors import LaminateError
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.branch_lines import BranchCoupler
from rfbfn.parts.interface import BaseLibrary
from rfbfn.spec import Spec
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import NodeId, Plan, Sheet

_DEFAULT_BAND, _TARGET_BAND = 0.8, 8.0
"""The weight of the default bandwidth goal, and of a band that the spec asks for."""
_GAPS = 1.0, 1.7, 2.6, 4.0
"""The candidates' spaces between unrelated copper, in least gaps.

A network with more phase steps than it has free lengths cannot cancel all of its crosstalk. Only
distance lowers the rest.
"""
_BEYOND_GAPS = 3.5
"""A target that is missed by this factor is missed by radiation, which distance hardly lowers."""
_HOPELESS = 30.0
"""A board that misses by this factor, on a laminate too thick for the models, forms no beams."""


def lay_out(
    sheet: Sheet, plan: Plan, library: BaseLibrary, progress: Callable[[str], None]
) -> tuple[Board, Sheet]:
    """The optimised board for a sheet of the plan, and that sheet less the parts it did without."""
    layout = wanted = layout_of(sheet, plan, library.spec)
    board, built = _best(sheet, plan, library, layout, progress)
    while (met := nearest_met(board, built, layout)) != layout:  # to name a size that will do
        layout = met
        board, built = _best(sheet, plan, library, layout, progress)
    if layout != wanted:
        raise unmet(wanted, layout, library.spec)
    upright = board.size[1] > board.size[0] and not (layout.beam_side or layout.antenna_side)
    return board.rotated() if upright else board, built


def layout_of(sheet: Sheet, plan: Plan, spec: Spec) -> Layout:
    """The `[layout]` table, less what is about ports that are on other boards."""
    others: dict[str, object] = {}
    if plan.antennas[0].sheet != sheet.name:
        others |= {"antenna_order": "any", "antenna_pitch": None, "antenna_side": None}
    if _is_cabled(sheet, plan):
        others |= {"beam_side": None}
    return spec.layout.model_copy(update=others)


def shares_phase(sheet: Sheet, plan: Plan) -> bool:
    """Whether other boards carry the same beams to other antennas, as the rows of a stack do."""
    return _is_cabled(sheet, plan) and any(each.sheet != sheet.name for each in plan.antennas)


def retuned(board: Board, sheet: Sheet, plan: Plan, spec: Spec) -> Board:
    """A finished board, optimised again."""
    library = library_of(spec, board.layout)
    return _optimised(board, sheet, plan, library, layout_of(sheet, plan, spec)).board


def _best(
    sheet: Sheet, plan: Plan, library: BaseLibrary, layout: Layout, progress: Callable[[str], None]
) -> tuple[Board, Sheet]:
    """The candidate with the least gaps that meets its targets, or else the one that is nearest.

    Wider gaps cost area and loss, so a candidate that has them could not beat such a one. Nor
    will wider ones still, once they have stopped helping. They are not kept for less crosstalk
    alone, unless it is then little enough to pass.
    """
    placements, found, to_beat = _placements(sheet, plan, library, layout), [], _BEYOND_GAPS
    for gaps in _GAPS:
        progress(f"Placing {sheet.name}")
        candidates = [replace(placement, gaps=gaps) for placement in placements]
        search = _least(_searches(candidates, sheet, plan, library, layout))
        if search.is_too_large and len(set(layout.max_size or ())) > 1:
            crosswise = (replace(each, crosswise=True) for each in candidates)
            search = min(
                search, _least(_searches(crosswise, sheet, plan, library, layout)), key=_rank
            )
        built = search.coordinates.placement.sheet
        progress(f"Optimising {sheet.name}")
        board, missed = _optimised(_drawn(search), built, plan, library, layout)
        worst = max(missed, _doubt(board, built, plan, library.spec))
        crowded = search.is_crowded and is_crowded(board)
        too_large = nearest_met(board, built, layout) != layout
        found.append(((crowded, too_large, max(missed, MET), worst > MET), board, built))
        if crowded or too_large or not MET < worst < to_beat:
            break
        to_beat = worst
    (crowded, _, missed, _), board, built = min(found, key=lambda each: each[0])
    if missed > _HOPELESS:
        library.explain_hopeless()
    if crowded:
        raise LaminateError(
            f"substrate.thickness: the lines of {sheet.name} are too wide to keep three widths "
            "apart between its parts' ports.",
            "Use a thinner laminate, or a lower frequency.",
        )
    return board, built


def _least(searches: Iterable[Search]) -> Search:
    """The one with the least score, of any that fit.

    Those whose delays alone score worse than one that fits are not finished.
    """
    best, *others = sorted(searches, key=lambda search: search.score)
    best.choose_meanders()
    for search in others:
        if search.score < best.score or best.is_too_large:
            search.choose_meanders()
            best = min(best, search, key=_rank)
    return best


def _rank(search: Search) -> tuple[bool, float]:
    return search.is_too_large, search.score


def _searches(
    placements: Iterable[Placement], sheet: Sheet, plan: Plan, library: BaseLibrary, layout: Layout
) -> Iterator[Search]:
    """One for each candidate, with its delays chosen. It is symmetric if its phases allow."""
    band = _band_goal(library.spec, sheet)
    for placement in placements:
        parts = {name: block.item for name, block in placement.blocks.items()}
        paths = trace_paths(placement.sheet, parts, library.technology)
        for twins in (*symmetries(placement), {}):
            if loops := loops_of(placement, paths, twins, _is_cabled(placement.sheet, plan)):
                search = Search(Coordinates(placement, library, twins), paths, loops, layout, band)
                if search.choose_delays() and (search.in_phase or not twins):
                    yield search
                    break


def _placements(sheet: Sheet, plan: Plan, library: BaseLibrary, layout: Layout) -> list[Placement]:
    """Each floorplan's first drawing that can have its connectors on the sides asked for."""
    asked = sheet, library, layout.antenna_order == "in-order", _is_cabled(sheet, plan)
    floorplans = [each for kind in FLOORPLANS for each in kind.candidates(*asked)]
    firsts = (
        next(filter(None, (oriented(each, layout) for each in floorplan.placements())), None)
        for floorplan in floorplans
    )
    if placements := [*filter(None, firsts)]:
        return placements
    raise no_such_sides((each for plan in floorplans for each in plan.placements()), layout)


def _band_goal(spec: Spec, sheet: Sheet) -> BandGoal:
    if spec.band and spec.tuning.match_delays:
        return BandGoal(max(abs(edge / spec.frequency - 1) for edge in spec.band), _TARGET_BAND)
    weight = _TARGET_BAND if spec.tuning.for_yield else _DEFAULT_BAND
    return BandGoal(default_band(spec, sheet) / 2, weight)


def _drawn(search: Search) -> Board:
    """The search's board, with its couplers flipped and its inlets exchanged as it chose."""
    coordinates = search.coordinates
    program, placement = coordinates.program, coordinates.placement
    flipped = [name for name, flip in search.phasing.flips.items() if program[flip] > 0.5]
    parts = {name: part for name in flipped for part in placement.blocks[name].variants}
    board = coordinates.board(parts)
    names: dict[str, str] = {}
    for name in [name for name in flipped if name not in parts]:
        one, other = (link for link in placement.sheet.links if link.target.node == name)
        for a, b in ((one, other), (other, one)):
            names |= {a.source.node: b.source.node, link_name(a): link_name(b)}
        hybrid = placement.blocks[name].item
        assert isinstance(hybrid, Part) and isinstance(hybrid.parameters, BranchCoupler)
        parts[name] = drawn(hybrid.parameters.with_exchanged("in"))
    children = tuple(
        child._replace(
            name=names.get(child.name, child.name), item=parts.get(child.name, child.item)
        )
        for child in board.layout.children
    )
    return replace(board, layout=replace(board.layout, children=children))


def _optimised(
    board: Board, sheet: Sheet, plan: Plan, library: BaseLibrary, layout: Layout
) -> Optimum:
    if _is_cabled(sheet, plan):  # no beam starts here, so its equal cells stay equal
        return Optimum(board, 0.0)
    asked = {beam.jack: beam.wanted for beam in plan.beams}
    weights = np.transpose([asked[NodeId(sheet.name, name)] for name in inlets(sheet)])
    tuned = [node.name for node in sheet.nodes]
    return optimised(board, sheet, library, layout, Goals(library.spec, sheet, weights), tuned)


def _doubt(board: Board, sheet: Sheet, plan: Plan, spec: Spec) -> float:
    """Above one, the board has more crosstalk than the model can be trusted to cancel."""
    if _is_cabled(sheet, plan):
        return 0.0
    medium, paths = Medium(Substrate.from_spec(spec), spec.frequency), through(sheet, board.layout)
    both = board.s(medium, {}, medium.substrate), solve(board.layout, medium)
    coupled, cascade = (s[..., 0][paths] for s in both)
    error = ModelError.of(coupled, cascade, spec.array.rows)
    return error.over(spec.targets.phase_step_error)


def _is_cabled(sheet: Sheet, plan: Plan) -> bool:
    return any(cable.target.sheet == sheet.name for cable in plan.cables)
