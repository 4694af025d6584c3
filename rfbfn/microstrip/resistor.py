"""Chip resistors on their pads, and the load that is screwed onto a connector."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import EAST, WEST, Box, Move, Port
from rfbfn.core.shape import Component, Hole, Pad, Shape
from rfbfn.core.tree import Primitive
from rfbfn.microstrip import junctions
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade, series, terminated


@dataclass(frozen=True)
class Chip:
    """A resistor's footprint, parasitics and catalogue entry. Pad lengths run along the chip."""

    pad_length: float
    pad_width: float
    pad_pitch: float
    capacitance: float
    inductance: float
    maker: str
    part_number: str
    package: str
    confirmed: bool

    @property
    def length(self) -> float:
        """The length over both pads."""
        return self.pad_pitch + self.pad_length

    @property
    def pads(self) -> tuple[Box, Box]:
        half = self.pad_width / 2
        return Box(0, -half, self.pad_length, half), Box(self.pad_pitch, -half, self.length, half)

    def component(self, resistance: float) -> Component:
        first, second = self.pads
        body = Box(self.pad_length / 2, first.bottom, self.length - self.pad_length / 2, first.top)
        names = f"{resistance:g} ohm", self.maker, self.part_number, self.package
        pads = Pad("1", first), Pad("2", second)
        return Component("R", *names, self.confirmed, pads, body, (self.length / 2, 0.0))

    @property
    def film(self) -> Box:
        """The space between the pads."""
        return self.pads[0]._replace(left=self.pad_length, right=self.pad_pitch)

    def pad(self, medium: Medium) -> Complexes:
        """The two-port from a pad's outer edge to the middle of the chip."""
        return junctions.pad(medium, self.pad_width, self.pad_length, self.film.width)

    def impedance(self, resistance: float, medium: Medium) -> Complexes:
        """The film and its inductance, with the terminals' capacitance across both."""
        film = resistance + 1j * medium.omega * self.inductance
        return np.asarray(film / (1 + 1j * medium.omega * self.capacitance * film), complex)


@dataclass(frozen=True)
class Resistor(Primitive[Medium], kind="resistor"):
    """In series from `a`, at the origin, east to `b`. Each port is a pad's outer edge."""

    resistance: float
    chip: Chip
    places = (Move(),)
    """Where its one chip lies."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        width = self.chip.pad_width
        return {"a": Port(0, 0, WEST, width), "b": Port(self.chip.length, 0, EAST, width)}

    @property
    def shape(self) -> Shape:
        copper = tuple(pad.corners for pad in self.chip.pads)
        return Shape(copper=copper, components=(self.chip.component(self.resistance),))

    def s(self, medium: Medium) -> Complexes:
        pad = self.chip.pad(medium)
        return cascade(pad, series(self.chip.impedance(self.resistance, medium)), pad[::-1, ::-1])


@dataclass(frozen=True)
class GroundedResistor(Primitive[Medium], kind="grounded-resistor"):
    """From `a`, at the origin, east to a via just beyond its second pad."""

    resistance: float
    chip: Chip
    via: float
    ring: float

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, self.chip.pad_width)}

    @property
    def places(self) -> tuple[Move, ...]:
        """Where its chips lie. Each has the `resistance`, and takes an equal share of the heat."""
        return (Move(),)

    @property
    def _land(self) -> Box:
        """The second pad and the via's ring, which lies outside it so that it draws no solder."""
        side = self.via + 2 * self.ring
        half = max(side, self.chip.pad_width) / 2
        return Box(self.chip.pad_pitch, -half, self.chip.length + side, half)

    @property
    def shape(self) -> Shape:
        return Shape(
            copper=(self.chip.pads[0].corners,),
            ground=(self._land.corners,),
            holes=(Hole((self._land.right - self.ring - self.via / 2, 0.0), self.via),),
            components=(self.chip.component(self.resistance),),
        )

    def s(self, medium: Medium) -> Complexes:
        chip = self.chip
        path = cascade(
            chip.pad(medium),
            series(chip.impedance(self.resistance, medium)),
            chip.pad(medium)[::-1, ::-1],
            medium.line(self._land.height).s(self.ring),
        )
        return terminated(path, junctions.via_impedance(medium, self.via))


@dataclass(frozen=True)
class CoaxialLoad(Primitive[Medium], kind="coaxial-load"):
    """A perfect 50 Ω load on a connector's coaxial port. It has no copper."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"coax": Port(0, 0, EAST, 0)}

    @property
    def shape(self) -> Shape:
        return Shape()

    @cached_property
    def bounds(self) -> Box:
        return Box(0, 0, 0, 0)

    def s(self, medium: Medium) -> Complexes:
        return np.zeros((1, 1, *medium.batch), complex)
