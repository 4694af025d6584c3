"""A KiCad 6 board and project, which later versions open too.

Each island of drawn copper is one custom pad. KiCad checks that as copper of a net and never
reshapes it, whereas it trims a zone on every refill.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

import gdstk
import shapely
from scipy.cluster.hierarchy import DisjointSet

from rfbfn.core.geometry import Box, Move, Point
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER
from rfbfn.export import mask
from rfbfn.export.artwork import Fitted
from rfbfn.export.kicad_syntax import (
    FONT,
    VERSION,
    island_pad,
    layer_names,
    no_pour,
    pair,
    pen,
    points,
    quoted,
    span,
    stackup_text,
)
from rfbfn.export.layers import Layers
from rfbfn.export.planar import (
    MM,
    Area,
    box_mm,
    disc,
    grown,
    number,
    pieces,
    polygons,
    rectangle,
    rings,
)

_MARGIN = 20.0
"""From the corner of KiCad's page to the board."""
_GROUND = 1
_ROUNDING = 1e-4
_OTHER_LAYERS = """\
  (34 "B.Paste" user) (35 "F.Paste" user)
  (36 "B.SilkS" user) (37 "F.SilkS" user) (38 "B.Mask" user) (39 "F.Mask" user)
  (44 "Edge.Cuts" user) (46 "B.CrtYd" user) (47 "F.CrtYd" user) (48 "B.Fab" user)
  (49 "F.Fab" user)"""
_RULES = """\
(version 1)
# Copper reaches the edge at the ports. `rfbfn check` holds the rest to the fab's rule.
(rule "ports" (constraint edge_clearance (min -1mm))
  (condition "A.Type == 'Pad' || A.Type == 'Zone'"))
"""


def kicad_files(layers: Layers) -> dict[str, str]:
    return {
        f"{layers.name}.kicad_pcb": "\n".join(_Board(layers).lines()),
        f"{layers.name}.kicad_pro": _project(layers),
        f"{layers.name}.kicad_dru": _RULES,
    }


class _Board:
    def __init__(self, layers: Layers) -> None:
        self.layers, self.artwork = layers, layers.artwork
        outline = self.artwork.outline
        self.page = Move(_MARGIN - outline.left, _MARGIN + outline.top, mirror=True)
        """From the board's frame to KiCad's, in which y runs downwards."""
        self.names = layer_names(layers.stackup)
        self.islands = self._islands()
        self.nets, self.net_of = self._nets()

    def _islands(self) -> list[tuple[str, shapely.Polygon]]:
        """Each layer's copper, but for the planes and for pads that a via brings with it."""
        drawn = dict(self.artwork.drawn)
        if BOTTOM_COPPER in self.layers.stackup.signals:
            drawn[BOTTOM_COPPER] = self.layers.bottom
        # KiCad takes a plane for isolated copper unless some pad is on its net.
        for hole in self.artwork.ground_vias[:1]:
            if not shapely.intersects_xy(drawn[TOP_COPPER], *hole.centre):
                drawn[TOP_COPPER] |= disc(hole.centre, self.layers.land(hole))
        return [(layer, island) for layer, area in drawn.items() for island in polygons(area)]

    def _island_at(self, point: shapely.Point, layer: str) -> int:
        own = [index for index, (name, _) in enumerate(self.islands) if name == layer]
        return own[int(shapely.distance([self.islands[index][1] for index in own], point).argmin())]

    def _nets(self) -> tuple[list[str], list[int]]:
        """The nets' names, and each island's net. A net takes the name of its first port."""
        artwork, names, numbers = self.artwork, ["", "GND"], dict[int, int]()
        joined = DisjointSet(range(len(self.islands)))
        for via in artwork.signal_vias:
            first, *others = (self._island_at(shapely.Point(via.centre), n) for n in via.pad_layers)
            for other in others:
                joined.merge(first, other)
        vias = shapely.MultiPoint([via.centre for via in artwork.ground_vias])
        pins = {at: disc(at, 0.01) for at in artwork.ports.values()} | {
            leaf.coax: rectangle(box_mm(leaf.shape.components[0].pads[0].box)).centroid
            for leaf in artwork.leaves
            if leaf.coax
        }
        for members in sorted(joined.subsets(), key=min):
            islands = [self.islands[index] for index in members]
            if any(area.intersects(vias) or self._on_plane(n, area) for n, area in islands):
                numbers |= dict.fromkeys(members, _GROUND)
                continue
            layer, area = islands[0]
            kind = "RF" if area.intersects(artwork.copper_by_layer[layer].signal) else "DC"
            ports = (
                name
                for name, at in artwork.ports.items()
                for layer, area in islands
                if layer == artwork.layout.ports[name].layer and area.intersects(pins[at])
            )
            numbers |= dict.fromkeys(members, len(names))
            names.append(f"{kind}-{next(ports, len(names))}")
        return names, [numbers[index] for index in range(len(self.islands))]

    def _on_plane(self, layer: str, island: Area) -> bool:
        return layer in self.artwork.planes and not self.artwork.openings[layer].covers(island)

    def lines(self) -> Iterator[str]:
        layers, outline = self.layers, self.page.box(self.artwork.outline)
        yield f"(kicad_pcb (version {VERSION}) (generator rfbfn)"
        yield f"(general (thickness {number(layers.thickness)}))"
        yield f'(paper "User" {pair(outline.right + _MARGIN, outline.top + 3 * _MARGIN)})'
        yield f"(title_block (title {quoted(layers.title)}) (rev {quoted(layers.spec.revision)}))"
        *upper, _ = self.names.values()
        copper = (f'({index} "{name}" signal)' for index, name in (*enumerate(upper), (31, "B.Cu")))
        yield f"(layers {' '.join(copper)}\n{_OTHER_LAYERS})"
        yield f"(setup {stackup_text(layers.stackup)} (pad_to_mask_clearance {mask.SWELL})"
        yield f"  (aux_axis_origin {self._at((0, 0))}) (grid_origin {self._at((0, 0))}))"
        yield from (self._net(net) for net in range(len(self.nets)))
        yield from self._copper()
        for fitted in self.artwork.components:
            yield from self._component(fitted)
        yield from self._holes()
        yield from self._graphics()
        for plane in layers.stackup.grounds:
            yield from self._ground_plane(plane)
        yield ")\n"

    def _at(self, point: Point) -> str:
        return pair(*self.page.point(point))

    def _net(self, net: int) -> str:
        return f"(net {net} {quoted(self.nets[net])})"

    def _footprint(
        self, name: str, reference: str, value: str, at: Point, kind: str, quarter_turns: int = 0
    ) -> Iterator[str]:
        angle = 90 * quarter_turns
        yield f'(footprint {quoted(name)} locked (layer "F.Cu") (at {self._at(at)} {angle})'
        yield f"  (attr {kind})"
        yield f'  (fp_text reference {quoted(reference)} (at 0 0) (layer "F.Fab") {FONT})'
        yield f'  (fp_text value {quoted(value)} (at 0 1) (layer "F.Fab") hide {FONT})'

    def _copper(self) -> Iterator[str]:
        unlisted = "smd board_only exclude_from_pos_files exclude_from_bom"
        yield from self._footprint("Microstrip", "N1", "etched network", (0, 0), unlisted)
        for count, ((layer, area), net) in enumerate(
            zip(self.islands, self.net_of, strict=True), 1
        ):
            yield from island_pad(str(count), area, self.names[layer], self._net(net))
        yield ")"

    def _component(self, fitted: Fitted) -> Iterator[str]:
        reference, _, part = fitted
        yield from self._footprint(
            part.package, reference, part.value, part.centre, "smd", part.quarter_turns
        )
        yield f'  (property "Manufacturer" {quoted(part.maker)})'
        yield f'  (property "MPN" {quoted(part.part_number)})'
        local = Move(-part.centre[0], -part.centre[1]).then(Move(quarter_turns=-part.quarter_turns))
        local = local.then(Move(mirror=True))
        for layer in ("F.Fab", "F.CrtYd"):
            yield f"  (fp_rect {span(local.box(part.body))} {pen(layer, 0.05)})"

        def pad(name: str, box: Box, layers: str) -> str:
            # A pad's place turns with its footprint, but its angle, here 0, is the board's.
            middle = local.point(((box.left + box.right) / 2, (box.bottom + box.top) / 2))
            size = pair(box.width, box.height)
            return f"(pad {quoted(name)} smd rect (at {pair(*middle)}) (size {size}) {layers})"

        for name, box in part.pads:
            net = self._net(self.net_of[self._island_at(rectangle(box).centroid, TOP_COPPER)])
            panes = [] if self.artwork.overhangs(part) else mask.apertures(box, self.artwork)
            stencil = ' "F.Paste"' * (panes == [box])
            yield "  " + pad(name, box, f'(layers "F.Cu" "F.Mask"{stencil}) {net}')
            yield from ("  " + pad("", pane, '(layers "F.Paste")') for pane in panes if not stencil)
        yield ")"

    def _holes(self) -> Iterator[str]:
        vias = [(*hole, self.layers.land(hole), _GROUND) for hole in self.artwork.ground_vias]
        for via in self.artwork.signal_vias:
            net = self.net_of[self._island_at(shapely.Point(via.centre), TOP_COPPER)]
            vias.append((via.centre, via.diameter, via.pad, net))
        no_spare_pads = " (remove_unused_layers) (keep_end_layers)" * (len(self.names) > 2)
        for centre, size, land, net in vias:
            yield (
                f"(via (at {self._at(centre)}) (size {number(land)}) (drill {number(size)}) "
                f'(layers "F.Cu" "B.Cu"){no_spare_pads} (net {net}))'
            )
        for count, (centre, size) in enumerate(self.artwork.mounting_holes, start=1):
            unlisted = "board_only exclude_from_pos_files exclude_from_bom"
            yield from self._footprint("MountingHole", f"H{count}", number(size), centre, unlisted)
            yield f'  (pad "" np_thru_hole circle (at 0 0) (size {pair(size, size)})'
            # On a copper layer, KiCad 9 takes the hole for a second net in the washer's opening.
            yield f"    (drill {number(size)}) (layers *.Mask)))"

    def _graphics(self) -> Iterator[str]:
        layers = self.layers
        yield f"(gr_rect {span(self.page.box(self.artwork.outline))} {pen('Edge.Cuts', 0.05)})"
        for layer, area in (("F.Mask", layers.top_openings), ("B.Mask", layers.bottom_openings)):
            for corners in pieces(area):
                outline = points(map(self.page.point, corners.tolist()))
                yield f"(gr_poly {outline} {pen(layer, 0)} (fill solid))"
        for label in layers.labels:
            for stroke in label.strokes:
                for start, end in zip(stroke[:-1].tolist(), stroke[1:].tolist(), strict=True):
                    ends = f"(start {self._at(start)}) (end {self._at(end)})"
                    yield f"(gr_line {ends} {pen('F.SilkS', label.pen)})"

    def _ground_plane(self, layer: str) -> Iterator[str]:
        """A zone with its fill, so that the board is whole as soon as it opens."""
        fab, name, openings = self.layers.spec.fab, self.names[layer], self.artwork.openings[layer]
        # What is drawn in an opening is a pad, and rounding must leave none of the fill there.
        plane = self.layers.copper[layer] - grown(openings, _ROUNDING)
        net = _GROUND if self.artwork.ground_vias else 0  # KiCad objects to a net with no pad
        clearance = fab.edge_clearance if openings.is_empty else fab.min_gap
        edge = next(rings(max(polygons(plane), key=lambda each: each.area)))
        yield f'(zone (net {net}) (net_name "{self.nets[net]}") (layer "{name}") (hatch edge 0.5)'
        yield f"  (connect_pads yes (clearance {number(clearance * MM)}))"
        yield f"  (min_thickness {number(fab.min_width * MM)}) (filled_areas_thickness no)"
        yield "  (fill yes (thermal_gap 0.5) (thermal_bridge_width 0.5) (island_removal_mode 1))"
        yield f"  (polygon {points(map(self.page.point, edge))})"
        for ring in _keyholed(plane):
            corners = [self.page.point(corner) for corner in ring]
            wound = corners if shapely.LinearRing(corners).is_ccw else corners[::-1]
            yield f'  (filled_polygon (layer "{name}") {points(wound)})'
        yield ")"
        for opening in pieces(openings):  # so that a refill leaves them as they were designed
            yield from no_pour(name, map(self.page.point, opening.tolist()))


def _keyholed(area: Area) -> Iterator[list[Point]]:
    """One boundary for each polygon, with a slit of no width to each of its holes."""
    for polygon in polygons(area):
        outer, *holes = (gdstk.Polygon(ring.tolist()) for ring in rings(polygon))
        for joined in gdstk.boolean(outer, holes, "not", precision=1e-6):
            yield [(x, y) for x, y in joined.points]


def _project(layers: Layers) -> str:
    fab = layers.spec.fab
    width, gap, drill, ring, edge = (
        round(rule * MM, 6)
        for rule in (fab.min_width, fab.min_gap, fab.min_drill, fab.min_ring, fab.edge_clearance)
    )
    rules = {
        "min_clearance": gap,
        "min_copper_edge_clearance": edge,
        "min_hole_clearance": gap,
        "min_hole_to_hole": 0.25,
        "min_through_hole_diameter": drill,
        "min_track_width": width,
        "min_via_annular_width": ring,
        "min_via_diameter": round(drill + 2 * ring, 6),
    }
    default = {
        "name": "Default",
        "clearance": gap,
        "track_width": round(layers.line_width, 3),
        "via_diameter": rules["min_via_diameter"],
        "via_drill": drill,
    }
    moot = dict.fromkeys(("silk_over_copper", "solder_mask_bridge"), "ignore")
    ignored = {} if fab.mask else moot
    if len(layers.stackup.copper) > 2:  # KiCad finds pads on an inner layer unusual
        ignored = ignored | {"padstack": "ignore"}
    severities = {"rule_severities": ignored} if ignored else {}
    project = {
        "board": {"design_settings": {"meta": {"version": 2}, "rules": rules, **severities}},
        "meta": {"filename": f"{layers.name}.kicad_pro", "version": 1},
        "net_settings": {"classes": [default], "meta": {"version": 2}},
    }
    return json.dumps(project, indent=2) + "\n"
