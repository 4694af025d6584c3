"""Every key of the schema is used, or refused with the reason."""

import json
import re

import pytest

from rfbfn import InputError, Spec, load_spec, make_design, open_build, rank_topologies, synthesise
from rfbfn.analysis.figures import MERITS
from rfbfn.analysis.unused_keys import NEEDS, refuse_unused_keys
from rfbfn.analysis.verdict import assess
from rfbfn.spec.conditions import Targets
from rfbfn.spec.section import subsection
from tests.conftest import ROOT
from tests.verdict.networks import BUTLER, butler, ideal_networks, missed, weighted

LAMINATE = (
    "material thickness bare_core permittivity measured loss_tangent copper roughness finish "
    "nickel mask etch thermal_conductivity"
)
ALWAYS_USED = {
    "": "name revision frequency band power trims",
    "network": "topology beams elements phase_steps angles weights tapers parts matrix subnetworks "
    "beam_names coupler sections switched beam_switch high_power",
    "fab": "profile min_width min_gap min_drill min_ring edge_clearance panel etch_tolerance "
    "connector_pitch etch_compensation mask mounting_hole symmetric_holes coupon stock",
    "stackup": "*",
    "stackup.layers": "*",
    "substrate": LAMINATE,
    "array": "spacing element touchstone patches column shape beams",
    "array.substrate": LAMINATE,
    "layout": "antenna_order antenna_pitch max_size beam_side antenna_side connectors trim_from",
    "tuning": "match_delays compensate_loss for_yield",
    "sweep": "span start stop points",
    "tolerance": "permittivity permittivity_across_panel thickness etch resistors samples seed "
    "least_yield",
    "components": "load",
    "components.resistor": "*",
}
"""The keys that any design uses, or that their own table refuses. Others belong in NEEDS."""


def keys_of(section, prefix=""):
    for key in section.model_fields:
        inner = subsection(section, key)
        yield from keys_of(inner, f"{prefix}{key}.") if inner else [prefix + key]


def test_every_key_is_always_used_or_has_a_stated_need():
    needy = tuple(f"{key}." for need in NEEDS for key in need.keys)
    forgotten = []
    for key in keys_of(Spec):
        table, _, name = key.rpartition(".")
        listed = {name, "*"} & {*ALWAYS_USED.get(table, "").split()}
        if not (listed or table == "targets" or f"{key}.".startswith(needy)):
            forgotten.append(key)
    assert not forgotten


def test_every_key_is_read_by_some_code():
    code = "\n".join(path.read_text("utf-8") for path in (ROOT / "rfbfn").rglob("*.py"))
    read = set(re.findall(r"(?<=[.\"])\w+", code))
    names = {key.rpartition(".")[2] for key in keys_of(Spec) if not key.startswith("targets.")}
    assert names <= read


IMPOSSIBLE = {
    "dB": {True: "110", False: "-100"},
    "°": {False: "0"},
    "%": {True: "100%"},
    "dBi": {True: "60"},
}
DESIGNS = {
    "plain": lambda *keys: butler(*keys),
    "a band": lambda *keys: butler("band=2%", *keys),
    "one beam": lambda *keys: butler("network.beams=1", "network.topology=blass", *keys),
    "switched": lambda *keys: load_spec("4x8-switched", keys),
    "a null": lambda *keys: weighted([[1, 1, 1, 1], [1, 1, -1, -1]], *keys),
    "patches": lambda *keys: load_spec("4x4-antenna", keys),
}


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_target_that_no_board_can_meet_is_missed_or_refused(antenna, kind):
    plan = synthesise(DESIGNS[kind]())
    rest, *shifted = ideal_networks(DESIGNS[kind](), plan, error=0.003)
    aperture, judged = antenna.aperture() if kind == "patches" else None, 0
    for key in Targets.model_fields:
        merit = MERITS[re.sub("^(band|shifted)_", "", key)]
        value = (
            "0"
            if key.endswith(("error", "mismatch_loss"))
            else IMPOSSIBLE[merit.unit][merit.higher_is_better]
        )
        try:
            spec = DESIGNS[kind](f"targets.{key}={value}")
            refuse_unused_keys(spec, plan)
        except InputError as error:
            assert re.match(rf"targets.{key}: it (needs|would have no effect)", str(error))
            continue
        verdict = assess(rest, plan, spec, *shifted or [None], aperture)
        (*findings,) = (f for f in verdict.judged if f.merit is merit)
        # A beam may lack a grating lobe, and errors may make a null steeper than it should be.
        assert merit.name in missed(verdict) or (
            findings and key in ("grating_lobe_level", "null_slope")
        ), key
        judged += 1
    assert judged >= 9


OWN_LAMINATE = "material=mine", "thickness=0.5 mm", "permittivity=3", "loss_tangent=0.002"
REFUSED = {
    "taper.amplitudes": [
        "network.weights=[[1,1,1,1]]",
        "network.topology=blass",
        "taper.amplitudes=1,2,2,1",
    ],
    "taper.sidelobe_level": ["taper.sidelobe_level=-25"],
    "targets.shifted_sidelobe_level": [
        "taper.kind=chebyshev",
        "targets.shifted_sidelobe_level=-27",
    ],
    "targets.null_depth": [
        "network.weights=[[1,1,1,1]]",
        "network.topology=blass",
        "targets.null_depth=25",
    ],
    "switch.isolation": ["switch.isolation=33"],
    "network.combiner": ["network.combiner=hybrid"],
    "cables.length": ["cables.length=1 m"],
    "tolerance.cable_phase": ["tolerance.cable_phase=5"],
    "components.edge.inductance": ["layout.connectors=false", "components.edge.inductance=1 nH"],
    "tolerance.launch_phase": ["layout.connectors=false", "tolerance.launch_phase=5"],
    "array.drive": ["array.drive=current"],
    "substrate.foil": [f"substrate.{key}" for key in (*OWN_LAMINATE, "foil=rolled")],
}


@pytest.mark.parametrize("key", REFUSED)
def test_a_key_with_no_effect_is_refused_before_any_layout(key):
    with pytest.raises(InputError, match=rf"^{key}: it would have no effect, because"):
        make_design(butler(*REFUSED[key]))


def test_a_taper_beside_parts_is_refused():
    parts = [{"kind": "hybrid", "inputs": ["B1", "B2"], "outputs": ["A1", "A2"]}]
    network = {"beams": 2, "elements": 2, "parts": parts}
    with pytest.raises(InputError, match=r"^taper.amplitudes: it would have no effect"):
        make_design(BUTLER | {"network": network, "taper": {"amplitudes": [1, 0.5]}})


def test_explore_refuses_a_key_that_no_topology_uses():
    with pytest.raises(InputError, match=r"^targets.null_depth"):
        rank_topologies(butler("targets.null_depth=30"))


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_spec_that_was_written_in_full_is_not_refused_for_its_defaults(kind):
    spec = load_spec(DESIGNS[kind]().to_dict())
    refuse_unused_keys(spec, synthesise(spec))


def test_a_spec_that_an_earlier_release_wrote_in_full_is_not_refused():
    spec = load_spec(ROOT / "tests/data/format-1/complete.toml")
    refuse_unused_keys(spec, synthesise(spec))


def test_a_saved_build_keeps_a_key_that_is_now_refused(built, tmp_path):
    record = json.loads((built("4x4") / "design.json").read_text("utf-8"))
    record["spec"]["targets"]["null_depth"] = "30 dB"
    (tmp_path / "design.json").write_text(json.dumps(record), "utf-8")
    design = open_build(tmp_path).under(["substrate.permittivity=3.6"])
    assert design.spec.targets.null_depth == 30
    with pytest.raises(InputError, match=r"^targets.null_error"):
        design.under(["targets.null_error=2"])
