"""Columns of numbers under headings, as instruments, solvers and spreadsheets save them."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from math import nan
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.touchstone.header import UNITS
from rfbfn.touchstone.text import LineError, csv_cells, quoted, split_numbers

COMMENT_MARKS = "!#%/"

_LARGEST = 1e30
_LONGEST_HEADINGS = 1_000_000
_LONGEST_HEADING = 2000
_LONGEST_VALUE = 100
_MOST_REMARKS = 1000
_MOST_CANDIDATES = 4
_MOST_TABLES = _MOST_COLUMNS = 20_000
"""Both parts of every entry of a 96-port matrix are 18,432 traces."""
_WIDE_GAP = "  "
_ENCLOSED = r'"[^"]*"|\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]'
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_POLAR = re.compile(rf"([-+]?{_NUMBER})[/∠]([-+]?{_NUMBER})°?")
_COMPLEX = re.compile(rf"\(?([-+]?{_NUMBER})([-+])(?:[ij]\*?({_NUMBER})|({_NUMBER})[ij])\)?")
_WITH_UNIT = re.compile(rf"([-+]?{_NUMBER})([kmgt]?hz|db[a-z]?|deg|°|rad)")
_UNIT = re.compile(
    r"[kmgt]?hz|db[a-z]?|deg(rees?)?|°|rad(ians?)?|re(al)?|im(ag(inary)?)?|lin(ear)?|"
    r"(log|lin)? ?mag(nitude)?|phase|v/m|u|-|"
)
_INSIDE_A_VALUE = re.compile(r"\s*([/∠])\s*|\s+([-+])\s+|\s+(?=(?:[kmgt]?hz|db[a-z]?|deg|rad)\b|°)")


class Column(NamedTuple):
    """`fault` is the first cell that holds no number. It matters only if the column is used."""

    heading: str
    cells: Floats
    fault: LineError | None = None

    @property
    def values(self) -> Floats:
        if self.fault:
            raise self.fault
        return self.cells


class Table(NamedTuple):
    """`line` is that of the headings, `lines` those of the rows, and `remarks` the text above."""

    line: int
    columns: Sequence[Column]
    lines: Sequence[int]
    remarks: Sequence[str] = ()


class Value(NamedTuple):
    """A cell's one or two numbers, and what its spelling says of each."""

    numbers: tuple[float, ...]
    kinds: tuple[str, ...]


def read_value(cell: str) -> Value | None:
    """Read a cell such as "0.5", "2.8 GHz", "0.5 / -60" or "0.25-j0.43"."""
    try:
        return Value((float(cell),), ("",))
    except ValueError:
        if len(cell.strip()) > _LONGEST_VALUE:
            return None
        text = _closed_up(cell).replace(",", ".")
    if re.fullmatch(f"[-+]?{_NUMBER}", text):
        return Value((float(text),), ("",))
    if found := _POLAR.fullmatch(text):
        return Value((float(found[1]), float(found[2])), ("mag", "deg"))
    if found := _COMPLEX.fullmatch(text):
        return Value((float(found[1]), float(found[2] + (found[3] or found[4]))), ("re", "im"))
    if found := _WITH_UNIT.fullmatch(text):
        unit = "hz" if found[2] in UNITS else found[2]
        return Value((float(found[1]) * UNITS.get(found[2], 1),), (unit,))
    return None


def is_row(line: str) -> bool:
    """Whether a line is data: it starts with a number, or is mostly numbers."""
    if _is_comment(line):
        return False
    numeric = [read_value(word) is not None for word in _words(line)]
    return len(numeric) > 1 and (all(numeric[:2]) or 2 * sum(numeric) > len(numeric))


def read_tables(
    lines: Iterable[tuple[int, str]], are_headings: Callable[[list[str]], bool]
) -> list[Table]:
    """Each run of rows that stands under a line which `are_headings` accepts, in lower case."""
    runs: list[_Run] = []
    remarks: list[str] = []
    for number, line in lines:
        run = runs[-1] if runs else None
        if run and run.lines and run.add(number, line):
            continue
        # A remark between the headings and their first row may itself look like headings.
        waiting = takewhile(lambda each: not each.lines, reversed(runs[-_MOST_CANDIDATES:]))
        if started := next((each for each in waiting if each.start(number, line)), None):
            started.remarks, remarks = [*runs[-1].remarks, *remarks], []
            while runs[-1] is not started:
                runs.pop()
            continue
        cells, mark = split_headings(line)
        if run and not run.lines and _are_units(cells, run.headings):
            pairs = zip([*run.headings, ""], cells, strict=False)
            run.headings = [f"{heading} {unit}".strip() for heading, unit in pairs]
            run.text = ""
        elif len(cells) > 1 and are_headings(cells) and not any(map(read_value, cells)):
            if not (run and run.headings == cells and not remarks):
                above = run.remarks if run and not run.lines else []
                runs.append(_Run(number, line, cells, mark, [*above, *remarks][-_MOST_REMARKS:]))
                remarks = []
            if len(runs) > _MOST_TABLES or len(cells) > _MOST_COLUMNS:
                limits = f"{_MOST_TABLES:,} tables, each of {_MOST_COLUMNS:,} columns"
                raise LineError(number, f"it passes the limit of {limits}. Export fewer traces.")
        elif run and run.lines and is_row(line):
            raise run.misfit(number, line)
        elif run and is_row(line):
            run.fault = run.fault or run.misfit(number, line)
        elif len(remarks) < _MOST_REMARKS:
            remarks.append(line)
    for run in runs:
        if run.fault and (run.lines or run is runs[-1]):  # or else it was only a title
            raise run.fault
    return [run.table() for run in runs if run.lines]


def split_headings(line: str, mark: str | None = None) -> tuple[list[str], str]:
    """A line's cells in lower case, and their separator. Quotes and brackets protect their text."""
    text = _plain(line[:_LONGEST_HEADINGS]).lstrip(COMMENT_MARKS + "> ")
    masked = re.sub(_ENCLOSED, lambda found: "_" * len(found[0]), text)
    masked = re.sub(r"(?<=s\d),(?=\d)", "_", masked)  # as in S2,1
    mark = mark or next((mark for mark in ";\t,|" if mark in masked), " ")
    gap = re.escape(mark)
    if mark in (" ", _WIDE_GAP):  # a unit in brackets belongs to the word before it
        gap = rf"\s{{{len(mark)},}}"
        spaces = (found.span() for found in re.finditer(r"(?<!\s)\s++(?=[(\[])", text))
        characters = list(masked)
        for start, end in spaces:
            characters[start:end] = "_" * (end - start)
        masked = "".join(characters)
    edges = [0, *(e for found in re.finditer(gap, masked) for e in found.span()), len(text)]
    cells = [
        text[a:b].replace('"', " ").strip() for a, b in zip(edges[::2], edges[1::2], strict=True)
    ]
    return _trimmed([cell[:_LONGEST_HEADING] for cell in cells]), mark


def _is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, starts a damaged row and is not a comment."""
    return line[0] in COMMENT_MARKS and not re.match(r"(?i)#(n/a|[a-z/0]+[!?])[,;\t]", line)


def _are_units(cells: list[str], headings: list[str]) -> bool:
    """Whether this is a second row of headings. The last of the first may span two columns."""
    units = all(_UNIT.fullmatch(cell.strip("()[] ")) for cell in cells)
    return units and len(cells) - len(headings) in (0, 1)


def _plain(text: str) -> str:
    """In lower case, and with full-width digits and brackets as ordinary ones."""
    return unicodedata.normalize("NFKC", text).lower()


def _closed_up(text: str) -> str:
    return _INSIDE_A_VALUE.sub(r"\1\2", " ".join(_plain(text).split()))


def _words(line: str) -> list[str]:
    return _closed_up(" ".join(split_numbers(line.replace("|", ";")))).split()


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


@dataclass
class _Run:
    """The rows under one line of headings, gathered as they are read."""

    line: int
    text: str
    headings: list[str]
    mark: str
    remarks: list[str]
    fault: LineError | None = None
    lines: array[int] = field(default_factory=lambda: array("q"))
    _numbers: array[float] = field(default_factory=lambda: array("d"))
    _kinds: list[tuple[str, ...]] = field(default_factory=list)
    _faults: dict[int, LineError] = field(default_factory=dict)
    _plain: bool = False
    """Whether the first row was of bare numbers, as the rest then nearly always are."""

    def start(self, number: int, line: str) -> bool:
        """Take the first row. It shows whether the headings are in wide columns, with spaces."""
        if _WIDE_GAP in self.text and is_row(line):
            wide = split_headings(self.text, _WIDE_GAP)[0]
            marked = any(heading != heading.strip(",;|") or "\t" in heading for heading in wide)
            if len(wide) == len(_words(line)) and not marked:
                self.headings, self.mark = wide, " "
        taken = self.add(number, line)
        self._plain = taken and all(kinds == ("",) for kinds in self._kinds)
        return taken

    def add(self, number: int, line: str) -> bool:
        """Take the line if it is a row with a cell for each heading."""
        if self._plain and self._add_bare_numbers(number, line):
            return True
        if _is_comment(line) or not (cells := self._cells(line)):
            return False
        values = [read_value(cell) for cell in cells]
        if sum(map(bool, values)) < 2 and not (self.lines and values[0]):
            return False
        self._kinds = self._kinds or [value.kinds if value else ("",) for value in values]
        for place, (value, kinds) in enumerate(zip(values, self._kinds, strict=True)):
            if not (value and value.kinds == kinds and all(n < _LARGEST for n in value.numbers)):
                cell = quoted(cells[place]) if cells[place] else "an empty cell"
                message = f"{cell} is not a finite number. Correct or remove the row."
                self._faults.setdefault(place, LineError(number, message))
                value = Value((nan,) * len(kinds), kinds)
            self._numbers.extend(value.numbers)
        self.lines.append(number)
        return True

    def _add_bare_numbers(self, number: int, line: str) -> bool:
        """The usual row, read several times faster than cell by cell."""
        cells = line.split() if self.mark == " " else line.rstrip(self.mark).split(self.mark)
        try:
            values = [*map(float, cells)]
        except ValueError:
            return False
        if len(values) != len(self.headings) or not abs(sum(values)) < _LARGEST:
            return False
        self._numbers.fromlist(values)
        self.lines.append(number)
        return True

    def _cells(self, line: str) -> list[str] | None:
        size, cells = len(self.headings), []
        if self.mark != " " and self.mark in line:
            cells = csv_cells(line, self.mark)
            cells = cells[:size] + _trimmed(cells[size:])
        if len(cells) != size:
            cells = _words(line)
        return cells if len(cells) == size else None

    def misfit(self, number: int, line: str) -> LineError:
        found = f"the row has {len(_words(line))} numbers under {len(self.headings)} headings"
        place = f" on line {self.line}" if self.line else ""
        return LineError(number, f"{found}{place}. Export the file again.")

    def table(self) -> Table:
        cells = iter(np.frombuffer(self._numbers).reshape(len(self.lines), -1).T)
        columns = [
            Column(_with_kind(heading, kind), next(cells), self._faults.get(place))
            for place, heading in enumerate(self.headings)
            for kind in self._kinds[place]
        ]
        return Table(self.line, columns, self.lines, self.remarks)


def _with_kind(heading: str, kind: str) -> str:
    """A unit in the cells overrides the heading's."""
    return f"{re.sub('[kmgt]hz', '', heading) if kind == 'hz' else heading} {kind}".strip()
