"""A convex quadratic program, which is one step of the optimiser."""

from __future__ import annotations

import numpy as np
import piqp
from numpy.typing import ArrayLike
from scipy import sparse

from rfbfn.arrays import Floats
from rfbfn.board.program import Rows

_TOLERANCE, _MOST_ITERATIONS = 1e-8, 60
_NEAR_ENOUGH = 1e-5
"""How far a step may break an inequality, if the solver stops short of its tolerance."""
_ENTRIES_A_ROUND = 12_000
"""How much of each set of soft constraints is added at a time, in entries of its matrix."""


class QuadraticProgram:
    """The x from `low` to `high`, and within some rows, for which ½ xᵀ·H·x + gᵀ·x is least."""

    def __init__(
        self, hessian: sparse.csr_array, gradient: Floats, low: Floats, high: Floats
    ) -> None:
        self._hessian, self._count = hessian, len(gradient)
        self._columns = [np.array([gradient, low, high])]
        """The cost and the bounds of x, and then of each shortfall."""
        self._rows: list[Rows] = []
        self._soft: list[tuple[sparse.csr_array, Floats]] = []

    def require(self, rows: Rows) -> None:
        self._rows.append(rows)

    def prefer(
        self,
        matrix: sparse.csr_array,
        low: Floats,
        shortfalls: sparse.csr_array,
        costs: ArrayLike,
        most: ArrayLike = np.inf,
    ) -> None:
        """Hold `matrix` · x above `low`, but for shortfalls, which each have a cost and a limit.

        `shortfalls` is indexed [row, shortfall], and is 1 where one relieves a row.
        """
        wide = sparse.hstack([_widened(matrix, self._size), shortfalls], "csr")
        self._soft.append((wide, low))
        zeros = np.zeros(shortfalls.shape[1])
        self._columns.append(np.array(np.broadcast_arrays(costs, zeros, most), float))

    def solution(self) -> Floats:
        """Zero, if the solver cannot meet the rows.

        Of thousands of soft constraints, only dozens bind. So it is solved with those that are
        nearest to being violated, and again with more until none is (constraint generation).
        """
        rows, left = list(self._rows), [(_widened(m, self._size), low) for m, low in self._soft]
        x: Floats | None = np.zeros(self._size)
        while x is not None:
            for number, (matrix, low) in enumerate(left):
                order = (matrix @ x - low).argsort(kind="stable")
                count = np.searchsorted(np.diff(matrix.indptr)[order].cumsum(), _ENTRIES_A_ROUND)
                taken, rest = np.split(order, [count + 1])
                rows.append(Rows(matrix[taken], low[taken], low[taken] + np.inf))
                left[number] = matrix[rest], low[rest]
            x = self._solved(rows)
            if x is not None and all((m @ x > low - _TOLERANCE).all() for m, low in left):
                return x[: self._count]
        return np.zeros(self._count)

    def _solved(self, rows: list[Rows]) -> Floats | None:
        """x and the shortfalls, within these rows alone."""
        size, (costs, low, high) = self._size, np.hstack(self._columns)
        matrices, lows, highs = zip(*rows, strict=True)
        fixed = low == high
        matrices += (sparse.eye_array(size, format="csr")[fixed],)
        matrix = sparse.vstack([_widened(each, size) for each in matrices], "csr")
        least, most = (np.concatenate([*bounds, low[fixed]]) for bounds in (lows, highs))
        equal = least == most
        hessian = _widened(_widened(self._hessian, size).T.tocsr(), size)

        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = _TOLERANCE
        settings.eps_rel, settings.max_iter = 0, _MOST_ITERATIONS
        # Its tests for a problem with no solution misfire on equations that repeat one another.
        settings.infeasibility_threshold = 1e9
        settings.eps_primal_inf = settings.eps_dual_inf = 1e-15
        # With less regularisation than this, rounding can drive it away from a solution it reached.
        settings.reg_lower_limit, settings.reg_finetune_lower_limit = 1e-8, 1e-9
        solver.setup(
            sparse.csc_matrix(hessian),
            costs,
            sparse.csc_matrix(matrix[equal]),
            least[equal],
            sparse.csc_matrix(matrix[~equal]),
            least[~equal],
            most[~equal],
            np.where(fixed, -np.inf, low),
            np.where(fixed, np.inf, high),
        )
        solver.solve()
        x = np.array(solver.result.x)
        ports_meet = abs(matrix[equal] @ x - least[equal]).max(initial=0) < 10 * _TOLERANCE
        return x if ports_meet and solver.result.info.primal_res < _NEAR_ENOUGH else None

    @property
    def _size(self) -> int:
        return sum(columns.shape[1] for columns in self._columns)


def _widened(matrix: sparse.csr_array, columns: int) -> sparse.csr_array:
    entries = matrix.data, matrix.indices, matrix.indptr
    return sparse.csr_array(entries, shape=(matrix.shape[0], columns))
