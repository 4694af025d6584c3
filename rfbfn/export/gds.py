"""GDSII, in micrometres on a nanometre grid."""

from __future__ import annotations

import re
from datetime import datetime
from functools import cache
from itertools import starmap
from math import pi
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk
import shapely

from rfbfn.core.geometry import Point
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER
from rfbfn.export.artwork import Artwork
from rfbfn.export.planar import MM, Area, disc, number, pieces, rectangle, snapped

VIAS, MOUNTING_HOLES, OUTLINE, PORTS = 3, 4, 10, 20
"""Layer numbers. Every datatype is 0."""
PORT_WIDTH = 1
"""The number of the property in which a bare port's label gives its width."""

_MICRONS = 1e3
_EPOCH = datetime(2000, 1, 1)


def copper_layer(name: str) -> int:
    """The top is layer 1 and the bottom layer 2. `COPPER_L3` is 103, and so on."""
    return {TOP_COPPER: 1, BOTTOM_COPPER: 2}.get(name) or 100 + int(re.sub(r"\D", "", name))


def gds_library(artwork: Artwork) -> gdstk.Library:
    """One flat cell, named after the artwork."""
    library = gdstk.Library("rfbfn", unit=1e-6, precision=1e-9)
    cell = library.new_cell(artwork.name)
    layers: dict[int, list[Area]] = {
        **{copper_layer(name): [area] for name, area in artwork.images.items()},
        VIAS: list(starmap(_disc, artwork.vias)),
        MOUNTING_HOLES: list(starmap(_disc, artwork.mounting_holes)),
        OUTLINE: [rectangle(artwork.outline)],
    }
    for layer, areas in layers.items():
        corners = (piece * _MICRONS for area in areas for piece in pieces(area))
        cell.add(*(gdstk.Polygon(points.tolist(), layer) for points in corners))
    for name, (x, y) in artwork.ports.items():
        label = gdstk.Label(name, (x * _MICRONS, y * _MICRONS), layer=PORTS)
        if (port := artwork.layout.ports[name]).width:
            label.rotation = port.direction * pi / 2
            label.set_gds_property(PORT_WIDTH, number(port.width * MM * _MICRONS))
        cell.add(label)
    return library


def _disc(centre: Point, diameter: float) -> Area:
    return shapely.transform(_centred_disc(diameter), lambda corners: corners + centre)


@cache
def _centred_disc(diameter: float) -> Area:
    return snapped(disc((0, 0), diameter))


def gds_bytes(artwork: Artwork) -> bytes:
    with TemporaryDirectory() as folder:  # gdstk writes only to a path
        path = Path(folder) / "artwork.gds"
        gds_library(artwork).write_gds(path, max_points=0, timestamp=_EPOCH)
        return path.read_bytes()
