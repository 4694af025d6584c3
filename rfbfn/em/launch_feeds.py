"""Room for the solver's feed lines, among the ground lands and the vias behind each port."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from rfbfn.core.geometry import Box, Move, Port
from rfbfn.core.shape import Hole, Shape
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.em.feeds import LONG_FEED, SHORT_FEED, feed_box
from rfbfn.em.scene import merged, pieces
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.launches import ViaLaunch

_UNCUT = "signal", "cleared"


def with_room_for_feeds(
    shape: Shape, launches: Sequence[tuple[Launch, Move]], substrate: Substrate
) -> Shape:
    """Any ground land behind a launch is cut away. A coplanar line's ground is continued."""
    slots, continued = [], []
    for launch, move in launches:
        port, height = launch.pin_port, float(substrate.height)
        if isinstance(launch, ViaLaunch):
            length = (SHORT_FEED + 3) * substrate.to_ground
            slot = feed_box(port, length, (launch.top.stations[0].opening - port.width) / 2)
            continued.append(_coplanar_ground(launch, slot).moved(move))
        else:
            room = max((launch.opening - port.width) / 2, 2.1 * height)
            slot = feed_box(port, LONG_FEED * height, room)
        slots.append(shapely.box(*move.box(slot)))
    cut, top = shapely.union_all(slots), shape.on(TOP_COPPER)
    rest = Shape(
        ground=pieces(merged(top.ground + top.control).difference(cut)),
        polygons=[p for p in shape.polygons if p.layer != TOP_COPPER or p.role in _UNCUT],
        holes=[h for h in shape.holes if cut.distance(shapely.Point(h.centre)) > h.diameter / 2],
        vias=shape.vias,
    )
    return Shape.merged([rest, *continued])


def with_stitches(
    shape: Shape, stitches: Sequence[Hole], ports: Iterable[Port], substrate: Substrate
) -> Shape:
    """With those of a board's stitching vias that are not in the way of a port's feed line."""
    height = substrate.to_ground
    boxes = (feed_box(port, (SHORT_FEED + 3) * height, 1.2 * height) for port in ports)
    feeds = shapely.union_all([shapely.box(*box) for box in boxes])
    clear = (hole for hole in stitches if not shapely.intersects_xy(feeds, *hole.centre))
    return replace(shape, holes=(*shape.holes, *clear))


def with_ground_in_planes(shape: Shape, planes: Sequence[str]) -> Shape:
    """Ground that is drawn on a plane only fills its openings, and has no edges to be meshed."""
    kept = [
        p for p in shape.polygons if p.layer not in planes or p.role not in ("ground", "cleared")
    ]
    shapes = [replace(shape, polygons=tuple(kept))]
    for plane in planes:
        if (on := shape.on(plane)).cleared:
            opening = merged(on.cleared).difference(merged(on.ground))
            shapes.append(Shape(cleared=pieces(opening), layer=plane))
    return Shape.merged(shapes)


def _coplanar_ground(launch: ViaLaunch, slot: Box) -> Shape:
    """The opening `slot` in each plane, with ground and a row of vias along each side."""
    via = launch.signal_via
    side = slot._replace(bottom=slot.top, top=slot.top + 2 * via.pad)
    places = np.arange(slot.right - via.pad, slot.left, -1.5 * via.pad).tolist()
    rows = (
        Hole((x, sign * (slot.top + via.pad / 2)), via.drill) for x in places for sign in (-1, 1)
    )
    beside = Shape(ground=[side.corners, Move(mirror=True).box(side).corners], holes=rows)
    opened = (Shape(cleared=[slot.corners], layer=layer) for layer in launch.top.opened)
    return Shape.merged([beside, *opened])
