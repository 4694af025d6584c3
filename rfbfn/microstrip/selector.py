"""An SP4T or SP8T switch in a QFN-24, with its control header and its decoupling."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import EAST, NORTH, Box, Direction, Move, Point, Port
from rfbfn.core.shape import Component, Hole, Pad, Shape
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.control import (
    FINEST,
    HEADER_HALF_HEIGHT,
    HEADER_PITCH,
    MM,
    Header,
    centre_of,
    decoupling,
    land,
    tracks,
)
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.switch import PACKAGE_DELAY, measured_paths

WIDEST_LEAD = 0.3 * MM
"""Of a line that leaves a pin, between the pads beside it."""
REACH = 2.4 * MM
"""From the package's centre to the outer end of each pad."""

_PINS = 24
_GROUND_PAD = land(0, 0, 2.7, 2.7)
_CAPACITORS = ("100 pF", "Fenghua", "0402CG101J500NT"), ("100 nF", "Samsung", "CL05B104KO5NNNC")
_CAPACITOR_PITCH = 1.1 * MM


class Pinout(NamedTuple):
    """Every pin that is not listed is grounded."""

    common: int
    throws: tuple[int, ...]
    """The pins of RF1, RF2 and so on."""
    supply: int
    controls: tuple[int, ...]
    """The pins of V1, V2 and so on."""
    words: tuple[str, ...]
    """For each throw, the levels of V1, V2 and so on that select it."""
    control_side: Direction


PINOUTS = {
    4: Pinout(22, (14, 11, 8, 5), 16, (17, 18), ("10", "01", "11", "00"), NORTH),
    8: Pinout(
        22,
        (24, 2, 4, 6, 13, 15, 17, 19),
        8,
        (9, 10, 11),
        tuple(f"{throw:03b}" for throw in range(8)),
        EAST,
    ),
}
"""Those of the PE42442 and the PE42482, by their number of throws."""


def pin_port(pin: int, width: float) -> Port:
    """The outer end of a pad. The package is rotated so that its common pin is to the west."""
    return _side(pin).port(Port(REACH, _pad_offset(pin), EAST, width))


@dataclass(frozen=True, kw_only=True)
class Selector(Primitive[Medium], kind="selector"):
    """An absorptive switch about the origin. Its ports are "common", and "RF1" and so on.

    A data sheet gives no phases. The reflections and the leakage are taken to be capacitive, and
    a throw that is off to reflect as much as one that is on.

    The header's pins are the controls from the last to V1, then the supply, and then ground.

                 header   RF1
                   | | |   |
                 +---------+--+
        common --+    SP4T    +-- RF2
                 |            +-- RF3
                 +---------+--+
                          RF4
    """

    throws: int
    used: tuple[int, ...]
    """The numbers of the throws that have lines. The others' pads are left open."""
    selected: int = 0
    """Which of `used` is on, counted from 0."""
    lead: float
    """The width of the lines that meet its pins."""
    supply_offset: float
    """Where the supply's track runs, seen with the control pins to the north: east of centre."""
    via: float
    ring: float
    insertion_loss: float
    isolation: float
    return_loss: float
    maker: str
    part_number: str
    confirmed: bool
    measured: str = ""
    """As `Spdt.measured`."""

    @property
    def pinout(self) -> Pinout:
        return PINOUTS[self.throws]

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        pins = {f"RF{number}": self.pinout.throws[number - 1] for number in self.used}
        pins = {"common": self.pinout.common, **pins}
        return {name: pin_port(pin, self.lead) for name, pin in pins.items()}

    @property
    def header_pins(self) -> list[str]:
        """What each pin of the header carries, from pin 1."""
        return [*(f"V{n}" for n in range(len(self.pinout.controls), 0, -1)), "VDD", "GND"]

    def s(self, medium: Medium) -> Complexes:
        paths = measured_paths(self.measured, medium) if self.measured else self._modelled(medium)
        roles = np.array([0, *(1 if k == self.selected else 2 for k in range(len(self.used)))])
        both_off = np.outer(roles == 2, roles == 2) & ~np.eye(len(roles), dtype=bool)
        return np.where(both_off[..., None], 0, paths[np.ix_(roles, roles)])

    def _modelled(self, medium: Medium) -> Complexes:
        levels = np.array([self.insertion_loss, self.isolation, self.return_loss])
        on, off, back = 10 ** (-levels / 20) * [1, 1j, -1j]
        paths = np.array([[back, on, off], [on, back, off], [off, off, back]])
        return np.asarray(paths[..., None] * np.exp(-1j * medium.omega * PACKAGE_DELAY))

    @cached_property
    def shape(self) -> Shape:
        to_side = Move(quarter_turns=self.pinout.control_side.rotated(-1))
        return Shape.merged([self._package(), *(s.moved(to_side) for s in self._controls())])

    def _package(self) -> Shape:
        pinout, pads = self.pinout, {pin: _pad(pin) for pin in range(1, _PINS + 1)}
        lines = {pinout.common, *(pinout.throws[number - 1] for number in self.used)}
        others = {*pinout.throws, pinout.supply, *pinout.controls} - lines
        grounded = [_pad(pin, _GROUND_PAD.right) for pin in pads if pin not in lines | others]
        names = f"SP{self.throws}T switch", self.maker, self.part_number, "QFN-24-EP 4x4"
        every = tuple(Pad(str(n), box) for n, box in (pads | {_PINS + 1: _GROUND_PAD}).items())
        chip = Component("U", *names, self.confirmed, every, land(0, 0, 4, 4), quarter_turns=1)
        vias = Box(0, 0, 0, 0).grown(self.via / 2 + 0.2 * MM).corners
        return Shape(
            copper=(pads[pin].corners for pin in sorted(lines)),
            ground=(box.corners for box in (_GROUND_PAD, *grounded)),
            control=(pads[pin].corners for pin in sorted(others)),
            holes=(Hole(centre, self.via) for centre in vias),
            components=[chip],
        )

    def _controls(self) -> Iterator[Shape]:
        """As they are with the control pins to the north. No track crosses another.

        The supply and the ground run side by side to the header, bridged by the capacitors.
        """
        pinout, supply = self.pinout, self.supply_offset
        upright = Move(quarter_turns=(NORTH - pinout.control_side) % 4)
        pins = [*pinout.controls[::-1], pinout.supply]
        header = Header(len(pins) + 1, len(pins) + 1, self.via, self.ring)
        side, ground = self.via + 2 * self.ring, supply + HEADER_PITCH
        via_y = REACH + 2 * FINEST * len(pins) + FINEST + side / 2
        first = via_y + side / 2 + _CAPACITOR_PITCH / 2
        header_y = first + _CAPACITOR_PITCH * (len(_CAPACITORS) - 0.4) + HEADER_HALF_HEIGHT
        move = Move(supply - centre_of(header.pins[len(pins)])[0], header_y)
        paths: list[list[Point]] = []
        for number, pin in enumerate(pins, 1):
            start = upright.point(centre_of(_pad(pin)))
            end, y = move.point(centre_of(header.pins[number])), REACH + FINEST * (2 * number - 0.5)
            paths.append([start, (start[0], y), (end[0], y), end])
        # The via's ring lies to the east, so that a large one still clears the supply.
        ring = Box(ground - FINEST, via_y - side / 2, ground - FINEST + side, via_y + side / 2)
        to_header = [(ground, via_y), move.point(centre_of(header.pins[header.ground]))]
        yield Shape(
            control=tracks(paths),
            ground=(ring.corners, *tracks([to_header])),
            holes=[Hole(centre_of(ring), self.via)],
        )
        for number, capacitor in enumerate(_CAPACITORS):
            yield decoupling(*capacitor).moved(Move(supply, first + number * _CAPACITOR_PITCH))
        yield header.shape.moved(move)


def _side(pin: int) -> Move:
    """From the east side to the pin's own. Pin 1 is at the west end of the south side."""
    return Move(quarter_turns=((pin - 1) // 6 + 3) % 4)


def _pad_offset(pin: int) -> float:
    return ((pin - 1) % 6 - 2.5) * 0.5 * MM


def _pad(pin: int, inner: float = 1.6 * MM) -> Box:
    """A pin's copper, from `inner` outwards."""
    y = _pad_offset(pin)
    return _side(pin).box(Box(inner, y - FINEST / 2, REACH, y + FINEST / 2))
