"""The one optimiser. It moves a finished board's parts and lines, and varies its parts' parameters.

The method is sequential quadratic programming with Gauss-Newton steps. Each step takes the whole
model's figures as linear in the variables, with slopes from the adjoint method, and minimises the
objective plus the squared distance from the starting board, under the spacing constraints. That
problem is strictly convex, so it has one solution, which moves smoothly with the spec.

The slopes leave out how radiation and crosstalk change as copper moves. Those are found anew after
each step. What a step got wrong corrects the slopes along it (Broyden's method). A damping
(Levenberg and Marquardt's) grows from step to step, unless they are gaining on a missed target.
Once the steps are small, the outline is rounded up to whole millimetres, and components to values
that can be bought. The steps then go on until they vanish.
"""

from __future__ import annotations

from collections.abc import Collection
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rfbfn.analysis.findings import Scope
from rfbfn.arrays import Complexes, Floats
from rfbfn.board.board import Board
from rfbfn.board.clearance import MM
from rfbfn.board.objective import Objective, Terms
from rfbfn.board.program import Rows
from rfbfn.board.quadratic import QuadraticProgram
from rfbfn.board.spacing import Spacing
from rfbfn.board.variables import NUDGE, Variables
from rfbfn.circuit import solve
from rfbfn.parts.interface import BaseLibrary
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Sheet

MET = 0.995
"""The ratio of a figure to its target below which rounding cannot make it a miss."""
_LONGEST_STEP, _ROUGH, _CONVERGED = np.radians([25, 4, 0.3])
"""The most that a step may change any dimension, and the steps at which each stage ends."""
_SCOPES: tuple[Scope, ...] = "centre", "band"
_MOST_STEPS = 12
"""In each stage. The damping ends one far sooner."""
_SEGMENT_RESTRAINT, _PART_RESTRAINT, _PLACE_RESTRAINT = 1.0, 4.0, 0.01
"""The cost of changing one such variable for every link, each by a radian."""
_DAMPING_GROWTH = 2.5
_NEARLY_MET, _EASING = 0.94, 1.5
"""Above this ratio to a target, a step that gains all that it should lowers the damping."""
_PROGRESS = 0.9
"""A step that would lower a missed target's ratio by this factor is taken, however short."""
_DISTRUST = 0.1
"""The share of what a step's cost exceeded its estimate by that the damping then makes up."""
_CROWDED = 100.0
"""The cost of each millimetre by which a space is too small."""


class Optimum(NamedTuple):
    board: Board
    worst: float
    """The largest ratio of a figure to its target at the design frequency."""


def optimised(
    board: Board,
    sheet: Sheet,
    library: BaseLibrary,
    layout: Layout,
    objective: Objective,
    tuned: Collection[str],
    *,
    whole_millimetres: bool = True,
    pinned: Collection[str] = (),
) -> Optimum:
    """The board that best meets `objective`. Of the parts, only those of `tuned` nodes change.

    The `pinned` nodes stay where they are. If there are any, the outline stays as it is too.
    """
    variables = Variables(board, sheet, library, layout, tuned, objective.medium)
    if pinned:
        variables.pin(pinned)
    optimiser = _Optimiser(variables, objective)
    optimiser.converge(_ROUGH, exact=False)
    variables.stock_components()
    if whole_millimetres:
        variables.round_outline()
    optimiser.converge(_CONVERGED, exact=True)
    return Optimum(variables.board, optimiser.worst)


class _Optimiser:
    """Steps are in radians."""

    def __init__(self, variables: Variables, objective: Objective) -> None:
        self._variables, self._objective = variables, objective
        self._spacing = Spacing(variables.coordinates)
        self._dimensions = variables.segments + variables.parameters
        self._restraints = np.zeros(len(variables.values))
        self._restraints[variables.segments] = _SEGMENT_RESTRAINT
        self._restraints[variables.parameters] = _PART_RESTRAINT
        self._restraints[variables.places] = _PLACE_RESTRAINT
        self._restraints /= len(variables.coordinates.lines)
        self.worst, self._crowded = inf, False
        self._damping, self._trust_radius = 1.0, _LONGEST_STEP
        self._cost, self._estimate, self._restraint = 0.0, inf, 1.0
        """The cost before the latest step, that expected after it, and that of its own length."""
        self._nudges, self._half_way = np.zeros(0), np.zeros(0, complex)
        """That step in the electrical variables, and the S-matrix expected half way along it."""
        self._learnt: Complexes = np.zeros(1, complex)
        """What the steps so far have shown each nudge to add, beyond its slope."""

    def converge(self, tolerance: float, *, exact: bool) -> None:
        """Take steps until one is shorter than `tolerance`.

        For an `exact` ending, that last step is not taken, so that `worst` is the board's own.
        Nor does it count while it would still mend a space, or bring a missed target much nearer.
        """
        for _ in range(_MOST_STEPS):
            self._trust_radius += self._must_grow
            terms, change = self._next_step()
            length = float(abs(change[self._dimensions]).max())
            self.worst = terms.worst("centre")
            changes = ((terms.worst(scope), terms.worst(scope, self._nudges)) for scope in _SCOPES)
            mends = any(now > MET and then < max(MET, _PROGRESS * now) for now, then in changes)
            if exact and length < tolerance and not (mends or self._must_grow or self._crowded):
                return
            self._variables.move(change)
            self._trust_radius = min(self._trust_radius, 2 * max(length, _CONVERGED))
            if not exact and length < tolerance:
                return

    @property
    def _must_grow(self) -> float:
        """How far the outline still is from its rounded size."""
        variables = self._variables
        shortfall = float(((variables.low - variables.values) * variables.radians).max())
        return shortfall if shortfall > 1e-7 else 0.0

    def _next_step(self) -> tuple[Terms, Floats]:
        cases = self._cases()
        terms = self._objective.terms(self._variables.board, cases)
        cost = terms.cost()
        surprise = _DISTRUST * (cost - self._estimate) / self._restraint
        self._damping = max(self._damping * self._growth(terms, cost), surprise)
        self._cost = cost
        change = self._program(terms).solution()

        self._nudges = change[self._variables.electrical] / NUDGE
        self._half_way = cases[:, :, 0] + self._nudges @ (cases[:, :, 1:] - cases[:, :, :1]) / 2
        self._estimate = terms.cost(self._nudges)
        self._restraint = float(self._restraints @ change**2) + 1e-9
        return terms, change

    def _growth(self, terms: Terms, cost: float) -> float:
        """The factor by which the damping changes, which is continuous in the spec."""
        hoped = self._cost - self._estimate
        gained = np.clip((self._cost - cost) / hoped, 0, 1) if hoped > 0 else 0.0
        missed = np.interp(max(map(terms.worst, _SCOPES)), (_NEARLY_MET, MET), (0, 1))
        return float(_DAMPING_GROWTH ** (1 - _EASING * gained * missed))

    def _cases(self) -> Complexes:
        """The board's S[out, in, case, condition]: as it is, and with each variable nudged."""
        variables = self._variables
        cascade = solve(variables.board.layout, self._objective.medium)[:, :, None]
        cases = np.concatenate([cascade, cascade + NUDGE * variables.slopes()], axis=2)
        cases = self._objective.whole(variables.board, cases)
        if self._nudges.any():
            shares = self._nudges / (self._nudges @ self._nudges + (_CONVERGED / NUDGE) ** 2)
            # With the mean of the slopes at the step's two ends, curvature is not taken for a miss.
            slopes = cases[:, :, 1:] + self._learnt - cases[:, :, :1]
            missed = cases[:, :, :1] - (self._half_way + self._nudges @ slopes / 2)[:, :, None]
            self._learnt = self._learnt + missed * shares[:, None]
        cases[:, :, 1:] += self._learnt
        return cases

    def _program(self, terms: Terms) -> QuadraticProgram:
        variables, restraints = self._variables, self._restraints
        values, radians = variables.values, variables.radians
        electrical = sparse.eye_array(len(values), format="csr")[variables.electrical]

        errors, slopes = terms.errors[:, 0], (terms.errors[:, 1:] - terms.errors[:, :1]) / NUDGE
        hessian = electrical.T @ sparse.csr_array(2 * slopes.T @ slopes) @ electrical
        hessian = hessian + sparse.diags_array(2 * (1 + self._damping) * restraints, format="csr")
        gradient = electrical.T @ (2 * slopes.T @ errors) + variables.costs / radians
        gradient += 2 * restraints * (values - variables.first) * radians

        low, high = (variables.low - values) * radians, (variables.high - values) * radians
        within = np.where(restraints > 0, self._trust_radius, inf)
        program = QuadraticProgram(
            hessian.tocsr(), gradient, low.clip(-within), high.clip(None, within)
        )
        matrix, least, most = variables.rows
        now, per_radian = matrix @ values, sparse.diags_array(1 / radians, format="csr")
        program.require(Rows(matrix @ per_radian, least - now, most - now))

        beta = variables.coordinates.library.technology.beta / MM
        matrix, spare = self._spacing.linearised(
            variables.board, values, 3 * self._trust_radius / beta
        )
        self._crowded = bool((spare < -self._spacing.slack).any())
        crowded = sparse.eye_array(len(spare), format="csr")[:, np.flatnonzero(spare < 0)]
        program.prefer(matrix @ per_radian[: matrix.shape[1]], -spare, crowded, _CROWDED)

        for limit in terms.limits:
            ratios, slopes = limit.linearised(NUDGE, self._trust_radius / 2)
            bounds, weights = np.transpose(limit.weights)
            tops = np.append(bounds[1:], inf)
            tangents: Floats = np.cumsum(weights) / np.clip(limit.worst, bounds, tops)
            every_row = sparse.csr_array(np.ones((len(ratios), len(bounds))))
            matrix = sparse.csr_array(-slopes) @ electrical
            program.prefer(matrix, ratios - bounds[0], every_row, tangents, tops - bounds)
        return program
