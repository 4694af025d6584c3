"""A board drawn roughly: which way each part faces, and which way each line runs.

Its coordinates say only what lies left of or above what. Compaction finds the real ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

from rfbfn.board.board import Board, link_name, outer_port, part_port
from rfbfn.core.geometry import Box, Direction, Move, Point, Port
from rfbfn.core.parameters import centre_line
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.sketch import heading
from rfbfn.synthesis.plan import Inlet, Link, Outlet, Sheet, Terminal


class Block(NamedTuple):
    """A node's part, turned by `rotation`, somewhere like `region`."""

    item: Primitive | Part
    rotation: Move
    region: Box
    on_edge: bool = False
    """Whether it is a connector whose outer port lies on the outline."""
    variants: tuple[Part, ...] = ()
    """Other parts that may take its place: flipped, or with one parameter changed a little."""

    def port(self, name: str) -> Port:
        """A port of the node, from the part's own origin."""
        return self.rotation.port(self.item.ports[part_port(self.item, name)])

    @property
    def outer(self) -> Port:
        """A connector's port off the board, from the part's own origin."""
        return self.rotation.port(self.item.ports[outer_port(self.item)])

    def corner(self, name: str) -> Box:
        """The corner of its region at which a port lies."""
        port, whole, region = self.port(name), self.rotation.box(self.item.bounds), self.region
        x, y = (region[k + 2 * (2 * port.point[k] > whole[k] + whole[k + 2])] for k in (0, 1))
        return Box(x, y, x, y)

    def moved(self, move: Move) -> Block:
        rotation = self.rotation.then(move)._replace(x=0.0, y=0.0)
        if rotation.mirror and self.item.kind == "shifter":  # a chip has no mirror image
            rotation = Move(mirror=True).then(rotation)
        return self._replace(rotation=rotation, region=move.box(self.region))


@dataclass(frozen=True)
class Route:
    """A link's centre line, of right angles, from its source to its target."""

    points: tuple[Point, ...]
    meanders: Mapping[int, Direction] = field(default_factory=dict)
    """The segments that may step aside or meander, by number, and the side to which each does."""
    clearances: Mapping[int, float] = field(default_factory=dict)
    """The segments that keep more than the usual space to each side, by so many line widths."""
    inset: float = inf
    """How far from its segment's ends a meander's legs are drawn. By default, near the middle."""
    slanted: Direction | None = None
    """The heading of a single segment whose ends are not drawn in line with each other."""

    @property
    def headings(self) -> list[Direction]:
        if self.slanted is not None:
            return [self.slanted]
        return [heading(*ends) for ends in pairwise(self.points)]

    def moved(self, move: Move) -> Route:
        meanders = {number: move.direction(side) for number, side in self.meanders.items()}
        slanted = None if self.slanted is None else move.direction(self.slanted)
        return replace(self, points=move.outline(self.points), meanders=meanders, slanted=slanted)


@dataclass(frozen=True)
class Placement:
    """A block for every node of `sheet`, and a route for every link."""

    sheet: Sheet
    blocks: Mapping[str, Block]
    routes: Mapping[Link, Route]
    board: Board | None = None
    """The finished board that it was taken from, if any. Its coordinates are then real."""
    gaps: float = 1.0
    """How many times the least gap its copper keeps apart, where its parts' ports allow that."""
    crosswise: bool = False
    """Whether the side that tends to be the shorter is given the longer of the largest sizes."""
    meander_spread: float = 1.0
    """How many times the least pitch a meander's legs are apart."""

    @classmethod
    def of(cls, board: Board, sheet: Sheet) -> Placement:
        """That of a finished board, with each meander as the segments that it is made of."""
        children, blocks, routes = board.layout.named, {}, {}
        for node in sheet.nodes:
            _, item, move = placed = children[node.name]
            on_edge = isinstance(node, Inlet | Outlet) and board.on_edge(
                placed.port(outer_port(item))
            )
            rotation = move._replace(x=0.0, y=0.0)
            blocks[node.name] = Block(item, rotation, Box(move.x, move.y, move.x, move.y), on_edge)
        for link in sheet.links:
            _, line, move = children[link_name(link)]
            routes[link] = Route(move.outline(centre_line(line).points))
        return cls(sheet, blocks, routes, board)

    @property
    def extent(self) -> Box:
        corners = [corner for block in self.blocks.values() for corner in block.region.corners]
        return Box.around([*corners, *(p for route in self.routes.values() for p in route.points)])

    def port(self, terminal: Terminal) -> Port:
        return self.blocks[terminal.node].port(terminal.port)

    def sides(self, kind: type[Inlet | Outlet]) -> Iterator[Direction | None]:
        """The edge that each connector of a kind is on, if it is on one."""
        for node in self.sheet.nodes:
            if isinstance(node, kind):
                block = self.blocks[node.name]
                yield block.outer.direction if block.on_edge else None

    def moved(self, move: Move) -> Placement:
        return replace(
            self,
            blocks={name: block.moved(move) for name, block in self.blocks.items()},
            routes={link: route.moved(move) for link, route in self.routes.items()},
        )


def facing(item: Primitive | Part, port: str, direction: Direction, mirror: bool = False) -> Move:
    """The rotation that points a node's port in `direction`."""
    own = Move(mirror=mirror).direction(item.ports[part_port(item, port)].direction)
    return Move(quarter_turns=(direction - own) % 4, mirror=mirror)
