"""Points as rows of text, checked here and parsed by scikit-rf.

scikit-rf reads numbers, formats and triangular matrices correctly, but guesses at everything
around them. So it is handed only checked rows, in batches, under a header that leaves no doubt.
"""

from __future__ import annotations

import io
from array import array
from math import isfinite, nan

import numpy as np
from skrf.io.touchstone import Touchstone

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.text import MAX_NUMBERS, LineError, is_number, quoted

_BATCH = 200_000
"""Numbers held as text at one time."""


class Records:
    """Gathers lines of numbers into points: a frequency, then a matrix in rows of pairs."""

    def __init__(self, ports: int, form: str, matrix: str = "full", *, whole_pairs: bool) -> None:
        self.ports, self.form, self.matrix, self.whole_pairs = ports, form, matrix, whole_pairs
        self.size = 1 + (2 * ports**2 if matrix == "full" else ports * (ports + 1))
        self.lines = array("q")
        """The line on which each point starts."""
        self.filled = 0
        """How many numbers an unfinished point has."""
        self._text: list[tuple[int, list[str]]] = []
        self._held = 0
        self._parsed: list[tuple[Floats, Complexes]] = []

    def add(self, number: int, words: list[str]) -> None:
        starts = not self.filled
        if starts:
            self.lines.append(number)
        split_pair = self.whole_pairs and len(words) % 2 != starts
        if split_pair or self.filled + len(words) > self.size:
            _refuse_bad_numbers([(number, words)], self.form)
            raise self._miscounted(len(words) if starts else self.filled, number, len(words))
        self._text.append((number, words))
        self._held += len(words)
        self.filled = (self.filled + len(words)) % self.size
        if not self.filled and self._held >= _BATCH:
            self._parse()

    def finish(self) -> tuple[Floats, Complexes]:
        """The frequencies as written, and the matrices indexed [point, row, column]."""
        if self.filled:
            raise self._miscounted(self.filled, self.lines[-1], 0)
        if self._text:
            self._parse()
        frequencies, matrices = zip(*self._parsed, strict=True)
        self._parsed.clear()
        return np.concatenate(frequencies), np.concatenate(matrices)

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

    def _parse(self) -> None:
        if len(self.lines) * self.size > MAX_NUMBERS:
            message = f"the data passes the limit of {MAX_NUMBERS:,} numbers. Save fewer points."
            raise LineError(self.lines[-1], message)
        words = [word for _, line in self._text for word in line]
        rows = [words[start : start + self.size] for start in range(0, len(words), self.size)]
        header = (
            f"[Version] 2.0\n# Hz S {self.form} R 50\n[Number of Ports] {self.ports}\n"
            f"[Two-Port Data Order] 12_21\n[Matrix Format] {self.matrix}\n[Network Data]\n"
        )
        body = "\n".join(map(" ".join, rows))
        stream = io.StringIO(header + body)
        stream.name = "checked.ts"  # given a path instead, scikit-rf may unpickle it
        try:
            if "#" in body or "[" in body or "_" in body:
                raise ValueError("not a number, though scikit-rf would pass it")
            with np.errstate(all="ignore"):
                parsed = Touchstone(stream)
            if not (np.isfinite(parsed.f).all() and (abs(parsed.s) < 1e30).all()):
                raise ValueError("not finite")
        except ValueError as error:
            _refuse_bad_numbers(self._text, self.form)
            message = "a value from here on is too large for a network. Check the option line."
            raise LineError(self._text[0][0], message) from error
        if self.form == "ma":
            self._refuse_negative_magnitudes(rows)
        self._parsed.append((parsed.f, parsed.s))
        vars(parsed).clear()  # it refers to itself, which would keep its lists of floats alive
        self._text, self._held = [], 0

    def _refuse_negative_magnitudes(self, rows: list[list[str]]) -> None:
        for line, row in zip(self.lines[-len(rows) :], rows, strict=True):
            if negative := [word for word in row[1::2] if word[0] == "-" and float(word) < 0]:
                raise LineError(
                    line,
                    f"the magnitude {negative[0]} is negative, so the data is not magnitude and "
                    "angle. Give the option line its real format, DB or RI.",
                )


def _refuse_bad_numbers(lines: list[tuple[int, list[str]]], form: str) -> None:
    for number, words in lines:
        for place, word in enumerate(words):
            is_magnitude = form == "db" and (len(words) - place) % 2 == 0
            value = float(word) if is_number(word) and "_" not in word else nan
            if isfinite(value) or (is_magnitude and value < 0):
                continue
            raise LineError(
                number, f"{quoted(word)} is not a finite number. Remove the point, or sweep again."
            )
