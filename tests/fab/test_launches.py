import numpy as np
import pytest
import shapely
import skrf

from rfbfn import InputError
from rfbfn.export.planar import from_outlines
from rfbfn.microstrip.lands import _elliptic_ratio, flanked
from rfbfn.microstrip.medium import Medium, width_for
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.connectors import edge_launch, vertical_launch
from rfbfn.spec import Spec, load_spec
from rfbfn.touchstone import touchstone_text

BOARDS = [(1, 3.55, 1.524), (2.4, 4.4, 1.6), (3, 3.55, 0.508), (6, 2.2, 0.787), (12, 3.55, 0.254)]


def launch_for(maker, gigahertz=3, permittivity=3.55, height_mm=0.508, overrides=()):
    spec = load_spec("4x4", [f"frequency={gigahertz} GHz", *overrides])
    substrate = Substrate(permittivity, height_mm * 1e-3, 0.003, 35e-6)
    return maker(spec, substrate, width_for(50, substrate, spec.frequency)), substrate


@pytest.mark.parametrize("maker", [edge_launch, vertical_launch])
@pytest.mark.parametrize("board", BOARDS)
def test_a_launch_is_matched_passive_and_etchable(maker, board):
    launch, substrate = launch_for(
        maker, *board, ["components.edge.part_number=32K243-40ML5", "components.edge.pad_length=0"]
    )
    s = launch.s(Medium(substrate, board[0] * 1e9))[..., 0]
    assert abs(s[0, 0]) < 10 ** (-35 / 20)
    assert 0.95 < np.linalg.norm(s, 2) <= 1
    shape = launch.shape
    line, ground = (
        shapely.union_all([shapely.Polygon(outline).buffer(1e-9) for outline in outlines])
        for outlines in (shape.copper, shape.ground)
    )
    assert line.geom_type == "Polygon"
    assert line.distance(ground) > 0.15e-3
    for hole in shape.holes:
        assert ground.contains(shapely.Point(hole.centre).buffer(hole.diameter / 2 + 0.2e-3))
    for pad in shape.components[0].pads:
        assert (line if pad.number == "1" else ground).contains(shapely.box(*pad.box))


def test_the_edge_jacks_copper_is_its_footprints_from_the_boards_edge():
    launch, substrate = launch_for(edge_launch)
    line, ground = (from_outlines(each) for each in (launch.shape.copper, launch.shape.ground))
    lands = shapely.box(0, 1, 5, 7) | shapely.box(0, -7, 5, -1)
    assert (ground ^ lands).area < 1e-6
    assert ((line & shapely.box(-1, -7, 5, 7)) ^ shapely.box(0, -0.24, 5, 0.24)).area < 1e-6
    assert abs(launch.s(Medium(substrate, [2.76e9, 3e9, 3.24e9]))[0, 0]).max() < 10 ** (-28 / 20)


def test_flanking_lands_agree_with_scikit_rfs_coplanar_line():
    medium = Medium(Substrate(3.55, 0.508e-3), 1e8)
    coplanar = skrf.media.CPW(
        skrf.Frequency(1e8, 1e8, 1, "Hz"), w=1e-3, s=0.15e-3, h=0.508e-3, ep_r=3.55,
        has_metal_backside=True,
    )  # fmt: skip
    impedance = flanked(medium.line(1e-3), 1.3e-3, medium.with_fit({})).impedance
    assert impedance == pytest.approx(coplanar.z0_characteristic.real, rel=0.005)
    assert _elliptic_ratio(0.5**0.5) == pytest.approx(1, rel=1e-5)


def test_a_touchstone_file_replaces_the_model_but_not_the_copper(tmp_path):
    frequencies = np.linspace(2e9, 4e9, 11)
    through = 0.9 * np.exp(-2j * np.pi * frequencies * 0.3e-9)
    s = np.moveaxis([[0.1 + 0 * through, through], [through, -0.05 + 0 * through]], 2, 0)
    path = tmp_path / "launch.s2p"
    path.write_text(touchstone_text(skrf.Network(f=frequencies, s=s, f_unit="Hz")))
    launch, substrate = launch_for(edge_launch, overrides=[f"components.edge.touchstone={path}"])
    assert launch.shape == launch_for(edge_launch)[0].shape
    between = 0.9 * np.exp(-2j * np.pi * 3.1e9 * 0.3e-9)
    expected = np.array([[0.1, between], [between, -0.05]])
    assert launch.s(Medium(substrate, 3.1e9))[..., 0] == pytest.approx(expected, abs=1e-6)
    with pytest.raises(InputError, match="covers 2 to 4 GHz"):
        launch.s(Medium(substrate, 5e9))


def test_rules_that_leave_no_room_in_a_connector_are_refused():
    with pytest.raises(InputError, match="no line fits"):
        launch_for(edge_launch, overrides=["fab.min_gap=0.8mm"])


@pytest.mark.parametrize(
    ("ohms", "code"),
    [
        (100, "FC0603E1000BTBST1"),
        (49.9, "FC0603E49R9BTBST1"),
        (1500, "RK73H1JTTD1501F"),
        (5.6, "RK73H1JTTD5R60F"),
    ],
)
def test_resistor_part_numbers(ohms, code):
    assert load_spec("4x4").components.resistor.part_number_for(ohms) == code


def test_profiles_and_parts_can_be_named_and_overridden():
    overrides = ["fab.profile=Fine", "fab.panel=300 x 200 mm", "components.resistor=fc0402"]
    spec = load_spec("4x4", overrides)
    assert (spec.fab.min_gap, spec.fab.panel) == (0.1e-3, (0.3, 0.2))
    assert spec.components.resistor.package == "0402"
    assert Spec.from_dict(spec.to_dict()) == spec
    assert spec.with_overrides(["fab.profile=standard"]).fab.min_gap == 0.15e-3


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("fab.profile=standrad", 'Did you mean "standard"'),
        ("fab.profile=ours", "also give min_width"),
        ("fab.panel=large", "is not a size"),
        ("components.edge.part_number=X1", "also give maker"),
        ("components.vertical.pad=5mm", "must be less than clearance"),
    ],
)
def test_bad_fab_and_component_keys_name_their_mend(override, message):
    with pytest.raises(InputError, match=message):
        load_spec("4x4", [override])
