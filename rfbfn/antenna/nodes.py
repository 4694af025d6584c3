"""Small circuits that are solved by their nodes, for every point of a batch at once."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats


def ended(s: Complexes, load: Complexes) -> tuple[Complexes, Complexes]:
    """With `load` on its last ports: the others' S-matrix, and the waves that reach the load.

    The batch comes first.
    """
    inner, outer = slice(-load.shape[-1], None), slice(-load.shape[-1])
    bounce = np.eye(load.shape[-1]) - s[..., inner, inner] @ load
    through = np.asarray(np.linalg.solve(bounce, s[..., inner, outer]), complex)
    return s[..., outer, outer] + s[..., outer, inner] @ load @ through, through


class Branch(NamedTuple):
    """A reciprocal two-port between two nodes, with three entries of its chain matrix."""

    one: int
    other: int
    a: Complexes | float
    b: Complexes
    d: Complexes | float

    @classmethod
    def line(
        cls,
        one: int,
        other: int,
        impedance: Floats,
        angle: Complexes,
        before: Complexes | float = 0.0,
        after: Complexes | float = 0.0,
    ) -> Branch:
        """A line of `angle` = γl, with an impedance in series at each end."""
        cosh, sinh = np.cosh(angle), np.sinh(angle)
        a, d = (np.asarray(cosh + end * sinh / impedance, complex) for end in (before, after))
        return cls(one, other, a, np.asarray(impedance * sinh + before * cosh + after * a), d)

    def currents(self, voltages: Complexes) -> tuple[Complexes, Complexes]:
        """What flows into it from each of its nodes, for voltages[*batch, node]."""
        one, other = voltages[..., self.one], voltages[..., self.other]
        return (self.d * one - other) / self.b, (self.a * other - one) / self.b


def port_voltages(branches: Iterable[Branch], shunts: Complexes, taps: Floats) -> Complexes:
    """The voltages [*batch, node, port] for a unit wave into each port, with the others matched.

    `shunts` are the admittances from each node to ground, [*batch, node]. A port's normalised
    voltage is the sum of the nodes', weighted by taps[*batch, node, port].
    """
    y = shunts[..., None] * np.eye(shunts.shape[-1]) + taps @ taps.mT
    for one, other, a, b, d in branches:
        y[..., one, one] += d / b
        y[..., other, other] += a / b
        y[..., one, other] -= 1 / b
        y[..., other, one] -= 1 / b
    return np.asarray(2 * np.linalg.solve(y, taps), complex)
