"""The antennas on a network's outputs, as analysis needs them: where they are, and their fields.

A direction is given by its cosines: u along a row, toward its last antenna, and v along a column,
toward the last row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, pi
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval

from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.elements import Element, find_element
from rfbfn.analysis.factors import Factor, broadside_factor, factors
from rfbfn.arrays import Complexes, Floats
from rfbfn.synthesis.plan import Beam

if TYPE_CHECKING:
    from rfbfn.spec import Spec

_SAMPLES_A_LOBE, _LEAST_SAMPLES = 24, 361
_MAP_POINTS = 101


class Loaded(NamedTuple):
    """A network that ends in its antennas, for a unit wave into each beam port."""

    returned: Complexes
    """The S-matrix of the beam ports, [out, in, *batch]."""
    excitations: Complexes
    """What each antenna's field is multiplied by, [antenna, beam, *batch]."""
    accepted: Floats
    """The share of the incident power that the antennas accept, [beam, *batch]."""
    line_waves: Complexes
    """What else radiates, [source, beam, *batch].

    In columns, that starts with how far each patch's wave is from its share of `excitations`. Then
    come the waves into the ports of any lines on the patches' face.
    """


class AlongColumn(NamedTuple):
    """The patches of an antenna that is a series-fed column. `spacing` is in wavelengths."""

    taper: tuple[float, ...]
    spacing: float


class Radiators(Protocol):
    """Antennas that are part of the design, with the lines on their board.

    A field is indexed [component, direction, source], and its square is a realised gain. The
    sources are the antennas, and then those of `Loaded.line_waves`.
    """

    @property
    def sources(self) -> int:
        """How many sources there are."""

    def fields(self, frequency: float, u: Floats, v: Floats) -> Complexes:
        """The field in any directions."""

    def along_cut(self, cut: CutLine, frequencies: Floats, sources: Complexes) -> Complexes:
        """The field [component, direction, case, frequency] of sources[source, case, frequency]."""

    def element(self, frequency: float) -> Element:
        """The pattern of one antenna."""


class CutLine(NamedTuple):
    """The directions along a row (axis 0) or a column, from horizon to horizon.

    The other direction cosine is `offset` / frequency, so that the cut follows a beam's squint.
    """

    axis: int
    offset: float
    points: int

    @property
    def angles(self) -> Floats:
        return np.linspace(-pi / 2, pi / 2, self.points)

    def cosines(self, frequencies: Floats | float) -> tuple[Floats, Floats]:
        """u and v, each [direction, *frequency]."""
        ones = np.ones_like(frequencies)
        along = np.multiply.outer(np.sin(self.angles), ones)
        across = np.broadcast_to(self.offset / frequencies, along.shape)
        return (across, along) if self.axis else (along, across)


@dataclass(frozen=True, eq=False)
class Aperture:
    """An array at one frequency. `spacing` is in wavelengths.

    Antennas that are part of the design can `load` a network, and their `radiators` give realised
    gain. Any others are taken to be matched, and their fields have no scale. A beam is given by
    its `sources`: what drives each antenna, followed by any `Loaded.line_waves`.
    """

    rows: int
    columns: int
    spacing: float
    frequency: float
    find_element: Callable[[], Element] = field(repr=False)
    """Called when first needed, since it may read a file."""
    radiators: Radiators | None = field(default=None, repr=False)
    load: Callable[[Complexes, Floats], Loaded] | None = field(default=None, repr=False)
    """From a network's s[out, in, *batch] and the frequencies of its last axis."""
    column: AlongColumn | None = None
    _origin: Aperture | None = field(default=None, repr=False)
    """The aperture of which this is a copy at another frequency. Both use the same cuts."""

    @classmethod
    def assumed(cls, spec: Spec, frequency: float | None = None) -> Aperture:
        """The array that the spec's `element` and `spacing` describe."""
        array, frequency = spec.array, frequency or spec.frequency
        return cls(
            array.rows,
            spec.network.elements // array.rows,
            array.spacing * frequency / spec.frequency,
            frequency,
            lambda: find_element(array.element, frequency),
        )

    def __str__(self) -> str:
        count = f"{self.rows} × {self.columns} " * (self.rows > 1)
        if self.column:
            count = f"{self.columns} columns of {len(self.column.taper)} "
        kind = "patches with their coupling," if self.load else f"{self.element.name} elements"
        return f"{count}{kind} {self.spacing:.3f} λ apart"

    def at(self, frequency: float) -> Aperture:
        """The same array at another frequency."""
        origin = self._origin or self
        if frequency == origin.frequency:
            return origin
        spacing = origin.spacing * frequency / origin.frequency
        column = origin.column and origin.column._replace(
            spacing=origin.column.spacing * frequency / origin.frequency
        )
        return replace(origin, spacing=spacing, frequency=frequency, column=column, _origin=origin)

    @property
    def patch_sources(self) -> int:
        """How many of a beam's sources come before those of the lines."""
        return self.rows * self.columns * (1 + len(self.column.taper) if self.column else 1)

    @cached_property
    def element(self) -> Element:
        if self._origin is None:
            return self.find_element()
        return self.radiators.element(self.frequency) if self.radiators else self._origin.element

    def patterns(self, u: Floats, v: Floats, sources: Complexes) -> Floats:
        """The power [beam, direction] in any directions, from sources[source, beam]."""
        return np.asarray((np.abs(self._fields(u, v) @ sources) ** 2).sum(axis=0)).T

    def cuts(
        self, beam: Beam, sources: Complexes, frequencies: Floats | None = None
    ) -> tuple[Cut, ...]:
        """Along a row, and along a column if there are any, through where the beam should peak.

        `frequencies` are those of the last axis of sources[source, *batch], if that is a sweep.
        """
        wanted = np.zeros((len(sources), *[1] * (sources.ndim - 1)), complex)
        wanted.flat[: len(beam.wanted)] = np.divide(beam.wanted, np.linalg.norm(beam.wanted))
        drive = np.linalg.norm(sources[: len(beam.wanted)], axis=0)
        frequency = self.frequency if frequencies is None else frequencies
        spacings = self.spacing, self.column.spacing if self.column else self.spacing
        both = factors(beam, self.rows)
        if self.column:
            both += (broadside_factor(self.column.taper),)

        def radiated(line: CutLine, sources: Complexes) -> Complexes:
            if frequencies is None:
                return self._along_cut(line, sources[..., None], np.array([frequency]))[..., 0]
            return self._along_cut(line, sources, frequencies)

        def cut(line: CutLine, factor: Factor) -> Cut:
            fields, ideal = radiated(line, sources), radiated(line, wanted)
            spacing = spacings[line.axis] * frequency / self.frequency
            return Cut(line.angles, spacing, factor, fields, drive, ideal, line.offset / frequency)

        return tuple(map(cut, (self._origin or self)._lines(beam), both))

    @cached_property
    def hemisphere(self) -> tuple[Floats, Floats]:
        """u and v on a square grid, flattened."""
        side = np.linspace(-1, 1, _MAP_POINTS)
        return np.tile(side, len(side)), np.repeat(side, len(side))

    def _fields(self, u: Floats, v: Floats) -> Complexes:
        """Each source's field, [component, direction, source]. It is zero beyond the horizon."""
        if self.radiators:
            fields = self.radiators.fields(self.frequency, u, v)
            return np.asarray(fields * (u**2 + v**2 <= 1)[:, None])
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        phases = 2 * pi * self.spacing * (np.outer(u, column) + np.outer(v, row))
        return np.asarray(self._element_field(u, v)[:, None] * np.exp(1j * phases))[None]

    def _along_cut(self, line: CutLine, sources: Complexes, frequencies: Floats) -> Complexes:
        """The field [component, direction, *batch] of sources[source, *batch], over a sweep.

        The sources may instead have a last axis of one, for all frequencies.
        """
        u, v = line.cosines(frequencies)
        spread = (slice(None), *[None] * (sources.ndim - 2))
        if self.radiators:
            cases = sources.reshape(len(sources), -1, sources.shape[-1])
            fields = self.radiators.along_cut(line, frequencies, cases)
            fields *= (u**2 + v**2 <= 1 + 1e-9)[:, None]
            return fields.reshape(*fields.shape[:2], *sources.shape[1:-1], -1)
        phase_per_hertz = 2 * pi * self.spacing / self.frequency
        grid = sources.reshape(self.rows, self.columns, *sources.shape[1:]).swapaxes(0, line.axis)
        across = polyval(np.exp(1j * phase_per_hertz * line.offset), grid)
        steps = np.exp(1j * phase_per_hertz * frequencies * (u, v)[line.axis])
        array_factor = polyval(steps[spread], across, tensor=False)
        return np.asarray(array_factor * self._element_field(u, v)[spread], complex)[None]

    def _element_field(self, u: Floats, v: Floats) -> Floats:
        upward = 1 - u**2 - v**2
        return np.sqrt(self.element.power(u, v, np.sqrt(upward.clip(0))) * (upward >= 0))

    def _lines(self, beam: Beam) -> tuple[CutLine, ...]:
        lobes = pi * max(self.rows, self.columns) * self.spacing
        points = max(_LEAST_SAMPLES, ceil(_SAMPLES_A_LOBE * lobes) | 1)
        row = CutLine(0, 0.0, points)
        if self.column:
            lobes = pi * len(self.column.taper) * self.column.spacing
            points = max(_LEAST_SAMPLES, ceil(_SAMPLES_A_LOBE * lobes) | 1)
            return row, CutLine(1, self._aim_along(row, beam) * self.frequency, points)
        if self.rows == 1:
            return (row,)
        u, v = self._aim(beam)
        return CutLine(0, v * self.frequency, points), CutLine(1, u * self.frequency, points)

    @cached_property
    def _over_hemisphere(self) -> Complexes:
        """The antennas' fields alone."""
        return self._fields(*self.hemisphere)[..., : self.rows * self.columns]

    def _aim_along(self, row: CutLine, beam: Beam) -> float:
        """u where the wanted weights of one row peak."""
        assert self.radiators
        sources = np.zeros((self.radiators.sources, 1, 1), complex)
        sources[: self.columns, 0, 0] = beam.wanted
        fields = self.radiators.along_cut(row, np.array([self.frequency]), sources)
        (factor,), u = factors(beam, 1), np.sin(row.angles)
        psi = 2 * pi * self.spacing * u
        power = (
            (abs(fields) ** 2).sum(axis=0).ravel() * (factor.start <= psi) * (psi <= factor.stop)
        )
        return float(u[power.argmax()])

    def _aim(self, beam: Beam) -> tuple[float, float]:
        """Where the wanted weights peak. The element pulls that toward broadside."""
        power = (np.abs(self._over_hemisphere @ np.array(beam.wanted)) ** 2).sum(axis=0)
        for cosines, factor in zip(self.hemisphere, factors(beam, self.rows), strict=True):
            psi = 2 * pi * self.spacing * cosines
            power = power * ((factor.start <= psi) & (psi <= factor.stop))
        u, v = (float(cosines[power.argmax()]) for cosines in self.hemisphere)
        return u, v
