"""A board that carries its patches is tuned for, and judged by, the beams that it radiates."""

import json

import numpy as np
import pytest

from rfbfn import InputWarning, load_spec, make_design, open_build
from rfbfn.design import making
from rfbfn.design.beam_tuning import tuned_for_its_beams
from rfbfn.tolerance.study import sample
from tests.antenna.conftest import SMALL
from tests.conftest import ROOT, open_older

ROW = {
    "frequency": "24.125 GHz",
    "network": {"beams": 1, "elements": 8},
    "taper": {"sidelobe_level": -20},
    "substrate": {"material": "RO4350B", "thickness": "0.254 mm"},
    "array": {"patches": "same-board"},
    "targets": {"sidelobe_level": -18.5},
    "sweep": {"points": 3, "span": "1%"},
}


def judged(verdict):
    return {finding.merit.name for finding in verdict.findings}


def test_tuning_cancels_what_the_feed_radiates_and_moves_no_patch(monkeypatch):
    monkeypatch.setattr(making, "tuned_for_its_beams", lambda design: design)
    exact = make_design(ROW)
    tuned = tuned_for_its_beams(exact)
    before, after = (each.verdict().states[0].centre for each in (exact, tuned))
    assert before.phase_step_error < np.radians(1) < after.phase_step_error
    assert [finding.merit.name for finding in exact.verdict().failures] == ["sidelobe_level"]
    assert tuned.verdict().passed and after.realised_gain > before.realised_gain - 0.1
    assert np.array(tuned.array.centres) == pytest.approx(np.array(exact.array.centres), abs=1e-8)
    assert tuned.etched[0].size == pytest.approx(exact.etched[0].size)


def test_directions_are_judged_in_place_of_steps_unless_the_spec_limits_those(built):
    design = open_build(built("4x4-antenna", *SMALL))
    assert judged(design.verdict()) & {"direction_error", "phase_step_error"} == {"direction_error"}
    assert "phase_step_error" in judged(design.under(["targets.phase_step_error=1"]).verdict())
    assert load_spec("4x4-antenna").for_network().targets.phase_step_error == np.radians(1)
    own_board = load_spec("4x4-antenna", ["array.patches=own-board"])
    assert own_board.targets.phase_step_error == np.radians(1)


def test_random_boards_point_where_the_radiated_beams_do(antenna):
    radiated = [cuts[0].direction for cuts in antenna.verdict().states[0].centre.cuts]
    directions = sample(antenna, (), 2).directions(antenna.spec.array.spacing)
    assert directions[:, 1] == pytest.approx(np.ravel(radiated), abs=1e-3)


def test_a_beam_that_points_the_wrong_way_fails(antenna):
    network = antenna.feed.network()
    delays = np.exp(1j * np.radians([0, 0, 0, 0, 0, 15, 30, 45]))
    network.s = network.s * delays * delays[:, None]
    errors = antenna.figures(network).at(antenna.spec.frequency).direction_errors
    moved = errors - antenna.verdict().states[0].centre.direction_errors
    # A step of 15° at half a wavelength moves the array factor by 4.9° near broadside.
    assert np.degrees(moved[1:3]) == pytest.approx(-4.9, abs=1)
    assert "direction_error" in {f.merit.name for f in antenna.verdict(network).failures}


def test_an_earlier_releases_default_steps_do_not_become_the_users_own():
    design = open_older(ROOT / "touchstone" / "fullwave" / "4x4-antenna")
    assert design.spec.targets.phase_step_error == np.pi


@pytest.mark.parametrize("key", ["sidelobe_level_db", "realised_gain_dbi"])
def test_a_radiated_figure_that_has_moved_since_it_was_saved_is_reported(built, tmp_path, key):
    record = json.loads((built("4x4-antenna") / "design.json").read_text("utf-8"))
    record["rfbfn"] = "0.0.1"
    (tmp_path / "design.json").write_text(json.dumps(record), "utf-8")
    open_build(tmp_path)  # a warning would fail the test
    record["figures"][key] += 1
    (tmp_path / "design.json").write_text(json.dumps(record), "utf-8")
    with pytest.warns(InputWarning, match=rf"gives this build {key[:8]}[^,]*\(saved as"):
        open_build(tmp_path)
