"""What a primitive puts on the board."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from rfbfn.core.geometry import Box, Move, Outline, Point
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER

Role: TypeAlias = Literal["signal", "ground", "control", "cleared"]
"""What a polygon is for. Ground copper is tied to the planes by holes, control copper carries only
DC, and a cleared polygon is an opening in its layer's ground plane."""


class Polygon(NamedTuple):
    outline: Outline
    layer: str
    role: Role


class Hole(NamedTuple):
    """A hole right through the board. In a `Shape` it is plated, and joins every ground plane."""

    centre: Point
    diameter: float

    def moved(self, move: Move) -> Hole:
        return Hole(move.point(self.centre), self.diameter)


class Via(NamedTuple):
    """A plated hole right through the board, which carries a signal from one layer to another.

    It has a round pad on each layer that it joins, and on both faces of the board. Every ground
    plane is cleared around it.
    """

    centre: Point
    diameter: float
    layers: tuple[str, ...]
    """The layers that it joins."""
    pad: float
    """The diameter of its pads."""
    antipad: float
    """The diameter of the opening in each ground plane."""

    @property
    def pad_layers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((TOP_COPPER, *self.layers, BOTTOM_COPPER)))

    def moved(self, move: Move) -> Via:
        return self._replace(centre=move.point(self.centre))


class Pad(NamedTuple):
    """A solderable area. It lies on copper that the same shape draws."""

    number: str
    box: Box


@dataclass(frozen=True)
class Component:
    """Something that the assembler solders on."""

    prefix: str
    """The reference designator's letter: R, C, J or U."""
    value: str
    maker: str
    part_number: str
    package: str
    confirmed: bool
    """Whether the part number and footprint were checked against the maker's own data."""
    pads: tuple[Pad, ...]
    body: Box
    centre: Point = (0.0, 0.0)
    quarter_turns: int = 0
    keyed: bool = False
    """Whether it fits only one way round, though it has only two nets."""
    soldered: bool = True
    """A connector that is only clamped has no solder for the mask to hold back."""

    def moved(self, move: Move) -> Component:
        return replace(
            self,
            pads=tuple(Pad(pad.number, move.box(pad.box)) for pad in self.pads),
            body=move.box(self.body),
            centre=move.point(self.centre),
            quarter_turns=Move(quarter_turns=self.quarter_turns).then(move).quarter_turns,
        )


@dataclass(frozen=True, init=False)
class Shape:
    """Copper on any layers, plated holes and components. Polygons may touch or overlap.

    `Shape(copper=outlines, layer=name)` draws on one layer, which is the top unless it is named.
    `Shape.merged` puts layers together, and `on` takes one out again. Components sit on the top.
    """

    polygons: tuple[Polygon, ...]
    holes: tuple[Hole, ...]
    vias: tuple[Via, ...]
    components: tuple[Component, ...]

    def __init__(
        self,
        copper: Iterable[Outline] = (),
        *,
        ground: Iterable[Outline] = (),
        control: Iterable[Outline] = (),
        cleared: Iterable[Outline] = (),
        layer: str = TOP_COPPER,
        polygons: Iterable[Polygon] = (),
        holes: Iterable[Hole] = (),
        vias: Iterable[Via] = (),
        components: Iterable[Component] = (),
    ) -> None:
        drawn: dict[Role, Iterable[Outline]]
        drawn = {"signal": copper, "ground": ground, "control": control, "cleared": cleared}
        own = (Polygon(outline, layer, role) for role in drawn for outline in drawn[role])
        vars(self).update(  # It is frozen, so its fields cannot be assigned.
            polygons=(*own, *polygons),
            holes=tuple(holes),
            vias=tuple(vias),
            components=tuple(components),
        )

    @property
    def copper(self) -> tuple[Outline, ...]:
        """The copper that carries the signal, on every layer."""
        return self._outlines("signal")

    @property
    def ground(self) -> tuple[Outline, ...]:
        return self._outlines("ground")

    @property
    def control(self) -> tuple[Outline, ...]:
        return self._outlines("control")

    @property
    def cleared(self) -> tuple[Outline, ...]:
        return self._outlines("cleared")

    @property
    def layers(self) -> frozenset[str]:
        """The layers on which it has polygons."""
        return frozenset(polygon.layer for polygon in self.polygons)

    @property
    def bounds(self) -> Box:
        """The box around its polygons, its holes and its vias' antipads."""
        points = [point for polygon in self.polygons for point in polygon.outline]
        for (x, y), size in (*self.holes, *((via.centre, via.antipad) for via in self.vias)):
            points += [(x - size / 2, y - size / 2), (x + size / 2, y + size / 2)]
        return Box.around(points)

    def on(self, layer: str) -> Shape:
        """All that takes up room on one layer: its polygons, and every hole and via."""
        return replace(
            self,
            polygons=tuple(polygon for polygon in self.polygons if polygon.layer == layer),
            components=self.components if layer == TOP_COPPER else (),
        )

    def moved(self, move: Move) -> Shape:
        return Shape(
            polygons=[Polygon(move.outline(at), layer, role) for at, layer, role in self.polygons],
            holes=[hole.moved(move) for hole in self.holes],
            vias=[via.moved(move) for via in self.vias],
            components=[component.moved(move) for component in self.components],
        )

    @classmethod
    def merged(cls, shapes: list[Shape]) -> Shape:
        return cls(
            polygons=[item for shape in shapes for item in shape.polygons],
            holes=[item for shape in shapes for item in shape.holes],
            vias=[item for shape in shapes for item in shape.vias],
            components=[item for shape in shapes for item in shape.components],
        )

    def _outlines(self, role: Role) -> tuple[Outline, ...]:
        return tuple(polygon.outline for polygon in self.polygons if polygon.role == role)
