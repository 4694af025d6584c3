"""Moving a board's parts and trimming their θ until the whole, solved with its losses, is right.

Each pass takes the figures as linear in the links' lengths and the trims, and finds by a linear
program the small move that most improves them and keeps the copper apart. It works on any
finished board, whichever release drew it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil, inf, radians
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.board import Board, link_name
from rfbfn.board.compaction import Compaction
from rfbfn.board.goals import Goals
from rfbfn.board.paths import inlets, outlets
from rfbfn.board.placement import Placement
from rfbfn.board.program import Linear, total, weighted
from rfbfn.board.spacing import MM
from rfbfn.board.symmetry import symmetries
from rfbfn.board.wishes import misalignment, oversize
from rfbfn.circuit import solve
from rfbfn.circuit.sensitivity import sensitivities
from rfbfn.microstrip.tree import Part
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.trims import trimmer
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Divider, Sheet

_PROBE = radians(1)
_THETA_RANGE = radians(5)
_FIRST_REACH, _LEAST_REACH = radians(25), radians(0.2)
"""How far a pass may change a link. The reach shrinks when a pass gains less than it expected."""
_PASSES = 6
_MARGIN = 0.95
"""The share of each limit that the tuner allows itself."""
_FIRMNESS = 0.3
"""The cost of breaking a limit by as much again, beside that of the waves' mean error."""
_LEANING = 0.002
"""The same within a limit, so that what cannot be exact errs on the safe side."""
_RESTRAINT = 0.02
"""The cost of changing every link, or every θ, by a radian."""
_GROWTH = 0.02
"""The cost of doubling a side."""
_ROUGHLY, _SETTLED = 0.02, 5e-4
_NEAR = 0.5
"""Figures further than this share of their limit below the worst are left out of a pass."""


class Tuned(NamedTuple):
    board: Board
    excess: float
    """By what part of itself the worst limit is still broken, or 0."""


class _State(NamedTuple):
    board: Board
    trims: Mapping[str, float]
    waves: Complexes
    cost: float


def tune(board: Board, sheet: Sheet, library: PartLibrary, layout: Layout, goals: Goals) -> Tuned:
    tuner = _Tuner(board, sheet, library, layout, goals)
    state = tuner.state(board, dict.fromkeys(tuner.trimmers, 0.0))
    state = tuner.framed(tuner.descend(state, _FIRST_REACH, _ROUGHLY))
    worst = max((ratio.max(initial=0) for ratio in goals.ratios(state.waves)), default=0)
    return Tuned(state.board, max(float(worst) - 1, 0.0))


class _Tuner:
    def __init__(
        self, board: Board, sheet: Sheet, library: PartLibrary, layout: Layout, goals: Goals
    ) -> None:
        self._sheet, self._library, self._layout, self._goals = sheet, library, layout, goals
        self._twins = next(symmetries(Placement.of(board, sheet)), {})
        self._size: tuple[float, ...] | None = None
        self.trimmers: dict[str, Callable[[float], Part]] = {}
        for node in sheet.nodes if goals.spec.tuning.compensate_loss else ():
            if draw := trimmer(library, node, board.layout.named[node.name].item):
                self.trimmers[node.name] = draw
        ports = [*board.layout.ports]
        self._seen = [ports.index(name) for name in (*outlets(sheet), *inlets(sheet))]
        self._driven = self._seen[len(outlets(sheet)) :]

    def state(self, board: Board, trims: Mapping[str, float]) -> _State:
        waves = solve(board.layout, self._goals.medium)[np.ix_(self._seen, self._driven)][
            :, :, None
        ]
        worsts = np.array([ratio.max(initial=0) for ratio in self._goals.ratios(waves)])
        limits = _LEANING * worsts.sum() + _FIRMNESS * np.maximum(worsts - _MARGIN, 0).sum()
        return _State(board, trims, waves, abs(self._goals.errors(waves)).mean() + limits)

    def descend(self, state: _State, reach: float, settled: float) -> _State:
        """Move until a pass is expected to leave less than `settled` to gain."""
        for _ in range(_PASSES):
            if (found := self._pass(state, reach)) is None:
                break
            moved, hoped = found
            gain, promise = state.cost - moved.cost, state.cost - hoped
            if gain > 0:
                state = moved
            if promise - max(gain, 0) < settled + 0.05 * state.cost:
                break
            if gain < 0.6 * promise:
                reach /= 3
            if reach < _LEAST_REACH:
                break
        return state

    def framed(self, state: _State) -> _State:
        """With the outline grown to whole millimetres."""
        self._size = tuple(ceil(side * MM - 1e-4) for side in state.board.size)
        reach = radians(1) + self._library.technology.beta / MM
        found = self._pass(state, reach)
        return self.descend(found[0], reach / 2, _SETTLED) if found else state

    def _pass(self, state: _State, reach: float) -> tuple[_State, float] | None:
        """The board after one move, and the cost that it was expected to have."""
        probes = {name: draw(state.trims[name] + _PROBE) for name, draw in self.trimmers.items()}
        placement = Placement.of(state.board, self._sheet)
        blocks = {n: b._replace(variant=probes.get(n)) for n, b in placement.blocks.items()}
        compaction = Compaction(replace(placement, blocks=blocks), self._library, self._twins)
        program, beta = compaction.program, self._library.technology.beta / MM

        changes = []
        for link in self._sheet.links:
            length = compaction.lines[link].length
            changes.append(program.variable(-reach, reach))
            program.require((length - compaction.drawn(length)) * beta - changes[-1], 0, 0)
        for name, probed in compaction.variants.items():
            low, high = (limit - state.trims[name] for limit in (-_THETA_RANGE, _THETA_RANGE))
            program.bound(probed, max(low, -reach / 2) / _PROBE, min(high, reach / 2) / _PROBE)
            changes.append(probed * _PROBE)
        self._trim_twins_alike(compaction)

        figures = self._figures(compaction, state, probes, changes)
        runs = (run for line in dict.fromkeys(compaction.lines.values()) for run in line.runs)
        moves = [(run - compaction.drawn(run)) * beta for run in runs] + changes[
            len(placement.routes) :
        ]
        restraint = total(map(program.departure, moves)) * (_RESTRAINT / len(placement.routes))
        program.minimise(figures + restraint + self._outline(compaction, state.board))
        if compaction.solve(thorough=True) == inf:
            return None
        trims = {n: state.trims[n] + _PROBE * program[v] for n, v in compaction.variants.items()}
        parts = {n: self.trimmers[n](trim) for n, trim in trims.items() if trim != state.trims[n]}
        return self.state(compaction.board(parts), trims), program[figures]

    def _figures(
        self,
        compaction: Compaction,
        state: _State,
        probes: Mapping[str, Part],
        changes: list[Linear],
    ) -> Linear:
        """The cost of `state`, to first order in the links' lags and then the trims."""
        program, goals, medium = compaction.program, self._goals, self._goals.medium
        named, technology = state.board.layout.named, self._library.technology
        delay = medium.line(technology.width).gamma / technology.beta
        nudges = {
            link_name(k): -delay * solve(named[link_name(k)].item, medium)
            for k in self._sheet.links
        }
        for name in compaction.variants:
            nudges[name] = (solve(probes[name], medium) - solve(named[name].item, medium)) / _PROBE
        slopes = sensitivities(state.board.layout, medium, nudges)[np.ix_(self._seen, self._driven)]
        step = 1e-5
        cases = np.concatenate([state.waves, state.waves + step * slopes], axis=2)

        def linear(values: Floats) -> list[Linear]:
            rates = ((values[:, 1:] - values[:, :1]) / step).round(4)
            rates[abs(rates) < 0.004 * abs(rates).max(axis=1, keepdims=True)] = 0
            rows = zip(rates, values[:, 0].round(7), strict=True)
            return [weighted(rate, changes) + float(value) for rate, value in rows]

        errors = linear(goals.errors(cases))
        costs = [total(map(program.departure, errors)) * (1 / len(errors))]
        for ratios in goals.ratios(cases):
            now = ratios[:, 0]
            mirrored = abs(now) if now.min(initial=0) < 0 else now
            near = ratios[mirrored >= min(now.max(initial=0), 1) - 2 * _NEAR]
            worst = program.excess(*linear(near))
            costs += [worst * _LEANING, program.excess(worst - _MARGIN) * _FIRMNESS]
        return total(costs)

    def _trim_twins_alike(self, compaction: Compaction) -> None:
        """A divider's image has the other θ, so it is left to itself."""
        dividers = {node.name for node in self._sheet.nodes if isinstance(node, Divider)}
        pairs = {one.source.node: other.source.node for one, other in self._twins.items()}
        for one, other in pairs.items():
            if {one, other} <= compaction.variants.keys() - dividers:
                difference = compaction.variants[one] - compaction.variants[other]
                compaction.program.require(difference, 0, 0)

    def _outline(self, compaction: Compaction, board: Board) -> Linear:
        """The cost of a larger outline, unless its size is settled, and of the `[layout]` table."""
        for side, size in zip(compaction.size, self._size or (), strict=False):
            compaction.program.bound(side, size, size)
        sides = zip(compaction.size, board.size, strict=True)
        growth = total(
            compaction.program.excess(side - now * MM) * (_GROWTH / (now * MM))
            for side, now in sides
        )
        upright = board.size[1] > board.size[0]
        wishes = oversize(compaction, self._layout, upright) + misalignment(
            compaction, self._layout
        )
        return growth + wishes
