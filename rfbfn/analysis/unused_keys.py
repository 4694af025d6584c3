"""Refusing the keys of a spec that can have no effect on its design, each with the reason."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from rfbfn.analysis.factors import factors
from rfbfn.errors import InputError
from rfbfn.spec import Spec
from rfbfn.spec.laminate import Laminate, find_material
from rfbfn.spec.section import Table
from rfbfn.synthesis import with_rated_parts
from rfbfn.synthesis.plan import Combiner, Divider, Plan

_MOST_NAMED = 2
"""If more of a table's keys are at fault, as with a part from a catalogue, the table is named."""


class Need(NamedTuple):
    """Keys, or whole tables, that have an effect only where `is_met`."""

    keys: tuple[str, ...]
    is_met: Callable[[Spec, Plan], bool]
    reason: str
    remedy: str = ""


def _has_nulls(spec: Spec, plan: Plan) -> bool:
    return any(f.difference for beam in plan.beams for f in factors(beam, spec.array.rows))


def _has_nodes(plan: Plan, kind: type) -> bool:
    return any(isinstance(node, kind) for sheet in plan.sheets for node in sheet.nodes)


def _has_connectors(spec: Spec, _: Plan) -> bool:
    outside_loads = with_rated_parts(spec).components.load == "connector"
    return spec.layout.connectors or spec.fab.coupon or outside_loads


def _is_catalogued(laminate: Laminate | None) -> bool:
    return laminate is None or bool(find_material(laminate.material)[1])


NEEDS = (
    Need(
        ("taper",),
        lambda spec, _: spec.network.follows_taper,
        "the [network] table already sets every beam's amplitudes",
    ),
    Need(
        tuple(
            f"targets.{key}"
            for key in ("null_depth", "band_null_depth", "null_error", "null_slope")
        ),
        _has_nulls,
        "no beam is a difference beam, with two equal lobes and a null 20 dB deep between them",
        "Give such a beam in network.weights",
    ),
    Need(
        ("targets.isolation", "targets.band_isolation"),
        lambda _, plan: len(plan.beams) > 1 and not plan.beam_switch,
        "isolation is between beam ports, and this network has only one",
    ),
    Need(
        ("targets.shifted_sidelobe_level", "targets.shifted_phase_step_error"),
        lambda _, plan: plan.switched,
        "the network has no switched lines",
        "Set network.switched = true",
    ),
    Need(
        ("switch",),
        lambda _, plan: plan.switched or plan.beam_switch,
        "the network has no switches",
        "Set network.beam_switch or network.switched",
    ),
    Need(
        ("switch.return_loss", "switch.idle_power"),
        lambda _, plan: plan.beam_switch,
        "it is for a beam switch",
        "Set network.beam_switch = true",
    ),
    Need(
        ("network.divider",),
        lambda _, plan: plan.topology != "custom" and _has_nodes(plan, Divider),
        "it is for a feed with one beam, in the default topology, whose splits suit such a divider",
    ),
    Need(
        ("network.combiner",),
        lambda _, plan: _has_nodes(plan, Combiner),
        "this network has no combiner",
    ),
    Need(
        ("cables", "tolerance.cable_phase"),
        lambda spec, plan: bool(plan.cables) or spec.array.patches == "own-board",
        "the design is a single board, with no cables",
    ),
    Need(
        ("components.edge", "components.vertical"),
        _has_connectors,
        "the board has no connectors",
        "Set layout.connectors = true",
    ),
    Need(
        ("tolerance.layer_shift", "tolerance.prepreg"),
        lambda spec, _: bool(spec.stackup and spec.stackup.is_stripline),
        "the board is not stripline",
    ),
    Need(
        ("tolerance.launch_reflection", "tolerance.launch_phase"),
        lambda spec, _: spec.layout.connectors,
        "the board has no connectors",
        "Set layout.connectors = true",
    ),
    Need(
        ("array.drive",),
        lambda spec, _: spec.array.touchstone is not None,
        "it says how the antennas of array.touchstone are driven",
        "Give that file",
    ),
    Need(
        ("fab.hole_clearance",),
        lambda spec, _: len(spec.layers.copper) > 2,
        "it is for inner layers, and the board has none",
    ),
    Need(
        ("substrate.foil",),
        lambda spec, _: _is_catalogued(spec.substrate),
        "it chooses among the foils of a laminate in the catalogue",
        "Give substrate.roughness in its place",
    ),
    Need(
        ("array.substrate.foil",),
        lambda spec, _: _is_catalogued(spec.array.substrate),
        "it chooses among the foils of a laminate in the catalogue",
        "Give array.substrate.roughness in its place",
    ),
)
"""Every other key has an effect on any design, or is checked where its table is read."""


def refuse_unused_keys(spec: Spec, *plans: Plan, saved: Spec | None = None) -> None:
    """Refuse a key that none of `plans` has a use for, unless a `saved` build already had it.

    A key that only repeats its default asks for nothing, as in a spec that was written in full.
    """
    needs = [need for need in NEEDS if not any(need.is_met(spec, plan) for plan in plans)]
    values, defaults = (dict(_leaves(each.to_dict())) for each in (spec, _without(spec, needs)))
    before = dict(_leaves(saved.to_dict())) if saved else {}
    asked = [
        key
        for key, value in values.items()
        if (value != defaults.get(key) or key in spec.targets.typed_keys)
        and value != before.get(key)
    ]
    for need in needs:
        for name in need.keys:
            if keys := [key for key in asked if f"{key}.".startswith(f"{name}.")]:
                remedy = f"{need.remedy}, or remove it" if need.remedy else "Remove it"
                raise InputError(
                    f"{keys[-1] if len(keys) <= _MOST_NAMED else name}: it would have no effect, "
                    f"because {need.reason}. {remedy}."
                )


def without_unused_keys(spec: Spec, plan: Plan) -> Spec:
    """With the defaults in place of the keys that `plan` has no use for."""
    return _without(spec, [need for need in NEEDS if not need.is_met(spec, plan)])


def _without(spec: Spec, needs: Iterable[Need]) -> Spec:
    table = spec.to_dict()
    for key in (key for need in needs for key in need.keys):
        outer, _, inner = key.rpartition(".")
        (table.get(outer, {}) if outer else table).pop(inner, None)
    return Spec.from_dict(table)


def _leaves(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
