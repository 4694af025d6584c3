"""The `[layout]` table: what it asks for is drawn, or refused with a value that then works."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest

from rfbfn import InputError, build, load_spec, make_design

BUTLER = {
    "frequency": "3 GHz",
    "network": {"topology": "butler", "beams": 4, "elements": 4},
    "taper": {"kind": "uniform"},
    "substrate": {"material": "RO4003C", "thickness": "0.508 mm"},
    "sweep": {"points": 5},
}
FEED = BUTLER | {"network": {"beams": 1, "elements": 5}, "taper": {"amplitudes": [2, 3, 4, 3, 2]}}
SERIES = BUTLER | {"network": {"beams": 4, "elements": 4}}
DIRECTIONS = {"left": "-x", "right": "+x", "top": "+y", "bottom": "-y"}


def ports_of(folder, spec, **layout):
    """The beam ports and the antennas in `design.json`, and the board's size."""
    assert build(load_spec(spec | {"layout": layout}), folder).passed
    record = json.loads((folder / "design.json").read_text(encoding="utf-8"))
    (board,) = record["boards"]
    antennas = [port for port in board["ports"] if re.fullmatch(r"A\d+", port["name"])]
    beams = [port for port in board["ports"] if port not in antennas]
    return beams, sorted(antennas, key=lambda port: int(port["name"][1:])), board["size_mm"]


def steps_between(ports):
    return np.array([[b[k] - a[k] for k in ("x_mm", "y_mm")] for a, b in pairwise(ports)])


@pytest.mark.parametrize("spec", [BUTLER, FEED, SERIES], ids=["butler", "feed", "series"])
def test_antennas_lie_in_order_at_their_pitch(spec, tmp_path):
    steps = steps_between(ports_of(tmp_path, spec, antenna_pitch="61 mm")[1])
    np.testing.assert_allclose(steps, [steps[0]] * len(steps), atol=1e-3)
    np.testing.assert_allclose(sorted(abs(steps[0])), [0, 61], atol=1e-3)


def test_antennas_lie_in_order_on_the_side_asked_for(tmp_path):
    layout = {"antenna_order": "in-order", "antenna_side": "top", "beam_side": "left"}
    beams, antennas, (_, height) = ports_of(tmp_path, BUTLER, **layout)
    assert {(port["direction"], port["x_mm"]) for port in beams} == {("-x", 0)}
    assert {(port["direction"], port["y_mm"]) for port in antennas} == {("+y", height)}
    assert len(set(np.sign(steps_between(antennas)[:, 0]))) == 1


@pytest.mark.parametrize(
    ("beam_side", "antenna_side"),
    [(["bottom"], ["bottom"]), (["left", "right"], ["top", "bottom"])],
)
def test_ports_are_on_their_sides(beam_side, antenna_side, tmp_path):
    found = ports_of(tmp_path, BUTLER, beam_side=beam_side, antenna_side=antenna_side)
    for ports, sides in zip(found, (beam_side, antenna_side), strict=False):
        assert {port["direction"] for port in ports} <= {DIRECTIONS[side] for side in sides}


def test_bare_ports_end_square_on_the_outline(tmp_path):
    beams, antennas, (width, height) = ports_of(tmp_path, BUTLER, connectors=False)
    for port in beams + antennas:
        assert port["x_mm"] in (0, width) or port["y_mm"] in (0, height)
        assert port["width_mm"] == pytest.approx(1.11, abs=0.03)


@pytest.mark.parametrize(("key", "value"), [("max_size", "40 x 40 mm"), ("antenna_pitch", "5 mm")])
def test_what_cannot_be_met_is_refused_with_a_value_that_can(key, value, tmp_path):
    with pytest.raises(InputError, match=f"layout.{key}: it is too small") as refusal:
        make_design(BUTLER | {"layout": {key: value}})
    nearest = re.search(r'= "(.*)"', str(refusal.value))[1]
    size = ports_of(tmp_path, BUTLER, **{key: nearest})[2]
    if key == "max_size":
        assert np.all(np.sort(size) <= sorted(map(float, re.findall(r"[\d.]+", nearest))))


def test_a_series_network_s_antennas_reach_no_side():
    with pytest.raises(InputError, match="encloses its antennas"):
        make_design(SERIES | {"layout": {"antenna_side": "top"}})


@pytest.mark.parametrize(
    "keys",
    [
        ["frequency=100MHz"],
        ["network.elements=64"],
        ["network.beams=64", "network.elements=64"],
        ["network.topology=nolen", "network.beams=32", "network.elements=32", "taper.kind=uniform"],
    ],
    ids=" ".join,
)
def test_what_no_board_could_hold_is_refused_before_it_is_placed(keys):
    steps = []
    with pytest.raises(InputError, match=r"couplers"):
        make_design(load_spec("4x4", keys), progress=steps.append)
    assert not steps
