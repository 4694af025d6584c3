from functools import cache
from itertools import combinations

import numpy as np
import pytest
import shapely

from rfbfn import InputError, open_build
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.switch import Spdt
from rfbfn.parts.shifter import switched_line
from rfbfn.parts.technology import Technology
from rfbfn.spec import load_spec


@cache
def shifter(degrees, *overrides):
    spec = load_spec("4x8-switched", overrides)
    technology = Technology(Substrate.from_spec(spec), spec.frequency)
    return switched_line(spec, technology, np.radians(degrees)), technology


def both_states(part, technology, frequencies=None):
    frequencies = technology.frequency if frequencies is None else frequencies
    return [
        solve(part, Medium(technology.substrate, frequencies, state)) for state in (False, True)
    ]


def islands(outlines):
    return shapely.get_parts(shapely.union_all([shapely.Polygon(o).buffer(1e-9) for o in outlines]))


@pytest.mark.parametrize("degrees", range(0, -360, -45))
@pytest.mark.parametrize(
    "overrides",
    [(), ("frequency=1 GHz", "substrate.thickness=1.524 mm"), ("substrate.thickness=0.203 mm",)],
)
def test_it_shifts_by_its_phase_and_its_copper_keeps_apart(degrees, overrides):
    part, technology = shifter(degrees, *overrides)
    rest, shifted = both_states(part, technology)
    error = np.angle(shifted[1, 0] / rest[1, 0] * np.exp(-1j * np.radians(degrees)), deg=True)
    assert abs(error) < 0.05
    assert max(abs(rest[0, 0]), abs(shifted[0, 0])) < 10 ** (-24 / 20)
    assert -3.0 < 20 * np.log10(abs(rest[1, 0])) < -2.0

    shape = part.shape
    signal, control, ground = map(islands, (shape.copper, shape.control, shape.ground))
    # Each switch has three leads. Between the capacitors lie two arms and two ends.
    assert (len(signal), len(control)) == (10, 4)
    assert min(a.distance(b) for a, b in combinations([*signal, *control, *ground], 2)) > 0.24e-3
    assert all(any(g.contains(shapely.Point(h.centre)) for h in shape.holes) for g in ground)
    assert [port.y for port in part.ports.values()] == pytest.approx([0, 0])


def test_headers_wired_alike_select_the_same_arm():
    """Followed on the copper: a header's pin 1 reaches opposite controls of the two switches."""
    shape = shifter(-90)[0].shape
    reached = []
    for net in islands(shape.control):
        pads = {
            component.prefix: pad.number
            for component in shape.components
            for pad in component.pads
            if net.contains(shapely.box(*pad.box).centroid)
        }
        reached.append((pads["P"], pads["U"]))
    assert sorted(reached) == [("1", "1"), ("1", "2"), ("3", "1"), ("3", "2")]


def test_the_arm_that_is_off_never_resonates():
    part, technology = shifter(-180, "switch.isolation=20")
    for s in both_states(part, technology, np.linspace(2.5e9, 3.5e9, 401)):
        assert np.ptp(20 * np.log10(abs(s[1, 0]))) < 0.5


def test_no_switch_on_the_board_is_mirrored(built):
    (board,) = open_build(built("4x8-switched")).boards
    moves = [move for _, item, move in board.layout.primitives() if isinstance(item, Spdt)]
    assert [move.mirror for move in moves] == [False] * 16


def write_switch(path, rows, frequencies=(2, 4)):
    numbers = "\n".join(" ".join(f"{value} 0" for value in row) for row in rows)
    path.write_text("# GHz S MA R 50\n" + "".join(f"{f} {numbers}\n" for f in frequencies))
    return f"switch.touchstone={path}"


@pytest.mark.parametrize("on, off", [(0.5, 0.001), (0.001, 0.5)])
def test_a_users_file_replaces_the_model_in_both_states(tmp_path, on, off):
    override = write_switch(tmp_path / "s.s3p", [[0, on, off], [on, 0, 0], [off, 0, 0]])
    part, technology = shifter(-45, override)
    for s in both_states(part, technology):
        assert abs(s[1, 0]) == pytest.approx(0.25, rel=0.05)
    with pytest.raises(InputError, match="covers 2 to 4 GHz"):
        both_states(part, technology, 4.5e9)


def test_what_cannot_be_built_is_refused(tmp_path):
    with pytest.raises(InputError, match="works up to 4 GHz"):
        shifter(-45, "frequency=5 GHz")
    with pytest.raises(InputError, match=r"fab\.min_gap"):
        shifter(-45, "fab.min_gap=0.3 mm")
    with pytest.raises(InputError, match="not the common"):
        shifter(
            -45, write_switch(tmp_path / "s.s3p", [[0, 0.01, 0.01], [0.01, 0, 0.9], [0.01, 0.9, 0]])
        )
