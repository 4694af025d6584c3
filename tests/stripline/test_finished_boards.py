"""What follows the layout of a stripline board: its stitching, files, ratings and studies."""

from math import pi, sqrt

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from rfbfn import diagnose, open_build
from rfbfn.em.feeds import blocked_ports
from rfbfn.em.tiles import Subject
from rfbfn.export.boards import board_layers
from rfbfn.microstrip.heating import thermal_resistance
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.heating import heated_strips
from rfbfn.stripline.technology import Technology
from rfbfn.tolerance.batch import spreads
from rfbfn.tolerance.study import sample
from tests.fab.readers import gerbonara_area, gerbonara_holes
from tests.stripline.boards import MM, ROGERS, spec_on


@pytest.fixture(scope="module")
def folder(built):
    return built("4x4-wifi")


@pytest.fixture(scope="module")
def design(folder):
    return open_build(folder)


def test_the_planes_are_stitched_and_fenced_clear_of_the_strips(folder, design):
    (drills,), (width, height) = (
        folder.glob("fab/*/*-PTH.drl"),
        np.divide(design.boards[0].size, MM),
    )
    holes = np.array([hole[:2] for hole in gerbonara_holes(drills)])
    inner = shapely.get_parts([*map(gerbonara_area, folder.glob("fab/*/*-In?_Cu.gbr"))])
    strips = shapely.union_all(inner[shapely.area(inner) > 5])  # without a hop's guards
    tenth = 299.8 / sqrt(3.55) / 7.125 / 10
    spots = np.random.default_rng(0).uniform(8, (width - 8, height - 8), (500, 2))
    distances = KDTree(holes).query(spots)[0]
    assert np.median(distances) < tenth / 2
    assert distances.max() < 2.5 * tenth  # no room is left that is half a wave across
    stitches = shapely.multipoints(
        [hole.centre for hole in board_layers(design)[0].artwork.stitches]
    )
    assert strips.distance(stitches) > 0.69 * 1.728
    for axis, side in enumerate((width, height)):
        for fence in (holes[:, axis] < 1, holes[:, axis] > side - 1):
            assert np.median(np.diff(np.sort(holes[fence, 1 - axis]))) < 1.01 * tenth


def test_the_whole_board_s_scene_has_its_stitching_and_room_for_every_port(design):
    subject = Subject(design)
    scene = subject.scene(subject.boards[0].item)
    assert len(scene.shape.holes) >= len(board_layers(design)[0].artwork.ground_vias)
    assert len(scene.shape.vias) >= 8
    assert blocked_ports(scene) == []


def test_a_strip_heats_as_two_microstrips_back_to_back():
    spec = spec_on(ROGERS)
    medium, track = Medium(Substrate.from_spec(spec), 5e9), Technology.from_spec(spec).tracks.lower
    line = track.straight(0.01)
    lost = -2 * np.log(abs(line.s(medium)[1, 0, 0])) / 0.01
    resistance = thermal_resistance(np.array(track.width), 0.881 * MM, 0.7) / 2
    (heated,) = heated_strips(line, medium, 0.7)
    assert 0.5 < heated.rise / (lost * resistance) < 0.85  # the dielectric's heat goes half as far


def test_the_power_figure_covers_the_strips(design):
    rating = design.power_rating
    assert {"line", "connector"} <= {stress.kind for stress in rating.stresses}
    assert rating.heat == pytest.approx(
        1 - design.verdict().states[0].centre.efficiency.min(), abs=0.1
    )


@pytest.mark.parametrize("cause", ["layer_shift", "prepreg"])
def test_tolerance_has_the_causes_of_a_stripline(design, cause):
    assert cause in spreads(design)
    error = sample(design, [cause], 50).weight_error(sample(design, (), 1))
    assert 0.003 < error < pi / 30


def test_diagnose_finds_the_laminate_of_a_board(design, tmp_path):
    made = design.under(["stackup.permittivity=3.66", "stackup.etch=0.015 mm"])
    made.network(np.linspace(2.4e9, 7.1e9, 41)).write_touchstone(tmp_path / "board")
    found = diagnose(design, [tmp_path / "board.s8p"]).fit.substrate
    assert found.permittivity == pytest.approx(3.66, abs=0.01)
    assert found.etch == pytest.approx(0.015 * MM, abs=0.003 * MM)
