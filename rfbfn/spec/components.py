"""The `[components]` tables: connectors and resistors, from the catalogue or the user's own."""

from __future__ import annotations

from itertools import pairwise
from math import inf, sqrt
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import model_validator

from rfbfn.spec.fab import from_catalogue
from rfbfn.spec.section import FilePath, Flag, KeyFault, Section, Table, Text, catalogue, one_of
from rfbfn.spec.units import CAPACITANCE, INDUCTANCE, LENGTH, POWER, RESISTANCE, Frequency, Power

_Small: TypeAlias = Annotated[float, LENGTH.between("0.1 mm", "10 mm")]
_Land: TypeAlias = Annotated[float, LENGTH.between("2 mm", "30 mm")]
_Optional: TypeAlias = Annotated[float, LENGTH.between(0, "30 mm")]
_Board: TypeAlias = Annotated[float, LENGTH.between("25 um", "10 mm")]
_Inductance: TypeAlias = Annotated[float, INDUCTANCE.between(0, "2 nH")]
_Resistance: TypeAlias = Annotated[float, RESISTANCE.between(0, 1e9)]

_LEAST_CHIP_POWER = 0.05
"""The rating of a usual 0402 chip, which is assumed for a resistor that has none."""

NAME_KEYS = {"edge": "part_number", "vertical": "part_number", "resistor": "series"}
"""Each kind of component, and the key that names its entry in the catalogue."""


class Rated(Section):
    """A component's limits. A board's thickness is over its copper, and None is no limit."""

    highest_frequency: Frequency | None = None
    thinnest_board: _Board | None = None
    thickest_board: _Board | None = None
    power_confirmed: Flag = False
    """Whether its power rating was checked against the maker's data sheet."""

    def suits(self, frequency: float, board: float) -> bool:
        return frequency <= (self.highest_frequency or inf) and self.fits(board)

    def fits(self, board: float) -> bool:
        return (self.thinnest_board or 0) <= round(board, 6) <= (self.thickest_board or inf)


class Connector(Rated):
    """What the two kinds of coaxial connector share."""

    part_number: Text
    maker: Text
    interface: Text = "SMA"
    confirmed: Flag = False
    """Whether the footprint was checked against the maker's drawing."""
    opening: _Small
    """The width of the channel between the ground lands, through which the line leaves."""
    lead_start: _Optional = 0.0
    """From the connector's centre to its signal pad, if its pin leaves at the side."""
    inductance: _Inductance = 0.0
    """The inductance of the pin, where it leaves the body."""
    delay_length: Annotated[float, LENGTH.between(0, "100 mm")] = 0.0
    """The length of air line that has the delay from the mating plane to the board."""
    touchstone: FilePath | None = None
    """A two-port that replaces the launch's model: port 1 coaxial, port 2 on the line."""
    power: Power | None = None
    """Its power rating up to 1 GHz. By default, the usual one for its interface."""

    def power_at(self, frequency: float) -> float:
        """Its power rating at a frequency.

        Conductor loss makes that fall as the root of frequency.
        """
        usual = catalogue("components")["interface_power"]
        rating = self.power or POWER.read(usual.get(self.interface, usual["other"]))
        return rating / sqrt(max(frequency / 1e9, 1))


class EdgeConnector(Connector):
    """A connector on the board's edge. Lengths run from the edge, and widths along it."""

    pin_width: _Small
    """The narrowest line on which the pin can be soldered."""
    pin_length: _Small
    pad_length: _Optional = 0.0
    """How far the footprint holds the line to `pin_width`. Zero leaves it free for matching."""
    land_width: _Land
    """The width across both ground lands."""
    land_length: _Land
    screw_hole: _Optional = 0.0
    """The diameter of a clamped connector's two holes. Zero is a soldered connector."""
    screw_pitch: _Optional = 0.0
    screw_inset: _Optional = 0.0
    soldered_pin: Flag = True
    """Whether the pin is soldered. If it is only pressed on, no mask may lie under the body."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        return from_catalogue(table, "part_number", catalogue("components")["edge"], cls)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _rising(self, "pin_width", "opening", "land_width")
        _rising(self, "pin_length", "land_length")
        if self.screw_hole:
            _rising(self, "opening", "screw_pitch", "land_width")
            _rising(self, "screw_inset", "land_length")
        return self


class VerticalConnector(Connector):
    """A surface-mounted connector with two ground lands, and a central pin or a side lead."""

    pad: _Small
    """The side of the square pad under the pin, or the width of a side lead's."""
    clearance: _Small | None = None
    """The diameter about a central pin that is kept free of ground."""
    land: _Land
    """The width over all of the feet."""
    land_length: _Land | None = None
    """The length of the lands beside a side lead. By default `land`."""
    lead_length: _Small | None = None
    """The length of a side lead's pad. By default `pad`."""
    vias_in_lands: Flag = False
    """Whether vias lie in the lands, for a connector whose four feet touch only the corners."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        return from_catalogue(table, "part_number", catalogue("components")["vertical"], cls)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lead_start:
            _rising(self, "pad", "opening", "land")
        elif self.clearance is None:
            raise KeyFault("clearance", "it is missing. Add it, or lead_start for a side lead.")
        else:
            _rising(self, "pad", "clearance", "land")
            _rising(self, "opening", "clearance")
        return self


class Resistor(Rated):
    """A series of chip resistors. Pad lengths run along the chip."""

    series: Text
    maker: Text
    part_number: Text
    """With `{code}` in place of the value (1000 for 100 Ω, 49R9), `{ohms}` (100R, 1000R)
    or `{rkm}` (100R, 1K00)."""
    package: Text
    confirmed: Flag = False
    pad_length: _Small
    pad_width: _Small
    pad_pitch: _Small
    """From the centre of one pad to the centre of the other."""
    capacitance: Annotated[float, CAPACITANCE.between(0, "1 pF")] = 0.0
    """The parasitic capacitance across the resistance and its inductance."""
    inductance: _Inductance = 0.0
    least: _Resistance = 0.0
    most: _Resistance = 1e9
    other_maker: Text | None = None
    other_part_number: Text | None = None
    """The maker and part number for values outside `least` to `most`.

    Only attenuators need these.
    """
    power: Power = _LEAST_CHIP_POWER
    other_power: Power = _LEAST_CHIP_POWER
    """The power rating of a chip of this series, and of a substitute from outside it."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        return from_catalogue(table, "series", catalogue("components")["resistor"], cls)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _rising(self, "pad_length", "pad_pitch")
        return self

    def maker_for(self, resistance: float) -> str:
        return self._source(resistance)[0]

    def part_number_for(self, resistance: float) -> str:
        """The part number of this many ohms, to three figures."""
        figures, exponent = f"{resistance:.2e}".replace(".", "").split("e")
        whole = int(exponent) + 1
        code = f"{figures}{whole - 3}" if whole >= 3 else f"{figures[:whole]}R{figures[whole:]}"
        ohms = f"{float(f'{resistance:.2e}'):f}".rstrip("0").replace(".", "R")
        digits, letter = (whole - 3, "K") if whole > 3 else (whole, "R")
        rkm = figures[:digits] + letter + figures[digits:]
        number = self._source(resistance)[1]
        return number.replace("{code}", code).replace("{ohms}", ohms).replace("{rkm}", rkm)

    def power_for(self, resistance: float) -> float:
        return self.power if self.has(resistance) else self.other_power

    def has(self, resistance: float) -> bool:
        """Whether the series includes this value, so that no substitute is needed."""
        return self.least <= resistance <= self.most or not self.other_part_number

    def _source(self, resistance: float) -> tuple[str, str]:
        if self.has(resistance):
            return self.maker, self.part_number
        return self.other_maker or self.maker, self.other_part_number or self.part_number


def _rising(section: Section, *keys: str) -> None:
    for smaller, larger in pairwise(keys):
        if (value := getattr(section, smaller)) >= (limit := getattr(section, larger)):
            raise KeyFault(
                smaller,
                f"it is {LENGTH.write(value)}, but must be less than {larger}, which is "
                f"{LENGTH.write(limit)}. Check both against the maker's drawing.",
            )


class Components(Section):
    """What is soldered to the board. A bare name stands for that catalogue entry."""

    edge: EdgeConnector
    vertical: VerticalConnector
    resistor: Resistor
    load: Annotated[Literal["chips", "connector"], one_of("chips", "connector")] | None = None
    """Chip resistors, or a connector for an external load. By default `power` decides."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        given = {key: table.get(key, {}) for key in NAME_KEYS}
        named = {key: {NAME_KEYS[key]: v} if isinstance(v, str) else v for key, v in given.items()}
        return table | named

    @property
    def names(self) -> dict[str, str]:
        """The name of the part or series that is chosen for each kind of component."""
        return {kind: getattr(getattr(self, kind), key) for kind, key in NAME_KEYS.items()}
