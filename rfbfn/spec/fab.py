"""The `[fab]` table: what the fab can make, and what is added to a board for it."""

from __future__ import annotations

import re
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator

from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    find_name,
    read_list,
    suggestion,
)
from rfbfn.spec.units import LENGTH, quoted

_Rule: TypeAlias = Annotated[float, LENGTH.between("0.025 mm", "3 mm")]
_Side: TypeAlias = Annotated[float, LENGTH.between("10 mm", "5 m")]

_HEAVY_COPPER, _TWO_OUNCES = 50e-6, 70e-6
"""Copper counts as heavy from 1.5 oz."""


def from_catalogue(table: Table, key: str, entries: Table, section: type[Section]) -> Table:
    """`table` filled in from the entry that its `key` names, or else from the first entry.

    A name that is not in the catalogue is the user's own, and needs every key without a default.
    """
    wanted = table.get(key, next(iter(entries)))
    for name, entry in entries.items():
        if find_name(wanted, [name, *entry.get("aliases", ())]):
            values = {k: value for k, value in entry.items() if k in section.model_fields}
            return {**values, **table, key: name}
    if missing := _missing(table, section):
        raise KeyFault(
            key,
            f"{quoted(wanted)} is not in the catalogue. {suggestion(wanted, entries)} "
            f"For one of your own, also give {', '.join(missing)}.",
        )
    return table


def with_rules_for(table: Table, copper: float) -> Table:
    """A `[fab]` table with its profile's least track and gap for copper of this thickness."""
    profiles = catalogue("fabs")
    name = find_name(table.get("profile", next(iter(profiles))), profiles)
    if name is None or copper < _HEAVY_COPPER:
        return table
    scale = max(copper / _TWO_OUNCES, 1)  # an estimate, as the undercut grows with the thickness
    rules = profiles[name].get("heavy_copper", {}).items()
    return {key: LENGTH.write(round(LENGTH.read(rule) * scale, 6)) for key, rule in rules} | table


def with_stackup_rules(table: Table, entry: Table) -> Table:
    """A `[fab]` table with the fab that makes a catalogue's stack-up, and its rules for that."""
    if not entry or not find_name(table.get("profile", entry["fab"]), [entry["fab"]]):
        return table
    return {"profile": entry["fab"], **entry["rules"], **table}


def _missing(table: Table, section: type[Section]) -> list[str]:
    fields = section.model_fields
    return [name for name, field in fields.items() if field.is_required() and name not in table]


def _read_size(value: Any) -> list[Any]:
    pattern = r"([\d.,]+) ?([a-z]*) ?[x×] ?([\d.,]+) ?([a-z]+)"
    if isinstance(value, str) and (sides := re.fullmatch(pattern, value.strip().lower())):
        return [sides[1] + (sides[2] or sides[4]), sides[3] + sides[4]]
    if len(listed := read_list(value, 100)) != 2:
        raise ValueError(f'{quoted(value)} is not a size. Write it like "437 x 285 mm".')
    return listed


Size: TypeAlias = Annotated[tuple[_Side, _Side], BeforeValidator(_read_size)]


class Fab(Section):
    """Design rules, from a named profile whose values each key overrides."""

    profile: Text
    min_width: _Rule
    min_gap: _Rule
    min_drill: _Rule
    """Vias are drilled at this size."""
    min_ring: _Rule
    edge_clearance: _Rule
    hole_clearance: _Rule = 0.25e-3
    """From a plated hole's wall to inner copper that it does not join."""
    panel: Size
    """The largest board, either way round."""
    etch_tolerance: Annotated[float, LENGTH.between(0, "0.2 mm")] = 25e-6
    """The etching tolerance on a line's width, plus or minus."""
    connector_pitch: Annotated[float, LENGTH.between("8 mm", "100 mm")] = 15e-3
    """The least distance between coaxial connectors: 15 mm for a wrench, 20 for a torque wrench."""
    etch_compensation: Annotated[float, LENGTH.between(0, "0.1 mm")] = 0.0
    """How much wider than designed the Gerber files draw each line."""
    mask: Flag = True
    """Whether there is solder mask. It stays off the lines unless `substrate.mask` is set."""
    mounting_hole: Annotated[float, LENGTH.between(0, "8 mm")] = 3.2e-3
    """The diameter of the holes for a backing plate. Zero leaves them out."""
    symmetric_holes: Flag = True
    """Whether the mounting holes form a symmetric pattern, where the copper leaves room."""
    coupon: Flag = False
    stock: Flag = False
    """Whether the substrate defaults to the fab's stock, and must be one that it stocks."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        # A table that gives every rule is the user's own fab, whatever it is called.
        own = {"stock": False} if not _missing(table, cls) else {}
        return from_catalogue(own | table, "profile", catalogue("fabs"), cls)
