"""How fast the beams go wrong away from the design frequency, to first order in the links' lags."""

from __future__ import annotations

from collections.abc import Iterator
from math import tau

import numpy as np

from rfbfn.analysis.lobes import main_lobe
from rfbfn.arrays import Complexes, Floats
from rfbfn.spec.conditions import Targets

FED = 0.02
"""An element meant to get less than this share of the strongest one's wave has no error."""

_FIRST_ORDER = 0.85
"""The share of each limit that is left to the delays. Curvature and reflections take the rest."""
_SAMPLES_A_LOBE, _BEARINGS = 4, 8


class Dispersion:
    """For each beam and each band limit, the share of it that a unit of detuning uses up."""

    def __init__(
        self, transmission: Complexes, shares: Complexes, slope: Complexes, targets: Targets
    ) -> None:
        """`shares` is the part of `transmission` [outlet, inlet] that passes along each link.

        `slope` is its change with relative frequency that the parts alone cause.
        """
        slopes = np.concatenate([-1j * shares, slope[None]])
        groups = [
            rows / _FIRST_ORDER
            for beam, ideal in enumerate(transmission.T)
            for rows in _rates(ideal, slopes[..., beam].T, targets)
            if len(rows)
        ] or [np.zeros((1, len(slopes)))]
        self.rows: Floats = np.concatenate(groups)
        """Indexed [figure, cause]. The causes are each link's lag, and then the parts."""
        sizes = np.array([len(rows) for rows in groups])
        self._groups = [*map(slice, np.cumsum(sizes) - sizes, np.cumsum(sizes))]
        self.weights: Floats = np.repeat(sizes**-0.5, sizes)
        """Those that make each beam's and limit's figures count alike in a sum of squares."""

    def worst(self, rates: Floats) -> Floats:
        """The largest of `rates`, [figure, ...], for each beam and limit."""
        return np.array([abs(rates[group]).max(axis=0) for group in self._groups])


def _rates(ideal: Complexes, slopes: Complexes, targets: Targets) -> Iterator[Floats]:
    """One beam's figures' slopes, [figure, cause], from its waves' slopes, [element, cause]."""
    fed = abs(ideal) > FED * abs(ideal).max()
    relative = slopes[fed] / ideal[fed, None]
    yield np.diff(relative.imag, axis=0) / max(targets.band_phase_step_error, 1e-3)
    if targets.band_amplitude_error is not None:
        nepers = max(targets.band_amplitude_error, 0.01) * np.log(10) / 20
        strongest = relative.real[abs(ideal[fed]) > np.exp(-nepers / 2) * abs(ideal).max()]
        yield (relative.real - strongest.mean(axis=0)) * min(len(strongest), 2) / nepers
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
