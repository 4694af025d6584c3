"""Stripline parts as a user gets them, in the circuit model."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from typer.testing import CliRunner

from rfbfn import InputError, InputWarning, make_part, open_part, read_touchstone
from rfbfn.circuit import solve
from rfbfn.cli import app
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline import parts
from rfbfn.stripline.coupler import Coupler, Crossing, Section
from rfbfn.stripline.coupler_sizing import Need, sized_coupler
from rfbfn.stripline.prototype import Limits, coupler_prototype, shortened_coupler
from rfbfn.stripline.technology import Technology
from tests.stripline.boards import JLCPCB, MM, ROGERS, decibels, four_layers, spec_on

STACKUPS = {
    "rogers": ROGERS,
    "jlcpcb": JLCPCB,
    "lopsided": four_layers((0.508, 3.66), (0.1, 3.0), (0.762, 3.66)),
}


@cache
def made(kind, stackup, low, high, **setting):
    """The part, and its S[out, in, frequency] across the band."""
    part = make_part(kind, spec_on(STACKUPS[stackup], low, high), **setting)
    check_copper(part)
    return part, np.moveaxis(part.network(np.linspace(low, high, 21) * 1e9).s, 0, 2)


def check_copper(part):
    """Each path is one piece, which the fab can etch, with its ports on the bounding box."""
    shape, fab, pieces = part.layout.shape, part.spec.fab, 0
    for layer in shape.layers:
        outlines = [shapely.Polygon(each).buffer(1e-8) for each in shape.on(layer).copper]
        copper = shapely.union_all(outlines)
        count = shapely.get_num_geometries(copper)
        assert shapely.get_num_geometries(copper.buffer(-fab.min_width / 2)) == count
        closed = copper.buffer(fab.min_gap / 2, join_style="mitre")
        assert closed.buffer(-fab.min_gap / 2, join_style="mitre").area < 1.001 * copper.area
        pieces += count
    assert 2 * pieces == len(part.layout.ports)
    for port in part.layout.ports.values():
        assert min(abs(port.x - edge) for edge in shape.bounds[::2]) < 1e-9


@pytest.mark.parametrize(
    ("stackup", "low", "high", "least"),
    [("rogers", 2.4, 7.125, 28), ("jlcpcb", 0.4, 0.47, 35), ("lopsided", 9, 10.6, 24)],
)
def test_a_hybrid_splits_evenly_and_in_quadrature(stackup, low, high, least):
    part, s = made("hybrid", stackup, low, high)
    # Leads on the two layers of a lopsided stack-up have different speeds, so they are left off.
    medium = Medium(Substrate.from_spec(part.spec), np.linspace(low, high, 21) * 1e9)
    _, through, coupled, _ = solve(part.layout.named["hybrid"].item, medium)[:, 0]
    assert abs(decibels(coupled / through)).max() < 0.6
    assert abs(np.angle(coupled / through, deg=True) - 90).max() < 2
    assert decibels(s[[0, 1, 2, 3, 3, 2], [0, 1, 2, 3, 0, 1]]).max() < -least
    assert s == pytest.approx(s.swapaxes(0, 1), abs=1e-9)
    assert 0.9 < np.linalg.norm(s, 2, axis=(0, 1)).max() < 1


@pytest.mark.parametrize("theta", [0, 8, 82, 60])
def test_a_coupler_gives_sine_and_cosine(theta):
    part, s = made("coupler", "rogers", 2.88, 3.12, theta=theta)
    assert [*part.layout.ports] == ["in_a", "in_b", "out_a", "out_b"]
    for straight, diagonal in (s[2:, 0], s[:1:-1, 1]):
        assert np.degrees(np.arctan2(abs(straight), abs(diagonal))) == pytest.approx(theta, abs=0.3)
    assert decibels(s[:2, :2]).max() < -35


def test_a_crossover_takes_each_wave_to_the_far_corner():
    part, s = made("crossover", "jlcpcb", 0.86, 0.93)
    start, end = (part.layout.ports[name] for name in ("in_a", "out_b"))
    assert start.x < 0 < end.x and start.y < end.y
    assert decibels(s[:3, 0]).max() < -30 and decibels(s[3, 0]).min() > -1.5


@pytest.mark.parametrize(("low", "high", "phase"), [(1.7, 2.7, 45), (0.86, 0.93, 90)])
def test_a_shifter_holds_its_phase_across_the_band(low, high, phase):
    _, s = made("shifter", "jlcpcb", low, high, phase=phase)
    assert np.angle(s[2, 0] / s[3, 1], deg=True) == pytest.approx(phase, abs=1)
    assert decibels(s.diagonal()).max() < -30


@pytest.mark.parametrize("phase", [0, 100, 250, 1500])
def test_a_line_has_its_phase(phase):
    _, s = made("line", "lopsided", 2.5, 3.5, phase=phase)
    assert np.angle(s[1, 0, 10] * np.exp(1j * np.radians(phase)), deg=True) == pytest.approx(
        0, abs=0.05
    )
    assert decibels(s[0, 0]).max() < -35


def test_a_prototype_has_cristal_and_young_s_impedances():
    """Their 3.01 dB coupler of three sections and ±0.1 dB (IEEE Trans. MTT 13 (5), 1965)."""
    _, couplings, _ = coupler_prototype(np.pi / 4, (1, 3.03063), tightest=1, ripple=0.03)
    assert np.exp(np.arctanh(couplings)) == pytest.approx([1.17135, 3.25984], rel=0.005)


@pytest.mark.parametrize("ripple", [0.0198, 0.0199, 0.02])
def test_a_coupler_with_ripple_to_spare_is_shortened(ripple):
    """Here many shapes are about equally short, so the minimum is hard to converge on."""
    band = 2.4e9, 7.125e9
    ideal = coupler_prototype(np.pi / 4, band, 0.7, ripple)
    shortened = shortened_coupler(ideal, np.pi / 4, band, ripple, Limits(0.7, 0.2))
    assert sum(shortened.lengths) < 0.65 * sum(ideal.lengths)


def test_a_small_change_of_band_moves_no_copper_far():
    technology = Technology.from_spec(spec_on(JLCPCB, 0.4, 0.47))
    other = replace(technology, band=tuple(edge * (1 + 1e-6) for edge in technology.band))
    first, second = (
        sized_coupler(each, Need(np.pi / 4)).part().shape for each in (technology, other)
    )
    assert np.concatenate(first.copper) == pytest.approx(np.concatenate(second.copper), abs=5e-6)


@pytest.mark.parametrize("crossing", [None, Crossing(2 * MM, 0.5 * MM, 0.25 * MM)])
def test_one_middle_junction_is_the_same_copper_and_agrees_where_sections_are_long(crossing):
    technology = Technology.from_spec(spec_on(ROGERS))
    section = Section(*MM * np.array([0.75, 0.75, 2.5, 1.1, 0.9]), length=2.5 * MM)
    apart = Coupler(technology.tracks, technology.pitch, technology.setback, (section,), crossing)
    both = [apart.part(), replace(apart, one_middle=True).part()]
    areas = [shapely.union_all([*map(shapely.Polygon, part.shape.copper)]) for part in both]
    assert shapely.symmetric_difference(*areas).area < 1e-12
    assert solve(both[0], technology.medium) == pytest.approx(
        solve(both[1], technology.medium), abs=2e-3
    )


def test_lines_are_drawn_wider_by_what_etching_takes():
    plain, etched = (Technology.from_spec(spec_on(ROGERS, etch=e)) for e in ("0 um", "30 um"))
    assert etched.tracks.width - plain.tracks.width == pytest.approx(30e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (spec_on(ROGERS, 0.4, 10.6), "band: it runs over 26.5 to 1"),
        (spec_on(ROGERS, 20, 24), "1.76 mm apart, and at 24 GHz"),
        (spec_on(four_layers((0.3, 4.4), (1.0, 4.4), (0.3, 4.4))), "too weak for this coupler"),
        (spec_on(four_layers((0.1, 4.4), (0.1, 4.4), (0.1, 4.4))), "too narrow to bend"),
    ],
)
def test_what_cannot_be_made_is_refused_with_its_cause(spec, message):
    with pytest.raises(InputError, match=message):
        make_part("hybrid", spec)


def test_a_coupler_that_sizing_cannot_make_good_has_a_warning(monkeypatch):
    for_another_band = sized_coupler(
        Technology.from_spec(spec_on(JLCPCB, 0.4, 0.47)), Need(np.pi / 4)
    )
    monkeypatch.setattr(parts, "sized_coupler", lambda *_, **__: for_another_band)
    with pytest.warns(InputWarning, match="this coupler's θ strays by up to [3-9]"):
        make_part("hybrid", spec_on(JLCPCB, 0.4, 0.6))


def test_strips_that_are_too_narrow_for_the_fab_give_way_to_a_tandem():
    technology = Technology.from_spec(spec_on(ROGERS, 0.86, 0.93, copper="0 um"))
    assert sized_coupler(technology, Need(np.pi / 4)).stages == 1
    assert sized_coupler(replace(technology, narrowest=0.4 * MM), Need(np.pi / 4)).stages == 2


def test_the_command_says_what_a_shifter_s_shift_is(tmp_path):
    keys = "--set", "substrate=", "--set", f"stackup.name={ROGERS}", "-o", str(tmp_path)
    result = CliRunner().invoke(app, ["part", "shifter", "4x4", "--phase", "30", *keys])
    lag = re.search(r"lags the path from in_a to out_a by ([\d.]+)°", result.output)
    assert float(lag[1]) == pytest.approx(30, abs=0.5)


def test_the_command_writes_a_part_that_opens_again_and_exports(tmp_path):
    keys = "--set", "substrate=", "--set", f"stackup.name={ROGERS}"
    for words in (
        ["part", "coupler", "4x4", "--theta", "82", *keys, "-o", str(tmp_path)],
        ["em", "export", str(tmp_path)],
    ):
        result = CliRunner().invoke(app, words)
        assert result.exit_code == 0, result.output
    ports = json.loads((tmp_path / "part.json").read_text())["ports"]
    assert [port["layer"][-2:] for port in ports] == ["L3", "L2", "L3", "L2"]
    written = read_touchstone(tmp_path / "part.s4p")
    assert open_part(tmp_path).network().s == pytest.approx(written.s, abs=1e-5)
    assert [*tmp_path.glob("em/export/part/openems/*/model.xml")]
