"""Drawing a part by adding one piece to the end of another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from rfbfn.core.geometry import Direction, Move, Point, Port
from rfbfn.core.parameters import Parameters
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.microstrip.junctions import ArmRole
from rfbfn.microstrip.primitives import (
    PLAIN_MITRE,
    Bend,
    CouplerLead,
    Jog,
    MeanderTurn,
    RingArm,
    Straight,
    Tee,
)

_SHORTEST_STRAIGHT = 1e-9
"""A straight shorter than this, in metres, is left out."""


class Sketch:
    """Collects placed children. Each method returns what the next piece is attached to."""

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

    def extend(self, name: str, start: Port, length: float) -> Port:
        """Run a straight line on from `start`, and return its far end."""
        if length < -_SHORTEST_STRAIGHT:
            raise ValueError(f"{name} has a negative length")
        if length > _SHORTEST_STRAIGHT:
            move = Move(start.x, start.y, start.direction)
            self.place(name, Straight(start.width, length), move)
        return start.ahead(length)

    def part(self, kind: str, **pins: tuple[str, str]) -> Part:
        return Part(kind, tuple(self.children), {name: Pin(*pin) for name, pin in pins.items()})


@dataclass(frozen=True)
class Trace(Parameters, kind="trace"):
    """A line from port `a` to port `b` along a centre line of right angles, with mitred bends."""

    points: tuple[Point, ...]
    width: float
    mitre: float = PLAIN_MITRE

    @classmethod
    def of(cls, line: Primitive | Part) -> Trace:
        """The parameters of a line that was drawn from a `Trace`."""
        if not (isinstance(line, Part) and isinstance(line.parameters, Trace)):
            raise ValueError(f"a {line.kind} is not a plain line")
        return line.parameters

    def _draw(self) -> Part:
        points = self.points
        headings = [heading(start, end) for start, end in pairwise(points)]
        sketch, bend, last = Sketch(), Bend(self.width, self.mitre), len(headings) - 1
        port = Port(*points[0], headings[0], self.width)
        for k, (start, end) in enumerate(pairwise(points)):
            span = abs(end[0] - start[0]) + abs(end[1] - start[1])
            sketch.extend(f"run {k + 1}", port, span - bend.reach * ((k > 0) + (k < last)))
            if k < last:
                move = Move(*end, headings[k], mirror=headings[k + 1] == headings[k].rotated(-1))
                port = sketch.place(f"bend {k + 1}", bend, move).port("b")
        first, *_, final = sketch.children * 2
        pins = {"a": Pin(first.name, "a"), "b": Pin(final.name, "b")}
        return Part("line", with_jogs_and_meander_turns(sketch.children), pins)


def trace(points: Sequence[Point], width: float, mitre: float = PLAIN_MITRE) -> Part:
    return Trace(tuple(points), width, mitre).part()


def armed(item: Primitive | Part, length: float) -> Part:
    """`item` with a straight line of this length on each port."""
    sketch = Sketch()
    middle = sketch.place("junction", item)
    for name in item.ports:
        sketch.extend(name, middle.port(name), length)
    return sketch.part(item.kind, **{name: (name, "b") for name in item.ports})


def with_jogs_and_meander_turns(children: Sequence[Placed]) -> tuple[Placed, ...]:
    """A line's `children`, with each straight between two bends made a `Jog` or a `MeanderTurn`."""
    marked = list(children)
    for index in range(1, len(children) - 1):
        before, segment, after = children[index - 1 : index + 2]
        line, bend = segment.item, before.item
        if isinstance(line, Straight) and isinstance(bend, Bend) and isinstance(after.item, Bend):
            span = line.length + 2 * bend.reach
            if before.move.mirror != after.move.mirror:
                marked[index] = segment._replace(item=Jog(line.width, line.length, span))
                continue
            beyond = (children[k].item for k in (index - 2, index + 2) if 0 <= k < len(children))
            legs = min(
                (leg.length if isinstance(leg, Straight) else 0 for leg in beyond), default=0
            )
            meander_turn = MeanderTurn(
                line.width, line.length, span, legs + 2 * bend.reach - line.width
            )
            marked[index] = segment._replace(item=meander_turn)
    return tuple(marked)


def with_coupler_leads(arm: Part) -> Part:
    """A θ coupler's arm, which has one U, with each of its two ends made a `CouplerLead`."""
    _, mouth, _, corner, *_ = Trace.of(arm).points
    pitch, depth = (round(abs(far - near), 9) for near, far in zip(mouth, corner, strict=True))
    ends = {pin.child for pin in arm.pins.values()}
    children = (
        child._replace(item=CouplerLead(child.item.width, child.item.length, pitch, depth))
        if child.name in ends and isinstance(child.item, Straight)
        else child
        for child in arm.children
    )
    return replace(arm, children=tuple(children))


def with_ring_arms(children: Sequence[Placed]) -> tuple[Placed, ...]:
    """A ladder's `children`, with each straight made a `RingArm`. It is centred on the origin."""
    if not (tees := sum(isinstance(child.item, Tee) for child in children)):
        return tuple(children)  # a hybrid with leads, which holds its ladder as one child
    single = tees == 4

    def role(arm: Placed) -> ArmRole:
        if not arm.move.quarter_turns % 2:
            return "series" if single else "rail"
        return (
            "shunt"
            if single
            else "end rung"
            if abs(arm.move.x) > _SHORTEST_STRAIGHT
            else "middle rung"
        )

    return tuple(
        child._replace(item=RingArm(child.item.width, child.item.length, role(child)))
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
