import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfbfn import load_spec
from rfbfn.board.trims import with_theta
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.parts.attenuator import e96_values, pi_values
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.slope import slope_line
from rfbfn.synthesis.plan import Attenuator, Coupler, Site

LAMINATES = [(), ("frequency=10GHz", "substrate.material=5880", "substrate.thickness=10mil")]


def library_of(*overrides):
    return PartLibrary(load_spec("4x4", ["network.topology=blass", *overrides]))


def coupler_of(library, degrees):
    return library.part(Coupler("coupler", Site(0, 0), np.radians(degrees)))


def db(wave):
    return 20 * np.log10(abs(wave))


@pytest.mark.parametrize(
    ("theta", "kind"),
    [(0, "crossover"), (35, "coupler"), (45, "branch-line"), (57, "branch-line"), (75, "coupler")],
)
def test_the_smallest_part_is_chosen_unless_the_spec_says_otherwise(theta, kind):
    assert coupler_of(library_of(), theta).kind == kind
    assert coupler_of(library_of("network.coupler=two-hybrid"), theta).kind == "coupler"


def test_arms_too_narrow_for_the_fab_give_way_to_two_hybrids():
    assert coupler_of(library_of(), 62).kind == "branch-line"
    assert coupler_of(library_of("substrate.thickness=0.254mm"), 62).kind == "coupler"


@pytest.mark.parametrize("laminate", LAMINATES)
@pytest.mark.parametrize("theta", [40, 45, 57])
def test_a_ring_splits_by_theta_in_quadrature_and_can_be_trimmed(laminate, theta):
    library = library_of(*laminate)
    part = coupler_of(library, theta)
    node = Coupler("coupler", Site(0, 0), np.radians(theta))
    for change in (0, 2):
        trimmed = with_theta(library.technology, node, part, np.radians(change))
        s = library.technology.s(trimmed) + library.technology.fields(trimmed)
        reflected, isolated, straight, across = s[:, 0]
        split = np.degrees(np.arctan2(abs(straight), abs(across)))
        assert split == pytest.approx(theta + change, abs=0.25)
        assert np.angle(straight / across, deg=True) == pytest.approx(90, abs=0.5)
        assert max(db(reflected), db(isolated)) < -30


@pytest.mark.parametrize("laminate", LAMINATES)
def test_a_crossover_passes_its_power_to_the_opposite_port(laminate):
    library = library_of(*laminate)
    reflected, isolated, straight, across = db(library.technology.s(coupler_of(library, 0))[:, 0])
    assert across > -0.45
    assert max(reflected, straight) < -40
    assert isolated < -30


def test_a_crossover_can_be_tuned_to_leak_either_way():
    library, node = library_of(), Coupler("crossover", Site(0, 0), 0.0)
    crossover = library.part(node).parameters
    widths = (crossover.ladder.shunt * (1 - change) for change in (-0.08, 0, 0.08))
    parts = (crossover.changed({"ladder.shunt": width}).part() for width in widths)
    less, same, more = (library.technology.s(part)[:, 0] for part in parts)
    assert abs(more[2] - same[2]) == pytest.approx(0.05, abs=0.015)
    assert more[2] - same[2] == pytest.approx(same[2] - less[2], abs=0.005)
    assert db(more[0]) < -30


@pytest.mark.parametrize("excess", [90, 180, 270])
def test_a_slope_line_adds_delay_without_phase_or_reflection(excess):
    technology = PartLibrary(load_spec("4x4-wideband")).technology
    medium = Medium(technology.substrate, 3e9 * np.array([0.94, 0.995, 1, 1.005, 1.06]))
    s = solve(slope_line(technology, np.radians(excess)).part(), medium)
    lag, delay = -np.angle(s[1, 0, 2], deg=True), np.angle(s[1, 0, 1] / s[1, 0, 3], deg=True) / 0.01
    assert delay - lag == pytest.approx(excess, rel=0.15)
    assert db(s[0, 0]).max() < -20


def test_e96_values_are_those_of_the_standard():
    assert e96_values(50, 2) == [47.5, 48.7, 49.9, 51.1, 52.3]
    assert e96_values(1000, 2) == [953, 976, 1000, 1020, 1050]


@given(loss=st.floats(0.2, 25))
def test_pi_values_give_the_loss_by_nodal_analysis(loss):
    first, middle, last = (50 / value for value in pi_values(10 ** (-loss / 20)))
    admittances = [[1 + first + middle, -middle], [-middle, 1 + last + middle]]
    near, far = np.linalg.solve(admittances, [2, 0])
    assert db(far) == pytest.approx(-loss, abs=0.03)
    assert abs(near - 1) < 10 ** (-30 / 20)


@pytest.mark.parametrize("loss", [0.6, 5.7, 11.6])
def test_an_attenuator_is_matched_and_made_of_stocked_values(loss):
    library = library_of()
    part = library.part(Attenuator("pad", Site(0, 0), 10 ** (-loss / 20)))
    s = library.technology.s(part)
    assert db(s[1, 0]) == pytest.approx(-loss, abs=0.35)  # with its copper's loss
    assert db(s.diagonal()).max() < -28
    values = [float(component.value.split()[0]) for component in part.shape.components]
    assert len(values) == 3
    assert all(e96_values(value, 0) == [value] for value in values)
