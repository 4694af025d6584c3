"""What a field solver is given: zero-thickness copper, vias, resistors and ports on a stack-up."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from math import cos, pi, sin, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from scipy.constants import speed_of_light
from shapely.geometry.base import BaseGeometry

from rfbfn.core.geometry import Box, Move, Outline, Point, Port
from rfbfn.core.shape import Hole, Polygon, Role, Shape
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, Layer, Stackup
from rfbfn.microstrip.substrate import Substrate

GRID = 1e-7
"""Copper is rounded to this, in metres, so that equal parts compare equal."""

_ORIENTATIONS = [
    Move(quarter_turns=quarter_turns, mirror=flip)
    for flip in (False, True)
    for quarter_turns in range(4)
]


class Film(NamedTuple):
    """A resistive film between two pads, in the plane of the top copper."""

    box: Box
    axis: int
    """The way that the current flows: 0 for x, 1 for y."""
    resistance: float
    capacitance: float = 0.0

    def moved(self, move: Move) -> Film:
        return self._replace(box=move.box(self.box), axis=(self.axis + move.quarter_turns) % 2)


class Slab(NamedTuple):
    """A dielectric layer, and the heights of its two faces."""

    layer: Layer
    bottom: float
    top: float


@dataclass(frozen=True)
class Scene:
    """Perfectly conducting copper on the layers of `substrate`, which have no edge."""

    substrate: Substrate
    band: tuple[float, float]
    shape: Shape
    ports: tuple[Port, ...]
    resistors: tuple[Film, ...] = ()

    @cached_property
    def copper(self) -> Mapping[str, BaseGeometry]:
        """What is drawn on each layer that has anything, with the vias' pads but not the planes."""
        drawn = [polygon for polygon in self.shape.polygons if polygon.role != "cleared"]
        for via in self.shape.vias:
            pad = octagon(via.centre, via.pad)
            drawn += [Polygon(pad, layer, "signal") for layer in via.pad_layers]
        return _by_layer(drawn)

    @cached_property
    def openings(self) -> Mapping[str, BaseGeometry]:
        """Where each ground plane that has any openings is cleared."""
        planes = self.substrate.stackup.grounds
        cleared = [p for p in self.shape.polygons if p.role == "cleared" and p.layer in planes]
        for via in self.shape.vias:
            antipad = octagon(via.centre, via.antipad)
            cleared += [Polygon(antipad, plane, "cleared") for plane in planes]
        return _by_layer(cleared)

    @cached_property
    def stackup(self) -> Stackup:
        """The layers that the field reaches, which end at a solid plane or at the board's face."""
        whole = self.substrate.stackup.with_copper(0.0)
        etched = sorted({*self.copper, *self.openings}, key=whole.number)
        first = whole.planes_around(etched[0])[0] or TOP_COPPER
        last = whole.planes_around(etched[-1])[1] or BOTTOM_COPPER
        return Stackup((whole.layer(first), *whole.between(first, last), whole.layer(last)))

    @cached_property
    def levels(self) -> Mapping[str, float]:
        """The height of each plane, and of each layer that is drawn on, from the top down."""
        stackup = self.stackup
        present = (e.name for e in stackup.copper if e.kind == "ground" or e.name in self.copper)
        return {name: stackup.height(name) for name in present}

    @property
    def slabs(self) -> list[Slab]:
        """The dielectrics, from the bottom up."""
        bottoms = ((layer, self.stackup.height(layer.name)) for layer in self.stackup.dielectrics)
        return [Slab(layer, z, z + layer.thickness) for layer, z in bottoms][::-1]

    @property
    def barrels(self) -> list[Hole]:
        """The plated holes and the vias, all of which run from face to face."""
        return [*self.shape.holes, *(Hole(via.centre, via.diameter) for via in self.shape.vias)]

    @property
    def open_faces(self) -> tuple[bool, bool]:
        """Whether the field reaches the air below, and the air above."""
        faces = self.stackup.layers[-1], self.stackup.layers[0]
        below, above = (not self.is_solid(face.name) for face in faces)
        return below, above

    def is_solid(self, layer: str) -> bool:
        """Whether a layer is a ground plane with no opening."""
        return layer in self.stackup.grounds and layer not in self.openings

    def opened_under(self, port: Port, distance: float = 10 * GRID) -> dict[str, float]:
        """Each plane that is open this far beyond a port, and the width of its opening there.

        A port that has any is on a coplanar line.
        """
        middle, reach = port.ahead(distance), 20 * port.width
        across = middle._replace(direction=port.direction.rotated(1))
        cut = shapely.LineString([across.ahead(side * reach).point for side in (-1, 1)])
        return {
            plane: span.length
            for plane, area in self.openings.items()
            for span in shapely.get_parts(area.intersection(cut))
            if span.distance(shapely.Point(middle.point)) < GRID
        }

    @property
    def is_microstrip(self) -> bool:
        """Whether all of its copper is on the top, over a solid plane."""
        return [*self.copper] == [TOP_COPPER] and not self.openings

    @cached_property
    def is_stripline(self) -> bool:
        """Whether it has strips between two planes, and so sends little field into the air."""
        return any(all(self.stackup.planes_around(layer)) for layer in self._lines)

    @property
    def _lines(self) -> set[str]:
        """The signal layers that have a port or a polygon, but for patches on the bottom."""
        drawn = {polygon.layer for polygon in self.shape.polygons} - {BOTTOM_COPPER}
        used = {port.layer for port in self.ports} | drawn
        return used.intersection(self.stackup.signals)

    @cached_property
    def height(self) -> float:
        """From a line to its nearer ground plane, on the layer where that is furthest.

        Feed lines, margins and ports are sized in multiples of it.
        """
        stackup = self.stackup
        heights = (
            min(abs(stackup.height(line) - self.levels[plane]) for plane in stackup.grounds)
            for line in self._lines
        )
        return max(heights, default=stackup.thickness)

    @cached_property
    def thinnest(self) -> float:
        """The least distance from a layer that is drawn on to the next that has copper."""
        pairs = (pair for pair in pairwise(self.levels) if self.copper.keys() & pair)
        return min(self.levels[upper] - self.levels[lower] for upper, lower in pairs)

    @property
    def permittivity(self) -> float:
        """The highest of any dielectric."""
        return max(layer.permittivity for layer in self.stackup.dielectrics)

    @property
    def centre(self) -> float:
        return sum(self.band) / 2

    @property
    def slowest(self) -> float:
        """The speed of a wave that is all in the densest dielectric. No line is slower."""
        return speed_of_light / sqrt(self.permittivity)

    @cached_property
    def metal(self) -> BaseGeometry:
        """All that is drawn, as it is seen from above."""
        first, *others = self.copper.values()
        return shapely.union_all([first, *others]) if others else first

    def layer_copper(self, layer: str, box: Box, more: Iterable[Outline] = ()) -> BaseGeometry:
        """All of one layer's copper and `more`. A plane reaches as far as `box`."""
        drawn = merged((*pieces(self.copper.get(layer, shapely.Polygon())), *more))
        if layer not in self.stackup.grounds:
            return drawn
        return (shapely.box(*box) - self.openings.get(layer, shapely.Polygon())) | drawn

    def moved(self, move: Move) -> Scene:
        return replace(
            self,
            shape=self.shape.moved(move),
            ports=tuple(map(move.port, self.ports)),
            resistors=tuple(resistor.moved(move) for resistor in self.resistors),
        )


class Canonical(NamedTuple):
    """A scene rotated and mirrored into a standard orientation, which all of its copies share."""

    scene: Scene
    order: tuple[int, ...]
    """Where each port of the original is found among the ports of `scene`."""
    symmetries: tuple[tuple[int, ...], ...]
    """Where each port of `scene` goes, under each move that leaves the scene unchanged."""


@lru_cache(maxsize=512)
def merged(outlines: tuple[Outline, ...]) -> BaseGeometry:
    """The union of `outlines`, without the seams and spare corners that rounding leaves."""
    swollen = shapely.buffer(list(map(shapely.Polygon, outlines)), GRID, join_style="mitre")
    return shapely.union_all(swollen).buffer(-GRID, join_style="mitre").simplify(GRID / 2)


def octagon(centre: Point, diameter: float) -> Outline:
    """An octagon with a circle's area. The mesh can follow its sides, which slope as mitres do."""
    radius, (x, y) = diameter / 2 * sqrt(pi / sqrt(8)), centre
    angles = ((2 * corner + 1) * pi / 8 for corner in range(8))
    return tuple((x + radius * cos(angle), y + radius * sin(angle)) for angle in angles)


def pieces(metal: BaseGeometry, overlap: float = GRID) -> tuple[Outline, ...]:
    """`metal` as outlines without holes. A ring is cut in two, whose halves `overlap`."""
    found: list[Outline] = []
    for polygon in shapely.get_parts(metal):
        if not isinstance(polygon, shapely.Polygon) or polygon.is_empty:
            continue
        if not polygon.interiors:
            found.append(tuple((x, y) for x, y in polygon.exterior.coords[:-1]))
            continue
        cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
        left, bottom, right, top = polygon.buffer(GRID).bounds
        for side, edge in ((left, cut + overlap), (right, cut - overlap)):
            found += pieces(polygon.intersection(shapely.box(side, bottom, edge, top)), overlap)
    return tuple(found)


def canonical(scene: Scene) -> Canonical:
    whole = _redrawn(scene, pieces)
    rotated = [_at_origin(whole.moved(move)) for move in _ORIENTATIONS]
    prints = [fingerprint(each, ordered=False) for each in rotated]
    alike = [each for each, mark in zip(rotated, prints, strict=True) if mark == min(prints)]
    ports = sorted(alike[0].ports)
    orders = [tuple(ports.index(port) for port in each.ports) for each in alike]
    original = [orders[0].index(place) for place in range(len(ports))]
    best = _redrawn(alike[0], lambda area: map(_rounded_outline, pieces(_rounded_area(area))))
    symmetries = {tuple(order[index] for index in original) for order in orders}
    return Canonical(replace(best, ports=tuple(ports)), orders[0], tuple(sorted(symmetries)))


def fingerprint(scene: Scene, *, ordered: bool = True) -> str:
    """A digest of the artwork: copper, vias, resistors and ports, wherever it lies on the board.

    Stored solves are known by it, so what it makes of copper on the top layer must not change.
    """
    placed = _at_origin(scene)
    ports = placed.ports if ordered else sorted(placed.ports)
    corners = {
        key: _rounded_outline(shapely.get_coordinates(_rounded_area(area)).tolist())
        for key, area in _areas(placed.shape).items()
    }
    top = corners.pop((TOP_COPPER, "signal"), ())
    content = top, [*ports], placed.shape.holes, placed.resistors, *corners.items()
    text = repr((*content, *placed.shape.vias)).replace(f", layer={TOP_COPPER!r}", "")
    return hashlib.sha256(text.encode()).hexdigest()


def _by_layer(polygons: list[Polygon]) -> dict[str, BaseGeometry]:
    layers = sorted({polygon.layer for polygon in polygons})
    return {name: merged(tuple(p.outline for p in polygons if p.layer == name)) for name in layers}


def _areas(shape: Shape) -> dict[tuple[str, Role], BaseGeometry]:
    """Each layer's copper, all of which counts as signal, and its openings."""
    roles: dict[Role, list[Polygon]] = {"signal": [], "cleared": []}
    for polygon in shape.polygons:
        roles["cleared" if polygon.role == "cleared" else "signal"].append(polygon)
    return {(name, role): area for role in roles for name, area in _by_layer(roles[role]).items()}


def _redrawn(scene: Scene, draw: Callable[[BaseGeometry], Iterable[Outline]]) -> Scene:
    """The scene with each layer's polygons merged, and then drawn again."""
    areas = _areas(scene.shape).items()
    polygons = tuple(Polygon(outline, *key) for key, area in areas for outline in draw(area))
    return replace(scene, shape=replace(scene.shape, polygons=polygons))


def _at_origin(scene: Scene) -> Scene:
    """The scene with its copper's corner at the origin, and all but the polygons rounded."""
    bounds = Box.around(point for each in scene.shape.polygons for point in each.outline)
    scene = scene.moved(Move(-bounds.left, -bounds.bottom))
    holes = (Hole(_rounded_point(centre), diameter) for centre, diameter in scene.shape.holes)
    vias = (via._replace(centre=_rounded_point(via.centre)) for via in scene.shape.vias)
    return replace(
        scene,
        shape=Shape(polygons=scene.shape.polygons, holes=sorted(holes), vias=sorted(vias)),
        ports=tuple(
            Port(*_rounded_point(port.point), port.direction, _rounded(port.width), port.layer)
            for port in scene.ports
        ),
        resistors=tuple(
            sorted(r._replace(box=Box(*map(_rounded, r.box))) for r in scene.resistors)
        ),
    )


def _rounded_area(area: BaseGeometry) -> BaseGeometry:
    return shapely.normalize(shapely.transform(area, np.vectorize(_rounded)))


def _rounded(length: float) -> float:
    # The odd offset keeps round dimensions, and their halves, away from the rounding's ties.
    return round(round(length / GRID + 0.0137) * GRID, 10) + 0.0


def _rounded_point(point: Point) -> Point:
    return _rounded(point[0]), _rounded(point[1])


def _rounded_outline(outline: Outline) -> Outline:
    return tuple(map(_rounded_point, outline))
