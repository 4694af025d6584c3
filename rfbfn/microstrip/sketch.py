"""Drawing a part by adding one piece to the end of another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from rfbfn.geometry import Direction, Move, Point, Port
from rfbfn.microstrip.primitives import Bend, Straight, Tee
from rfbfn.microstrip.tree import Part, Pin, Placed, Primitive

_NOTHING = 1e-9
"""A straight shorter than this, in metres, is left out."""


class Sketch:
    """Collects placed children. Each method returns what the next piece needs to follow on."""

    def __init__(self) -> None:
        self.children: list[Placed] = []

    def place(self, name: str, item: Primitive | Part, move: Move | None = None) -> Placed:
        self.children.append(Placed(name, item, move or Move()))
        return self.children[-1]

    def attach(
        self, name: str, item: Primitive | Part, port: str, to: Port, *, mirror: bool = False
    ) -> Placed:
        """Place `item` with its `port` facing `to`."""
        return self.place(name, item, Move.joining(item.ports[port], to, mirror=mirror))

    def extend(
        self, name: str, start: Port, length: float, legs: float = 0.0, *, jog: bool = False
    ) -> Port:
        """Run a straight line on from `start`, and return its far end."""
        if length < -_NOTHING:
            raise ValueError(f"{name} has a negative length")
        if length > _NOTHING:
            move = Move(start.x, start.y, start.direction)
            self.place(name, Straight(start.width, length, legs, jog=jog), move)
        return start.ahead(length)

    def part(self, kind: str, **pins: tuple[str, str]) -> Part:
        return Part(kind, tuple(self.children), {name: Pin(*pin) for name, pin in pins.items()})


def trace(points: Sequence[Point], width: float) -> Part:
    """A line from port `a` to port `b` along a centre line of right angles, with mitred bends."""
    runs = [heading(start, end) for start, end in pairwise(points)]
    last = len(runs) - 1
    lengths = [
        abs(end[0] - start[0]) + abs(end[1] - start[1]) - width / 2 * ((k > 0) + (k < last))
        for k, (start, end) in enumerate(pairwise(points))
    ]
    sketch, bend = Sketch(), Bend(width)
    end = Port(*points[0], runs[0], width)
    for k, (direction, length) in enumerate(zip(runs, lengths, strict=True)):
        inner = 0 < k < last
        folded = inner and runs[k - 1] != runs[k + 1]
        legs = min(lengths[k - 1], lengths[k + 1]) if folded else 0.0
        sketch.extend(f"run {k + 1}", end, length, legs, jog=inner and not folded)
        if k < last:
            right = runs[k + 1] == direction.turned(-1)
            move = Move(*points[k + 1], direction, mirror=right)
            end = sketch.place(f"bend {k + 1}", bend, move).port("b")
    return sketch.part("line", a=(sketch.children[0].name, "a"), b=(sketch.children[-1].name, "b"))


def centre_line(line: Part) -> tuple[Point, ...]:
    """The points from which `trace` drew a line."""
    corners = (child.move.point((0, 0)) for child in line.children if child.item.kind == "bend")
    return line.ports["a"].point, *corners, line.ports["b"].point


def with_ring_arms(children: Sequence[Placed]) -> tuple[Placed, ...]:
    """A ladder's `children`, with their arms marked if they are one ring: four tees, four lines."""
    kinds = Counter(type(child.item) for child in children)
    if kinds != {Tee: 4, Straight: 4}:
        return tuple(children)
    return tuple(
        child._replace(item=replace(child.item, ring="shunt" if child.move.turns % 2 else "series"))
        if isinstance(child.item, Straight)
        else child
        for child in children
    )


def heading(start: Point, end: Point) -> Direction:
    """The direction of a horizontal or vertical run."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    if abs(dx) > abs(dy):
        return Direction.EAST if dx > 0 else Direction.WEST
    return Direction.NORTH if dy > 0 else Direction.SOUTH
