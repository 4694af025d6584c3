"""The lines that lead the solver's waves to a scene's ports.

Each port continues as a feed line, on which voltage and current are probed, and which ends in
a resistor to ground that can also be driven. The probes stand clear of both the resistor
and the port, where the field is that of a plain line.

    resistor |====== probes ====== port | the scene's copper
"""

from __future__ import annotations

from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from rfbfn.core.geometry import Box, Port
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.em.scene import Scene, merged, pieces

LEAD = 4
"""The distance from a port to its probes, in multiples of `Scene.height`."""
SHORT_FEED, LONG_FEED = 10, 20
"""From a port to its resistor, in the same unit. At the shorter, the probes see enough of the
resistor's own field to add 0.001 to a reflection, and 0.07° to a path."""


def feed_box(port: Port, length: float, clearance: float = 0.0) -> Box:
    """The rectangle that continues a port's line for `length`, widened by `clearance` a side."""
    dx, dy = (abs(step) * (port.width / 2 + clearance) for step in port.direction.vector[::-1])
    x, y = port.ahead(length).point
    return Box.around([(port.x - dx, port.y - dy), (x + dx, y + dy), (x - dx, y - dy)])


def fed(scene: Scene, length: float) -> BaseGeometry:
    """Every layer's copper with feed lines of this length, and the planes' openings.

    They are not merged from one layer to the next, since the mesh must follow all of their edges.
    """
    areas = list(scene.openings.values())
    if scene.is_stripline and areas:  # a narrow slot needs the mesh to know which side is copper
        plane = shapely.box(*Box(*shapely.total_bounds([scene.metal, *areas])).grown(scene.height))
        areas = [plane - opening for opening in areas]
    for layer, copper in scene.copper.items():
        feeds = (feed_box(port, length).corners for port in scene.ports if port.layer == layer)
        areas.append(merged((*pieces(copper), *feeds)))
    return shapely.MultiPolygon(shapely.get_parts(areas).tolist())


def feed_length(scene: Scene) -> float:
    """The length of the feed lines: the long one if every port has room for it, else the short.

    Between two planes a resistor's field dies away quickly, and the short one is enough.
    """
    short = scene.is_stripline or blocked_ports(scene, LONG_FEED)
    return scene.height * (SHORT_FEED if short else LONG_FEED)


def blocked_ports(scene: Scene, heights: float = SHORT_FEED) -> list[int]:
    """The ports whose feed lines would come too near to copper, to a hole or to each other."""
    length = heights * scene.height
    feeds = [(port.layer, shapely.box(*feed_box(port, length))) for port in scene.ports]
    return [
        index
        for index, port in enumerate(scene.ports)
        if not has_room(scene, port, length, [*feeds[:index], *feeds[index + 1 :]])
    ]


def has_room(
    scene: Scene, port: Port, length: float, feeds: Iterable[tuple[str, BaseGeometry]]
) -> bool:
    """Whether a feed line keeps two heights from other copper, and one from any hole.

    `feeds` are those of other ports, with their layers. Copper beyond a plane does not count.
    """
    if port.layer == TOP_COPPER and scene.opened_under(port):
        return _has_coplanar_room(scene, port, length)
    planes = scene.stackup.planes_around(port.layer)
    beside = [
        area
        for layer, area in (*scene.copper.items(), *feeds)
        if scene.stackup.planes_around(layer) == planes
    ]
    beside += [area for plane, area in scene.openings.items() if plane in planes]
    holes = shapely.MultiPoint([hole.centre for hole in scene.shape.holes])
    wide, narrow = (
        shapely.box(*feed_box(port.ahead(2 * scene.height), length, count * scene.height))
        for count in (2, 1)
    )
    return not (wide.intersects(beside).any() or narrow.intersects(holes))


def _has_coplanar_room(scene: Scene, port: Port, length: float) -> bool:
    """Whether its opening runs that far, and no strip lies under it or under its rows of vias."""
    opened = scene.opened_under(port, length)
    aside = (max(opened.values(), default=0.0) - port.width) / 2 + 2 * scene.height
    feed = shapely.box(*feed_box(port.ahead(scene.height), length, aside))
    buried = (area for layer, area in scene.copper.items() if layer != TOP_COPPER)
    return bool(opened) and not any(feed.intersects(area) for area in buried)
