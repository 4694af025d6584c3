"""An SPDT switch with its control header, and the capacitor that blocks its bias."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Move, Outline, Point, Port
from rfbfn.core.shape import Component, Hole, Pad, Shape
from rfbfn.core.tree import Primitive
from rfbfn.errors import InputError
from rfbfn.microstrip.control import (
    FINEST,
    HEADER_HALF_HEIGHT,
    MM,
    Header,
    centre_of,
    land,
    tracks,
)
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade, series
from rfbfn.microstrip.tabulated import Tabulated

HEADER_FAN = 1.2 * MM
"""The room that the control lines take below their header."""

# The land patterns are those of KiCad's library: MSOP-8 with a ground pad, and 0402.
_ROWS = (0.975, 0.325, -0.325, -0.975)
_PINS = {
    **{n: land(-2.1625, y, 1.425, 0.4) for n, y in enumerate(_ROWS, 1)},
    **{n: land(2.1625, -y, 1.425, 0.4) for n, y in enumerate(_ROWS, 5)},
    9: land(0, 0, 1.73, 1.85),
}
_BLOCK_PADS = land(0.28, 0, 0.56, 0.62), land(1.24, 0, 0.56, 0.62)

_LEAD = _BLOCK_PADS[0].height
"""The width of the leads from the switch to its capacitors."""
_COMMON_END, _THROW_END = -3.7 * MM, 1.75 * MM
PACKAGE_DELAY = 40e-12
"""An estimate. It is the same on every path, so it moves no beam."""
_BLOCK_INDUCTANCE, _BLOCK_RESISTANCE = 0.3e-9, 0.2  # estimates for a high-Q 0402


@dataclass(frozen=True)
class DcBlock(Primitive[Medium], kind="dc-block"):
    """An 0402 capacitor in series from `a`, at the origin, east to `b`."""

    picofarads: float

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, _LEAD), "b": Port(_BLOCK_PADS[1].right, 0, EAST, _LEAD)}

    @property
    def part_number(self) -> str:
        value = self.picofarads
        code = f"{value:.1f}C".replace(".", "R") if value < 10 else f"{value:.0f}0J"
        return f"GJM1555C1H{code}B01D"

    @property
    def shape(self) -> Shape:
        first, second = _BLOCK_PADS
        names = f"{self.picofarads:g} pF", "Murata", self.part_number, "0402"
        pads, body = (Pad("1", first), Pad("2", second)), land(0.76, 0, 1.0, 0.5)
        chip = Component("C", *names, False, pads, body, (second.right / 2, 0.0))
        return Shape(copper=(first.corners, second.corners), components=(chip,))

    def s(self, medium: Medium) -> Complexes:
        half = medium.line(_LEAD).s(_BLOCK_PADS[1].right / 2)  # the chip carries on its pads' line
        reactance = medium.omega * _BLOCK_INDUCTANCE - 1e12 / (medium.omega * self.picofarads)
        return cascade(half, series(_BLOCK_RESISTANCE + 1j * reactance), half)


@dataclass(frozen=True, kw_only=True)
class Spdt(Primitive[Medium], kind="spdt"):
    """An absorptive switch, centred on the origin. The package is taken to be matched.

        header
         | |     north
         | +-1  8-+
         +---2  7
    common --3  6
             4  5-+
                 south

    The control lines stay on the top copper, and cross nothing. In a pair of switches, the one
    that is turned round is `reversed`: it takes the other throw in each state, and its header is
    turned back, so that all headers are wired alike.
    """

    reversed: bool
    header_x: float
    header_y: float
    via: float
    ring: float
    insertion_loss: float
    isolation: float
    maker: str
    part_number: str
    confirmed: bool
    measured: str = ""
    """JSON rows of f and the parts of the S-matrix: common, throw on, throw off."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        x, y = centre_of(_PINS[8])[0], centre_of(_PINS[3])[1]
        return {
            "common": Port(_COMMON_END, y, WEST, _LEAD),
            "north": Port(x, _THROW_END, NORTH, _LEAD),
            "south": Port(x, -_THROW_END, SOUTH, _LEAD),
        }

    def s(self, medium: Medium) -> Complexes:
        package = measured_paths(self.measured, medium) if self.measured else self._modelled(medium)
        order = [0, 1, 2] if medium.shifted != self.reversed else [0, 2, 1]
        lengths = _PINS[3].left - _COMMON_END, *[_THROW_END - _PINS[8].top] * 2
        # The leads are a sixtieth of a wavelength or less, and are taken as matched too.
        leads = np.array([np.exp(-medium.line(_LEAD).gamma * length) for length in lengths])
        batch = (3, 3, *[1] * (len(medium.batch) - 1), -1)
        s: Complexes = package[order][:, order].reshape(batch) * leads * leads[:, None]
        return s

    def _modelled(self, medium: Medium) -> Complexes:
        on, off = 10 ** (-self.insertion_loss / 20), 10 ** (-self.isolation / 20)
        paths = np.array([[0, on, off], [on, 0, off], [off, off, 0]])
        s: Complexes = paths[..., None] * np.exp(-1j * medium.omega * PACKAGE_DELAY)
        return s

    @cached_property
    def shape(self) -> Shape:
        header = Header(3, 2, self.via, self.ring)
        controls = Shape(control=self._controls(header))
        return Shape.merged([self._package(), header.shape.moved(self._header_move), controls])

    def _package(self) -> Shape:
        pins, half = _PINS, _LEAD / 2
        common, north, _ = self.ports.values()
        # The common lead widens only once it is past the control line beside it.
        widening = _COMMON_END + 0.2 * MM
        copper = (
            pins[3]._replace(left=widening),
            Box(_COMMON_END, common.y - half, widening, common.y + half),
            pins[5],
            pins[8],
            Box(north.x - half, pins[8].top, north.x + half, north.y),
            Box(north.x - half, -north.y, north.x + half, pins[5].bottom),
        )
        ground = (
            pins[9]._replace(bottom=pins[4].bottom, top=pins[1].top),
            pins[4]._replace(right=0.0),
            Box(0.0, pins[6].bottom, pins[7].right, pins[7].top),
        )
        names = "SPDT switch", self.maker, self.part_number, "MSOP-8-EP"
        pads = tuple(Pad(str(number), box) for number, box in pins.items())
        return Shape(
            copper=tuple(box.corners for box in copper),
            ground=tuple(box.corners for box in ground),
            control=(pins[1].corners, pins[2].corners),
            holes=(Hole((0.0, 0.5 * MM), self.via), Hole((0.0, -0.5 * MM), self.via)),
            components=(Component("U", *names, self.confirmed, pads, land(0, 0, 3, 3)),),
        )

    @property
    def _header_move(self) -> Move:
        return Move(self.header_x, self.header_y, 2 * self.reversed)

    def _controls(self, header: Header) -> tuple[Outline, ...]:
        """Pins 1 and 3 of the header are the controls."""
        (west, y), (east, _) = sorted(
            self._header_move.point(centre_of(header.pins[pin])) for pin in (1, 3)
        )
        low = self.header_y - HEADER_HALF_HEIGHT - HEADER_FAN + FINEST / 2
        high, outside = low + 2 * FINEST, _PINS[2].left - 1.5 * FINEST
        first, second = centre_of(_PINS[1]), centre_of(_PINS[2])
        paths: tuple[list[Point], ...] = (
            [first, (first[0], high), (east, high), (east, y)],
            [second, (outside, second[1]), (outside, low), (west, low), (west, y)],
        )
        return tracks(paths)


def measured_paths(measured: str, medium: Medium) -> Complexes:
    """S[out, in, frequency] from a switch's own table: common, throw on, throw off."""
    table, wanted = Tabulated.from_text(measured), medium.frequencies
    known = table.frequencies
    if table.beyond(wanted) is not None:
        raise InputError(
            f"switch.touchstone covers {known[0] / 1e9:g} to {known[-1] / 1e9:g} GHz, but "
            f"{wanted.min() / 1e9:g} to {wanted.max() / 1e9:g} GHz is needed. "
            "Give a wider file, or narrow the sweep."
        )
    return np.reshape(
        [table.interpolated_in_polar(entry, wanted) for entry in table.entries], (3, 3, -1)
    )
