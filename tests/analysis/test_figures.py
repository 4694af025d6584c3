import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import chebwin

from rfbfn import InputError
from rfbfn.analysis.figures import figures
from rfbfn.analysis.lobes import FLOOR_DB, sidelobe_level
from tests.analysis.paper import MEASURED, SIMULATED, TAPER, beams_of, s_of, steered, weights_of


@pytest.mark.parametrize(
    ("table", "sidelobes", "step_error"), [(SIMULATED, -26.0, 0.4), (MEASURED, -22.3, 11.2)]
)
def test_the_papers_tables_give_its_figures(table, sidelobes, step_error):
    found = figures(s_of(weights_of(table)), beams_of())
    assert found.overall("sidelobe_level") == pytest.approx(sidelobes, abs=0.05)
    assert np.degrees(found.overall("phase_step_error")) == pytest.approx(step_error)


def test_the_papers_amplitude_error():
    found = figures(s_of(weights_of(SIMULATED)), beams_of())
    assert found.overall("amplitude_error") == pytest.approx(1.2, abs=0.05)


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@given(st.integers(3, 64), st.floats(15, 55), st.floats(-180, 180))
def test_a_chebyshev_taper_has_its_level_at_any_step(elements, depth, step):
    level = sidelobe_level(steered(chebwin(elements, depth), step))
    assert level == pytest.approx(-depth, abs=0.05)


def test_textbook_levels():
    assert sidelobe_level(np.ones(64, complex)) == pytest.approx(-13.26, abs=0.02)
    assert sidelobe_level(np.array([1, 3, 3, 1], complex)) == FLOOR_DB
    assert sidelobe_level(np.array([1, 0, 0, 0], complex)) == pytest.approx(0)
    assert sidelobe_level(np.array([1, 0, 1, 0], complex)) == pytest.approx(0)


def test_a_batch_equals_its_members():
    random = np.random.default_rng(1)
    s = random.normal(size=(8, 8, 300, 3)) + 1j * random.normal(size=(8, 8, 300, 3))
    batch, one = figures(s, beams_of()), figures(s[..., 299, 1], beams_of())
    for name in ("sidelobe_level", "amplitude_error", "phase_step_error", "isolation"):
        np.testing.assert_allclose(batch[name][:, 299, 1], one[name])


def test_match_isolation_and_efficiency_read_the_driven_column():
    s = s_of(np.array([beam.wanted for beam in beams_of()]).T * np.sqrt(0.5))
    s[1, 1], s[3, 1] = 0.1, 0.01
    found = figures(s, beams_of())
    assert (found.return_loss[1], found.isolation[1]) == pytest.approx((20, 40))
    assert found.isolation[3] == -FLOOR_DB
    assert found.efficiency == pytest.approx(0.5)


def test_what_was_not_measured_is_left_out():
    s = s_of(weights_of(MEASURED))
    s[:4, :4] = np.nan
    s[7, 0] = np.nan
    found = figures(s, beams_of())
    assert np.isnan([found.sidelobe_level[0], found.efficiency[0]]).all()
    assert np.degrees(found.phase_step_error[0]) == pytest.approx(4.5)
    assert found.overall("sidelobe_level") == found.sidelobe_level[1:].max()
    assert np.isnan(found.overall("return_loss"))


def test_an_unfed_element_has_no_error():
    beams = beams_of(np.array([0, 1, 1, 0.5]), {"1": 30})
    found = figures(s_of(np.array([beams[0].wanted]).T + 1e-9), beams)
    assert found.amplitude_error < 1e-6
    assert found.phase_step_error < 1e-6


def test_between_points_a_long_line_keeps_its_power():
    frequencies = np.array([2.9e9, 3.1e9])
    weights = steered(TAPER, 45)[:, None, None] * np.exp([0j, -2j])
    network = skrf.Network(f=frequencies, s=np.moveaxis(s_of(weights), -1, 0), f_unit="Hz")
    found = figures(network, beams_of(steps={"1L": 45}))
    assert found.at(3e9).efficiency == pytest.approx(1)
    with pytest.raises(InputError, match="outside the sweep"):
        found.at(3.2e9)


def test_the_wrong_number_of_ports_is_refused():
    with pytest.raises(InputError, match="has 6 ports"):
        figures(np.zeros((6, 6), complex), beams_of())
