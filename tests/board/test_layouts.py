"""Boards in the circuit model: the presets, and a seeded spread of specs over every topology."""

import random
import re

import numpy as np
import pytest

from rfbfn import InputError, build, load_spec, make_design, open_build
from rfbfn.analysis.figures import figures
from rfbfn.analysis.lobes import sidelobe_level
from rfbfn.design.records import tree_record
from tests.conftest import ROOT, open_older, saved_figures

THICKNESSES_MM = {
    "RO4003C": (0.203, 0.305, 0.508, 0.813, 1.524),
    "RO4350B": (0.254, 0.508, 0.762),
    "RT/duroid 5880": (0.254, 0.508, 0.787),
}


def test_the_4x4_betters_the_paper(built):
    design = open_build(built("4x4"))
    (state,) = design.verdict().states
    assert state.centre.sidelobe_level.max() <= -29.5
    assert state.centre.amplitude_error.max() <= 0.3
    assert np.degrees(state.centre.phase_step_error).max() <= 0.5
    assert state.centre.return_loss.min() >= 25
    assert state.centre.efficiency.mean() >= 0.32
    assert state.band.fraction >= 0.05
    assert np.prod(design.boards[0].size) <= 43_000e-6


def test_the_4x8_is_small_and_efficient(built):
    reached = saved_figures(built("4x8"))
    assert reached["sidelobe_level_db"] <= -29.5
    assert reached["efficiency_percent"] >= 21
    assert reached["band"]["percent"] >= 5
    assert np.prod(open_build(built("4x8")).boards[0].size) <= 115_000e-6


@pytest.mark.parametrize(
    ("brief", "area_mm2", "loss_db"),
    [("butler4-2G44-fr4", 17_000, 2.2), ("butler4-915M-fr4", 62_000, 1.8)],
)
def test_the_commonest_butler_matrices_are_small(brief, area_mm2, loss_db, tmp_path):
    result = build(ROOT / "benchmarks" / "briefs" / f"{brief}.toml", tmp_path)
    (board,) = result.design.boards
    assert result.passed
    assert np.prod(board.size) <= area_mm2 * 1e-6
    assert -10 * np.log10(result.verdict.states[0].centre.efficiency.mean()) <= loss_db
    assert "crossover" not in {part.kind for part in result.design.parts.values()}


def test_what_is_symmetric_is_drawn_symmetric():
    keys = ["network.topology=butler", "taper.kind=uniform", "layout.antenna_order=in-order"]
    design = make_design(load_spec("4x4", keys))
    for permittivity in (3.3, 3.8):
        s = design.under([f"substrate.permittivity={permittivity}"]).network(3e9).s[0, 4:, :4]
        np.testing.assert_allclose(abs(s), abs(s[::-1, ::-1]), atol=1e-3)
        np.testing.assert_allclose(s / s[0], s[::-1, ::-1] / s[-1, ::-1], atol=5e-3)


def test_the_same_spec_gives_the_same_artwork(built):
    again, saved = make_design("4x4-wideband"), open_build(built("4x4-wideband"))
    assert tree_record(again.boards[0].layout) == tree_record(saved.boards[0].layout)


@pytest.mark.parametrize("brief", ["monopulse-10G", "nolen5-3G5"])
def test_the_last_steps_leave_no_space_or_band_just_short(brief, tmp_path):
    assert build(ROOT / "benchmarks" / "briefs" / f"{brief}.toml", tmp_path).passed


@pytest.mark.parametrize(
    ("gigahertz", "material", "millimetres", "beams", "elements"),
    [(2.1, "FR-4", 0.8, 3, 5), (12, "RO4350B", 0.254, 1, 8)],
    ids=["rings that change far from their sizing", "a divider with a narrow transformer"],
)
def test_hard_blass_matrices(gigahertz, material, millimetres, beams, elements, tmp_path):
    spec = {
        "frequency": f"{gigahertz} GHz",
        "network": {"topology": "blass", "beams": beams, "elements": elements},
        "taper": {"kind": "chebyshev", "sidelobe_level": -25},
        "substrate": {"material": material, "thickness": f"{millimetres} mm"},
        "sweep": {"points": 5},
    }
    assert build(spec, tmp_path).passed


def test_the_dual_series_network_holds_eight_percent():
    verdict = make_design(load_spec("4x4", ["band=8%"])).verdict()
    assert verdict.passed
    assert verdict.states[0].band.fraction >= 0.08


def test_tuning_for_yield_steadies_the_beams_on_a_laminate_that_is_off(built):
    def sidelobes(design):
        laminates = [f"substrate.permittivity={value}" for value in (3.4, 3.7)]
        networks = (design.under([laminate]).network(3e9) for laminate in laminates)
        return max(figures(each, design.plan.beams).sidelobe_level.max() for each in networks)

    steadied = make_design(load_spec("4x4", ["tuning.for_yield=true"]))
    assert sidelobes(steadied) < sidelobes(open_build(built("4x4"))) - 0.5


def test_the_paper_s_own_design_gives_the_paper_s_results(built):
    table_4 = {
        "1R": [0.398, 0.93, 1, 0.455],
        "2L": [0.443, 0.95, 1, 0.468],
        "1L": [0.375, 0.92, 1, 0.455],
        "2R": [0.418, 0.95, 1, 0.468],
    }
    (state,) = open_build(built("paper-4x4")).verdict().states
    published = np.transpose([table_4[beam.name] for beam in state.centre.beams])
    np.testing.assert_allclose(state.centre.amplitudes, published, atol=0.045)
    assert 0.33 <= state.centre.efficiency.mean() <= 0.35  # its lines are shorter than the paper's
    assert state.band.fraction < 0.03


def test_loss_compensation_is_what_restores_the_sidelobes(built):
    def sidelobes(design):
        return figures(design.network(3e9), design.plan.beams).sidelobe_level.max()

    keys = ["tuning.compensate_loss=true", "targets.sidelobe_level=-29"]
    assert sidelobes(make_design(load_spec("paper-4x4", keys))) < -29
    assert sidelobes(open_build(built("paper-4x4"))) > -27


@pytest.mark.parametrize("preset", ["4x8", "8x8", "4x8-switched"])
def test_the_larger_presets_meet_their_targets(preset, built):
    design, reached = open_build(built(preset)), saved_figures(built(preset))
    assert reached["sidelobe_level_db"] <= -29
    assert reached["phase_step_error_deg"] <= 1
    assert ("shifted" in reached) == preset.endswith("switched")
    if shifted := reached.get("shifted"):
        assert shifted["sidelobe_level_db"] <= -27
        assert shifted["phase_step_error_deg"] <= 2
    assert len(design.boards) == (3 if preset == "8x8" else 1)
    for board in design.boards:
        assert np.all(np.array(board.size) <= [0.590, 0.438])
        assert (built(preset) / "fab" / f"{board.name}.zip").exists()


@pytest.mark.parametrize("preset", ["4x4-28ghz", "8x16-20ghz"])
def test_the_millimetre_wave_presets_meet_their_targets(preset, built):
    assert saved_figures(built(preset))["passed"]


def test_a_long_meander_is_given_room_and_does_not_stretch_the_board(built):
    assert np.prod(open_build(built("8x16-20ghz")).boards[0].size) < 26_000e-6


def test_a_board_that_cancels_much_crosstalk_does_not_claim_its_steps():
    """In openEMS, this saved board's steps are 4.0° from the model's."""
    design = open_older(ROOT / "touchstone" / "fullwave" / "butler8-3G5-fr4")
    (fault,) = design.under(["targets.phase_step_error=1.5"]).verdict().faults
    assert "targets.phase_step_error = 4" in fault
    assert not design.under(["targets.phase_step_error=4"]).verdict().faults


def test_the_brick_includes_its_cables(built):
    design = open_build(built("8x8"))
    longer = design.under([f"cables.length={design.spec.cables.length + 1} m"])
    power = [(abs(each.network(3e9).s[0, 8:, :8]) ** 2).sum() for each in (design, longer)]
    assert 10 * np.log10(power[0] / power[1]) == pytest.approx(design.spec.cables.loss, abs=0.02)


def test_the_assembly_sheet_lists_the_cables_and_the_switch_settings(built):
    rows = (built("8x8") / "fab" / "assembly.txt").read_text().splitlines()
    assert ["1", "8x8-1R-4L-2R-3L", "O1", "8x8-combiner", "I1a"] in [
        row.split()[:5] for row in rows
    ]
    assert sum(" O" in row and " I" in row for row in rows) == 16
    rows = (built("4x8-switched") / "fab" / "assembly.txt").read_text().splitlines()
    assert sum(" rest " in row or " shifted " in row for row in rows) == 7


def test_a_board_too_large_is_still_simulated_and_says_what_would_fit(tmp_path):
    keys = ["network.beams=2", "network.elements=6", "fab.panel=220 x 150 mm", "sweep.points=5"]
    result = build("4x4", tmp_path, keys)
    (fault,) = result.check.boards[0].faults
    assert (tmp_path / "touchstone" / "network.s8p").exists()
    assert not list(tmp_path.glob("fab/*.zip"))
    elements = re.search(r"about (\d) elements", fault.message)[1]
    assert build("4x4", tmp_path, [*keys, f"network.elements={elements}"]).check.artwork_passed


def test_hybrids_can_stand_in_for_the_wilkinsons(tmp_path):
    result = build("4x4", tmp_path, ["network.combiner=hybrid"])
    kinds = [child.item.kind for child in result.design.boards[0].layout.children]
    assert (kinds.count("hybrid combiner"), kinds.count("wilkinson")) == (4, 0)
    assert result.passed


NETWORKS = [
    ("dual-series", 2, (4, 5, 6), True),
    ("dual-series", 4, (4, 5), True),
    ("butler", 4, (4,), False),
    ("butler", 2, (4, 5, 6), True),
    ("nolen", 3, (3, 4), False),
    ("blass", 2, (3, 4), True),
    ("blass", 1, (3, 5, 6, 7), True),
]
UNIFORM = {"taper.kind": "uniform"}


def drawn_spec(seed):
    draw = random.Random(seed)
    topology, beams, elements, tapered = NETWORKS[seed % len(NETWORKS)]
    gigahertz = round(12 ** (seed * 5 % 14 / 13), 2)
    suitable = [
        (material, mm)
        for material, sizes in THICKNESSES_MM.items()
        for mm in sizes
        if 0.7 < gigahertz * mm < 3.7
    ]
    material, thickness = draw.choice(suitable)
    keys = {
        "frequency": f"{gigahertz} GHz",
        "substrate.material": material,
        "substrate.thickness": f"{thickness} mm",
        "network.topology": topology,
        "network.beams": beams,
        "network.elements": draw.choice(elements),
        **({"taper.sidelobe_level": draw.choice([-20, -25])} if tapered else UNIFORM),
        "fab.panel": "2 x 2 m",
        "sweep.points": 5,
    }
    return load_spec("4x4", [f"{key}={value}" for key, value in keys.items()])


@pytest.mark.parametrize("seed", range(14))
def test_a_spread_of_specs_from_1_to_12_ghz(seed, tmp_path):
    spec = drawn_spec(seed)
    result = build(spec, tmp_path)
    centre = result.verdict.states[0].centre
    level = sidelobe_level(np.transpose([b.weights for b in result.design.plan.beams])).max()
    assert centre.sidelobe_level.max() <= level + 1
    assert np.degrees(centre.phase_step_error).max() <= 1
    assert centre.return_loss.min() >= 22
    assert result.check.artwork_passed


@pytest.mark.filterwarnings("ignore:radiation and crosstalk change")
@pytest.mark.parametrize("frequency", ["2 GHz", "4 GHz"])
def test_narrow_lines_whose_bends_reflect_do_not_swell_the_board(frequency):
    laminate = ["substrate.permittivity=9.8", "substrate.thickness=0.635 mm"]
    design = make_design(load_spec("4x4", [f"frequency={frequency}", *laminate]))
    assert design.boards[0].layout.bounds.width < 0.3
    assert design.verdict().states[0].centre.return_loss.min() >= 22


def test_a_thick_laminate_at_a_high_frequency_says_what_to_change():
    spec = load_spec("4x4", ["frequency=12 GHz", "substrate.thickness=1.524 mm", "network.beams=2"])
    with pytest.raises(
        InputError, match=r"substrate.thickness: a network does not fit.*or a lower frequency"
    ):
        make_design(spec)
