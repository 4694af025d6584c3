"""What a Touchstone file says about its data: option line, keywords and comments."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from math import isfinite

from rfbfn.touchstone.remarks import mixed_mode
from rfbfn.touchstone.text import MAX_PORTS, LineError, is_number, quoted, split_numbers
from rfbfn.touchstone.writer import UNMEASURED

UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

_OPTION_WORDS = {
    **dict.fromkeys(UNITS, "unit"),
    **dict.fromkeys("syzhg", "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "form"),
}
_OPTION_TOKEN = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d+)?|[^\W\d_]+|[^\s,;=]")
_PORT_IMPEDANCE = re.compile(r"port\s+impedance(.*)", re.IGNORECASE)
_WAVES = re.compile(r"S-parameter uses the (power|pseudo|traveling) definition")
_ENTRY = re.compile(r"S\((\d{1,3}),(\d{1,3})\)")


@dataclass(frozen=True)
class Options:
    """An option line. The defaults are the standard's."""

    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    reference: tuple[float, ...] = ()
    """In ohms: none for the default of 50, one for all ports, or one for each."""

    @classmethod
    def parse(cls, number: int, line: str) -> Options:
        """Read the words in any order and case, with or without spaces around the reference."""
        words: dict[str, str] = {}
        reference = []
        text = re.sub(r"(?<=\d),(?=\d)", ".", line[1:].lower())
        for token in _OPTION_TOKEN.findall(text):
            if is_number(token):
                reference.append(_ohms(number, token))
            elif token in _OPTION_WORDS and words.setdefault(_OPTION_WORDS[token], token) == token:
                continue
            elif token not in ("r", "ohm", "ohms", "ω"):
                raise LineError(
                    number,
                    f"{quoted(token)} has no place in the option line, "
                    "which should look like '# GHz S RI R 50'.",
                )
        return cls(**words, reference=tuple(reference))


@dataclass
class Keywords:
    """The bracketed keywords of Touchstone 2, gathered as they are read."""

    version_2: bool = False
    ports: int | None = None
    points: int | None = None
    order: str | None = None
    matrix: str = "full"
    reference: list[float] = field(default_factory=list)
    section: str = "network data"
    """The keyword that the lines being read belong to."""

    def read(self, number: int, line: str) -> None:
        name, _, value = (" ".join(part.split()) for part in line[1:].lower().partition("]"))
        value = value.strip(",; ")
        if self.section == "begin information" and name != "end information":
            return
        self.section = "network data"
        match name:
            case "version":
                self.version_2 = not value.startswith("1")
            case "number of ports":
                self.ports = checked_ports(number, _count(number, name, value))
            case "number of frequencies":
                self.points = _count(number, name, value)
            case "two-port data order" | "two-port order":
                self.order = _choice(number, name, value, ("12_21", "21_12"))
            case "matrix format":
                self.matrix = _choice(number, name, value, ("full", "lower", "upper"))
            case "reference":
                self.section = name
                self.add_reference(number, split_numbers(value))
            case "begin information" | "noise data" | "end":
                self.section = name
            case "network data" | "end information" | "number of noise frequencies":
                pass
            case "mixed-mode order":
                raise mixed_mode(number, line)
            case _:
                raise LineError(
                    number,
                    f"the keyword {quoted(name)} is not known. Save as Touchstone 1 or 2.0.",
                )

    def add_reference(self, number: int, words: list[str]) -> None:
        self.reference += [_ohms(number, word) for word in words]
        if self.ports is not None and len(self.reference) >= self.ports:
            self.section = "network data"


@dataclass
class Comments:
    """The facts that solvers and rfbfn leave in comments, gathered as they are read."""

    unmeasured: set[tuple[int, int]] = field(default_factory=set)
    impedances: dict[int, list[float]] = field(default_factory=dict)
    """HFSS's port impedances as real and imaginary parts, by the point that they follow."""
    waves: str = "traveling"
    not_renormalised: bool = False
    _continued: list[float] | None = None

    def read(self, comment: str, points: int) -> None:
        """Read a comment that follows `points` points of data."""
        impedance = _PORT_IMPEDANCE.match(comment)
        if impedance and points:
            self._continued = self.impedances.setdefault(points - 1, [])
            comment = impedance[1]
        if self._continued is not None:
            words = split_numbers(comment.replace("!", " "))
            if all(map(is_number, words)):
                self._continued += map(float, words)
                return
            self._continued = None
        if comment.startswith(UNMEASURED):
            self.unmeasured |= {(int(o) - 1, int(i) - 1) for o, i in _ENTRY.findall(comment)}
        elif waves := _WAVES.search(comment):
            self.waves = waves[1]
        elif "not renormalized" in comment:
            self.not_renormalised = True


def checked_ports(number: int | None, ports: int) -> int:
    if not 1 <= ports <= MAX_PORTS:
        raise LineError(number, f"it has {ports} ports, and 1 to {MAX_PORTS} can be read.")
    return ports


def _count(number: int, name: str, value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", value):
        raise LineError(number, f"[{name}] needs a whole number, not {quoted(value)}.")
    return int(value)


def _choice(number: int, name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise LineError(number, f"[{name}] must be {' or '.join(choices)}, not {quoted(value)}.")
    return value


def _ohms(number: int, word: str) -> float:
    if not (is_number(word) and isfinite(float(word)) and float(word) > 0):
        raise LineError(number, f"the reference must be a positive resistance, not {quoted(word)}.")
    return float(word)
