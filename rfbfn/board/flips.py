"""Choosing which side of each coupler has the longer arm.

Swapping the arms turns θ into -θ, which adds half a turn at two of the coupler's ports and no
delay. It is the one way to change a phase without changing a delay, so it halves the mismatch
that rounding lengths to whole wavelengths leaves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from math import pi

import numpy as np

from rfbfn.board.flow import Flow
from rfbfn.synthesis.plan import Node, Sheet, Terminal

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
    best: frozenset[str] = frozenset()
    least, settled = flipped_cost(best), False
    while not settled:
        settled = True
        for move in moves:
            if (trial := flipped_cost(best ^ move)) < least * (1 - _WORTHWHILE / len(couplers)):
                best, least, settled = best ^ move, trial, False
    return best
