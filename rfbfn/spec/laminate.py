"""The `[substrate]` table, and the catalogue of laminates that fills it in."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from typing import Annotated

from rfbfn.spec.foil import permittivity_rise, roughness_of
from rfbfn.spec.section import (
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    either,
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
_THICKNESS, _ROUGHNESS = LENGTH.between("25 um", "6.5 mm"), LENGTH.between(0, "20 um")
_COPPER = FOIL.between(0, "210 um")
_MOST_RISE = 0.1
"""The estimate is not trusted beyond this, which a thin core reaches at a low frequency."""
_ENIG_NICKEL = "4 um"  # IPC-4552 asks for 3 to 6 µm
_FOIL_KIND = one_of("standard", "low-profile", "rolled", ed="standard", lopro="low-profile")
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
    thickness: Annotated[float, _THICKNESS]
    permittivity: Annotated[float, NUMBER.between(1.05, 20)]
    loss_tangent: Annotated[float, NUMBER.between(0, 0.1)]
    """At the design frequency."""
    copper: Annotated[float, _COPPER] = 35e-6
    foil: Annotated[str, _FOIL_KIND] = "standard"
    """It sets the default roughness and permittivity, for laminates that are sold with a choice."""
    roughness: Annotated[float, _ROUGHNESS] = 0.0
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
            defaults = {key: entry[key] for key in ("permittivity", "thickness")}
            if "roughness" not in table:
                defaults["roughness"] = LENGTH.write(_roughness(name, entry, table))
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


def _roughness(name: str, entry: Table, table: Table) -> float:
    foil = read_key("foil", read_choice, _FOIL_KIND, table.get("foil", "standard"))
    if foil not in entry["foils"]:
        raise KeyFault(
            "foil",
            f"{name} is not listed with it. Use {either(entry['foils'])}, or give roughness.",
        )
    copper = read_key("copper", _COPPER.read, table.get("copper", "1 oz"))
    return roughness_of(entry["foils"][foil], copper)


def permittivity_doubt(laminate: Laminate, frequency: float) -> float:
    """How far off the permittivity may be, either way, if it is the catalogue's estimate."""
    table = laminate.model_dump(mode="json", exclude={"permittivity"})
    estimate = at_frequency(table, frequency).get("permittivity")
    if estimate != laminate.permittivity:
        return 0.0
    return float(abs(estimate - find_material(laminate.material)[1]["permittivity"]) / 2)


def sold_thicknesses(material: str) -> list[float]:
    """The maker's standard thicknesses, thinnest first. Empty if they are not known."""
    return [LENGTH.read(f"{mil} mil") for mil in find_material(material)[1].get("sold_mil", ())]


def thickness_tolerance(material: str) -> float:
    """As a fraction, either way."""
    return float(find_material(material)[1].get("thickness_tolerance", 0.1))


def at_frequency(table: Table, frequency: float) -> Table:
    """`table` with its material's loss tangent and permittivity at `frequency`, or else its own."""
    name, entry = find_material(table.get("material", _DEFAULT_MATERIAL))
    if not entry:
        return table
    points = entry["loss_tangent"]
    gigahertz = min(max(frequency / 1e9, points[0][0]), points[-1][0])
    value = points[0][1]
    for (start, low), (stop, high) in pairwise(points):
        if start <= gigahertz <= stop:
            value = low + (high - low) * (gigahertz - start) / (stop - start)
    defaults = {"loss_tangent": round(value, 6)}
    if entry.get("mean_over_8_to_40_ghz"):
        with suppress(ValueError):  # the table's own validation names the fault
            height = _THICKNESS.read(table.get("thickness", entry["thickness"]))
            foil = (
                _ROUGHNESS.read(table["roughness"])
                if "roughness" in table
                else _roughness(name, entry, table)
            )
            standard = roughness_of(entry["foils"]["standard"], 0.0)
            rise = permittivity_rise(points[-1][1], frequency, height, foil, standard)
            defaults["permittivity"] = round(entry["permittivity"] * (1 + min(rise, _MOST_RISE)), 2)
    return defaults | table
