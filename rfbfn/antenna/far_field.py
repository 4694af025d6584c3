"""What a board with patches radiates at any frequency: the patches, and their feed lines."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import pi

import numpy as np

from rfbfn.analysis.aperture import CutLine
from rfbfn.analysis.elements import Element
from rfbfn.antenna.alone import radiated
from rfbfn.antenna.elements import Radiator
from rfbfn.antenna.lines import LineCurrents
from rfbfn.antenna.walls import Monopoles, Walls, directions
from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.core.geometry import Box, Move, Point
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec.units import SPEED_OF_LIGHT

_STENCIL = 6
"""The number of grid frequencies from which a cut is interpolated."""
_PHASE_STEP = 1.2
"""The largest phase change between grid frequencies, in radians. Gain is then within 0.05 dB."""
_WIDEST_STEP = 0.05
"""The largest step between grid frequencies, as a fraction of the design frequency."""


@dataclass(frozen=True, eq=False)
class FarField:
    """The `Radiators` of one board. Phases are those at the centre of its array.

    The field of each source changes smoothly with frequency, since the patches' resonance is in
    what drives them. So cuts are worked out on a grid of frequencies, which holds the design
    frequency, and interpolated.
    """

    patch: Radiator
    moves: tuple[Move, ...]
    facings: Floats
    taper: Floats
    """The amplitudes of one antenna's patches, for a unit wave."""
    lines: Part | None
    """None if a ground plane hides them from the patches' side of the board."""
    ports: tuple[str, ...]
    """The ports of `lines`, in the order of the sources."""
    origin: Point
    """The position of `lines` on the board."""
    ground: Box
    axes: Floats
    """The unit vectors along a row and along a column."""
    substrate: Substrate
    frequency: float
    _currents: dict[float, LineCurrents] = field(default_factory=dict, repr=False)
    _walls: dict[float, list[Walls]] = field(default_factory=dict, repr=False)
    _cuts: dict[tuple[CutLine, int], Complexes] = field(default_factory=dict, repr=False)

    @property
    def sources(self) -> int:
        columns = len(self.moves) * len(self.taper) * (len(self.taper) > 1)
        return len(self.moves) + columns + self._line_sources

    @property
    def _line_sources(self) -> int:
        return len(self.ports) if self.lines else 0

    def fields(self, frequency: float, u: Floats, v: Floats) -> Complexes:
        toward = self._toward(u, v)
        patches = np.stack([self._patches(move, frequency, toward) for move in self.moves], axis=2)
        patches *= self.facings[:, None]
        wavenumber = 2 * pi * frequency / SPEED_OF_LIGHT
        charges = [
            self._monopoles.moved(m).field(wavenumber, toward, self.ground) for m in self.moves
        ]
        sources = [patches @ self.taper + np.stack(charges, axis=-1) * self.facings]
        if len(self.taper) > 1:
            sources.append(patches.reshape(*patches.shape[:2], -1))
        fields = self._from_centre(np.concatenate(sources, axis=-1), frequency, toward)
        return np.concatenate([fields, self.line_fields(frequency, u, v)], axis=-1)

    def line_fields(self, frequency: float, u: Floats, v: Floats) -> Complexes:
        """`fields` of the last sources, which are the waves into the lines."""
        if not self.lines:
            return np.zeros((3, len(u), 0), complex)
        toward = self._toward(u, v)
        fields = self._line_currents(self.lines, frequency).field(toward)
        return self._from_centre(fields, frequency, toward)

    def with_lines(self, lines: Part) -> FarField:
        """With other lines between the same ports, where those radiate."""
        return replace(self, lines=self.lines and lines, _currents={}, _cuts={})

    def along_cut(self, cut: CutLine, frequencies: Floats, sources: Complexes) -> Complexes:
        places = (frequencies - self.frequency) / self._step
        lowest = int(0.5 - self.frequency / self._step)
        firsts = np.maximum(np.floor(places).astype(int) + 1 - _STENCIL // 2, lowest)
        points = np.arange(firsts.min(), firsts.max() + _STENCIL)
        weights = np.zeros((len(points), len(places)))
        for k in range(_STENCIL):
            lagrange = [(places - firsts - j) / (k - j) for j in range(_STENCIL) if j != k]
            weights[firsts + k - points[0], range(len(places))] = np.prod(lagrange, axis=0)
        delayed = (sources / self._advance(frequencies)[:, None]).T
        total = np.zeros((*delayed.shape[:2], 3 * cut.points), complex)
        for point, weight in zip(points.tolist(), weights, strict=True):
            if (near := weight != 0).any():
                driven = delayed[near] * weight[near, None, None]
                total[near] += np.tensordot(driven, self._on_grid(cut, point), 1)
        return total.T.reshape(3, cut.points, -1, len(frequencies))

    def element(self, frequency: float) -> Element:
        def power(u: Floats, v: Floats, ahead: Floats) -> Floats:
            toward = self._toward(u.ravel(), v.ravel())
            field = self._patches(self.moves[0], frequency, toward) @ self.taper
            return np.asarray((abs(field) ** 2).sum(axis=0).reshape(u.shape) * (ahead >= 0))

        return Element(f"the design's own {'column' if len(self.taper) > 1 else 'patch'}", power)

    def _from_centre(self, fields: Complexes, frequency: float, toward: Floats) -> Complexes:
        to_centre = 2 * pi * frequency / SPEED_OF_LIGHT * (self._centre @ toward[:2])
        return np.asarray(fields * np.exp(-1j * to_centre)[:, None])

    def _toward(self, u: Floats, v: Floats) -> Floats:
        return directions(*self.axes.T @ [u, v])

    def _patches(self, move: Move, frequency: float, toward: Floats) -> Complexes:
        """[component, direction, patch] of the antenna at `move`."""
        if frequency not in self._walls:
            self._walls[frequency] = Walls.of(self.patch, Medium(self.substrate, frequency))
        walls = (each.moved(move) for each in self._walls[frequency])
        return np.stack([each.field(toward, self.ground) for each in walls], axis=-1)

    def _line_currents(self, lines: Part, frequency: float) -> LineCurrents:
        if frequency not in self._currents:
            order = [self.ports.index(name) for name in lines.ports]
            incident = np.eye(len(order), dtype=complex)[order]
            found = LineCurrents.of(lines, Medium(self.substrate, frequency), incident)
            self._currents[frequency] = replace(found, points=found.points + self.origin)
        return self._currents[frequency]

    def _on_grid(self, cut: CutLine, point: int) -> Complexes:
        """[source, component and direction], at one frequency of the grid."""
        if (cut, point) not in self._cuts:
            frequency = self.frequency + point * self._step
            fields = self.fields(frequency, *cut.cosines(frequency))
            self._cuts[cut, point] = (
                (fields * self._advance(frequency)).reshape(3 * cut.points, -1).T
            )
        return self._cuts[cut, point]

    def _advance(self, frequencies: Floats | float) -> Complexes:
        """The phase advance [source, *frequency] that removes the lines' mean delay for
        interpolation.
        """
        counts = self.sources - self._line_sources, self._line_sources
        delays = np.repeat([0, self._line_delay / 2], counts)
        phases = 2 * pi * np.multiply.outer(delays, frequencies - self.frequency)
        return np.asarray(np.exp(1j * phases))

    @cached_property
    def _monopoles(self) -> Monopoles:
        """Those that go with a unit wave of `taper`, as one antenna has them when it is matched."""
        medium = Medium(self.substrate, self.frequency)
        found, (_, waves) = Monopoles.of(self.patch, medium), radiated(self.patch, medium)
        return found._replace(moments=found.moments / (self.taper @ waves))

    @cached_property
    def _centre(self) -> Floats:
        return np.asarray(np.mean([move.point(self.patch.centre) for move in self.moves], axis=0))

    @cached_property
    def _line_delay(self) -> float:
        """The group delay of the slowest strong path through the lines."""
        if self.lines is None:
            return 0.0
        apart = 1e-4 * self.frequency
        s = solve(self.lines, Medium(self.substrate, self.frequency + np.array([0, apart])))
        changes = s[..., 0] * s[..., 1].conj()
        strong = abs(changes) > abs(changes).max() / 10
        return float(np.angle(changes[strong]).max() / (2 * pi * apart))

    @cached_property
    def _step(self) -> float:
        """The step between grid frequencies."""
        farthest = np.linalg.norm(self.ground.corners - self._centre, axis=1).max()
        delay = self._line_delay / 2 + farthest / SPEED_OF_LIGHT
        return float(min(_PHASE_STEP / (2 * pi * delay), _WIDEST_STEP * self.frequency))
