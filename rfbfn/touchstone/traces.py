"""From headed columns to S-parameters, however the headings spell ports, parts and units.

S21(DB)   re:Trc1_S21   S21_Phase_rad   ang_deg(S(2,1))   dB(St(out,in))   r S[2,1]
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import skrf

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.header import UNITS, checked_ports
from rfbfn.touchstone.sweep import Sweep, tidied
from rfbfn.touchstone.tables import Column, Table
from rfbfn.touchstone.text import MAX_NUMBERS, LineError, quoted

_FREQUENCY = re.compile(r"fr[eé]q|stimulus|^f$|^f?[\W_]*[kmgt]?hz\W*$")
_VARIATION = re.compile(r"\s-\s+\S+\s*=.*")
"""What HFSS adds to a trace's name, as in "dB(S(1,1)) [] - w='1mm'"."""
_NAMES = {
    "s": re.compile(
        r"(?<![a-z])st?\s*[(\[]\s*([^(),\[\]]+?)\s*,\s*([^(),\[\]]+?)\s*[)\]]"
        r"|s[_(\[]?(?:(\d)(\d)|(\d\d?)[_,](\d\d?)|(\d\d)(\d\d))(?!\d)"
    ),
    "receiver": re.compile(r"\b([a-d]|r[1-4]),([1-4])\b"),
    "reference": re.compile(r"portz\s*[(\[](\d+)[)\]]()"),
}
_MEANINGS = {
    word: meaning
    for meaning, words in {
        "real": "re real r",
        "imaginary": "im imag imaginary i",
        "magnitude": "mag magn magnitude amp ampl amplitude abs mod modulus",
        "linear": "lin linear",
        "decibels": "db log",
        "loss": "loss",
        "phase": "phase phas pha phs ph ang angle cang arg",
        "degrees": "deg degree degrees °",
        "radians": "rad rads radian radians",
        "other": "vswr swr delay impedance resistance reactance ohm ohms dbm dbuv",
        "": "trc tr trace mem unwrap unwrapped in",
    }.items()
    for word in words.split()
}
_WORD = "|".join(sorted((word for word in _MEANINGS if len(word) > 1), key=len, reverse=True))
_SAME = 2e-3
_EXPORT_AGAIN = "Export it as Touchstone, or as real and imaginary parts."

_Part: TypeAlias = Literal["real", "imaginary", "magnitude", "phase"]


class _Name(NamedTuple):
    """What a trace is of: a key of `_NAMES`, and its two labels."""

    kind: str
    out: str
    into: str

    def __str__(self) -> str:
        short = self.kind == "s" and len(self.out + self.into) == 2
        return f"S{self.out}{self.into}" if short else quoted(f"{self.out},{self.into}")


class _Trace(NamedTuple):
    name: _Name
    meanings: set[str]
    column: Column
    line: int


def is_frequency(heading: str) -> bool:
    return bool(_FREQUENCY.search(_VARIATION.sub("", heading)))


def names_an_entry(heading: str) -> bool:
    return bool(_NAMES["s"].search(heading))


def hertz(column: Column, line: int) -> Floats:
    """A column of frequencies. With no unit, they must be too high for any but Hz."""
    unit = re.search("[kmgt]?hz", column.heading)
    if not unit and column.values.max() < 1e5:
        raise LineError(line, "the frequencies have no unit. Head them as 'Freq(GHz)'.")
    return column.values * UNITS[unit[0] if unit else "hz"]


def sweep_of(tables: Sequence[Table], reference: Sequence[float] = ()) -> Sweep:
    """The sweep in tables that share their frequencies. Entries with no trace are unmeasured."""
    if not tables:
        raise LineError(None, "it holds headings but no data. Export the sweep again.")
    line, frequencies = tables[0].line, _frequencies(tables)
    values = _values([trace for table in tables for trace in _traces(table)], line)
    if not values:
        others = [c.heading for c in tables[0].columns if not is_frequency(c.heading)]
        raise LineError(
            line,
            f"the column {quoted(others[0] if others else '')} names no S-parameter, and may hold "
            f"magnitude only. {_EXPORT_AGAIN}",
        )
    entries, notes = _entries(values, line)
    labels, numbered = _port_order(list(entries))
    ports = checked_ports(line, len(labels))
    if len(frequencies) * 2 * ports**2 > MAX_NUMBERS:
        raise LineError(None, f"the matrix passes the limit of {MAX_NUMBERS:,} numbers.")
    if len(reference) not in (0, 1, ports):
        raise LineError(None, f"it gives {len(reference)} references for {ports} ports.")
    s = np.zeros((len(frequencies), ports, ports), dtype=complex)
    measured = np.zeros((ports, ports), dtype=bool)
    for (out, into), trace in entries.items():
        place = labels.index(out), labels.index(into)
        s[:, *place], measured[place] = trace, True
    z0 = np.full(s.shape[:2], reference or 50, dtype=complex)
    for port, label in enumerate(labels):
        z0[:, port] = values.get(_Name("reference", label, ""), z0[:, port])
    if z0.imag.any() and (z0.real > 0).all():  # ADS, which writes PortZ, uses power waves
        s = skrf.network.s2s(s, z0, "traveling", "power")
    if not numbered and ports > 1:
        notes.append(f"its ports have no numbers, so they are in the order {', '.join(labels)}")
    if not measured.all():
        notes.append(f"it holds {measured.sum()} of {measured.size} entries; the rest read as zero")
    names = None if numbered else tuple(labels)
    return tidied(Sweep(frequencies, s, z0, measured, names, tuple(notes)), tables[0].lines)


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
            raise LineError(line, "its traces have different frequencies. Export one channel.")
    if not np.isfinite(first).all():
        raise LineError(
            tables[0].lines[int(np.isfinite(first).argmin())], "its frequency is infinite."
        )
    return first


def _traces(table: Table) -> Iterator[_Trace]:
    """The columns that belong to a trace. One headed only as "Phase" goes with the one before.

    Two columns that are both headed "Real-Imag" hold one part each.
    """
    name, halves = None, cycle(("imaginary", "real"))
    for column in table.columns:
        heading = _VARIATION.sub("", column.heading)
        for kind, pattern in _NAMES.items():
            if found := pattern.search(heading):
                labels = (label for label in found.groups() if label is not None)
                name = _Name(kind, *(re.sub(r"^0+(?=\d)", "", label) for label in labels))
                meanings = _meanings(heading.replace(found[0], " "))
                break
        else:
            meanings = _meanings(heading)
            name = name if meanings and "unknown" not in meanings else None
        if meanings >= {"real", "imaginary"}:
            meanings.remove(next(halves))
        if name:
            yield _Trace(name, meanings, column, table.line)


def _meanings(text: str) -> set[str]:
    """What the words of a heading mean, even where they run together, as in "LogMag"."""
    if re.search(r"db(10|20)?norm|db10", text):
        return {"other"}
    words = []
    for run in re.findall(r"[a-z]+|°", text):
        parts = re.findall(_WORD, run)
        words += parts if "".join(parts) == run else [run]
    return {_MEANINGS.get(word, "unknown") for word in words}


def _part(meanings: set[str]) -> _Part | None:
    if "other" in meanings:
        return None
    if meanings & {"phase", "degrees", "radians"}:
        return "phase"
    if meanings & {"magnitude", "linear", "decibels"}:
        return "magnitude"
    return "real" if "real" in meanings else "imaginary" if "imaginary" in meanings else None


def _values(traces: list[_Trace], line: int) -> dict[_Name, Complexes]:
    sizes = [t for t in traces if _part(t.meanings) == "magnitude"]
    bare = [t for t in sizes if not t.meanings & {"linear", "decibels"}]
    in_decibels = any(trace.column.values.min() < 0 for trace in bare)
    _refuse_doubtful_phases([t for t in traces if _part(t.meanings) == "phase"])
    parts: dict[_Name, dict[_Part, Complexes]] = {trace.name: {} for trace in traces}
    for trace in traces:
        if part := _part(trace.meanings):
            values = _factor(trace, part, in_decibels=in_decibels)
            if abs(parts[trace.name].setdefault(part, values) - values).max() > _SAME:
                message = f"{quoted(trace.column.heading)} repeats a trace with other values."
                raise LineError(
                    trace.line, f"{message} Export one, without memories or variations."
                )
    return {name: _joined(name, each, line) for name, each in parts.items()}


def _refuse_doubtful_phases(phases: list[_Trace]) -> None:
    """A phase with no unit is in degrees, unless every one of them could be in radians."""
    bare = [trace for trace in phases if not trace.meanings & {"degrees", "radians"}]
    largest = max((abs(trace.column.values).max() for trace in bare), default=0)
    if 0 < largest < 2 * np.pi + 0.01:
        raise LineError(
            bare[0].line,
            f"the phase {quoted(bare[0].column.heading)} has no unit and stays within 2 pi, so it "
            "may be in radians. Add (deg) or (rad) to the headings.",
        )


def _factor(trace: _Trace, part: _Part, *, in_decibels: bool) -> Complexes:
    """A column as a term of the sum, or a factor of the product, that gives its trace."""
    values, meanings = trace.column.values, trace.meanings
    if part == "magnitude" and (
        "decibels" in meanings or (in_decibels and "linear" not in meanings)
    ):
        values = 10 ** ((-abs(values) if "loss" in meanings else values).clip(max=600) / 20)
    if not np.isfinite(values).all() or (part == "magnitude" and values.min() < 0):
        message = f"{quoted(trace.column.heading)} holds {values.min():g}, which no {part} can be."
        raise LineError(trace.line, f"{message} {_EXPORT_AGAIN}")
    if part == "phase":
        return np.exp(1j * (values if "radians" in meanings else np.radians(values)))
    return np.asarray(values * (1j if part == "imaginary" else 1), dtype=complex)


def _joined(name: _Name, parts: dict[_Part, Complexes], line: int) -> Complexes:
    if "real" in parts and "imaginary" in parts:
        return parts["real"] + parts["imaginary"]
    if "magnitude" in parts and "phase" in parts:
        return parts["magnitude"] * parts["phase"]
    held = "half of each value" if parts.keys() - {"magnitude"} else "magnitude only"
    raise LineError(
        line, f"{name} has {held}, and beams depend on both magnitude and phase. {_EXPORT_AGAIN}"
    )


def _entries(
    values: dict[_Name, Complexes], line: int
) -> tuple[dict[tuple[str, str], Complexes], list[str]]:
    """The traces by (out, in). Where there are only receivers' readings, their ratios serve."""
    if entries := {name[1:]: trace for name, trace in values.items() if name.kind == "s"}:
        return entries, []
    for (kind, receiver, source), trace in values.items():
        incident = values.get(_Name(kind, f"r{source}", source))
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
