"""Choosing components by their ratings, and refusing any whose rating is exceeded."""

from __future__ import annotations

from collections.abc import Container
from functools import cache
from math import sqrt
from operator import attrgetter
from typing import NamedTuple

from rfbfn.errors import InputError
from rfbfn.spec.components import NAME_KEYS, Components, Rated, Resistor
from rfbfn.spec.laminate import Laminate, millimetres
from rfbfn.spec.section import Table, catalogue, plain_keys
from rfbfn.spec.stackup import StackupTable
from rfbfn.spec.stock import stock_codes
from rfbfn.spec.units import FREQUENCY, LENGTH, POWER

_HUNDRED_OHMS = "1000"
"""The code of the resistor that loads and equal dividers are made of."""
_WIDEST_PIN = 5
"""The widest pin pad, in substrate heights.

A wider pad is under 25 Ω, and its match is narrowband.
"""


class Duty(NamedTuple):
    """What a component must suit: the highest frequency, and the board's overall thickness."""

    frequency: float
    board: float
    material: str
    height: float
    """The height of a microstrip over its ground plane, or a stripline board's thickness."""
    power: float = 0.0

    @classmethod
    def of(
        cls,
        frequency: float,
        band: tuple[float, float] | None,
        laminate: Laminate,
        stackup: StackupTable | None = None,
    ) -> Duty:
        board = stackup.board.thickness if stackup else laminate.thickness + 2 * laminate.copper
        height = board if stackup and stackup.is_stripline else laminate.thickness
        return cls(max((frequency, *(band or ()))), board, laminate.material, height)


@cache
def _ratings(kind: str) -> dict[str, Rated]:
    return {
        name: Rated.model_validate({key: entry.get(key) for key in Rated.model_fields})
        for name, entry in catalogue("components")[kind].items()
    }


def _suitable(kind: str, duty: Duty, stocked: Container[str] = ()) -> str | None:
    """The catalogue's first part of a kind that will do.

    Parts that are meant for the duty come first, and then those whose numbers are `stocked`.
    """

    def rank(name: str) -> tuple[bool, bool]:
        entry = catalogue("components")[kind][name]
        loose = duty.board < LENGTH.read(entry.get("loose_below", 0)) and duty.material != "FR-4"
        number = entry.get("part_number", name).replace("{code}", _HUNDRED_OHMS)
        too_wide = LENGTH.read(entry.get("pin_width", 0)) > _WIDEST_PIN * duty.height
        most = POWER.read(entry.get("default_up_to_power", "100 kW")) / sqrt(duty.frequency / 1e9)
        unsuited = _above_its_frequency(entry, duty) or loose or too_wide or duty.power > most
        return unsuited, number not in stocked

    ratings = _ratings(kind).items()
    suited = (name for name, rating in ratings if rating.suits(duty.frequency, duty.board))
    return min(suited, key=rank, default=None)


def with_default_parts(table: Table, duty: Duty, profile: str) -> Table:
    """A `[components]` table that names a part of each kind.

    If no part is suitable, it names the one with the highest frequency rating.
    """
    stocked = stock_codes(profile)
    filled = dict(table)
    for kind, key in NAME_KEYS.items():
        if isinstance(given := table.get(kind, {}), dict):
            speeds = {name: each.highest_frequency or 0 for name, each in _ratings(kind).items()}
            name = _suitable(kind, duty, stocked) or max(speeds, key=speeds.__getitem__)
            filled[kind] = {key: name, **plain_keys(given)}
    return filled


def stronger_resistors(resistor: Resistor, duty: Duty) -> list[Resistor]:
    """The catalogue's series that are meant for the duty and take more power, weakest first.

    Those whose power is not confirmed are offered only if there are no others.
    """
    meant = (
        n
        for n, each in catalogue("components")["resistor"].items()
        if not _above_its_frequency(each, duty)
    )
    every = (Resistor.model_validate({"series": name}) for name in meant)
    found = [r for r in every if r.suits(duty.frequency, duty.board) and r.power > resistor.power]
    return sorted([r for r in found if r.power_confirmed] or found, key=attrgetter("power"))


def _above_its_frequency(entry: Table, duty: Duty) -> bool:
    limit = entry.get("default_up_to")
    return limit is not None and duty.frequency > FREQUENCY.read(limit)


def check_rating(components: Components, kind: str, duty: Duty) -> None:
    """Refuse the component of this kind if its rating is exceeded."""
    part: Rated = getattr(components, kind)
    if part.suits(duty.frequency, duty.board):
        return
    if part.fits(duty.board):
        limit = FREQUENCY.write(part.highest_frequency or 0)
        fault = f"is rated to {limit}, not {FREQUENCY.write(duty.frequency)}"
    else:
        ends = {"from": part.thinnest_board, "up to": part.thickest_board}
        limits = " ".join(f"{word} {millimetres(end)}" for word, end in ends.items() if end)
        fault = f"fits boards {limits} thick, and this is {millimetres(duty.board)} over its copper"
    if other := _suitable(kind, duty):
        advice = f'Use components.{kind} = "{other}".'
    else:
        bare = "" if kind == "resistor" else ", or set layout.connectors = false"
        advice = f"No part in the catalogue will do. Describe one in [components.{kind}]{bare}."
    raise InputError(f"components.{kind}: {components.names[kind]} {fault}. {advice}")
