"""From a file to lines and numbers, whatever saved it, and the limits on its size."""

from __future__ import annotations

import csv
import re
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfbfn.errors import InputError
from rfbfn.text import open_text

MAX_NUMBERS = 100_000_000
"""A 200,001-point 8-port sweep holds 26 million."""
MAX_PORTS = 256
MAX_LINE = 5_000_000
"""The most characters in a line. A whole point of the largest network fits on one."""

_CHUNK_BYTES = 1 << 18
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\u200b": None})
_ONE_COMMA = re.compile(r"[^,]+(,\d[^,]*)?")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")


class LineError(Exception):
    """A fault in a file, which the reader reports with the file's name."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line

    def in_file(self, path: Path) -> InputError:
        place = f", line {self.line}" if self.line else ""
        return InputError(f"{path}{place}: {self}")


class FileKind(NamedTuple):
    """The limits on one kind of file, and what to tell a user who gave something else."""

    most_bytes: int
    most_lines: int
    too_large: str
    not_text: str


SWEEP = FileKind(
    1_000_000_000, 5_000_000, "Save fewer points.", "Give the sweep as Touchstone (.s2p) or CSV."
)
"""A 200,001-point 8-port sweep with 16 digits a number takes 0.6 GB, in 3.2 million lines."""


def numbered_lines(path: Path, kind: FileKind) -> Generator[tuple[int, str], None, None]:
    """Each line that is not blank, stripped, with its number. The file is never held whole."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file. {kind.not_text}")
    with open_text(path, kind.not_text) as stream:
        _check_size(path, kind)
        for number, line in enumerate(iter(partial(stream.readline, MAX_LINE), ""), 1):
            if len(line) == MAX_LINE:
                raise LineError(number, f"it passes the limit of {MAX_LINE:,} characters a line.")
            if not line.isascii():
                line = line.translate(_TYPOGRAPHY)
            if line := line.strip().strip("\x1a\x00").strip():
                yield number, line


def _check_size(path: Path, kind: FileKind) -> None:
    """Count a large file's lines and numbers in its bytes, far faster than they can be parsed."""
    size = path.stat().st_size
    if size > kind.most_bytes:
        limit = f"the limit of {kind.most_bytes / 1e6:,.0f} MB"
        raise LineError(None, f"its {size / 1e6:,.0f} MB are past {limit}. {kind.too_large}")
    feeds = returns = numbers = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            codes = np.frombuffer(chunk, np.uint8)
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            if size > 2 * MAX_NUMBERS:
                inside = (codes > ord(",")) & (codes != ord(";")) | (codes == ord("+"))
                numbers += int(np.count_nonzero(inside[1:] > inside[:-1]))
            if numbers > MAX_NUMBERS or (feeds or returns) > kind.most_lines:
                limit = (
                    f"{MAX_NUMBERS:,} numbers"
                    if numbers > MAX_NUMBERS
                    else f"{kind.most_lines:,} lines"
                )
                raise LineError(None, f"it passes the limit of {limit}. {kind.too_large}")


def split_numbers(line: str) -> list[str]:
    """The numbers of a data line, spelt as Python reads them.

    Spaces, tabs, commas or semicolons may part them. A comma is a decimal mark only where
    something else does the parting. Any other reading would change the count, which is checked.
    """
    if "d" in line or "D" in line:
        line = _FORTRAN_EXPONENT.sub("e", line)
    if '"' in line:
        cells = csv_cells(line, ",")
        line = ";".join(cells).replace('"', " ") + ";"
    if ";" in line:
        return line.replace(",", ".").replace(";", " ").split()
    words = line.split()
    if "," not in line:
        return words
    if "." not in line and len(words) > 1 and all(map(_ONE_COMMA.fullmatch, words)):
        return line.replace(",", ".").split()
    return line.replace(",", " ").split()


def csv_cells(line: str, mark: str) -> list[str]:
    """A row's cells without their quotes, or none if the line is no row of a table."""
    try:
        return next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        return []


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def quoted(text: str) -> str:
    """A piece of the user's file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:40] + "...")
