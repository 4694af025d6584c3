"""Specs that rfbfn wrote out in full before it had `substrate.measured`.

They are in saved builds and parts, and in respins. Their values keep the meaning that they had.
"""

from __future__ import annotations

from collections.abc import Mapping

from rfbfn.spec.laminate import board_core
from rfbfn.spec.section import Table

_KEYS_THEN = frozenset(
    ("material", "thickness", "permittivity", "loss_tangent", "copper", "roughness")
) | {"finish", "nickel", "mask", "etch"}
"""Of a laminate, which was always written out with all of them."""
_STEPS_THEN = {"phase_step_error": 1.0, "band_phase_step_error": 10.0}
"""The defaults of that time. Left as they are, they would now count as the user's own limits."""


def with_saved_meaning(spec: Table) -> Table:
    """The tables of a spec, with the keys that keep it as it was if it is one of those."""
    substrate, components = _table(spec, "substrate"), _table(spec, "components")
    vertical = _table(components, "vertical")
    if not (substrate.keys() >= _KEYS_THEN and vertical) or "measured" in substrate:
        return spec
    # A respin is at a later revision, and names the build that it trims if that was saved.
    is_respin = "trim_from" in _table(spec, "layout") or spec.get("revision", "A") != "A"
    spec = spec | {
        "substrate": {"measured": is_respin} | _as_core(substrate),
        "fab": {"symmetric_holes": False} | _table(spec, "fab"),
        "components": components | {"vertical": {"vias_in_lands": True} | vertical},
    }
    if own := _table(array := _table(spec, "array"), "substrate"):
        spec["array"] = array | {"substrate": _as_core(own)}
    if array.get("patches") == "same-board" and (targets := _table(spec, "targets")):
        usual = {key: 180 for key, then in _STEPS_THEN.items() if targets.get(key) == then}
        spec["targets"] = targets | usual
    return spec


def _table(parent: Table, key: str) -> Table:
    value = parent.get(key)
    return dict(value) if isinstance(value, Mapping) else {}


def _as_core(laminate: Table) -> Table:
    """Its thickness was the core's, even where that is the figure of a finished board."""
    return {"bare_core": board_core(laminate) is not None} | laminate
