"""The `[substrate]` table, and the catalogue of laminates that fills it in."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from rfbfn.spec.section import (
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    find_name,
    one_of,
    read_choice,
    read_key,
    suggestion,
)
from rfbfn.spec.units import FOIL, LENGTH, NUMBER, quoted

FINISHES = {
    "immersion-silver": "Immersion silver",
    "immersion-tin": "Immersion tin",
    "osp": "OSP",
    "enig": "ENIG",
    "hasl": "Lead-free HASL",
    "bare": "None",
}
"""Each finish, and what a fab calls it."""

_DEFAULT_MATERIAL = "RO4003C"
_OWN_KEYS = ("permittivity", "thickness", "loss_tangent")
_ENIG_NICKEL = "4 um"  # IPC-4552 asks for 3 to 6 µm
_FINISH = one_of(
    *FINISHES,
    silver="immersion-silver",
    tin="immersion-tin",
    hal="hasl",
    lead_free_hasl="hasl",
    hasl_lead_free="hasl",
    none="bare",
)


class Laminate(Section):
    """The dielectric, its foil and its finish. Each key overrides the material's own value."""

    material: Text
    thickness: Annotated[float, LENGTH.between("25 um", "6.5 mm")]
    permittivity: Annotated[float, NUMBER.between(1.05, 20)]
    loss_tangent: Annotated[float, NUMBER.between(0, 0.1)]
    """At the design frequency."""
    copper: Annotated[float, FOIL.between(0, "210 um")] = 35e-6
    roughness: Annotated[float, LENGTH.between(0, "20 um")] = 0.0
    finish: Annotated[str, _FINISH] = "immersion-silver"
    nickel: Annotated[float, LENGTH.between(0, "20 um")] = 0.0
    mask: Annotated[float, LENGTH.between(0, "100 um")] = 0.0
    """The thickness of solder mask over the lines."""
    etch: Annotated[float, LENGTH.between("-0.2 mm", "0.2 mm")] = 0.0
    """How much narrower than drawn each line comes out."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        if read_key("finish", read_choice, _FINISH, table.get("finish", "bare")) == "enig":
            table = {"nickel": _ENIG_NICKEL, **table}
        material = table.get("material", _DEFAULT_MATERIAL)
        name, entry = find_material(material)
        if entry:
            defaults = {key: entry[key] for key in ("permittivity", "thickness", "roughness")}
            return {**defaults, **table, "material": name}
        if missing := [key for key in _OWN_KEYS if key not in table]:
            raise KeyFault(
                "material",
                f"{quoted(material)} is not in the catalogue. "
                f"{suggestion(material, catalogue('materials'))} "
                f"For a laminate of your own, also give {' and '.join(missing)}.",
            )
        return table


def find_material(material: object) -> tuple[str, Table]:
    """A laminate's proper name and its catalogue entry, which is empty for the user's own."""
    for name, entry in catalogue("materials").items():
        if find_name(material, [name, *entry["aliases"]]):
            return name, entry
    return str(material), {}


def sold_thicknesses(material: str) -> list[float]:
    """The maker's standard thicknesses, thinnest first. Empty if they are not known."""
    return [LENGTH.read(f"{mil} mil") for mil in find_material(material)[1].get("sold_mil", ())]


def thickness_tolerance(material: str) -> float:
    """As a fraction, either way."""
    return float(find_material(material)[1].get("thickness_tolerance", 0.1))


def at_frequency(table: Table, frequency: float) -> Table:
    """`table` with its material's loss tangent at `frequency`, unless it gives its own."""
    _, entry = find_material(table.get("material", _DEFAULT_MATERIAL))
    if not entry:
        return table
    points = entry["loss_tangent"]
    gigahertz = min(max(frequency / 1e9, points[0][0]), points[-1][0])
    value = points[0][1]
    for (start, low), (stop, high) in pairwise(points):
        if start <= gigahertz <= stop:
            value = low + (high - low) * (gigahertz - start) / (stop - start)
    return {"loss_tangent": round(value, 6), **table}
