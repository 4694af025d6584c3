"""The named dimensions from which a part is drawn, and those of them that may be tuned."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self, cast

from rfbfn.core.geometry import Point

if TYPE_CHECKING:
    from rfbfn.core.tree import Part, Primitive


class DesignRules(NamedTuple):
    """What bounds and scales a part's dimensions on one laminate, in metres."""

    narrowest: float
    """The narrowest line that the fab can etch."""
    narrowest_bent: float
    """The same for a line with mitred bends."""
    lead: float
    """The least centre line between two junctions."""
    wavelength: float


class Tunable(NamedTuple):
    """A parameter that the optimiser may vary, from `low` to `high`."""

    name: str
    """A field's name, with dots for one inside another: "ladder.pitch", or "sections.0.gap"."""
    low: float
    high: float
    scale: float
    """The change that disturbs the circuit about as much as one radian of line."""
    stocked: bool = False
    """Whether it must end as a value that can be bought, like a resistance."""
    shared: bool = False
    """Whether it changes alike in every copy on a board, so that one field solve serves all."""


class Parameters(ABC):
    """All that is needed to draw a part. Subclasses are frozen dataclasses.

    The places of the part's ports must be linear in its tunable parameters, so that lines which
    are moved by that linear rule still meet them exactly.
    """

    kinds: ClassVar[dict[str, type[Parameters]]] = {}
    """Every subclass, by the name under which `design.json` saves it."""
    kind: ClassVar[str]

    def __init_subclass__(cls, *, kind: str) -> None:
        cls.kind = kind
        Parameters.kinds[kind] = cls

    @abstractmethod
    def _draw(self) -> Part: ...

    def part(self) -> Part:
        """The part, which keeps these parameters."""
        return replace(self._draw(), parameters=self)

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        return iter(())

    def inner_tunables(self, field: str, rules: DesignRules) -> Iterator[Tunable]:
        """The tunable parameters of the nested `Parameters` in one of its fields."""
        for tunable in _nested(self, field).tunables(rules):
            yield tunable._replace(name=f"{field}.{tunable.name}")

    def value(self, name: str) -> float:
        return float(_nested(self, name))

    def changed(self, values: Mapping[str, float]) -> Self:
        """With new values for some tunable parameters."""
        result = self
        for name, value in values.items():
            result = _with_value(result, name.split("."), value)
        return result


@lru_cache(maxsize=1024)
def drawn(parameters: Parameters) -> Part:
    """One object for all parts with equal parameters, so that they are modelled once."""
    return parameters.part()


class CentreLine(Protocol):
    """The parameters of a plain line, in any technology."""

    @property
    def points(self) -> tuple[Point, ...]: ...

    @property
    def width(self) -> float: ...


def centre_line(line: Primitive | Part) -> CentreLine:
    """The parameters that a plain line keeps."""
    if line.kind != "line" or not (parameters := getattr(line, "parameters", None)):
        raise ValueError(f"a {line.kind} is not a plain line")
    return cast("CentreLine", parameters)


def _nested(holder: Any, name: str) -> Any:
    return reduce(_member, name.split("."), holder)


def _member(holder: Any, field: str) -> Any:
    return holder[int(field)] if field.isdigit() else getattr(holder, field)


def _with_value(holder: Any, path: list[str], value: float) -> Any:
    field, *deeper = path
    inner = _with_value(_member(holder, field), deeper, value) if deeper else value
    if field.isdigit():
        return (*holder[: int(field)], inner, *holder[int(field) + 1 :])
    return replace(holder, **{field: inner})
