"""Boxes that cover a board's copper, and how far apart they must be. Lengths are in mm."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board.clearance import GROUND_SPACING, LINE_SPACING, MM
from rfbfn.board.program import Linear
from rfbfn.core.geometry import Box, Move, Outline
from rfbfn.core.tree import Part, Primitive
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.plan import Terminal

SPARE = 0.01
"""In line widths: what is added to a limit of `check`, so that rounding cannot break it."""
_LAND_GAP = 1.0
_LAND_BORDER = 3.0


class Kind(IntEnum):
    """What a keepout holds. Each keeps its own distance from each of the others."""

    SIGNAL = 0
    LAND = 1
    """Ground or DC copper."""
    CONNECTOR = 2
    """A connector's axis, which needs room for a wrench."""
    EDGE = 3
    """Everything beyond one side of the outline."""


class Keepout(NamedTuple):
    """A box whose left, bottom, right and top depend on a program's variables."""

    sides: Sequence[Linear]
    region: Box
    """Where it is in the placement."""
    kind: Kind
    owner: str
    """The name of its part, its link or its edge."""
    related: frozenset[Hashable] = frozenset()
    """The owners, and the ports, whose keepouts it may touch."""
    root: str | None = None
    """The part that it grows out of. It may touch others that grow out of the same."""
    solid: bool = True
    """Whether it is all to be kept clear, and not only its owner's copper within it."""
    port: Terminal | None = None
    """The port whose phase shifter it covers. Its owner's other lines must keep clear of it."""
    segment: int = 0
    """Which of its line's segments it covers."""
    in_meander: bool = False
    """A meander keeps clear of its line's other meanders, and of all but the next segments."""


class Cover(NamedTuple):
    """A box, in metres, over some of a part's copper."""

    kind: Kind
    box: Box
    port: str | None = None
    """The port whose phase shifter it covers, if any."""


def clearances(library: BaseLibrary, gap: float) -> Floats:
    """The least space between each two kinds of keepout, where lines are `gap` metres apart."""
    technology, fab = library.technology, library.spec.fab
    border = technology.border * MM
    table = np.full((len(Kind), len(Kind)), -np.inf)
    for one, other, space in (
        (Kind.SIGNAL, Kind.SIGNAL, gap * MM),
        (Kind.SIGNAL, Kind.LAND, (GROUND_SPACING + SPARE) * technology.width * MM),
        (Kind.SIGNAL, Kind.EDGE, border),
        (Kind.LAND, Kind.LAND, _LAND_GAP),
        (Kind.LAND, Kind.EDGE, min(border, _LAND_BORDER)),
        (Kind.CONNECTOR, Kind.CONNECTOR, fab.connector_pitch * MM + 1e-3),
    ):
        table[one, other] = table[other, one] = space
    return table


def least_clearances(library: BaseLibrary) -> Floats:
    """With the lines as close as `check` allows."""
    return clearances(library, (LINE_SPACING + SPARE) * library.technology.width)


@lru_cache(maxsize=1024)
def footprint(item: Primitive | Part) -> tuple[Cover, ...]:
    """A few boxes that cover a part but for the short leads on its ports."""
    return tuple(_footprint(item))


def _footprint(item: Primitive | Part) -> Iterator[Cover]:
    if isinstance(item, Part) and item.kind in (
        "coupler",
        "branch-line",
        "crossover",
        "tee divider",
    ):
        # Lines can pass beneath a shifter only where the ports face two ways.
        has_room = len({port.direction for port in item.ports.values()}) == 2
        for name, piece, move in item.children:
            if isinstance(piece, Part):
                port = name.split()[0]
                shifted = has_room and f"{port} shifter" in item.named
                yield Cover(Kind.SIGNAL, move.box(piece.bounds), port if shifted else None)
        return
    for kind in (Kind.SIGNAL, Kind.LAND):
        if outlines := outlines_of(item, kind):
            yield Cover(kind, Box.around(point for outline in outlines for point in outline))
    for _, leaf, move in item.primitives() if isinstance(item, Part) else [((), item, Move())]:
        if "coax" in leaf.ports:
            yield Cover(Kind.CONNECTOR, Box.around([move.point(leaf.ports["coax"].point)]))


def outlines_of(item: Primitive | Part, kind: Kind) -> tuple[Outline, ...]:
    """Its signal copper on its lines' own layers. All else is a land, with holes as squares."""
    shape, layers = item.shape, {port.layer for port in item.ports.values() if port.width}
    signal = kind == Kind.SIGNAL
    outlines = (
        outline
        for outline, layer, role in shape.polygons
        if role != "cleared" and signal == (role == "signal" and layer in layers)
    )
    holes = (Box(x, y, x, y).grown(size / 2).corners for (x, y), size in shape.holes if not signal)
    return (*outlines, *holes)


def may_touch(keepouts: Sequence[Keepout]) -> np.ndarray:
    """For each two keepouts, whether something other than a clearance keeps their copper apart."""
    numbers: dict[Hashable, int] = {}
    owners = np.array([numbers.setdefault(keepout.owner, len(numbers)) for keepout in keepouts])
    names = np.array([numbers.setdefault(k.port or k.owner, len(numbers)) for k in keepouts])
    touching = np.zeros((len(keepouts), len(numbers)), bool)
    for index, keepout in enumerate(keepouts):
        touching[index, [numbers[name] for name in keepout.related if name in numbers]] = True
    roots = np.array([numbers.get(keepout.root, -1 - n) for n, keepout in enumerate(keepouts)])
    segments, meanders = np.array([(k.segment, k.in_meander) for k in keepouts]).T
    far = abs(segments[:, None] - segments) * (meanders[:, None] + meanders) > 1
    related = touching[:, names] | (owners[:, None] == owners) & ~far
    return np.asarray(related | related.T | (roots[:, None] == roots))
