"""The `[stackup]` table: the catalogue, a user's own layers, and what is refused."""

import pytest

from rfbfn import InputError, Spec, build, load_spec, make_part
from rfbfn.spec.orderable import check_orderable, check_supply
from rfbfn.spec.section import catalogue

SMALL = {"frequency": "3 GHz", "network": {"topology": "butler", "beams": 2, "elements": 2}}
SIGNAL, GROUND = {"kind": "signal"}, {"kind": "ground"}
CORE = {"material": "RO4350B", "thickness": "20 mil"}
FR4 = {"kind": "prepreg", "thickness": "0.2 mm", "permittivity": 4.4, "loss_tangent": 0.02}


def spec_on(**stackup):
    return load_spec(SMALL | {"stackup": stackup})


@pytest.mark.parametrize("name", catalogue("stackups"))
def test_each_stackup_is_sold_by_its_fab_and_saved_whole(name):
    spec = spec_on(name=name.lower().replace("-", " "))
    check_supply(spec)
    assert spec.layers.name == name and "substrate" not in spec.to_dict()
    assert Spec.from_dict(spec.to_dict()) == spec
    if "ordered" in spec.stackup.entry:
        assert spec.layers.thickness == pytest.approx(1.6e-3, rel=0.06)
    assert spec.components.edge.fits(spec.layers.thickness)


def test_a_stackup_brings_its_fab_s_rules_and_its_top_dielectric():
    spec = spec_on(name="JLC04161H-7628")
    assert (spec.fab.profile, spec.fab.min_gap, spec.fab.hole_clearance) == ("jlcpcb", 9e-5, 2e-4)
    assert (spec.substrate.thickness, spec.substrate.permittivity) == (0.2104e-3, 4.4)
    assert spec.components.edge.pin_width < 1e-3  # a 1.6 mm board's usual pad would be 14 Ω here
    other = spec.with_overrides(["stackup.name=OSHPark-4-layer"])
    assert (other.fab.profile, other.substrate.permittivity) == ("oshpark", 3.61)
    assert spec.with_overrides(["fab.profile=standard"]).fab.min_gap == 0.15e-3


def test_copper_and_measured_figures_change_only_their_own_layers():
    usual = spec_on(name="JLC06161H-3313").layers
    sheets = spec_on(name="JLC06161H-3313", copper="0 um").layers
    assert sheets.dielectrics == usual.dielectrics
    assert {layer.thickness for layer in sheets.copper} == {0}
    measured = spec_on(name="JLC04161H-7628", permittivity=4.2, dielectric_thickness="0.2 mm")
    assert [each.permittivity for each in measured.layers.dielectrics] == pytest.approx(
        [4.2, 4.6, 4.4]
    )
    assert (measured.substrate.permittivity, measured.substrate.thickness) == (4.2, 0.2e-3)


def test_own_layers_take_their_figures_from_the_catalogue_of_laminates():
    spec = spec_on(layers=[SIGNAL, CORE, GROUND, FR4, {"Kind": "Plane", "thickness": "0.5 oz"}])
    check_orderable(spec)
    two_layers = load_spec(SMALL | {"substrate": CORE}).substrate
    assert spec.substrate.model_dump() == two_layers.model_dump() | {"bare_core": True}
    assert spec.layers.grounds == ("COPPER_L2", "BOTTOM_COPPER")


@pytest.mark.parametrize(
    ("stackup", "words"),
    [
        ({}, "stackup.name: it is missing"),
        ({"name": "JLC06161H-3331"}, 'Did you mean "JLC06161H-3313"'),
        ({"layers": "four"}, "stackup.layers: it is not a list"),
        ({"layers": [SIGNAL, CORE]}, "first and last layers must both be copper"),
        ({"layers": [SIGNAL, GROUND, CORE, GROUND]}, "layers 1 and 2 have no dielectric"),
        ({"layers": [SIGNAL, CORE, SIGNAL]}, "no network can be made"),
        ({"layers": [GROUND, CORE, SIGNAL, CORE, GROUND]}, "two signal layers between"),
        ({"layers": [SIGNAL, CORE, FR4, GROUND]}, "models hold for only one"),
        ({"layers": [SIGNAL, *[CORE, GROUND] * 16]}, "17 copper layers"),
        ({"layers": [SIGNAL, CORE | {"thickness": "20 mm"}, GROUND]}, r"layers\[2\].thickness"),
        ({"layers": [SIGNAL, CORE | {"material": "wood"}, GROUND]}, r"layers\[2\].permittivity"),
        ({"layers": [SIGNAL | {"permittivity": 3}, CORE, GROUND]}, "a signal layer is copper"),
        ({"layers": [{"thickness": "1 oz"}, CORE, GROUND]}, r"layers\[1\].kind: it is missing"),
        ({"name": "JLC04161H-7628", "layers": [SIGNAL, FR4, GROUND]}, "not the layers of JLC"),
        ({"name": "JLC04161H-7628", "dielectric_thickness": "1.6 mm"}, "has 0.2104 mm"),
    ],
)
def test_an_impossible_stackup_is_refused(stackup, words):
    with pytest.raises(InputError, match=words):
        spec_on(**stackup)


def test_it_is_refused_beside_a_substrate():
    with pytest.raises(InputError, match=r"substrate: \[stackup\] takes its place"):
        load_spec("4x4", ["stackup.name=JLC04161H-7628"])


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("fab.profile=oshpark", 'OSH Park does not stock the stack-up "JLC04161H-7628"'),
        ("stackup.copper=2 oz", "stackup.copper: JLCPCB does not stock"),
        ("stackup.finish=silver", "stackup.finish: JLCPCB does not stock"),
    ],
)
def test_what_the_fab_does_not_make_is_not_built(override, words, tmp_path):
    with pytest.raises(InputError, match=words):
        build(spec_on(name="JLC04161H-7628"), tmp_path, [override])


def test_a_part_that_stripline_does_not_have_is_refused():
    with pytest.raises(InputError, match="there is no wilkinson in stripline"):
        make_part("wilkinson", spec_on(name="RO4003C-stripline"))
