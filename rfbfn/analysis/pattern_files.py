"""Antenna patterns as solvers, chambers and makers save them, read as a list of samples."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from rfbfn.analysis.pattern_levels import decibels, is_of_the_field, levels_in, without_conditions
from rfbfn.arrays import Floats
from rfbfn.touchstone.header import UNITS
from rfbfn.touchstone.tables import Column, Table, read_tables, read_value, split_headings
from rfbfn.touchstone.text import (
    FileKind,
    LineError,
    is_number,
    numbered_lines,
    quoted,
    split_numbers,
)

PATTERN = FileKind(
    200_000_000, 1_000_000, "Save one cut alone.", "Give the pattern as CSV or a solver's text."
)
"""A whole sphere in steps of 1° takes 65,000 lines at each frequency."""

_Lines: TypeAlias = list[tuple[int, str]]

_LONGEST_GRID_ROW = 100_000
_FEWEST_GRID_ANGLES = 8
_NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"
_PLANET = re.compile(r"horizontal\W+\d+\W*")
_NEC = re.compile(r"[- ]*radiation patterns[- ]*")
_AXES = {
    "theta": r"theta|θ",
    "phi": r"phi|φ|ϕ|az|azi|azim|azimuth",
    "elevation": r"el|elev|elevation",
    "angle": r"angle|ang|degrees?|deg|°|position|rotation|turntable",
}
_FREQUENCY = re.compile(r"(freq|[kmg]?hz\b|f\b)")


class Samples(NamedTuple):
    """Levels in dB, with angles in degrees. What a file does not give is NaN.

    An angle that is neither theta nor phi is held as theta.
    """

    theta: Floats
    phi: Floats
    frequency: Floats
    level: Floats
    line: Floats


def read_samples(path: Path) -> Samples:
    lines = [(number, line.lower()) for number, line in numbered_lines(path, PATTERN)]
    found = list(_parser(lines)(lines))
    if sum(len(each.level) for each in found) < 3:
        raise LineError(None, "it has under 3 rows of angle and gain. Save the whole cut.")
    return Samples(*np.hstack([np.array(each) for each in found]))


def _parser(lines: _Lines) -> Callable[[_Lines], Iterator[Samples]]:
    if any(_PLANET.fullmatch(line) for _, line in lines):
        return _planet
    if any(_NEC.fullmatch(line) for _, line in lines):
        return _nec
    counts = [len(_numbers(line)) for _, line in lines[:3]]
    return _hfss_fields if counts in ([3, 3, 0], [3, 3, 4]) else _tabled


def _samples(*values: Floats | float) -> Samples:
    """From theta, phi, frequency, level and line."""
    return Samples(*np.broadcast_arrays(*values))


def _numbers(line: str) -> list[float]:
    """The numbers with which a line starts."""
    numbers = []
    for word in split_numbers(line):
        if not (is_number(word) and abs(float(word)) < 1e30):
            break
        numbers.append(float(word))
    return numbers


def _rows(lines: _Lines, width: int) -> Floats:
    """[column, row] of the first rows of numbers, after a column of the lines' own numbers."""
    rows: list[list[float]] = []
    for number, line in lines:
        numbers = _numbers(line)
        if len(numbers) >= width:
            rows.append([number, *numbers[:width]])
        elif rows and numbers:
            raise LineError(number, f"{quoted(line)} is not a row of {width} finite numbers.")
        elif rows:
            break
    return np.reshape(rows, (-1, width + 1)).T


def _planet(lines: _Lines) -> Iterator[Samples]:
    """The horizontal plane of an MSI file, whose values are attenuations from the peak."""
    start = next(i for i, (_, line) in enumerate(lines) if _PLANET.fullmatch(line))
    line, angle, attenuation = _rows(lines[start + 1 :], 2)
    yield _samples(angle, np.nan, np.nan, -abs(attenuation), line)


def _nec(lines: _Lines) -> Iterator[Samples]:
    """Each table of NEC's printout: theta, phi, two polarisations and then the total gain."""
    frequency = np.nan
    starts = [place for place, (_, text) in enumerate(lines) if _NEC.fullmatch(text)]
    for before, start, stop in zip([0, *starts], starts, [*starts[1:], None], strict=False):
        for _, text in lines[before:start]:
            if found := re.match(rf"frequency\s*[=:]\s*{_NUMBER}\s*mhz", text):
                frequency = float(found[1]) * 1e6
        line, theta, phi, _, _, total = _rows(lines[start + 1 : stop], 5)
        yield _samples(theta, phi, frequency, total, line)


def _hfss_fields(lines: _Lines) -> Iterator[Samples]:
    """An .ffd file: the ranges of theta and phi, then Eθ and Eφ with phi running fastest."""
    ranges = [_numbers(line) for _, line in lines[:2]]
    starts = [place for place, (_, line) in enumerate(lines) if re.match(r"frequency\W", line)]
    for start, stop in pairwise([*(starts or [1]), len(lines)]):
        line, *fields = _rows(lines[start + 1 : stop], 4)
        counts = [round(count) for _, _, count in ranges]
        if min(counts) < 1 or len(line) != counts[0] * counts[1]:
            found = f"{len(line)} rows of fields follow, for {counts[0]} x {counts[1]} angles"
            raise LineError(lines[start][0], f"{found}. Export the file again.")
        theta, phi = (np.linspace(a, b, round(count)) for a, b, count in ranges)
        frequency = _numbers(lines[start][1].removeprefix("frequency")) if starts else []
        power = decibels(np.square(fields).sum(axis=0))
        grid = theta.repeat(len(phi)), np.tile(phi, len(theta))
        yield _samples(*grid, frequency[0] if frequency else np.nan, power, line)


def _tabled(lines: _Lines) -> Iterator[Samples]:
    """Columns under headings. Two columns need none."""

    def are_headings(cells: list[str]) -> bool:
        return len(cells) == 2 or any(map(_axis, cells)) or _has_angles_across(cells)

    tables = read_tables([(number, _grid_headings(line)) for number, line in lines], are_headings)
    if not tables:
        if wide := [number for number, line in lines if len(_numbers(line)) > 2]:
            message = "Give two columns, degrees from broadside and gain in dB, or head them."
            raise LineError(wide[0], f"nothing says what these columns are. {message}")
        tables = read_tables([(0, "angle value"), *lines], are_headings)
    for table in tables:
        yield from _table_samples(table)


def _grid_headings(line: str) -> str:
    """Full headings for a grid, whose first row has an angle's name and then only numbers.

    Those are the second angle if the name gives one, as "theta/phi" does, and else frequencies.
    With the frequency named first, they are the angles. Any other line is left as it is.
    """
    if line[0] in "0123456789+-." or len(line) > _LONGEST_GRID_ROW:
        return line
    (corner, *cells), mark = (
        split_headings(line + " ") if line.strip('!#%/>,;| \t"') else ([""], "")
    )
    values = [read_value(cell) for cell in cells]
    numbers = [value.numbers[0] for value in values if value and len(value.numbers) == 1]
    if len(numbers) < max(2, len(cells)) or re.search(r"[=:\d]|start|stop|step|range", corner):
        return line
    rows, _, columns = (part.strip() for part in re.sub(r"\\| vs\.? ", "/", corner).partition("/"))
    if _FREQUENCY.match(rows) and len(numbers) >= _FEWEST_GRID_ANGLES:
        headings = [f"gain theta={number:g}" for number in numbers]
    elif not _axis(rows):
        return line
    elif (second := _axis(columns)) in ("theta", "phi") and second != _axis(rows):
        headings = [f"gain {second}={number:g}" for number in numbers]
    elif min(numbers) > 0:
        in_hertz = all(value and value.kinds == ("hz",) for value in values)
        unit = "hz" if in_hertz else "".join(re.findall("[kmg]?hz", corner)[:1])
        headings = [f"gain freq={number:.12g}{unit}" for number in numbers]
    else:
        return line
    level = " db" if "db" in corner else ""
    return (mark.strip(" ") or ";").join(
        [rows, *(h.replace("gain", f"gain{level}") for h in headings)]
    )


def _has_angles_across(headings: list[str]) -> bool:
    return sum("theta=" in heading for heading in headings) >= _FEWEST_GRID_ANGLES


def _axis(heading: str) -> str | None:
    """The kind of angle that a heading names, as "Theta [deg]" does and "Gain(Theta)" does not."""
    words = re.findall(r"[^\W\d_]+|°", without_conditions(heading))
    kinds = [kind for kind, names in _AXES.items() for w in words if re.fullmatch(names, w)]
    return kinds[0] if kinds and not is_of_the_field(heading) else None


def _table_samples(table: Table) -> Iterator[Samples]:
    frequencies = [c for c in table.columns if _FREQUENCY.match(c.heading)]
    columns = [c for c in table.columns if not _FREQUENCY.match(c.heading)]
    kinds = [_axis(column.heading) for column in columns]
    if kinds == [None, None] and not frequencies:
        kinds[0] = "angle"
    if not (any(kinds) or _has_angles_across([column.heading for column in table.columns])):
        raise LineError(table.line, "no column is headed as an angle. Head it as 'angle_deg'.")
    pairs = list(zip(kinds, columns, strict=True))
    angles = _spherical({kind: _degrees(column) for kind, column in reversed(pairs) if kind})
    rest = [column for kind, column in pairs if not kind]
    seen = set()
    for heading, level in levels_in(rest, table.line):
        stated = _conditions(heading, table.remarks)
        if (key := repr(stated)) in seen:
            raise LineError(
                table.line,
                f"it is unclear whether {quoted(heading)} or an earlier column is the gain in the "
                "plane of the beams. Keep only that one.",
            )
        seen.add(key)
        theta, phi = (angles.get(kind, stated[kind]) for kind in ("theta", "phi"))
        frequency = _hertz(frequencies[0]) if frequencies else stated["frequency"]
        yield _samples(theta, phi, frequency, level, np.array(table.lines, dtype=float))


def _spherical(angles: dict[str, Floats]) -> dict[str, Floats]:
    """Theta and phi. Elevation is from the horizontal plane only if there is an azimuth too."""
    if "elevation" in angles:
        elevation = angles["elevation"]
        angles.setdefault("theta", 90 - elevation if len(angles) > 1 else elevation)
    if "angle" in angles:
        angles.setdefault("phi" if "theta" in angles else "theta", angles["angle"])
    return angles


def _degrees(column: Column) -> Floats:
    in_radians = re.search(r"(?<![a-z])rad", column.heading)
    return np.degrees(column.values) if in_radians else column.values


def _hertz(column: Column) -> Floats:
    """With no unit, the one that puts the frequencies between 0.3 and 300 GHz."""
    if unit := re.search("[kmg]?hz", column.heading):
        return column.values * UNITS[unit[0]]
    return column.values * next((u for u in (1e9, 1e6, 1e3) if column.values.max() * u < 3e11), 1)


def _conditions(heading: str, remarks: Sequence[str]) -> dict[str, float]:
    """The angles and the frequency that a heading states, or else the last remark above it."""
    text, stated = "\n".join([heading, *reversed(remarks)]), {"frequency": np.nan}
    for kind in ("theta", "phi"):
        found = re.search(rf"\b{kind} *= *'?{_NUMBER}", text)
        stated[kind] = float(found[1]) if found else np.nan
    found = re.search(rf"{_NUMBER} *([mg]hz)", heading)
    if found := found or re.search(rf"freq\w* *[=:][ ']*{_NUMBER} *([kmg]?hz|)", text):
        column = Column(found[2], np.array([float(found[1])]))
        stated["frequency"] = _hertz(column)[0]
    return stated
