"""Radiated beams against closed forms: grating lobes, nulls, planar arrays and coupling."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import speed_of_light
from scipy.special import sici

from rfbfn import load_spec, make_design, open_build, study_beams, synthesise
from rfbfn.analysis.aperture import Aperture
from rfbfn.analysis.states import state_figures
from rfbfn.antenna.mutual import mutual_admittances
from rfbfn.antenna.walls import Walls, directions
from rfbfn.core.geometry import Box, Move
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.synthesis.ideal import s_matrix, transmission

STACK = ("array.patches=none", "network.beams=16", "network.elements=16", "array.shape=4x4")


def with_errors(spec, errors):
    """The figures of the ideal network, with each antenna's wave multiplied."""
    plan = synthesise(spec)
    s = s_matrix(plan)
    s[len(plan.beams) :] *= np.array(errors)[:, None]
    return state_figures(s, plan, False, aperture=Aperture.assumed(spec))


def test_every_build_s_verdict_shows_its_grating_lobe(built):
    folder = built("4x4")
    figures = json.loads((folder / "design.json").read_text("utf-8"))["figures"]
    shown = study_beams(folder).radiation.centre.worst("grating_lobe_level")
    assert figures["grating_lobe_level_db"] == pytest.approx(shown, abs=0.05)
    assert -11 < shown < -9
    verdict = (folder / "report.html").read_text("utf-8").split("</section>")[0]
    assert f"grating lobe of {figures['grating_lobe_level_db']:.1f} dB" in verdict
    assert not open_build(folder).under(["targets.grating_lobe_level=-15"]).verdict().passed


@given(imbalance=st.floats(0.01, 0.3), phase=st.floats(-0.3, 0.3))
def test_a_null_fills_with_imbalance_and_moves_with_phase(imbalance, phase):
    right = (1 - imbalance) * np.exp(1j * phase)
    spec = load_spec("monopulse", ["array.element=isotropic"])
    figures = with_errors(spec, [1, right, 1, right])
    azimuth = figures.cuts[1][0].null
    assert azimuth.depth == pytest.approx(20 * np.log10((2 - imbalance) / imbalance), abs=0.05)
    assert azimuth.direction == pytest.approx(np.arcsin(-phase / (2 * np.pi * 0.6)), abs=5e-4)
    assert figures.null_depth[2] > 80, "the elevation null does not see an error in azimuth"
    assert np.isnan(figures.null_depth[0])


def test_a_null_s_slope_is_that_of_a_sine_and_falls_with_a_dead_antenna():
    spec = load_spec("monopulse", ["array.element=isotropic"])
    assert with_errors(spec, [1] * 4).cuts[1][0].null.slope == pytest.approx(0.6 * np.pi, rel=1e-3)
    assert with_errors(spec, [1, 1, 0, 0]).null_slope[1] == pytest.approx(0.5**0.5, rel=1e-3)


def test_the_twin_lobe_of_a_line_array_s_difference_beam_is_no_sidelobe():
    weights = [[1] * 8, [1] * 4 + [-1] * 4]
    spec = load_spec(
        {"frequency": 3e9, "network": {"topology": "blass", "elements": 8, "weights": weights}}
    )
    figures = with_errors(spec, [1] * 8)
    psi = np.linspace(0.01, np.pi, 2000)
    field = np.sin(2 * psi) ** 2 / np.sin(psi / 2)
    next_lobe = 20 * np.log10(field[psi > np.pi / 2].max() / field.max())
    assert figures.sidelobe_level == pytest.approx([-12.8, next_lobe], abs=0.02)
    assert np.isfinite(figures.null_depth).tolist() == [False, True]


def test_the_monopulse_preset_is_judged_by_its_nulls(built):
    design = open_build(built("monopulse"))
    judged = {finding.merit.name: finding.passed for finding in design.verdict().findings}
    assert {"null_depth", "null_error", "null_slope"} <= judged.keys()
    assert all(judged.values())
    network = design.network()
    network.s[:, 5] *= 0.7
    assert "null_depth" in [each.merit.name for each in design.verdict(network).failures]
    beams = study_beams(design).to_dict()["beams"]
    assert ["null_depth_db" in beam for beam in beams] == [False, True, True, True]


@pytest.mark.parametrize(("rows", "columns", "down"), [(2, 4, 1), (4, 2, 2)])
def test_a_stack_makes_the_product_of_its_two_sets_of_beams(rows, columns, down):
    settings = f"network.beams={down * columns}", f"network.elements={rows * columns}"
    shape = f"array.shape=[{rows},{columns}]", f"array.beams=[{down},{columns}]"
    plan = synthesise(load_spec("4x4-antenna", ["array.patches=none", *settings, *shape]))
    row, column = np.divmod(np.arange(rows * columns), columns)
    for index, made in enumerate(transmission(plan).T):
        steps = [
            np.pi * (n - 1 - 2 * i) / n
            for n, i in zip((down, columns), divmod(index, columns), strict=True)
        ]
        wanted = np.exp(1j * (steps[0] * row + steps[1] * column)) / np.sqrt(rows * columns)
        assert abs(np.vdot(wanted, made)) == pytest.approx(1)


def test_a_stack_builds_to_a_zip_for_each_board_and_a_map_of_each_beam(built):
    folder = built("4x4-antenna", "array.patches=none", "array.shape=2x2")
    assert len(list(folder.glob("fab/*.zip"))) == len(open_build(folder).cables) == 4
    assert "Beams over the hemisphere" in (folder / "report.html").read_text("utf-8")


def test_a_four_by_four_stack_meets_its_targets_with_sixteen_beams():
    design = make_design(
        load_spec("4x4-antenna", [*STACK, "substrate.thickness=20mil", "sweep.points=3"])
    )
    assert design.verdict().passed
    assert (len(design.boards), len(design.cables)) == (8, 16)
    beams = study_beams(design, ["array.element=isotropic", "array.spacing=0.6"]).to_dict()["beams"]
    inner = np.degrees(np.arcsin(1 / 8 / 0.6))
    found = {beam["name"]: beam for beam in beams}
    assert found["1R1U"]["directions_deg"] == pytest.approx([inner, -inner], abs=0.3)
    assert found["1L1D"]["phi_deg"] == pytest.approx(135, abs=1)


def test_two_narrow_strips_couple_as_two_dipoles_and_their_images_do():
    """Carter's side-by-side half-wave dipoles (Balanis, Antenna Theory, 8-71), over a ground."""
    height = 0.1

    def carter(apart):
        slant = np.hypot(apart, 0.5)
        sines, cosines = sici(2 * np.pi * np.array([apart, slant + 0.5, slant - 0.5]))
        return 30 * (cosines - 1j * sines) @ [2, -1, -1]

    medium = Medium(Substrate(1.0001, height), speed_of_light)
    for apart in (0.3, 0.5, 1.0):
        mutual = carter(apart) - carter(np.hypot(apart, 2 * height))
        found = mutual_admittances([Box(0, 0, 0.5, 1e-3)], [Move(), Move(y=apart)], medium)
        assert found[0, 1] == pytest.approx(mutual / (73.13 - carter(2 * height).real), abs=5e-3)


@given(quarter_turns=st.integers(0, 3), mirror=st.booleans())
def test_a_patch_s_field_points_away_from_it_at_its_fed_edge(quarter_turns, mirror):
    medium, move = (
        Medium(Substrate(3.0, 1e-6), 6e9),
        Move(quarter_turns=quarter_turns, mirror=mirror),
    )
    (walls,) = Walls.of(Patch(18e-3, 14.4e-3, 4e-3, 2e-3, 1e-3), medium)
    field = walls.moved(move).field(directions(np.zeros(1), np.zeros(1)))[:2, 0] / 1j
    assert field / np.linalg.norm(field) == pytest.approx(move.point((-1, 0)), abs=1e-3)
