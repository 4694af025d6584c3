"""A board as its fab makes it: the artwork, with all that the spec's fab rules add."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import shapely

from rfbfn.core.geometry import Box, Move, Port
from rfbfn.core.shape import Hole
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, Stackup
from rfbfn.export import mask, silkscreen
from rfbfn.export.artwork import Artwork
from rfbfn.export.planar import MM, Area, disc, grown, polygons, rectangle, snapped, welded
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec

LINE_SPACING = 3
"""Line widths between unrelated lines."""


@dataclass(frozen=True, eq=False)
class Layers:
    """Each layer of one board, in mm. `line_width` is that of a 50 Ω line."""

    artwork: Artwork
    spec: Spec
    line_width: float
    title: str
    """What the board is called, in any characters."""

    @property
    def name(self) -> str:
        return self.artwork.name

    @cached_property
    def stackup(self) -> Stackup:
        return self.spec.layers

    @property
    def thickness(self) -> float:
        """Over the outer foils."""
        return self.stackup.thickness * MM

    @cached_property
    def copper(self) -> Mapping[str, Area]:
        """Each copper layer, from the top down."""
        return {layer.name: self._copper(layer.name) for layer in self.stackup.copper}

    @property
    def top(self) -> Area:
        return self.copper[TOP_COPPER]

    @property
    def bottom(self) -> Area:
        return self.copper[BOTTOM_COPPER]

    def tabs(self, layer: str) -> Area:
        """Where a layer's copper may cross the edge clearance.

        Lines cross it at their ports. So does the ground, more widely, to carry each port's return
        current to the edge. Two of its tabs that would leave a slit too narrow to etch are joined.
        """
        ports, reach = self.artwork.edge_ports, self.spec.fab.min_gap * MM
        if layer not in (*self.stackup.grounds, BOTTOM_COPPER):
            return self._tabs([port for port in ports if port.layer == layer], 0.0)
        return snapped(grown(grown(self._tabs(ports, self._fringe), reach), -reach))

    @cached_property
    def top_openings(self) -> Area:
        if not self.spec.fab.mask:
            return rectangle(self.artwork.outline)
        return self._mask_openings(None if self.spec.substrate.mask else self._fringe)

    @cached_property
    def bottom_openings(self) -> Area:
        if not self.spec.fab.mask:
            return rectangle(self.artwork.outline)
        margin = round(2 * self.thickness, 2)
        return mask.bottom_openings(self.artwork, None if self.spec.substrate.mask else margin)

    @cached_property
    def labels(self) -> tuple[silkscreen.Label, ...]:
        covered = self.spec.substrate.mask or not self.spec.fab.mask
        bare = self._mask_openings(self._fringe) if covered else self.top_openings
        title = f"{self.title} rev {self.spec.revision}"
        return silkscreen.labels(
            self.artwork, title, bare | self._etched(TOP_COPPER) | self._top_clearings
        )

    def land(self, hole: Hole) -> float:
        """The diameter of a ground via's pad."""
        return hole.diameter + 2 * self.spec.fab.min_ring * MM

    def _copper(self, layer: str) -> Area:
        artwork, etched = self.artwork, self._etched(layer)
        if layer in self.stackup.grounds:
            margin = 2 * self.spec.fab.edge_clearance * MM
            holes = [disc(centre, size + margin) for centre, size in artwork.mounting_holes]
            extent = welded([self._inset, self.tabs(layer)]) - shapely.union_all(holes)
            return snapped(artwork.plane(layer, extent) | etched)
        if layer == BOTTOM_COPPER:  # An edge connector's feet grip both faces of the board.
            fitted = (each.component for each in artwork.components)
            bodies = [rectangle(each.body) for each in fitted if artwork.overhangs(each)]
            etched = snapped(etched | (artwork.copper.ground & shapely.union_all(bodies)))
        if layer in (TOP_COPPER, BOTTOM_COPPER):  # where every plated hole has a pad
            bare = [h for h in artwork.ground_vias if not shapely.intersects_xy(etched, *h.centre)]
            if bare:
                return welded([etched, *self._pads(bare)])
        return etched

    def _pads(self, holes: Iterable[Hole]) -> list[Area]:
        """Those of ground vias. Any that are too near each other to etch apart are made one."""
        pads = shapely.union_all([disc(hole.centre, self.land(hole)) for hole in holes])
        groups = polygons(pads.buffer(0.55 * self.spec.fab.min_gap * MM))
        return [(pads & group).convex_hull for group in groups]

    def _etched(self, layer: str) -> Area:
        """What is drawn, with its etch compensation, which never takes it nearer the edge."""
        designed = self.artwork.drawn.get(layer, shapely.Polygon())
        growth = self.spec.fab.etch_compensation * MM / 2
        return snapped(designed | (grown(designed, growth) & self._inset)) if growth else designed

    @cached_property
    def _top_clearings(self) -> Area:
        is_plane = TOP_COPPER in self.stackup.grounds
        return self.artwork.openings[TOP_COPPER] if is_plane else shapely.Polygon()

    def _mask_openings(self, margin: float | None) -> Area:
        copper = self.artwork.copper
        if TOP_COPPER in self.stackup.grounds:
            copper = copper._replace(ground=copper.ground | (self.top - self._top_clearings))
        return mask.top_openings(self.artwork, margin, copper)

    def _tabs(self, ports: Iterable[Port], margin: float) -> Area:
        depth, tabs = self.spec.fab.edge_clearance * MM, []
        for x, y, direction, width, _ in ports:
            tab = Box(-depth, -width / 2 - margin, depth, width / 2 + margin)
            tabs.append(rectangle(Move(x, y, direction).box(tab)))
        return snapped(shapely.union_all(tabs) & rectangle(self.artwork.outline))

    @property
    def _inset(self) -> Area:
        return rectangle(self.artwork.outline.grown(-self.spec.fab.edge_clearance * MM))

    @property
    def _fringe(self) -> float:
        """How far mask and ink stay from a line. Little of its field reaches two heights out."""
        return round(max(2 * Substrate.from_spec(self.spec).to_ground * MM, 0.5), 2)
