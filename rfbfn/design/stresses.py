"""The power and heat in each part of one board, from the waves at every port inside it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import inf, pi, sqrt

import numpy as np

from rfbfn.analysis.power_rating import Kind, Stress
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.circuit import solve
from rfbfn.circuit.interior import flattened, numbered_wiring, waves_inside
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.heating import MOST_RISE, temperature_rises
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Straight
from rfbfn.microstrip.resistor import CoaxialLoad, GroundedResistor, Resistor
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.selector import Selector
from rfbfn.microstrip.switch import Spdt
from rfbfn.spec import Spec
from rfbfn.stripline.heating import heated_strips
from rfbfn.synthesis.power import worst_mismatch

_ALONG_A_LINE = np.linspace(0, 1, 7)
"""Where a standing wave is sampled, within a half wave."""


@dataclass(frozen=True, eq=False)
class BoardWaves:
    """A board in a medium of one point. Waves are for a unit wave into each of its own ports."""

    board: Board
    spec: Spec
    """The spec that gives this board's laminate and components."""
    medium: Medium

    @cached_property
    def flat(self) -> Part:
        return flattened(self.board.layout)

    @cached_property
    def inside(self) -> Complexes:
        """[into or out of, primitive's port, board's port]."""
        return np.array(waves_inside(self.flat, self.medium))[:, 0]

    @property
    def s(self) -> Complexes:
        return np.asarray(self.inside[1, numbered_wiring(self.flat)[1]])


@dataclass(frozen=True, eq=False)
class DrivenBoard:
    """A board within its design. A drive is a unit wave into a beam port, or from an antenna."""

    waves: BoardWaves
    incident: Complexes
    """[board's port, drive], with the beams first."""
    at_antennas: Complexes
    """The waves that meet the antennas, [antenna, beam]."""
    beams: tuple[str, ...]
    names: Mapping[str, str]
    """The name in the whole design of each of the board's parts."""

    def stresses(self) -> Iterator[Stress]:
        yield from self._components()
        yield from self._strips() if self.waves.medium.substrate.is_stripline else self._lines()

    @property
    def heat(self) -> Floats:
        """The share of each beam's power that the board's copper, laminate and chips dissipate."""
        children = zip(self.waves.flat.children, self._first_ports, strict=False)
        outside = [port for child, port in children if isinstance(child.item, CoaxialLoad)]
        into, out = abs(self._inside[..., : len(self.beams)]) ** 2
        return np.asarray(into.sum(axis=0) - out.sum(axis=0) - into[outside].sum(axis=0))

    @cached_property
    def _inside(self) -> Complexes:
        return self.waves.inside @ self.incident

    @cached_property
    def _first_ports(self) -> list[int]:
        return [0, *accumulate(len(child.item.ports) for child in self.waves.flat.children)]

    def _components(self) -> Iterator[Stress]:
        spec, medium, children = self.waves.spec, self.waves.medium, self.waves.flat.children
        chips = spec.components.resistor
        for (path, item, _), first in zip(children, self._first_ports, strict=False):
            into, out = self._inside[:, first : first + len(item.ports)]
            match item:
                case Resistor() | GroundedResistor():
                    # Nearly all that it absorbs is in the one combination that drives its film.
                    s = solve(item, medium)[..., 0]
                    shares, modes = np.linalg.eigh(np.eye(len(s)) - s.conj().T @ s)
                    taken = self._squared(sqrt(shares[-1]) * modes[:, -1].conj() @ into)
                    taken /= len(item.places)
                    rating = chips.power_for(item.resistance)
                    confirmed = chips.power_confirmed and chips.has(item.resistance)
                    number = item.chip.part_number
                    yield self._stress("resistor", path, number, taken, rating, confirmed)
                case CoaxialLoad():
                    taken = self._squared(into[0])
                    yield self._stress("outside load", path, "50 ohm", taken, inf, False)
                case Spdt():
                    taken, switch = self._squared(into).max(axis=1), spec.switch
                    rated = switch.power, switch.power_confirmed
                    yield self._stress("switch", path, item.part_number, taken, *rated)
                case Selector():
                    switch, waves = spec.switch, self._squared(into)
                    on = np.isin(np.arange(len(into)), [0, 1 + item.selected])
                    for ports, words, rating in (
                        (on, "", switch.power),
                        (~on, ", idle throw", switch.idle_power or switch.power),
                    ):
                        taken, what = waves[:, ports].max(axis=1), item.part_number + words
                        yield self._stress(
                            "switch", path, what, taken, rating, switch.power_confirmed
                        )
                case Launch():  # at the peak of its standing wave
                    edge, vertical = spec.components.edge, spec.components.vertical
                    connector = edge if edge.part_number == item.part_number else vertical
                    taken = (np.sqrt(self._squared(into[0])) + np.sqrt(self._squared(out[0]))) ** 2
                    rated = connector.power_at(medium.frequencies.item()), connector.power_confirmed
                    yield self._stress("connector", path, item.part_number, taken, *rated)

    def _lines(self) -> Iterator[Stress]:
        """The hottest strip of each width. A launch's strips carry the waves of its connector."""
        medium, strips = self.waves.medium, []
        for (path, item, _), port in zip(self.waves.flat.children, self._first_ports, strict=False):
            if isinstance(item, Straight):
                strips.append((path, port, item.width, item.length, False))
            elif isinstance(item, Launch):
                strips += [(path, port, strip.width, strip.length, True) for strip in item.strips]
        paths, ports, widths, lengths, in_launch = map(np.array, zip(*strips, strict=True))

        line = medium.line(medium.column(widths))
        impedance = np.where(in_launch, Z0, line.impedance[:, 0])[:, None]
        span = np.where(in_launch, pi, np.minimum(line.gamma.imag[:, 0] * lengths, pi))
        into, out = self._inside[:, ports]
        voltage, current = (into + out) * sqrt(Z0), (into - out) / sqrt(Z0)
        conductivity = self.waves.spec.substrate.thermal_conductivity
        parts = self.waves.board.layout.children
        usual = max(port.width for part in parts for port in part.item.ports.values())
        per_amp, per_volt = temperature_rises(medium, conductivity, widths, lengths, usual)[
            ..., None
        ]
        rises = np.zeros((2, len(strips), len(self.beams)))
        for angle in np.outer(_ALONG_A_LINE, span)[..., None]:
            amps = current * np.cos(angle) - 1j * voltage / impedance * np.sin(angle)
            volts = voltage * np.cos(angle) - 1j * current * impedance * np.sin(angle)
            rises = np.maximum(
                rises, per_amp * self._squared(amps) + per_volt * self._squared(volts)
            )

        yield from self._hottest(paths, widths, rises)

    def _strips(self) -> Iterator[Stress]:
        """The same for stripline, with each strip at the peak of its standing wave."""
        medium, conductivity = self.waves.medium, self.waves.spec.substrate.thermal_conductivity
        peaks = np.sqrt(self._squared(self._inside)).sum(axis=1) ** 2
        strips = [
            (path, width, rise * peaks[:, np.add(first, ports)].sum(axis=1))
            for (path, item, _), first in zip(
                self.waves.flat.children, self._first_ports, strict=False
            )
            if isinstance(item, Primitive)
            for width, ports, rise in heated_strips(item, medium, conductivity)
        ]
        paths, widths, rises = map(np.array, zip(*strips, strict=True))
        yield from self._hottest(paths, widths, rises.swapaxes(0, 1))

    def _hottest(self, paths: np.ndarray, widths: Floats, rises: Floats) -> Iterator[Stress]:
        """Of each width, from rises[matched or mismatched, strip, beam]."""
        hottest, rounded = rises.max(axis=-1), widths.round(5)
        for width in np.unique(rounded):
            for strip in set(np.where(rounded == width, hottest, -1).argmax(axis=1).tolist()):
                size = f"{width * 1e3:.2f} mm"
                yield self._stress("line", paths[strip], size, rises[:, strip], MOST_RISE, False)

    def _squared(self, waves: Complexes) -> Floats:
        """From [..., drive] to [matched or mismatched, ..., beam]."""
        direct, from_antennas = np.split(waves, [len(self.beams)], axis=-1)
        return np.array([abs(direct), worst_mismatch(direct, from_antennas, self.at_antennas)]) ** 2

    def _stress(
        self, kind: Kind, path: str, description: str, taken: Floats, rating: float, confirmed: bool
    ) -> Stress:
        """From taken[matched or mismatched, beam]."""
        part, beam = self.names[path.partition("/")[0]], self.beams[taken[0].round(9).argmax()]
        matched, mismatched = taken.max(axis=1).tolist()
        return Stress(kind, part, description, beam, matched, mismatched, rating, confirmed)
