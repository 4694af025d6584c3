"""Small circuits that are solved by their nodes, for every point of a batch at once."""

from __future__ import annotations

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


class Nodes:
    """A circuit's nodal admittance matrix, with the batch first."""

    def __init__(self, count: int, batch: tuple[int, ...]) -> None:
        self.y = np.zeros((*batch, count, count), complex)

    def add_series(self, one: int, other: int, impedance: Complexes) -> None:
        self._add(one, other, 1.0, impedance, 1.0)

    def add_line(
        self,
        one: int,
        other: int,
        impedance: Floats,
        angle: Complexes,
        before: Complexes | float = 0.0,
        after: Complexes | float = 0.0,
    ) -> None:
        """A line of `angle` = γl, with an impedance in series at each end."""
        cosh, sinh = np.cosh(angle), np.sinh(angle)
        a, d = (np.asarray(cosh + end * sinh / impedance, complex) for end in (before, after))
        self._add(one, other, a, np.asarray(impedance * sinh + before * cosh + after * a), d)

    def s(self, taps: Floats) -> Complexes:
        """S[out, in, *batch] of ports whose normalised voltages are taps[..., node, port]."""
        s = 2 * taps.mT @ np.linalg.solve(self.y + taps @ taps.mT, taps) - np.eye(taps.shape[-1])
        return np.moveaxis(np.asarray(s, complex), (-2, -1), (0, 1))

    def _add(
        self, one: int, other: int, a: Complexes | float, b: Complexes, d: Complexes | float
    ) -> None:
        """A reciprocal two-port, from its chain matrix."""
        self.y[..., one, one] += d / b
        self.y[..., other, other] += a / b
        self.y[..., one, other] -= 1 / b
        self.y[..., other, one] -= 1 / b
