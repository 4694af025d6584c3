"""Connectors on the top face, each with a coplanar line to a via, and a strip from there.

The footprints are those of the microstrip launches. The line is at least as wide as the
connector's pin, and keeps inside the opening between its lands.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from math import dist, sqrt
from typing import Any, TypeAlias

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import WEST, Box, Move, Outline, Port
from rfbfn.core.shape import Shape
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.errors import InputError
from rfbfn.microstrip.launch import AnyLaunch, EdgeLaunch, Launch, SideLeadLaunch, VerticalLaunch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade, series, shunt
from rfbfn.parts.connectors import edge_footprint, vertical_footprint
from rfbfn.parts.measured import launch_table
from rfbfn.spec import Spec
from rfbfn.spec.units import LENGTH
from rfbfn.stripline.cross_section import Trace
from rfbfn.stripline.primitives import Lines
from rfbfn.stripline.technology import Technology, on_grid
from rfbfn.stripline.top_line import Station, TopLine, top_to_strip
from rfbfn.stripline.variation import nominal
from rfbfn.stripline.via_sizing import ViaRules, excess_capacitance, root
from rfbfn.stripline.vias import CagedVia, Steps

_OPEN_END = 0.3
"""The length of line that has an open end's capacitance, in gaps to the ground beside it."""


@dataclass(frozen=True, kw_only=True)
class ViaLaunch(Launch):
    """What a launch has in place of a microstrip's matching strips."""

    top: TopLine
    signal_via: CagedVia
    steps: Steps
    line_widths = ()

    @property
    def at_via(self) -> Move:
        """From the frame of `top`, `signal_via` and `steps` to its own."""
        return Move(self._start - self.top.stations[0].x)

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        line = self.at_via.port(self.steps.port(self.signal_via.pad / 2))
        return {"coax": Port(0, 0, WEST, 0), "line": line}

    @property
    def pin_port(self) -> Port:
        return Port(self._start, 0, WEST, self.top.stations[0].width)

    def line(self, length: float) -> Lines:
        return Lines((Trace(self.steps.layer, self.width),), length)

    def _board_side(self, medium: Medium) -> Complexes:
        return top_to_strip(self.top, self.signal_via, self.steps, medium)

    def to_strip_layer(self, medium: Medium) -> Complexes:
        """The two-port from `pin_port` to the foot of the via."""
        return cascade(self.top.to_via(self.signal_via, medium), self.signal_via.s(medium))

    def _copper(self) -> tuple[Outline, ...]:
        return ()

    def _with_via(self, footprint: Shape, behind: float) -> Shape:
        """`footprint`, and all that leads from it. The opening runs on `behind` the pin's pad."""
        via, move = self.signal_via, self.at_via
        lands, cage = Box.around(p for land in footprint.ground for p in land), via.shape.bounds
        cage = cage.grown(via.pad / 2 - via.drill / 2)
        half = max(lands.top, cage.top)
        ground = Box(lands.left - move.x, -half, max(lands.right - move.x, cage.right), half)
        shapes = [self.top.shape(via, ground, behind), via.shape, self.steps.shape(via.pad / 2)]
        own = Shape.merged(shapes).moved(move)
        holes = (
            hole
            for hole in footprint.holes
            if all(dist(hole.centre, other.centre) > 2 * via.drill for other in own.holes)
        )
        return Shape.merged([replace(footprint, holes=tuple(holes)), own])


@dataclass(frozen=True, kw_only=True)
class ViaEdgeLaunch(ViaLaunch, EdgeLaunch, kind="stripline-edge-launch"):
    """The via lies beyond the lands, where the connector's underside cannot touch its stub."""

    @cached_property
    def shape(self) -> Shape:
        return self._with_via(super().shape, behind=0.0)


@dataclass(frozen=True, kw_only=True)
class ViaVerticalLaunch(ViaLaunch, VerticalLaunch, kind="stripline-vertical-launch"):
    """The via lies in the channel between the lands, where it cannot draw off the pin's solder."""

    @cached_property
    def shape(self) -> Shape:
        return self._with_via(super().shape, behind=(self.clearance - self.pad) / 2)

    def _pin(self, medium: Medium) -> Complexes:
        fringe = (
            _OPEN_END
            * (self.clearance - self.pad)
            / 2
            * self.top.constants(nominal(medium.substrate))
        )
        return cascade(
            series(1j * medium.omega * self.inductance), shunt(1j * medium.omega * fringe[1])
        )


@dataclass(frozen=True, kw_only=True)
class ViaSideLeadLaunch(ViaLaunch, SideLeadLaunch, kind="stripline-side-lead-launch"):
    """The opening in the planes runs on under the connector's body."""

    @cached_property
    def shape(self) -> Shape:
        return self._with_via(super().shape, behind=self.lead_start + self.land_length / 2)


AnyViaLaunch: TypeAlias = ViaEdgeLaunch | ViaVerticalLaunch | ViaSideLeadLaunch


def edge_launch(spec: Spec, technology: Technology, layer: str) -> AnyViaLaunch:
    """The edge connector, matched to the plain line of `layer`. Its "coax" port is on the edge."""
    spec.check_rating("edge")
    launch = _matched(
        ViaRules.of(spec, technology), edge_footprint(spec, technology.tracks.width), layer
    )
    return _with_measured(launch, launch_table(spec.components.edge.touchstone, spec.frequency))


def vertical_launch(spec: Spec, technology: Technology, layer: str) -> AnyViaLaunch:
    """The vertical connector, matched to the plain line of `layer`."""
    spec.check_rating("vertical")
    return coupon_launch(spec, technology, layer)


def coupon_launch(spec: Spec, technology: Technology, layer: str) -> AnyViaLaunch:
    """The vertical connector whatever its rating, since a coupon carries no power."""
    launch = _matched(
        ViaRules.of(spec, technology), vertical_footprint(spec, technology.tracks.width), layer
    )
    return _with_measured(launch, launch_table(spec.components.vertical.touchstone, spec.frequency))


def _with_measured(launch: AnyViaLaunch, table: str) -> AnyViaLaunch:
    return replace(launch, measured=table) if table else launch


@lru_cache(maxsize=64)
def _matched(rules: ViaRules, footprint: AnyLaunch, layer: str) -> AnyViaLaunch:
    medium, bare = rules.medium, _unmatched(rules, footprint, layer)
    down, via = cascade(bare.connector(medium), bare.to_strip_layer(medium)), bare.signal_via
    steps = rules.matched_steps(layer, lambda each: cascade(down, each.from_via(via, medium))[0, 0])
    return replace(bare, steps=steps)


def _unmatched(rules: ViaRules, footprint: AnyLaunch, layer: str) -> AnyViaLaunch:
    """As far as the foot of its via.

    An edge connector's line is of 50 Ω. Any other's is short, and is widened until its capacitance
    offsets the inductance of the pin and the via.
    """
    start, opening = footprint.pin_port.x, footprint.opening
    given: dict[str, Any] = {f.name: getattr(footprint, f.name) for f in fields(footprint)}

    def drawn(kind: type[AnyViaLaunch], *stations: Station, **changes: float) -> AnyViaLaunch:
        top, via = rules.tapered_to_via(stations, layer)
        widths = dict.fromkeys(("first_width", "second_width"), stations[0].width)
        sizes: dict[str, Any] = given | widths | changes | {"width": rules.plain_width(layer)}
        return kind(**sizes, top=top, signal_via=via, steps=Steps(layer, ()))

    if isinstance(footprint, EdgeLaunch):
        _check_gap(rules, footprint, footprint.pin_width)
        line = rules.matched_top(footprint.pin_width, opening)
        ends = (Station(x, *line) for x in (start, footprint.land_length))
        return drawn(ViaEdgeLaunch, *ends, opening=line[1])

    def with_pad(width: float) -> AnyViaLaunch:
        if isinstance(footprint, SideLeadLaunch):
            end = max(start + footprint.lead_length, footprint.inset + footprint.land_length / 2)
            return drawn(ViaSideLeadLaunch, *(Station(x, width, opening) for x in (start, end)))
        pad = (Station(x, width, footprint.clearance) for x in (start, -start))
        neck = max(min(width, opening - 4 * rules.gap), rules.narrowest)
        channel = Station(max(footprint.channel_start, rules.gap - start), neck, opening)
        return drawn(ViaVerticalLaunch, *pad, channel)

    def excess(width: float) -> float:
        launch = replace(with_pad(width), delay_length=0.0)
        middle = Medium(rules.technology.substrate, sum(rules.technology.band) / 2)
        return excess_capacitance(cascade(launch.connector(middle), launch.to_strip_layer(middle)))

    if isinstance(footprint, SideLeadLaunch):
        _check_gap(rules, footprint, footprint.lead_width)
        return with_pad(root(excess, footprint.lead_width, opening - 2 * rules.gap))
    _check_gap(rules, footprint, rules.narrowest)
    # The pad's corners keep two gaps inside the circle beyond which the connector is grounded.
    widest = sqrt(max((footprint.clearance - 4 * rules.gap) ** 2 - footprint.pad**2, 0))
    return with_pad(root(excess, footprint.pad, widest))


def _check_gap(rules: ViaRules, footprint: AnyLaunch, width: float) -> None:
    if footprint.opening < width + 2 * rules.gap:
        raise InputError(
            f"no line fits the footprint of {footprint.part_number} under these fab rules: its "
            f"opening is {LENGTH.write(footprint.opening)}, and its line on {TOP_COPPER} needs "
            f"{LENGTH.write(on_grid(width + 2 * rules.gap))}. Choose finer rules or a larger "
            "connector."
        )
