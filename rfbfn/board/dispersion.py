"""How fast the beams go wrong away from the design frequency, to first order in the links' lags."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import tau

import numpy as np

from rfbfn.analysis.lobes import main_lobe
from rfbfn.arrays import Complexes, Floats
from rfbfn.board.paths import Paths
from rfbfn.board.program import Linear, LinearArray, Program, weighted
from rfbfn.spec.conditions import Targets

FED = 0.02
"""An element meant to get less than this share of the strongest one's wave has no error."""

_FIRST_ORDER = 0.85
"""The share of each limit that is left to the delays. Curvature and reflections take the rest."""
_SAMPLES_A_LOBE, _BEARINGS = 4, 8


class Dispersion:
    """`rates` are, for each beam and band limit, the share that a unit of detuning uses up.

    Each is the largest of many expressions, which join the program as they come to matter.
    """

    def __init__(
        self, program: Program, lags: Sequence[Linear], paths: Paths, targets: Targets
    ) -> None:
        self._program, self._lags, self._array = program, lags, LinearArray(lags)
        slopes = np.concatenate([-1j * paths.shares, paths.slope[None]])
        rows = [
            row
            for beam, ideal in enumerate(paths.transmission.T)
            for row in _rates(ideal, slopes[..., beam].T, targets)
        ]
        self._rows = (np.concatenate(rows) / _FIRST_ORDER).round(6)
        self._figures = np.repeat(range(len(rows)), [len(row) for row in rows])
        self.rates = [program.variable() for _ in rows]
        self._held = LinearArray(self.rates)

    def enforce(self) -> bool:
        """Add the expressions that exceed their rate in the latest solution. Were there any?"""
        rates = self._rows @ np.append(self._array.at(self._program.values), 1)
        over = np.flatnonzero(
            abs(rates) > 1.02 * self._held.at(self._program.values)[self._figures] + 0.1
        )
        over = over[np.argsort(-abs(rates[over]).round(6), kind="stable")]
        for row in over[np.unique(self._figures[over], return_index=True)[1]]:
            *weights, constant = self._rows[row] * np.sign(rates[row])
            rate = self.rates[self._figures[row]]
            self._program.require(rate - weighted(weights, self._lags), constant)
        return bool(over.size)


def _rates(ideal: Complexes, slopes: Complexes, targets: Targets) -> Iterator[Floats]:
    """One beam's figures' slopes, [figure, cause], from its waves' slopes, [element, cause]."""
    fed = abs(ideal) > FED * abs(ideal).max()
    relative = slopes[fed] / ideal[fed, None]
    yield np.diff(relative.imag, axis=0) / max(targets.band_phase_step_error, 1e-3)
    if targets.band_amplitude_error is not None:
        nepers = max(targets.band_amplitude_error, 0.01) * np.log(10) / 20
        yield (relative.real - relative.real.mean(axis=0)) / nepers
    if targets.band_sidelobe_level is not None:
        yield _sidelobe_rates(ideal, slopes, 10 ** (targets.band_sidelobe_level / 20))


def _sidelobe_rates(ideal: Complexes, slopes: Complexes, limit: float) -> Floats:
    """The array factor must stay within a polygon about zero, outside the main lobe."""
    places, beam = np.arange(len(ideal)), ideal / np.linalg.norm(ideal)
    squint = 1j * beam * (places - places @ abs(beam) ** 2)
    squint /= max(float(np.linalg.norm(squint)), 1e-9)
    shape = slopes - np.outer(beam, beam.conj() @ slopes)
    shape -= np.outer(squint, (squint.conj() @ shape).real)
    start, stop, height = main_lobe(ideal, 0.0)
    angles = np.linspace(stop, start + tau, _SAMPLES_A_LOBE * len(ideal))
    bearings = np.exp(1j * tau * np.arange(_BEARINGS) / _BEARINGS)[:, None, None]
    factor = bearings * np.exp(1j * np.outer(angles, places)) / np.sqrt(height)
    room = np.maximum(limit - (factor @ ideal).real, 0.3 * limit)
    return np.asarray(((factor @ shape).real / room[..., None]).reshape(-1, slopes.shape[1]))
