"""What a named fab stocks: it fills in the `[substrate]` table, and limits what can be built."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isclose
from typing import NamedTuple

from rfbfn.errors import InputError
from rfbfn.spec.fab import Fab
from rfbfn.spec.laminate import Laminate, find_material, sold_thicknesses, thickness_tolerance
from rfbfn.spec.section import Table, catalogue, either
from rfbfn.spec.units import FOIL, LENGTH

_SAME_FOIL = 0.05


class Core(NamedTuple):
    """A dielectric's thickness, and the board's on the order form if that is another."""

    thickness: float
    ordered: float | None = None

    def __str__(self) -> str:
        core = millimetres(self.thickness)
        return f"{millimetres(self.ordered)} (core {core})" if self.ordered else core


class Offer(NamedTuple):
    """One laminate at one fab. The first of each tuple is the default."""

    material: str
    family: str | None
    """What the order form lists it under."""
    permittivity: float | None
    cores: tuple[Core, ...]
    foils: tuple[float, ...]
    finishes: tuple[str, ...]

    def core_for(self, laminate: Laminate) -> Core | None:
        """The core within whose tolerance `laminate` lies, as one that was measured does."""
        core = min(self.cores, key=lambda core: abs(core.thickness - laminate.thickness))
        spread = thickness_tolerance(self.material) * core.thickness
        return core if abs(core.thickness - laminate.thickness) <= spread else None


class FabStock(NamedTuple):
    name: str
    offers: Mapping[str, Offer]
    form: Mapping[str, str]
    """What else to choose on the order form."""


def millimetres(length: float) -> str:
    return f"{length * 1e3:.4g} mm"


def stock_of(fab: Fab) -> FabStock | None:
    entry = catalogue("stock").get(fab.profile) if fab.stock else None
    if entry is None:
        return None
    offers = {name: _offer(name, entry | own) for name, own in entry["laminates"].items()}
    return FabStock(entry["name"], offers, entry["form"])


def _offer(material: str, entry: Table) -> Offer:
    cores = [
        Core(LENGTH.read(core), LENGTH.read(ordered))
        for ordered, core in entry.get("cores", {}).items()
    ]
    usual = LENGTH.read(find_material(material)[1]["thickness"])
    sold = sorted(sold_thicknesses(material), key=lambda each: not isclose(each, usual))
    return Offer(
        material,
        entry.get("family"),
        entry.get("permittivity"),
        tuple(cores or map(Core, sold)),
        tuple(map(FOIL.read, entry["copper"])),
        tuple(entry["finishes"]),
    )


def from_stock(table: Table, fab: Fab) -> Table:
    """A `[substrate]` table filled in from stock. An ordered thickness becomes its core's."""
    if (stock := stock_of(fab)) is None:
        return table
    material, _ = find_material(table.get("material", next(iter(stock.offers))))
    if (offer := stock.offers.get(material)) is None:
        return table
    filled = {
        "material": material,
        "thickness": LENGTH.write(offer.cores[0].thickness),
        "copper": FOIL.write(offer.foils[0]),
        "finish": offer.finishes[0],
        **({"permittivity": offer.permittivity} if offer.permittivity else {}),
        **table,
    }
    with suppress(ValueError):  # the table's own validation names the fault
        given = LENGTH.read(filled["thickness"])
        for core in offer.cores:
            if core.ordered and isclose(given, core.ordered, rel_tol=1e-3):
                filled["thickness"] = LENGTH.write(core.thickness)
    return filled


def check_stock(laminate: Laminate, fab: Fab, table: str = "substrate") -> None:
    """Refuse a laminate, thickness, foil or finish that the fab does not stock."""
    if (stock := stock_of(fab)) is None:
        return

    def refusal(key: str, wanted: str, stocked: Iterable[str]) -> InputError:
        return InputError(
            f"{table}.{key}: {stock.name} does not stock {wanted}. Use {either(stocked)}. "
            "If the fab has agreed to supply it, set fab.stock = false."
        )

    material = laminate.material
    if (offer := stock.offers.get(material)) is None:
        raise refusal("material", material, stock.offers)
    if offer.core_for(laminate) is None:
        wanted = f"{material} {millimetres(laminate.thickness)} thick"
        raise refusal("thickness", wanted, map(str, sorted(offer.cores)))
    if not any(isclose(laminate.copper, foil, rel_tol=_SAME_FOIL) for foil in offer.foils):
        wanted = f"{material} with {FOIL.write(laminate.copper)} of copper"
        raise refusal("copper", wanted, (str(FOIL.write(foil)) for foil in offer.foils))
    if laminate.finish not in offer.finishes:
        raise refusal("finish", f"{material} with the finish {laminate.finish}", offer.finishes)
