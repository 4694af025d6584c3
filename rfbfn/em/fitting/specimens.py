"""The junctions that are solved for the fit, and what is measured from each.

Maxwell's equations scale, so one laminate height serves for all: a junction's behaviour depends
only on its widths over that height, the permittivity, and the frequency times the height.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np
from scipy.constants import speed_of_light

from rfbfn.arrays import Complexes, Floats
from rfbfn.em.copper import films_of
from rfbfn.em.mesh import default_cell
from rfbfn.em.scene import Scene
from rfbfn.em.solver import Job, Solution
from rfbfn.geometry import Box, Move
from rfbfn.microstrip.medium import Medium, width_for
from rfbfn.microstrip.primitives import Bend, Step, Straight, Tee
from rfbfn.microstrip.resistor import Chip, Resistor
from rfbfn.microstrip.shape import Hole, Shape
from rfbfn.microstrip.sketch import Sketch, trace
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Pin, Placed, Primitive

HEIGHT = 1e-3
ELECTRICAL_HEIGHTS = np.linspace(0.04, 0.24, 6)
"""The laminate's height in radians of a wave inside it. 0.508 mm of RO4003C at 3 GHz is 0.06."""

FLANKED, LEGS, STUB = 8 * HEIGHT, 16 * HEIGHT, HEIGHT
"""The lengths of a flanked line, a deep fold's legs, and a pad or the line at a step or an end."""

FILM = 100.0
"""The resistance between two pads."""

_DRIVEN = np.array([0.04, 0.32])
"""The pulse reaches higher than the fit, which keeps it short. Up there, junctions radiate."""
_ARM = 3 * HEIGHT
_LOW, _HIGH = 50 / sqrt(2), 50 * sqrt(2)


@dataclass(frozen=True)
class Specimen:
    """A bend, jog, fold, tee, step, end, pad or flanked line, with its lines' impedances."""

    kind: str
    permittivity: float
    impedances: tuple[float, ...]
    gap: float = 0.0
    """Between a fold's legs, between pads, or from a line to its ground lands, in line widths."""
    depth: float = 0.0
    """A jog's or a shallow fold's depth between centre lines, in line widths."""

    @property
    def substrate(self) -> Substrate:
        return Substrate(self.permittivity, HEIGHT)

    @property
    def frequencies(self) -> Floats:
        return in_hertz(self.heights, self.permittivity)

    @property
    def heights(self) -> Floats:
        return ELECTRICAL_HEIGHTS

    @cached_property
    def medium(self) -> Medium:
        return Medium(self.substrate, self.frequencies)

    @property
    def pitch(self) -> float:
        return round((1 + self.gap) * self.widths[0], 5)

    @property
    def legs(self) -> float:
        return round(self.depth * self.widths[0], 5) or LEGS

    @property
    def widths(self) -> list[float]:
        return [round(width_for(z, self.substrate, 1e9), 5) for z in self.impedances]

    @cached_property
    def item(self) -> Primitive | Part:
        width = self.widths[0]
        match self.kind:
            case "bend":
                return Bend(width)
            case "tee":
                return Tee(*self.widths)
            case "step":
                return Step(width, self.widths[1], 2 * STUB)
            case "flanked":
                return Straight(width, FLANKED)
            case "pad":
                chip = Chip(STUB, width, STUB + self.gap * width, 0, 0, "", "", "", False)
                return Resistor(FILM, chip)
            case "end":
                return Part(
                    "stub", (Placed("stub", Straight(width, STUB)),), {"a": Pin("stub", "a")}
                )
            case "jog":
                return trace([(-width, 0), (0, 0), (0, self.legs), (width, self.legs)], width)
        pitch, legs = self.pitch, self.legs
        corners = [(0.0, 0.0), (0.0, legs), (pitch, legs), (pitch, 0.0)]
        return trace([(-width, 0), *corners, (pitch + width, 0)], width)

    @cached_property
    def jobs(self) -> list[Job]:
        """The junction with an arm on each port, then a short and a long line for each arm."""
        sketch = Sketch()
        middle = sketch.place("junction", self.item)
        for name in self.item.ports:
            sketch.extend(name, middle.port(name), _ARM)
        armed = sketch.part(self.kind, **{name: (name, "b") for name in self.item.ports})
        lines = [Straight(p.width, n * HEIGHT) for p in armed.ports.values() for n in (1, 7)]
        junction = self._job(armed, Shape.merged([armed.shape, self._lands]))
        return [junction, *(self._job(line, line.shape) for line in lines)]

    def measured(self, solutions: Sequence[Solution]) -> Complexes:
        """S[out, in, frequency] at the junction's own ports, referred to each line's impedance.

        The arms are taken off as the solver saw them, so the mesh's errors in lines cancel.
        """
        widths = [port.width for port in self.item.ports.values()]
        pairs = zip(solutions[1::2], solutions[2::2], strict=True)
        lines = [calibrated_line(pair, self.frequencies) for pair in pairs]

        def line(width: float) -> tuple[Floats, Complexes]:
            return lines[int(np.argmin(np.abs(np.array(widths) - width)))]

        impedances, gammas = (np.array(column) for column in zip(*lines, strict=True))
        s = referred(solutions[0].s(self.frequencies, line=line), impedances)
        s = s * np.exp((gammas[:, None] + gammas) * _ARM)
        return np.asarray((s + s.transpose(1, 0, 2)) / 2)

    @property
    def _lands(self) -> Shape:
        """Ground on both sides of a flanked line, with a row of vias as a launch has."""
        if self.kind != "flanked":
            return Shape()
        inner = (0.5 + self.gap) * self.widths[0]
        land = Shape(
            ground=(Box(0, inner, FLANKED, inner + 3 * HEIGHT).corners,),
            holes=tuple(Hole((n * HEIGHT, inner + HEIGHT), 0.6 * HEIGHT) for n in (1, 3, 5, 7)),
        )
        return Shape.merged([land, land.moved(Move(mirror=True))])

    def _job(self, item: Primitive | Part, shape: Shape) -> Job:
        low, high = map(float, in_hertz(_DRIVEN, self.permittivity))
        copper, ports = shape.copper + shape.ground, tuple(item.ports.values())
        scene = Scene(self.substrate, (low, high), copper, ports, shape.holes, films_of(item))
        return Job(
            scene, max(default_cell(scene) / 2, 0.18 * HEIGHT), used=(low, self.frequencies[-1])
        )


def in_hertz(heights: Floats, permittivity: float) -> Floats:
    """The frequencies at which the specimens' laminate is `heights` radians thick."""
    return heights * speed_of_light / (2 * pi * HEIGHT * sqrt(permittivity))


def calibrated_line(lines: Sequence[Solution], frequencies: Floats) -> tuple[Floats, Complexes]:
    """The impedance and propagation constant of one width, from its lengths, longest last."""
    nothing = np.zeros(frequencies.size, complex)
    probed = [line.s(frequencies, line=lambda _: (nothing + 50, nothing)) for line in lines]
    (s11, s21) = np.array(probed)[:, :, 0].transpose(1, 0, 2)
    b, c = ((1 + s11) ** 2 - s21**2) / s21, ((1 - s11) ** 2 - s21**2) / s21  # of the ABCD matrix
    impedance = 50 * np.sqrt((b * c.conj()).real.sum(axis=0) / (np.abs(c) ** 2).sum(axis=0))
    through = referred(probed[-1], np.array([impedance, impedance]))[1, 0]
    model = lines[-1].job.model
    length = np.hypot(*np.ptp([port.point for port in model.scene.ports], axis=0))
    return impedance, -1j * np.unwrap(np.angle(through)) / (length + sum(model.leads))


def referred(s: Complexes, impedances: Floats) -> Complexes:
    """A 50 Ω S[out, in, frequency], referred to `impedances` [port, frequency] instead."""
    mismatch = ((impedances - 50) / (impedances + 50)).T[:, :, None]
    identity, matrices = np.eye(len(s)), s.transpose(2, 0, 1)
    scale = 1 / np.sqrt(1 - mismatch**2)
    coming_out, going_in = matrices - mismatch * identity, identity - mismatch * matrices
    return np.asarray(((scale * coming_out) @ np.linalg.inv(scale * going_in)).transpose(1, 2, 0))


_TEES = (
    (_LOW, 50, 50),  # a branch-line hybrid's corner
    (_HIGH, _HIGH, 50),  # a Wilkinson's fork
    (50, 50, 50),
    (50, _HIGH, _HIGH),
    (_LOW, _LOW, _HIGH),
    (50, 50, _LOW),
)
_SHALLOW_FOLDS = ((2, 2), (3, 2), (5, 2), (3, 4))
SPECIMENS = tuple(
    specimen
    for permittivity in (3.66, 2.2, 10.2)
    for specimen in (
        *(Specimen("bend", permittivity, (impedance,)) for impedance in (_LOW, 50, _HIGH)),
        *(Specimen("tee", permittivity, impedances) for impedances in _TEES),
        *(Specimen("jog", permittivity, (50,), depth=depth) for depth in (1.5, 2, 3, 5, 8, 12)),
        *(Specimen("fold", permittivity, (50,), gap) for gap in (2, 3, 5)),
        *(Specimen("fold", permittivity, (50,), *size) for size in _SHALLOW_FOLDS),
        *(Specimen("step", permittivity, pair) for pair in ((50, 25), (50, _LOW), (80, 50))),
        *(Specimen("pad", permittivity, (z,), 0.9) for z in (_LOW, 50, _HIGH)),
        *(Specimen("end", permittivity, (impedance,)) for impedance in (_LOW, 50, _HIGH)),
        *(
            Specimen("flanked", permittivity, (z,), gap)
            for z, gap in ((50, 0.3), (50, 1), (_HIGH, 0.6))
        ),
    )
)
