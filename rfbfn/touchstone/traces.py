"""From headed columns to S-parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import skrf

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.header import UNITS, checked_ports
from rfbfn.touchstone.headings import (
    OTHER_PARAMETER,
    Name,
    Part,
    Trace,
    is_frequency,
    meanings_of,
    names_an_entry,
    part_of,
    traces_in,
)
from rfbfn.touchstone.ports import are_numbers, plain_names
from rfbfn.touchstone.remarks import MIXED_MODE_ENTRY, Remarks, mixed_mode
from rfbfn.touchstone.sweep import Sweep, matrix_of, tidied, uniform_reference
from rfbfn.touchstone.tables import Column, Table
from rfbfn.touchstone.text import MAX_PORTS, LineError, quoted

_BALANCED = re.compile(r"(?:diff|comm)[ _]?\d+")
_SAME = 2e-3
_EXPORT_AGAIN = "Export it as Touchstone, or as real and imaginary parts."

_HELD = {
    "real": "a real part",
    "imaginary": "an imaginary part",
    "magnitude": "magnitude",
    "phase": "phase",
}


class HalfTraces(LineError):
    """Tables with one part of a trace, such as its magnitude. Another file may hold the other."""

    def __init__(
        self, line: int, message: str, tables: Sequence[Table], remarks: Remarks, labels: list[str]
    ) -> None:
        super().__init__(line, message)
        self.tables, self.remarks, self.labels = tables, remarks, labels


def hertz(column: Column, line: int) -> Floats:
    """A column of frequencies. With no unit, they must be too high for any but Hz."""
    unit = re.search("[kmgt]?hz", column.heading)
    if not unit and column.values.max() < 1e5:
        raise LineError(line, "the frequencies have no unit. Head them as 'Freq(GHz)'.")
    return column.values * UNITS[unit[0] if unit else "hz"]


def sweep_of(tables: Sequence[Table], remarks: Remarks, reference: Sequence[float] = ()) -> Sweep:
    """The sweep in tables that share their frequencies. Entries with no trace are unmeasured."""
    if not tables:
        raise LineError(None, "it holds headings but no data. Export the sweep again.")
    remarks.refuse_mixed_mode(in_headings=False)
    line, frequencies = tables[0].line, _frequencies(tables)
    traces = [trace for table in tables for trace in traces_in(table)]
    if not traces:
        raise _no_traces(tables[0], remarks)
    values = _values(traces, tables, remarks)
    entries, notes = _entries(values, line)
    labels, numbered = _port_order(list(entries))
    if any(_BALANCED.fullmatch(label) for label in labels):
        raise mixed_mode(line, ", ".join(labels))
    ports = checked_ports(line, len(labels))
    s, measured = matrix_of(entries, labels)
    numbers = vna_ports(labels)
    stated = remarks.reference(numbers or range(1, ports + 1), reference)
    z0 = uniform_reference(stated, len(s), ports).copy()
    for port, label in enumerate(labels):
        z0[:, port] = values.get(Name("reference", label, ""), z0[:, port])
    if (z0.real <= 0).any():
        raise LineError(line, "a port's reference is not positive. Export it at 50 ohms.")
    for name in {trace.name for trace in traces if _is_impedance(trace)}:
        port = labels.index(name.out)
        s[:, port, port] = _reflection(s[:, port, port], z0[:, port], line)
    if z0.imag.any():  # ADS, which writes PortZ, uses power waves
        s = skrf.network.s2s(s, z0, "traveling", "power")
    if not numbered and ports > 1:
        notes.append(f"its ports have no numbers, so they are in the order {', '.join(labels)}")
    if not measured.all():
        notes.append(f"it holds {measured.sum()} of {measured.size} entries; the rest read as zero")
    if numbers:
        named = remarks.port_names(max(numbers))
        names = named and tuple(named[number - 1] for number in numbers)
    else:
        names = None if numbered and are_numbers(plain_names(labels)) else plain_names(labels)
    return tidied(
        Sweep(frequencies, s, z0, measured, names, tuple(notes), numbers), tables[0].lines
    )


def vna_ports(labels: Sequence[str]) -> tuple[int, ...] | None:
    """The ports' numbers, if their labels are nothing else."""
    plain = all(label.isdecimal() and 0 < int(label[:9]) <= MAX_PORTS for label in labels)
    return tuple(map(int, labels)) if plain else None


def _no_traces(table: Table, remarks: Remarks) -> LineError:
    headings = [c.heading for c in table.columns if not is_frequency(c.heading)] or [""]
    if mixed := [heading for heading in headings if MIXED_MODE_ENTRY.search(heading)]:
        return mixed_mode(table.line, mixed[0])
    remarks.refuse_mixed_mode(in_headings=True)
    parts = {part_of(meanings_of(heading)) for heading in headings}
    fault = f"the column {quoted(headings[0])} names no S-parameter"
    if any(map(OTHER_PARAMETER.search, headings)):
        return LineError(table.line, f"{fault}, but another kind of parameter. {_EXPORT_AGAIN}")
    if parts & {"phase", "imaginary"}:
        advice = "Put the trace, such as S21, in the headings or in the file's name."
        return LineError(table.line, f"{fault}. {advice}")
    return LineError(table.line, f"{fault}, and may hold magnitude only. {_EXPORT_AGAIN}")


def _is_impedance(trace: Trace) -> bool:
    """Whether it is a reflection as a Smith chart gives it, in ohms."""
    name, meanings = trace.name, trace.meanings
    return name.kind == "s" and "ohms" in meanings and _usable_part(trace) is not None


def _reflection(impedance: Complexes, z0: Complexes, line: int) -> Complexes:
    if not (impedance + z0).all():
        raise LineError(line, f"an impedance in it is that of no passive port. {_EXPORT_AGAIN}")
    return np.asarray((impedance - z0.conj()) / (impedance + z0))


def _frequencies(tables: Sequence[Table]) -> Floats:
    found = [
        (table.line, hertz(column, table.line))
        for table in tables
        for column in table.columns
        if is_frequency(column.heading) and not names_an_entry(column.heading)
    ]
    if not found:
        raise LineError(tables[0].line, "no column holds frequencies. Export a frequency sweep.")
    (_, first), *others = found
    for line, other in others:
        if other.shape != first.shape or not np.allclose(other, first, rtol=1e-9, atol=0):
            raise LineError(line, "the traces have different frequencies. Export one channel.")
    if not np.isfinite(first).all():
        raise LineError(
            tables[0].lines[int(np.isfinite(first).argmin())], "its frequency is infinite."
        )
    return first


def _usable_part(trace: Trace) -> Part | None:
    """A column in ohms is usable only as the real or imaginary part of a port's impedance."""
    part, (kind, out, into) = part_of(trace.meanings), trace.name
    if "ohms" in trace.meanings and kind == "s":
        return part if out == into and part in ("real", "imaginary") else None
    return part


def _values(
    traces: list[Trace], tables: Sequence[Table], remarks: Remarks
) -> dict[Name, Complexes]:
    _refuse_doubtful_magnitudes([t for t in traces if _usable_part(t) == "magnitude"])
    _refuse_doubtful_phases([t for t in traces if _usable_part(t) == "phase"])
    parts: dict[Name, dict[Part, Complexes]] = {trace.name: {} for trace in traces}
    for trace in traces:
        if part := _usable_part(trace):
            values = _factor(trace, part)
            if abs(parts[trace.name].setdefault(part, values) - values).max() > _SAME:
                message = f"{quoted(trace.column.heading)} repeats a trace with other values."
                raise LineError(
                    trace.line, f"{message} Export one, without memories or variations."
                )
    joined = {}
    for name, each in parts.items():
        if "real" in each and ("imaginary" in each or name.kind == "reference"):
            joined[name] = each["real"] + each.get("imaginary", 0)
        elif "magnitude" in each and "phase" in each:
            joined[name] = each["magnitude"] * each["phase"]
        else:
            first = next(trace for trace in traces if trace.name == name)
            if not each:
                raise LineError(first.line, f"{_unusable(first)}. {_EXPORT_AGAIN}")
            held = " and ".join(_HELD[part] for part in each)
            message = f"{name} has {held} only, and beams depend on both magnitude and phase."
            labels, _ = _port_order([name[1:] for name in parts if name.kind == "s"])
            raise HalfTraces(first.line, f"{message} {_EXPORT_AGAIN}", tables, remarks, labels)
    return joined


def _unusable(trace: Trace) -> str:
    column = f"the column {quoted(trace.column.heading)}"
    if "ohms" in trace.meanings:
        return f"{column} is an impedance, from which {trace.name} cannot be found"
    if "other" in trace.meanings:
        return (
            f"{column} is in a format such as SWR, delay or power, which does not give {trace.name}"
        )
    return f"nothing gives the format of {column}, so it may hold magnitude only"


def _refuse_doubtful_magnitudes(sizes: list[Trace]) -> None:
    """A magnitude with no unit is in dB if it goes below zero, and is otherwise linear.

    Beside one in dB, a magnitude that never does could be either.
    """
    bare = [trace for trace in sizes if not trace.meanings & {"linear", "milli", "decibels"}]
    positive = [t for t in bare if t.column.values.min() >= 0 and t.column.values.any()]
    if positive and any(trace.column.values.min() < 0 for trace in bare):
        raise LineError(
            positive[0].line,
            f"the magnitude {quoted(positive[0].column.heading)} has no unit and is never "
            "negative, while another is in dB. Add (dB) or (linear) to the headings.",
        )


def _refuse_doubtful_phases(phases: list[Trace]) -> None:
    """A phase with no unit is in degrees, unless every one of them could be in radians."""
    bare = [trace for trace in phases if not trace.meanings & {"degrees", "radians"}]
    largest = max((abs(trace.column.values).max() for trace in bare), default=0)
    if 0 < largest < 2 * np.pi + 0.01:
        raise LineError(
            bare[0].line,
            f"the phase {quoted(bare[0].column.heading)} has no unit and stays within 2 pi, so it "
            "may be in radians. Add (deg) or (rad) to the headings.",
        )


def _factor(trace: Trace, part: Part) -> Complexes:
    """A column as a term of the sum, or a factor of the product, that gives its trace."""
    values, meanings = trace.column.values, trace.meanings
    is_linear = meanings & {"linear", "milli"}
    if part == "magnitude" and ("decibels" in meanings or (not is_linear and values.min() < 0)):
        values = 10 ** ((-abs(values) if "loss" in meanings else values).clip(max=600) / 20)
    elif "milli" in meanings:
        values = values / 1000
    if not np.isfinite(values).all() or (part == "magnitude" and values.min() < 0):
        message = f"{quoted(trace.column.heading)} holds {values.min():g}, which no {part} can be."
        raise LineError(trace.line, f"{message} {_EXPORT_AGAIN}")
    if part == "phase":
        return np.exp(1j * (values if "radians" in meanings else np.radians(values)))
    return np.asarray(values * (1j if part == "imaginary" else 1), dtype=complex)


def _entries(
    values: dict[Name, Complexes], line: int
) -> tuple[dict[tuple[str, str], Complexes], list[str]]:
    """The traces by (out, in). Where there are only receivers' readings, their ratios serve."""
    if entries := {name[1:]: trace for name, trace in values.items() if name.kind == "s"}:
        return entries, []
    for (kind, receiver, source), trace in values.items():
        incident = values.get(Name(kind, f"r{source}", source))
        if receiver in "abcd" and incident is not None and incident.all():
            entries[str("abcd".index(receiver) + 1), source] = trace / incident
    if not entries:
        raise LineError(line, f"it holds no S-parameters. {_EXPORT_AGAIN}")
    return entries, ["it holds receiver readings, so these are raw ratios with no calibration"]


def _port_order(entries: list[tuple[str, str]]) -> tuple[list[str], bool]:
    """The ports' labels, and whether they are numbered, as "2" and "port2_t1" are."""
    labels = list(dict.fromkeys(label for out, into in entries for label in (into, out)))
    if len({re.sub(r"\d+", "0", label) for label in labels}) > 1:
        return labels, False
    return sorted(labels, key=lambda label: [*map(int, re.findall(r"\d{1,9}", label))]), True
