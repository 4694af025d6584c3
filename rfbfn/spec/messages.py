"""Turning a failed validation into a message that names the key and what to try."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches

from pydantic import ValidationError

from rfbfn.spec.section import KeyFault, Section, UnknownKey, subsection
from rfbfn.spec.units import quoted

_EXAMPLES = {
    "frequency": 'frequency = "3 GHz" above the first table',
    "network": "a [network] table with beams and elements",
    "network.elements": "elements = 4",
}
_OTHER_NAMES = {
    **dict.fromkeys(["er", "dk", "eps", "eps_r", "epsilon_r"], "substrate.permittivity"),
    "dielectric_constant": "substrate.permittivity",
    **dict.fromkeys(["df", "tand", "tan_delta"], "substrate.loss_tangent"),
    **dict.fromkeys(["h", "height"], "substrate.thickness"),
    **dict.fromkeys(["sll", "sidelobes"], "taper.sidelobe_level"),
    **dict.fromkeys(["f0", "freq"], "frequency"),
    "antennas": "network.elements",
    "bandwidth": "band",
}


def describe(error: ValidationError, root: type[Section]) -> str:
    """The first fault. Later ones often only follow from it."""
    detail = error.errors()[0]
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in detail["loc"])
    key, cause = "".join(steps), detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyFault):
        key += "." + (cause.key if cause.key.isprintable() else quoted(cause.key))[:60]
    key = key.removeprefix(".") or "the spec"
    if isinstance(cause, UnknownKey) and (home := _proper_place(cause, root)):
        return f"{key}: there is no such key here. Did you mean {home}?"
    if cause is not None:
        return f"{key}: {cause}"
    if detail["type"] == "missing":
        return f"{key}: it is missing. Add {_EXAMPLES.get(key, 'it')}."
    if detail["type"] == "model_type":
        return f"{key}: {quoted(detail['input'])} is not a table. Put its keys under [{key}]."
    return f"{key}: {quoted(detail['input'])} will not do. {detail['msg']}."


def _proper_place(fault: UnknownKey, root: type[Section]) -> str | None:
    """Where a key belongs, if it is in the wrong table or goes by another name."""
    if fault.key in _OTHER_NAMES:
        return _OTHER_NAMES[fault.key]
    if get_close_matches(fault.key[:60], fault.known, cutoff=0.85):
        return None
    if fault.key in root.model_fields:
        return f"{fault.key} at the top of the file, above the first table"
    homes = (path for path in _paths(root) if path.endswith(f".{fault.key}"))
    return min(homes, key=lambda path: (path.count("."), path.startswith("stackup.")), default=None)


def _paths(section: type[Section]) -> Iterator[str]:
    for key in section.model_fields:
        inner = subsection(section, key)
        yield from (f"{key}.{path}" for path in _paths(inner)) if inner else [key]
