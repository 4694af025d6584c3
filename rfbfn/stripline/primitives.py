"""The pieces of copper from which every stripline part is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import atan2, dist, pi, sqrt

import numpy as np
from scipy.constants import speed_of_light

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import EAST, WEST, Move, Point, Port
from rfbfn.core.parameters import Parameters
from rfbfn.core.shape import Shape
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import heading
from rfbfn.stripline.cross_section import LineConstants, Trace, line_constants
from rfbfn.stripline.guide import guide_of
from rfbfn.stripline.junctions import Rib, Strip, junction_slices
from rfbfn.stripline.scattering import cascaded_slices
from rfbfn.stripline.variation import linearised

_BEND_DISPERSION = 0.065
"""A wave cuts a bend's corner less as its frequency rises, which a static solve cannot show. The
first term of that lag is this times (w/b)(βb)³, for a width w and a ground spacing b.
`python benchmarks/stripline_bends.py` refits it."""


class _Strips:
    """One strip has ports `a` and `b`. A pair has `a1` and `b1`, then `a2` and `b2`."""

    strips: tuple[Strip, ...]
    line_widths: tuple[float, ...] = ()
    """None of its lines is a microstrip."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        ports = {}
        for number, (layer, ribs) in enumerate(self.strips, 1):
            for end, (left, right) in (("a", ribs[0][::-1]), ("b", ribs[-1])):
                heading = atan2(right[0] - left[0], left[1] - right[1])
                direction = EAST.rotated(round(heading / (pi / 2)))
                x, y = (left[0] + right[0]) / 2, (left[1] + right[1]) / 2
                name = f"{end}{number}" if self.strips[1:] else end
                ports[name] = Port(x, y, direction, dist(left, right), layer)
        return ports

    @property
    def shape(self) -> Shape:
        return Shape.merged([Shape([strip.outline], layer=strip.layer) for strip in self.strips])


@dataclass(frozen=True)
class Lines(_Strips, Primitive[Medium], kind="stripline"):
    """One uniform strip, or a coupled pair, that runs east from x = 0."""

    traces: tuple[Trace, ...]
    length: float

    @cached_property
    def strips(self) -> tuple[Strip, ...]:  # type: ignore[override]
        return strips_through([(0.0, self.traces), (self.length, self.traces)])

    @linearised
    def s(self, medium: Medium) -> Complexes:
        per_metre = line_constants(guide_of(medium.substrate), *self.traces)
        whole = LineConstants(*(self.length * matrix[None] for matrix in per_metre))
        return cascaded_slices(whole, medium)


@dataclass(frozen=True)
class Junction(_Strips, Primitive[Medium], kind="stripline-junction"):
    """One strip or two, of any outline: a bend, or the end, step or crossing of a pair.

    Ribs should be no more than about two ground spacings apart, since the field is solved on three
    slices between each two.
    """

    strips: tuple[Strip, ...]

    @linearised
    def s(self, medium: Medium) -> Complexes:
        guide, (start, end, *others) = guide_of(medium.substrate), self.ports.values()
        s = cascaded_slices(junction_slices(guide, *self.strips), medium)
        if not others and (start.direction - end.direction) % 2:
            spacing = medium.omega * sqrt(guide.permittivity) / speed_of_light * guide.height
            lag = _BEND_DISPERSION * start.width / guide.height * spacing**3
            return np.asarray(s * np.exp(-1j * lag))
        if others and (start.direction - others[0].direction) % 2:
            # At a right angle, the second strip's slices are as near to the first's in either
            # order. The errors of the two orders are opposite.
            first, second = self.strips
            other = cascaded_slices(junction_slices(guide, first, second.reversed), medium)
            return np.asarray(s + other[[0, 1, 3, 2]][:, [0, 1, 3, 2]]) / 2
        return s


@dataclass(frozen=True)
class Turn(_Strips, Primitive[Medium], kind="stripline-turn"):
    """The mitred end that joins a pair on one layer. Ports `a1` and `a2` face west, at x = 0."""

    layer: str
    width: float
    gap: float

    @cached_property
    def strips(self) -> tuple[Strip, ...]:  # type: ignore[override]
        """Its two halves, each from a port to the centre line."""
        width, edge = self.width, self.gap / 2
        south = (
            Rib((0, -edge), (0, -edge - width)),
            Rib((0, -edge), (width, -edge)),
            Rib((0, 0), (width, 0)),
        )
        north = tuple(Rib(*Move(mirror=True).outline(rib[::-1])) for rib in south)
        return Strip(self.layer, south), Strip(self.layer, north)

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        y = (self.width + self.gap) / 2
        return {
            "a1": Port(0, -y, WEST, self.width, self.layer),
            "a2": Port(0, y, WEST, self.width, self.layer),
        }

    @linearised
    def s(self, medium: Medium) -> Complexes:
        slices = junction_slices(guide_of(medium.substrate), *self.strips, joined=True)
        halves = np.moveaxis(cascaded_slices(slices, medium), 2, 0)
        near, far, swapped = halves[:, ::2], halves[:, 1::2], np.eye(2)[::-1]
        returned = np.linalg.solve(swapped - far[..., 1::2], far[..., ::2])
        return np.moveaxis(near[..., ::2] + near[..., 1::2] @ returned, 0, 2)


@dataclass(frozen=True)
class Track:
    """The plain line of one layer, with the mitre of its bends."""

    layer: str
    width: float
    mitre: float
    """The share of a corner's diagonal that is cut away: a half or more."""

    @property
    def reach(self) -> float:
        """From a bend's corner to each of its ports, where the cut begins."""
        return (2 * self.mitre - 0.5) * self.width

    def straight(self, length: float) -> Lines:
        """From `a`, at the origin, east to `b`."""
        return Lines((Trace(self.layer, self.width),), length)

    @cached_property
    def bend(self) -> Junction:
        """A left turn. The centre lines of `a` and `b` meet at the origin.

          b
        a /
        """
        half, reach = self.width / 2, self.reach
        ribs = (
            Rib((-reach, half), (-reach, -half)),
            Rib((-half, half), ((half - reach) / 2, (reach - half) / 2)),
            Rib((-half, reach), (half, reach)),
        )
        return Junction((Strip(self.layer, ribs),))

    def along(self, points: Sequence[Point]) -> Part:
        """A line from port `a` to port `b` along a centre line of right angles."""
        children, last = [], len(points) - 2
        for index, (start, end) in enumerate(pairwise(points)):
            way, before, after = heading(start, end), index > 0, index < last
            run = self.straight(dist(start, end) - self.reach * (before + after))
            move = Move(self.reach * before).then(Move(*start, way))
            children.append(Placed(f"run {index + 1}", run, move))
            if after:
                move = Move(*end, way, mirror=heading(end, points[index + 2]) == way.rotated(-1))
                children.append(Placed(f"bend {index + 1}", self.bend, move))
        pins = {"a": Pin(children[0].name, "a"), "b": Pin(children[-1].name, "b")}
        return Part("line", tuple(children), pins)

    def u_turn(self, pitch: float, setback: float) -> Part:
        """Two left turns, which begin `setback` from the ports."""
        out = self.reach + setback
        return self.along([(0, 0), (out, 0), (out, pitch), (0, pitch)])


@dataclass(frozen=True)
class TrackLine(Parameters, kind="stripline-trace"):
    """A board's line from port `a` to port `b`, along a centre line of right angles."""

    points: tuple[Point, ...]
    track: Track

    @property
    def width(self) -> float:
        return self.track.width

    def _draw(self) -> Part:
        return self.track.along(self.points)


def side_by_side(layer: str, width: float, gap: float) -> tuple[Trace, Trace]:
    """A pair on one layer."""
    return Trace(layer, width, -(width + gap) / 2), Trace(layer, width, (width + gap) / 2)


def strips_through(sections: Sequence[tuple[float, Sequence[Trace]]]) -> tuple[Strip, ...]:
    """The strips that have each of these cross-sections at its x, with straight edges between."""
    places, cuts = zip(*sections, strict=True)
    return tuple(
        Strip(
            traces[0].layer,
            tuple(
                Rib((x, centre + width / 2), (x, centre - width / 2))
                for x, (_, width, centre) in zip(places, traces, strict=True)
            ),
        )
        for traces in zip(*cuts, strict=True)
    )
