"""The antennas on a network's outputs, as analysis needs them: where they are, and their fields.

A direction is given by its cosines: u along a row, toward its last antenna, and v along a column,
toward the last row.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, pi
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.elements import Element, find_element
from rfbfn.analysis.factors import factors
from rfbfn.arrays import Complexes, Floats
from rfbfn.synthesis.plan import Beam

if TYPE_CHECKING:
    from rfbfn.spec import Spec

Fields: TypeAlias = Callable[[Floats, Floats], Complexes]
"""From u and v to the far field [component, direction, source], whose square is a gain."""

_SAMPLES_A_LOBE, _LEAST_SAMPLES = 24, 361
_MAP_POINTS = 101


class Loaded(NamedTuple):
    """A network that ends in its antennas, for a unit wave into each beam port."""

    returned: Complexes
    """The S-matrix of the beam ports, [out, in, *batch]."""
    excitations: Complexes
    """What each antenna's field is multiplied by, [antenna, beam, *batch]."""
    accepted: Floats
    """The share that the antennas do not reflect of the power that meets them, [beam, *batch]."""


class FeedRadiation(NamedTuple):
    """What the network's own copper radiates, with a source for each beam port."""

    fields: Fields
    excitations: Complexes
    """The antennas' own at the time, [antenna, beam]. It keeps its phase to them."""


@dataclass(frozen=True, eq=False)
class Aperture:
    """An array at one frequency. `spacing` is in wavelengths.

    Antennas that are part of the design can `load` a network, and their fields give realised
    gain. Any others are taken to be matched, and their fields have no scale.
    """

    rows: int
    columns: int
    spacing: float
    find_element: Callable[[], Element] = field(repr=False)
    """Called when first needed, since it may read a file."""
    own_fields: Fields | None = field(default=None, repr=False)
    load: Callable[[Complexes, Floats], Loaded] | None = field(default=None, repr=False)
    """From a network's s[out, in, *batch] and the frequencies of its last axis."""
    feed: FeedRadiation | None = field(default=None, repr=False)
    _known: dict[tuple[int, float], tuple[Complexes, Complexes | None]] = field(
        default_factory=dict, repr=False
    )

    @classmethod
    def assumed(cls, spec: Spec, frequency: float | None = None) -> Aperture:
        """The array that the spec's `element` and `spacing` describe."""
        array, frequency = spec.array, frequency or spec.frequency
        return cls(
            array.rows,
            spec.network.elements // array.rows,
            array.spacing * frequency / spec.frequency,
            lambda: find_element(array.element, frequency),
        )

    def __str__(self) -> str:
        count = f"{self.rows} × {self.columns} " * (self.rows > 1)
        kind = "patches with their coupling," if self.load else f"{self.element.name} elements"
        return f"{count}{kind} {self.spacing:.3f} λ apart"

    @cached_property
    def element(self) -> Element:
        return self.find_element()

    def fields(self, u: Floats, v: Floats) -> Complexes:
        """Each antenna's, as `Fields`. They are zero beyond the horizon."""
        upward = 1 - u**2 - v**2
        if self.own_fields:
            return np.asarray(self.own_fields(u, v) * (upward >= 0)[:, None])
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        phases = 2 * pi * self.spacing * (np.outer(u, column) + np.outer(v, row))
        power = self.element.power(u, v, np.sqrt(upward.clip(0))) * (upward >= 0)
        return np.asarray(np.sqrt(power)[:, None] * np.exp(1j * phases))[None]

    def patterns(
        self, u: Floats, v: Floats, ports: Sequence[int], excitations: Complexes
    ) -> Floats:
        """The power [beam, direction] of the beams at `ports`, from excitations[antenna, beam]."""
        sources = self.fields(u, v), self.feed.fields(u, v) if self.feed else None
        made = [self._summed(*sources, *beam) for beam in zip(ports, excitations.T, strict=True)]
        return np.asarray((np.abs(made) ** 2).sum(axis=1))

    def cuts(self, beam: Beam, port: int, excitations: Complexes) -> tuple[Cut, ...]:
        """Along a row, and along a column of a planar array, through where the beam should peak."""
        found = []
        for axis, factor in enumerate(factors(beam, self.rows)):
            fields, feed = self._line(axis, self._aim(beam)[1 - axis] if self.rows > 1 else 0.0)
            made = self._summed(fields, feed, port, excitations)
            made_of = np.linalg.norm(excitations, axis=0)
            ideal = fields @ np.array(beam.wanted) / np.linalg.norm(beam.wanted)
            found.append(Cut(self.angles, self.spacing, factor, made, made_of, ideal))
        return tuple(found)

    def feed_level(self, port: int) -> float:
        """The highest gain in the plane of the beams of what the network's own copper radiates."""
        feed = self._line(0, 0.0)[1]
        return 0.0 if feed is None else float((np.abs(feed[..., port]) ** 2).sum(axis=0).max())

    @cached_property
    def angles(self) -> Floats:
        """Of a cut. Their sines are u, or v."""
        lobes = pi * max(self.rows, self.columns) * self.spacing
        return np.linspace(-pi / 2, pi / 2, max(_LEAST_SAMPLES, ceil(_SAMPLES_A_LOBE * lobes) | 1))

    @cached_property
    def hemisphere(self) -> tuple[Floats, Floats]:
        """u and v on a square grid, flattened."""
        side = np.linspace(-1, 1, _MAP_POINTS)
        return np.tile(side, len(side)), np.repeat(side, len(side))

    @cached_property
    def _over_hemisphere(self) -> Complexes:
        return self.fields(*self.hemisphere)

    def _aim(self, beam: Beam) -> tuple[float, float]:
        """Where the wanted weights peak. The element pulls that toward broadside."""
        power = (np.abs(self._over_hemisphere @ np.array(beam.wanted)) ** 2).sum(axis=0)
        for cosines, factor in zip(self.hemisphere, factors(beam, self.rows), strict=True):
            psi = 2 * pi * self.spacing * cosines
            power = power * ((factor.start <= psi) & (psi <= factor.stop))
        u, v = (float(cosines[power.argmax()]) for cosines in self.hemisphere)
        return u, v

    def _line(self, axis: int, other: float) -> tuple[Complexes, Complexes | None]:
        """The antennas' fields and the feed's along one axis, with the other cosine fixed."""
        if (axis, other) not in self._known:
            sines = np.sin(self.angles)
            u, v = (sines, np.full_like(sines, other))[:: 1 - 2 * axis]
            feed = self.feed.fields(u, v) if self.feed else None
            self._known[axis, other] = self.fields(u, v), feed
        return self._known[axis, other]

    def _summed(
        self, fields: Complexes, feed: Complexes | None, port: int, excitations: Complexes
    ) -> Complexes:
        total = np.tensordot(fields, excitations, 1)
        if feed is None or self.feed is None:
            return total
        turn = np.angle(np.tensordot(self.feed.excitations[:, port].conj(), excitations, 1))
        return np.asarray(total + np.multiply.outer(feed[..., port], np.exp(1j * turn)))
