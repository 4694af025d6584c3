"""The room between lines that the circuit model takes to be uncoupled."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from rfbfn.board.clearance import GROUND_SPACING, LINE_SPACING, spaces_between
from rfbfn.check.results import Clearance, Rule, at_least
from rfbfn.check.written import Written
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.export.layers import Layers
from rfbfn.export.planar import MM, Area, grown
from rfbfn.spec.stackup import stripline_layers

_CAPTURE = 0.02
"""Written copper this near to a part's own is taken as that part's."""
_SLACK = 5e-3


def spacing_rules(written: Written, layers: Layers) -> list[Rule]:
    """Three line widths between the lines of two parts, and one to another part's ground or DC.

    Copper within one part is related, and so is that of two parts about their joint.
    """
    artwork, width = layers.artwork, layers.line_width
    limit, growth = LINE_SPACING * width, layers.spec.fab.etch_compensation * MM

    strips = stripline_layers(layers.stackup)

    def as_written(area: Area, layer: str) -> Area:
        region = grown(area, growth / 2 + _CAPTURE)
        if region.is_empty:
            return region
        near = shapely.clip_by_rect(written.copper[layer].content, *region.bounds)
        return near.buffer(0) & region

    # A stripline's two layers couple to each other as they do each within itself.
    measured = {
        n: own for n, own in artwork.parts_by_layer.items() if n in (strips or [TOP_COPPER])
    }
    parts, file = [*artwork.layout.named], written.copper[next(iter(measured))].name
    names = parts * 2
    drawn = [[(own[name], layer) for layer, own in measured.items()] for name in parts]
    areas = [shapely.union_all([as_written(c.signal, n) for c, n in each]) for each in drawn]
    for each in drawn:
        areas.append(shapely.union_all([as_written(c.ground | c.control, n) for c, n in each]))
    spaces = spaces_between(artwork.layout, names, areas, width, 1.5 * limit)
    is_line = np.array([spaces.first, spaces.second]) < len(parts)

    def clearances(chosen: np.ndarray, what: str) -> Iterator[Clearance]:
        for k in np.flatnonzero(chosen):
            x, y = spaces.ends[k].mean(axis=0).tolist()
            words = what.format(names[spaces.first[k]], names[spaces.second[k]])
            yield Clearance(float(lengths[k]), (x, y), words, file)

    lengths = spaces.lengths + growth
    to_lines = clearances(is_line[1], "the space from {} to {}")
    to_lands = clearances(
        is_line[0] & ~is_line[1], "the space from {} to the ground or DC copper of {}"
    )
    return [
        at_least("RF spacing", limit, to_lines, _SLACK),
        at_least("RF to ground", GROUND_SPACING * width, to_lands, _SLACK),
    ]
