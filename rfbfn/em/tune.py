"""Correcting a design's dimensions from full-wave results, by output space mapping.

The solver's difference from the circuit model hardly changes when a length changes a little.
So the model plus that difference stands in for the solver, and θ and the line lengths are tuned
on it as they were on the model alone (Bandler and others, IEEE Trans. MTT, 2004).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rfbfn.analysis.verdict import Verdict
from rfbfn.arrays import Complexes
from rfbfn.board import Board
from rfbfn.board.paths import inlets, outlets
from rfbfn.circuit import solve
from rfbfn.circuit.solver import inside
from rfbfn.design.model import Design, retuned_design
from rfbfn.em.process import SolveError
from rfbfn.em.verify import Verification
from rfbfn.errors import InputError
from rfbfn.synthesis.plan import Sheet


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
    offsets = {
        board.name: _offset(verification, board, sheet)
        for board, sheet in zip(before.boards, before.plan.sheets, strict=True)
    }
    after = retuned_design(before, offsets)
    networks = []
    for shifted in (False, True)[: 1 + before.plan.switched]:
        network = verification.network(shifted=shifted)
        network.s = network.s + after.feed.network(shifted=shifted).s
        network.s -= before.feed.network(shifted=shifted).s
        networks.append(network)
    return Tuned(after, after.verdict(*networks))


def _offset(verification: Verification, board: Board, sheet: Sheet) -> Complexes:
    """Full-wave less model, [outlet, inlet], at the design frequency."""
    medium, ports = verification.medium, list(board.layout.ports)
    solved = solve(board.layout, medium, inside(verification.overrides, board.name))
    rows, columns = ([ports.index(name) for name in side(sheet)] for side in (outlets, inlets))
    return np.asarray(
        (solved - solve(board.layout, medium))[..., verification.centre][np.ix_(rows, columns)]
    )
