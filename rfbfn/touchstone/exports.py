"""The CSV files that Keysight and Rohde & Schwarz analysers export.

Keysight:         Freq(Hz),S21(REAL),S21(IMAG)   or   S21(DB),S21(DEG)   between BEGIN and END
Rohde & Schwarz:  freq[Hz];re:Trc1_S21;im:Trc1_S21   or   db:Trc1_S21;ang:Trc1_S21
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.header import UNITS, checked_ports
from rfbfn.touchstone.sweep import Sweep, tidied
from rfbfn.touchstone.text import MAX_NUMBERS, LineError, is_number, quoted, split_numbers

HEADINGS = re.compile(r'(?:!\s*DATA\s+)?"?(?:freq|stimulus)[^,;\t]*[,;\t]', re.IGNORECASE)

_CELL = {mark: re.compile(rf'(?:"[^"]*"|[^{mark}"])+') for mark in ";\t,"}
_UNIT = re.compile(r"[kmgt]?hz")
_ENTRY = re.compile(r"(?<![a-z0-9])s(?:(\d)(\d)|(\d\d?)[_,](\d\d?)|(\d\d)(\d\d))(?!\d)")
_RECEIVER = re.compile(r"\b([a-d]|r[1-4]),([1-4])\b")
_PARTS = {
    "real": re.compile(r"^re(:|trc|mem|[ (])|\breal\b|\bre\b"),
    "imaginary": re.compile(r"^im(:|trc|mem|[ (])|\bimag|\bim\b"),
    "radians": re.compile(r"\brad\b"),
    "degrees": re.compile(r"^ang|\bdeg|phase|°"),
    "decibels": re.compile(r"^db|\bdb\b|log ?mag"),
    "magnitude": re.compile(r"^mag|\bmag|\blin"),
}
_EXPORT_AGAIN = "Export it as Touchstone, or as real and imaginary parts."


@dataclass
class _Table:
    line: int
    headings: list[str]
    values: array[float] = field(default_factory=lambda: array("d"))
    lines: array[int] = field(default_factory=lambda: array("q"))

    @property
    def columns(self) -> Floats:
        return np.frombuffer(self.values).reshape(-1, len(self.headings)).T

    def add(self, number: int, words: list[str]) -> None:
        if len(words) != len(self.headings):
            message = f"the row has {len(words)} numbers under {len(self.headings)} headings."
            raise LineError(number, f"{message} Export the sweep again.")
        if bad := [word for word in words if not (is_number(word) and abs(float(word)) < 1e30)]:
            raise LineError(number, f"{quoted(bad[0])} is not a finite number. Remove the row.")
        self.values.extend(map(float, words))
        self.lines.append(number)


def parse_export(lines: Iterable[tuple[int, str]]) -> Sweep:
    """The sweep in a table of traces. Entries with no trace are marked unmeasured."""
    tables = _tables(lines)
    first = tables[0]
    traces: dict[str, dict[str, Floats]] = {}
    for table in tables:
        if not np.array_equal(table.columns[0], first.columns[0]):
            message = "this table has other frequencies than the first. Export one channel."
            raise LineError(table.line, message)
        _gather_traces(table, traces)
    values = {name: _complex(name, parts, first.line) for name, parts in traces.items()}
    entries, notes = _entries(values, first.line)
    numbers = sorted({port for entry in entries for port in entry})
    ports = checked_ports(first.line, len(numbers))
    if len(first.lines) * 2 * ports**2 > MAX_NUMBERS:
        raise LineError(None, f"the matrix passes the limit of {MAX_NUMBERS:,} numbers.")
    s = np.zeros((len(first.lines), ports, ports), dtype=complex)
    measured = np.zeros((ports, ports), dtype=bool)
    for (out, into), trace in entries.items():
        place = numbers.index(out), numbers.index(into)
        s[:, *place], measured[place] = trace, True
    if not measured.all():
        notes.append(f"it holds {measured.sum()} of {measured.size} entries; the rest read as zero")
    unit = _UNIT.search(first.headings[0])
    frequencies = first.columns[0] * UNITS[unit[0] if unit else "hz"]
    if not unit and frequencies.max() < 1e5:
        raise LineError(first.line, "the frequencies have no unit. Head them as 'Freq(GHz)'.")
    z0 = np.full(s.shape[:2], 50, dtype=complex)
    return tidied(Sweep(frequencies, s, z0, measured, notes=tuple(notes)), first.lines)


def _tables(lines: Iterable[tuple[int, str]]) -> list[_Table]:
    tables: list[_Table] = []
    count = 0
    for number, line in lines:
        if HEADINGS.match(line):
            mark = next(mark for mark in _CELL if mark in re.sub('"[^"]*"', "", line) + ",")
            cells = (cell.replace('"', " ").strip() for cell in _CELL[mark].findall(line.lower()))
            tables.append(_Table(number, [cell for cell in cells if cell]))
        elif tables and line[0] not in "!#" and (words := split_numbers(line)):
            if any(map(is_number, words[:1] + words[2:])):
                tables[-1].add(number, words)
            if (count := count + len(words)) > MAX_NUMBERS:
                raise LineError(number, f"the data passes the limit of {MAX_NUMBERS:,} numbers.")
    if not (tables := [table for table in tables if table.lines]):
        raise LineError(None, "it holds headings but no data. Export the sweep again.")
    return tables


def _gather_traces(table: _Table, traces: dict[str, dict[str, Floats]]) -> None:
    """Add each column to `traces`, under its quantity ("s2,1" or "b,1") and its part."""
    for heading, column in zip(table.headings[1:], table.columns[1:], strict=True):
        part = next((part for part, pattern in _PARTS.items() if pattern.search(heading)), "")
        if entry := _ENTRY.search(heading):
            name = "s" + ",".join(str(int(digits)) for digits in entry.groups() if digits)
        elif receiver := _RECEIVER.search(heading):
            name = receiver[0]
        elif heading.startswith("freq"):
            continue
        else:
            raise LineError(
                table.line,
                f"the column {quoted(heading)} names no S-parameter, and may hold magnitude "
                f"only. {_EXPORT_AGAIN}",
            )
        known = traces.setdefault(name, {}).setdefault(part, column)
        if not np.array_equal(known, column):
            message = f"{quoted(heading)} repeats an earlier trace with other values."
            raise LineError(table.line, f"{message} Export without memory traces.")


def _complex(name: str, parts: dict[str, Floats], line: int) -> Complexes:
    if "real" in parts and "imaginary" in parts:
        return np.asarray(parts["real"] + 1j * parts["imaginary"])
    magnitude = parts.get("magnitude")
    if "decibels" in parts:
        magnitude = 10 ** (parts["decibels"].clip(max=600) / 20)
    phase = np.radians(parts["degrees"]) if "degrees" in parts else parts.get("radians")
    if magnitude is None or phase is None:
        held = "magnitude only" if phase is None and "real" not in parts else "half of each value"
        raise LineError(
            line,
            f"{name.upper().replace(',', '')} has {held}, and beams depend on both magnitude "
            f"and phase. {_EXPORT_AGAIN}",
        )
    if magnitude.min() < 0:
        raise LineError(line, f"a magnitude is negative, but not headed as dB. {_EXPORT_AGAIN}")
    return np.asarray(magnitude * np.exp(1j * phase))


def _entries(
    values: dict[str, Complexes], line: int
) -> tuple[dict[tuple[int, int], Complexes], list[str]]:
    """The traces by (out, in). Where there are only receivers' readings, their ratios serve."""
    entries = {}
    for name, trace in values.items():
        if name[0] == "s":
            out, into = name[1:].split(",")
            entries[int(out), int(into)] = trace
    if entries:
        return entries, []
    for name, trace in values.items():
        receiver, source = name.split(",")
        incident = values.get(f"r{source},{source}")
        if receiver in "abcd" and incident is not None and incident.all():
            entries["abcd".index(receiver) + 1, int(source)] = trace / incident
    if not entries:
        raise LineError(line, f"it holds no S-parameters. {_EXPORT_AGAIN}")
    return entries, ["it holds receiver readings, so these are raw ratios with no calibration"]
