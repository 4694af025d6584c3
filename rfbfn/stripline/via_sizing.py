"""The sizes of vias under a fab's rules, and of the lines that match them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, cos, radians, sin, sqrt

import numpy as np
from scipy.optimize import brentq, least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Point
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0
from rfbfn.spec import Spec
from rfbfn.stripline.technology import Technology, on_grid
from rfbfn.stripline.top_line import Station, TopLine, top_constants
from rfbfn.stripline.vias import CagedVia, Section, Steps

_MARGIN = 0.03e-3
"""How far widths and gaps stay above the fab's limits."""
_LEAST_SLOT = 0.25e-3
"""Round a via's pad. A narrower one adds capacitance to its stubs."""
_CAGE_ANGLE = radians(55)
_TAIL = 0.2e-3
_MATCHED = 10 ** (-30 / 20)
_STIFFNESS = 0.004
"""The reflection that is worth a change of width by a factor e."""
_LENGTH_COST = 0.015
"""The reflection that is worth a ground spacing of length."""


@dataclass(frozen=True)
class ViaRules:
    """All that decides the size of a via and of the copper near it."""

    technology: Technology
    drill: float
    ring: float
    hole_clearance: float
    gap: float
    """The narrowest that is drawn."""
    enlarged: float = 1.0
    """A signal via's pad over the least that the fab allows."""

    @classmethod
    def of(cls, spec: Spec, technology: Technology) -> ViaRules:
        fab = spec.fab
        gap = on_grid(fab.min_gap + fab.etch_compensation + _MARGIN)
        return cls(technology, fab.min_drill, fab.min_ring, fab.hole_clearance, gap)

    @property
    def narrowest(self) -> float:
        return on_grid(self.technology.narrowest_drawn + _MARGIN)

    @property
    def land(self) -> float:
        """The least copper round a hole."""
        return on_grid(self.drill + 2 * self.ring)

    @property
    def pad(self) -> float:
        return on_grid(self.enlarged * self.land)

    @property
    def keep_off(self) -> float:
        """From a hole's centre to copper that it does not join."""
        return self.drill / 2 + self.hole_clearance + _MARGIN

    @property
    def antipad(self) -> float:
        return on_grid(max(self.pad + 2 * self.gap, self.land + 2 * _LEAST_SLOT, 2 * self.keep_off))

    @property
    def cage_radius(self) -> float:
        """As near as a ground via's ring and the antipad allow."""
        return on_grid((self.antipad + self.land + _MARGIN) / 2)

    @cached_property
    def corner(self) -> Point:
        """The ground via beside the strip."""
        y = max(self.cage_radius * sin(_CAGE_ANGLE), self.pad / 2 + self.keep_off)
        return on_grid(self.cage_radius * cos(_CAGE_ANGLE)), on_grid(y)

    @cached_property
    def medium(self) -> Medium:
        """Across the band."""
        return Medium(self.technology.substrate, np.linspace(*self.technology.band, 9))

    @property
    def well(self) -> tuple[str, ...]:
        """The layers that are opened under a pad: the top, and each plane above the strips."""
        stackup, strips = self.technology.substrate.stackup, self.technology.tracks.upper.layer
        above = (name for name in stackup.grounds if stackup.number(name) < stackup.number(strips))
        return tuple(dict.fromkeys((TOP_COPPER, *above)))

    def via(self, start: str, end: str, west: Sequence[Point] = ()) -> CagedVia:
        """With a ground via to the north-east, those at `west`, and their mirror images."""
        x, y = self.corner
        north = [(x, y), *(west or [(-x, y)])]
        cage = (*north, *((x, -y) for x, y in north))
        return CagedVia((start, end), self.drill, self.pad, self.antipad, cage)

    def matched_top(self, least: float, widest_opening: float) -> tuple[float, float]:
        """The width and opening of the narrowest 50 Ω line over the well, or else the nearest."""

        def excess(width: float, opening: float) -> float:
            inductance, capacitance, *_ = top_constants(
                self.technology.substrate, self.well, width, opening
            )
            return sqrt(inductance / capacitance) - Z0

        gaps = 2 * self.gap
        if excess(least, least + gaps) > 0:
            width = root(lambda width: -excess(width, width + gaps), least, widest_opening - gaps)
            return width, on_grid(width + gaps)
        return least, root(lambda opening: excess(least, opening), least + gaps, widest_opening)

    def least_taper(self, wide: tuple[float, float], narrow: tuple[float, float]) -> float:
        """The length between two lines, each a width and an opening, that keeps the fab's gap.

        A slot that slants is narrower, at right angles to its edges, than it is across the line.
        """
        least, (line, ground) = self.gap - 0.8 * _MARGIN, abs(np.subtract(wide, narrow)) / 2
        slots = (max((opening - width) / 2, self.gap) for width, opening in (wide, narrow))
        slopes = (sqrt((slot / least) ** 2 - 1) for slot in slots)
        return on_grid(
            max(step / slope for step, slope in zip((ground, line), slopes, strict=True))
        )

    def tapered_to_via(self, stations: Sequence[Station], layer: str) -> tuple[TopLine, CagedVia]:
        """`stations`, moved west so that a taper leads from the last to a via down to `layer`."""
        last = stations[-1]
        taper = max(
            abs(last.opening - self.antipad) / 3, abs(last.width - self.pad) / 2, self.pad / 2
        )
        taper = max(taper, self.least_taper(last[1:], (self.pad, self.antipad)))
        shift = -self.pad / 2 - taper - last.x
        moved = [station._replace(x=on_grid(station.x + shift)) for station in stations]
        line = TopLine((*moved, Station(-self.pad / 2, self.pad, self.antipad)), self.well)
        # Ground vias follow the taper's edge, as far as its wide end.
        slope = max(last.opening - self.antipad, 0) / 2 / taper
        clear = self.antipad / 2 + (self.land + _MARGIN) / 2 * sqrt(1 + slope**2)
        along = np.linspace(0, taper, ceil(taper * sqrt(1 + slope**2) / (1.5 * self.pad)) + 1)[:-1]
        fence = [(on_grid(-self.pad / 2 - x), on_grid(clear + slope * x)) for x in along]
        return line, self.via(TOP_COPPER, layer, fence)

    def cost(self, reflection: Complexes, length: float) -> float:
        """For choosing between designs."""
        spacings = length / self.technology.guide.height
        return float(abs(_weighted(reflection)).max()) + _LENGTH_COST * spacings

    def plain_width(self, layer: str) -> float:
        return next(track.width for track in self.technology.tracks if track.layer == layer)

    def matched_steps(self, layer: str, reflection: Callable[[Steps], Complexes]) -> Steps:
        """A neck from a via's pad and one more section, for the least `reflection` in the band."""
        width, spacing = self.plain_width(layer), self.technology.guide.height
        shortest = max(self.corner[0] + self.keep_off - self.pad / 2, self.gap)
        low = np.log([self.narrowest, shortest, max(width / 2, self.narrowest), 2 * self.narrowest])
        high = np.log(
            [
                max(self.land, 1.2 * self.narrowest),
                shortest + 2 * spacing,
                1.8 * width,
                2 * self.narrowest + spacing,
            ]
        )

        def steps(sizes: Sequence[float]) -> Steps:
            return Steps(layer, (Section(*sizes[:2]), Section(*sizes[2:]), Section(width, _TAIL)))

        def residuals(logs: Floats) -> Floats:
            sizes = np.exp(logs)
            waves = _weighted(reflection(steps(sizes.tolist())))
            costs = _STIFFNESS * np.log(sizes[::2] / width), _LENGTH_COST * sizes[1::2] / spacing
            return np.concatenate([waves.real, waves.imag, *costs])

        start = np.log([width / 3, 1.2 * shortest, width, 3 * self.narrowest])
        start = start.clip(low + 0.01, high - 0.01)
        logs = least_squares(residuals, start, bounds=(low, high), ftol=1e-3, max_nfev=25).x
        sizes = np.exp(logs).round(5).clip(np.exp(low), np.exp(high))
        sizes[2] = width if abs(sizes[2] / width - 1) < 0.06 else sizes[2]
        return steps([on_grid(size) for size in sizes])


def excess_capacitance(s: Complexes) -> float:
    """How far a short two-port is from a match at its last frequency, with inductance negative."""
    return -float(((s[0, 0] + s[1, 1]) / s[1, 0]).imag[-1])


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function of a length passes zero, to 10 µm, or else the nearer limit."""
    if high <= low or rising(low) >= 0:
        return on_grid(low)
    if rising(high) <= 0:
        return on_grid(high)
    return on_grid(np.clip(round(brentq(rising, low, high, xtol=1e-5), 5), low, high))


def _weighted(reflections: Complexes) -> Complexes:
    """Each by its own size, which brings least squares near to the least worst case.

    One that is well under `_MATCHED` then counts for too little to be worth any more length.
    """
    return np.asarray(reflections * np.hypot(abs(reflections) / _MATCHED, 0.25))
