"""The pieces of bare copper from which every line and junction is drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from rfbfn.arrays import Complexes
from rfbfn.geometry import EAST, NORTH, WEST, Box, Port
from rfbfn.microstrip import junctions
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade
from rfbfn.microstrip.shape import Shape
from rfbfn.microstrip.tree import Primitive


@dataclass(frozen=True)
class Straight(Primitive, kind="straight"):
    """A uniform line from `a`, at the origin, east to `b`."""

    width: float
    length: float
    legs: float = 0.0
    """If this is the base of a U: how far its two legs run side by side, and so couple."""
    twin: float = 0.0
    """If a mirror image carries the same wave beside it: the distance between their centres."""
    jog: bool = False
    """Whether it lies between a left turn and a right one."""
    ring: Literal["series", "shunt"] | None = None
    """Which arm it is, if it belongs to a branch-line coupler of one ring."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, self.width), "b": Port(self.length, 0, EAST, self.width)}

    @property
    def shape(self) -> Shape:
        return Shape(copper=(Box(0, -self.width / 2, self.length, self.width / 2).corners,))

    def s(self, medium: Medium) -> Complexes:
        if self.legs:
            return junctions.fold(medium, self.width, self.length, self.legs)
        if self.jog:
            return junctions.jog(medium, self.width, self.length)
        if self.ring:
            return junctions.ring_arm(medium, self.width, self.length, self.ring)
        if self.twin:
            return junctions.even_mode(medium, self.width, self.twin).s(self.length)
        return medium.line(self.width).s(self.length)


@dataclass(frozen=True)
class Bend(Primitive, kind="bend"):
    """A left turn with a 50% mitre. The centre lines of `a` and `b` meet at the origin.

      b
    a /
    """

    width: float

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        half = self.width / 2
        return {"a": Port(-half, 0, WEST, self.width), "b": Port(0, half, NORTH, self.width)}

    @property
    def shape(self) -> Shape:
        half = self.width / 2
        return Shape(copper=(((-half, -half), (half, half), (-half, half)),))

    def s(self, medium: Medium) -> Complexes:
        return junctions.mitred_bend(medium, self.width)


@dataclass(frozen=True)
class Tee(Primitive, kind="tee"):
    """The rectangle that two arms in line share with a stem, centred on the origin.

      stem
    a --+-- b
    """

    width_a: float
    width_b: float
    width_stem: float

    @property
    def _box(self) -> Box:
        x, y = self.width_stem / 2, max(self.width_a, self.width_b) / 2
        return Box(-x, -y, x, y)

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {
            "a": Port(self._box.left, 0, WEST, self.width_a),
            "b": Port(self._box.right, 0, EAST, self.width_b),
            "stem": Port(0, self._box.top, NORTH, self.width_stem),
        }

    @property
    def shape(self) -> Shape:
        return Shape(copper=(self._box.corners,))

    def s(self, medium: Medium) -> Complexes:
        return junctions.tee(medium, self.width_a, self.width_b, self.width_stem)


@dataclass(frozen=True)
class Step(Primitive, kind="step"):
    """A change of width, half way along a short line that runs east from the origin."""

    width_a: float
    width_b: float
    length: float = 0.1e-3

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, self.width_a), "b": Port(self.length, 0, EAST, self.width_b)}

    @property
    def shape(self) -> Shape:
        middle, a, b = self.length / 2, self.width_a / 2, self.width_b / 2
        return Shape(
            copper=(Box(0, -a, middle, a).corners, Box(middle, -b, self.length, b).corners)
        )

    def s(self, medium: Medium) -> Complexes:
        return cascade(
            medium.line(self.width_a).s(self.length / 2),
            junctions.step(medium, self.width_a, self.width_b),
            medium.line(self.width_b).s(self.length / 2),
        )


@dataclass(frozen=True)
class OpenStub(Primitive, kind="open-stub"):
    """A line from `a`, at the origin, east to an open end."""

    width: float
    length: float

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, self.width)}

    @property
    def shape(self) -> Shape:
        return Straight(self.width, self.length).shape

    def s(self, medium: Medium) -> Complexes:
        """The end's fringing field counts as more line, by Hammerstad's formula."""
        line, height = medium.line(self.width), medium.substrate.height
        ratio, effective = line.width / height, line.effective_permittivity
        fringe = 0.412 * (effective + 0.3) * (ratio + 0.264) / ((effective - 0.258) * (ratio + 0.8))
        s = line.s(self.length, fringe * height)
        reflection: Complexes = s[0, 0] + s[1, 0] ** 2 / (1 - s[1, 1])
        return reflection[None, None]
