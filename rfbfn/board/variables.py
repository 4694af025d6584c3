"""What the optimiser may change on a finished board, and how the board's S-matrix follows."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.board import Board, link_name
from rfbfn.board.clearance import MM
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.placement import Placement
from rfbfn.board.program import Linear, LinearArray, total, weighted
from rfbfn.board.requirements import misalignment, oversize, untidiness
from rfbfn.circuit.sensitivity import sensitivities
from rfbfn.circuit.solver import solve_each, solve_variants
from rfbfn.core.geometry import whole_mm
from rfbfn.core.parameters import DesignRules, Parameters, Tunable, drawn
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.parts.interface import BaseLibrary
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Combiner, Sheet

NUDGE = 1e-3
"""The change in a variable, in radians, over which slopes are taken."""
_STALE = 30.0
"""In nudges: how far a part's parameter may move before that part's slopes are found again."""
_GROWTH = 1.0
"""The cost of doubling a side."""
_REQUIRED = 100.0
"""How many times more a rule of `[layout]` weighs than it does in the search."""


class _Parameter(NamedTuple):
    """One tunable parameter of one node's part. Its variable counts nudges from the start."""

    node: str
    tunable: Tunable
    column: int


class Variables:
    """Those of `Coordinates`, the tuned parts' parameters, and the lag of each link.

    `radians` says how large a unit of each is, electrically, so that steps can be compared.
    """

    def __init__(
        self,
        board: Board,
        sheet: Sheet,
        library: BaseLibrary,
        layout: Layout,
        tuned: Collection[str],
        medium: Medium,
    ) -> None:
        self.board, self._library, self._medium = board, library, medium
        technology, placement = library.technology, Placement.of(board, sheet)
        self._start: dict[str, Parameters] = {}
        tunables, blocks = {}, dict(placement.blocks)
        for name in tuned:
            if isinstance(part := blocks[name].item, Part) and (start := part.parameters):
                self._start[name], tunables[name] = start, _inward(start, technology.rules)
                nudged = (_changed(start, {each: 1.0}) for each in tunables[name])
                blocks[name] = blocks[name]._replace(variants=tuple(map(drawn, nudged)))
        self.coordinates = coordinates = Coordinates(replace(placement, blocks=blocks), library, {})
        self._parameters = [
            _Parameter(name, tunable, variable.column)
            for name in tunables
            for tunable, variable in zip(tunables[name], coordinates.variants[name], strict=True)
        ]
        self._leaders = self._tie_copies(sheet)
        self._part_slopes: dict[str, Complexes] = {}
        self._sloped_at = np.full(len(self._parameters), np.inf)

        program, beta = coordinates.program, technology.beta / MM
        lines = [board.layout.named[link_name(link)].item for link in sheet.links]
        lags = [
            weighted(slopes / MM, coordinates.lines[link].spans)
            for link, slopes in zip(sheet.links, technology.lag_slopes(lines), strict=True)
        ]
        lag_columns = [program.named(lag).column for lag in lags]
        rules = oversize(coordinates, layout, board.size[1] > board.size[0])
        rules += misalignment(coordinates, layout)
        growth = weighted(_GROWTH / np.multiply(board.size, MM), coordinates.size)
        cost = total([rules * _REQUIRED, untidiness(coordinates), growth])
        self.costs: Floats = LinearArray([cost], program.columns).matrix.toarray()[0]
        """What a unit of each variable adds to the objective."""
        self.rows, self.low, self.high = program.constraints()

        self.first = np.zeros(program.columns)
        self.first[: len(coordinates.drawn_values)] = coordinates.drawn_values
        self.first[lag_columns] = [lag.at(self.first) for lag in lags]
        self.values = self.first.copy()
        self._sides = [side.column for side in coordinates.size]
        self.low[self._sides] = self.first[self._sides]
        for node, tunable, column in self._parameters:
            bounds = np.array([tunable.low, tunable.high]) - self._start[node].value(tunable.name)
            self.low[column], self.high[column] = np.sort(bounds / (tunable.scale * NUDGE))

        self.segments = [span.column for line in coordinates.lines.values() for span in line.spans]
        self.places = [x.column for origin in coordinates.origins.values() for x in origin]
        self.parameters = [parameter.column for parameter in self._parameters]
        self.electrical = lag_columns + self.parameters
        """The columns on which the S-matrix depends, in the order of `slopes`."""
        self.radians = np.full(program.columns, beta)
        self.radians[lag_columns], self.radians[self.parameters] = 1.0, NUDGE

    def move(self, change: Floats) -> None:
        """Add a change, in radians, and draw the board again."""
        self.values = self.coordinates.program.values = self.values + change / self.radians
        self.board = self.coordinates.board({n: drawn(p) for n, p in self._parts().items()})

    def pin(self, nodes: Collection[str]) -> None:
        """Fix the outline, and the places of these nodes."""
        held = self._sides + [x.column for name in nodes for x in self.coordinates.origins[name]]
        self.low[held] = self.high[held] = self.first[held]

    def round_outline(self) -> None:
        self.low[self._sides] = self.high[self._sides] = [*map(whole_mm, self.board.size)]

    def stock_components(self) -> None:
        """Fix each at the nearest value that can be bought."""
        parts = self._parts()
        for node, tunable, column in self._parameters:
            if tunable.stocked:
                self._start[node] = self._library.stocked(parts[node])
                self.values[column] = self.low[column] = self.high[column] = 0.0
        if self._parts() != parts:
            self.move(np.zeros_like(self.values))

    def slopes(self) -> Complexes:
        """dS[out, in, variable, condition] of the board's cascade, for a radian of each."""
        technology, medium, named = self._library.technology, self._medium, self.board.layout.named
        names = [link_name(link) for link in self.coordinates.placement.sheet.links]
        lines = np.stack(solve_each([named[name].item for name in names], medium), axis=2)
        # Half of the added length goes on each end of a line.
        delay = technology.gamma(medium) / technology.beta
        longer = renormalised(lines, Z0, technology.impedance) * np.exp(-NUDGE * delay)
        longer = (renormalised(longer, technology.impedance, Z0) - lines) / NUDGE
        changes = dict(zip(names, np.split(longer, len(names), axis=2), strict=True))
        return sensitivities(self.board.layout, medium, changes | self._slopes_of_parts())

    def _tie_copies(self, sheet: Sheet) -> dict[int, int]:
        """The column that each parameter follows. Equal hybrids, and combiners, stay equal."""
        program, leaders = self.coordinates.program, {}
        firsts: dict[Tunable, int] = {}
        combiners = {node.name for node in sheet.nodes if isinstance(node, Combiner)}
        for node, tunable, column in self._parameters:
            shared = tunable.shared or node in combiners
            leaders[column] = firsts.setdefault(tunable, column) if shared else column
            if leaders[column] != column:
                program.require(Linear({column: 1.0, leaders[column]: -1.0}), 0.0, 0.0)
        return leaders

    def _parts(self) -> dict[str, Parameters]:
        nudges: dict[str, dict[Tunable, float]] = {node: {} for node in self._start}
        for node, tunable, column in self._parameters:
            if self.low[column] < self.high[column]:
                nudges[node][tunable] = float(self.values[self._leaders[column]])
        return {node: _changed(self._start[node], own) for node, own in nudges.items()}

    def _slopes_of_parts(self) -> dict[str, Complexes]:
        """dS[out, in, parameter, condition] of each, found again once it has changed enough."""
        now = self.values[self.parameters]
        owners = np.array([parameter.node for parameter in self._parameters])
        found: dict[Parameters, Complexes] = {}
        for name, part in self._parts().items():
            own = owners == name
            if name in self._part_slopes and not (abs(now - self._sloped_at)[own] > _STALE).any():
                continue
            if part not in found:
                nudged = (_changed(part, {p.tunable: 1.0}) for p in compress(self._parameters, own))
                s = solve_variants([*map(drawn, (part, *nudged))], self._medium)
                found[part] = (s[:, :, 1:] - s[:, :, :1]) / NUDGE
            self._part_slopes[name], self._sloped_at[own] = found[part], now[own]
        return self._part_slopes


def _inward(start: Parameters, rules: DesignRules) -> list[Tunable]:
    """The parameters that can change, each with a scale whose sign nudges it away from a bound."""
    tunables = (each for each in start.tunables(rules) if each.high > each.low)
    return [
        each._replace(scale=-each.scale)
        if 2 * start.value(each.name) > each.low + each.high + each.scale * NUDGE
        else each
        for each in tunables
    ]


def _changed(start: Parameters, nudges: dict[Tunable, float]) -> Parameters:
    values = {t.name: start.value(t.name) + n * t.scale * NUDGE for t, n in nudges.items()}
    return start.changed(values)
