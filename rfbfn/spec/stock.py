"""What a named fab stocks: it fills in the `[substrate]` table, and limits what can be built."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from math import isclose
from typing import NamedTuple

from rfbfn.errors import InputError
from rfbfn.spec.fab import Fab
from rfbfn.spec.laminate import (
    Core,
    Laminate,
    core_tolerance,
    find_material,
    finished_boards,
    millimetres,
    sold_thicknesses,
    with_core,
)
from rfbfn.spec.section import Table, catalogue, either
from rfbfn.spec.stackup import StackupTable
from rfbfn.spec.units import FOIL, LENGTH, quoted

_SAME_FOIL = 0.05
_ROUNDING = 1e-6


class Offer(NamedTuple):
    """One laminate at one fab. The first of each tuple is the default."""

    material: str
    family: str | None
    """The category under which the order form lists it."""
    permittivity: float | None
    cores: tuple[Core, ...]
    foils: tuple[float, ...]
    finishes: tuple[str, ...]
    thickness_tolerance: Table | None
    """The fab's thickness tolerance, if it states one: a `share` of the board, and the `least`."""


class FabStock(NamedTuple):
    name: str
    offers: Mapping[str, Offer]
    form: dict[str, str]
    """The other choices to make on the order form."""


def stock_of(fab: Fab) -> FabStock | None:
    return _stock(fab.profile) if fab.stock else None


@lru_cache
def _stock(profile: str) -> FabStock | None:
    entry = catalogue("stock").get(profile)
    if entry is None:
        return None
    offers = {name: _offer(name, entry | own) for name, own in entry["laminates"].items()}
    return FabStock(entry["name"], offers, entry["form"])


def stock_codes(profile: str) -> Mapping[str, str]:
    """The number that a fab's assembly service has for each part that it is known to stock."""
    return dict(catalogue("assemblers").get(profile, {}).get("codes", {}))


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
        entry.get("thickness_tolerance"),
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
    return with_core(filled, offer.cores)


def offer_for(material: str, fab: Fab) -> Offer | None:
    stock = stock_of(fab)
    return stock.offers.get(material) if stock else None


def cores_on_sale(material: str, fab: Fab) -> list[Core]:
    """The cores that this fab sells, or else that any fab does. Empty if they are not known."""
    if offer := offer_for(material, fab):
        return list(offer.cores)
    return finished_boards(material) or [*map(Core, sold_thicknesses(material))]


def core_to_order(laminate: Laminate, fab: Fab) -> Core | None:
    """The core on sale whose tolerance includes the thickness of `laminate`, such as a measured
    one.
    """
    cores = cores_on_sale(laminate.material, fab)
    core = min(cores, key=lambda core: abs(core.thickness - laminate.thickness), default=None)
    if core is None:
        return None
    exact = laminate.bare_core and not laminate.measured and core.ordered
    spread = 0.0 if exact else core_tolerance(laminate.material, core.thickness)
    return core if abs(core.thickness - laminate.thickness) <= spread + _ROUNDING else None


def thickness_tolerance(laminate: Laminate, fab: Fab) -> float:
    """The tolerance on the core's thickness, plus or minus: the fab's, or else the maker's."""
    offer, core = offer_for(laminate.material, fab), core_to_order(laminate, fab)
    if offer and core and (stated := offer.thickness_tolerance):
        board = core.ordered or core.thickness
        return float(max(stated["share"] * board, LENGTH.read(stated["least"])))
    return core_tolerance(laminate.material, laminate.thickness)


def check_stock(laminate: Laminate, fab: Fab, table: str = "substrate") -> None:
    """Refuse a laminate, thickness, foil or finish that the fab does not stock."""
    if (stock := stock_of(fab)) is None:
        _check_finished_board(laminate, fab, table)
        return

    refusal = partial(_refusal, stock, table)
    material = laminate.material
    if (offer := stock.offers.get(material)) is None:
        raise refusal("material", material, stock.offers)
    if core_to_order(laminate, fab) is None:
        wanted = f"{material} with a core {millimetres(laminate.thickness)} thick"
        raise refusal("thickness", wanted, map(str, sorted(offer.cores)))
    if not any(isclose(laminate.copper, foil, rel_tol=_SAME_FOIL) for foil in offer.foils):
        wanted = f"{material} with {FOIL.write(laminate.copper)} of copper"
        raise refusal("copper", wanted, (str(FOIL.write(foil)) for foil in offer.foils))
    if laminate.finish not in offer.finishes:
        raise refusal("finish", f"{material} with the finish {laminate.finish}", offer.finishes)


def check_stackup_stock(table: StackupTable, fab: Fab) -> None:
    """Refuse a stack-up, a foil or a finish that the fab does not offer."""
    if (stock := stock_of(fab)) is None:
        return
    refusal = partial(_refusal, stock, "stackup")
    own = [name for name, entry in catalogue("stackups").items() if entry["fab"] == fab.profile]
    if table.name not in own:
        raise refusal("name", f"the stack-up {quoted(table.name)}", own)
    foils = zip(table.board.copper, table.as_ordered.copper, strict=True)
    if not all(isclose(a.thickness, b.thickness, rel_tol=_SAME_FOIL) for a, b in foils):
        wanted = f"{table.name} with {FOIL.write(table.copper or 0)} of copper on every layer"
        raise refusal("copper", wanted, ["its own, by removing the key"])
    offer = stock.offers.get(str(table.layers[1].material), next(iter(stock.offers.values())))
    if table.finish not in offer.finishes:
        raise refusal("finish", f"{table.name} with the finish {table.finish}", offer.finishes)


def _refusal(
    stock: FabStock, table: str, key: str, wanted: str, stocked: Iterable[str]
) -> InputError:
    return InputError(
        f"{table}.{key}: {stock.name} does not stock {wanted}. Use {either(stocked)}. "
        "If the fab has agreed to supply it, set fab.stock = false."
    )


def _check_finished_board(laminate: Laminate, fab: Fab, table: str) -> None:
    """Refuse a thickness that is neither a finished board's nor its core's."""
    boards = finished_boards(laminate.material)
    if boards and not laminate.bare_core and core_to_order(laminate, fab) is None:
        nearest = sorted(boards, key=lambda core: abs(core.thickness - laminate.thickness))[:2]
        raise InputError(
            f"{table}.thickness: {laminate.material} is sold by the finished board's thickness, "
            f"and not at {millimetres(laminate.thickness)}. Use {either(map(str, sorted(nearest)))}"
            f". If your fab supplies a core that thick, set {table}.bare_core = true."
        )
