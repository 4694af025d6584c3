"""Whole files: the sample cases, and what real instruments and solvers wrote."""

import io
import warnings

import numpy as np
import pytest
import skrf

from rfbfn import InputError, InputWarning, read_touchstone
from rfbfn.touchstone.reader import read_sweep
from tests.conftest import ROOT

CASES = ROOT / "tests" / "data" / "touchstone-cases"
EXPECTED = dict(line.split("\t") for line in (CASES / "EXPECTED.tsv").read_text().splitlines()[1:])
BASELINE = np.array(
    [[[0.1 + k / 100 + 0.02j, 0.3 - 0.4j], [0.5 - k / 100 + 0.6j, -0.2 + 0.05j]] for k in range(5)]
)
REFUSALS = {
    "no_option_hz_ri.s2p": "line 2: with no option line.*absurd",
    "truncated_row.s2p": "line 7: the point has 5 numbers",
    "nan.s2p": "line 5: 'NaN'",
    "header_only.s2p": "no data",
    "empty.s2p": "is empty",
    "one_port_data_named.s2p": "line 3: the rows hold 1-port data",
    "v2_missing_rows.ts": "3 points, but the header promises 5",
}


@pytest.mark.parametrize("name", [n for n, e in EXPECTED.items() if "same as baseline" in e])
def test_a_case_reads_as_the_baseline(name):
    sweep = read_sweep(CASES / name)
    np.testing.assert_allclose(sweep.s, BASELINE, atol=1e-9)
    np.testing.assert_array_equal(sweep.frequencies, np.arange(1, 6) * 1e9)
    assert len(sweep.notes) == (name in ("dup_frequency.s2p", "overlapping_segments.s2p"))


@pytest.mark.parametrize("name", [n for n, e in EXPECTED.items() if e.startswith("refused")])
def test_a_bad_case_is_refused_with_its_name_and_cause(name):
    with pytest.raises(InputError, match=f"{name}.*{REFUSALS[name]}"):
        read_touchstone(CASES / name)


def test_a_repeated_point_is_noted():
    with pytest.warns(InputWarning, match="repeated point was merged"):
        read_touchstone(CASES / "dup_frequency.s2p")


@pytest.mark.parametrize("name", ["r75.s2p", "option_R75_no_space.s2p"])
def test_75_ohm_data_is_renormalised_or_kept(name):
    kept, renormalised = (read_touchstone(CASES / name, reference=r) for r in (None, 50))
    np.testing.assert_allclose(kept.s, BASELINE)
    assert (kept.z0 == 75).all() and (renormalised.z0 == 50).all()
    np.testing.assert_allclose(renormalised.z, kept.z)


@pytest.mark.parametrize("order", ["12_21", "21_12"])
def test_a_lower_triangle_is_mirrored(order):
    s = read_sweep(CASES / f"v2_2port_Lower_{order}.ts").s
    np.testing.assert_allclose(s[0], [[0.1 + 0.02j, 0.5 + 0.6j], [0.5 + 0.6j, -0.2 + 0.05j]])


def test_a_lower_triangle_of_eight_ports():
    s = read_sweep(CASES / "v2_8port_Lower.ts").s
    np.testing.assert_array_equal(s, s.mT)
    assert s[0, 2, 0] == -0.0129357585 + 0.0400019127j


def test_minus_infinite_decibels_are_zero_and_unmeasured():
    with pytest.warns(InputWarning, match="S12 and S22.*unmeasured"):
        network = read_touchstone(CASES / "minus_inf_db.s2p")
    np.testing.assert_allclose(network.s[0], [[0.1, 0], [10 ** (-3 / 20), 0]])


def test_public_files_read_as_scikit_rf_reads_them(public_data):
    paths = [*public_data.rglob("*.s*p"), *public_data.rglob("*.ts")]
    assert len(paths) >= 22
    for path in paths:
        stream = io.StringIO(path.read_text(encoding="utf-8-sig", errors="replace"))
        stream.name = path.name
        with warnings.catch_warnings(action="ignore"):
            ours, theirs = read_touchstone(path, reference=None), skrf.io.Touchstone(stream)
        np.testing.assert_allclose(ours.f, theirs.f, err_msg=path.name)
        np.testing.assert_allclose(ours.s, theirs.s, err_msg=path.name)
        np.testing.assert_allclose(ours.z0, theirs.z0, err_msg=path.name)


@pytest.mark.parametrize("name", ["agilent_ena_E5071B_75ohm.s4p", "hfss_not_renormalised.s2p"])
def test_renormalising_agrees_with_scikit_rf(public_data, name):
    expected = read_touchstone(public_data / "formats" / name, reference=None)
    expected.renormalize(50)
    ours = read_touchstone(public_data / "formats" / name)
    np.testing.assert_allclose(ours.s, expected.s, atol=1e-8)


def test_a_reference_of_one_ohm_is_questioned_and_not_applied(public_data):
    with pytest.warns(InputWarning) as caught:
        network = read_touchstone(public_data / "formats" / "rs_zva67_R1.s2p")
    assert "1 ohms is unusual" in str(caught[0].message)
    assert network["2ghz"].s_db[0, 1, 0] == pytest.approx(-1.8, abs=0.1)


def test_receiver_readings_give_their_raw_ratio(public_data):
    with pytest.warns(InputWarning, match="raw ratios"):
        network = read_touchstone(public_data / "formats" / "handmade_pna.csv")
    np.testing.assert_allclose(network.s[:, 0, 0], [(1 + 2j) / (3 + 4j), (5 + 6j) / (7 + 8j)])
