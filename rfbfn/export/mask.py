"""Solder mask and paste. A mask layer holds the openings, as its Gerber file does."""

from __future__ import annotations

import shapely

from rfbfn.export.artwork import Artwork
from rfbfn.export.mounting import WASHER
from rfbfn.export.planar import Area, disc, grown, rectangle, snapped
from rfbfn.geometry import Box

SWELL = 0.05
"""How far an opening reaches past its pad."""
DAM = 0.2
"""The width of the mask that keeps solder on its pad."""

_SLIVER = 0.12
"""Narrower mask flakes off."""


def top_openings(artwork: Artwork, margin: float | None) -> Area:
    """Every pad, and the lines with `margin` to each side. With None the lines are covered."""
    pads: list[Area] = []
    dams: list[Area] = []
    bare: list[Area] = []
    if margin is not None:
        bare.append(artwork.copper.signal.buffer(margin, join_style="mitre", mitre_limit=1.5))
    for _, _, component in artwork.components:
        clamped = artwork.overhangs(component)
        bare += [rectangle(component.body.grown(DAM))] if clamped else []
        for _, box in component.pads:
            pads.append(rectangle(box.grown(SWELL)))
            if not clamped or artwork.copper.signal.intersects(rectangle(box)):
                dams.append(rectangle(box.grown(SWELL + DAM)))
    between = shapely.union_all(bare) - shapely.union_all(dams)
    opened = _without_slivers(between) | shapely.union_all(pads)
    return snapped(grown(grown(opened, _SLIVER / 2), -_SLIVER / 2) & _sheet(artwork))


def bottom_openings(artwork: Artwork) -> Area:
    """Bare ground under each edge connector, and round each screw for the backing plate."""
    components = (fitted.component for fitted in artwork.components)
    clamps = [rectangle(each.body.grown(DAM)) for each in components if artwork.overhangs(each)]
    washers = [disc(centre, WASHER * diameter) for centre, diameter in artwork.mounting_holes]
    return snapped(shapely.union_all([*clamps, *washers]) & _sheet(artwork))


def paste(artwork: Artwork) -> list[Box]:
    """The pads that are soldered in the oven."""
    components = (fitted.component for fitted in artwork.components)
    return [pad.box for each in components if not artwork.overhangs(each) for pad in each.pads]


def _sheet(artwork: Artwork) -> Area:
    return rectangle(artwork.outline)


def _without_slivers(area: Area) -> Area:
    return grown(grown(area, -_SLIVER / 2), _SLIVER / 2) & area
