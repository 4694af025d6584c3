"""Numbers with units, read as people type them and written so that they read back exactly.

A `Measure` annotates a field: `thickness: Annotated[float, LENGTH.between("25 um", "10 mm")]`.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, TypeAlias

from pydantic_core import CoreSchema, core_schema

SPEED_OF_LIGHT = 299_792_458.0
MU_0 = 4e-7 * math.pi
COPPER_RESISTIVITY = 1.72e-8

_NUMBER = re.compile(r"([+-]?) ?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})? ?(\D*)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "μ": "u", "Ω": "ohm", "ω": "ohm"})


@lru_cache(maxsize=4096)
def tidy(text: str) -> str:
    """`text` in lower case, with plain minus signs, spaces and unit prefixes."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower()
    return " ".join(plain.translate(_LOOK_ALIKES).split())


def quoted(value: object) -> str:
    """A user's value, short and printable enough for a message."""
    text = f'"{value}"' if isinstance(value, str) and value.isprintable() else repr(value)
    text = text.lower() if isinstance(value, bool) else text
    return text if len(text) <= 60 else f"{text[:57]}..."


@dataclass(frozen=True, eq=False)
class Measure:
    """A kind of quantity: its units, and the range that a key accepts."""

    noun: str
    example: str
    units: Mapping[str, str]
    """Each unit's size. The unit "" is that of a bare number, if one is allowed."""
    written: tuple[str, ...] = ("",)
    """The units in which values are written, from small to large."""
    low: float = -math.inf
    high: float = math.inf
    sign: int = 0
    """The sign that every value takes, where people write it either way."""

    def between(self, low: str | float, high: str | float) -> Measure:
        return replace(self, low=self.read(low), high=self.read(high))

    def read(self, value: object) -> float:
        """The value in SI units. "1,524 mm" takes whichever reading of its comma is in range."""
        simple = isinstance(value, str | float | int)
        readings = _cached_readings(self, value) if simple else self._readings(value)
        allowed = [reading for reading in readings if self.low <= reading <= self.high]
        if len(allowed) > 1:
            raise ValueError(f"the comma in {quoted(value)} is ambiguous. Use a point, or none.")
        if not allowed:
            limits = f"{self.write(self.low)} to {self.write(self.high)}"
            bare = self.written != ("",) and not isinstance(value, str)
            advice = f"Give its unit, like {self.example}." if bare else "Check its value and unit."
            raise ValueError(f"{quoted(value)} is outside the range {limits}. {advice}")
        return allowed[0]

    def write(self, value: float) -> str | float:
        exact = Decimal(repr(float(value)))
        large_enough = [u for u in self.written if abs(exact) >= self._size(u) / 10]
        unit = large_enough[-1] if large_enough else self.written[0]
        number = (exact / self._size(unit)).normalize()
        return f"{number:f} {unit}".replace(" %", "%") if unit else float(number)

    def _size(self, unit: str) -> Decimal:
        return Decimal(self.units[unit.lower()])

    def _readings(self, value: object) -> list[float]:
        text = repr(float(value)) if isinstance(value, float) else value
        match = _NUMBER.fullmatch(tidy(str(text))) if isinstance(text, str | int) else None
        if match is None:
            raise ValueError(f"{quoted(value)} is not {self.noun}. Write it like {self.example}.")
        sign, digits, exponent, unit = match.groups("")
        spellings = [digits.replace(",", ".")]
        if _MAYBE_THOUSANDS.fullmatch(digits):
            spellings.append(digits.replace(",", ""))
        numbers = [Decimal(sign + spelling + exponent) for spelling in spellings]
        unit = unit.replace(" ", "")
        if not unit and not numbers[0]:
            return [0.0]
        if unit not in self.units:
            unit = unit.removesuffix("s") if len(unit) > 2 else unit
        if unit not in self.units:
            fault = f"is not in a unit of {self.noun}" if unit else "has no unit"
            raise ValueError(f"{quoted(value)} {fault}. Write it like {self.example}.")
        values = [self._scaled(number, unit) for number in numbers]
        if not all(map(math.isfinite, values)):
            raise ValueError(f"{quoted(value)} is too large. Write it like {self.example}.")
        return [math.copysign(v, self.sign) if self.sign else v for v in values]

    def _scaled(self, number: Decimal, unit: str) -> float:
        return float(number * self._size(unit))

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write)
        return core_schema.no_info_plain_validator_function(self.read, serialization=writer)


@lru_cache(maxsize=4096, typed=True)
def _cached_readings(measure: Measure, value: object) -> list[float]:
    """`without_defaults` reads the same values dozens of times."""
    return measure._readings(value)


class _Angle(Measure):
    """Typed and written in degrees, held in radians."""

    def _scaled(self, number: Decimal, unit: str) -> float:
        return math.radians(round(super()._scaled(number, unit), 10))

    def write(self, value: float) -> float:
        return round(math.degrees(value), 10)


class _Power(Measure):
    """Held in watts. In `units`, the size of "dbm" and "dbw" is that of their 0 dB."""

    def _readings(self, value: object) -> list[float]:
        if re.search(r"\d ?MW", str(value)):  # in lower case it would pass for milliwatts
            raise ValueError(f'{quoted(value)} is in megawatts. For milliwatts write "mW".')
        return super()._readings(value)

    def _scaled(self, number: Decimal, unit: str) -> float:
        if unit.startswith("db"):
            number = round(10 ** (min(max(number, Decimal(-200)), Decimal(200)) / 10), 6)
        return super()._scaled(number, unit)


NUMBER = Measure("a number", "3.55", {"": "1"})
FRACTION = Measure("a fraction", '"5%" or 0.05', {"": "1", "%": "0.01"}, ("%",))
DECIBELS = Measure("a level in dB", '20 or "20 dB"', {"": "1", "db": "1", "dbc": "1"})
LEVEL = replace(DECIBELS, example='-30 or "-30 dB"', sign=-1)
LOSS = replace(DECIBELS, sign=1)
GAIN = Measure("a gain", '9 or "9 dBi"', {"": "1", "db": "1", "dbi": "1"})
LOSS_PER_LENGTH = Measure(
    "a loss per length", '"0.8 dB/m"', {"db/m": "1", "db/cm": "100", "db/ft": "3.28084"}, ("dB/m",)
)
ANGLE = _Angle(
    "an angle",
    '45 or "45 deg"',
    {"": "1", "°": "1", "deg": "1", "degree": "1", "rad": repr(math.degrees(1))},
)
FREQUENCY = Measure(
    "a frequency",
    '"3 GHz" or "915 MHz"',
    {"": "1", "hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9"},
    ("MHz", "GHz"),
)
LENGTH = Measure(
    "a length",
    '"0.508 mm", "35 um" or "20 mil"',
    {"m": "1", "cm": "1e-2", "mm": "1e-3", "nm": "1e-9"}
    | dict.fromkeys(["um", "micron"], "1e-6")
    | dict.fromkeys(["mil", "thou"], "25.4e-6")
    | dict.fromkeys(["in", "inch", "inches", '"'], "25.4e-3")
    | dict.fromkeys(["uin"], "25.4e-9"),
    ("um", "mm"),
)
FOIL = replace(LENGTH, example='"35 um" or "1 oz"', units={**LENGTH.units, "oz": "35e-6"})
WAVELENGTHS = Measure(
    "a spacing",
    '0.5 (wavelengths) or "50 mm"',
    dict.fromkeys(["", "λ", "lambda", "wavelength", "wl"], "1"),
)
RESISTANCE = Measure(
    "a resistance", '"100 ohm"', {"": "1", "ohm": "1", "r": "1", "kohm": "1e3"}, ("ohm",)
)
CAPACITANCE = Measure(
    "a capacitance", '"0.04 pF"', {"f": "1", "nf": "1e-9", "pf": "1e-12", "ff": "1e-15"}, ("pF",)
)
INDUCTANCE = Measure("an inductance", '"0.03 nH"', {"h": "1", "nh": "1e-9", "ph": "1e-12"}, ("nH",))
POWER = _Power(
    "a power",
    '"10 W" or "40 dBm"',
    {"w": "1", "watt": "1", "uw": "1e-6", "mw": "1e-3", "kw": "1e3", "dbm": "1e-3", "dbw": "1"},
    ("mW", "W"),
)

Length: TypeAlias = Annotated[float, LENGTH.between(0, "10 m")]
Frequency: TypeAlias = Annotated[float, FREQUENCY.between("1 MHz", "200 GHz")]
Power: TypeAlias = Annotated[float, POWER.between("-60 dBm", "100 kW")]
Level: TypeAlias = Annotated[float, LEVEL.between(-100, -3)]
Loss: TypeAlias = Annotated[float, LOSS.between(0, 200)]
Fraction: TypeAlias = Annotated[float, FRACTION.between(0, 1)]
