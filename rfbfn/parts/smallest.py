"""The smallest part that does the job of each node of a matrix."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from math import pi
from typing import NamedTuple

from rfbfn.microstrip.tree import Part
from rfbfn.parts.attenuator import PiPad
from rfbfn.parts.branch_lines import branch_coupler, crossover, hybrid_coupler
from rfbfn.parts.kit import Kit
from rfbfn.parts.slope import slope_line, with_slope
from rfbfn.synthesis.plan import Attenuator, Coupler, Node


class Choice(NamedTuple):
    """A part, and how to draw it again with its θ or its gain trimmed, if it can be."""

    part: Part
    trim: Callable[[float], Part] | None = None


def smallest_part(kit: Kit, node: Node, deep: str = "a") -> Choice:
    """A crossover, one ring or two hybrids for a coupler. `deep` is as for `Kit.coupler`."""
    if isinstance(node, Attenuator):
        return _pad(kit, round(node.gain, 9))
    if not isinstance(node, Coupler):
        return Choice(kit.part(node))
    if kit.spec.network.coupler == "smallest" and (ring := _rings(kit, round(node.theta, 9))):
        return ring
    return Choice(kit.coupler(node, deep), partial(kit.coupler, node, deep))


def sloped(kit: Kit, choice: Choice, excess: float) -> Choice:
    """A coupler with the delay of `excess` radians added to both outputs, but not their phase."""
    if not excess:
        return choice
    line, trim = _slope_line(kit.stock, excess), choice.trim
    redraw = (lambda angle: with_slope(kit.stock, trim(angle), line)) if trim else None
    return Choice(with_slope(kit.stock, choice.part, line), redraw)


_slope_line = lru_cache(maxsize=16)(slope_line)


@lru_cache(maxsize=256)
def _pad(kit: Kit, gain: float) -> Choice:
    pad = PiPad(kit.stock, gain, kit.resistor, kit.grounded_resistor).matched()
    return Choice(pad.part(), pad.part)


@lru_cache(maxsize=256)
def _rings(kit: Kit, theta: float) -> Choice | None:
    if kit.spec.network.sections > 1:  # a single ring would narrow the band
        return Choice(hybrid_coupler(kit.stock, kit.hybrid)) if theta == round(pi / 4, 9) else None
    if not theta:
        return Choice(crossover(kit.stock))
    ring = branch_coupler(kit.stock, theta)
    return Choice(ring.part(), ring.part) if ring else None
