"""The numbers of a Touchstone file, gathered into points and turned into matrices."""

from __future__ import annotations

from array import array
from math import nan

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.text import LineError, is_number, quoted

_LARGEST = 1e30
_NUMBERS_AT_ONCE = 200_000


class Records:
    """Gathers lines of numbers into points: a frequency, then a matrix in rows of pairs."""

    def __init__(self, ports: int, form: str, matrix: str = "full", *, whole_pairs: bool) -> None:
        self.ports, self.form, self.matrix, self.whole_pairs = ports, form, matrix, whole_pairs
        self.size = 1 + (2 * ports**2 if matrix == "full" else ports * (ports + 1))
        self.lines = array("q")
        """The line on which each point starts."""
        self.filled = 0
        """How many numbers an unfinished point has."""
        self._numbers = array("d")

    def add(self, number: int, words: list[str]) -> None:
        starts = not self.filled
        if starts:
            self.lines.append(number)
        try:
            values = [*map(float, words)]
        except ValueError:
            values = [nan]
        if not abs(sum(values)) < _LARGEST:
            self._refuse_bad_numbers(number, words)
        split_pair = self.whole_pairs and len(words) % 2 != starts
        if split_pair or self.filled + len(words) > self.size:
            raise self._miscounted(len(words) if starts else self.filled, number, len(words))
        self._numbers.fromlist(values)
        self.filled = (self.filled + len(words)) % self.size

    def add_whole_points(self, batch: list[tuple[int, str]]) -> bool:
        """Read all the lines at once if each is a whole point of plain numbers, or else none."""
        numbers, lines = zip(*batch, strict=True)
        if self.filled or len(lines[0].split()) != self.size:
            return False
        try:
            rows = np.loadtxt(lines, comments=None, ndmin=2)
        except ValueError:
            return False
        if len(rows) != len(lines) or not abs(rows).max() < _LARGEST:
            return False
        self._numbers.frombytes(rows.tobytes())
        self.lines.extend(numbers)
        return True

    def finish(self) -> tuple[Floats, Complexes]:
        """The frequencies as written, and the matrices indexed [point, row, column]."""
        if self.filled:
            raise self._miscounted(self.filled, self.lines[-1], 0)
        rows = np.frombuffer(self._numbers).reshape(-1, self.size)
        self._numbers = array("d")
        matrices = np.empty((len(rows), self.ports, self.ports), complex)
        held = np.tri(self.ports, k=self.ports * (self.matrix == "full"), dtype=bool)
        out, into = np.nonzero(held.T if self.matrix == "upper" else held)
        step = max(1, _NUMBERS_AT_ONCE // self.size)
        for start in range(0, len(rows), step):
            values = self._complex(rows[start : start + step], start)
            if self.matrix != "full":
                matrices[start : start + step, into, out] = values
            matrices[start : start + step, out, into] = values
        return rows[:, 0].copy(), matrices

    def _complex(self, rows: Floats, start: int) -> Complexes:
        """The entries of some rows, the first of which is point number `start`."""
        first, second = rows[:, 1::2], rows[:, 2::2]
        if self.form == "ri":
            return first + 1j * second
        for point, entry in np.argwhere(first < 0 if self.form == "ma" else first > 600)[:1]:
            value = f"{first[point, entry]:g}"
            raise LineError(
                self.lines[start + point],
                f"the magnitude {value} is negative, so the data is not magnitude and angle. "
                "Give the option line its real format, DB or RI."
                if self.form == "ma"
                else f"{value} dB is too large for a network. Check the option line.",
            )
        magnitude = first if self.form == "ma" else 10 ** (first / 20)
        return np.asarray(magnitude * np.exp(1j * np.radians(second)))

    def _refuse_bad_numbers(self, number: int, words: list[str]) -> None:
        """Only a level in decibels may be infinite: -inf is how some programs write zero."""
        for place, word in enumerate(words, self.filled):
            value = float(word) if is_number(word) else nan
            is_level = self.form == "db" and place % 2 == 1
            if not (abs(value) < _LARGEST or (is_level and value < 0)):
                message = f"{quoted(word)} is not a finite number."
                raise LineError(number, f"{message} Remove the point, or sweep again.")

    def _miscounted(self, found: int, number: int, extra: int) -> LineError:
        start = self.lines[-1]
        needed = f"a point of {self.ports}-port data has {self.size}"
        if number != start and self.ports > 2:
            message = f"its {extra} numbers do not fit the point on line {start}, as {needed}."
            return LineError(number, f"{message} Is a number or a line missing?")
        other = ((found - 1) / 2) ** 0.5
        if other >= 1 and other.is_integer() and len(self.lines) == 1:
            return LineError(
                start,
                f"the rows hold {other:.0f}-port data ({found} numbers), but {needed}. "
                f"If that is what was measured, name the file .s{other:.0f}p.",
            )
        return LineError(
            start,
            f"the point has {found} numbers, but {needed}: a frequency and two for each entry. "
            "Save the sweep again, whole and with phase.",
        )
