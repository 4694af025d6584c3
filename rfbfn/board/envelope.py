"""The largest of many linear expressions, of which only a few ever need to be in a program."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board.program import Linear, LinearArray, Program, weighted


class Envelope:
    """For each group of rows a variable that, if it is minimised, is their largest magnitude.

    A row holds a weight for each of `terms`, and then a constant. It joins the program once a
    solution takes it more than `tolerance` over, among the `at_once` worst of its group.
    """

    def __init__(
        self,
        program: Program,
        terms: Sequence[Linear],
        groups: Sequence[Floats],
        tolerance: float,
        at_once: int = 1,
    ) -> None:
        self._program, self._terms, self._array = program, terms, LinearArray(terms)
        self.rows = np.concatenate([np.zeros((0, len(terms) + 1)), *groups]).round(6)
        self._groups = np.repeat(np.arange(len(groups)), [len(rows) for rows in groups])
        self._tolerance, self._at_once = tolerance, at_once
        self.largest = [program.variable() for _ in groups]
        self._largest = LinearArray(self.largest)

    def values(self) -> Floats:
        """Every row's, in the latest solution."""
        return np.asarray(self.rows @ np.append(self._array.at(self._program.values), 1))

    def enforce(self) -> bool:
        """Add rows that the latest solution takes too far. Were there any?"""
        solution = self._program.values
        values = self.values()
        allowed = self._largest.at(solution)[self._groups] + self._tolerance
        over = np.flatnonzero(abs(values) > allowed)
        over = over[np.lexsort((-abs(values[over]).round(6), self._groups[over]))]
        ranks = np.arange(len(over)) - np.searchsorted(self._groups[over], self._groups[over])
        for row in over[ranks < self._at_once]:
            *weights, constant = self.rows[row] * np.sign(values[row])
            largest = self.largest[self._groups[row]]
            self._program.require(largest - weighted(weights, self._terms), constant)
        return bool(over.size)
