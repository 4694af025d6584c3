"""A linear program that is solved again and again as its bounds change, each time from the last."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from rfbfn.arrays import Floats

_DIGITS = 9
"""Numbers are rounded on the way in, so that artwork does not hang on a model's last digits."""
_OPTIONS: Mapping[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-8,
}


class Linear:
    """A constant and a weighted sum of a program's variables, which are known by their columns."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: Mapping[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms, self.constant = terms or {}, constant

    def __add__(self, other: Linear | float) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + other)
        return total((self, other))

    def __mul__(self, factor: float) -> Linear:
        terms = {column: factor * weight for column, weight in self.terms.items() if factor}
        return Linear(terms, factor * self.constant)

    def __sub__(self, other: Linear | float) -> Linear:
        return self + other * -1.0

    def at(self, values: Floats) -> float:
        return float(self.constant + sum(values[column] * w for column, w in self.terms.items()))

    @property
    def column(self) -> int:
        """Of an expression that is one variable."""
        (column,) = self.terms
        return column


def total(expressions: Iterable[Linear]) -> Linear:
    terms: dict[int, float] = {}
    constant = 0.0
    for expression in expressions:
        constant += expression.constant
        for column, weight in expression.terms.items():
            terms[column] = terms.get(column, 0.0) + weight
    return Linear(terms, constant)


def weighted(weights: Iterable[float], expressions: Sequence[Linear]) -> Linear:
    return total(e * float(w) for w, e in zip(weights, expressions, strict=True) if w)


class LinearArray:
    """Many expressions, to be evaluated at once."""

    def __init__(self, expressions: Sequence[Linear]) -> None:
        self._constants = np.array([expression.constant for expression in expressions])
        columns = [column for expression in expressions for column in expression.terms]
        weights = [weight for expression in expressions for weight in expression.terms.values()]
        starts = np.cumsum([0, *(len(expression.terms) for expression in expressions)])
        shape = len(expressions), max(columns, default=0) + 1
        self._matrix = csr_array((weights, columns, starts), shape=shape)

    def at(self, values: Floats) -> Floats:
        return np.asarray(self._matrix @ values[: self._matrix.shape[1]] + self._constants)


class Margins(NamedTuple):
    """A solution's values, and how fast its cost grows with each variable that is on a bound."""

    values: Floats
    rates: Floats

    def least_change(self, bounds: Iterable[tuple[Linear, float, float]]) -> float:
        """What new bounds on some variables must add to the cost, at least."""
        changes = []
        for variable, low, high in bounds:
            rate, value = self.rates[variable.column], self.values[variable.column]
            changes.append(rate * ((low if rate > 0 else high) - value) if abs(rate) > 1e-7 else 0)
        return float(sum(changes))


class Program:
    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._columns = self._added = 0
        self._rows: list[int] = []
        """The numbers under which the present rows were added."""
        self._offset = 0.0
        self.values: Floats = np.zeros(0)
        """Each variable's, in the latest solution."""
        self.solves = 0

    def variable(self, low: float = 0.0, high: float = inf) -> Linear:
        self._highs.addVar(round(low, _DIGITS), round(high, _DIGITS))
        self._columns += 1
        return Linear({self._columns - 1: 1.0})

    def bound(self, variable: Linear, low: float, high: float) -> None:
        self._highs.changeColBounds(variable.column, round(low, _DIGITS), round(high, _DIGITS))

    def require(self, expression: Linear, low: float = 0.0, high: float = inf) -> int:
        """Hold `expression` between two values. Returns the row that does so."""
        rounded = ((column, round(weight, _DIGITS)) for column, weight in expression.terms.items())
        terms = {column: weight for column, weight in rounded if weight}
        self._highs.addRow(
            round(low - expression.constant, _DIGITS),
            round(high - expression.constant, _DIGITS),
            len(terms),
            np.fromiter(terms, np.int32),
            np.fromiter(terms.values(), float),
        )
        self._rows.append(self._added)
        self._added += 1
        return self._rows[-1]

    def release(self, rows: Sequence[int]) -> None:
        places = np.sort(np.searchsorted(self._rows, rows)).astype(np.int32)
        self._highs.deleteRows(len(places), places)
        self._rows = np.delete(self._rows, places).tolist()

    def reweigh(self, row: int, variable: Linear, weight: float) -> None:
        self._highs.changeCoeff(bisect_left(self._rows, row), variable.column, weight)

    def excess(self, *expressions: Linear) -> Linear:
        """A variable that, if it is minimised, is the largest of zero and `expressions`."""
        excess = self.variable()
        for expression in expressions:
            self.require(excess - expression)
        return excess

    def named(self, expression: Linear) -> Linear:
        """One variable that equals `expression`, which keeps the rows that use it short."""
        variable = self.variable(-inf)
        self.require(expression - variable, 0, 0)
        return variable

    def departure(self, expression: Linear) -> Linear:
        """What, if it is minimised, is the size of `expression`."""
        over, under = self.variable(), self.variable()
        self.require(expression - over + under, 0, 0)
        return over + under

    def minimise(self, cost: Linear) -> None:
        costs = np.zeros(self._columns)
        costs[list(cost.terms)] = list(cost.terms.values())
        columns = np.arange(self._columns, dtype=np.int32)
        self._highs.changeColsCost(self._columns, columns, costs.round(_DIGITS))
        self._offset = cost.constant

    def solve(self, to_beat: float = inf) -> float:
        """The least cost, or infinity if nothing meets the requirements for less than `to_beat`."""
        self.solves += 1
        self._highs.setOptionValue("objective_bound", to_beat - self._offset)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return inf
        self.values = np.array(self._highs.getSolution().col_value)
        return float(self._highs.getObjectiveValue()) + self._offset

    def margins(self) -> Margins:
        """What follows from the latest solution about others."""
        return Margins(self.values, np.array(self._highs.getSolution().col_dual))

    def conflict(self) -> list[int]:
        """The rows that together left the latest solve with no solution."""
        _, found, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return [self._rows[k] for k in np.flatnonzero(abs(np.asarray(ray)) > 1e-7)] if found else []

    def __getitem__(self, expression: Linear) -> float:
        """Its value in the latest solution."""
        return expression.at(self.values)
