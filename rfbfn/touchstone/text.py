"""From a file's bytes to lines and numbers, whatever saved it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Generator
from pathlib import Path

from rfbfn.errors import InputError

MAX_BYTES = 2_000_000_000
"""A 100,001-point 8-port sweep with 16 digits a number takes 0.3 GB."""
MAX_NUMBERS = 100_000_000
"""That sweep holds 13 million."""
MAX_PORTS = 256
MAX_LINE = 5_000_000
"""Characters. A whole point of the largest network fits on one line."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x00-\x08]")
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


def numbered_lines(path: Path) -> Generator[tuple[int, str], None, None]:
    """Each line that is not blank, stripped, with its number. The file is never held whole."""
    try:
        _check_file(path)
        with path.open("rb") as raw:
            encoding = _encoding(raw.peek(4096))
            with io.TextIOWrapper(raw, encoding, errors="replace") as stream:
                for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE), ""), 1):
                    if len(line) == MAX_LINE:
                        raise LineError(number, f"a line may hold {MAX_LINE:,} characters at most")
                    if not line.isascii():
                        line = line.translate(_TYPOGRAPHY)
                    if line := line.strip().strip("\x1a\x00").strip():
                        yield number, line
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def _check_file(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name a Touchstone or CSV file.")
    if size > MAX_BYTES:
        raise LineError(
            None,
            f"its {size / 1e9:.2f} GB are past the limit of {MAX_BYTES / 1e9:g} GB. "
            "Save fewer points.",
        )


def _encoding(start: bytes) -> str:
    """The encoding that a file's first bytes show. Only comments can tell code pages apart."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start[1:64:2].count(0) > len(start[:64]) / 4:
        encoding = "utf-16-le"
    if encoding is None and start[0:64:2].count(0) > len(start[:64]) / 4:
        encoding = "utf-16-be"
    text = codecs.getincrementaldecoder(encoding or "utf-8")("replace").decode(start)
    if _BINARY.search(text.rstrip("\x00")):
        raise LineError(
            None,
            "it is a binary file, such as an archive, a workbook or an instrument's state. "
            "Save the sweep as Touchstone (.s2p).",
        )
    return encoding or ("cp1252" if "\ufffd" in text else "utf-8")


def split_numbers(line: str) -> list[str]:
    """The numbers of a data line, spelt as Python reads them.

    Spaces, tabs, commas or semicolons may part them. A comma is a decimal mark only where
    something else does the parting. Any other reading would change the count, which is checked.
    """
    if "d" in line or "D" in line:
        line = _FORTRAN_EXPONENT.sub("e", line)
    if '"' in line:
        cells = next(csv.reader([line], skipinitialspace=True))
        line = ";".join(cells).replace('"', " ") + ";"
    if ";" in line:
        return line.replace(",", ".").replace(";", " ").split()
    words = line.split()
    if "," not in line:
        return words
    if "." not in line and len(words) > 1 and all(map(_ONE_COMMA.fullmatch, words)):
        return line.replace(",", ".").split()
    return line.replace(",", " ").split()


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def quoted(text: str) -> str:
    """A piece of the user's file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:40] + "...")
