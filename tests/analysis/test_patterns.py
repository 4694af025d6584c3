from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from rfbfn import InputError
from rfbfn.analysis.elements import BUILT_IN, read_element
from rfbfn.analysis.patterns import Patterns
from tests.analysis.paper import steered

pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def array(taper, steps, spacing=0.5, element="patch"):
    weights = np.array([steered(taper, step) for step in steps]).T
    element = BUILT_IN.get(element, element)
    return Patterns([str(step) for step in steps], weights, np.radians(steps), spacing, element)


def butler_like(beams, elements, spacing):
    steps = 180 - 360 * (np.arange(beams) + 0.5) / beams
    return array(chebwin(elements, 30), steps, spacing)


@pytest.mark.parametrize(
    ("beams", "elements", "spacing", "width", "grating_lobe", "crossover"),
    [
        (4, 4, 0.5, 32.1, -10, -2),
        (4, 4, 0.4, 37.3, -17, -1.9),
        (8, 8, 0.5, 18.9, -10, -2),
        (8, 8, 0.425, 21.9, -20, -2.2),
        (4, 8, 0.5, 18.8, -23.5, -10),
    ],
)
def test_the_papers_patterns(beams, elements, spacing, width, grating_lobe, crossover):
    found = butler_like(beams, elements, spacing)
    widths = [np.degrees(lobes.half_power_width) for lobes in found.lobes]
    assert np.mean(widths) == pytest.approx(width, abs=0.5)
    assert found.lobes[0].grating_lobe_level == pytest.approx(grating_lobe, abs=1)
    assert found.crossovers[beams // 2 - 1].level == pytest.approx(crossover, abs=0.3)


def test_the_papers_scan_loss():
    for spacing, scan_loss in [(0.5, 3), (0.4, 4)]:
        outer, inner, *_ = butler_like(4, 4, spacing).lobes
        assert outer.scan_loss - inner.scan_loss == pytest.approx(scan_loss, abs=0.7)


def test_directivity_equals_the_integral_over_the_sphere():
    """The patch is written here as textbooks give it, by its θ and φ components."""
    found = butler_like(4, 4, 0.5)
    theta, phi = np.meshgrid(np.radians(np.arange(0.25, 90, 0.5)), np.radians(np.arange(360)))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    slots = np.sinc(0.34 * u) * np.cos(0.275 * np.pi * v)
    element = slots**2 * (np.sin(phi) ** 2 + (np.cos(theta) * np.cos(phi)) ** 2)
    factor = sum(w * np.exp(1j * np.pi * n * u) for n, w in enumerate(found.weights[:, 3]))
    power = element * abs(factor) ** 2
    total = (power * np.sin(theta)).sum() * np.radians(0.5) * np.radians(1)
    expected = 10 * np.log10(4 * np.pi * power[0].max() / total)
    assert found.lobes[3].directivity == pytest.approx(expected, abs=0.02)


def test_a_uniform_array_of_isotropic_elements():
    found = array(np.ones(32), [5.625, -5.625, -90], element="isotropic")
    right = found.lobes[2]
    assert np.degrees(right.direction) == pytest.approx(30, abs=0.001)
    assert right.half_power_width == pytest.approx(0.886 / 16 / np.cos(np.pi / 6), rel=0.005)
    assert right.directivity == pytest.approx(10 * np.log10(32), abs=0.01)
    assert right.sidelobe_level == pytest.approx(-13.23, abs=0.02)
    assert right.scan_loss == pytest.approx(0, abs=0.01)
    assert np.isnan(right.grating_lobe_level)
    assert found.crossovers[0].level == pytest.approx(-3.92, abs=0.02)
    assert found.sector == (found.lobes[0].left, right.right)


def test_a_lone_cosine_element_has_a_directivity_of_six():
    (lobes,) = array(np.array([1, 1e-6]), [0], element="cosine").lobes
    assert 10 ** (lobes.directivity / 10) == pytest.approx(6, rel=0.002)


def test_the_widest_spacing_is_where_the_level_is_reached():
    found = butler_like(8, 8, 0.5)
    spacing = found.widest_spacing(-20)
    assert spacing == pytest.approx(0.425, abs=0.003)  # the paper's, by trial
    assert replace(found, spacing=spacing).worst("grating_lobe_level") <= -20
    assert replace(found, spacing=spacing + 0.001).worst("grating_lobe_level") > -20


def test_a_beam_that_is_unmeasured_or_beyond_the_horizon_has_no_figures():
    found = array(np.ones(16), [170, 0, -20], spacing=0.2)
    found.weights[3, 2] = np.nan
    assert [np.isnan(lobes.direction) for lobes in found.lobes] == [True, False, True]
    assert found.crossovers == ()


@pytest.mark.parametrize(
    ("angles", "row", "encoding"),
    [
        (range(-90, 91), "{},{:.4f}", "utf-8-sig"),
        (range(91), "{}\t{:.4f}", "utf-16"),
        (range(359, -1, -1), "{}°; {:.4f}", "cp1252"),
    ],
)
def test_an_element_from_a_file_equals_the_built_in_one(tmp_path, angles, row, encoding):
    gains = 7.8 + 20 * np.log10(np.maximum(np.cos(np.radians(angles)), 1e-4))
    lines = ["Pattern at 3 GHz", "angle,gain (dBi)", *map(row.format, angles, gains)]
    (tmp_path / "e.csv").write_text("\r\n".join(lines), encoding)
    read, known = (
        array(np.ones(4), [-100], element=each).lobes[0]
        for each in (read_element(tmp_path / "e.csv"), "cosine")
    )
    assert read == pytest.approx(known, abs=0.01)


def test_headings_pick_the_columns_of_a_solvers_export(tmp_path):
    heading = '"Freq [GHz]","Phi [deg]","dB(GainTotal) []","Theta [deg]"'
    (tmp_path / "e.csv").write_text(f"{heading}\n3,0,-14,-90\n3,0,6,0\n3,0,-4,90\n")
    cut = read_element(tmp_path / "e.csv").cut(np.radians([-90, 0, 90]))
    assert cut == pytest.approx([0.01, 1, 0.1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "under 3 rows"),
        ("-90,0\n0,1\n90,0", "may be linear"),
        ("-1.57,-9\n0,0\n1.57,-9", "degrees from broadside"),
        ("-90,0\n0,-30\n90,0", "from broadside"),
        ("-90,-9\n0,0\n0,-1\n90,-9", "line 3: 0° has two gains"),
        ("3,-90,-9\n3,0,0\n3,90,-9", "line 1.*two columns"),
        ("-90,-9\n0,nan\n90,-9", "line 2"),
    ],
)
def test_a_doubtful_element_file_is_refused(tmp_path, text, message):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_element(tmp_path / "e.csv")
