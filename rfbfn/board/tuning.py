"""Trimming θ and line lengths until the whole board, solved with its losses, gives the beams."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.aim import Aim
from rfbfn.circuit import connect, solve
from rfbfn.microstrip.tree import Part

_PROBE = np.radians(1)
_SETTLED = np.radians(0.02)
_PASSES = 5
_RESTRAINT = 0.03
"""A pull towards no trim, which settles the trims that only trade against each other."""


@dataclass(frozen=True)
class Knob:
    """Draws a child again, ports unmoved, with its θ or its lag raised by up to ±`reach`."""

    draw: Callable[[float], Part]
    reach: float


class Tuned(NamedTuple):
    layout: Part
    excess: float
    """By what part of itself the aim's worst limit is still broken, or 0."""


def tune(layout: Part, knobs: Mapping[str, Knob], aim: Aim, outlets: Sequence[str]) -> Tuned:
    """Take every knob's slope in one batched solve, then fit, redraw and solve until settled.

    The layout's ports are its inlets, in the aim's order, and `outlets`.
    """
    names, ports = [child.name for child in layout.children], [*layout.ports]
    inlets = [index for index, port in enumerate(ports) if port not in outlets]
    seen = np.ix_([*map(ports.index, outlets), *inlets], inlets)

    blocks = [solve(child.item, aim.medium)[:, :, None] for child in layout.children]
    probed = [np.repeat(block, len(knobs) + 1, axis=2) for block in blocks]
    for case, (name, knob) in enumerate(knobs.items(), 1):
        probed[names.index(name)][:, :, case] = solve(knob.draw(_PROBE), aim.medium)
    cases = connect(probed, *layout.wiring)[seen]
    waves, slopes = cases[:, :, :1], (cases[:, :, 1:] - cases[:, :, :1]) / _PROBE

    reach = np.array([knob.reach for knob in knobs.values()])
    trims, parts = np.zeros(len(knobs)), {}
    for _ in range(_PASSES):
        better = _best_trims(aim, waves, slopes, trims, reach)
        if abs(better - trims).max() < _SETTLED:
            break
        trims = better
        parts = {
            name: knobs[name].draw(float(trim)) for name, trim in zip(knobs, trims, strict=True)
        }
        for name, part in parts.items():
            blocks[names.index(name)] = solve(part, aim.medium)[:, :, None]
        waves = connect(blocks, *layout.wiring)[seen]
    children = (c._replace(item=parts.get(c.name, c.item)) for c in layout.children)
    return Tuned(replace(layout, children=tuple(children)), aim.excesses(waves).max(initial=0))


def _best_trims(
    aim: Aim, waves: Complexes, slopes: Complexes, trims: Floats, reach: Floats
) -> Floats:
    """The best trims, were the waves to change from those at `trims` along straight lines."""

    def predicted(x: Floats) -> Complexes:
        return waves + np.tensordot(slopes, x - trims, (2, 0))[:, :, None]

    def errors(x: Floats) -> Floats:
        return np.concatenate([aim.errors(predicted(x))[:, 0], _RESTRAINT * x])

    def jacobian(x: Floats) -> Floats:
        here, step = predicted(x), 1e-5
        change = (aim.errors(here + step * slopes) - aim.errors(here)) / step
        return np.vstack([change, _RESTRAINT * np.eye(len(x))])

    start = trims
    if not trims.any():  # limits are stiff and hard to descend, so first fit the waves alone
        rows = np.r_[: 2 * aim.transmission.size, -len(trims) : 0]
        step = np.linalg.lstsq(jacobian(trims)[rows], -errors(trims)[rows])[0]
        start = np.clip(step, -0.9 * reach, 0.9 * reach)
    return least_squares(errors, start, jacobian, (-reach, reach), ftol=1e-4, max_nfev=30).x
