"""The `[network]` and `[taper]` tables: which beams to make, and by what topology."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from math import isclose
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import model_validator

from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    count,
    find_name,
    listed,
    one_of,
    plain_key,
    read_choice,
    read_count,
    read_flag,
    read_key,
    read_list,
)
from rfbfn.spec.units import ANGLE, LEVEL, NUMBER
from rfbfn.spec.weights import PHASE, TypedWeight
from rfbfn.spec.wiring import LOAD, Name, TypedSubnetwork, WiredPart

MOST_ELEMENTS = 64
MOST_BEAMS = 64
MOST_SWITCHED_BEAMS = 8
MOST_PARTS = 500
TOPOLOGIES = ("dual-series", "nolen", "blass", "butler")
"""The topologies that are synthesised from beams. The user describes a "custom" network."""

_AMPLITUDE = NUMBER.between(0, 1e6)
_SEPARABLE = 0.02
"""The rounding error allowed between an amplitude and the product of its row's and column's."""
_TAPER_KIND = one_of(
    *("chebyshev", "taylor", "binomial", "uniform", "given"),
    dolph_chebyshev="chebyshev",
    tchebyscheff="chebyshev",
)


class Taper(Section):
    """The amplitudes across the array."""

    kind: Annotated[Literal["chebyshev", "taylor", "binomial", "uniform", "given"], _TAPER_KIND] = (
        "chebyshev"
    )
    sidelobe_level: Annotated[float, LEVEL.between(-80, -10)] | None = None
    """In dB. Only Chebyshev and Taylor tapers have one."""
    nbar: Annotated[int, count(2, 20)] | None = None
    """Taylor's n̄. By default, the least that suits the sidelobe level."""
    amplitudes: (
        Annotated[tuple[Annotated[float, _AMPLITUDE], ...], listed(MOST_ELEMENTS)] | None
    ) = None

    displaces: ClassVar = {"amplitudes": ("kind", "sidelobe_level", "nbar")}

    @classmethod
    def displaced(cls, key: str, value: object) -> tuple[str, ...]:
        if key != "kind":
            return super().displaced(key, value)
        levelless = find_name(value, ["binomial", "uniform"])
        return ("amplitudes", "nbar", "sidelobe_level") if levelless else ("amplitudes", "nbar")

    @classmethod
    def completed(cls, table: Table) -> Table:
        default = "given" if "amplitudes" in table else "chebyshev"
        kind = read_key("kind", read_choice, _TAPER_KIND, table.get("kind", default))
        if kind == "given" and "amplitudes" not in table:
            raise KeyFault("amplitudes", "it is missing. List one amplitude for each element.")
        if kind != "given" and "amplitudes" in table:
            raise KeyFault("amplitudes", f'it conflicts with kind = "{kind}". Remove one of them.')
        if kind != "taylor" and "nbar" in table:
            raise KeyFault("nbar", 'only a Taylor taper has it. Remove it, or set kind = "taylor".')
        if kind in ("chebyshev", "taylor"):
            return {"sidelobe_level": -30, **table, "kind": kind}
        if "sidelobe_level" in table:
            raise KeyFault(
                "sidelobe_level",
                f"it would have no effect, because a {kind} taper sets its own sidelobes. "
                'Set kind = "chebyshev", or remove it.',
            )
        return {**table, "kind": kind, "sidelobe_level": None}

    def along_axes(self, rows: int, columns: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """A stack's given amplitudes, as those along a column and those along a row."""
        given = self.amplitudes or ()
        if len(given) == rows == columns:
            return given, given
        if len(given) != rows * columns:
            both = f", or {rows} for both axes" * (rows == columns)
            raise KeyFault(
                "taper.amplitudes",
                f"it lists {len(given)}. Give {rows * columns}, one row after another{both}.",
            )
        peak = max(given)
        top, left = divmod(given.index(peak), columns)
        column, row = given[left::columns], given[top * columns : (top + 1) * columns]
        for index, (down, across) in enumerate(product(column, row)):
            if not isclose(made := down * across / peak, given[index], rel_tol=_SEPARABLE):
                raise KeyFault(
                    "taper.amplitudes",
                    "a stack's rows are all alike, so each row must be a multiple of the others. "
                    f"That makes A{index + 1} {made:.4g}, not {given[index]:g}. Change it, or "
                    "give each beam's network.weights.",
                )
        return column, row

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.amplitudes is not None and not any(self.amplitudes):
            raise KeyFault("amplitudes", "they are all zero. Feed at least one element.")
        return self


_Weights: TypeAlias = Annotated[tuple[TypedWeight, ...], listed(MOST_ELEMENTS)]
_Step: TypeAlias = Annotated[float, PHASE]
_Direction: TypeAlias = Annotated[float, ANGLE.between(-90, 90)]
_TOPOLOGY = one_of(*TOPOLOGIES, "custom")
_BEAM_LISTS = ("phase_steps", "angles", "weights")
_OUTRIGHT = {"parts": "custom", "matrix": "custom", "subnetworks": "dual-series"}
"""The keys that give a whole network, and the topology of each."""
_WAYS = (*_BEAM_LISTS, *_OUTRIGHT)
_RESERVED = re.compile(
    r"(a|ant|antenna|p|port|o|i|load|dump|.*coupler|crossover|divider|combiner|)\d+|a\d+(pad|shifter)"
)


class Network(Section):
    """The topology and its beams. With no list of beams, `beams` counts a Butler-like set."""

    topology: Annotated[Literal["dual-series", "nolen", "blass", "butler", "custom"], _TOPOLOGY] = (
        "dual-series"
    )
    beams: Annotated[int, count(1, MOST_BEAMS)]
    elements: Annotated[int, count(2, MOST_ELEMENTS)]
    phase_steps: Annotated[tuple[_Step, ...], listed(MOST_BEAMS)] | None = None
    angles: Annotated[tuple[_Direction, ...], listed(MOST_BEAMS)] | None = None
    """From broadside, positive to the right, at the spacing of `[array]`."""
    weights: Annotated[tuple[_Weights, ...], listed(MOST_BEAMS)] | None = None
    """Each beam's excitations from A1 to AN. They take the taper's place."""
    tapers: Annotated[tuple[Taper, ...], listed(MOST_BEAMS)] | None = None
    """A taper for each beam, in the order of the list of beams."""
    parts: Annotated[tuple[WiredPart, ...], listed(MOST_PARTS)] | None = None
    matrix: Annotated[tuple[_Weights, ...], listed(MOST_ELEMENTS)] | None = None
    """The wave at each antenna for a unit wave into each beam port, [antenna][beam]."""
    subnetworks: Annotated[tuple[TypedSubnetwork, ...], listed(MOST_BEAMS // 2)] | None = None
    beam_names: Annotated[tuple[Name, ...], listed(MOST_BEAMS)] | None = None
    """The names of the beams of `weights`, `parts` or `matrix`."""
    combiner: Annotated[Literal["wilkinson", "hybrid"], one_of("wilkinson", "hybrid")] = "wilkinson"
    coupler: Annotated[Literal["two-hybrid", "smallest"], one_of("two-hybrid", "smallest")] = (
        "smallest"
    )
    divider: Annotated[Literal["wilkinson", "tee"], one_of("wilkinson", "tee")] | None = None
    """In a feed for one beam. By default a tee where a chip resistor is too long to work well."""
    sections: Annotated[int, count(1, 2)] = 1
    """The number of sections in every hybrid. Two give a wider band, and need a 120 Ω line."""
    switched: Flag = False
    beam_switch: Flag = False
    """Whether one connector and a switch take the place of the beam ports."""
    high_power: Flag | None = None
    """Whether to make dividers and attenuators of couplers and loads, so that only loads take heat.

    By default that is done if `power` needs it."""

    displaces: ClassVar = {
        "beams": _BEAM_LISTS,
        **dict.fromkeys(_BEAM_LISTS, ("beams", *_WAYS)),
        "parts": ("topology", *_WAYS),
        "subnetworks": ("topology", "beams", *_WAYS),
        "matrix": ("topology", "beams", "elements", *_WAYS),
    }

    @property
    def is_outright(self) -> bool:
        """Whether the network itself is given, and not only its beams."""
        return any(getattr(self, key) for key in _OUTRIGHT)

    @property
    def follows_taper(self) -> bool:
        """Whether the spec's one `[taper]` sets the amplitudes."""
        return not (self.tapers or self.weights or self.is_outright)

    @property
    def given_names(self) -> tuple[str, ...]:
        """The names of beams that are not named for their directions."""
        return self.beam_names or tuple(f"B{number + 1}" for number in range(self.beams))

    @classmethod
    def completed(cls, table: Table) -> Table:
        ways = [key for key in _WAYS if key in table]
        if len(ways) > 1:
            raise KeyFault(ways[1], f"it conflicts with {ways[0]}. Give the beams one way.")
        for key in (key for key in (*_BEAM_LISTS, "beam_names", "subnetworks") if key in table):
            size = len(read_key(key, read_list, table[key], MOST_BEAMS))
            table = {"beams": size * (2 if key == "subnetworks" else 1), **table}
        if "beams" not in table:
            raise KeyFault("beams", "it is missing. Add beams = 4, or list phase_steps or angles.")
        if read_key("high_power", read_flag, table.get("high_power", False)):
            table = {"combiner": "hybrid", **table}
        if ways and ways[0] in _OUTRIGHT:
            table = {"topology": _OUTRIGHT[ways[0]], **table}
        if read_key("beams", read_count, table["beams"], 1, MOST_BEAMS) == 1:
            table = {"topology": "blass", **table}  # whose one beam is a tree of dividers
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in (*_BEAM_LISTS, "tapers", "beam_names"):
            values = getattr(self, key)
            if values is not None and len(values) != self.beams:
                raise KeyFault(
                    key, f"it lists {len(values)}, but beams = {self.beams}. Make them agree."
                )
        for key in ("weights", *_OUTRIGHT):
            if getattr(self, key) and self.tapers:
                raise KeyFault("tapers", f"{key} already set the amplitudes. Remove one of them.")
        for number, row in enumerate(self.weights or (), 1):
            if len(row) != self.elements or not any(weight.amplitude for weight in row):
                raise KeyFault(
                    "weights",
                    f"beam {number} has {len(row)} weights. "
                    f"Give {self.elements}, one for each element, and not all zero.",
                )
        if self.beam_names and not (self.weights or self.parts or self.matrix):
            raise KeyFault("beam_names", "it names the beams of weights, parts or a matrix only.")
        read_key("beam_names", check_beam_names, self.beam_names or ())
        self._check_outright()
        if self.beam_switch:
            self._check_beam_switch()
        return self

    def _check_beam_switch(self) -> None:
        if not 2 <= self.beams <= MOST_SWITCHED_BEAMS:
            raise KeyFault(
                "beam_switch",
                f"a switch chooses among 2 to {MOST_SWITCHED_BEAMS} beams, and the network has "
                f"{self.beams}. Change network.beams, or leave the switch out.",
            )
        if self.switched:
            raise KeyFault(
                "beam_switch", "it cannot be combined with switched. Remove one of them."
            )
        if find_name("RF", self.beam_names or ()):
            raise KeyFault("beam_names", '"RF" is the beam switch\'s own port. Rename that beam.')

    def _check_outright(self) -> None:
        given = next((key for key in _OUTRIGHT if getattr(self, key)), None)
        if given and self.topology != _OUTRIGHT[given]:
            raise KeyFault("topology", f'with {given} it is "{_OUTRIGHT[given]}". Leave it out.')
        if self.topology == "custom" and not given:
            raise KeyFault("parts", "it is missing. A custom network needs parts or a matrix.")
        if self.matrix and (len(self.matrix), len(self.matrix[0])) != (self.elements, self.beams):
            raise KeyFault(
                "matrix",
                f"it has {len(self.matrix)} rows of {len(self.matrix[0])}. Give a row for each "
                f"of {self.elements} elements, with a value for each of {self.beams} beams.",
            )
        if not self.subnetworks:
            return
        if self.beams != 2 * len(self.subnetworks):
            raise KeyFault("beams", "each subnetwork makes two. Leave it out.")
        read_key("subnetworks", check_beam_names, [n for s in self.subnetworks for n in s.beams])
        for number, each in enumerate(self.subnetworks, 1):
            if [*map(len, each.theta)] != [self.elements - 1, self.elements - 2]:
                raise KeyFault(
                    f"subnetworks[{number}].theta",
                    f"its rows have {len(each.theta[0])} and {len(each.theta[1])} couplers. For "
                    f"{self.elements} elements give {self.elements - 1} and {self.elements - 2}.",
                )


def check_beam_names(names: Sequence[str]) -> None:
    """Refuse names that could be mistaken for a port's number, an antenna or a part."""
    seen: set[str] = set()
    for name in names:
        key = plain_key(name).replace("_", "")
        if key == LOAD or _RESERVED.fullmatch(key):
            raise ValueError(f'"{name}" reads as an antenna, a part or a port number. Rename it.')
        if key in seen:
            raise ValueError(f'"{name}" is given twice. Rename one.')
        seen.add(key)
