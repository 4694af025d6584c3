"""Reading a file of S-parameters, in whichever form it turns out to be."""

from __future__ import annotations

import warnings
from itertools import chain, islice
from os import PathLike
from pathlib import Path

import numpy as np
import skrf

from rfbfn.errors import InputError, InputWarning
from rfbfn.touchstone.exports import HEADINGS, parse_export
from rfbfn.touchstone.header import Options
from rfbfn.touchstone.standard import parse_touchstone
from rfbfn.touchstone.sweep import Sweep, active_bands
from rfbfn.touchstone.text import LineError, is_number, numbered_lines, split_numbers

_LONGEST_PREAMBLE = 1000


def read_touchstone(path: str | PathLike[str], *, reference: float | None = 50.0) -> skrf.Network:
    """Read Touchstone 1 or 2, or the complex CSV export of a Keysight or R&S analyser.

    The network is renormalised to `reference` ohms, or keeps the file's own if that is None.
    A reference that no real port would have, such as 1 Ω, is kept and questioned. Unmeasured
    entries read as zero. These doubts, and data that is not passive, give an `InputWarning`.
    A file that cannot be read for certain raises `InputError`. Nothing is ever unpickled.
    """
    if reference is not None and not 0 < reference < np.inf:
        raise InputError(f"reference must be a positive resistance or None, not {reference}.")
    sweep = read_sweep(Path(path), reference)
    if reference is not None and (odd := sweep.odd_reference):
        sweep = sweep.noted(
            f"a reference of {odd} is unusual, and often marks raw or modal data, "
            "so the values were not renormalised"
        )
    if not sweep.measured.all() and not any("zero" in note for note in sweep.notes):
        sweep = sweep.noted(f"{(~sweep.measured).sum()} entries are unmeasured, and read as zero")
    for note in (*sweep.notes, *active_bands(sweep.frequencies, sweep.s)):
        warnings.warn(f"{path}: {note}.", InputWarning, stacklevel=2)
    return sweep.network(Path(path).stem)


def read_sweep(path: Path, reference: float | None = 50.0) -> Sweep:
    """A file's data with its doubts as notes, renormalised unless its reference is odd."""
    lines = numbered_lines(path)
    try:
        start = list(islice(lines, 1))
        if not start:
            raise LineError(None, "the file is empty. Save or copy it again.")
        while (is_export := _is_export(*start[-1])) is None and len(start) < _LONGEST_PREAMBLE:
            if (line := next(lines, None)) is None:
                break
            start.append(line)
        whole = chain(start, lines)
        sweep = parse_export(whole) if is_export else parse_touchstone(path.name, whole)
        return sweep if reference is None or sweep.odd_reference else sweep.renormalised(reference)
    except LineError as error:
        raise error.in_file(path) from None
    except np.linalg.LinAlgError:
        raise InputError(f"{path}: the data is too far from passive to renormalise.") from None
    finally:
        lines.close()


def _is_export(number: int, line: str) -> bool | None:
    """Whether this line shows its file to be a CSV export or Touchstone. None if neither."""
    if HEADINGS.match(line):
        return True
    if line[0] == "#":
        try:
            return None if Options.parse(number, line.partition("!")[0]) == Options() else False
        except LineError:
            return None
    words = split_numbers(line.partition("!")[0])
    return False if line[0] == "[" or (len(words) > 2 and all(map(is_number, words))) else None
