"""Each part does its job at its design frequency, on laminates from 1 to 12 GHz."""

import json

import gdstk
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from rfbfn import (
    InputError,
    InputWarning,
    gds_cells,
    load_spec,
    make_part,
    open_part,
    read_touchstone,
)
from tests.conftest import run_rfbfn

LAMINATES = [
    ("1 GHz", "FR-4", "1.6 mm"),
    ("3 GHz", "RO4003C", "0.508 mm"),
    ("5.8 GHz", "RT/duroid 5880", "0.508 mm"),
    ("12 GHz", "RO4350B", "0.254 mm"),
]


def spec_on(frequency, material, thickness, *more):
    laminate = [f"substrate.material={material}", f"substrate.thickness={thickness}"]
    return load_spec("4x4", [f"frequency={frequency}", *laminate, *more])


def waves(kind, spec, **setting):
    return make_part(kind, spec, **setting).network(spec.frequency).s[0]


def db(wave):
    return 20 * np.log10(abs(wave))


@pytest.mark.parametrize("laminate", LAMINATES)
def test_a_hybrid_splits_evenly_in_quadrature(laminate):
    s = waves("hybrid", spec_on(*laminate))
    assert db(s[[0, 3], 0]).max() < -32
    assert db(s[1, 0]) == pytest.approx(db(s[2, 0]), abs=0.05)
    assert np.angle(s[1, 0] / s[2, 0], deg=True) == pytest.approx(90, abs=0.3)


@pytest.mark.parametrize("laminate", LAMINATES)
def test_rounding_noise_does_not_change_a_part(laminate):
    """Another processor's last digits must give the same artwork."""
    permittivity = spec_on(*laminate).substrate.permittivity
    keys = (f"substrate.permittivity={permittivity * (1 + n * 1e-15)!r}" for n in range(3))
    specs = [spec_on(*laminate, key) for key in keys]
    for kind in ("edge-launch", "hybrid", "wilkinson", "load"):
        assert len({tuple(make_part(kind, spec).layout.primitives()) for spec in specs}) == 1


@pytest.mark.parametrize("laminate", LAMINATES)
def test_a_wilkinson_and_a_load_are_matched(laminate):
    spec = spec_on(*laminate)
    s = waves("wilkinson", spec)
    assert db(np.array([s[0, 0], s[1, 1], s[1, 2]])).max() < -25
    assert s[1, 0] == pytest.approx(s[2, 0])
    assert db(waves("load", spec)[0, 0]) < -35


@given(st.floats(2, 88))
def test_a_coupler_splits_as_theta_says(theta):
    s = waves("coupler", load_spec("4x4", ["substrate.copper=0um"]), theta=theta)
    assert np.degrees(np.arctan2(abs(s[2, 0]), abs(s[3, 0]))) == pytest.approx(theta, abs=0.3)


@given(st.floats(0, 2000))
def test_a_line_lags_by_its_phase(phase):
    s = waves("line", load_spec("4x4"), phase=phase)
    assert abs(np.angle(s[1, 0] * np.exp(1j * np.radians(phase)), deg=True)) < 0.1
    assert db(s[0, 0]) < -25


@pytest.mark.parametrize(
    "arguments",
    [["hybrid"], ["coupler", "--theta", "66.9"], ["line", "--phase", "720"], ["wilkinson"]],
)
def test_the_part_command_ends_each_port_on_a_straight_line(arguments, tmp_path):
    assert run_rfbfn("part", *arguments, "4x4", "-o", tmp_path).returncode == 0
    ports = json.loads((tmp_path / "part.json").read_text())["ports"]
    (cell,) = gdstk.read_gds(tmp_path / "part.gds", unit=1e-3).top_level()
    polygons = [shapely.Polygon(p.points) for p in cell.get_polygons(layer=1, datatype=0)]
    copper = shapely.union_all([polygon.buffer(0) for polygon in polygons])
    for port in ports:
        axis, sign = "xy".index(port["direction"][1]), int(port["direction"][0] + "1")
        end = np.array([port["x_mm"], port["y_mm"]])
        assert end[axis] == pytest.approx(copper.bounds[axis + 1 + sign], abs=1e-6)
        lead = shapely.LineString([end, end - 3.999 * sign * np.eye(2)[axis]])
        beside = copper & lead.buffer(port["width_mm"], cap_style="flat")
        assert beside.area == pytest.approx(3.999 * port["width_mm"], rel=1e-4)
    saved = read_touchstone(tmp_path / f"part.s{len(ports)}p")
    np.testing.assert_allclose(saved.s, open_part(tmp_path).network().s, atol=1e-9)
    assert (tmp_path / "part.dxf").exists()


@pytest.mark.parametrize(
    ("kind", "setting", "message"),
    [
        ("ratrace", {}, "not a kind of part"),
        ("coupler", {}, "needs --theta"),
        ("coupler", {"theta": float("nan")}, "from 0 to 90"),
        ("hybrid", {"phase": 90}, "has no phase"),
        ("branch-line", {"theta": 5}, "Use a coupler"),
    ],
)
def test_a_part_that_cannot_be_is_refused(kind, setting, message):
    with pytest.raises(InputError, match=message):
        make_part(kind, load_spec("4x4"), **setting)


def test_a_laminate_too_thick_or_too_thin_says_what_to_change():
    with pytest.raises(InputError, match=r"substrate.thickness.*mm thick or less"):
        make_part("hybrid", spec_on("12 GHz", "RO4003C", "1.524 mm"))
    with pytest.raises(InputError, match=r"substrate.thickness.*thicker laminate"):
        make_part("wilkinson", spec_on("3 GHz", "RO4350B", "0.1 mm"))


@pytest.mark.parametrize(
    "key", ["substrate.permittivity=1.5", "substrate.thickness=4 mm", "substrate.copper=2 um"]
)
@pytest.mark.filterwarnings("ignore:radiation and crosstalk change")
def test_leaving_a_model_s_range_is_said(key):
    with pytest.warns(InputWarning, match=key.split("=")[0]):
        make_part("line", load_spec("4x4", [key]), phase=720)


def test_the_library_hands_back_gdstk_cells():
    part = make_part("line", load_spec("4x4"), phase=90)
    (left, _), (right, _) = gds_cells(part)["part"].bounding_box()
    assert (right - left) * 1e-6 == pytest.approx(part.layout.ports["b"].x)
