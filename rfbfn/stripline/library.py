"""One design's stripline parts.

Every coupler, divider, combiner and attenuator is a directional coupler, with loads on any ports
that it does not use.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from math import asin, ceil, isclose, log, log2, pi, radians

import numpy as np

from rfbfn.circuit import solve
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.errors import InputError
from rfbfn.parts.interface import BaseLibrary
from rfbfn.spec import Spec
from rfbfn.stripline import launches, loads, transitions
from rfbfn.stripline.block import CouplerBlock, Lead
from rfbfn.stripline.constant_phases import least_shifts
from rfbfn.stripline.coupler import Coupler
from rfbfn.stripline.coupler_sizing import Need, prototype_for, sized_coupler, weakest_crossed
from rfbfn.stripline.layers import Layers, assigned_layers
from rfbfn.stripline.primitives import Track
from rfbfn.stripline.prototype import ANY_STAGES, RIPPLE
from rfbfn.stripline.shifter import Shifter
from rfbfn.stripline.shifter_sizing import sized_shifter
from rfbfn.stripline.technology import Technology
from rfbfn.synthesis import plan
from rfbfn.synthesis.plan import Inlet, Node, Outlet, Sheet, Terminal

_CORNERS = "in_a", "in_b", "out_a", "out_b"
_FOR_COUPLERS, _FOR_REFLECTIONS = 0.9, 4.0
"""The most of the band's amplitude error that is left to the couplers' ripple, and the share that
reflections take for each wavelength between the ground planes."""
_IN_A_MESH = 0.8
"""For each element of any matrix but Butler's, how many couplers' ripples add in full."""
_FOR_A_SHIFTER = (pi / 4, 3 * pi / 8), (0.3, 0.45)
"""Two shifts, and the share of the band's step error that the ripple of each may take."""
_OF_A_LINE, _LEAST_RIPPLE = 0.15, radians(0.2)
"""Nor may that be more than this share of what a plain line would be wrong by."""


class StriplineLibrary(BaseLibrary):
    technology: Technology
    wide_couplers = True
    behind_a_connector = 0.0  # its lines are under a plane

    def __init__(self, spec: Spec, drawn: tuple[Track, ...] = ()) -> None:
        """`drawn` are the lines of a finished board."""
        self.spec, self.technology = spec, replace(Technology.from_spec(spec), drawn=drawn)
        self._layers = Layers({}, {}, frozenset())
        self._in_rows = False
        self._ways: dict[Hashable, tuple[Sheet, BaseLibrary]] = {}
        self._shifts: dict[Terminal, float] = {}

    def for_sheet(
        self, sheet: Sheet, *, in_order: bool, cabled: bool, shifted_at: frozenset[Terminal]
    ) -> Iterator[tuple[Sheet, BaseLibrary]]:
        if (asked := (sheet, in_order, cabled, shifted_at)) not in self._ways:
            self._ways[asked] = self._way(*asked)
        yield self._ways[asked]

    def _way(
        self, sheet: Sheet, in_order: bool, cabled: bool, shifted_at: frozenset[Terminal]
    ) -> tuple[Sheet, BaseLibrary]:
        """With a layer for each line, and a shifter wherever a plain line would lose the band."""
        self.check(sheet)
        phases, upright = dict[Terminal, float](), dict[Terminal, bool]()
        for node in filter(_is_coupler, sheet.nodes):
            coupler = self._coupler(_theta(node))
            own = _port_phases(coupler, self.technology)
            own[3] += pi * isinstance(node, plan.Divider)
            for port, phase, upper in zip(_ports(node), own, _on_upper(coupler), strict=True):
                if port:
                    phases[Terminal(node.name, port)] = phase
                    upright[Terminal(node.name, port)] = upper

        shifts = least_shifts(
            sheet, phases, self.spec.targets, self._detuning, in_order=in_order, cabled=cabled
        )
        library = copy(self)
        library._layers = assigned_layers(shifts.sheet, upright)
        library._in_rows = sheet.arrangement == "rows"
        # By default a shifter is at the far end of a line with no crossing, which suits a square.
        library._shifts = {}
        for run, lead in shifts.leads.items():
            usual = run.target if run.target in upright and not run.links[1:] else run.source
            library._shifts[min(shifted_at & {run.source, run.target}, default=usual)] = lead
        return shifts.sheet, library

    def check(self, sheet: Sheet) -> None:
        """Refuse a sheet that has a part which cannot be made, without sizing any."""
        for node in filter(_is_coupler, sheet.nodes):
            self._need(_theta(node))

    def part(self, node: Node) -> Part:
        if _is_coupler(node):
            return self._block(node).part()
        if isinstance(node, plan.Load):
            return loads.load(self.spec, self.technology, self._layer(node, "port"))
        layers = (self._layer(node, port) for port in ("in_b", "out_a", "in_a"))
        return _crossover(transitions.hop(self.spec, self.technology, *layers))

    def connector(self, node: Inlet | Outlet, *, on_edge: bool) -> Primitive | Part:
        layer = self._layer(node, "port")
        if not self.spec.layout.connectors:
            return self.technology.track(layer).straight(self.technology.pitch)
        launch = launches.edge_launch if on_edge else launches.vertical_launch
        return launch(self.spec, self.technology, layer)

    def least_length(self, node: Node) -> float:
        return self.technology.port_pitch + self.technology.pitch

    @property
    def _detuning(self) -> float:
        return max(abs(edge / self.spec.frequency - 1) for edge in self.technology.band)

    @cached_property
    def _ripple(self) -> float:
        """Each coupler on a path adds its ripple, and twice over between two antennas."""
        limit, network = self.spec.targets.band_amplitude_error, self.spec.network
        if limit is None:
            return RIPPLE
        technology = self.technology
        spacing = technology.guide.height / technology.wavelength(technology.band[1])
        nepers = min(_FOR_COUPLERS, 1 - _FOR_REFLECTIONS * spacing) * limit * log(10) / 20
        butler = network.topology == "butler"
        couplers = ceil(log2(network.elements)) if butler else _IN_A_MESH * network.elements
        share = nepers / (2 * max(couplers, 1)) / (pi / 4)
        return min(max(share, RIPPLE / 10), RIPPLE)

    @property
    def _span(self) -> float:
        """The longest that a coupler or a shifter may be, in the room of two connectors."""
        technology = self.technology
        return 2 * self.spec.fab.connector_pitch - technology.pitch - 2 * technology.lead

    def _coupler(self, theta: float) -> Coupler:
        return sized_coupler(self.technology, self._need(theta))

    def _need(self, theta: float) -> Need:
        """The coupler of the fewest stages that gives `in_a`'s sin θ to `out_a`.

        Its strips must cross in each stage, to have both inputs on one side. After an odd number
        of stages `out_a` is the coupled port, and after an even number the through port.
        """
        technology, options = self.technology, []
        for angle, counts in ((theta, ANY_STAGES[::2]), (pi / 2 - theta, ANY_STAGES[1::2])):
            # Where the through wave is the weaker, the same ripple in the angle is more of it.
            ripple = self._ripple * min(1, max(pi / 2 - angle, radians(10)) / (pi / 4))
            need = Need(round(angle, 9), ripple, counts, True, self._span)
            try:
                stages = prototype_for(technology, need).stages
            except InputError as error:
                refusal = error
                continue
            too_weak = angle / stages < weakest_crossed(technology)
            options.append((too_weak, stages, need._replace(stages=(stages,))))
        if not options:
            raise refusal
        return min(options)[-1]

    def _block(self, node: Node) -> CouplerBlock:
        spec, technology, theta = self.spec, self.technology, _theta(node)
        coupler, swapped = self._coupler(theta), self._layers.swapped[node.name]
        leads, straight = [], self._straight_ports(node)
        for corner, port, upper in zip(_CORNERS, _ports(node), _on_upper(coupler), strict=True):
            track, end = technology.tracks[upper != swapped], Terminal(node.name, port)
            lead = Lead(port or corner, port not in straight)
            if not port:
                load = loads.load(spec, technology, track.layer).parameters
                assert isinstance(load, loads.Load)
                lead = replace(lead, load=load)
            if shift := self._shifts.get(end):
                lead = replace(lead, shifter=self._shifter(shift, track))
            if end in self._layers.vias:
                ((_, via, _),) = transitions.layer_change(spec, technology, track.layer).children
                assert isinstance(via, transitions.LayerChange)
                lead = replace(lead, via=via)
            leads.append(lead)
        # Hybrids of several sections are slow to tune apart. Others each offset their own losses.
        shared = isclose(theta, pi / 4) and len(coupler.sections) > 1
        return CouplerBlock(coupler, tuple(leads), swapped, technology.gap, shared)

    def _shifter(self, shift: float, track: Track) -> Shifter:
        share = float(np.interp(shift, *_FOR_A_SHIFTER))
        limit = share * self.spec.targets.band_phase_step_error
        ripple = max(min(limit, _OF_A_LINE * shift * self._detuning), _LEAST_RIPPLE)
        return sized_shifter(self.technology, shift, track, self._span, ripple)

    def _straight_ports(self, node: Node) -> tuple[str, ...]:
        """Those whose leads do not turn: inputs from opposite sides, and a row's way through."""
        if isinstance(node, plan.Combiner):
            return () if self._in_rows and node.site.lane else node.inputs
        return ("in_a", "out_b") if self._in_rows else ()

    def _layer(self, node: Node, port: str) -> str:
        return self.technology.tracks[self._layers.upper[Terminal(node.name, port)]].layer


def _is_coupler(node: Node) -> bool:
    if isinstance(node, plan.Shifter):
        raise InputError(
            "network.switched: a switched line needs its switches on the surface, so it cannot be "
            "made in stripline. Use [substrate], or a stack-up whose lines are on top."
        )
    return not isinstance(node, Inlet | Outlet | plan.Load) and _theta(node) != 0


def _theta(node: Node) -> float:
    match node:
        case plan.Coupler(theta=theta) | plan.Divider(theta=theta):
            return theta
        case plan.Attenuator(gain=gain):
            return asin(gain)
    return pi / 4


def _on_upper(coupler: Coupler) -> tuple[bool, ...]:
    """Whether each corner is on the upper layer, unless the coupler is swapped."""
    odd = coupler.stages % 2 == 1
    return False, True, odd, not odd


def _port_phases(coupler: Coupler, technology: Technology) -> list[float]:
    """What each corner adds to the ideal node's phase, over the band, besides a delay.

    Like a shifter, a tight coupler leads a line of its own delay.
    """
    medium = technology.trend_medium
    _, through, coupled, _ = solve(coupler.part(), medium)[:, 0]
    phases = np.unwrap(np.angle(through - 1j * coupled))
    lead = float(np.polyfit(technology.gamma(medium).imag, phases, 1)[1])
    if coupler.stages % 2:
        return [lead, lead - pi / 2, pi / 2, pi]
    return [lead, lead + pi / 2, 0, -pi / 2]


def _ports(node: Node) -> tuple[str, ...]:
    """The node's ports at each of the coupler's corners. A corner with none has a load."""
    return (*node.inputs, "")[:2] + (*node.outputs, "")[:2]


@lru_cache(maxsize=16)
def _crossover(hop: Part) -> Part:
    """The line from `in_b` hops eastwards, over the one that comes down from `in_a`."""
    ports = "under_b", "over_a", "over_b", "under_a"
    pins = {name: Pin("hop", port) for name, port in zip(_CORNERS, ports, strict=True)}
    return Part("hop", (Placed("hop", hop),), pins)
