"""The patch against openEMS, and as a part. `benchmarks/patches.py` made the stored solves."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfbfn import InputError, InputWarning, load_spec, make_part, open_part, read_touchstone
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.patch import matched_patch
from rfbfn.parts.technology import Technology
from tests.conftest import ROOT, run_rfbfn

NOT_FITTED = json.loads((ROOT / "tests/data/patches/not-fitted.json").read_text())


def label(record):
    substrate = record["substrate"]
    return f"{substrate['reference_frequency'] / 1e9:g}GHz-{substrate['height'] * 1e3:g}mm"


@pytest.mark.parametrize("record", NOT_FITTED, ids=label)
def test_openems_finds_a_sized_patch_resonant_and_matched(record):
    substrate, (frequencies, real, imag) = (
        Substrate(**record["substrate"]),
        zip(*record["sweep"], strict=True),
    )
    centre, solved = substrate.reference_frequency, np.array(real) + 1j * np.array(imag)
    sized = matched_patch(Technology(substrate, centre), load_spec("4x4").fab.min_gap)
    assert vars(sized) == pytest.approx(record["patch"], rel=2e-3), "solve it again"

    best = abs(solved).argmin()
    assert frequencies[best] == pytest.approx(centre, rel=0.01)
    assert abs(solved[best]) < 10 ** (-15 / 20)


@pytest.mark.parametrize("record", NOT_FITTED, ids=label)
def test_the_model_has_the_solver_s_bandwidth(record):
    frequencies, real, imag = np.transpose(record["sweep"])
    dense = np.linspace(frequencies[0], frequencies[-1], 801)
    model = Patch(**record["patch"]).s(Medium(Substrate(**record["substrate"]), dense))[0, 0]
    solved = np.interp(dense, frequencies, np.hypot(real, imag))
    assert (abs(model) < 0.5).sum() == pytest.approx((solved < 0.5).sum(), rel=0.15)


@given(
    gigahertz=st.floats(1, 28),
    permittivity=st.floats(2, 10.8),
    height=st.floats(0.005, 0.03),
    loss_tangent=st.floats(0, 0.02),
)
def test_any_sized_patch_is_matched_and_passive(gigahertz, permittivity, height, loss_tangent):
    frequency = gigahertz * 1e9
    height *= 3e8 / frequency
    substrate = Substrate(permittivity, height, loss_tangent, reference_frequency=frequency)
    patch = matched_patch(Technology(substrate, frequency, 0.0), 0.0)
    s = patch.radiating(Medium(substrate, frequency * np.linspace(0.5, 1.5, 21)))
    assert abs(s[0, 0, 10]) < 0.1
    assert np.linalg.norm(np.moveaxis(s, -1, 0), 2, axis=(1, 2)).max() <= 1 + 1e-9


def test_the_command_writes_a_patch_with_its_feed_line_and_its_pattern(tmp_path):
    result = run_rfbfn("part", "patch", "4x4-antenna", "-o", tmp_path, "--json")
    assert result.returncode == 0
    (port,) = json.loads((tmp_path / "part.json").read_text())["ports"]
    assert port["x_mm"] == pytest.approx(open_part(tmp_path).layout.bounds.left * 1e3)
    network = read_touchstone(tmp_path / "part.s1p")
    assert network.f[abs(network.s[:, 0, 0]).argmin()] == 5.8e9
    angles, e_plane, h_plane = np.loadtxt(tmp_path / "pattern.csv", delimiter=",", skiprows=1).T
    assert e_plane[angles == 0] == h_plane[angles == 0] == pytest.approx(h_plane.max())
    assert h_plane.max() == pytest.approx(json.loads(result.stdout)["realised_gain_dbi"], abs=0.01)
    assert 4 < h_plane.max() < 7
    assert e_plane[angles == 70] > h_plane[angles == 70] + 5


def test_a_laminate_that_leaves_no_room_for_the_feed_is_refused():
    with pytest.raises(InputError, match=r"substrate\.thickness: a patch for 28 GHz"):
        make_part("patch", load_spec("4x4", ["frequency=28GHz", "substrate.thickness=60mil"]))


def test_a_patch_that_mostly_heats_its_laminate_is_warned_of():
    spec = load_spec("4x4", ["frequency=1GHz", "substrate.material=FR-4"])
    with pytest.warns(InputWarning, match="a patch radiates only"):
        make_part("patch", spec)
