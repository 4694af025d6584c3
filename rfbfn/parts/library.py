"""One design's parts. Each is sized when first needed, and then shared."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from math import isclose, pi, radians

from rfbfn.core.parameters import Parameters, drawn
from rfbfn.core.tree import Part, Primitive
from rfbfn.errors import InputWarning
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.primitives import Bend, Straight
from rfbfn.microstrip.resistor import GroundedResistor, Resistor
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.validity import thickness_ratio
from rfbfn.parts import connectors
from rfbfn.parts.attenuator import PiPad, matched_pad, pi_values
from rfbfn.parts.beam_switch import beam_switch
from rfbfn.parts.branch_lines import THETAS, BranchCoupler, branch_coupler, crossover
from rfbfn.parts.combiner import hybrid_combiner
from rfbfn.parts.coupler import TwoHybridCoupler, theta_coupler
from rfbfn.parts.hybrid import Ladder, branch_line_hybrid, wideband_hybrid
from rfbfn.parts.interface import BaseLibrary
from rfbfn.parts.load import chip_for, outside_load, twin_load
from rfbfn.parts.patch import matched_patch, patch_departures, via_reach
from rfbfn.parts.shifter import switched_line
from rfbfn.parts.slope import SlopedCrossover, slope_line
from rfbfn.parts.technology import Technology, suited
from rfbfn.parts.tee import TeeDivider, tee_divider
from rfbfn.parts.transformer import port_transformer
from rfbfn.parts.wilkinson import Wilkinson, equal_divider, unequal_divider, wilkinson
from rfbfn.spec import Spec
from rfbfn.synthesis.matrices import feed_divider
from rfbfn.synthesis.plan import (
    Attenuator,
    Combiner,
    Coupler,
    Divider,
    Inlet,
    Load,
    Node,
    Outlet,
    Shifter,
)

_HYBRID = round(pi / 4, 9)
_SLOPES = 90, 180, 270
"""In degrees: the delays that a crossover may be given, without their phase."""


class PartLibrary(BaseLibrary):
    """Microstrip parts."""

    technology: Technology
    meander_spread = 1.5  # at the least pitch their legs would couple and reflect

    def __init__(self, spec: Spec, technology: Technology | None = None) -> None:
        """By default its parts are matched to 50 Ω."""
        self.spec = spec
        self.technology = technology or _at_50_ohms(spec)

    @classmethod
    def for_network(cls, spec: Spec) -> PartLibrary:
        """With narrower lines on a thick laminate, unless it has switches, which are of 50 Ω."""
        if spec.network.switched:
            return cls(spec)
        return cls(spec, suited(_at_50_ohms(spec), for_tees=feed_divider(spec) == "tee"))

    @classmethod
    def for_board(cls, spec: Spec, bend: Bend) -> PartLibrary:
        """For a finished board, which another laminate or release would have drawn otherwise."""
        plain = _at_50_ohms(spec)
        impedance = plain.medium.nominal_impedance(bend.width)
        return cls(spec, replace(plain, drawn=bend, impedance=impedance))

    def part(self, node: Node) -> Part:
        """The smallest that does the node's job. Its ports have the node's names."""
        match node:
            case Coupler(theta=theta):
                return drawn(_coupler(self, round(theta, 9)))
            case Divider(theta=theta, isolated=False):
                return drawn(_tee(self, round(theta, 9)))
            case Divider(theta=theta):
                return _divider(self, round(theta, 9))
            case Attenuator(gain=gain):
                return _pad(self, round(gain, 9))
            case Shifter(phase=phase):
                return _shifter(self, phase)
            case Combiner():
                return self.combiner
            case Load():
                return self.load
        raise TypeError(f"{node.name} has no part")

    def connector(self, node: Inlet | Outlet, *, on_edge: bool) -> Primitive | Part:
        if isinstance(node, Inlet) and self.spec.network.beam_switch:
            return Straight(self.technology.width, self.technology.width)
        if not on_edge:
            return self.inner_port
        return self.edge_port if isinstance(node, Inlet) else self.edge_outlet

    @cached_property
    def beam_switch(self) -> Part | None:
        if not self.spec.network.beam_switch:
            return None
        return beam_switch(self.spec, self.technology, PartLibrary(self.spec).edge_port)

    def least_length(self, node: Node) -> float:
        network, technology = self.spec.network, self.technology
        theta = node.theta if isinstance(node, Coupler) else THETAS[0]
        rings = 1 if network.coupler == "smallest" and THETAS[0] <= theta <= THETAS[1] else 2
        return rings * (network.sections * pi / 2 / technology.beta + technology.pitch)

    def slower_crossovers(self) -> Iterator[Part]:
        return (_sloped_crossover(self, radians(slope)) for slope in _SLOPES)

    def explain_hopeless(self) -> None:
        if thickness_ratio(self.technology.medium) > 1:
            raise self.technology.too_thick("network")

    @cached_property
    def hybrid(self) -> Ladder:
        if self.spec.network.sections == 2:
            return wideband_hybrid(self.technology)
        return branch_line_hybrid(self.technology)

    @cached_property
    def load(self) -> Part:
        if self.spec.components.load == "connector":
            return outside_load(self.vertical_launch)
        return twin_load(self.technology, self.grounded_resistor(2 * self.technology.impedance))

    @cached_property
    def wilkinson(self) -> Wilkinson:
        return wilkinson(self.technology, self.resistor(2 * self.technology.impedance))

    @cached_property
    def combiner(self) -> Part:
        if self.spec.network.combiner == "hybrid":
            return hybrid_combiner(self.technology, self.hybrid.part(), self.load)
        return self.wilkinson.part()

    @cached_property
    def patch(self) -> Patch:
        patch = matched_patch(
            self.technology, self.spec.fab.min_gap + self.spec.fab.etch_compensation
        )
        for departure in patch_departures(patch, self.technology):
            warnings.warn(departure, InputWarning, stacklevel=3)
        return patch

    @cached_property
    def edge_launch(self) -> Primitive:
        return connectors.edge_launch(self.spec, self.technology.substrate, self.technology.width)

    @cached_property
    def vertical_launch(self) -> Primitive:
        return connectors.vertical_launch(
            self.spec, self.technology.substrate, self.technology.width
        )

    @cached_property
    def bare_port(self) -> Primitive | Part:
        """A 50 Ω line that ends square at `a`, behind a transformer if the network needs one."""
        technology = self.technology
        if technology.impedance == Z0:
            return Straight(technology.width, technology.pitch)
        return port_transformer(technology)

    @property
    def edge_port(self) -> Primitive | Part:
        return self.edge_launch if self.spec.layout.connectors else self.bare_port

    @property
    def edge_outlet(self) -> Primitive | Part:
        """An antenna's port, which is a bare line if its patch is on the same board."""
        return self._to_patch if self.spec.array.on_board else self.edge_port

    @property
    def inner_port(self) -> Primitive | Part:
        """For a port that cannot reach the outline."""
        if self.spec.array.on_board:
            return self._to_patch
        return self.vertical_launch if self.spec.layout.connectors else self.bare_port

    @cached_property
    def _to_patch(self) -> Primitive | Part:
        """A bare port, which is longer by what the pad of any via on its end covers."""
        port = self.bare_port
        if not isinstance(port, Straight):
            return port
        return replace(port, length=port.length + via_reach(self.spec))

    def pad_resistors(self, gain: float) -> tuple[GroundedResistor, Resistor, GroundedResistor]:
        first, middle, last = pi_values(gain, self.technology.impedance)
        return self.grounded_resistor(first), self.resistor(middle), self.grounded_resistor(last)

    def stocked(self, parameters: Parameters) -> Parameters:
        if not isinstance(parameters, PiPad):
            return parameters
        first, middle, last = self.pad_resistors(parameters.gain)
        return replace(parameters, first=first, middle=middle, last=last)

    def resistor(self, resistance: float) -> Resistor:
        return Resistor(resistance, chip_for(self.spec, resistance))

    def grounded_resistor(self, resistance: float) -> GroundedResistor:
        fab = self.spec.fab
        return GroundedResistor(
            resistance, chip_for(self.spec, resistance), fab.min_drill, fab.min_ring
        )


def _at_50_ohms(spec: Spec) -> Technology:
    return Technology(Substrate.from_spec(spec), spec.frequency, spec.fab.min_width)


@lru_cache(maxsize=16)
def _sloped_crossover(library: PartLibrary, excess: float) -> Part:
    """One with the delay of `excess` radians added to both outputs, but not their phase."""
    technology = library.technology
    line = slope_line(technology, excess)
    return SlopedCrossover(_coupler(library, 0.0), line, technology.pitch).part()


def _coupler(library: PartLibrary, theta: float) -> BranchCoupler | TwoHybridCoupler:
    """A crossover, one ring, or two hybrids with the longer arm on side a."""
    ring = _ladder(library, theta) if library.spec.network.coupler == "smallest" else None
    return ring or theta_coupler(library.technology, library.hybrid, theta)


def _ladder(library: PartLibrary, theta: float) -> BranchCoupler | None:
    technology = library.technology
    if library.spec.network.sections == 1:  # or else a single ring would narrow the band
        if not theta:
            hybrid = _coupler(library, _HYBRID)
            assert isinstance(hybrid, BranchCoupler)
            return crossover(technology, hybrid.ladder.height)
        if ring := branch_coupler(technology, theta):
            return ring
    return BranchCoupler(library.hybrid, technology.width / 2) if theta == _HYBRID else None


@lru_cache(maxsize=64)
def _divider(library: PartLibrary, theta: float) -> Part:
    if isclose(theta, pi / 4, abs_tol=1e-6):
        return equal_divider(library.wilkinson).part()
    return unequal_divider(library.technology, theta, library.resistor).part()


@lru_cache(maxsize=64)
def _tee(library: PartLibrary, theta: float) -> TeeDivider:
    return tee_divider(library.technology, theta)


@lru_cache(maxsize=256)
def _pad(library: PartLibrary, gain: float) -> Part:
    return matched_pad(library.technology, *library.pad_resistors(gain)).part()


@lru_cache(maxsize=64)
def _shifter(library: PartLibrary, phase: float) -> Part:
    return switched_line(library.spec, library.technology, phase)
