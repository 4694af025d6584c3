"""Bare ports, and jacks on all four edges."""

import csv
import shutil

import pytest
import shapely

from rfbfn import InputError, build, check_build, open_build
from rfbfn.export.boards import board_layers, coupon_lines
from tests.fab.readers import gerbonara_area
from tests.fab.small_boards import small_design
from tests.fab.test_check import paint
from tests.fab.test_kicad import assert_kicad_passes

SHEET = shapely.box(0, 0, 45, 45)
RIM = SHEET - SHEET.buffer(-0.299)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    design = small_design("fab.mounting_hole=0", enclosed=True)
    return build(design, tmp_path_factory.mktemp("bare"))


def test_a_board_without_components_or_holes_is_packaged_and_opens_again(bare):
    assert bare.check.artwork_passed and check_build(bare.folder).artwork_passed
    fab = bare.folder / "fab" / "small"
    assert not [*fab.glob("*.drl")]
    assert len([*csv.reader((fab / "small-bom.csv").read_text("utf-8").splitlines())]) == 1
    (layers,) = board_layers(open_build(bare.folder))
    assert {label.words for label in layers.labels} >= {"1L", "1R", "A1", "A2", "small rev A"}
    assert_kicad_passes(shutil.copytree(fab, bare.folder / "copy") / "small.kicad_pcb")


def test_each_bare_line_ends_square_on_the_outline_over_its_ground(bare):
    top, bottom = (gerbonara_area(bare.folder / f"fab/small/small-{s}_Cu.gbr") for s in "FB")
    width = bare.design.boards[0].layout.ports["A1"].width * 1e3
    ends = shapely.get_parts(top & RIM)
    assert shapely.area(ends) == pytest.approx([0.299 * width] * 3, rel=1e-4)
    assert bottom.buffer(1e-5).contains(top.buffer(1.0) & SHEET)
    assert len(shapely.get_parts(bottom & RIM)) == 3


def test_only_the_line_itself_may_reach_the_edge(bare, tmp_path):
    folder = shutil.copytree(bare.folder, tmp_path / "build")
    y = bare.design.boards[0].layout.ports["A1"].y * 1e3
    paint(folder / "fab/small/small-F_Cu.gbr", shapely.box(44, y, 44.9, y + 0.8))
    rules = {rule.name: rule for rule in check_build(folder).boards[0].rules}
    assert rules["edge"].worst == pytest.approx(0.1) and not rules["edge"].passed


@pytest.mark.parametrize("connectors", [False, True])
def test_a_board_without_a_free_edge_has_its_coupon_apart(connectors, tmp_path):
    design = small_design("fab.coupon=true", connectors=connectors)
    result = build(design, tmp_path)
    assert [(board.zip, board.faults) for board in result.check.boards] == [
        ("fab/small.zip", ()),
        ("fab/small-coupon.zip", ()),
    ]
    network, coupon = board_layers(design)
    assert network.artwork.outline == (0, 0, 45, 45)
    assert {label.words for label in network.labels} >= {"1L", "1R", "A1", "A2", "small rev A"}
    short, long = (coupon.artwork.parts[f"coupon-{name}"].signal for name in ("short", "long"))
    assert long.area - short.area == pytest.approx(100 * coupon_lines(design).width * 1e3)


def test_a_coupon_s_connectors_keep_clear_of_those_on_the_edge_beside_it(tmp_path):
    spec = {
        "frequency": "1575.42 MHz",
        "network": {"elements": 4, "phase_steps": [-90]},
        "taper": {"kind": "uniform"},
        "substrate": {"material": "FR-4", "thickness": "1.6 mm"},
        "fab": {"profile": "jlcpcb", "coupon": True},
        "components": {"edge": "U.FL"},
        "sweep": {"points": 5},
    }
    assert build(spec, tmp_path).check.artwork_passed


def test_a_coupon_that_no_panel_holds_is_refused():
    with pytest.raises(InputError, match="60 mm long has no room"):
        board_layers(small_design("fab.coupon=true", "fab.panel=60 x 50 mm"))
