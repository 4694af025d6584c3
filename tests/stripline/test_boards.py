"""Whole stripline boards, in the circuit model."""

import numpy as np
import pytest
import shapely

from rfbfn import InputError, build, load_spec, make_design, open_build, read_touchstone
from rfbfn.stripline.folding import Fold, folded_pair
from rfbfn.stripline.technology import Technology
from rfbfn.tolerance.study import sample
from tests.conftest import ROOT, run_rfbfn
from tests.fab.test_kicad import assert_kicad_passes
from tests.stripline.boards import JLCPCB, MM, ROGERS, decibels, spec_on

BRIEFS = ROOT / "benchmarks" / "briefs" / "multilayer"
WIDE_HYBRID = """
frequency = "2.2 GHz"
band = "1.7 to 2.7 GHz"
network = { topology = "butler", beams = 2, elements = 2 }
taper = { kind = "uniform" }
substrate = { material = "FR-4", thickness = "1.6 mm" }
"""


def test_the_wifi_matrix_holds_its_beams_over_three_to_one(built):
    folder = built("4x4-wifi")
    network = read_touchstone(folder / "touchstone" / "network.s8p")["2.4-7.125ghz"]
    weights = network.s[:, 4:, :4]
    steps = np.angle(weights[:, 1:] / weights[:, :-1], deg=True)
    assert abs(steps - [135, 45, -45, -135]).max() < 3
    assert np.ptp(decibels(weights), axis=1).max() < 0.6
    assert decibels(network.s[:, :4, :4]).max() < -20
    (board,) = open_build(folder).boards
    assert board.size[0] <= 90 * MM and board.size[1] <= 80 * MM
    assert [*folder.glob("fab/*.zip")]


def test_the_cascade_of_a_stripline_board_is_scikit_rf_s(built):
    design, frequencies = open_build(built("4x4-wifi")), [2.4e9, 7e9]
    theirs = design.circuit(frequencies).network.s
    assert design.network(frequencies).s == pytest.approx(theirs, abs=1e-6)


def test_folded_couplers_and_a_hop_make_a_board_that_fits_a_hand(tmp_path):
    result = build(BRIEFS / "butler4-868.toml", tmp_path, ["layout.beam_side=left"])
    assert result.passed, result.verdict.reasons
    layout = result.design.boards[0].layout
    assert sum(child.item.kind == "hop" for child in layout.children) == 1
    assert max(result.design.boards[0].size) <= 70 * MM  # a quarter wave is 40 mm


def band_figures(design):
    """The worst step error, spread of levels, and match or isolation, against the ideal beams."""
    beams = len(design.plan.beams)
    s = design.network(np.linspace(*design.spec.band, 41)).s
    errors = s[:, beams:, :beams] / np.transpose([beam.wanted for beam in design.plan.beams])
    steps = np.angle(errors[:, 1:] / errors[:, :-1], deg=True)
    spread = np.ptp(decibels(errors), axis=1)
    return abs(steps).max(), spread.max(), -decibels(s[:, :beams, :beams]).max()


def test_eight_wifi_beams_fit_the_size_of_a_matrix_that_is_sold(tmp_path):
    result = build(BRIEFS / "butler8-wifi.toml", tmp_path)
    assert result.passed, result.verdict.reasons
    design = open_build(tmp_path)
    steps, spread, match = band_figures(design)
    assert steps < 5 and spread < 1.2 and match > 15
    (board,) = design.boards
    assert board.size[0] <= 138 * MM and board.size[1] <= 131 * MM
    assert "facing a floating strip" in (tmp_path / "report.html").read_text("utf-8")
    assert_kicad_passes(tmp_path / "fab" / board.name / f"{board.name}.kicad_pcb")


def test_eight_antennas_in_order_stand_in_a_row_inside_the_board():
    design = make_design(BRIEFS / "butler8-n78.toml")
    steps, spread, match = band_figures(design)
    assert steps < 2 and spread < 0.5 and match > 20
    (board,) = design.boards
    assert board.size[0] <= 135 * MM and board.size[1] <= 90 * MM
    x, y = np.transpose([board.layout.ports[f"A{number}"].point for number in range(1, 9)])
    assert np.ptp(y) < 1e-6 and abs(np.sign(np.diff(x)).sum()) == 7


def test_eight_dual_series_beams_share_one_board(tmp_path):
    keys = "network.elements=4", "layout.max_size=", "targets.sidelobe_level=-28", "band=4%"
    result = build(BRIEFS / "dual8x8.toml", tmp_path, keys)
    assert result.passed, result.verdict.reasons
    assert len(result.design.boards) == 1


def test_a_layer_shift_hardly_moves_a_tandem_from_quadrature():
    """With its strips crossed half way along, the error is five times this."""
    keys = "network.beams=2", "network.elements=2", "taper.kind=uniform"
    design = make_design(spec_on(JLCPCB, 1.7, 2.2).with_overrides(keys))
    assert sample(design, ["layer_shift"], 50).weight_error(sample(design, (), 1)) < 0.01


@pytest.mark.parametrize(
    "keys",
    [
        ("network.topology=nolen", "network.beams=3", "network.elements=3", "taper.kind=uniform"),
        ("network.topology=dual-series", "network.beams=2"),
    ],
    ids=["nolen", "dual-series"],
)
def test_other_plans_are_built_and_then_trimmed(keys):
    design = make_design(spec_on(ROGERS, 3.4, 3.6).with_overrides(keys))
    assert design.verdict().passed, design.verdict().reasons
    name, part = next((n, p) for n, p in design.parts.items() if p.kind == "coupler")
    trimmed = design.trimmed({name: {"theta": 1}})
    assert trimmed.parts[name].theta_deg - part.theta_deg == pytest.approx(1, abs=0.2)


def test_a_folded_pair_has_two_strips_of_one_length():
    pair = Technology.from_spec(spec_on(JLCPCB)).tracks.pair(0.4 * MM, 0.5 * MM)
    part = folded_pair(pair, 12 * MM, Fold(2, 2.5 * MM, 3 * MM), 1)
    strips = [
        shapely.union_all(
            [shapely.Polygon(each).buffer(1e-9) for each in part.shape.on(t.layer).copper]
        )
        for t in pair
    ]
    length = 12 * MM + Fold(2, 2.5 * MM, 3 * MM).added(pair)
    assert [strip.geom_type for strip in strips] == ["Polygon"] * 2
    assert [strip.area for strip in strips] == pytest.approx([0.4 * MM * length] * 2, rel=1e-3)
    assert part.ports["b1"].point == pytest.approx((12 * MM, -0.25 * MM))


def test_a_band_that_microstrip_cannot_have_names_a_stackup_that_can(tmp_path):
    (tmp_path / "wide.toml").write_text(WIDE_HYBRID)
    result = run_rfbfn("build", "wide.toml", "-o", "first", cwd=tmp_path)
    assert result.returncode == 1
    options = result.stdout.split("In stripline it meets every target, with ")[1].split("\n")[0]
    assert JLCPCB in options
    again = run_rfbfn("build", "wide.toml", "-o", "second", *options.split(), cwd=tmp_path)
    assert again.returncode == 0, again.stdout


def test_so_does_a_size(tmp_path):
    (tmp_path / "wide.toml").write_text(WIDE_HYBRID)
    keys = "frequency=0.45GHz", "band=", "layout.max_size=60 x 60 mm"
    with pytest.raises(InputError, match=f"too small.*In stripline it meets.*{JLCPCB}"):
        build(tmp_path / "wide.toml", tmp_path / "out", keys)


def test_patches_on_the_same_board_are_refused():
    with pytest.raises(InputError, match=r"array\.patches.*own-board"):
        spec_on(ROGERS, 5.7, 5.9).with_overrides(["array.patches=same-board"])


def test_switched_lines_are_refused():
    keys = "substrate=", f"stackup.name={ROGERS}", "frequency=1GHz"
    with pytest.raises(InputError, match=r"network\.switched.*stripline"):
        make_design(load_spec("4x8-switched", keys))
