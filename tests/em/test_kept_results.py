"""Today's circuit model against the stored full-wave results, each on its own saved design."""

import numpy as np
import pytest

from benchmarks.whole_boards import KEPT, figures, uncertainty
from rfbfn.em.results import saved_results
from tests.conftest import open_older

pytestmark = pytest.mark.filterwarnings("ignore:.*Its copper is unchanged")
THICK = ["thick-butler4-5G8-fr4", "thick-butler4-9G5", "thick-butler4-28G"]


def test_every_beam_of_the_4x4_by_tiles():
    design = open_older(KEPT / "4x4-by-tiles")
    saved = saved_results(KEPT / "4x4-by-tiles", design)
    assert saved, "the results are not those of the design that is kept with them"
    assert {row[1] for row in saved.tiles} == {"openEMS"}
    centre = design.verdict(saved.network).states[0].centre
    assert (centre.sidelobe_level <= -27).all()
    assert (np.degrees(centre.phase_step_error) <= 3).all()
    assert (centre.return_loss >= 20).all()
    frequency = design.spec.frequency
    solved = saved.network.s[abs(saved.network.f - frequency).argmin()]
    against_model = (solved / design.network(frequency).s[0])[4:, :4]
    assert abs(np.angle(against_model, deg=True)).max() <= 3
    assert abs(20 * np.log10(abs(against_model))).max() <= 0.15


def test_a_beam_of_the_4x4_preset_in_one_piece():
    found = figures("4x4-default-mesh")
    assert found.path <= 1.5 and found.level <= 0.15


def test_two_beams_of_the_4x4_in_one_piece():
    found, meshes = figures("4x4"), uncertainty("4x4")
    assert found.sidelobe_level <= -28.5 and found.step_error <= 2 and found.return_loss >= 25
    assert abs(found.shared_phase) + found.phase <= 1.5 and found.level <= 0.15
    assert meshes["phase_deg"] <= 1 and meshes["step_deg"] <= 1


@pytest.mark.parametrize("name", ["butler4-2G44-fr4", "butler4-3G5-er6", "nolen3-5G8-ro3003"])
def test_boards_on_laminates_that_were_not_fitted(name):
    found = figures(name)
    assert found.step_error <= 3 and found.return_loss >= 20
    assert max(found.phase, found.path) <= 2 and found.level <= 0.25
    assert max(uncertainty(name)[key] for key in ("step_deg", "phase_deg")) <= 1


def test_the_stripline_matrix_across_the_wifi_bands():
    design = open_older(KEPT / "butler4-wifi")
    solved = saved_results(KEPT / "butler4-wifi", design, whole=True).network["2.4-7.125ghz"]
    driven = [1, 3]
    change = (solved.s / design.network(solved.f).s)[:, 4:, driven]
    assert abs(np.angle(change[:, 1:] / change[:, :-1], deg=True)).max() < 2.5
    assert abs(20 * np.log10(abs(change))).max() < 0.4
    assert abs(solved.s[:, :4, driven]).max() < 10 ** (-18 / 20)


def test_a_beam_of_a_stripline_ring_with_its_hops():
    found = figures("8x8-stripline")
    assert found.phase <= 2 and found.level <= 0.2 and found.return_loss >= 25


@pytest.mark.parametrize("name", THICK)
def test_thick_boards_as_built(name):
    found = figures(name)
    assert found.step_error <= 5 and found.return_loss >= 15
    assert found.phase <= 4 and found.level <= 0.5


@pytest.mark.parametrize("name", THICK)
def test_thick_boards_after_tuning(name):
    """The model of a tuned board includes the correction that was saved with it."""
    found = figures(f"{name}-tuned")
    assert found.step_error <= 2 and found.return_loss >= 20
    assert found.phase <= 1.5 and found.level <= 0.3
