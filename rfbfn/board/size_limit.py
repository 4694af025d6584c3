"""Refusing at once what no board could hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from rfbfn.errors import InputError
from rfbfn.parts.interface import BaseLibrary
from rfbfn.synthesis.ideal import in_order
from rfbfn.synthesis.plan import Coupler, Divider, Node, Sheet

MOST_COUPLERS = 130
_MOST_PANELS = 1.5
"""A board that might be up to this many panels long is still drawn, so that it can be simulated."""


def check_size(sheet: Sheet, library: BaseLibrary) -> None:
    """Refuse a sheet with too many couplers, or whose longest row of them is far too long."""
    spec = library.spec
    if (count := sum(isinstance(node, Coupler) for node in sheet.nodes)) > MOST_COUPLERS:
        raise InputError(
            f"network: {sheet.name} has {count} couplers, and one board takes at most "
            f"{MOST_COUPLERS}. Use fewer beams or elements, or another topology."
        )
    length, panel = depth(sheet, library.least_length), max(spec.fab.panel)
    if length > _MOST_PANELS * panel:
        raise InputError(
            f"network: the couplers of {sheet.name} alone are {length * 1e3:.0f} mm long, and "
            f"fab.panel is {panel * 1e3:.0f} mm. Use fewer elements, another topology, a laminate "
            f"of higher permittivity, or {spec.frequency * length / panel / 1e9:.2g} GHz or more."
        )


def depth(sheet: Sheet, length: Callable[[Node], float] = lambda _: 1) -> float:
    """The most couplers and dividers along any path, or the most of their `length`."""
    feeders = defaultdict(list)
    for link in sheet.links:
        feeders[link.target.node].append(link.source.node)
    reached: dict[str, float] = {}
    for node in in_order(sheet):
        own = length(node) if isinstance(node, Coupler | Divider) else 0
        reached[node.name] = max((reached[name] for name in feeders[node.name]), default=0) + own
    return max(reached.values())
