"""The `[substrate]` table, and the catalogue of laminates that fills it in."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, NamedTuple

from rfbfn.errors import InputError
from rfbfn.spec.foil import permittivity_rise, roughness_of
from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    either,
    find_name,
    one_of,
    read_choice,
    read_flag,
    read_key,
    suggestion,
)
from rfbfn.spec.units import FOIL, FREQUENCY, LENGTH, NUMBER, quoted

FINISHES = {
    "immersion-silver": "Immersion silver",
    "immersion-tin": "Immersion tin",
    "osp": "OSP",
    "enig": "ENIG",
    "hasl": "Lead-free HASL",
    "bare": "None",
}
"""Each finish, and what a fab calls it."""

MIL = 25.4e-6

_DEFAULT_MATERIAL = "RO4003C"
_OWN_KEYS = ("permittivity", "thickness", "loss_tangent")
_THICKNESS, _ROUGHNESS = LENGTH.between("25 um", "6.5 mm"), LENGTH.between(0, "20 um")
_COPPER = FOIL.between(0, "210 um")
_MOST_RISE = 0.1
"""The largest rise in permittivity for which the estimate is trusted.

A thin core reaches it at a low frequency.
"""
_SAME_BOARD, _MOST_FROM_BOARD = 0.035, 0.06e-3
"""How near a thickness must be to a finished board's, as a ratio and as a length.

31 mil is a 0.8 mm board, and 62 mil and 1.55 mm are 1.6 mm boards.
"""
_ENIG_NICKEL = "4 um"  # IPC-4552 asks for 3 to 6 µm
_FOIL_KIND = one_of("standard", "low-profile", "rolled", ed="standard", lopro="low-profile")
FINISH = one_of(
    *FINISHES,
    silver="immersion-silver",
    tin="immersion-tin",
    hal="hasl",
    lead_free_hasl="hasl",
    hasl_lead_free="hasl",
    none="bare",
)


class Core(NamedTuple):
    """A dielectric's thickness, and the finished thickness on the order form if that differs."""

    thickness: float
    ordered: float | None = None

    def __str__(self) -> str:
        core = millimetres(self.thickness)
        return f"{millimetres(self.ordered)} (core {core})" if self.ordered else core


def millimetres(length: float) -> str:
    return f"{length * 1e3:.4g} mm"


class Laminate(Section):
    """The dielectric, its foil and its finish. Each key overrides the material's own value."""

    material: Text
    thickness: Annotated[float, _THICKNESS]
    """The core's thickness. A spec may give a finished board's instead, which is converted."""
    bare_core: Flag = False
    """Whether the spec's `thickness` is the core's, even if a finished board is sold that thick."""
    permittivity: Annotated[float, NUMBER.between(1.05, 20)]
    measured: Flag = False
    """Whether the permittivity was measured, so that it may differ from the catalogue's."""
    loss_tangent: Annotated[float, NUMBER.between(0, 0.1)]
    """At the design frequency."""
    copper: Annotated[float, _COPPER] = 35e-6
    foil: Annotated[str, _FOIL_KIND] = "standard"
    """It sets the default roughness and permittivity, for laminates that are sold with a choice."""
    roughness: Annotated[float, _ROUGHNESS] = 0.0
    finish: Annotated[str, FINISH] = "immersion-silver"
    nickel: Annotated[float, LENGTH.between(0, "20 um")] = 0.0
    mask: Annotated[float, LENGTH.between(0, "100 um")] = 0.0
    """The thickness of solder mask over the lines."""
    etch: Annotated[float, LENGTH.between("-0.2 mm", "0.2 mm")] = 0.0
    """How much narrower than drawn each line comes out."""
    thermal_conductivity: Annotated[float, NUMBER.between(0.05, 500)] = 0.2
    """In W/(m·K). The default, for a laminate whose own is not known, is that of PTFE."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        if read_key("finish", read_choice, FINISH, table.get("finish", "bare")) == "enig":
            table = {"nickel": _ENIG_NICKEL, **table}
        material = table.get("material", _DEFAULT_MATERIAL)
        name, entry = find_material(material)
        if entry:
            keys = ("permittivity", "thickness", "thermal_conductivity")
            defaults = {key: entry[key] for key in keys if key in entry}
            if "roughness" not in table:
                defaults["roughness"] = LENGTH.write(_roughness(name, entry, table))
            table = {**defaults, **table, "material": name}
            return with_core(table, finished_boards(name))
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
    return _find_material(str(material))


@lru_cache
def _find_material(material: str) -> tuple[str, Table]:
    for name, entry in catalogue("materials").items():
        if find_name(material, [name, *entry["aliases"]]):
            return name, entry
    return material, {}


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
    """The uncertainty of the permittivity, plus or minus, if it is the catalogue's estimate."""
    _, entry = find_material(laminate.material)
    if not entry or laminate.permittivity != _usual_dk(laminate, frequency):
        return 0.0
    return abs(laminate.permittivity - _design_dk(entry, laminate.thickness)) / 2


def sold_thicknesses(material: str) -> list[float]:
    """The maker's standard thicknesses, thinnest first. Empty if they are not known."""
    return [LENGTH.read(f"{mil} mil") for mil in find_material(material)[1].get("sold_mil", ())]


def finished_boards(material: object) -> list[Core]:
    """The finished boards that any fab sells, for a material that is sold by finished thickness."""
    boards = find_material(material)[1].get("boards_mm", ())
    return [Core(LENGTH.read(f"{core} mm"), LENGTH.read(f"{board} mm")) for board, core in boards]


def board_core(table: Table, boards: Iterable[Core] | None = None) -> Core | None:
    """The finished board that a `[substrate]` table's thickness names, if it names one."""
    with suppress(ValueError):  # the table's own validation names the fault
        given = _THICKNESS.read(table.get("thickness"))
        for core in finished_boards(table.get("material")) if boards is None else boards:
            slack = min(_SAME_BOARD * given, _MOST_FROM_BOARD)
            if core.ordered and abs(given - core.ordered) <= slack:
                return core
    return None


def with_core(table: Table, boards: Iterable[Core]) -> Table:
    """A `[substrate]` table with the core's thickness in place of a finished board's."""
    core = board_core(table, boards)
    if core is None or read_key("bare_core", read_flag, table.get("bare_core", False)):
        return table
    return table | {"thickness": LENGTH.write(core.thickness)}


def core_tolerance(material: str, thickness: float) -> float:
    """The maker's tolerance on the core's thickness, plus or minus."""
    listed = find_material(material)[1].get("tolerance_mil", [(1, 0.1)])
    core, tolerance = min(listed, key=lambda each: abs(each[0] * MIL - thickness))
    return float(thickness * tolerance / core)


def permittivity_tolerance(material: str, permittivity: float) -> float:
    """The maker's tolerance on permittivity from lot to lot, either way."""
    return float(find_material(material)[1].get("permittivity_tolerance", 0.02 * permittivity))


def check_permittivity(laminate: Laminate, frequency: float, table: str = "substrate") -> None:
    """Refuse a permittivity that the named laminate is not sold with, unless it was measured."""
    name, entry = find_material(laminate.material)
    if not entry or laminate.measured:
        return
    design, usual = _design_dk(entry, laminate.thickness), _usual_dk(laminate, frequency)
    spread = permittivity_tolerance(name, design)
    sold = min(design, usual) - spread, max(design, usual) + spread
    low, high = (round(end, 2) for end in entry.get("permittivity_range", sold))
    if low <= laminate.permittivity <= high:
        return
    process_dk = "mean_over_8_to_40_ghz" in entry and laminate.permittivity < low
    raise InputError(
        f"{table}.permittivity: {name} is not sold with {laminate.permittivity:g}. Lines on it see "
        f"{low:g} to {high:g} at {FREQUENCY.write(frequency)}, so the board would be off tune. "
        + "A data sheet's process Dk is lower than the design Dk that lines see. "
        * process_dk
        + f"Remove the key to use the catalogue's value. If you measured it, set {table}.measured "
        f"= true. For another laminate, give its name as {table}.material."
    )


def _design_dk(entry: Table, thickness: float) -> float:
    """The maker's own figure. A laminate's thinnest core may be of another material."""
    thin = entry.get("thin")
    is_thin = thin and thickness <= LENGTH.read(thin["up_to"])
    return float((entry["thin"] if is_thin else entry)["permittivity"])


def _usual_dk(laminate: Laminate, frequency: float) -> float:
    """The default permittivity of a laminate from the catalogue."""
    table = at_frequency(laminate.model_dump(mode="json", exclude={"permittivity"}), frequency)
    return float((find_material(laminate.material)[1] | table)["permittivity"])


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
            estimate = _design_dk(entry, height) * (1 + min(rise, _MOST_RISE))
            defaults["permittivity"] = round(estimate, 2)
    return defaults | table
