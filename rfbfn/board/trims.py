"""Changing some couplers' θ and some lines' lag on a finished board, and no other path.

Each trimmed part is sized again by itself. The lines then make room and take up the change, with a
new meander only where they must, and the optimiser brings every path to its exact phase.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import atan2, degrees, dist, radians, remainder, tau

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.board import Board, link_name
from rfbfn.board.libraries import library_of
from rfbfn.board.objective import Terms
from rfbfn.board.optimiser import optimised
from rfbfn.board.paths import forward, through
from rfbfn.board.rerouting import rerouted
from rfbfn.circuit.solver import Override, Overrides, solve
from rfbfn.core.parameters import centre_line
from rfbfn.core.tree import Part, Primitive
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.parts.interface import BaseTechnology
from rfbfn.parts.sizing import best_dimensions
from rfbfn.spec import Spec
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Link, Node, Sheet

_THETA_TOLERANCE, _PHASE_TOLERANCE = radians(0.2), radians(0.5)
_THETA_WEIGHT = 10.0
"""Of an error in a part's θ, against a change in its reflections."""
_PULL = 0.05
"""That which keeps its other dimensions as they were."""
_PHASE_WEIGHT = 300.0
"""Of an error in a path's phase, in radians."""
_COMMON_SHARE = 0.2
"""The share of that which a phase has that all paths gain, if other boards must follow it."""


def theta_of(node: Node, part: Primitive | Part, technology: BaseTechnology) -> float:
    """The θ by which a coupler or a divider splits its first input, in the circuit model."""
    a, b = abs(forward(node, part, technology.medium, technology)[:, 0, 0])
    return atan2(a, b)


def lag_of(line: Primitive | Part, technology: BaseTechnology) -> float:
    """A line's phase lag in the circuit model, with its whole wavelengths."""
    points = centre_line(line).points
    length = sum(dist(*segment) for segment in pairwise(points))
    about = technology.beta * (length - technology.bend_shortfall * (len(points) - 2))
    return about + remainder(-float(np.angle(technology.s(line)[1, 0])) - about, tau)


def trimmed_board(
    board: Board,
    sheet: Sheet,
    spec: Spec,
    layout: Layout,
    changes: Mapping[Node | Link, float],
    *,
    shares_phase: bool,
) -> tuple[Board, float]:
    """The board with each node's θ, and each link's lag, raised by its angle in `changes`.

    With it is a further lag that all of its paths have gained. If it `shares_phase` with other
    boards that carry the same beams, that is zero unless some line could not be shortened.
    """
    named, library = board.layout.named, library_of(spec, board.layout)
    technology = library.technology
    parts: dict[str, Part] = {}
    lags = {link: changes[link] for link in sheet.links if link in changes}
    for node in (node for node in sheet.nodes if node in changes):
        old = named[node.name].item
        parts[node.name] = new = with_theta(technology, node, old, changes[node])
        after, before = (forward(node, each, technology.medium, technology) for each in (new, old))
        leads = np.angle((after * before.conj())[..., 0].sum(axis=1))
        for link in (link for link in sheet.links if link.source.node == node.name):
            lags[link] = lags.get(link, 0.0) + float(leads[node.outputs.index(link.source.port)])

    lines = {link_name(k): _delayed(named[link_name(k)].item, lags[k], technology) for k in lags}
    changed: dict[str, Override] = {**parts, **lines}
    overrides: Overrides = {(name,): each for name, each in changed.items()}
    paths = through(sheet, board.layout)
    wanted = solve(board.layout, technology.medium, overrides)[..., 0][paths]

    goal = _SamePhases(technology.medium, paths, wanted, shares_phase)
    if moved := rerouted(board, sheet, library, layout, parts, lags, shares_phase):
        rounded = not shares_phase  # since rounding the outline up lengthens every path
        moved, _ = optimised(moved, sheet, library, layout, goal, (), whole_millimetres=rounded)
        errors, common = goal.errors(solve(moved.layout, goal.medium)[:, :, None])
        if abs(errors).max() < _PHASE_TOLERANCE:
            return moved, -float(common[0])
    raise InputError(
        "trims: the copper has no room for them. Ask for less, or make the change in [network] so "
        "that the board is laid out for it."
    )


@dataclass(frozen=True)
class _SamePhases:
    """The objective that the cascade's `paths` have the phases of `wanted`, [outlet, inlet]."""

    medium: Medium
    paths: tuple[np.ndarray, ...]
    wanted: Complexes
    shares_phase: bool

    def errors(self, s: Complexes) -> tuple[Floats, Floats]:
        """In radians: each path's own, [path, case], and the one that all share, [case].

        Those of weak paths count less.
        """
        products = s[..., 0][self.paths] * self.wanted.conj()[..., None]
        common = np.angle(products.sum(axis=(0, 1)))
        sizes = np.maximum(abs(self.wanted), 0.3 * abs(self.wanted).max(axis=0))[..., None]
        return ((products * np.exp(-1j * common)).imag / sizes**2).reshape(-1, s.shape[2]), common

    def whole(self, board: Board, cascades: Complexes) -> Complexes:
        return cascades

    def terms(self, board: Board, s: Complexes) -> Terms:
        own, common = self.errors(s)
        errors = [own / np.sqrt(len(own)), common * _COMMON_SHARE * self.shares_phase]
        return Terms(np.vstack(errors) * _PHASE_WEIGHT, ())


def _delayed(line: Primitive | Part, lag: float, technology: BaseTechnology) -> Complexes:
    own = renormalised(solve(line, technology.medium), Z0, technology.impedance)
    return renormalised(own * np.exp(-1j * lag), technology.impedance, Z0)


def with_theta(
    technology: BaseTechnology, node: Node, part: Primitive | Part, change: float
) -> Part:
    """The part with another θ, and as nearly as may be the same match and output phases."""
    parameters = part.parameters if isinstance(part, Part) else None
    if parameters is None or not (tunables := [*parameters.tunables(technology.rules)]):
        raise InputError(
            f"trims.{node.name}: no dimension of this {part.kind} sets its θ. Build with "
            'network.coupler = "two-hybrid", whose couplers can all be trimmed.'
        )
    inputs, outputs = ([*map([*part.ports].index, side)] for side in (node.inputs, node.outputs))
    before, wanted = technology.s(part), theta_of(node, part, technology) + change

    def draw(*values: float) -> Part:
        return parameters.changed({t.name: v for t, v in zip(tunables, values, strict=True)}).part()

    def errors(cascade: Complexes) -> list[complex]:
        s = technology.referred(cascade)
        (a, b), (old_a, old_b) = s[outputs, inputs[0]], before[outputs, inputs[0]]
        between = (a * old_a.conjugate() * (b * old_b.conjugate()).conjugate()).imag
        theta = atan2(abs(a), abs(b)) - wanted
        return [_THETA_WEIGHT * theta, 4 * between, *(s - before)[inputs, inputs[0]]]

    start = [parameters.value(tunable.name) for tunable in tunables]
    bounds = [(t.low, max(t.high, t.low + 1e-9)) for t in tunables]
    trimmed = draw(*best_dimensions(technology.medium, draw, errors, [start], bounds, _PULL))
    if abs(error := theta_of(node, trimmed, technology) - wanted) > _THETA_TOLERANCE:
        raise InputError(
            f"trims.{node.name}: its θ can move by only {degrees(change + error):+.1f}° on this "
            "laminate, under the fab's rules. Ask for less."
        )
    return trimmed
