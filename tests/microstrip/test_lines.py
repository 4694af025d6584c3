"""The uniform line, against scikit-rf's MLine, Keysight ADS and measured boards."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from skrf.media import MLine

from rfbfn import InputError, InputWarning, read_touchstone
from rfbfn.microstrip import junctions
from rfbfn.microstrip.medium import Medium, width_for
from rfbfn.microstrip.scattering import cascade
from rfbfn.microstrip.substrate import Substrate


def measured(path, highest=np.inf):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        network = read_touchstone(path)
    kept = (network.f >= 0.2e9) & (network.f <= highest)
    return network.f[kept], np.moveaxis(network.s[kept], 0, -1)


@given(st.floats(2.2, 10), st.floats(0.2, 6), st.floats(0.2e-3, 1.6e-3))
def test_a_line_is_scikit_rf_s(permittivity, ratio, height):
    frequency = skrf.Frequency(1, 12, 12, "GHz")
    theirs = MLine(
        frequency,
        z0_port=50,
        w=ratio * height,
        h=height,
        t=35e-6,
        ep_r=permittivity,
        tand=0.002,
        rho=1.72e-8,
        rough=2.8e-6,
        f_epr_tand=3e9,
    )
    ours = Medium(Substrate(permittivity, height, 0.002, 35e-6, 2.8e-6), frequency.f)
    line = ours.line(ratio * height)
    np.testing.assert_allclose(line.gamma.imag, theirs.gamma.imag, rtol=1e-5)
    np.testing.assert_allclose(line.gamma.real, theirs.gamma.real, rtol=1e-3)
    np.testing.assert_allclose(line.impedance, theirs.z0_characteristic.real, rtol=1e-4)


def test_a_line_agrees_with_ads(public_data):
    frequencies, ads = measured(public_data / "formats" / "ads_mlin.s2p")
    substrate = Substrate(4.413, 1.55e-3, 0.0182, 35e-6, 0.15e-6, 1.7e-8, reference_frequency=1e9)
    ours = Medium(substrate, frequencies).line(3e-3).s(25e-3)
    assert abs(np.angle(ours[1, 0] / ads[1, 0], deg=True)).max() < 0.3  # of 1100° at 20 GHz
    assert abs(20 * np.log10(abs(ours[1, 0] / ads[1, 0]))).max() < 0.05
    assert abs(ours[0, 0] - ads[0, 0]).max() < 0.015


@pytest.fixture(scope="module")
def fr4(public_data):
    """The measured lines up to 5 GHz, and their laminate as fitted below 1.5 GHz alone."""
    folder = public_data / "measured" / "skrf_fr4"
    frequencies, short = measured(folder / "MSL100_every10th.s2p", 5e9)
    _, long = measured(folder / "MSL200_every10th.s2p", 5e9)
    _, stepped = measured(folder / "Stepped140_every10th.s2p", 5e9)

    def medium(permittivity, loss_tangent):
        return Medium(Substrate(permittivity, 1.55e-3, loss_tangent, 50e-6, 0.15e-6), frequencies)

    def errors(x):
        error = np.exp(-0.1 * medium(*x).line(3e-3).gamma) - long[1, 0] / short[1, 0]
        return abs(error[frequencies < 1.5e9])

    return medium(*least_squares(errors, [4.5, 0.02]).x), short, long, stepped


def test_dispersion_and_loss_follow_two_measured_lines(fr4):
    medium, short, long, _ = fr4
    error = np.exp(-0.1 * medium.line(3e-3).gamma) / (long[1, 0] / short[1, 0])
    assert medium.substrate.permittivity == pytest.approx(4.45, abs=0.1)
    assert abs(np.angle(error, deg=True)).max() < 3
    assert abs(20 * np.log10(abs(error))).max() < 0.2


def test_a_measured_stepped_line_needs_only_its_own_permittivity(fr4):
    medium, short, _, stepped = fr4
    connectors = short[1, 0] * np.exp(0.1 * medium.line(3e-3).gamma)

    def errors(x):
        own = Medium(replace(medium.substrate, permittivity=x[0]), medium.frequencies)
        sections = []
        for length, width, next_width in ((50, 3, 8), (20, 8, 1), (20, 1, 3), (50, 3, 3)):
            sections.append(own.line(width * 1e-3).s(length * 1e-3))
            sections.append(junctions.step(own, width * 1e-3, next_width * 1e-3))
        return abs(cascade(*sections)[1, 0] * connectors - stepped[1, 0])

    fit = least_squares(errors, [medium.substrate.permittivity])
    assert fit.x[0] == pytest.approx(medium.substrate.permittivity, abs=0.2)  # FR-4's own spread
    assert np.sqrt(np.mean(fit.fun**2)) < 0.04


@given(st.floats(25, 110), st.floats(2.2, 10))
def test_width_for_inverts_the_impedance(impedance, permittivity):
    substrate = Substrate(permittivity, 0.8e-3, copper=18e-6)
    line = Medium(substrate, 3e9).line(width_for(impedance, substrate, 3e9))
    assert line.impedance[0] == pytest.approx(impedance, abs=1e-3)


def test_an_impedance_out_of_reach_is_refused():
    with pytest.raises(InputError, match="no line on this substrate"):
        width_for(900, Substrate(3.55, 0.508e-3), 3e9)


def test_samples_of_a_substrate_equal_separate_substrates():
    permittivities, heights = np.array([[3.4], [3.6]]), np.array([[0.48e-3], [0.53e-3]])
    frequencies = [2e9, 3e9, 4e9]
    together = Medium(Substrate(permittivities, heights, 0.002, 35e-6), frequencies)
    for sample in range(2):
        alone = Substrate(permittivities[sample, 0], heights[sample, 0], 0.002, 35e-6)
        expected = Medium(alone, frequencies).line(1e-3).s(0.03)
        np.testing.assert_allclose(together.line(1e-3).s(0.03)[:, :, sample], expected)
