"""The `[network]` and `[taper]` tables: which beams to make, and by what topology."""

from __future__ import annotations

import math
import re
import warnings
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import PlainSerializer, PlainValidator, model_validator

from rfbfn.errors import InputWarning
from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    count,
    find_name,
    listed,
    one_of,
    read_choice,
    read_count,
    read_key,
    read_list,
)
from rfbfn.spec.units import ANGLE, LEVEL, NUMBER, quoted

MOST_ELEMENTS = 64
MOST_BEAMS = 64
TOPOLOGIES = ("dual-series", "nolen", "blass", "butler")

_AMPLITUDE = NUMBER.between(0, 1e6)
_SIGNED = NUMBER.between(-1e6, 1e6)
_PHASE = ANGLE.between(-360, 360)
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
            message = f"taper.sidelobe_level is ignored: a {kind} taper sets its own sidelobes."
            warnings.warn(message, InputWarning, stacklevel=1)
        return {**table, "kind": kind, "sidelobe_level": None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.amplitudes is not None and not any(self.amplitudes):
            raise KeyFault("amplitudes", "they are all zero. Feed at least one element.")
        return self


class Weight(NamedTuple):
    """One element's excitation, typed as "0.5 @ -45", [0.5, -45] or a signed number."""

    amplitude: float
    phase: float


def _read_weight(value: Any) -> Weight:
    if isinstance(value, complex):
        value = abs(value), math.degrees(math.atan2(value.imag, value.real))
    parts = re.split("[@∠<]", value) if isinstance(value, str) else read_list(value, 2)
    if len(parts) > 2:
        raise ValueError(f'{quoted(value)} is not a weight. Write it like "0.5 @ -45".')
    amplitude, phase = _SIGNED.read(parts[0]), _PHASE.read(parts[1]) if parts[1:] else 0.0
    if amplitude < 0:
        return Weight(-amplitude, phase - math.pi if phase > 0 else phase + math.pi)
    return Weight(abs(amplitude), phase)


def _write_weight(weight: Weight) -> str:
    return f"{weight.amplitude!r} @ {_PHASE.write(weight.phase)!r}"


_Weight: TypeAlias = Annotated[Weight, PlainValidator(_read_weight), PlainSerializer(_write_weight)]
_Weights: TypeAlias = Annotated[tuple[_Weight, ...], listed(MOST_ELEMENTS)]
_Step: TypeAlias = Annotated[float, _PHASE]
_Direction: TypeAlias = Annotated[float, ANGLE.between(-90, 90)]
_BEAM_LISTS = ("phase_steps", "angles", "weights")


class Network(Section):
    """The topology and its beams. With no list of beams, `beams` counts a Butler-like set."""

    topology: Annotated[Literal["dual-series", "nolen", "blass", "butler"], one_of(*TOPOLOGIES)] = (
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
    combiner: Annotated[Literal["wilkinson", "hybrid"], one_of("wilkinson", "hybrid")] = "wilkinson"
    coupler: Annotated[Literal["two-hybrid", "smallest"], one_of("two-hybrid", "smallest")]
    sections: Annotated[int, count(1, 2)] = 1
    """Of every hybrid. Two give a wider band, and need a 120 Ω line."""
    switched: Flag = False

    displaces: ClassVar = {
        "beams": _BEAM_LISTS,
        **dict.fromkeys(_BEAM_LISTS, ("beams", *_BEAM_LISTS)),
    }

    @classmethod
    def completed(cls, table: Table) -> Table:
        lists = [key for key in _BEAM_LISTS if key in table]
        if len(lists) > 1:
            raise KeyFault(lists[1], f"it conflicts with {lists[0]}. Give the beams one way.")
        if not lists and "beams" not in table:
            raise KeyFault("beams", "it is missing. Add beams = 4, or list phase_steps or angles.")
        for key in lists:
            table = {"beams": len(read_key(key, read_list, table[key], MOST_BEAMS)), **table}
        if read_key("beams", read_count, table["beams"], 1, MOST_BEAMS) == 1:
            table = {"topology": "blass", **table}  # whose one beam is a tree of dividers
        topology = table.get("topology", "dual-series")
        paper = read_key("topology", read_choice, one_of(*TOPOLOGIES), topology) == "dual-series"
        return {"coupler": "two-hybrid" if paper else "smallest", **table}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in (*_BEAM_LISTS, "tapers"):
            values = getattr(self, key)
            if values is not None and len(values) != self.beams:
                raise KeyFault(
                    key, f"it lists {len(values)}, but beams = {self.beams}. Make them agree."
                )
        if self.weights and self.tapers:
            raise KeyFault("tapers", "weights already set the amplitudes. Remove one of them.")
        for number, row in enumerate(self.weights or (), 1):
            if len(row) != self.elements or not any(weight.amplitude for weight in row):
                raise KeyFault(
                    "weights",
                    f"beam {number} has {len(row)} weights. "
                    f"Give {self.elements}, one for each element, and not all zero.",
                )
        return self
