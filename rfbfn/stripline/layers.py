"""Which layer each line of a sheet runs on.

A coupler's two inputs are on different layers, and so are its two outputs. It may be turned upside
down. Connectors and loads suit either layer, and a line that hops over another can come down on
either. Where a loop of couplers still does not close, a via changes layers.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from rfbfn.synthesis.crossovers import runs
from rfbfn.synthesis.plan import Sheet, Terminal


class Layers(NamedTuple):
    swapped: Mapping[str, bool]
    """Whether each coupler is upside down."""
    upper: Mapping[Terminal, bool]
    """Whether the line at each end of each link is on the upper layer."""
    vias: frozenset[Terminal]
    """The outputs whose leads change layers."""


def assigned_layers(sheet: Sheet, upright: Mapping[Terminal, bool]) -> Layers:
    """`upright` says which of the couplers' ports are on the upper layer, if none is swapped."""
    swapped = dict.fromkeys((end.node for end in upright), False)
    groups = {name: [name] for name in swapped}
    vias = set()

    def own(end: Terminal) -> bool:
        return upright[end] != swapped[end.node]

    for run in runs(sheet):
        hops = any(link.target.port == "in_b" for link in run.links[:-1])
        if hops or run.source not in upright or run.target not in upright:
            continue
        first, second, differ = (
            groups[run.source.node],
            groups[run.target.node],
            own(run.source) != own(run.target),
        )
        if first is not second:
            for name in second:
                swapped[name] ^= differ
                groups[name] = first
            first += second
        elif differ:
            vias.add(run.source)

    upper = {}
    for run in runs(sheet):
        start, end = (own(each) if each in upright else None for each in (run.source, run.target))
        end = bool(start) if end is None else end
        layer = end if start is None or run.source in vias else start
        for link in run.links:
            upper[link.source] = upper[link.target] = layer
            layer = end if link.target.port == "in_b" else layer
    return Layers(swapped, upper, frozenset(vias))
