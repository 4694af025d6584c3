"""The line on the top face of a stripline board, which leads to a via.

It is coplanar with the ground beside it, and the planes beneath it are opened as far down as its
pads need. Over a plane that is left whole, it is a microstrip.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import cos, hypot, pi, sin
from typing import NamedTuple

import numpy as np
import shapely
from scipy.constants import speed_of_light

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box, Move, Outline
from rfbfn.core.shape import Shape
from rfbfn.core.stackup import TOP_COPPER, Stackup
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.laplace import foil_box, solve_section
from rfbfn.stripline.variation import linearised
from rfbfn.stripline.vias import FIT, CagedVia, Steps, ladder

_FENCE = 0.35e-3
"""From the ground's edge to the wall that stands for its row of vias."""
_TAPER_SLICES = (np.arange(3) + 0.5) / 3


class Station(NamedTuple):
    """The line's width at one x, and that of the opening in the ground round it."""

    x: float
    width: float
    opening: float


@dataclass(frozen=True)
class TopLine:
    """From the first station east to the edge of a via's pad. The via is on the origin."""

    stations: tuple[Station, ...]
    opened: tuple[str, ...]
    """The layers whose ground is opened. If the top is a signal layer, ground is poured on it."""

    def outline(self, size: str) -> Outline:
        """That of the line's "width", or of its "opening", as far as the middle of the via."""
        stations = *self.stations, self.stations[-1]._replace(x=0.0)
        north = tuple((station.x, getattr(station, size) / 2) for station in stations)
        return *Move(mirror=True).outline(north), *north[::-1]

    def shape(self, via: CagedVia, ground: Box | None = None, behind: float = 0.0) -> Shape:
        """With top ground over the box `ground`, and an opening that runs on `behind` its start."""
        start, _, opening = self.stations[0]
        longer = (Station(start - behind, 0.0, opening),) * bool(behind) + self.stations
        cleared = TopLine(longer, self.opened).outline("opening")
        shapes = [Shape([self.outline("width")])]
        shapes += [Shape(cleared=[cleared], layer=layer) for layer in self.opened]
        if ground:
            corner, angles = via.antipad / 2 / cos(pi / 8), np.arange(1, 16, 2) * pi / 8
            antipad = shapely.Polygon([(corner * cos(a), corner * sin(a)) for a in angles])
            north = shapely.box(*ground._replace(bottom=0)) - antipad - shapely.Polygon(cleared)
            outline = tuple((x, y) for x, y in shapely.get_coordinates(north)[:-1].tolist())
            shapes.append(Shape(ground=[outline, Move(mirror=True).outline(outline[::-1])]))
        return Shape.merged(shapes)

    def constants(self, substrate: Substrate, index: int = 0) -> Floats:
        """Those of one station, as in `LineConstants`."""
        return top_constants(substrate, self.opened, *self.stations[index][1:])

    def to_via(self, via: CagedVia, medium: Medium) -> Complexes:
        """The two-port from the first station to the middle of the via's pad."""
        substrate, slices = medium.substrate, []
        for start, end in pairwise(np.array(self.stations)):
            if end[0] == start[0]:
                continue
            shares = _TAPER_SLICES if any(start[1:] != end[1:]) else _TAPER_SLICES[1:2]
            run, widening, _ = end - start
            slant = hypot(1, widening / (2 * run)) - 1
            series, shunt = (
                1 + FIT[f"taper {name}"] * slant for name in ("inductance", "capacitance")
            )
            for _, width, opening in start + shares[:, None] * (end - start):
                constants = top_constants(substrate, self.opened, width, opening)
                slices.append(constants * (series, shunt, shunt, 1) * run / len(shares))
        last = self.constants(substrate, -1)
        if not self.opened:  # a microstrip's plane ends at the antipad
            plane = substrate.stackup.grounds[:1]
            whole, last = (
                last,
                top_constants(substrate, plane, self.stations[-1].width, via.antipad),
            )
            slices.append((last - whole) * (via.antipad - via.pad) / 2)
        shielded = FIT["top shielding"] * via.shielded(TOP_COPPER, substrate.stackup)
        slices.append(last * (0, -shielded, -shielded, 0))
        slices.append(last * (FIT["top inductance"] * via.pad / 2, 0, 0, 0))
        return ladder(np.array(slices), medium)


@linearised
def top_to_strip(top: TopLine, via: CagedVia, steps: Steps, medium: Medium) -> Complexes:
    """The two-port from the start of a top line, down its via, to the end of its strip."""
    return cascade(top.to_via(via, medium), via.s(medium), steps.from_via(via, medium))


def top_constants(
    substrate: Substrate, opened: tuple[str, ...], width: float, opening: float
) -> Floats:
    """A metre of line, as in `LineConstants`. Do not write to the result."""
    etch = float(substrate.etch)
    return _solved(substrate.stackup, opened, round(width - etch, 9), round(opening + etch, 9))


@lru_cache(maxsize=1024)
def _solved(stackup: Stackup, opened: tuple[str, ...], width: float, opening: float) -> Floats:
    wall = opening / 2 + _FENCE
    reach = wall + 2 * opening + 2 * stackup.thickness
    layers = sorted({*stackup.grounds, *opened}, key=stackup.number)
    planes = [foil_box(stackup, name, opening / 2 * (name in opened), reach) for name in layers]
    ground = [Box(wall, planes[-1].bottom, reach, planes[0].top), *planes]
    signal = [foil_box(stackup, TOP_COPPER, 0, width / 2)]
    field, in_vacuum = (solve_section(stackup, signal, ground, vacuum=v) for v in (False, True))
    capacitance, inductance = field.charges.sum(), 1 / in_vacuum.charges.sum() / speed_of_light**2
    # The line is short, so its copper's loss is taken as that of an even current on one face.
    resistance = bool(stackup.layer(TOP_COPPER).thickness) / width
    return np.array([inductance, capacitance, capacitance * field.loss_tangent, resistance])
