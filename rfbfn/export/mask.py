"""Solder mask and paste. A mask layer holds the openings, as its Gerber file does."""

from __future__ import annotations

import shapely

from rfbfn.core.geometry import Box
from rfbfn.export.artwork import Artwork, Copper
from rfbfn.export.mounting import WASHER
from rfbfn.export.planar import Area, disc, grown, polygons, rectangle, snapped

SWELL = 0.05
"""How far an opening reaches past its pad."""
DAM = 0.2
"""The width of the mask that keeps solder on its pad."""

_PASTE_MARGIN = 0.1
_SLIVER = 0.12
"""Narrower mask flakes off."""


def top_openings(artwork: Artwork, margin: float | None, copper: Copper | None = None) -> Area:
    """Every pad, and the lines with `margin` to each side. With None the lines are covered.

    No opening shows two nets: a dam parts the lines from the ground under an edge connector.
    `copper` is the top layer's, if it has a ground plane besides what the artwork draws.
    """
    signal, ground, control = copper or artwork.copper
    lines: Area = shapely.Polygon() if margin is None else _round_lines(signal, margin)
    lines -= grown(ground | control, DAM / 2)
    near = (
        hole
        for hole in artwork.ground_vias
        if shapely.dwithin(lines, shapely.Point(hole.centre), 1)
    )
    lone = (hole for hole in near if not shapely.intersects_xy(ground, *hole.centre))
    lines -= shapely.union_all([disc(centre, size + 3 * DAM) for centre, size in lone])
    components = [fitted.component for fitted in artwork.components]
    pads = shapely.union_all([rectangle(box.grown(SWELL)) for c in components for _, box in c.pads])
    clamps = [rectangle(each.body.grown(DAM)) for each in components if artwork.overhangs(each)]
    # The pin of a clamped connector must lie on bare copper, however far it reaches.
    clamped = shapely.union_all([rectangle(c.body) for c in components if not c.soldered])
    under_pins = grown(signal, SWELL) & grown(clamped, SWELL + DAM + _SLIVER)
    windows = polygons(_without_slivers((lines - grown(pads, DAM)) | under_pins))
    lines = shapely.MultiPolygon([each for each in windows if each.intersects(signal)])
    lands = (shapely.union_all(clamps) & grown(ground, SWELL)) - grown(lines | signal, DAM + SWELL)
    opened = lines | _without_slivers(lands) | pads
    return snapped(grown(grown(opened, _SLIVER / 2), -_SLIVER / 2) & _board_area(artwork))


def _round_lines(signal: Area, margin: float) -> Area:
    """An opening around each island of line, with a mask dam wherever two openings would meet."""
    islands = polygons(signal)
    tree = shapely.STRtree(islands)
    openings: list[Area] = []
    for index, island in enumerate(islands):
        opening: Area = island.buffer(margin, join_style="mitre", mitre_limit=1.5)
        for other in tree.query(island, "dwithin", 3 * margin + DAM):
            if other < index:
                opening -= grown(openings[other], DAM)
            elif other > index:
                opening -= grown(islands[other], DAM + SWELL)
        openings.append(opening)
    return shapely.union_all(openings)


def bottom_openings(artwork: Artwork, margin: float | None) -> Area:
    """Bare ground under each edge connector, and round each screw for the backing plate.

    Any patches on that face are bare too, with `margin` to each side, unless it is None.
    """
    components = (fitted.component for fitted in artwork.components)
    clamps = [rectangle(each.body.grown(DAM)) for each in components if artwork.overhangs(each)]
    washers = [disc(centre, WASHER * diameter) for centre, diameter in artwork.mounting_holes]
    opened = shapely.union_all([*clamps, *washers])
    if margin is not None and not artwork.patches_below.is_empty:
        others = [opened, *(disc(centre, size + 4 * DAM) for centre, size in artwork.ground_vias)]
        around = _round_lines(artwork.patches_below, margin) - grown(shapely.union_all(others), DAM)
        opened |= _without_slivers(around)
    return snapped(opened & _board_area(artwork))


def paste(artwork: Artwork) -> list[Box]:
    """The stencil's apertures, for all that is soldered in the oven."""
    components = (fitted.component for fitted in artwork.components)
    pads = (pad for each in components if not artwork.overhangs(each) for pad in each.pads)
    return [aperture for pad in pads for aperture in apertures(pad.box, artwork)]


def apertures(pad: Box, artwork: Artwork) -> list[Box]:
    """The whole pad, unless it has vias: then a pane to each side of them, for about half of it.

    With more paste a package floats on its ground pad, and solder runs down the holes.
    """
    left, bottom, right, top = pad
    drilled = [
        corner
        for (x, y), size in artwork.vias
        if left < x < right and bottom < y < top
        for corner in Box(x, y, x, y).grown(size / 2 + _PASTE_MARGIN).corners
    ]
    if not drilled:
        return [pad]
    row, inner = Box.around(drilled), pad.grown(-_PASTE_MARGIN)
    if row.width <= row.height:
        panes = inner._replace(right=row.left), inner._replace(left=row.right)
    else:
        panes = inner._replace(top=row.bottom), inner._replace(bottom=row.top)
    return [pane for pane in panes if min(pane.width, pane.height) > 0]


def _board_area(artwork: Artwork) -> Area:
    return rectangle(artwork.outline)


def _without_slivers(area: Area) -> Area:
    return grown(grown(area, -_SLIVER / 2), _SLIVER / 2) & area
