"""The copper that powers and controls a switch: its header, its tracks and its decoupling.

The land patterns are those of KiCad's library.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rfbfn.core.geometry import Box, Outline, Point
from rfbfn.core.shape import Component, Hole, Pad, Shape

MM = 1e-3
FINEST = 0.25 * MM
"""The width of a track, and the narrowest gap beside one."""
LARGEST_VIA = 0.5 * MM
HEADER_PITCH, HEADER_HALF_HEIGHT = 1.0 * MM, 2.1 * MM


def land(x: float, y: float, width: float, height: float) -> Box:
    """A pad from its centre and size in millimetres, as land patterns give it."""
    return Box(*(MM * v for v in (x - width / 2, y - height / 2, x + width / 2, y + height / 2)))


def centre_of(box: Box) -> Point:
    return (box.left + box.right) / 2, (box.bottom + box.top) / 2


def tracks(paths: Iterable[Sequence[Point]]) -> tuple[Outline, ...]:
    """Copper along centre lines of right angles."""
    segments = (Box.around(segment) for path in paths for segment in pairwise(path))
    return tuple(segment.grown(FINEST / 2).corners for segment in segments)


def header_half_width(count: int) -> float:
    return (count / 2 + 1.4) * MM


@dataclass(frozen=True)
class Header:
    """An upright JST SH header about the origin, with its pins in a row to the south.

    Pin 1 is to the west. Pin `ground` and each of the two tabs reach the ground plane by a via.
    """

    count: int
    ground: int
    via: float
    ring: float

    @property
    def pins(self) -> dict[int, Box]:
        middle = (self.count + 1) / 2
        return {n: land(n - middle, -1.325, 0.6, 1.55) for n in range(1, self.count + 1)}

    @property
    def shape(self) -> Shape:
        side, pins = self.via + 2 * self.ring, self.pins
        tabs = [land(sign * (self.count / 2 + 0.8), 1.2, 1.2, 1.8) for sign in (-1, 1)]
        corners = [(pins[self.ground], 0.0), *((tab, tab.bottom - side) for tab in tabs)]
        rings = [
            Box(centre_of(pad)[0] - side / 2, y, centre_of(pad)[0] + side / 2, y + side)
            for pad, y in corners
        ]
        number = f"BM{self.count:02}B-SRSS-TB(LF)(SN)"
        names = "control header", "JST", number, f"JST SH 1x{self.count}"
        pads = (*(Pad(str(n), pin) for n, pin in pins.items()), *(Pad("MP", tab) for tab in tabs))
        grounded = pins[self.ground]._replace(top=0.0), *tabs, *rings
        return Shape(
            ground=(box.corners for box in grounded),
            control=(pin.corners for n, pin in pins.items() if n != self.ground),
            holes=(Hole(centre_of(ring), self.via) for ring in rings),
            components=(Component("P", *names, False, pads, land(0, 0.45, self.count + 2, 2.9)),),
        )


def decoupling(value: str, maker: str, part_number: str) -> Shape:
    """An 0402 capacitor, from a supply at the origin to a ground that is a header's pitch east."""
    supply, ground = land(0.02, 0, 0.56, 0.62), land(0.98, 0, 0.56, 0.62)
    pads, body = (Pad("1", supply), Pad("2", ground)), land(0.5, 0, 1.0, 0.5)
    chip = Component("C", value, maker, part_number, "0402", False, pads, body, centre_of(body))
    return Shape(control=[supply.corners], ground=[ground.corners], components=[chip])
