"""Choosing components by their ratings, and refusing those that are used past them."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from rfbfn.errors import InputError
from rfbfn.spec.components import NAME_KEYS, Components, Rated
from rfbfn.spec.laminate import Laminate
from rfbfn.spec.section import Table, catalogue, plain_keys
from rfbfn.spec.stock import millimetres
from rfbfn.spec.units import FREQUENCY


class Duty(NamedTuple):
    """What a component must stand: the top of the band, and the board's thickness over copper."""

    frequency: float
    board: float

    @classmethod
    def of(cls, frequency: float, band: tuple[float, float] | None, laminate: Laminate) -> Duty:
        return cls(max((frequency, *(band or ()))), laminate.thickness + 2 * laminate.copper)


@cache
def _ratings(kind: str) -> dict[str, Rated]:
    return {
        name: Rated.model_validate({key: entry.get(key) for key in Rated.model_fields})
        for name, entry in catalogue("components")[kind].items()
    }


def _suitable(kind: str, duty: Duty) -> str | None:
    """The catalogue's first part of a kind that will do, and if it can be, one meant for it."""

    def last_resort(name: str) -> bool:
        limit = catalogue("components")[kind][name].get("default_up_to")
        return limit is not None and duty.frequency > FREQUENCY.read(limit)

    suited = (name for name, rating in _ratings(kind).items() if rating.suits(*duty))
    return min(suited, key=last_resort, default=None)


def with_default_parts(table: Table, duty: Duty) -> Table:
    """A `[components]` table that names a part of each kind. If none will do, the fastest."""
    filled = dict(table)
    for kind, key in NAME_KEYS.items():
        if isinstance(given := table.get(kind, {}), dict):
            speeds = {name: each.highest_frequency or 0 for name, each in _ratings(kind).items()}
            name = _suitable(kind, duty) or max(speeds, key=speeds.__getitem__)
            filled[kind] = {key: name, **plain_keys(given)}
    return filled


def check_rating(components: Components, kind: str, duty: Duty) -> None:
    """Refuse to fit the component of a kind, if it is past its rating."""
    part: Rated = getattr(components, kind)
    if part.suits(*duty):
        return
    if part.fits(duty.board):
        limit = FREQUENCY.write(part.highest_frequency or 0)
        fault = f"is rated to {limit}, not {FREQUENCY.write(duty.frequency)}"
    else:
        ends = {"from": part.thinnest_board, "up to": part.thickest_board}
        limits = " ".join(f"{word} {millimetres(end)}" for word, end in ends.items() if end)
        fault = f"fits boards {limits} thick, and this is {millimetres(duty.board)} over its copper"
    if other := _suitable(kind, duty):
        mend = f'Use components.{kind} = "{other}".'
    else:
        bare = "" if kind == "resistor" else ", or set layout.connectors = false"
        mend = f"No part in the catalogue will do. Describe one in [components.{kind}]{bare}."
    raise InputError(f"components.{kind}: {components.names[kind]} {fault}. {mend}")
