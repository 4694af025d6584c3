"""Patches on the far side of a ground plane from their network."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely

from rfbfn import InputError, load_spec, make_design, open_build
from rfbfn.antenna.dielectric import layering
from rfbfn.core.stackup import BOTTOM_COPPER
from rfbfn.design.room import with_room
from rfbfn.export.boards import board_layers
from tests.antenna.solved_columns import substrate_of
from tests.conftest import run_rfbfn, saved_figures
from tests.fab.test_kicad import assert_kicad_passes

SWITCHED = "4x4-switched-antenna"
BEHIND = "substrate=", "array.patches=other-face"


@pytest.fixture(scope="module")
def switched(built):
    return open_build(built(SWITCHED))


def test_only_the_first_plane_is_kept_and_each_via_clears_it(built, switched):
    (record,) = json.loads((built(SWITCHED) / "design.json").read_bytes())["boards"]
    kinds = [layer["kind"] for layer in record["stackup"] if layer["kind"] != "dielectric"]
    assert kinds == ["signal", "ground", "signal", "signal"]
    layers = board_layers(switched)[0]
    assert layers.copper["COPPER_L3"].is_empty
    patches = shapely.get_parts(layers.artwork.patches_below)
    assert len(patches) == 4
    for patch in patches:
        (via,) = (v for v in layers.artwork.vias if shapely.contains_xy(patch, *v.centre))
        assert shapely.contains_xy(layers.top, *via.centre)
        assert layers.copper["COPPER_L2"].distance(shapely.Point(via.centre)) > via.diameter
        assert layers.bottom_openings.contains(patch.buffer(1))
    assert "L3 is empty on purpose" in (built(SWITCHED) / "fab" / "order.txt").read_text("utf-8")


def test_the_patches_lie_over_the_network(switched):
    lines = switched.boards[0].layout.bounds
    assert all(lines.bottom < y < lines.top for _, y in switched.array.centres)
    assert switched.etched[0].layout.bounds.height < 70e-3


def test_a_network_that_encloses_its_ports_feeds_patches_that_all_face_one_way(built, tmp_path):
    """At this frequency its vias are too close together to lie in line with their combiners."""
    keys = "stackup.name=RO4003C-antenna", "frequency=5.8 GHz", "sweep.span=4%", "sweep.points=9"
    folder = built("4x4", *BEHIND, *keys)
    design = open_build(folder)
    assert saved_figures(folder)["passed"] and [*folder.glob("fab/*.zip")]
    steps = np.diff(design.array.centres, axis=0)
    assert np.linalg.norm(steps, axis=1) == pytest.approx(design.spec.wavelength / 2, abs=2e-6)
    assert np.ptp(steps, axis=0).max() < 2e-6
    assert design.verdict().states[0].centre.sidelobe_level.max() < -22
    assert_kicad_passes(shutil.copytree(folder / "fab/4x4", tmp_path / "fab") / "4x4.kicad_pcb")


def test_a_denser_laminate_tunes_the_patches_down_and_a_respin_shortens_them(built, switched):
    def best_match(design):
        points = design.spec.frequency * np.linspace(0.96, 1.04, 161)
        return points[abs(design.array.network(points).s[:, 0, 0]).argmin()]

    denser = "stackup.permittivity=4.576", "stackup.measured=true"
    assert best_match(switched.under(denser)) / best_match(switched) == pytest.approx(
        0.982, abs=2e-3
    )
    respun = make_design(load_spec(SWITCHED, [*denser, f"layout.trim_from={built(SWITCHED)}"]))
    assert best_match(respun) == pytest.approx(best_match(switched), rel=1e-3)
    assert respun.patches.patch.lengths[0] < 0.985 * switched.patches.patch.lengths[0]


def test_a_hole_through_a_patch_is_refused(switched):
    long = replace(switched.patches, patch=replace(switched.patches.patch, lengths=(70e-3,)))
    spec = switched.spec.with_overrides(["layout.max_size=125 x 80 mm"])
    with pytest.raises(InputError, match="the vias of beam-switch would come through a patch"):
        with_room(replace(switched, spec=spec, patches=long))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["array.patches=other-face"], "a two-layer board's other face is its ground plane"),
        ([*BEHIND, "stackup.name=RO4003C-stripline"], "between two ground planes"),
        ([*BEHIND, "stackup.name=RO4003C-antenna", "layout.antenna_side=top"], "at no side"),
        ([*BEHIND, "stackup.name=RO4003C-antenna", "array.shape=[2, 2]"], "a board of its own"),
    ],
)
def test_a_board_that_cannot_have_them_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        load_spec("4x4", settings)


def test_a_wide_strip_meets_its_plies_in_series_and_a_narrow_one_the_nearest():
    board = substrate_of([(0.5, 3, 0), (1.0, 2.0, 0), (1.0, 6.0, 0)], 1e9).stackup
    narrow, wide = 3.0 * layering(board, [0.1e-3, 0.4])
    assert 4.2 < narrow < 6 and wide == pytest.approx(3.0, rel=0.02)
    alike = substrate_of([(0.5, 3, 0), (1.0, 4.0, 0), (0.3, 4.0, 0)], 1e9).stackup
    assert layering(alike, [0.1e-3, 10e-3]) == pytest.approx(1, abs=1e-6)


def test_one_patch_is_a_part_with_its_via(tmp_path):
    result = run_rfbfn("part", "patch", SWITCHED, "-o", tmp_path, "--json")
    figures = json.loads(result.stdout)
    assert figures["ports"][0]["level_db"] < -20
    assert 30 < figures["efficiency_percent"] < 70 and 2 < figures["band_percent"] < 5
    assert BOTTOM_COPPER in (tmp_path / "part.json").read_text("utf-8")
