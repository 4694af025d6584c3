"""Touchstone 1 and 2."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from math import isqrt

import numpy as np
import skrf
from numpy.typing import NDArray

from rfbfn.arrays import Complexes
from rfbfn.touchstone.header import UNITS, Comments, Keywords, Options, checked_ports
from rfbfn.touchstone.records import Records
from rfbfn.touchstone.remarks import Entry, Remarks, names_a_port
from rfbfn.touchstone.sweep import Sweep, matrix_of, tidied, uniform_reference
from rfbfn.touchstone.text import MAX_PORTS, LineError, is_number, quoted, split_numbers

PORTS_IN_NAME = re.compile(r"\.[syzhg](\d{1,6})p(?![a-z0-9])", re.IGNORECASE)

_LINES_AT_ONCE = 100
_NOISE_NUMBERS = 5
_HIGHEST_DEFAULT_FREQUENCY = 500e9
_HIGHEST_FREQUENCY = 10e12


def parse_touchstone(remarks: Remarks, lines: Iterable[tuple[int, str]]) -> Sweep:
    """The sweep in `lines`. The file's name gives the ports where nothing inside does."""
    remarks.refuse_mixed_mode(in_headings=True)
    parser = _Parser(remarks)
    source = iter(lines)
    while batch := list(islice(source, _LINES_AT_ONCE)):
        if not parser.read_whole_points(batch):
            for number, line in batch:
                parser.read(number, line)
    return parser.sweep()


class _Parser:
    def __init__(self, remarks: Remarks) -> None:
        self.remarks = remarks
        counts = PORTS_IN_NAME.findall(remarks.file_name)
        self.named_ports = int(counts[-1]) if counts else None
        self.keywords, self.comments = Keywords(), Comments()
        self.options: Options | None = None
        self.bad_options: LineError | None = None
        self.records: Records | None = None
        self.first_point: list[tuple[int, list[str]]] = []
        """The first point, which is kept until its length shows the number of ports."""
        self.first_size = 0
        self.previous: list[str] = []
        self.title: tuple[int, str] | None = None

    def read_whole_points(self, batch: list[tuple[int, str]]) -> bool:
        """Take lines that are each a whole point and nothing else, as most of a long sweep is."""
        in_data = self.keywords.section == "network data"
        if not (self.records and in_data and self.records.add_whole_points(batch)):
            return False
        self.previous = batch[-1][1].split()
        return True

    def read(self, number: int, line: str) -> None:
        if line[0] == '"' and line[1:2] in "!#[":  # a spreadsheet quotes what holds a comma
            line = line[1:].replace('"', "")
        line, _, comment = line.partition("!")
        if not line:
            self.comments.read(comment.strip(), len(self.records.lines) if self.records else 0)
            if self.records and names_a_port(comment.strip()):
                self.remarks.add(comment)
        elif line[0] == "[":
            self._keyword(number, line)
        elif self.keywords.section == "begin information":
            pass
        elif line[0] == "#":
            self._option_line(number, line)
        elif line.startswith(("%", "//")) or not (words := split_numbers(line)):
            pass
        elif self.keywords.section == "reference":
            self.keywords.add_reference(number, words)
        elif self.keywords.section == "network data":
            self._data(number, words)
        elif self.keywords.section == "end" and is_number(words[0]):
            raise LineError(number, "there is data after [End]. Keep one sweep in a file.")
        elif self.keywords.section == "noise rows" and len(words) != _NOISE_NUMBERS:
            raise LineError(number, "network data follows what looked like noise data.")

    def _keyword(self, number: int, line: str) -> None:
        self.keywords.read(number, line)
        if self.records and self.keywords.section in ("network data", "reference"):
            raise LineError(number, f"{quoted(line)} must come before the data.")

    def _option_line(self, number: int, line: str) -> None:
        try:
            options = Options.parse(number, line)
        except LineError as error:
            self.bad_options = self.bad_options or error  # or a remark, if a good one follows
            return
        if self.options in (None, Options()) and not (self.records or self.first_point):
            self.options = options
        elif options not in (self.options, Options()):
            raise LineError(
                number,
                "this option line disagrees with the one in force. Keep one, above the data.",
            )

    def _data(self, number: int, words: list[str]) -> None:
        above_data = self.records is None and not self.first_point
        if above_data and _is_prose(words, below_options=self.options is not None):
            self.title = self.title or (number, " ".join(words))
        elif self.records is None:
            self._start(number, words)
        elif self._is_noise(self.records, words):
            self.keywords.section = "noise rows"
        else:
            self._add(self.records, number, words)

    def _start(self, number: int, words: list[str]) -> None:
        ports = self.keywords.ports or self.named_ports
        goes_on = not self.first_point or len(words) % 2 == 0
        if ports is None and goes_on and self.first_size <= 2 * MAX_PORTS**2:
            self.first_point.append((number, words))
            self.first_size += len(words)
            return
        records = self._open(ports)
        if self.options is None and not self.first_point and is_number(words[0]):
            self._check_frequencies(float(words[0]) * UNITS[Options.unit], number)
        self._add(records, number, words)

    def _add(self, records: Records, number: int, words: list[str]) -> None:
        records.add(number, words)
        self.previous = words

    def _open(self, ports: int | None) -> Records:
        if self.options in (None, Options()) and self.bad_options:
            raise self.bad_options
        if ports is None and self.options is None:
            raise LineError(
                self.first_point[0][0],
                "nothing says what these numbers are. Add an option line such as '# Hz S RI R 50', "
                "or headings that start with the frequency, as in 'Freq(Hz),S21(REAL),S21(IMAG)'.",
            )
        if ports is None:
            ports = isqrt(self.first_size // 2)
            if self.first_size != 1 + 2 * ports**2 or not ports:
                raise LineError(
                    self.first_point[0][0],
                    f"a point of {self.first_size} numbers fits no network. Save the sweep as "
                    "Touchstone (.s2p): magnitude without phase cannot be used.",
                )
        self.records = Records(
            checked_ports(None, ports),
            (self.options or Options()).form,
            self.keywords.matrix,
            whole_pairs=not self.keywords.version_2,
        )
        for number, words in self.first_point:
            self._add(self.records, number, words)
        return self.records

    def _is_noise(self, records: Records, words: list[str]) -> bool:
        """Version 1 marks noise data only by shorter rows that start at a lower frequency."""
        return (
            len(words) == _NOISE_NUMBERS
            and records.ports == 2
            and not self.keywords.version_2
            and len(self.previous) == records.size
            and all(map(is_number, (words[0], self.previous[0])))
            and float(words[0]) <= float(self.previous[0])
        )

    def sweep(self) -> Sweep:
        records = self.records or (self._open(None) if self.first_point else None)
        if records is None:
            number, text = self.title or (None, "")
            found = f", but {quoted(text)}" if text else ""
            raise LineError(number, f"it holds no data{found}. Save the sweep again as Touchstone.")
        written, matrices = records.finish()
        if self.keywords.points not in (None, len(written)):
            raise LineError(
                records.lines[-1],
                f"the data ends with {len(written)} points, but the header promises "
                f"{self.keywords.points}. Save or copy the file again.",
            )
        options, notes = self.options or Options(), []
        frequencies = written * UNITS[options.unit]
        self._check_frequencies(float(frequencies.max()), records.lines[int(written.argmax())])
        if self.options is None:
            notes.append("there is no option line, so '# GHz S MA R 50' is assumed")
        by_columns = records.ports == 2 and self.keywords.order != "12_21"
        if by_columns:
            matrices = matrices.transpose(0, 2, 1)
            if self.keywords.version_2 and not self.keywords.order and records.matrix == "full":
                notes.append("there is no [Two-Port Data Order], so 21_12 is assumed")
        numbers = list(range(1, records.ports + 1))
        nominal = [(b, a) if by_columns else (a, b) for a in numbers for b in numbers]
        is_plain = options.parameter == "s" and records.matrix == "full" and not self.keywords.order
        stated = self.remarks.traces(nominal) if is_plain else None
        actual: list[Entry | None] = stated or [*nominal]
        measured = np.ones(matrices.shape[1:], dtype=bool)
        if renumbered := _renumbering(nominal, actual):
            numbers = renumbered
        else:
            matrices, measured, numbers = _rearranged(matrices, nominal, actual)
            held = ", ".join(f"S{entry[0]}{entry[1]}" for entry in actual[:16] if entry)
            notes.append(f"its header or its name says that it holds {held}, so it was read so")
        z0 = self._reference(options, len(matrices), numbers)
        s = _scattering(matrices, z0, options.parameter, normalised=not self.keywords.version_2)
        if self.comments.waves != "traveling" and z0.imag.any() and (z0.real > 0).all():
            s = skrf.network.s2s(s, z0, "traveling", self.comments.waves)
        for entry in self.comments.unmeasured:
            if max(entry) < len(numbers) and not s[:, *entry].any():
                measured[entry] = False
        names = self.remarks.port_names(len(numbers))
        vna_ports = tuple(numbers) if stated else None
        sweep = Sweep(frequencies, s, z0, measured, names, tuple(notes), vna_ports)
        return tidied(sweep, records.lines)

    def _check_frequencies(self, highest: float, line: int) -> None:
        if highest > (_HIGHEST_FREQUENCY if self.options else _HIGHEST_DEFAULT_FREQUENCY):
            cause = "the option line's unit" if self.options else "no option line to give a unit"
            raise LineError(
                line,
                f"with {cause}, the sweep reaches "
                f"{highest / 1e9:g} GHz, which is absurd. Put the real unit and format in an "
                "option line, such as '# Hz S RI R 50'.",
            )

    def _reference(self, options: Options, points: int, numbers: list[int]) -> Complexes:
        ports = len(numbers)
        stated = tuple(self.keywords.reference) or options.reference
        solved = self.comments.impedances
        if any(solved.values()) and (self.comments.not_renormalised or not stated):
            sizes = {len(solved.get(point, ())) for point in range(points)}
            if sizes not in ({2 * ports}, {2 * ports**2}):
                message = "its 'Port Impedance' comments do not cover every port and point."
                raise LineError(None, f"{message} Export it renormalised to 50 ohms.")
            values = np.array([solved[point] for point in range(points)]).view(complex)
            if not np.isfinite(values).all():
                raise LineError(None, "a 'Port Impedance' comment holds no finite number.")
            return values if values.shape[1] == ports else values[:, :: ports + 1]
        return uniform_reference(self.remarks.reference(numbers, stated), points, ports)


def _renumbering(nominal: list[Entry], actual: list[Entry | None]) -> list[int]:
    """The analyser's ports, if the traces are the usual ones, though perhaps on ports 3 and 4."""
    pairs = list(zip(nominal, actual, strict=True))
    ports = {own[0]: entry[0] for own, entry in pairs if entry and own[0] == own[1]}
    same = all(entry == (ports.get(own[0]), ports.get(own[1])) for own, entry in pairs)
    return list(ports.values()) if same and len(set(ports.values())) == len(ports) else []


def _rearranged(
    matrices: Complexes, nominal: list[Entry], actual: list[Entry | None]
) -> tuple[Complexes, NDArray[np.bool_], list[int]]:
    """The matrices with each trace in its real place, the entries that have one, and the ports."""
    traces = {
        entry: matrices[:, out - 1, into - 1]
        for (out, into), entry in zip(nominal, actual, strict=True)
        if entry
    }
    if not traces:
        raise LineError(None, "its header says that it holds no trace. Save the sweep again.")
    numbers = sorted({port for entry in traces for port in entry})
    return *matrix_of(traces, numbers), numbers


def _is_prose(words: list[str], *, below_options: bool) -> bool:
    """Whether a line above the data is a title or headings, and not a damaged point."""
    if below_options and words[0][0] in "0123456789+-.":
        return False
    return 2 * sum(map(is_number, words)) <= len(words) and not all(map(is_number, words[:2]))


def _scattering(matrices: Complexes, z0: Complexes, kind: str, *, normalised: bool) -> Complexes:
    """S-parameters from any kind. Version 1 gives the others as if the reference were 1 Ω."""
    if kind == "s":
        return matrices
    if kind in "hg" and matrices.shape[1] != 2:
        raise LineError(None, f"{kind.upper()}-parameters are defined only for two ports.")
    convert = getattr(skrf.network, f"{kind}2s")
    try:
        with np.errstate(all="raise", under="ignore"):
            return np.asarray(convert(matrices, 1.0 if normalised else np.array(z0)))
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        message = f"its {kind.upper()}-parameters are singular. Save S-parameters instead."
        raise LineError(None, message) from error
