"""Choosing how much line to add to each link.

Only the phase around each loop of the network is fixed, and only to within whole turns. That
freedom is spent on short lines, few meanders, and delays that match, so that the beams keep
their shape off the design frequency and on a laminate that is a little off its permittivity.
All lengths here are phase lags at the design frequency, in radians.
"""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from math import tau
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.floorplan import Floorplan
from rfbfn.board.flow import Flow, outlets
from rfbfn.parts.meander import least_lag
from rfbfn.parts.stock import Stock
from rfbfn.synthesis.plan import Link, Load, Sheet

TUNING_RANGE = np.radians(20)
"""How far the tuner may shorten or lengthen a meander."""

_STEP_WEIGHT = 0.25
"""An error of 10° in a phase step ends the band as surely as one of 4.4% in the beam's shape."""
_LOSS_COST = 0.15
"""The cost of a radian of line that carries all the power, beside the mean square delay error."""
_AREA_COST, _MEANDER_COST, _RIDGE = 1e-3, 1e-2, 1e-5
_BARE = 1e-6
_STARTS = 5
"""A matrix's loops share many links, so the first rounding can be far from the best."""


@dataclass(frozen=True)
class _Cost:
    """|matrix · extra - target|², and a little for each meander."""

    matrix: Floats
    target: Floats
    floor: float
    """The part of the cost that no length changes."""

    def __call__(self, extra: Floats) -> Floats:
        squares = ((extra @ self.matrix.T - self.target) ** 2).sum(axis=-1)
        return np.asarray(squares + _MEANDER_COST * (extra > _BARE).sum(axis=-1))

    def relaxed(self, extra: Floats, undecided: list[int]) -> Floats:
        """The best lengths for the undecided links, were their phases free."""
        target = self.target - self.matrix @ extra
        return nnls(self.matrix[:, undecided], target, maxiter=50 * len(undecided))[0]


class _Potentials:
    """The phase at which each node works, known only against others of its group."""

    def __init__(self, sheet: Sheet) -> None:
        ends = outlets(sheet)  # every outlet must have the same phase, so they count as one node
        index = {node.name: number for number, node in enumerate(sheet.nodes)}
        self.index = index | dict.fromkeys(ends, index[ends[0]])
        self.group, self.lag = np.arange(len(index)), np.zeros(len(index))

    def groups(self, link: Link) -> tuple[int, int]:
        return self.group[self.index[link.source.node]], self.group[self.index[link.target.node]]

    def across(self, link: Link) -> float:
        return float(
            self.lag[self.index[link.target.node]] - self.lag[self.index[link.source.node]]
        )

    def tie(self, link: Link, lag: float) -> None:
        source, target = self.groups(link)
        if source != target:
            self.lag[self.group == target] += lag - self.across(link)
            self.group[self.group == target] = source


class Lengths(NamedTuple):
    """The lag to add to each link that needs a meander, and what that choice costs."""

    extra: dict[Link, float]
    cost: float


def plan_lengths(
    sheet: Sheet, floorplan: Floorplan, flow: Flow, stock: Stock, delay_weight: float
) -> Lengths:
    """`delay_weight` is how much matched delays count against loss. With 0, lines are shortest."""
    routes = [floorplan.routes[link] for link in sheet.links]
    bare = stock.beta * np.array([r.length - r.bends * stock.bend_shortfall for r in routes])
    lags = bare - flow.offsets + [link.phase for link in sheet.links]
    loads = {node.name for node in sheet.nodes if isinstance(node, Load)}
    potentials, flexible = _Potentials(sheet), []
    for index, (link, route) in enumerate(zip(sheet.links, routes, strict=True)):
        if route.room is None or {link.source.node, link.target.node} & loads:
            potentials.tie(link, lags[index])
        else:
            flexible.append(index)
    if not flexible:
        return Lengths({}, 0.0)
    links = [sheet.links[index] for index in flexible]
    cost, least = _cost(flow, bare, flexible, delay_weight), least_lag(stock) + TUNING_RANGE
    ends = np.array([potentials.groups(link) for link in links])
    gauges = [1.0 * (ends[:, 1] == group) - (ends[:, 0] == group) for group in np.unique(ends)]
    tried = []
    for nudge in _nudges(len(links), _STARTS if sheet.arrangement == "rails" else 1):
        nudged = replace(cost, target=cost.target + cost.matrix @ nudge)
        rounded = _rounded(nudged, links, lags[flexible], deepcopy(potentials), least)
        tried.append(_polished(cost, rounded, gauges, least))
    extra = min(tried, key=lambda extra: round(float(cost(extra)), 6))
    folded = {link: float(lag) for link, lag in zip(links, extra, strict=True) if lag > _BARE}
    return Lengths(folded, float(cost(extra)) + cost.floor)


def _nudges(links: int, starts: int) -> Floats:
    """Fixed, well scattered changes to the best lengths. The first changes nothing."""
    return np.asarray(1.5 * np.sin(np.outer(range(starts), np.arange(1, links + 1) ** 2)))


def _cost(flow: Flow, bare: Floats, flexible: list[int], delay_weight: float) -> _Cost:
    ideal = flow.transmission
    strength = np.linalg.norm(ideal, axis=0) * np.sqrt(ideal.shape[1])
    beams = ideal / np.linalg.norm(ideal, axis=0)
    places = np.arange(len(beams))[:, None]
    steering = 1j * beams * (places - (places * abs(beams) ** 2).sum(axis=0))
    steering /= np.maximum(np.linalg.norm(steering, axis=0), 1e-9)
    inverse = ideal.conj() / np.maximum(abs(ideal), 0.1 * abs(ideal).max(axis=0)) ** 2

    def distortion(slope: Complexes) -> Floats:
        """A change of the beams, as what it does to their shape and to their phase steps."""
        shape = slope - beams * (beams.conj() * slope).sum(axis=-2, keepdims=True)
        shape -= steering * (steering.conj() * shape).sum(axis=-2, keepdims=True).real
        steps = np.diff((slope * inverse).imag, axis=-2) * _STEP_WEIGHT / np.sqrt(ideal.shape[1])
        errors = np.concatenate([shape.real / strength, shape.imag / strength, steps], axis=-2)
        return np.asarray(delay_weight * errors.reshape(*errors.shape[:-2], -1))

    matrix = distortion(-1j * flow.shares[flexible]).T
    target = -distortion(flow.slope - 1j * np.tensordot(bare, flow.shares, 1))
    power = (abs(flow.shares[flexible] / strength) ** 2).sum(axis=(1, 2))
    price = _LOSS_COST * power + _AREA_COST
    # Completing the square folds the price of length into one small least-squares problem.
    lower = np.linalg.cholesky(matrix.T @ matrix + _RIDGE * np.eye(len(flexible)))
    reduced = np.asarray(np.linalg.solve(lower, matrix.T @ target - price / 2), float)
    return _Cost(np.asarray(lower.T, float), reduced, float(target @ target - reduced @ reduced))


def _rounded(
    cost: _Cost, links: list[Link], lags: Floats, potentials: _Potentials, least: float
) -> Floats:
    """Decide one link at a time, and let the others make up for it."""
    extra, undecided = np.zeros(len(links)), list(range(len(links)))
    stiffness = (cost.matrix**2).sum(axis=0)
    while undecided:
        wish = dict(zip(undecided, cost.relaxed(extra, undecided), strict=True))
        looped = [k for k in undecided if len(set(potentials.groups(links[k]))) == 1]
        if looped:
            k = max(looped, key=lambda k: round(stiffness[k], 9))
            needed = potentials.across(links[k]) - lags[k]
            extra[k] = _feasible(needed + tau * round((wish[k] - needed) / tau), least)
        else:
            k = min(undecided, key=lambda k: (round(wish[k], 6), -round(stiffness[k], 9)))
            extra[k] = max(wish[k], least) if wish[k] > least / 2 else 0.0
            potentials.tie(links[k], lags[k] + extra[k])
        undecided.remove(k)
    return extra


def _polished(cost: _Cost, extra: Floats, gauges: list[Floats], least: float) -> Floats:
    """Descend by moves that keep every loop's phase: whole turns, and shifts of a node's phase."""
    turns = tau * np.eye(len(extra))
    while True:
        moves = [turns, -turns]
        for gauge in gauges:
            touched = gauge != 0
            to_ends = [(end - extra[touched]) * gauge[touched] for end in (0, least)]
            shifts = np.concatenate([np.linspace(-tau, tau, 25), *to_ends])
            moves.append(shifts[:, None] * gauge)
        trials = _feasible(extra + np.concatenate(moves), least)
        costs = np.round(cost(trials), 6)
        best = trials[costs.argmin()]
        if cost(best) > cost(extra) - 1e-4:
            return extra
        extra = best


def _feasible(extra: Floats | float, least: float) -> Floats:
    """Each lag, with the fewest turns added that leave it either none or enough for a fold."""
    turns = np.maximum(np.ceil((least - np.asarray(extra)) / tau - _BARE), 0)
    whole = np.abs((extra + np.pi) % tau - np.pi) < _BARE
    return np.where(whole & (turns > 0), 0.0, extra + tau * turns)
