"""Tuning a board that carries its patches for the beams that it radiates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rfbfn.analysis.findings import Target
from rfbfn.analysis.lobes import sidelobe_level, wave_db
from rfbfn.analysis.targets import model_targets
from rfbfn.antenna.goals import RadiatedGoals
from rfbfn.board.libraries import library_of
from rfbfn.board.objective import Terms
from rfbfn.board.optimiser import MET, optimised
from rfbfn.board.paths import inlets, outlets
from rfbfn.design.model import Design
from rfbfn.spec.default_targets import SWITCH_LEADS

_MOST_ROUNDS = 3
"""The optimiser's slopes leave out how the feed's radiation moves with its lines. So it may stop
short of a target, or even end worse than it began."""
_LOWEST_WAVE = 0.01
"""No limit is lowered past this, to make room for a beam switch."""


def tuned_for_its_beams(design: Design) -> Design:
    """From a design whose network gives the wanted weights. Its patches and outline stay put.

    A design with no patches on its network's board, or with switched lines, is left as it is.
    """
    spec, plan, array = design.spec, design.plan, design.array
    if not (array and design.carries_patches) or plan.switched:
        return design
    (board,), (sheet,) = design.boards, plan.sheets
    pinned = outlets(sheet)
    if array.patches.behind:  # so that no hole moves into a patch
        pinned += [child.name for child in board.layout.children if child.item.shape.holes]
        pinned += inlets(sheet) * plan.beam_switch
    aims = sidelobe_level(np.transpose([beam.wanted for beam in plan.beams]))
    goals = RadiatedGoals(spec, design.without_switch.plan, [*_targets(design)], aims, array)
    library, tuned = library_of(spec, board.layout), [node.name for node in sheet.nodes]
    tried = [(goals.assessed(board), board)]
    for _ in range(_MOST_ROUNDS):
        board, _ = optimised(board, sheet, library, spec.layout, goals, tuned, pinned=pinned)
        tried.append((terms := goals.assessed(board), board))
        if _meets_targets(terms):
            break
    _, best = min(tried, key=lambda each: (not _meets_targets(each[0]), each[0].cost()))
    return replace(design, boards=(best,))


def _meets_targets(terms: Terms) -> bool:
    return max(terms.worst("centre"), terms.worst("band")) < MET


def _targets(design: Design) -> Iterator[Target]:
    """The verdict's, as they must be met at the outputs of any beam switch.

    The phases of a switch's reflection and leakage are not known, so nothing is tuned against them.
    """
    spec, names = design.spec, [beam.name for beam in design.plan.beams]
    feed = design.feed.network(spec.frequency)
    centre = design.figures(feed).at(spec.frequency)
    passed = centre.efficiency / design.feed.figures(feed).at(spec.frequency).efficiency
    for target in model_targets(spec, centre):
        name, limits = target.merit.name, target.limits(names)
        if design.beam_switch and name == "realised_gain":
            limits = limits - 10 * np.log10(passed)
        elif design.beam_switch and name in ("sidelobe_level", "grating_lobe_level"):
            limits = wave_db(np.maximum(10 ** (limits / 20) - spec.switch.leakage, _LOWEST_WAVE))
        elif design.beam_switch and name == "return_loss":
            spare = 10 ** (-limits / 20) - spec.switch.reflection - SWITCH_LEADS
            limits = -wave_db(np.maximum(spare / passed, _LOWEST_WAVE))
        else:
            yield target
            continue
        yield replace(target, limit=dict(zip(names, limits.tolist(), strict=True)))
