"""What a column holds, however its heading spells ports, parts and units.

S21(DB)   re:Trc1_S21   S21_Phase_rad   ang_deg(S(2,1))   dB(St(out,in))   r S[2,1]
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import cycle
from typing import Literal, NamedTuple, TypeAlias

from rfbfn.touchstone.remarks import MIXED_MODE_ENTRY
from rfbfn.touchstone.tables import Column, Table
from rfbfn.touchstone.text import quoted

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
_TRACE_REFERENCE = re.compile(r"ref(?:erence|\.)? ?imp(?:edance|\.)?")
"""The heading of a column that gives the reference at the driven port of the trace before it."""
_FIRST_MODE = re.compile(r"(?<=\d)\(1\)")
"""As in "S2(1),1(1)"."""
_MEANINGS = {
    word: meaning
    for meaning, words in {
        "real": "re real r",
        "imaginary": "im imag imaginary i",
        "magnitude": "mag magn magnitude amp ampl amplitude abs mod modulus |",
        "linear": "lin linear u",
        "decibels": "db log",
        "loss": "loss",
        "phase": "phase phas pha phs ph ang angle cang arg ∠",
        "degrees": "deg degree degrees °",
        "radians": "rad rads radian radians",
        "milli": "mu",
        "ohms": "impedance resistance reactance ohm ohms ω",
        "other": "vswr swr delay admittance siemens dbm dbuv",
        "": "trc tr trace mem unwrap unwrapped in",
    }.items()
    for word in words.split()
}
_WORD = "|".join(sorted((word for word in _MEANINGS if len(word) > 1), key=len, reverse=True))
_TOKEN = r"[a-z]+|[°|∠ω]"
OTHER_PARAMETER = re.compile(r"(?<![a-z])[zyh][_(\[]?\d,?\d")
Part: TypeAlias = Literal["real", "imaginary", "magnitude", "phase"]


class Name(NamedTuple):
    """The quantity that a trace holds: a key of `_NAMES`, and its two ports' labels."""

    kind: str
    out: str
    into: str

    def __str__(self) -> str:
        short = self.kind == "s" and len(self.out + self.into) == 2
        return f"S{self.out}{self.into}" if short else quoted(f"{self.out},{self.into}")


class Trace(NamedTuple):
    name: Name
    meanings: set[str]
    column: Column
    line: int


def is_frequency(heading: str) -> bool:
    return bool(_FREQUENCY.search(_VARIATION.sub("", heading)))


def names_an_entry(heading: str) -> bool:
    return bool(_NAMES["s"].search(_FIRST_MODE.sub("", heading)))


def names_a_trace(heading: str) -> bool:
    """Whether a heading names its column's quantity, which need not be an S-parameter."""
    others = (MIXED_MODE_ENTRY, OTHER_PARAMETER, *_NAMES.values())
    return any(pattern.search(_FIRST_MODE.sub("", heading)) for pattern in others)


def format_words(text: str, *, loose: bool = False) -> str:
    """The words in `text` that say what form a trace is in, such as "db" and "phase".

    In `loose` text, such as a file's name, the short ones may mean anything and are left out.
    """
    words = re.findall(_TOKEN, _NAMES["s"].sub(" ", text))
    known = (word for word in words if meanings_of(word) - {"", "unknown"})
    return " ".join(word for word in known if not loose or len(word) > 1)


def traces_in(table: Table) -> Iterator[Trace]:
    """The columns that belong to a trace. One headed only as "Phase" goes with the one before.

    Two columns that are both headed "Real-Imag" hold one part each.
    """
    name, halves = None, cycle(("imaginary", "real"))
    for column in table.columns:
        heading = _FIRST_MODE.sub("", _VARIATION.sub("", column.heading))
        if MIXED_MODE_ENTRY.search(heading):
            name = None
            continue
        if name and name.kind == "s" and _TRACE_REFERENCE.search(heading):
            meanings = meanings_of(_TRACE_REFERENCE.sub(" ", heading)) - {"ohms"}
            yield Trace(Name("reference", name.into, ""), meanings, column, table.line)
            continue
        for kind, pattern in _NAMES.items():
            if found := pattern.search(heading):
                labels = (label for label in found.groups() if label is not None)
                name = Name(kind, *(re.sub(r"^0+(?=\d)", "", label) for label in labels))
                meanings = meanings_of(heading.replace(found[0], " "))
                break
        else:
            meanings = meanings_of(heading)
            name = name if meanings and "unknown" not in meanings else None
        if meanings >= {"real", "imaginary"}:
            meanings.remove(next(halves))
        if name:
            yield Trace(name, meanings, column, table.line)


def meanings_of(text: str) -> set[str]:
    """What the words of a heading mean, even where they run together, as in "LogMag"."""
    if re.search(r"db(10|20)?norm|db10", text):
        return {"other"}
    words = []
    for run in re.findall(_TOKEN, text):
        parts = re.findall(_WORD, run)
        words += parts if "".join(parts) == run else [run]
    return {_MEANINGS.get(word, "unknown") for word in words}


def part_of(meanings: set[str]) -> Part | None:
    if "other" in meanings:
        return None
    if meanings & {"phase", "degrees", "radians"}:
        return "phase"
    if meanings & {"magnitude", "decibels"}:
        return "magnitude"
    if meanings & {"real", "imaginary"}:
        return "real" if "real" in meanings else "imaginary"
    return "magnitude" if meanings & {"linear", "milli"} else None
