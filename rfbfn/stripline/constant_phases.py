"""The fewest fixed phase shifters with which a sheet holds its beams over a band.

A line's phase grows with frequency, so lines can only match delays. What is left round each loop is
a constant phase. A line that makes it up is wrong away from the centre, and a shifter is not. Each
node may work at any phase of its own, and a hybrid's two inlets or outlets may change places.
Choosing all of these is a small mixed-integer program.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import isclose, pi, remainder, sqrt, tau
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import Bounds, LinearConstraint, milp

from rfbfn.analysis.dispersion import Dispersion
from rfbfn.analysis.integers import nearest_integers
from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.spec.conditions import Targets
from rfbfn.synthesis.crossovers import Run, runs
from rfbfn.synthesis.ideal import transmission
from rfbfn.synthesis.plan import (
    Beam,
    Coupler,
    Inlet,
    Link,
    NodeId,
    Outlet,
    Plan,
    Sheet,
    Terminal,
)

_NARROW = 0.04
"""Beyond this detuning, the parts' own ripple takes ever more of the band's limits."""
_MOST_BRANCHES = 2000
_MANY_LOOPS = 20
"""With more, those branches take a minute, and may add shifters that the best turns do without."""
_NEARLY_HELD = 1.15
"""Lines that miss by this factor only use up the reserve that `Dispersion` keeps."""
_FOR_A_CROSSING = 0.01
"""What a shift costs more for each crossover on its way, since such a line is long already."""
_FOR_A_SHIFTER, _LEFT_TO_A_LINE = 0.5, 0.02
"""The cost of each shifter, and of each radian that has none, over that of a shifter's radian."""
_COMPLETED = 0.6
"""In radians: how much more a shifter that is there anyway may shift, to leave less to lines."""


@dataclass(frozen=True)
class Shifts:
    """A sheet, and the phase by which some runs must lead a line of their own delay."""

    sheet: Sheet
    leads: Mapping[Run, float]


def least_shifts(
    sheet: Sheet,
    port_phases: Mapping[Terminal, float],
    targets: Targets,
    detuning: float,
    *,
    in_order: bool,
    cabled: bool,
) -> Shifts:
    """`port_phases` turn each ideal node into the real part, but for its delay.

    `detuning` is the furthest that the band reaches, as a share of the design frequency.
    """
    tolerable = max(targets.band_phase_step_error, 1e-3) / detuning
    sheets = [sheet] if cabled else [sheet, *_conjugated(sheet)]
    exchanged = (
        _best_exchanged(_Loops(each, port_phases, cabled), tolerable, in_order) for each in sheets
    )
    loops = _Loops(min(exchanged, key=itemgetter(0))[1], port_phases, cabled)
    count, unit = len(loops.runs), np.eye(len(loops.runs))
    effects = _effects(loops.sheet, loops.runs, targets) * detuning
    effects *= sqrt(max(detuning / _NARROW, 1))
    if loops.has_many and loops.least_miss(effects) < _NEARLY_HELD:
        return Shifts(loops.sheet, {})
    only_by_shifters = np.hstack([unit, -tau * unit]), -np.inf, 0.0
    within_band = np.hstack([0 * effects, 0 * effects, effects, -effects]), -1.0, 1.0

    def leads(most: Floats | float, left_to_a_line: float) -> Floats:
        columns = [
            _Columns(unit, loops.costs, 0, most),
            _Columns(0 * unit, _FOR_A_SHIFTER, 0, 1, whole=True),
            *(_Columns(sign * unit, left_to_a_line, 0, tau) for sign in (1, -1)),
        ]
        return loops.solved(columns, [only_by_shifters, within_band])[1][:count].round(7)

    fewest = leads(tau, _LEFT_TO_A_LINE)
    whole = leads((fewest + _COMPLETED) * (fewest > 0), 5.0) if fewest.any() else fewest
    pairs = zip(loops.runs, whole.tolist(), strict=True)
    return Shifts(loops.sheet, {run: lead for run, lead in pairs if lead > 0})


class _Columns(NamedTuple):
    """Some unknowns, and what each adds to each run's phase."""

    matrix: Floats
    cost: Floats | float
    low: float
    high: Floats | float
    whole: bool = False


class _Loops:
    """The equations by which each run has its phase, to within its nodes' own and whole turns."""

    def __init__(self, sheet: Sheet, port_phases: Mapping[Terminal, float], cabled: bool) -> None:
        self.sheet, self.runs, self.cabled = sheet, runs(sheet), cabled
        kinds = (Outlet, Inlet) if cabled else (Outlet,)
        tied = {
            node.name: f"every {type(node).__name__}"
            for node in sheet.nodes
            if isinstance(node, kinds)
        }
        ends = [[tied.get(e.node, e.node) for e in (run.source, run.target)] for run in self.runs]
        names = [*dict.fromkeys(name for pair in ends for name in pair)]
        joined, count = DisjointSet(names), len(self.runs)
        closing = [not joined.merge(*pair) for pair in ends]
        own = np.array([[(name == b) - (name == a) for name in names] for a, b in ends], float)
        turns = _Columns(tau * np.eye(count)[:, closing], 0, -count, count, whole=True)
        self._free = [_Columns(own, 0, -np.inf, np.inf), turns]
        self._phases = [
            remainder(r.phase - port_phases.get(r.source, 0) - port_phases.get(r.target, 0), tau)
            for r in self.runs
        ]
        # Slight differences in cost break ties, always in the same way.
        crossings = np.array([len(run.links) for run in self.runs])
        self.costs: Floats = 1 + _FOR_A_CROSSING * crossings + 1e-5 * np.arange(count)

    @property
    def has_many(self) -> bool:
        return len(self._free[1].matrix.T) > _MANY_LOOPS

    def least_miss(self, effects: Floats) -> float:
        """The largest of `effects` with no shifter, at the best whole turns that are soon found."""
        matrix, offsets = -effects @ self._free[1].matrix, effects @ self._phases
        options = nearest_integers(matrix, offsets, np.zeros(matrix.shape[1], bool))
        return float(abs(options @ matrix.T + offsets).max(axis=1).min())

    def solved(
        self, columns: Sequence[_Columns], rows: Sequence[tuple[Floats, float, float]] = ()
    ) -> tuple[float, Floats]:
        """The least cost and the unknowns, with any further `rows` in the first of those."""
        every = [*columns, *self._free]
        matrix = np.hstack([each.matrix for each in every])
        cost, low, high, whole = (
            np.concatenate([np.broadcast_to(each[k], each.matrix.shape[1]) for each in every])
            for k in range(1, 5)
        )
        constraints = [LinearConstraint(matrix, self._phases, self._phases)]
        for part, least, most in rows:
            padded = np.pad(part, [(0, 0), (0, len(cost) - part.shape[1])])
            constraints.append(LinearConstraint(padded, least, most))
        found = milp(
            cost,
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=constraints,
            options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0},
        )
        if found.x is None:
            raise InputError(
                f"network: {self.sheet.name} has too many loops for its phase shifters to be "
                "chosen. Use fewer beams or elements, or a narrower band."
            )
        return round(float(cost @ found.x), 6), np.asarray(found.x)


def _best_exchanged(loops: _Loops, tolerable: float, in_order: bool) -> tuple[float, Sheet]:
    """The sheet that needs the least shift in all, and its cost. Shifters lead, and cannot lag.

    So a lag costs more, as far as it exceeds what is `tolerable` in a plain line.
    """
    sheet, unit = loops.sheet, np.eye(len(loops.runs))
    exchanges = [*_exchanges(sheet, not loops.cabled, not in_order)]
    changes = np.zeros((len(unit), len(exchanges)))
    for column, exchange in enumerate(exchanges):
        pairs = zip(loops.runs, runs(_rephased(sheet, *exchange)), strict=True)
        changes[:, column] = [remainder(before.phase - after.phase, tau) for before, after in pairs]
    lags = _Columns(-unit, loops.costs * max(pi / tolerable, 1), 0, pi)
    cost, x = loops.solved(
        [_Columns(changes, 1e-3, 0, 1, True), _Columns(unit, loops.costs, 0, tau), lags]
    )
    for ports, end in compress(exchanges, x > 0.5):
        sheet = _exchanged(_rephased(sheet, ports, end), ports)
    return cost, sheet


def _effects(sheet: Sheet, every: Sequence[Run], targets: Targets) -> Floats:
    """The share of a band's limit that a radian of error on each run takes, [figure, run]."""

    def reversing(link: Link) -> Complexes:
        turned = (replace(k, phase=k.phase + pi) if k == link else k for k in sheet.links)
        return _transmission(replace(sheet, links=tuple(turned)))

    waves = _transmission(sheet)
    shares = np.array([(waves - reversing(run.links[0])) / 2 for run in every])
    effects = Dispersion(waves, shares, 0 * waves, targets).rows[:, :-1].round(7)
    return np.unique(effects, axis=0)


def _transmission(sheet: Sheet) -> Complexes:
    """Indexed [outlet in the array's order, inlet]."""
    beams = (
        Beam(n.name, NodeId(sheet.name, n.name), 0, (), ())
        for n in sheet.nodes
        if isinstance(n, Inlet)
    )
    names = sorted(
        (n.name for n in sheet.nodes if isinstance(n, Outlet)), key=lambda n: (len(n), n)
    )
    return transmission(
        Plan("", tuple(beams), tuple(NodeId(sheet.name, n) for n in names), (sheet,))
    )


def _exchanges(
    sheet: Sheet, inlets: bool, outlets: bool
) -> Iterator[tuple[tuple[Terminal, Terminal], Terminal]]:
    """Each pair of a hybrid's ports whose connectors may change places, and where 180° is added."""
    nodes = {node.name: node for node in sheet.nodes}
    far = {
        a: nodes[b.node]
        for k in sheet.links
        for a, b in ((k.source, k.target), (k.target, k.source))
    }
    for node in sheet.nodes:
        if isinstance(node, Coupler) and isclose(node.theta, pi / 4):
            in_a, in_b, out_a, out_b = (Terminal(node.name, p) for p in node.inputs + node.outputs)
            if inlets and all(isinstance(far[end], Inlet) for end in (in_a, in_b)):
                yield (in_a, in_b), out_b
            elif outlets and all(isinstance(far[end], Outlet) for end in (out_a, out_b)):
                yield (out_a, out_b), in_a


def _rephased(sheet: Sheet, ports: tuple[Terminal, Terminal], end: Terminal) -> Sheet:
    """With the phases that its links need once the connectors of two ports change places."""
    one, other = (_link_at(sheet, port) for port in ports)
    phases = {one: other.phase, other: one.phase}
    turned = _link_at(sheet, end)
    phases[turned] = remainder(turned.phase + pi, tau)
    return replace(
        sheet, links=tuple(replace(k, phase=phases.get(k, k.phase)) for k in sheet.links)
    )


def _exchanged(sheet: Sheet, ports: tuple[Terminal, Terminal]) -> Sheet:
    links = [_link_at(sheet, port) for port in ports]
    first, second = ((k.source if k.target in ports else k.target).node for k in links)
    return _renamed(sheet, {first: second, second: first})


def _link_at(sheet: Sheet, port: Terminal) -> Link:
    return next(link for link in sheet.links if port in (link.source, link.target))


def _conjugated(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet with every phase reversed, if that only exchanges its beams with their mirrors."""
    inlets, waves = (
        [node.name for node in sheet.nodes if isinstance(node, Inlet)],
        _transmission(sheet),
    )
    powers = (abs(waves) ** 2).sum(axis=0)
    mirrors = np.isclose(abs(waves.T @ waves), powers) & np.isclose(powers[:, None], powers)
    if (mirrors.sum(axis=0) == 1).all():
        links = tuple(replace(link, phase=-link.phase) for link in sheet.links)
        names = {inlet: inlets[row.argmax()] for inlet, row in zip(inlets, mirrors, strict=True)}
        yield _renamed(replace(sheet, links=links), names)


def _renamed(sheet: Sheet, names: Mapping[str, str]) -> Sheet:
    """With some connectors' names exchanged. The nodes stay in the order of their names."""

    def renamed(terminal: Terminal) -> Terminal:
        return terminal._replace(node=names.get(terminal.node, terminal.node))

    sites = {names.get(node.name, node.name): node.site for node in sheet.nodes}
    return replace(
        sheet,
        nodes=tuple(replace(node, site=sites[node.name]) for node in sheet.nodes),
        links=tuple(Link(renamed(k.source), renamed(k.target), k.phase) for k in sheet.links),
    )
