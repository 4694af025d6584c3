"""A component's own S-parameters, kept as text so that a saved design does not need their file."""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats


class Tabulated(NamedTuple):
    """Entries of an S-matrix, indexed [entry, frequency]."""

    frequencies: Floats
    entries: Complexes

    @classmethod
    def from_text(cls, text: str) -> Tabulated:
        rows = np.array(json.loads(text))
        return cls(rows[:, 0], (rows[:, 1::2] + 1j * rows[:, 2::2]).T)

    def text(self) -> str:
        """JSON rows of the frequency, and each entry's real and imaginary parts."""
        parts = np.ascontiguousarray(self.entries.T).view(float).round(7)
        return json.dumps(np.column_stack([self.frequencies, parts]).tolist())

    def beyond(self, wanted: Floats) -> float | None:
        """An end of `wanted` that lies outside the table, if there is one."""
        if wanted.min() < self.frequencies[0] - 1:
            return float(wanted.min())
        return float(wanted.max()) if wanted.max() > self.frequencies[-1] + 1 else None

    def interpolated_in_polar(self, entry: Complexes, wanted: Floats) -> Complexes:
        """Interpolate magnitude and phase, since real and imaginary parts would add false loss."""
        size = np.interp(wanted, self.frequencies, abs(entry))
        phase = np.interp(wanted, self.frequencies, np.unwrap(np.angle(entry)))
        return np.asarray(size * np.exp(1j * phase))
