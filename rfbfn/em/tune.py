"""Correcting a design's dimensions from full-wave results, by output space mapping.

The solver's difference from the circuit model hardly changes when a length changes a little.
So the model plus that difference stands in for the solver, and θ and the line lengths are tuned
on it as they were on the model alone (Bandler and others, IEEE Trans. MTT, 2004). The difference
stays with the design, as part of its model.
"""

from __future__ import annotations

from typing import NamedTuple

from rfbfn.analysis.verdict import Verdict
from rfbfn.board import Board
from rfbfn.circuit import solve
from rfbfn.circuit.correction import Correction
from rfbfn.circuit.solver import inside
from rfbfn.coupling import solve_coupled
from rfbfn.design import Design
from rfbfn.design.making import retuned_design
from rfbfn.em.process import SolveError
from rfbfn.em.verify import Verification
from rfbfn.errors import InputError


class Tuned(NamedTuple):
    design: Design
    expected: Verdict
    """What the solver should now find. Only solving the new design confirms it."""


def tune_design(verification: Verification) -> Tuned:
    """The design's own copper, trimmed so that in the solver it gives the wanted beams."""
    before = verification.subject.design
    if failed := verification.failures:
        raise SolveError(f"{failed[0].tile.name} has no result, because {failed[0].failure}")
    if verification.whole:
        raise InputError("a whole board's mesh is too coarse to tune from. Solve it by tiles.")
    after = retuned_design(before, {b.name: _correction(verification, b) for b in before.boards})
    return Tuned(after, after.verdict())


def _correction(verification: Verification, board: Board) -> Correction:
    """Full-wave less model, over the sweep."""
    medium, model = verification.medium, solve_coupled(board.layout, verification.medium)
    solved = solve(board.layout, medium, inside(verification.overrides, board.name))
    return Correction.of(solved - model, model, medium.frequencies)
