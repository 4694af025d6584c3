"""Which columns of an antenna pattern hold its level, and in what unit each is."""

from __future__ import annotations

import re

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.touchstone.tables import Column
from rfbfn.touchstone.text import (
    LineError,
    quoted,
)

_FLOOR = -300.0
_FIELD = re.compile(r"(re|im)(?:al|ag)?\W*r?e[\W_]*(theta|phi)")
_UNIT = re.compile(r"(?<![a-z])(db ?)?([kmunpµμ]?)(v|w|volts?|watts?)(?![a-z])|(db)(m)()(?![a-z])")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_LINEAR = re.compile(r"(?<![a-z])(lin|ratio|numeric|natural|abs\W*$|u\W*$)|\[\s*\]|%")
_OF_POWER = re.compile(r"gain|grlz|dir|power|pwr|intensity")
_OF_FIELD = re.compile(r"field|volt|ampl|mag|s21|(?<![a-z])r?e(?![a-z])")
_NOT_A_LEVEL = re.compile(
    r"phase|deg|ax\W*ratio|(?<![(\[])ratio|axial|tilt|time|swr|cross|x-?pol|\bcx"
)
_LEVELS = (
    r"total|abs\((?!theta|phi|left|right|horiz|vert)",
    r"co[\W_]?pol",
    r"gain|dir|atten|loss|power|level|ampl|mag|s21|rssi|db|field|volt",
)
"""The headings that a level may have, in order of preference."""
_POLARISATION = re.compile(r"theta|phi|horiz|vert|left|right|[lr]hcp")


def decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(power.clip(1e-30)))


def without_conditions(heading: str) -> str:
    """A heading without the conditions that follow it, such as "- Freq='3GHz' Phi='0deg'"."""
    return re.sub(r"\b\w+\s*=.*", "", heading)


def is_of_the_field(heading: str) -> bool:
    """Whether a heading names a level, a phase or a field component, and so is not an angle's."""
    return bool(
        re.search("|".join([*_LEVELS, "phase", _FIELD.pattern]), without_conditions(heading))
    )


def levels_in(columns: list[Column], line: int) -> list[tuple[str, Floats]]:
    """The best kind of level that the table has, in dB. There is one for each stated condition."""
    fields = [column for column in columns if _FIELD.match(column.heading)]
    if len(fields) == 4:
        volts = [column.values * _unit(column.heading)[1] for column in fields]
        return [("", decibels(np.square(volts).sum(axis=0)))]
    usable = [c for c in columns if not _NOT_A_LEVEL.search(without_conditions(c.heading))]
    for pattern in (*_LEVELS, "") if len(columns) == 1 else _LEVELS:
        if found := [c for c in usable if re.search(pattern, without_conditions(c.heading))]:
            parts = {
                part for c in found for part in _POLARISATION.findall(without_conditions(c.heading))
            }
            if not len(found) == len(parts) == 2:
                found = [c for c in found if "db" in without_conditions(c.heading)] or found
            levels = [(c.heading, _in_decibels(c, line)) for c in found]
            if len(found) == len(parts) == 2:
                both = 10 ** (np.array([level for _, level in levels]) / 10)
                return [(found[0].heading, decibels(both.sum(axis=0)))]
            return levels
    raise LineError(line, "no column is headed as a gain. Head it as 'gain_db'.")


def _unit(heading: str) -> tuple[str, float]:
    """A heading's unit as "v", "w" or nothing, and the factor of its prefix."""
    found = _UNIT.search(without_conditions(heading))
    if not found:
        return "", 1.0
    return ("w", 1e-3) if found[4] else (found[3][0], _PREFIXES[found[2]])


def _in_decibels(column: Column, line: int) -> Floats:
    """A level in dB, of a volt or a watt where it has such a unit, so that columns can be added."""
    name, values = without_conditions(column.heading), column.values
    unit, scale = _unit(name)
    if "db" not in name and (unit or _LINEAR.search(name) or values.min() >= 0):
        exponent = _exponent(name, unit, line)
        if values.min() < 0:
            fault = f"{quoted(column.heading)} is headed as linear, but holds {values.min():g}"
            raise LineError(line, f"{fault}. If the values are in dB, head them as 'gain_db'.")
        return decibels((values * scale) ** exponent)
    attenuation = re.search("atten|loss", name) and np.median(values) > 0
    offset = (20 if unit == "v" else 10) * np.log10(scale)
    return np.asarray((-values if attenuation else values) + offset).clip(_FLOOR, -_FLOOR)


def _exponent(name: str, unit: str, line: int) -> int:
    """2 for a linear field, and 1 for a linear power."""
    if unit or re.search("volt|field", name):
        return 1 if unit == "w" else 2
    if not _LINEAR.search(name):
        raise LineError(
            line,
            "no gain is below zero, so they may be linear, or attenuations. "
            'Give them in dB, under a heading such as "angle,gain_db".',
        )
    if _OF_POWER.search(name) or _OF_FIELD.search(name):
        return 1 if _OF_POWER.search(name) else 2
    raise LineError(
        line,
        f"{quoted(name)} is linear, but may be a power or a field. "
        "Head it as 'gain (linear)' or 'field (linear)'.",
    )
