"""Which ports of the board each of the user's files was measured on."""

from __future__ import annotations

import csv
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, TypeAlias

from rfbfn.errors import InputError
from rfbfn.files import LEDGER
from rfbfn.measurement.names import find_port, name_words, ports_in_name, without_beam
from rfbfn.parts.beam_switch import COMMON
from rfbfn.spec.section import find_name
from rfbfn.touchstone.ports import (
    are_numbers,
    known_ports,
    matched_ports,
    numbered_order,
    plain_names,
)
from rfbfn.touchstone.reader import holds_a_sweep, joined_halves, read_sweep_or_half
from rfbfn.touchstone.sweep import Sweep
from rfbfn.touchstone.text import FileKind, LineError, numbered_lines, quoted
from rfbfn.touchstone.traces import HalfTraces, vna_ports

FileName: TypeAlias = str | PathLike[str]
_Ports: TypeAlias = tuple[int | None, ...]

MOST_FILES = 10_000
"""Every pair of a 96-port network, in two states, is 9,120 files."""
ASSEMBLED = ("measured", "measured-shifted")
"""The names of the assembled files, at rest and shifted."""

_MAPPING = FileKind(
    5_000_000, 5 * MOST_FILES, "Give one board's files.", "Give the mapping as CSV or plain text."
)
_SWEEP_NAME = re.compile(r"[^.~].*\.(s\d+p(\.txt)?|snp|ts|csv|ci?ti|mdi?f)", re.IGNORECASE)
_TEXT_NAME = re.compile(r"[^.~].*\.(txt|dat|tab|tsv|prn)", re.IGNORECASE)
_NAME_FIRST = re.compile(r'([^\t;,"]*?\.[a-z]\w{1,4})\s*[=: ]\s*([^\s,;].*)', re.IGNORECASE)
"""As in "my sweep.s2p = A2 1R"."""
_PORT_HEADING = re.compile(r"(vna|board|dut)?(port|vna|state)s?\d*")
_NOTE_HEADING = re.compile(r"note|comment|remark|descr")
_STATES = {"rest": False, "unshifted": False, "shifted": True}
_MOST_VNA_PORTS = 8
_UNUSED = ("-", "'-", "none", "unused")


@dataclass(frozen=True, eq=False)
class Assignment:
    """One file, with the board's port that each of its own was on. None is a port not used."""

    path: Path
    sweep: Sweep
    ports: tuple[int | None, ...]
    shifted: bool
    source: str
    """The source of the ports, such as the file's name or a mapping."""


class _StatedPorts(NamedTuple):
    """What a file says of its own ports."""

    ports: int
    names: tuple[str, ...] | None
    vna_ports: tuple[int, ...] | None

    def fits(self, connected: int) -> bool:
        """Whether it can come from a VNA with this many ports connected, as a lone S11 can from
        two.
        """
        return connected == self.ports or connected >= max(self.vna_ports or [connected + 1])


class _Row(NamedTuple):
    line: int
    ports: tuple[int | None, ...]
    """Empty for a file that is to be skipped."""
    shifted: bool | None


def find_sweeps(paths: FileName | Iterable[FileName]) -> list[Path]:
    """The files named, each once. A folder gives the sweeps in it."""
    found: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        try:
            files = [path]
            if path.is_dir():
                files = [f for f in sorted(path.iterdir()) if _is_sweep(f)]
                if (path / LEDGER).exists():  # an earlier comparison's result is not a sweep
                    files = [f for f in files if f.stem not in ASSEMBLED] or files
            elif not path.exists() and "*" in path.name:  # Windows shells leave this to us
                files = sorted(path.parent.glob(path.name))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {error}") from error
        if not files:
            raise InputError(f"{path} holds no .sNp file or other sweep. Name the sweeps' folder.")
        found |= {file.resolve(): file for file in files}
        if len(found) > MOST_FILES:
            raise InputError(f"there are over {MOST_FILES:,} files. Give one board's at a time.")
    return list(found.values())


def _is_sweep(path: Path) -> bool:
    """A text file may be someone's notes, so it counts only if it starts as a sweep does."""
    name = path.name
    return bool(_SWEEP_NAME.fullmatch(name) or (_TEXT_NAME.fullmatch(name) and holds_a_sweep(path)))


def assign(
    files: Sequence[Path], names: Sequence[str], mapping: Path | None = None, states: int = 0
) -> list[Assignment]:
    """Read each file and find its ports, or say for which files a mapping is needed.

    With a beam switch, the first `states` of the ports are its common port, set to each beam.
    """
    rows = _read_mapping(mapping, names, files, states) if mapping else {}
    assignments, doubts = [], []
    halves: dict[tuple[_Ports, bool], dict[Path, HalfTraces]] = {}
    sources: dict[Path, str] = {}
    for path in files:
        row = rows.get(path)
        if row and not row.ports:
            continue
        found = read_sweep_or_half(path, ideal=False)
        held = _stated_ports(path, found)
        if row and not held.fits(len(row.ports)):
            raise InputError(
                f"{mapping}, line {row.line}: it gives {len(row.ports)} port(s), but {path.name} "
                f"has {held.ports}. Give one for each, and - for one that was not connected."
            )
        try:
            if row:
                ports, sources[path] = row.ports, "mapping"
            elif states:
                ports, sources[path] = _switched_ports(path, held, names, states)
            else:
                ports, sources[path] = _own_ports(path, held, names)
        except ValueError as doubt:
            doubts.append(f"  {path.name}: {doubt}")
            continue
        shifted = row.shifted if row and row.shifted is not None else _is_shifted(path)
        if isinstance(found, HalfTraces):
            halves.setdefault((ports, shifted), {})[path] = found
        else:
            assignments.append(_assignment(path, found, ports, shifted, sources[path]))
    if doubts:
        more = [f"  and {len(doubts) - 8} more"] if len(doubts) > 8 else []
        raise InputError(
            "\n".join(["the ports of these files are not certain:", *doubts[:8], *more])
            + "\nRename them, or give --map a mapping file with a line for each, such as "
            + f"'{doubts[0].partition(':')[0].strip()}, {names[0]}, {names[-1]}': the file, then "
            + f"the port that each VNA port was on. The ports are {', '.join(names)}."
        )
    for (ports, shifted), group in halves.items():
        first, *others = group
        source = ", with ".join([sources[first], *(other.name for other in others)])
        assignments.append(_assignment(first, joined_halves(group), ports, shifted, source))
    return assignments


def _stated_ports(path: Path, found: Sweep | HalfTraces) -> _StatedPorts:
    if isinstance(found, Sweep):
        return _StatedPorts(found.ports, found.port_names, found.vna_ports)
    if not found.labels:
        raise found.in_file(path)
    numbers = vna_ports(found.labels)
    return _StatedPorts(len(found.labels), None if numbers else plain_names(found.labels), numbers)


def _assignment(path: Path, sweep: Sweep, ports: _Ports, shifted: bool, source: str) -> Assignment:
    """`ports` are in the VNA's order, and may be more than the file's traces touch."""
    if len(ports) > sweep.ports and sweep.vna_ports:
        ports = tuple(ports[number - 1] for number in sweep.vna_ports)
    return Assignment(path, sweep, ports, shifted, source)


def _switched_ports(
    path: Path, held: _StatedPorts, names: Sequence[str], states: int
) -> tuple[tuple[int, ...], str]:
    """As `_own_ports`. The file's name, or else its folder's, gives the switch's state.

    A name that does not mention the common port has the beam in its place, as "1L_A2" does.
    """
    beams, board = names[:states], (COMMON, *names[states:])
    rest, state = without_beam(path.name, beams)
    if state is not None and COMMON.lower() not in rest.split() and held.ports < len(board):
        return _own_ports(path, held, names)
    ports, source = _own_ports(Path(rest), held, board)
    if state is None and (state := without_beam(path.parent.name, beams)[1]) is None:
        if 0 in ports and held.ports < len(board):
            raise ValueError("its name does not give the beam that the switch was set to")
        source += f", taken as beam {beams[0]}" * (0 in ports)
    return tuple(port + states - 1 if port else state or 0 for port in ports), source


def _own_ports(path: Path, held: _StatedPorts, names: Sequence[str]) -> tuple[tuple[int, ...], str]:
    """The ports by the file's name or its comments. Their order counts only if it names none."""
    if held.ports > len(names):
        raise ValueError(f"it has {held.ports} ports, and the reference has only {len(names)}")
    labels = held.names or ()
    is_named = not are_numbers(labels) and not are_numbers(names)
    try:
        named = _ports_by_name(path, held, names)
    except ValueError:
        if is_named:
            return matched_ports(labels, names), "comments"
        if held.ports == len(names):
            return numbered_order(labels, len(names)), "order in file"
        raise
    stated = known_ports(labels, names) if is_named and len(named) == held.ports else {}
    if any(named[place] != port for place, port in stated.items()):
        raise ValueError("its name and its comments give different ports")
    return named, "name"


def _ports_by_name(path: Path, held: _StatedPorts, names: Sequence[str]) -> tuple[int, ...]:
    """The name of a file of one trace may give every port that the VNA was on."""
    for count in filter(held.fits, range(min(len(names), _MOST_VNA_PORTS), held.ports, -1)):
        with suppress(ValueError):
            return ports_in_name(path.name, names, count)
    return ports_in_name(path.name, names, held.ports)


def _is_shifted(path: Path) -> bool:
    """The state in the file's name, or else that for which its folder is named."""
    states = [_STATES[word] for word in name_words(path.name) if word in _STATES]
    return all(states) if states else _STATES.get(path.parent.name.lower(), False)


def _read_mapping(
    path: Path, names: Sequence[str], files: Sequence[Path], states: int
) -> dict[Path, _Row]:
    """Rows of a file, its ports and perhaps a state. Headings, if any, pick out those columns."""
    rows: dict[Path, _Row] = {}
    by_name: dict[str, list[Path]] = {}
    for file in files:
        for key in {file.name.lower(), file.stem.lower()}:
            by_name.setdefault(key, []).append(file)
    columns: list[int] = []
    mark = ""
    try:
        for number, line in numbered_lines(path, _MAPPING):
            cells = _cells(number, line, mark)
            if line[0] in "#!" and not (columns and columns[0]):  # or else a note comes first
                continue
            if headed := _columns(cells, by_name):
                columns, mark = headed, _first_mark(line)
                continue
            chosen = [cells[c] if c < len(cells) else "" for c in columns] or cells
            given = PureWindowsPath(chosen[0].lower())
            for file in by_name.get(given.name, ()):
                if given.parent.name in ("", file.resolve().parent.name.lower()):
                    row = _row(number, chosen[1:], names, states)
                    if rows.setdefault(file, row)[1:] != row[1:]:
                        raise LineError(number, f"{file.name} is also on line {rows[file].line}.")
            astray = [c for c in cells if c.lower() in by_name and _SWEEP_NAME.fullmatch(c)]
            if astray and not (given.name in by_name or _SWEEP_NAME.fullmatch(given.name)):
                message = f"{astray[0]} is not in the files' column."
                raise LineError(number, f"{message} Put any note before it in quotes.")
        if not rows:
            raise LineError(None, "it lists none of the files. Start each line with a file's name.")
    except LineError as error:
        raise error.in_file(path) from None
    return rows


def _columns(cells: list[str], known: Container[str]) -> list[int]:
    """If these are headings: the file's column, the ports' by their numbers, and the state's."""
    headings = [name_words(cell) for cell in cells]
    files = [c for c, words in enumerate(headings) if "".join(words) in ("file", "filename")]
    if (
        not files
        or len(cells) < 2
        or any(_SWEEP_NAME.fullmatch(c) or c.lower() in known for c in cells)
    ):
        return []
    rest = [c for c, cell in enumerate(cells) if not _NOTE_HEADING.search(cell.lower())]
    others = [c for c in rest if any(map(_PORT_HEADING.fullmatch, headings[c]))]
    others.sort(key=lambda c: [int(digits) for digits in re.findall(r"\d{1,4}", cells[c])])
    return [files[0], *(others or (c for c in rest if c != files[0]))]


def _first_mark(line: str) -> str:
    """The separator that ends the first cell. Any other may be part of a note."""
    found = re.search("[\t;,]", re.sub('^"[^"]*"', "", line))
    return found[0] if found else " "


def _cells(number: int, line: str, mark: str) -> list[str]:
    """A row's cells, split at `mark`, which is the headings' separator if there are headings."""
    if not (mark and mark in line):
        if found := _NAME_FIRST.fullmatch(line):
            return list(found.groups())
        mark = _first_mark(line)
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise LineError(number, f"it cannot be read as a row of a table ({error}).") from error
    return [cell.strip() for cell in cells]


def _row(number: int, cells: list[str], names: Sequence[str], states: int) -> _Row:
    ports: list[int | None] = []
    shifted = None
    words = (w for cell in cells for w in ([cell] if cell in names else re.split(r"[\s,;]", cell)))
    given = list(takewhile(lambda word: word[0] not in "#!", filter(None, words)))
    if given and "skip" in (given[0].lower(), given[-1].lower()):
        return _Row(number, (), None)
    if states:
        given = _with_state_as_port(number, given, names[:states])
    for word in given:
        if word.lower() in _STATES:
            shifted = _STATES[word.lower()]
        elif word.lower() in _UNUSED:
            ports.append(None)
        elif (port := find_port(word, names)) is None:
            raise LineError(
                number,
                f"{quoted(word)} is not a port. The ports are {', '.join(names)}. "
                "Start a note with #, or give it a column of its own under headings.",
            )
        elif port in ports:
            raise LineError(number, f"{quoted(word)} is given twice. Give each port once.")
        else:
            ports.append(port)
    if not set(ports) - {None}:
        raise LineError(number, "it gives no port. Give the file's ports, or the word skip.")
    return _Row(number, tuple(ports), shifted)


def _with_state_as_port(number: int, words: list[str], beams: Sequence[str]) -> list[str]:
    """A row's words, with the beam that the switch was set to in place of its common port."""
    set_to = [word for word in words if find_name(word, beams)]
    names_common = any(word.upper() == COMMON for word in words)
    if len(set_to) > 1 or (names_common and not set_to):
        raise LineError(number, f"give the one beam that the switch was set to, as in {beams[0]}.")
    if not names_common:
        return words
    return [set_to[0] if word.upper() == COMMON else word for word in words if word not in set_to]
