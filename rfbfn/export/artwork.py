"""A board or a single part, flattened into what every format draws. Lengths are in mm."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import shapely

from rfbfn.core.geometry import Box, Point, Port
from rfbfn.core.shape import Component, Hole, Pad, Shape, Via
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, Stackup, from_the_top
from rfbfn.core.tree import Part, Primitive
from rfbfn.export.mounting import WASHER, Screws
from rfbfn.export.planar import (
    MM,
    Area,
    box_mm,
    disc,
    from_outlines,
    point_mm,
    rectangle,
    snapped,
    welded,
)
from rfbfn.export.stitching import Stitching
from rfbfn.microstrip.launch import EdgeLaunch

_ON_OUTLINE = 1e-3


class Leaf(NamedTuple):
    """One primitive, with its shape in the board's frame, in metres."""

    path: tuple[str, ...]
    primitive: Primitive
    shape: Shape
    ports: tuple[tuple[Point, str], ...]
    """Where its lines end, in mm, and on which layers."""
    coax: Point | None
    """Where its coaxial port is, if it is a connector."""
    mirrored: bool


class Fitted(NamedTuple):
    """A component under its reference designator, with its pads and body in mm."""

    reference: str
    path: tuple[str, ...]
    component: Component


class Copper(NamedTuple):
    """The copper that is drawn on one layer, by what it carries."""

    signal: Area
    ground: Area
    control: Area

    @classmethod
    def of(cls, shape: Shape, layer: str) -> Copper:
        own = shape.on(layer)
        signal, ground, control = map(from_outlines, (own.copper, own.ground, own.control))
        pads = [disc(point_mm(v.centre), v.pad * MM) for v in shape.vias if layer in v.pad_layers]
        return cls(welded([signal, *pads]) if pads else signal, ground, control)


@dataclass(frozen=True, eq=False)
class Artwork:
    """A layout within its outline. `name` is safe in a file's name."""

    name: str
    layout: Part
    outline: Box
    screws: Screws | None = None
    stackup: Stackup | None = None
    """Without it, no ground plane is drawn."""
    stitching: Stitching | None = None

    @classmethod
    def of_part(cls, part: Part, name: str = "part", stackup: Stackup | None = None) -> Artwork:
        """A part on its own, whose outline is the box around its copper."""
        return cls(name, part, box_mm(part.bounds), stackup=stackup)

    @cached_property
    def leaves(self) -> tuple[Leaf, ...]:
        leaves = []
        for path, primitive, move in self.layout.primitives():
            ports = [move.port(port) for port in primitive.ports.values()]
            ends = tuple((point_mm(port.point), port.layer) for port in ports if port.width)
            coax = next((point_mm(port.point) for port in ports if not port.width), None)
            shape = primitive.shape.moved(move)
            connector = coax if shape.components else None
            leaves.append(Leaf(path, primitive, shape, ends, connector, move.mirror))
        return tuple(leaves)

    @cached_property
    def parts_by_layer(self) -> Mapping[str, Mapping[str, Copper]]:
        """For the top and each other layer that is drawn on, the copper of each of the children."""
        shapes = {name: item.shape.moved(move) for name, item, move in self.layout.children}
        layers = {layer for shape in shapes.values() for layer in shape.layers}
        layers |= {layer for via in self.signal_vias for layer in via.pad_layers}
        return {
            layer: {name: Copper.of(shape, layer) for name, shape in shapes.items()}
            for layer in from_the_top({TOP_COPPER, *layers})
        }

    @cached_property
    def copper_by_layer(self) -> Mapping[str, Copper]:
        return {
            layer: Copper(*map(welded, zip(*parts.values(), strict=True)))
            for layer, parts in self.parts_by_layer.items()
        }

    @cached_property
    def drawn(self) -> Mapping[str, Area]:
        """All that is drawn on each of those layers, as designed. It leaves out the planes."""
        return {layer: welded(copper) for layer, copper in self.copper_by_layer.items()}

    @cached_property
    def parts(self) -> Mapping[str, Copper]:
        """The copper of each of the layout's children, on all layers as seen from above."""
        top, *others = self.parts_by_layer.values()
        if not others:
            return top
        return {
            name: Copper(*map(welded, zip(copper, *(each[name] for each in others), strict=True)))
            for name, copper in top.items()
        }

    @property
    def copper(self) -> Copper:
        """That on the top layer."""
        return self.copper_by_layer[TOP_COPPER]

    @property
    def top(self) -> Area:
        return self.drawn[TOP_COPPER]

    @cached_property
    def patches_below(self) -> Area:
        """The lines and patches on the bottom face, without the lone pads of vias."""
        return from_outlines(self.layout.shape.on(BOTTOM_COPPER).copper)

    @cached_property
    def openings(self) -> Mapping[str, Area]:
        """Where each ground plane is cleared."""
        shapes, antipads = self.layout.shape, [disc(v.centre, v.antipad) for v in self.signal_vias]
        cleared = {plane: from_outlines(shapes.on(plane).cleared) for plane in self.planes}
        return {plane: welded([area, *antipads]) for plane, area in cleared.items()}

    def plane(self, layer: str, extent: Area) -> Area:
        """A ground plane that fills `extent` but for its openings, with what is drawn in those."""
        drawn = self.drawn.get(layer, shapely.Polygon())
        return snapped((extent - self.openings[layer]) | drawn)

    @cached_property
    def images(self) -> Mapping[str, Area]:
        """Each copper layer as GDS and DXF files hold it.

        A two-layer board's plain ground plane is left out, since it would only hide the lines.
        """
        images = dict(self.drawn)
        if self.stackup and len(self.stackup.copper) > 2:
            images |= {name: self.plane(name, rectangle(self.outline)) for name in self.planes}
        return {layer: images[layer] for layer in from_the_top(images)}

    @property
    def planes(self) -> tuple[str, ...]:
        return self.stackup.grounds if self.stackup else ()

    @cached_property
    def ground_vias(self) -> tuple[Hole, ...]:
        """The plated holes that join the planes."""
        return tuple(sorted((*self._parts_holes, *self.stitches)))

    @cached_property
    def stitches(self) -> tuple[Hole, ...]:
        """Ground vias in the room that the parts and the screws leave."""
        if self.stitching is None:
            return ()
        washers = (disc(centre, WASHER * size) for centre, size in self.mounting_holes)
        grounds = (copper.ground | copper.control for copper in self.copper_by_layer.values())
        others = shapely.union_all([*self._bodies, *washers, *grounds, *self.openings.values()])
        return self.stitching.holes(self.outline, self._lines, others, self._parts_holes)

    @property
    def _lines(self) -> Area:
        """The signal copper of all layers, as seen from above."""
        return shapely.union_all([copper.signal for copper in self.copper_by_layer.values()])

    @property
    def _bodies(self) -> list[Area]:
        return [rectangle(fitted.component.body) for fitted in self.components]

    @cached_property
    def _parts_holes(self) -> tuple[Hole, ...]:
        """Neighbours that draw the same one share it."""
        holes = (hole for leaf in self.leaves for hole in leaf.shape.holes)
        return tuple(sorted({Hole(point_mm(h.centre), round(h.diameter * MM, 3)) for h in holes}))

    @cached_property
    def signal_vias(self) -> tuple[Via, ...]:
        return tuple(
            Via(point_mm(centre), round(size * MM, 3), layers, pad * MM, antipad * MM)
            for leaf in self.leaves
            for centre, size, layers, pad, antipad in leaf.shape.vias
        )

    @cached_property
    def vias(self) -> tuple[Hole, ...]:
        """Every plated hole."""
        signal = (Hole(via.centre, via.diameter) for via in self.signal_vias)
        return tuple(sorted((*self.ground_vias, *signal)))

    @cached_property
    def ports(self) -> Mapping[str, Point]:
        return {name: point_mm(port.point) for name, port in self.layout.ports.items()}

    @cached_property
    def edge_ports(self) -> tuple[Port, ...]:
        """Where copper reaches the outline by design: the ends of bare lines, and connectors'
        lands.
        """
        ports = [port for port in self.layout.ports.values() if port.width]
        for _, primitive, move in self.layout.primitives():
            if isinstance(primitive, EdgeLaunch) and not primitive.setback:
                lands = primitive.ports["coax"]._replace(width=primitive.land_width)
                ports.append(move.port(lands))
        in_mm = (Port(*point_mm(p.point), p.direction, p.width * MM, p.layer) for p in ports)
        inside = rectangle(self.outline.grown(-_ON_OUTLINE))
        return tuple(port for port in in_mm if not shapely.intersects_xy(inside, *port.point))

    @cached_property
    def components(self) -> tuple[Fitted, ...]:
        """Numbered with the connectors first, in the order of the ports."""
        order: dict[Point | None, int] = {
            point: index for index, point in enumerate(self.ports.values())
        }
        counts: Counter[str] = Counter()
        fitted = []
        for leaf in sorted(self.leaves, key=lambda leaf: order.get(leaf.coax, len(order))):
            for component in leaf.shape.components:
                counts[component.prefix] += 1
                reference = f"{component.prefix}{counts[component.prefix]}"
                fitted.append(Fitted(reference, leaf.path, _in_mm(component)))
        return tuple(fitted)

    @cached_property
    def mounting_holes(self) -> tuple[Hole, ...]:
        """The holes that are not plated."""
        if self.screws is None:
            return ()
        connectors = [leaf.coax for leaf in self.leaves if leaf.coax]
        others = [*self.drawn.values(), *self._bodies, *(disc(*hole) for hole in self._parts_holes)]
        if self.stackup:  # a screw's head must keep out of the patches' fringing fields
            others.append(self.patches_below.buffer(2 * self.stackup.thickness * MM))
        return self.screws.holes(self.outline, self._lines, connectors, others)

    def overhangs(self, component: Component) -> bool:
        """Whether a component is fitted over the board's edge, and so by hand."""
        return Box.around((*component.body.corners, *self.outline.corners)) != self.outline


def first_pin(component: Component) -> Box | None:
    """Pad 1, if the component fits only one way round."""
    pads = dict(component.pads)
    return pads.get("1") if len(pads) > 2 or component.keyed else None


def _in_mm(component: Component) -> Component:
    return replace(
        component,
        pads=tuple(Pad(pad.number, box_mm(pad.box)) for pad in component.pads),
        body=box_mm(component.body),
        centre=point_mm(component.centre),
    )
