"""Choosing which side of each coupler has the longer arm.

Swapping the arms turns θ into -θ, which adds half a turn at two of the coupler's ports and no
delay. It is the one way to change a phase without changing a delay, so it halves the mismatch
that rounding lengths to whole wavelengths leaves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import pi

import numpy as np

from rfbfn.board.flow import Flow
from rfbfn.synthesis.plan import Node, Sheet, Terminal

_FEW = 7
_WORTHWHILE = 0.02
"""The share of the cost that a flip must save, to be worth the room that it takes."""


def choose_flips(
    sheet: Sheet, couplers: Sequence[Node], flow: Flow, cost: Callable[[Flow], float]
) -> frozenset[str]:
    """The couplers to flip, found by flipping one or two neighbours while that lowers `cost`."""

    def flipped_cost(names: frozenset[str]) -> float:
        ports = {Terminal(name, port) for name in names for port in ("in_a", "out_b")}
        halves = np.array([(link.source in ports) + (link.target in ports) for link in sheet.links])
        return cost(replace(flow, offsets=flow.offsets + pi * halves))

    linked = {frozenset((link.source.node, link.target.node)) for link in sheet.links}
    moves = [frozenset([node.name]) for node in couplers]
    moves += [one | other for one, other in combinations(moves, 2) if one | other in linked]
    return _descend(moves, flipped_cost, _WORTHWHILE / max(len(couplers), 1))


def search_flips(flips: Sequence[str], cost: Callable[[frozenset[str]], float]) -> frozenset[str]:
    """The best of any flips, tried up to three at a time if they are few, and otherwise singly."""
    sizes = (1, 2, 3) if len(flips) <= _FEW else (1,)
    moves = [frozenset(move) for size in sizes for move in combinations(flips, size)]
    return _descend(moves, cache(cost), _WORTHWHILE)


def _descend(
    moves: Sequence[frozenset[str]], cost: Callable[[frozenset[str]], float], saving: float
) -> frozenset[str]:
    best: frozenset[str] = frozenset()
    least, settled = cost(best), False
    while not settled:
        settled = True
        for move in moves:
            if (trial := cost(best ^ move)) < least * (1 - saving):
                best, least, settled = best ^ move, trial, False
    return best
