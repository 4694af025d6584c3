"""The smallest part that does the job of each node of a plan. Its ports have the node's names."""

from __future__ import annotations

from functools import lru_cache
from math import isclose, pi
from typing import TYPE_CHECKING

from rfbfn.core.parameters import Parameters
from rfbfn.core.tree import Part
from rfbfn.parts.attenuator import matched_pad
from rfbfn.parts.branch_lines import BranchCoupler, branch_coupler, crossover
from rfbfn.parts.coupler import TwoHybridCoupler, theta_coupler
from rfbfn.parts.shifter import switched_line
from rfbfn.parts.slope import SlopedCrossover, slope_line
from rfbfn.parts.tee import TeeDivider, tee_divider
from rfbfn.parts.wilkinson import equal_divider, unequal_divider
from rfbfn.synthesis.plan import Attenuator, Combiner, Coupler, Divider, Load, Node, Shifter

if TYPE_CHECKING:
    from rfbfn.parts.library import PartLibrary

_HYBRID = round(pi / 4, 9)


def smallest_part(library: PartLibrary, node: Node) -> Part:
    """A coupler is a crossover, one ring, or two hybrids with the longer arm on side a."""
    match node:
        case Coupler(theta=theta):
            return drawn(_coupler(library, round(theta, 9)))
        case Divider(theta=theta, isolated=False):
            return drawn(_tee(library, round(theta, 9)))
        case Divider(theta=theta):
            return _divider(library, round(theta, 9))
        case Attenuator(gain=gain):
            return _pad(library, round(gain, 9))
        case Shifter(phase=phase):
            return _shifter(library, phase)
        case Combiner():
            return library.combiner
        case Load():
            return library.load
    raise TypeError(f"{node.name} has no part")


@lru_cache(maxsize=512)
def drawn(parameters: Parameters) -> Part:
    """One object for all parts with equal parameters, so that they are modelled once."""
    return parameters.part()


def flipped(part: Part) -> Part | None:
    """A two-hybrid coupler with its arms exchanged, if that makes another part."""
    coupler = part.parameters
    if isinstance(coupler, TwoHybridCoupler) and not isclose(coupler.depth_a, coupler.depth_b):
        return drawn(coupler.flipped)
    return None


@lru_cache(maxsize=16)
def sloped_crossover(library: PartLibrary, excess: float) -> Part:
    """One with the delay of `excess` radians added to both outputs, but not their phase."""
    technology = library.technology
    line = slope_line(technology, excess)
    return SlopedCrossover(_coupler(library, 0.0), line, technology.pitch).part()


def _coupler(library: PartLibrary, theta: float) -> BranchCoupler | TwoHybridCoupler:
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
