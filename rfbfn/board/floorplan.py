"""What an arrangement decides: where each node sits, and the shortest way along each link."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import dist

from rfbfn.geometry import EAST, NORTH, SOUTH, WEST, Box, Direction, Move, Point, Port
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.synthesis.plan import Link, Terminal

Room = Mapping[str, int]
"""How many steps, of a line pitch or so, to add to each named space. Absent ones are 0."""

_SAME_PLACE = 1e-9


@dataclass(frozen=True)
class Route:
    """A link's shortest centre line, of right angles, from its source to its target."""

    points: tuple[Point, ...]
    room: str | None = None
    """The space to enlarge if the link's meander does not fit. With None it has no meander."""
    side: Direction | None = None
    """The only side to which it may fold, if there is one."""

    @classmethod
    def through(
        cls, *points: Point, room: str | None = None, side: Direction | None = None
    ) -> Route:
        """A route along `points`, less any that are repeated or in line with their neighbours."""
        kept = [points[0]]
        for point in points[1:]:
            if dist(point, kept[-1]) < _SAME_PLACE:
                continue
            if len(kept) > 1 and min(abs(point[k] - kept[-2][k]) for k in (0, 1)) < _SAME_PLACE:
                kept.pop()
            kept.append(point)
        return cls(tuple(kept), room, side)

    @property
    def length(self) -> float:
        return sum(dist(*run) for run in pairwise(self.points))

    @property
    def bends(self) -> int:
        return len(self.points) - 2


@dataclass
class Floorplan:
    """Nodes placed under their own names, and a route for every link."""

    nodes: dict[str, Placed] = field(default_factory=dict)
    routes: dict[Link, Route] = field(default_factory=dict)
    trims: dict[str, Callable[[float], Part]] = field(default_factory=dict)
    """For each coupler that can be tuned: its part, ports unmoved, with θ raised by an angle."""
    reserved: list[Box] = field(default_factory=list)
    """Empty areas that the outline must take in, to leave room for meanders."""

    def place(self, placed: Placed) -> Placed:
        self.nodes[placed.name] = placed
        return placed

    def port(self, terminal: Terminal) -> Port:
        placed = self.nodes[terminal.node]
        return placed.port(port_name(placed, terminal.port))

    def outline(self, margin: float) -> Box:
        """The box `margin` clear of everything, but flush with any edge connectors."""
        boxes = [*self.reserved, *(box for node in self.nodes.values() for box in footprint(node))]
        corners = [corner for box in boxes for corner in box.corners]
        corners += [point for route in self.routes.values() for point in route.points]
        box = Box.around(corners).grown(margin)
        sides = {WEST: box.left, SOUTH: box.bottom, EAST: box.right, NORTH: box.top}
        flush = set()
        for node in self.nodes.values():
            if node.item.kind == "edge-launch":
                x, y, direction, _ = node.port("coax")
                sides[direction] = x if direction in (EAST, WEST) else y
                flush.add(direction)
        for low, high in ((WEST, EAST), (SOUTH, NORTH)):  # whole millimetres, where a side can move
            spare = -(sides[high] - sides[low]) % 1e-3
            free = {low, high} - flush
            for side in free:
                sides[side] += spare / len(free) * (1 if side == high else -1)
        return Box(*sides.values())


def port_name(placed: Placed, name: str) -> str:
    """A node's port as its part calls it. A connector's one port in the plan is its line."""
    return "line" if name == "port" and "line" in placed.item.ports else name


def footprint(placed: Placed, allowance: float = 0.0) -> Iterator[Box]:
    """Boxes that cover a placed item: one for each piece of a coupler, or one for the whole.

    `allowance` is left round a coupler's arms, which move when its θ is trimmed.
    """
    item = placed.item
    if isinstance(item, Part) and item.kind == "coupler":
        for child in item.children:
            box = child.move.then(placed.move).box(child.item.bounds)
            yield box.grown(allowance) if child.name.startswith("arm ") else box
    else:
        yield placed.move.box(item.bounds)


def facing(port: Port, x: float, y: float, direction: Direction, *, mirror: bool = False) -> Move:
    """The move that puts `port` at (x, y), pointing in `direction`."""
    return Move.joining(port, Port(x, y, direction.turned(2), port.width), mirror=mirror)
