"""Trimming θ and line lengths until the whole board, solved with its losses, gives the beams."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import connect, solve
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.tree import Part

_PROBE = np.radians(1)
_PASSES = 4
_RESTRAINT = 2e-3
"""A pull towards no trim, which settles the trims that only trade against each other."""


@dataclass(frozen=True)
class Knob:
    """Draws a child again, ports unmoved, with its θ or its lag raised by up to ±`reach`."""

    draw: Callable[[float], Part]
    reach: float


@dataclass(frozen=True)
class Aim:
    """The transmission that is wanted, [outlet, inlet], to within a factor for each inlet."""

    transmission: Complexes
    outlets: Sequence[str]
    inlets: Sequence[str]
    medium: Medium
    weights: Floats
    """How much each of the medium's frequencies counts."""
    offset: Complexes | None = None
    """What a better model, such as a field solver, adds to the transmission."""

    def errors(self, s: Complexes, ports: Sequence[str]) -> Floats:
        """Each wave's relative error, [error, case], from S[out, in, case, frequency]."""
        got = s[np.ix_([*map(ports.index, self.outlets)], [*map(ports.index, self.inlets)])]
        if self.offset is not None:
            got = got + self.offset[..., None, None]
        wanted = self.transmission[..., None, None]
        size = np.maximum(abs(wanted), 0.3 * abs(wanted).max(axis=0))
        scale = (got * wanted.conj() / size**2).sum(axis=0) / (abs(wanted / size) ** 2).sum(axis=0)
        error = np.moveaxis((got / scale - wanted) / size * self.weights, 2, -1)
        return np.concatenate([error.real, error.imag]).reshape(-1, s.shape[2])


def tune(layout: Part, knobs: Mapping[str, Knob], aim: Aim) -> Part:
    """Gauss-Newton steps on the exact cascade, with slopes taken once, in one batched solve."""
    if not knobs:
        return layout
    names, ports = [child.name for child in layout.children], [*layout.ports]
    blocks = [solve(child.item, aim.medium)[:, :, None] for child in layout.children]
    probed = [np.repeat(block, len(knobs) + 1, axis=2) for block in blocks]
    for case, (name, knob) in enumerate(knobs.items(), 1):
        probed[names.index(name)][:, :, case] = solve(knob.draw(_PROBE), aim.medium)
    errors = aim.errors(connect(probed, *layout.wiring), ports)
    error, slopes = errors[:, 0], (errors[:, 1:] - errors[:, :1]) / _PROBE

    reach = np.array([knob.reach for knob in knobs.values()])
    matrix = np.vstack([slopes, _RESTRAINT * np.eye(len(knobs))])
    trims, parts = np.zeros(len(knobs)), {}
    for _ in range(_PASSES):
        target = np.concatenate([slopes @ trims - error, np.zeros(len(knobs))])
        better = lsq_linear(matrix, target, (-reach, reach), method="bvls").x
        if abs(better - trims).max() < np.radians(0.02):
            break
        trims = better
        parts = {
            name: knobs[name].draw(float(trim)) for name, trim in zip(knobs, trims, strict=True)
        }
        for name, part in parts.items():
            blocks[names.index(name)] = solve(part, aim.medium)[:, :, None]
        error = aim.errors(connect(blocks, *layout.wiring), ports)[:, 0]
    children = (c._replace(item=parts.get(c.name, c.item)) for c in layout.children)
    return replace(layout, children=tuple(children))
