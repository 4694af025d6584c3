"""Where a coaxial connector meets the line.

The model is a matched coaxial line, the pin's inductance, and the copper as drawn. It leaves out
the connector's own mismatch, for which a measured or solved two-port can stand in.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import EAST, WEST, Box, Outline, Point, Port
from rfbfn.core.shape import Component, Hole, Pad, Shape
from rfbfn.core.tree import Primitive
from rfbfn.errors import InputError
from rfbfn.microstrip import junctions
from rfbfn.microstrip.lands import Strip, past_lands
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Straight
from rfbfn.microstrip.scattering import cascade, series, shunt, two_port
from rfbfn.microstrip.tabulated import Tabulated
from rfbfn.spec.units import SPEED_OF_LIGHT

_BARE_PIN_INDUCTANCE = 0.4e-6
"""In H/m: a pin of about 120 Ω in air, between the board's edge and its copper."""
_RUN_OUT = 0.5e-3
"""The distance from the end of the ground lands to the first copper that may be wider."""
_TAIL = 0.2e-3
_LEAST_FOOT = 0.6e-3
_CONNECTOR_RADIUS, _CONNECTOR_LENGTH = 3.2e-3, 9e-3  # an SMA jack, for pictures and clearances


@dataclass(frozen=True, kw_only=True)
class Launch(ABC):
    """A connector, and the strips whose sizes match it to a line `width` wide."""

    width: float
    first_width: float
    second_width: float
    third_width: float
    third_length: float
    spacer: float = 0.0
    """A length of line before the third strip."""
    spacer_width: float | None = None
    """The spacer's width, which is by default the line's."""
    opening: float
    via: float
    ring: float
    inductance: float
    delay_length: float
    maker: str
    part_number: str
    confirmed: bool
    interface: str = "SMA"
    measured: str = ""
    """A two-port that replaces the model: JSON rows of f and the parts of S11, S21 and S22."""

    @property
    @abstractmethod
    def _start(self) -> float:
        """Where the first strip begins."""

    @property
    @abstractmethod
    def _matching(self) -> tuple[Strip, ...]:
        """The strips from the pin to the end of the ground lands."""

    @abstractmethod
    def _pin(self, medium: Medium) -> Complexes:
        """The two-port from the end of the coaxial line to the first strip."""

    @cached_property
    def strips(self) -> tuple[Strip, ...]:
        strips = (
            *self._matching,
            Strip(self.second_width, _RUN_OUT),
            Strip(self.spacer_width or self.width, self.spacer),
            Strip(self.third_width, self.third_length),
            Strip(self.width, _TAIL),
        )
        return tuple(strip for strip in strips if strip.length)

    @cached_property
    def line_widths(self) -> tuple[float, ...]:
        return tuple(strip.width for strip in self.strips)

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        end = self._start + sum(strip.length for strip in self.strips)
        return {"coax": Port(0, 0, WEST, 0), "line": Port(end, 0, EAST, self.width)}

    def s(self, medium: Medium) -> Complexes:
        if self.measured:
            return self._interpolated(medium)
        return cascade(self.connector(medium), self._board_side(medium))

    def line(self, length: float) -> Primitive:
        """A plain line that can follow it, from `a` east to `b`."""
        return Straight(self.width, length)

    def _board_side(self, medium: Medium) -> Complexes:
        """The two-port from `pin_port` to the line."""
        return past_lands(medium, self.strips, self.opening)

    @property
    def pin_port(self) -> Port:
        """The back of the first strip, where the connector's model ends and the copper begins."""
        return Port(self._start, 0, WEST, self.strips[0].width)

    def connector(self, medium: Medium) -> Complexes:
        """The two-port from the coaxial port to `pin_port`."""
        delay = np.exp(-1j * medium.omega * self.delay_length / SPEED_OF_LIGHT)
        return cascade(two_port(0, delay, 0), self._pin(medium))

    def _interpolated(self, medium: Medium) -> Complexes:
        table, wanted = Tabulated.from_text(self.measured), medium.frequencies
        known = table.frequencies
        if (beyond := table.beyond(wanted)) is not None:
            raise InputError(
                f"the Touchstone file for {self.part_number} covers {known[0] / 1e9:g} to "
                f"{known[-1] / 1e9:g} GHz, but {beyond / 1e9:g} GHz is needed. "
                "Give a wider file, or narrow the sweep."
            )
        s11, s21, s22 = table.entries
        through = np.broadcast_to(table.interpolated_in_polar(s21, wanted), medium.batch)
        return two_port(np.interp(wanted, known, s11), through, np.interp(wanted, known, s22))

    def _copper(self) -> tuple[Outline, ...]:
        starts = accumulate((strip.length for strip in self.strips), initial=self._start)
        return tuple(
            Box(x, -strip.width / 2, x + strip.length, strip.width / 2).corners
            for x, strip in zip(starts, self.strips, strict=False)
        )

    def _component(self, mounting: str, pin: Box, feet: list[Box], body: Box) -> Component:
        pads = (Pad("1", pin), *(Pad("2", foot) for foot in feet))
        value, package = f"{self.interface} jack", f"{self.interface} {mounting}"
        return Component(
            "J", value, self.maker, self.part_number, package, self.confirmed, pads, body
        )

    def _via_row(self, start: Point, end: Point) -> list[Hole]:
        """As many vias as fit from `start` to `end`, with a drill's width or more between them."""
        count = int(np.hypot(*np.subtract(end, start)) / (2 * self.via + 0.3e-3)) + 1
        shares = np.linspace(0, 1, count) if count > 1 else [0.5]
        centres = (np.add(start, share * np.subtract(end, start)) for share in shares)
        return [Hole((float(x), float(y)), self.via) for x, y in centres]


@dataclass(frozen=True, kw_only=True)
class EdgeLaunch(Launch, Primitive[Medium], kind="edge-launch"):
    """A connector on a board's west edge, which runs through the origin.

         | o  land  |
         |. . . . . |
    coax |=============== line
         |. . . . . |
         | o  land  |
    """

    setback: float
    """The distance from the board's edge to the copper. A maker's footprint has none."""
    pin_width: float
    pin_length: float
    land_width: float
    land_length: float
    screw_hole: float
    screw_pitch: float
    screw_inset: float
    via_setback: float = 0.0
    """From the board's edge to the first via's ring, where that is more than `setback`."""
    soldered_pin: bool = True
    """Whether the pin is soldered to the line, rather than only pressed on to it."""

    @property
    def _start(self) -> float:
        return self.setback

    @property
    def _matching(self) -> tuple[Strip, ...]:
        rest = self.land_length - self.setback - self.pin_length
        return Strip(self.first_width, self.pin_length, True), Strip(self.second_width, rest, True)

    def _pin(self, medium: Medium) -> Complexes:
        inductance = self.inductance + _BARE_PIN_INDUCTANCE * self.setback
        return series(1j * medium.omega * inductance)

    @cached_property
    def shape(self) -> Shape:
        land = Box(self.setback, self.opening / 2, self.land_length, self.land_width / 2)
        inner = land.grown(-self.via / 2 - self.ring)
        first = inner.left + max(self.via_setback - self.setback, 0.0)
        holes = self._via_row((first, inner.bottom), (inner.right, inner.bottom))
        if self.screw_hole:
            holes.append(Hole((self.screw_inset, self.screw_pitch / 2), self.screw_hole))
        foot = land._replace(bottom=min(inner.bottom + self.via / 2 + self.ring, inner.top))
        half = self.pin_width / 2
        pin = Box(self.setback, -half, self.setback + self.pin_length, half)
        body = Box(-_CONNECTOR_LENGTH, -land.top, land.right, land.top)
        component = self._component("edge", pin, [foot, _mirrored(foot)], body)
        return Shape(
            copper=self._copper(),
            ground=(land.corners, _mirrored(land).corners),
            holes=_both_sides(holes),
            components=(replace(component, soldered=self.soldered_pin),),
        )


@dataclass(frozen=True, kw_only=True)
class VerticalLaunch(Launch, Primitive[Medium], kind="vertical-launch"):
    """A surface-mounted connector, with its pin on the origin.

    . . . . . . .
    land land land
    .    coax ======= line
    land land land
    . . . . . . .
    """

    pad: float
    clearance: float
    land: float
    vias_in_lands: bool = True
    """Whether the vias run along the middle of each land, so that only its corners are soldered.
    A saved launch that does not say was drawn that way."""

    @property
    def _start(self) -> float:
        return -self.pad / 2

    @property
    def channel_start(self) -> float:
        """The x at which the channel between the lands leaves the clearance circle."""
        return float(np.sqrt(self.clearance**2 - self.opening**2)) / 2

    @property
    def _foot(self) -> Box:
        """The front end of the north land."""
        return Box(self.channel_start, self.opening / 2, self.land / 2, self.land / 2)

    @property
    def _matching(self) -> tuple[Strip, ...]:
        neck = max(self._foot.left - self.pad / 2, _RUN_OUT)
        rest = (self.land - self.pad) / 2 - neck
        return (
            Strip(self.pad, self.pad),
            Strip(self.first_width, neck),
            Strip(self.second_width, rest, True),
        )

    def _pin(self, medium: Medium) -> Complexes:
        # The pin covers most of the pad, so the pad is fed from its back edge, fringing included.
        fringing = shunt(junctions.open_end(medium, self.pad))
        return cascade(series(1j * medium.omega * self.inductance), fringing)

    @cached_property
    def shape(self) -> Shape:
        front, radius, half = self._foot, self.clearance / 2, self.land / 2
        rear = Box(-half, front.bottom, -front.left, half)
        side = Box(-front.left, radius, front.left, half)
        back = Box(-half, -front.bottom, -radius, front.bottom)
        copper, inset = [front, rear, side], self.via / 2 + self.ring
        x, y, row = front.left - 2 * inset, front.bottom - 2 * inset, radius + inset
        if self.vias_in_lands:
            pads, holes = [front, rear], self._via_row((-x, row), (x, row))
        else:  # outside the lands, where they cannot draw the solder away
            pads = [front, rear, side]
            holes = self._via_row((inset - half, half + inset), (half - inset, half + inset))
            copper.append(Box(-half, half, half, half + 2 * inset))
        pin = Box(-self.pad / 2, -self.pad / 2, self.pad / 2, self.pad / 2)
        body = Box(0, 0, 0, 0).grown(max(half, _CONNECTOR_RADIUS))
        return Shape(
            copper=self._copper(),
            ground=tuple(box.corners for box in (*copper, *map(_mirrored, copper), back)),
            holes=(*_both_sides(holes), *self._via_row((-row, -y), (-row, y))),
            components=(self._component("vertical", pin, [*pads, *map(_mirrored, pads)], body),),
        )


@dataclass(frozen=True, kw_only=True)
class SideLeadLaunch(Launch, Primitive[Medium], kind="side-lead-launch"):
    """A surface-mounted connector, such as a U.FL, whose pin leaves between its two lands.

         . . . .
          land
    coax   (o)  ======= line
          land
         . . . .
    """

    inset: float
    """From the origin, which may be on a board's west edge, to the connector's centre."""
    lead_start: float
    """From the connector's centre to its signal pad."""
    lead_length: float
    lead_width: float
    land_width: float
    land_length: float

    @property
    def _start(self) -> float:
        return self.inset + self.lead_start

    @property
    def _matching(self) -> tuple[Strip, ...]:
        between = min(max(self.land_length / 2 - self.lead_start, 0.0), self.lead_length)
        beyond = self.lead_length - between
        return Strip(self.first_width, between, True), Strip(self.first_width, beyond)

    def _pin(self, medium: Medium) -> Complexes:
        return series(1j * medium.omega * self.inductance)

    @cached_property
    def shape(self) -> Shape:
        left, right = (self.inset + side * self.land_length / 2 for side in (-1, 1))
        foot = land = Box(left, self.opening / 2, right, self.land_width / 2)
        radius = self.via / 2 + self.ring
        row = foot.bottom + radius
        if foot.height < 2 * radius + _LEAST_FOOT:  # vias would draw off all of its solder
            land, row = foot._replace(top=foot.top + 2 * radius), foot.top + radius
        half = self.lead_width / 2
        lead = Box(self._start, -half, self._start + self.lead_length, half)
        body = Box(left, -foot.top, max(right, lead.right), foot.top)
        component = self._component("surface", lead, [foot, _mirrored(foot)], body)
        return Shape(
            copper=self._copper(),
            ground=(land.corners, _mirrored(land).corners),
            holes=_both_sides(self._via_row((left + radius, row), (right - radius, row))),
            components=(replace(component, centre=(self.inset, 0.0), keyed=True),),
        )


AnyLaunch: TypeAlias = EdgeLaunch | VerticalLaunch | SideLeadLaunch


def _mirrored(box: Box) -> Box:
    return Box(box.left, -box.top, box.right, -box.bottom)


def _both_sides(holes: list[Hole]) -> tuple[Hole, ...]:
    return (*holes, *(Hole((x, -y), diameter) for (x, y), diameter in holes))
