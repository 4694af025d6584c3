"""The mismatch and loss that real connectors add to each port of the design.

Real connectors reflect more than their models do. A fit that ignores this shifts the laminate to
explain it: 50 fF at each port of a 4x4 moves the permittivity by about 0.03.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.scattering import extended, two_port

MISMATCH_SPREADS = (0.03, 0.03, 0.1, 0.1, 0.03)
"""The prior spreads of a reflection's real and imaginary parts, their slopes, and a loss.

The slopes are against f / f₀, and the loss is in nepers.
"""


@dataclass(frozen=True, eq=False)
class Mismatch:
    """A small discontinuity and a loss on each port. `terms[port]` is as `MISMATCH_SPREADS`."""

    terms: Floats
    centre: float

    @property
    def sizes(self) -> Floats:
        """The magnitude of each port's reflection at `centre`."""
        return np.asarray(np.hypot(self.terms[:, 0], self.terms[:, 1]))

    @property
    def losses(self) -> Floats:
        """Each port's one-way loss at `centre`, in dB."""
        return np.asarray(self.terms[:, -1] * 20 / np.log(10))

    def added(self, s: Complexes, frequencies: Floats) -> Complexes:
        """s[out, in, ..., point] as seen through the discontinuities."""
        losses = np.outer(self.terms[:, -1], np.sqrt(frequencies / self.centre))
        for port, reflection in enumerate(self.terms[:, :-1] @ self._basis(frequencies)):
            reflection = reflection / np.maximum(1, abs(reflection) / 0.9)
            through = np.sqrt(1 - abs(reflection) ** 2) * np.exp(-losses[port])
            s = extended(s, port, two_port(-reflection.conj(), through, reflection))
        return s

    def slopes(self, s: Complexes, frequencies: Floats) -> Iterator[Complexes]:
        """The derivative of s[out, in, point] with respect to each of `terms`."""
        for port in range(len(s)):
            for shape in self._basis(frequencies):
                slope = -shape.conj() * s[:, port, None] * s[None, port]
                slope[port, port] += shape
                yield slope
            passes = np.add.outer(*[1 * (np.arange(len(s)) == port)] * 2)
            yield -s * passes[..., None] * np.sqrt(frequencies / self.centre)

    def _basis(self, frequencies: Floats) -> Complexes:
        offset = frequencies / self.centre - 1
        flat = np.ones_like(offset)
        return np.array([flat, 1j * flat, offset, 1j * offset])
