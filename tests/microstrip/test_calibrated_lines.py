"""Lines and steps against Ziad Hatab's measured FR-4 kit, calibrated by multiline TRL."""

import warnings

import numpy as np
import pytest
from scipy.optimize import least_squares
from skrf.calibration import TUGMultilineTRL

from rfbfn import InputWarning, read_touchstone
from rfbfn.microstrip import junctions
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade, renormalised
from rfbfn.microstrip.substrate import Substrate

WIDE, NARROW, STEPPED = 2.94e-3, 0.88e-3, 20e-3
CORE = 1.43e-3
"""The fab's nominal core in a 1.6 mm board. The kit's own is not stated."""


@pytest.fixture(scope="module")
def kit(public_data):
    """The laminate as fitted to the lines below 2 GHz alone, their γ, and the stepped line."""

    def raw(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # raw ratios are not passive
            network = read_touchstone(public_data / "measured" / "hatab_fr4_mtrl" / name)
        network.z0 = 50
        return network["0.5-10ghz"]

    lengths = {"0_0": 0, "2_5": 2.5e-3, "10_0": 10e-3, "15_0": 15e-3, "50_0": 50e-3}
    calibration = TUGMultilineTRL(
        [raw(f"line_{name}mm.s2p") for name in lengths],
        list(lengths.values()),
        er_est=3.6,
        reflect_meas=[raw("short_0_0mm.s2p")],
        reflect_est=[-1],
        switch_terms=[raw("Gamma_21.s1p"), raw("Gamma_12.s1p")],
    )
    stepped = calibration.apply_cal(raw("step_line.s2p"))

    def medium(permittivity, loss_tangent):
        return Medium(Substrate(permittivity, CORE, loss_tangent, 35e-6, 1e-6), stepped.f)

    def errors(x):
        return abs(medium(*x).line(WIDE).gamma - calibration.gamma)[stepped.f < 2e9]

    fitted = medium(*least_squares(errors, [4.5, 0.02]).x)
    return fitted, calibration.gamma, np.moveaxis(stepped.s, 0, -1)


def test_dispersion_and_loss_carry_on_as_measured(kit):
    medium, gamma, _ = kit
    error = (gamma - medium.line(WIDE).gamma) * 0.05
    assert np.degrees(abs(error.imag)).max() < 1  # of 1177° at 10 GHz
    assert 8.686 * abs(error.real)[medium.frequencies <= 5e9].max() < 0.12


@pytest.fixture(scope="module")
def stepped_errors(kit):
    """Measured over modelled S21 up to 5 GHz: without the steps' model, and with it."""
    medium, _, measured = kit
    plain, step = medium.line(NARROW).s(STEPPED), junctions.step(medium, WIDE, NARROW)
    reference = np.array([medium.line(WIDE).impedance] * 2)  # TRL refers to its own lines
    return [
        (measured / renormalised(s, 50, reference))[1, 0, medium.frequencies <= 5e9]
        for s in (plain, cascade(step, plain, step[::-1, ::-1]))
    ]


def test_the_steps_model_explains_most_of_what_plain_lines_miss(stepped_errors):
    without, with_steps = (abs(np.angle(each, deg=True)).max() for each in stepped_errors)
    assert without > max(5, 2 * with_steps)
    assert abs(20 * np.log10(abs(stepped_errors[1]))).max() < 0.2


@pytest.mark.xfail(strict=True, reason="it is 2.3°, as if the narrow line were 1% slower")
def test_the_stepped_line_is_within_two_degrees(stepped_errors):
    assert abs(np.angle(stepped_errors[1], deg=True)).max() < 2
