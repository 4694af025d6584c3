"""The catalogue's permittivity and roughness, by frequency, core and foil."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfbfn import InputError, Spec, load_spec


def laminate(*keys):
    return load_spec("4x4", keys).substrate


def test_20_mil_at_3_ghz_is_above_the_design_figure_and_the_tolerance_covers_the_doubt():
    spec = load_spec("4x4")
    estimate, spread = spec.substrate.permittivity, spec.tolerance.permittivity
    assert estimate - spread <= 3.58 - 0.05 + 1e-9 < 3.64 + 0.05 - 1e-9 <= estimate + spread
    chart = laminate("substrate.material=RO4350B", "frequency=2.5GHz").permittivity
    assert chart == pytest.approx(3.75, abs=0.03)  # Rogers' data sheet, chart 2


def test_the_mean_over_the_makers_band_is_the_design_figure():
    figures = [laminate(f"frequency={gigahertz}GHz").permittivity for gigahertz in range(8, 41, 4)]
    assert sum(figures) / len(figures) == pytest.approx(3.55, abs=0.005)


@given(st.floats(1, 20), st.sampled_from([8, 12, 20, 32]))
def test_lines_are_slower_on_a_thinner_core_a_rougher_foil_and_lower_down(gigahertz, mil):
    keys = f"frequency={gigahertz}GHz", f"substrate.thickness={mil} mil"
    others = "substrate.thickness=60 mil", "substrate.roughness=0", "frequency=30GHz"
    for other in others:
        assert laminate(*keys, other).permittivity <= laminate(*keys).permittivity


def test_roughness_follows_the_foil():
    keys = "substrate.copper=1 oz", "substrate.copper=0.5 oz", "substrate.foil=low-profile"
    assert [laminate(key).roughness for key in keys] == pytest.approx([3.2e-6, 2.8e-6, 0.9e-6])
    with pytest.raises(InputError, match=r"substrate.foil: RO4003C is not listed with it"):
        laminate("substrate.foil=rolled")


def test_a_given_permittivity_is_kept_with_the_makers_own_tolerance():
    spec = load_spec("4x4", ["substrate.permittivity=3.55"])
    moved = Spec.from_dict(spec.to_dict()).with_overrides(["frequency=1GHz"])
    assert (moved.substrate.permittivity, moved.tolerance.permittivity) == (3.55, 0.05)
