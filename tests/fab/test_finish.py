"""The finish against one measured line, in bare copper and in ENIG (doi:10.4071/001c.94519)."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from rfbfn import load_spec
from rfbfn.microstrip import line
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate

BARE, WIDTH = Substrate(2.91, 0.127e-3, 0.0017, 20e-6, reference_frequency=10e9), 0.284e-3


@pytest.fixture(scope="module")
def measured(public_data):
    """Up to 20 GHz: frequencies, and what ENIG adds to the dB/m and the effective permittivity."""
    folder = public_data / "measured" / "enig_vs_copper"
    copper, enig = (
        np.loadtxt(folder / f"{name}_Dkeff_losses.csv", delimiter=",", skiprows=1, max_rows=39)
        for name in ("Copper", "ENIG")
    )
    return copper[:, 0] * 1e9, (enig - copper)[:, 3] * 1e3, (enig - copper)[:, 1]


def added(frequencies):
    bare, plated = (Medium(s, frequencies).line(WIDTH) for s in (BARE, replace(BARE, nickel=4e-6)))
    slower = plated.effective_permittivity - bare.effective_permittivity
    return (plated.gamma - bare.gamma).real * 8.686, slower


def test_nickel_adds_the_measured_loss(measured):
    frequencies, loss, _ = measured
    error = added(frequencies)[0] - loss
    assert abs(error).max() < 2
    assert np.sqrt(np.mean(error**2)) < 0.7


def test_nickel_slows_the_line_as_measured_though_only_its_loss_was_fitted(measured):
    frequencies, _, slower = measured
    share = added(frequencies)[1] / slower
    assert share.min() > 0.5 and share.max() < 1.05


def test_the_nickel_constants_are_the_best_fit(measured, monkeypatch):
    frequencies, loss, _ = measured
    shipped = line._NICKEL_RESISTIVITY, line._PLATED_SHARE

    def errors(constants):
        monkeypatch.setattr(line, "_NICKEL_RESISTIVITY", constants[0] * 1e-7)
        monkeypatch.setattr(line, "_PLATED_SHARE", constants[1])
        return added(frequencies)[0] - loss

    assert least_squares(errors, [3, 0.5]).x * (1e-7, 1) == pytest.approx(shipped, rel=0.02)


@pytest.mark.parametrize("override", ["substrate.finish=ENIG", "substrate.mask=20um"])
def test_finish_and_mask_reach_the_model(override):
    plain, changed = (
        Medium(Substrate.from_spec(load_spec("4x4", overrides)), 3e9).line(1.1e-3).gamma[0]
        for overrides in ([], [override])
    )
    assert changed.real > 1.05 * plain.real
    assert changed.imag > 1.001 * plain.imag
