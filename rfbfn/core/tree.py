"""The tree of placed primitives that is both a board's copper and its circuit.

No netlist is stored. Two ports are joined because they meet face to face on one layer, so the
circuit that is simulated can only be the one that is drawn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import floor, isclose
from typing import Any, ClassVar, Generic, NamedTuple

from typing_extensions import TypeVar

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Box, Move, Port
from rfbfn.core.medium import Medium
from rfbfn.core.parameters import Parameters
from rfbfn.core.shape import Shape
from rfbfn.displayed import displayed

_End = tuple[int, int]
_Medium = TypeVar("_Medium", bound=Medium, default=Any)
_CELL = 1e-8
"""Ports closer than this, in metres, are in the same place."""


class Primitive(ABC, Generic[_Medium]):
    """The smallest piece of a board. Subclasses are frozen dataclasses of dimensions.

    Each names the medium that its model needs, as in `class Straight(Primitive[Medium], ...)`.
    """

    kinds: ClassVar[dict[str, type[Primitive]]] = {}
    """Every subclass, by the name under which `design.json` saves it."""
    kind: ClassVar[str]
    takes_columns: ClassVar[bool] = False
    """Whether `s` also accepts an array of values, a `Medium.column`, for any dimension."""

    def __init_subclass__(cls, *, kind: str) -> None:
        super().__init_subclass__()
        cls.kind = kind
        Primitive.kinds[kind] = cls

    @property
    @abstractmethod
    def ports(self) -> Mapping[str, Port]:
        """The ports, in the order of the S-matrix. One of zero width is off the board."""

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @cached_property
    def bounds(self) -> Box:
        return self.shape.bounds

    @cached_property
    def line_widths(self) -> tuple[float, ...]:
        """The widths of the lines that `s` needs, where known. They are analysed together."""
        return tuple(port.width for port in self.ports.values() if port.width)

    @property
    def feed_depth(self) -> float | None:
        """For an antenna, whose own model has its radiation: how far in its feed line runs."""
        return None

    @abstractmethod
    def s(self, medium: _Medium) -> Complexes:
        """S-parameters in 50 Ω, indexed [port out, port in, *medium.batch]."""


class Placed(NamedTuple):
    """A primitive or part, named and moved into its parent's frame."""

    name: str
    item: Primitive | Part
    move: Move = Move()

    def port(self, name: str) -> Port:
        return self.move.port(self.item.ports[name])


class Pin(NamedTuple):
    """One port of one child."""

    child: str
    port: str


@displayed
@dataclass(frozen=True, eq=False)
class Part:
    """Placed children, and the names under which their open ports are known outside.

    `kind` says what it is to a reader, such as "hybrid", "coupler", "line" or "board". Parts
    compare by identity: use one object for equal parts, and it is solved once.
    """

    kind: str
    children: tuple[Placed, ...]
    pins: Mapping[str, Pin]
    parameters: Parameters | None = None
    """What it was drawn from, if it can be drawn again with other dimensions."""

    @cached_property
    def named(self) -> Mapping[str, Placed]:
        return {child.name: child for child in self.children}

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {name: self.named[pin.child].port(pin.port) for name, pin in self.pins.items()}

    @cached_property
    def shape(self) -> Shape:
        return Shape.merged([child.item.shape.moved(child.move) for child in self.children])

    @cached_property
    def bounds(self) -> Box:
        boxes = (child.move.box(child.item.bounds) for child in self.children)
        return Box.around(corner for box in boxes for corner in box.corners[::2])

    @cached_property
    def joints(self) -> tuple[tuple[Pin, Pin], ...]:
        """The pairs of ports that meet. Every port must be in one, or among `pins`."""
        exposed = set(self.pins.values())
        waiting: dict[tuple[int, int, int, str], tuple[Pin, Port]] = {}
        joints = []
        for child in self.children:
            for name in child.item.ports:
                pin, port = Pin(child.name, name), child.port(name)
                if pin in exposed:
                    continue
                column, row = port.x / _CELL, port.y / _CELL
                facing = port.direction.rotated(2)
                near = product(_neighbours(column), _neighbours(row), [facing], [port.layer])
                key = next((key for key in near if key in waiting), None)
                if key is None:
                    waiting[round(column), round(row), port.direction, port.layer] = pin, port
                    continue
                other_pin, other = waiting.pop(key)
                if not isclose(port.width, other.width, abs_tol=_CELL):
                    raise ValueError(f"{other_pin} and {pin} of a {self.kind} differ in width")
                joints.append((other_pin, pin))
        if waiting:
            loose = [pin for pin, _ in waiting.values()]
            raise ValueError(f"a {self.kind} has ports that meet nothing: {loose}")
        return tuple(joints)

    @cached_property
    def wiring(self) -> tuple[tuple[tuple[_End, _End], ...], tuple[_End, ...]]:
        """`joints` and `pins`, with each pin given by the indices of its child and its port."""
        ends = {
            Pin(child.name, name): (index, port)
            for index, child in enumerate(self.children)
            for port, name in enumerate(child.item.ports)
        }
        joints = tuple((ends[a], ends[b]) for a, b in self.joints)
        return joints, tuple(ends[pin] for pin in self.pins.values())

    def primitives(self) -> Iterator[tuple[tuple[str, ...], Primitive, Move]]:
        """Every leaf of the tree: its path of names, itself, and its move into this frame."""
        for name, item, move in self.children:
            if isinstance(item, Part):
                for path, primitive, inner in item.primitives():
                    yield (name, *path), primitive, inner.then(move)
            else:
                yield (name,), item, move


def _neighbours(value: float) -> tuple[int, int]:
    return floor(value), floor(value) + 1
