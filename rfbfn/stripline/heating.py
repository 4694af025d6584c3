"""How hot a strip runs, between two ground planes that are held at one temperature.

Heat spreads from a strip as its field does in one dielectric, so the thermal resistances are the
inductance matrix over μ0 times the conductivity. All of the conductor loss is taken to be in the
strips, which errs on the safe side.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from scipy.constants import mu_0

from rfbfn.core.materials import surface_resistances
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.heating import uncooled_share
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0
from rfbfn.stripline.cross_section import Trace, line_constants
from rfbfn.stripline.guide import guide_of
from rfbfn.stripline.launches import ViaLaunch
from rfbfn.stripline.loads import ChipLoad
from rfbfn.stripline.primitives import Lines
from rfbfn.stripline.transitions import Hop, LayerChange
from rfbfn.stripline.vias import Section, Steps


class Heated(NamedTuple):
    """A strip, and its rise in kelvins for each watt that some ports of its primitive carry."""

    width: float
    ports: tuple[int, ...]
    rise: float


def heated_strips(item: Primitive, medium: Medium, conductivity: float) -> Iterator[Heated]:
    """The strips of a line or a pair, or the narrowest of a part with vias, at one frequency."""
    if isinstance(item, Lines):
        ports = tuple(range(0, len(item.ports), 2))
        yield Heated(item.traces[0].width, ports, _rise(item.traces, medium, conductivity))
    strips = stepped_strips(item)
    if isinstance(item, Hop):  # the narrow middle of its top line is taken as a strip
        (start, end, *_), steps = item.west.top.stations, item.west.steps
        middle = Section(start.width, 2 * (end.x - start.x))
        strips.append((0, Steps(steps.layer, (middle, steps.sections[-1]))))
    for port, steps in strips:
        width, length = min(steps.sections)
        own, plain = (Trace(steps.layer, each) for each in (width, steps.sections[-1].width))
        guide = guide_of(medium.substrate)
        resistance = line_constants(guide, own).inductance.item() / (mu_0 * conductivity)
        share = uncooled_share(width, length, guide.foil(steps.layer).thickness, resistance)
        hot, cool = (_rise((trace,), medium, conductivity) for trace in (own, plain))
        yield Heated(width, (port,), float(share * hot + (1 - share) * cool))


def stepped_strips(item: object) -> list[tuple[int, Steps]]:
    """The strips of a part with vias, each with the index of its port."""
    match item:
        case ViaLaunch():
            return [(1, item.steps)]
        case ChipLoad():
            return [(0, item.steps)]
        case LayerChange():
            return [(0, item.west), (1, item.east)]
        case Hop():
            return [(0, item.west.steps), (1, item.east.steps), (2, item.under.steps)]
    return []


def _rise(traces: tuple[Trace, ...], medium: Medium, conductivity: float) -> float:
    """With the watt all on whichever strip gets hottest."""
    metal = medium.substrate
    inductance, _, leakage, resistance = line_constants(guide_of(metal), *traces)
    surface = surface_resistances(medium.frequencies, metal.resistivity, metal.roughness)[1].item()
    # The dielectric's own heat has on average only half as far to go.
    heat = surface * resistance.diagonal() / Z0 + medium.omega.item() * leakage.diagonal() * Z0 / 2
    return float((heat * inductance.diagonal()).max() / (mu_0 * conductivity))
