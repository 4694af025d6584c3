"""The differences between a measured or solved network and its model, as figures to judge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import degrees, nan

import numpy as np

from rfbfn.analysis.figures import Figures, Merit
from rfbfn.analysis.findings import Target
from rfbfn.analysis.lobes import power_db, wave_db
from rfbfn.arrays import Complexes, Floats

STRONG = 0.1
"""The weakest path whose magnitude and phase are compared, which is -20 dB."""

_WEAK = 0.2
"""A path below this share of its beam's strongest is judged as if it were that strong."""
_LEAST_RETURNED = 0.05
"""The least mean share of power that an antenna must return, to measure its feed's loss by."""

DEPARTURES = {
    merit.name: merit
    for merit in (
        Merit("magnitude_error", "Magnitude error", "dB", "magnitude_error_db", False, 2),
        Merit("phase_error", "Phase error", "°", "phase_error_deg", False, 1, degrees(1)),
        Merit("vector_error", "Vector error", "dB", "vector_error_db", False, 1),
    )
}
"""Differences in single S-parameters. These need no beams, so they suit any network."""

LOSS_DIFFERENCE = Merit(
    "loss_difference", "Loss difference from the model", "dB", "loss_difference_db", False, 2
)
AMPLITUDE_DIFFERENCE = Merit(
    "amplitude_difference",
    "Amplitude difference from the model",
    "dB",
    "amplitude_difference_db",
    False,
    2,
)
MOST_LOSS_DIFFERENCE = Target(LOSS_DIFFERENCE, 2.0)
"""A good board with real connectors can be 1 dB lossier than its model."""
MOST_AMPLITUDE_DIFFERENCE = Target(AMPLITUDE_DIFFERENCE, 1.5)


def departures(measured: Complexes, expected: Complexes) -> Mapping[str, float]:
    """The worst of each of `DEPARTURES` over s[out, in, ...], or NaN if nothing shows it."""
    strong = np.isfinite(measured) & (abs(expected) >= STRONG)
    strong[np.diag_indices(len(strong))] &= len(strong) == 1
    ratios = measured[strong] / expected[strong]
    vector = measured - expected
    values = abs(wave_db(ratios)), abs(np.angle(ratios)), wave_db(vector[np.isfinite(vector)])
    return {n: float(v.max()) if v.size else nan for n, v in zip(DEPARTURES, values, strict=True)}


@dataclass(frozen=True, eq=False)
class BeamDifferences:
    """Each beam's loss and amplitudes against the model's, over the paths that were measured."""

    measured: Figures
    model: Figures

    @property
    def frequencies(self) -> Floats | None:
        return self.measured.frequencies

    def at(self, frequency: float) -> BeamDifferences:
        return BeamDifferences(self.measured.at(frequency), self.model.at(frequency))

    def by_beam(self, name: str) -> tuple[Sequence[str], Floats]:
        """`LOSS_DIFFERENCE`, or the worst path's `AMPLITUDE_DIFFERENCE` with that loss removed."""
        beams = [beam.name for beam in self.model.beams]
        measured, model = np.abs(self.measured.weights), np.abs(self.model.weights)
        known = np.isfinite(measured)
        padding = (_WEAK * model.max(axis=0) - model).clip(min=0)
        expected = np.where(known.any(axis=0), (known * (model + padding) ** 2).sum(axis=0), nan)
        power_ratio = np.nansum((measured + padding) ** 2, axis=0) / expected
        if name == LOSS_DIFFERENCE.name:
            return beams, np.abs(power_db(power_ratio))
        levelled = measured / np.sqrt(power_ratio.clip(min=1e-12))
        worst = np.fmax.reduce(np.abs(wave_db((levelled + padding) / (model + padding))))
        return beams, np.where(known.sum(axis=0) > 1, worst, nan)


def loss_behind_patches(measured: Complexes, expected: Complexes) -> float:
    """How much lossier than its model an antenna's feed is, one way, in dB.

    Away from resonance the patches reflect nearly everything, so the power that returns over the
    sweep s[out, in, point] has passed the feed twice. NaN if the sweep shows too little of that.
    """
    returned, modelled = (
        (np.where(np.isfinite(measured), np.abs(s), 0) ** 2).mean(axis=-1).sum()
        for s in (measured, expected)
    )
    if modelled < _LEAST_RETURNED:
        return nan
    return max(0.0, -float(power_db(returned / modelled)) / 2)
