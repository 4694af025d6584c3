"""Columns whose last crossovers lie along the row of antennas, for patches on the other face.

The antennas' lines end in vias, which need not reach an edge. So a crossover that feeds two of them
can be turned, and its outputs led back beside it. The board is then shorter, and so are its lines.

      +------o
    --+      o-+
       +--+    |
    ---+  +====+
          +====+
    ---+  +====+
       +--+    |
    --+      o-+
      +------o
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from rfbfn.board.floorplans.base import with_inlets_on_each_side
from rfbfn.board.floorplans.columns import Columns
from rfbfn.board.paths import outlets
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, WEST, Box, Move
from rfbfn.core.parameters import drawn
from rfbfn.core.tree import Part
from rfbfn.parts.branch_lines import BranchCoupler
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.crossovers import is_crossover
from rfbfn.synthesis.plan import Sheet

# The rough drawing of the upper half, from the crossover's centre. Other lines are at 1.5 or more.
_BODY = Box(0.0, -0.6, 1.0, 0.6)
_INPUT = (-0.5, 0.75), (0.1, 0.75), (0.1, _BODY.top)
_OUTPUT = (0.9, _BODY.top), (0.9, 1.0), (0.6, 1.0)
_VIA = Box(0.4, 0.95, 0.6, 1.05)


@dataclass(frozen=True)
class Sideways(Columns):
    @classmethod
    def candidates(
        cls, sheet: Sheet, library: BaseLibrary, in_order: bool, cabled: bool
    ) -> Iterator[Self]:
        """Only with plain crossovers, since a slower one cannot be turned."""
        forms = super().candidates(sheet, library, in_order, cabled)
        return (each for each in forms if each.crossover is None)

    @property
    def suits(self) -> bool:
        spec, technology = self.library.spec, self.library.technology
        if not (super().suits and spec.array.patches == "other-face" and self._turned):
            return False
        longest = max(part.bounds.width for part in self._turned.values())
        return longest + 2 * (technology.lead + technology.pitch) < (spec.layout.antenna_pitch or 0)

    def placements(self) -> Iterator[Placement]:
        plain = next(super().placements())
        blocks, routes = dict(plain.blocks), dict(plain.routes)
        for name, part in self._turned.items():
            left, bottom, right, top = blocks[name].region
            centre = Move((left + right) / 2, (bottom + top) / 2)
            blocks[name] = Block(part, Move(quarter_turns=1, mirror=True), centre.box(_BODY))
            for link in self.sheet.links:
                port = dict((link.source, link.target)).get(name, "")
                half = Move(mirror=port.endswith("_b")).then(centre)
                if link.target.node == name:
                    start, onward = routes[link].points[0], half.outline(_INPUT)
                    routes[link] = Route((start, (onward[0][0], start[1]), *onward), {1: WEST})
                elif port:
                    routes[link], via = Route(half.outline(_OUTPUT)), blocks[link.target.node].item
                    blocks[link.target.node] = Block(via, facing(via, "port", EAST), half.box(_VIA))
        return with_inlets_on_each_side(replace(plain, blocks=blocks, routes=routes))

    @cached_property
    def _turned(self) -> dict[str, Part]:
        """Each crossover that feeds two antennas, with its inputs at its two ends."""
        ends, turned = set(outlets(self.sheet)), {}
        for node in filter(is_crossover, self.sheet.nodes):
            if all(k.target.node in ends for k in self.sheet.links if k.source.node == node.name):
                crossover = self.library.part(node).parameters
                if isinstance(crossover, BranchCoupler):
                    turned[node.name] = drawn(replace(crossover, sideways=True))
        return turned
