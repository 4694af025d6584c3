"""A scene as openEMS reads it: meshed XML."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import pi
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from scipy.constants import epsilon_0, speed_of_light
from shapely.geometry.base import BaseGeometry

from rfbfn.arrays import Floats
from rfbfn.core.geometry import Box, Port
from rfbfn.core.stackup import TOP_COPPER, Layer, as_one
from rfbfn.em.barrels import barrel_boxes, barrel_nodes, barrel_slivers
from rfbfn.em.edge_correction import edge_corrections, unbroken
from rfbfn.em.feeds import LEAD, blocked_ports, fed, feed_box, feed_length
from rfbfn.em.lines import planes_of, port_line
from rfbfn.em.mesh import Mesh, mesh_for
from rfbfn.em.scene import GRID, Scene, Slab, pieces
from rfbfn.errors import InputError

REFERENCE = 50.0

_MOST_CELLS = 200_000_000
_STABLE = 0.87
"""The safety factor on openEMS's estimate of the stable time step, needed at corrected edges."""
_LONGEST_RING = 120
"""The solve is cut off this many periods after the pulse has crossed the copper."""

_AIR = Layer("air", "dielectric", 0.0)

_Corner: TypeAlias = Sequence[float]


class Feed(NamedTuple):
    """A port's feed line, as indices of mesh lines."""

    port: Port
    axis: int
    inward: int
    probe: int
    end: int
    sides: tuple[int, int]


@dataclass(frozen=True)
class Model:
    """A scene with its feed lines and its mesh."""

    scene: Scene
    cell: float

    @cached_property
    def feed_length(self) -> float:
        return feed_length(self.scene)

    @cached_property
    def mesh(self) -> Mesh:
        return self.checked(mesh_for(self.scene, fed(self.scene, self.feed_length), self.cell))

    def checked(self, mesh: Mesh) -> Mesh:
        scene = self.scene
        if blocked := blocked_ports(scene):
            raise InputError(
                f"port {blocked[0] + 1} has no room for the solver's feed line, which runs "
                f"{self.feed_length * 1e3:.1f} mm straight on. Lead it clear of the copper."
            )
        if mesh.cells > _MOST_CELLS:
            raise InputError(
                f"a cell of {self.cell * 1e3:g} mm gives {mesh.cells:,} cells, and the limit is "
                f"{_MOST_CELLS:,}. Use a larger --cell."
            )
        return mesh

    @cached_property
    def feeds(self) -> tuple[Feed, ...]:
        return tuple(map(self._feed, self.scene.ports))

    @property
    def leads(self) -> list[float]:
        """The distance from each port to its probes."""
        pairs = zip(self.scene.ports, self.feeds, strict=True)
        return [
            abs(self.mesh[feed.axis][feed.probe] - port.point[feed.axis]) for port, feed in pairs
        ]

    @property
    def loads(self) -> list[float]:
        """The resistance that ends each feed line. Any would do, but a match decays soonest."""
        lines = (port_line(self.scene, port, self.scene.centre) for port in self.scene.ports)
        return [round(float(line.impedance[0]), -1) for line in lines]

    @property
    def time_step(self) -> float:
        """Courant's limit. openEMS finds its own step, which is a little longer."""
        return float(
            sum(np.diff(lines).min() ** -2 for lines in self.mesh) ** -0.5 / speed_of_light
        )

    @property
    def earliest_end(self) -> float:
        """When the pulse is over and has had the time to reach every port."""
        scene = self.scene
        path = (
            sum(area.length for area in scene.copper.values()) / max(2, len(scene.ports))
            + 2 * self.feed_length
        )
        return float(9 / (pi * _half_bandwidth(scene)) + path / scene.slowest)

    @property
    def latest_end(self) -> float:
        return 2 * self.earliest_end + _LONGEST_RING / self.scene.centre

    def xml(self, driven: int, *, watched: bool = True) -> str:
        """The solver's input with one port driven. Probes write `v1`, `i1a`, `i1b`, `v2`...

        A run that is not `watched` must end by itself: when its energy has fallen by 60 dB, or
        at a limit, because a trapped charge can keep the energy up.
        """
        end = self.latest_end if watched else self.latest_end / 4 + self.earliest_end
        root = Element("openEMS")
        run = _add(
            root,
            "FDTD",
            NumberOfTimesteps=round(end / self.time_step),
            endCriteria=1e-30 if watched else 1e-6,
            OverSampling=4,
            TimeStepFactor=_STABLE,
        )
        _add(run, "Excitation", Type=0, f0=self.scene.centre, fc=_half_bandwidth(self.scene))
        _add(run, "BoundaryCond", **self.walls)
        structure = _add(root, "ContinuousStructure", CoordSystem=0)
        grid = _add(structure, "RectilinearGrid", DeltaUnit=1e-3, CoordSystem=0)
        for axis, lines in zip(self.axes, self.mesh, strict=True):
            _add(grid, f"{'XYZ'[axis]}Lines").text = ",".join(map(_millimetres, lines))
        properties = _add(structure, "Properties")
        _add(properties, "Board")
        for index, (feed, load) in enumerate(zip(self.feeds, self.loads, strict=True)):
            self._add_port(properties, index + 1, feed, load, driven=index == driven)
        self.add_more(properties)
        indent(root)
        text = tostring(root, encoding="unicode", xml_declaration=True)
        return text.replace("<Board />", self._board) + "\n"

    @cached_property
    def _board(self) -> str:
        """The dielectrics, copper and resistors, which are the same whichever port is driven."""
        properties = Element("Properties")
        self._add_dielectrics(properties)
        self._add_metal(properties)
        self._add_resistors(properties)
        indent(properties, level=2)
        return "".join(tostring(each, encoding="unicode") for each in properties).rstrip()

    @property
    def walls(self) -> dict[str, str]:
        """The boundary conditions. Every wall absorbs, unless it is a solid ground plane."""
        walls = {f"{axis}{end}": "MUR" for axis in "xyz" for end in ("min", "max")}
        faces = zip(("min", "max"), self.scene.open_faces, strict=True)
        return walls | {"xyz"[self.axes[2]] + end: "PEC" for end, is_open in faces if not is_open}

    @property
    def extent(self) -> Box:
        """How far the dielectrics and the planes reach."""
        x, y, _ = self.mesh
        return Box(x[0], y[0], x[-1], y[-1])

    def add_more(self, properties: Element) -> None:
        """Add any further elements that a subclass needs."""

    @property
    def axes(self) -> tuple[int, int, int]:
        """The solver's axis for each of ours. It is fastest with the most lines along its z."""
        return (2, 0, 1) if self.mesh.x.size >= self.mesh.y.size else (1, 2, 0)

    def _feed(self, port: Port) -> Feed:
        axis, height = port.direction % 2, self.scene.height
        along, across = self.mesh[axis], self.mesh[1 - axis]
        inward = -port.direction.vector[axis]
        edges = port.point[1 - axis] + np.array([-0.5, 0.5]) * port.width
        first, last = np.searchsorted(across, edges + np.array([-GRID, GRID]))
        end = _nearest(along, port.ahead(self.feed_length - self.cell / 4).point[axis])
        probe = _nearest(along, port.ahead(LEAD * height).point[axis])
        return Feed(port, axis, inward, probe, end, (int(first), int(last) - 1))

    def _conductivity(self, dielectric: Layer) -> float:
        loss = dielectric.permittivity * dielectric.loss_tangent
        return 2 * pi * self.scene.centre * epsilon_0 * loss

    def _add_dielectrics(self, properties: Element) -> None:
        extent = self.extent
        for number, (layer, bottom, top) in enumerate(self.scene.slabs):
            laminate = _add(properties, "Material", Name=f"laminate{number or ''}")
            _add(laminate, "Property", Epsilon=layer.permittivity, Kappa=self._conductivity(layer))
            self.add_box(laminate, (*extent[:2], bottom), (*extent[2:], top), priority=0)

    def _add_metal(self, properties: Element) -> None:
        scene, (x, y, z) = self.scene, self.mesh
        metal = _add(properties, "Metal", Name="copper")
        for layer, level in scene.levels.items():
            if scene.is_solid(layer):
                if z[0] + GRID < level < z[-1] - GRID:  # or else it is a wall
                    low, high = self.extent[:2], self.extent[2:]
                    self.add_box(metal, (*low, level), (*high, level), priority=10)
                continue
            copper = unbroken(self._layer_copper(layer), self.mesh)
            self._correct_edges(properties, copper, level)
            place = {"NormDir": self.axes[2], "Elevation": _millimetres(level)}
            for outline in pieces(copper):
                polygon = _add(_primitives(metal), "Polygon", Priority=10, **place)
                for corner in outline:
                    _add(polygon, "Vertex", X1=_millimetres(corner[0]), X2=_millimetres(corner[1]))
        if not scene.is_microstrip:
            self._add_round_barrels(properties, metal)
            return
        for (across, up), diameter in scene.barrels:
            # A square post has the inductance of a round one 1.18 times as wide, and on the mesh
            # it acts a little larger than it is drawn.
            half = max(0.0, diameter / 2.36 - self.cell / 8)
            low, high = (
                (x[_nearest(x, across + side)], y[_nearest(y, up + side)]) for side in (-half, half)
            )
            self.add_box(metal, (*low, 0), (*high, scene.stackup.thickness), priority=10)

    def _add_round_barrels(self, properties: Element, metal: Element) -> None:
        scene, slivers = self.scene, defaultdict(list)
        for hole in scene.barrels:
            nodes = barrel_nodes(hole, self.mesh)
            for box in barrel_boxes(nodes, self.mesh):
                self.add_box(metal, (*box[:2], 0), (*box[2:], scene.stackup.thickness), priority=10)
            for factor, box in barrel_slivers(hole, nodes, self.mesh):
                slivers[factor].append(box)
        for number, (factor, (layer, bottom, top)) in enumerate(product(slivers, scene.slabs)):
            material = _add(properties, "Material", Name=f"barrel{number}")
            values = {"Epsilon": layer.permittivity, "Kappa": self._conductivity(layer)}
            _add(material, "Property", **{k: factor * v for k, v in values.items()}, Mue=1 / factor)
            for box in slivers[factor]:
                self.add_box(material, (*box[:2], bottom), (*box[2:], top), priority=1)

    def _layer_copper(self, layer: str) -> BaseGeometry:
        """One layer's copper, with each of its feed lines as far as the resistor."""
        feeds = (
            feed_box(port, abs(self.mesh[axis][end] - port.point[axis]) + 9 * GRID).corners
            for port, axis, _, _, end, _ in self.feeds
            if port.layer == layer
        )
        return self.scene.layer_copper(layer, self.extent.grown(9 * GRID), feeds)

    def _correct_edges(self, properties: Element, copper: BaseGeometry, level: float) -> None:
        """The solver samples a quarter of a cell below the copper, and as far above."""
        index, slabs = _nearest(self.mesh.z, level), self.scene.slabs
        below, above = np.diff(self.mesh.z[index - 1 : index + 2])
        sides = [_dielectric_at(level + step / 2, slabs) for step in (-below, above)]
        permittivity, conductivity = np.average(
            [(side.permittivity, self._conductivity(side)) for side in sides], 0, (below, above)
        )
        first = len(properties.findall("Material")) - len(slabs) + 1
        slivers = edge_corrections(copper, self.mesh, min(below, above))
        for number, (factor, boxes) in enumerate(slivers.items(), first):
            material = _add(properties, "Material", Name=f"edge{number}")
            values = {"Epsilon": factor * permittivity, "Kappa": factor * conductivity}
            _add(material, "Property", **values, Mue=1 / factor)
            for box in boxes:
                low, high = (*box[:2], level - below / 3), (*box[2:], level + above / 3)
                self.add_box(material, low, high, priority=11)

    def _add_resistors(self, properties: Element) -> None:
        height = self.scene.levels.get(TOP_COPPER, 0.0)
        for number, (box, axis, resistance, capacitance) in enumerate(self.scene.resistors, 1):
            low, high = [box.left, box.bottom], [box.right, box.top]
            lines = self.mesh[axis]  # reach back to the last line that is inside each pad
            low[axis] = lines[np.searchsorted(lines, low[axis] - GRID) - 1]
            high[axis] = lines[np.searchsorted(lines, high[axis] + GRID)]
            values = {"R": resistance} | ({"C": capacitance} if capacitance else {})
            film = _add(
                properties,
                "LumpedElement",
                Name=f"R{number}",
                Direction=self.axes[axis],
                Caps=1,
                **values,
            )
            self.add_box(film, (*low, height), (*high, height), priority=5)

    def _add_port(
        self, properties: Element, number: int, feed: Feed, load: float, *, driven: bool
    ) -> None:
        along, across, z = self.mesh[feed.axis], self.mesh[1 - feed.axis], self.mesh.z
        first, last = feed.sides
        levels, up = self.scene.levels, self.axes[2]
        top = _nearest(z, levels[feed.port.layer])

        def add(tag: str, low: _Corner, high: _Corner, **attributes: object) -> None:
            if feed.axis:
                low, high = ((v, u, w) for u, v, w in (low, high))
            self.add_box(_add(properties, tag, **attributes), low, high, priority=5)

        foot = along[feed.probe], across[_nearest(across, (across[first] + across[last]) / 2)]
        for suffix, (plane, share) in zip(("", "b"), self._shares(feed.port), strict=False):
            low, high = sorted((levels[plane], z[top]))
            name, sign = f"{number}{suffix}", -1 if levels[plane] < z[top] else 1
            corners = (along[feed.end], across[first], low), (along[feed.end], across[last], high)
            add("LumpedElement", *corners, Name=f"load{name}", Direction=up, Caps=1, R=load / share)
            if driven:
                field = ",".join(f"{sign * share * (axis == up) + 0.0:.7g}" for axis in range(3))
                add("Excitation", *corners, Name=f"source{name}", Type=0, Excite=field)
            ends = (*foot, low), (*foot, high)
            add("ProbeBox", *ends, Name=f"v{name}", Type=0, Weight=sign * share)
        # Currents live half a cell from voltages: take one on each side, to be interpolated.
        before, after = np.diff(along[feed.probe - 1 : feed.probe + 2])
        for letter, step, share in (("a", -1, after), ("b", 1, before)):
            middle = (along[feed.probe] + along[feed.probe + step]) / 2
            add(
                "ProbeBox",
                (middle, (across[first - 1] + across[first]) / 2, (z[top - 1] + z[top]) / 2),
                (middle, (across[last] + across[last + 1]) / 2, (z[top] + z[top + 1]) / 2),
                Name=f"i{number}{letter}",
                Type=1,
                Weight=feed.inward * share / (before + after),
                NormDir=self.axes[feed.axis],
            )

    def _shares(self, port: Port) -> list[tuple[str, float]]:
        """Each of a port's planes, and its share of the return current.

        With a stripline's source, load and voltage probe all shared out in this way, the port
        neither launches nor sees a wave between the two planes.
        """
        planes = planes_of(self.scene, port)
        sides = [as_one(self.scene.stackup.between(port.layer, plane)) for plane in planes]
        capacitances = [side.permittivity / side.thickness for side in sides]
        return [(p, each / sum(capacitances)) for p, each in zip(planes, capacitances, strict=True)]

    def add_box(self, parent: Element, low: _Corner, high: _Corner, *, priority: int) -> None:
        box = _add(_primitives(parent), "Box", Priority=priority)
        for tag, corner in (("P1", low), ("P2", high)):
            names = ("XYZ"[axis] for axis in self.axes)
            _add(box, tag, **dict(zip(names, map(_millimetres, corner), strict=True)))


def _half_bandwidth(scene: Scene) -> float:
    low, high = scene.band
    return max(0.75 * scene.centre, high - low)


def _dielectric_at(height: float, slabs: Sequence[Slab]) -> Layer:
    return next((layer for layer, bottom, top in slabs if bottom < height < top), _AIR)


def _nearest(lines: Floats, position: float) -> int:
    return int(np.abs(lines - position).argmin())


def _millimetres(length: float) -> str:
    return f"{float(length) * 1e3:z.5f}"


def _primitives(parent: Element) -> Element:
    found = parent.find("Primitives")
    return SubElement(parent, "Primitives") if found is None else found


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {k: f"{v:.7g}" if isinstance(v, float) else str(v) for k, v in attributes.items()}
    return SubElement(parent, tag, texts)
