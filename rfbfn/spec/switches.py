"""The `[switch]` table: a beam switch, or the SPDT switches of switched lines."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from rfbfn.spec.fab import from_catalogue
from rfbfn.spec.network import Network
from rfbfn.spec.section import (
    FilePath,
    Flag,
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    count,
    find_name,
)
from rfbfn.spec.units import FREQUENCY, LOSS, Frequency, Power

BEAM_THROWS = 4, 8
_FIGURES = "insertion_loss", "isolation", "return_loss"


class Switch(Section):
    """An absorptive switch, with the package and pins that go with its number of throws.

    An SPDT is an MSOP-8 with a ground pad. Pins 1 and 2 take complementary controls, 3 is the
    common port, 5 and 8 are the throws, and the others are grounded. An SP4T has the pins of the
    PE42442, and an SP8T those of the PE42482.
    """

    part_number: Text
    maker: Text
    confirmed: Flag = False
    """Whether the pins and footprint were checked against the maker's data sheet."""
    throws: Annotated[int, count(2, max(BEAM_THROWS))] = 2
    highest_frequency: Frequency
    insertion_loss: Annotated[float, LOSS.between(0, 10)]
    isolation: Annotated[float, LOSS.between(10, 200)]
    return_loss: Annotated[float, LOSS.between(6, 200)] | None = None
    """Of a beam switch. An SPDT is taken to be matched."""
    power: Power = 0.1
    """The power rating of each of its ports."""
    idle_power: Power | None = None
    """The most that may enter a beam switch's throw that is off. By default `power`."""
    power_confirmed: Flag = False
    touchstone: FilePath | None = None
    """A file that replaces the model: the common port, the throw that is on, and any others."""

    @property
    def leakage(self) -> float:
        """The wave at a throw that is off, over that at the one that is on."""
        return float(10 ** ((self.insertion_loss - self.isolation) / 20))

    @property
    def reflection(self) -> float:
        return 10 ** (-self.return_loss / 20) if self.return_loss else 0.0

    @classmethod
    def completed(cls, table: Table) -> Table:
        return from_catalogue(table, "part_number", catalogue("switches"), cls)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.throws not in (2, *BEAM_THROWS):
            raise KeyFault("throws", f"it is {self.throws}. Use 2, 4 or 8.")
        if self.throws > 2 and self.return_loss is None:
            raise KeyFault("return_loss", 'it is missing. Add it, such as "15 dB".')
        if 10 ** (-self.insertion_loss / 10) + self.reflection**2 > 1:
            raise KeyFault(
                "insertion_loss",
                f"a return loss of {self.return_loss:g} dB alone loses more than "
                f"{self.insertion_loss:g} dB. Raise one of them.",
            )
        return self


def filled_switch(table: Table, network: Network, frequency: float, highest: float) -> Table:
    """A `[switch]` table with the beam switch that suits, and its figures at `frequency`."""
    entries = catalogue("switches")
    if network.beam_switch and "part_number" not in table:
        suitable = (
            name
            for name, entry in entries.items()
            if entry.get("throws", 0) >= network.beams
            and FREQUENCY.read(entry["highest_frequency"]) >= highest
        )
        if (name := next(suitable, None)) is None:
            limit = max(FREQUENCY.read(entry["highest_frequency"]) for entry in entries.values())
            raise KeyFault(
                "part_number",
                f"the catalogue's beam switches work up to {FREQUENCY.write(limit)}, not at "
                f"{FREQUENCY.write(highest)}. Describe a faster one with the same pins, or leave "
                "out network.beam_switch.",
            )
        table = {"part_number": name, **table}
    for name, entry in entries.items():
        if find_name(table.get("part_number"), [name, *entry.get("aliases", ())]):
            return _figures_at(entry.get("figures", []), frequency / 1e9) | table
    return table


def check_throws(switch: Switch, network: Network) -> None:
    """Refuse a switch that cannot do the job that the network has for it."""
    if network.beam_switch and switch.throws < max(network.beams, min(BEAM_THROWS)):
        fault = f"a beam switch needs 4 or 8, and one for each of {network.beams} beams"
    elif network.switched and switch.throws != 2:
        fault = "switched lines need 2"
    else:
        return
    raise KeyFault(
        "switch.part_number",
        f"{switch.part_number} has {switch.throws} throws, but {fault}. Leave the key out, or "
        "give switch.throws for a switch of your own.",
    )


def _figures_at(rows: list[list[float]], gigahertz: float) -> Table:
    """By linear interpolation, and as at the nearer end outside the rows."""
    if not rows:
        return {}
    gigahertz = min(max(gigahertz, rows[0][0]), rows[-1][0])
    low, high = next(pair for pair in pairwise(rows) if gigahertz <= pair[1][0])
    share = (gigahertz - low[0]) / (high[0] - low[0])
    values = (round(a + share * (b - a), 2) for a, b in zip(low[1:], high[1:], strict=True))
    return dict(zip(_FIGURES, values, strict=True))
