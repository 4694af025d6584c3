"""What every floorplan does: give each node a part, and draw the sheet roughly."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, NORTH, WEST, Box, Move
from rfbfn.parts.coupler import flipped
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.plan import Coupler, Inlet, Node, Outlet, Sheet, Terminal

SIDE_BY_SIDE = 3
"""In line widths: the further clearance of lines that run side by side for a long way."""


@dataclass(frozen=True)
class Floorplan(ABC):
    """One way to arrange a sheet. It is drawn with power running east."""

    sheet: Sheet
    library: BaseLibrary
    in_order: bool
    """Whether the outlets must lie in order on one line."""

    @classmethod
    def candidates(
        cls, sheet: Sheet, library: BaseLibrary, in_order: bool, cabled: bool
    ) -> Iterator[Self]:
        """Each form of this floorplan that can draw the sheet, with each way to build it."""
        if (floorplan := cls(sheet, library, in_order)).suits:
            yield from floorplan._with_parts(cabled)

    def _with_parts(self, cabled: bool) -> Iterator[Self]:
        ways = self.library.for_sheet(
            self.drawn_sheet, in_order=self.in_order, cabled=cabled, shifted_at=self.shifted_at
        )
        built = (replace(self, sheet=sheet, library=library) for sheet, library in ways)
        return (each for each in built if each.suits_parts)

    @property
    def shifted_at(self) -> frozenset[Terminal]:
        """The ports at which it has room for their lines' phase shifters, if it matters."""
        return frozenset()

    @property
    def drawn_sheet(self) -> Sheet:
        """The sheet, with the crossovers that this floorplan needs."""
        return self.sheet

    @property
    @abstractmethod
    def suits(self) -> bool:
        """Whether it can draw the sheet."""

    @property
    def suits_parts(self) -> bool:
        """Whether the ports of the library's parts face as it needs."""
        return True

    @abstractmethod
    def placements(self) -> Iterator[Placement]:
        """The drawing, and then any others that put the connectors on other sides."""

    def block(self, node: Node, region: Box, deep: str = "a") -> Block:
        """A node's part, facing east. A two-hybrid coupler's longer arm is on side `deep`."""
        if isinstance(node, Inlet | Outlet):
            item = self.library.connector(node, on_edge=True)
            rotation = facing(item, "port", EAST if isinstance(node, Inlet) else WEST)
            is_via = isinstance(node, Outlet) and self.library.spec.array.patches == "other-face"
            return Block(item, rotation, region, on_edge=not is_via)
        part = self.library.part(node)
        if isinstance(node, Coupler):
            if (other := flipped(part)) is None:
                return Block(part, Move(), region)
            first, second = (part, other) if deep == "a" else (other, part)
            return Block(first, Move(), region, variants=(second,))
        single = len(node.inputs) == 1
        rotation = facing(part, node.inputs[0], WEST) if single else facing(part, "out", EAST)
        return Block(part, rotation, region)


def with_inlets_on_each_side(placement: Placement) -> Iterator[Placement]:
    """A placement whose inlets are on the west edge, then with them led to the north, and east."""
    yield placement
    inlets = {node.name for node in placement.sheet.nodes if isinstance(node, Inlet)}
    links = [link for link in placement.routes if link.source.node in inlets]
    links.sort(key=lambda link: -placement.routes[link].points[0][1])
    extent = placement.extent
    for turns in (3, 2):
        blocks, routes = dict(placement.blocks), dict(placement.routes)
        for rank, link in enumerate(links, 1):
            (_, y), *onward = routes[link].points
            x, top = extent.left - rank, extent.top + rank
            start = [(x, extent.top + 1)] if turns == 3 else [(extent.right, top), (x, top)]
            meanders = {n + len(start): side for n, side in routes[link].meanders.items() if n}
            meanders[0] = WEST if turns == 3 else NORTH
            clearances = dict.fromkeys(range(len(start)), SIDE_BY_SIDE)
            routes[link] = Route((*start, (x, y), *onward), meanders, clearances)
            block = blocks[link.source.node].moved(Move(quarter_turns=turns))
            blocks[link.source.node] = block._replace(region=Box.around(start[:1]))
        yield replace(placement, blocks=blocks, routes=routes)
