"""Finding a coupler's dimensions, with all of its junctions in the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import hypot, inf, pi
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.coupler import Coupler, Crossing, Section
from rfbfn.stripline.fitting import SPAN_WEIGHT, fitted_dimensions
from rfbfn.stripline.folding import folded_sections
from rfbfn.stripline.prototype import (
    ANY_STAGES,
    RIPPLE,
    Limits,
    Prototype,
    across,
    angle_error,
    coupler_between,
    coupler_prototype,
    shortened_coupler,
)
from rfbfn.stripline.technology import Technology, on_grid

_SPARE = 0.96
"""The share of the layers' tightest coupling that a section may need, since tapers dilute it."""
_CROSSED = 0.4
"""Strips change sides above this share of the tightest coupling. In a weaker coupler, the crossing
would couple more than the sections do."""
_RUN = 0.7
"""A taper is at least this long for each unit by which it changes the offset."""
_SLANT = 1.3
"""Widths are measured from north to south. That is up to this much more than a strip's own."""
_OWN_FIELD = 0.8
"""Junctions that are this many ground spacings apart change each other's phase by about 0.1°."""

_OF_A_SECTION = "width", "offset", "length", "outer_width", "inner_width"
_OF_A_CROSSING = "shoulder", "neck"


_QUADRATURE_WEIGHT = 0.3
_CROSSING_ALONE = 0.45
"""In ground spacings: the length of fully coupled line that a crossing is like."""


class Need(NamedTuple):
    """What a coupler is sized for."""

    angle: float
    """It sends the sine of this to its coupled port."""
    ripple: float = RIPPLE
    """The limit on the ideal coupler's `angle_error`."""
    stages: Sequence[int] = ANY_STAGES
    crossed: bool = False
    """Whether its strips must change sides, however weak it is."""
    span: float = inf
    """A longer one is folded, as far as its sections allow."""


def prototype_for(technology: Technology, need: Need) -> Prototype:
    most = _SPARE * _tightest(technology)
    return coupler_prototype(need.angle, technology.band, most, need.ripple, need.stages)


def weakest_crossed(technology: Technology) -> float:
    """The least angle of a stage whose strips cross, since the crossing alone couples that much."""
    top = 2 * pi / technology.wavelength(technology.band[1])
    return top * _CROSSING_ALONE * technology.guide.height


@lru_cache(maxsize=256)
def sized_coupler(technology: Technology, need: Need) -> Coupler:
    """The coupler that is level, matched and isolated over the band.

    The ideal coupler gives the start, from which one least-squares problem is solved.
    """
    start, angle = _first_guess(technology, need), need.angle
    medium = Medium(technology.substrate, across(technology.band, 6 * len(start.sections) + 2))

    def waves(coupler: Coupler) -> Complexes:
        return solve(coupler.part(), medium)[:, 0]

    def fitted(start: Coupler, correction: Complexes | float) -> Coupler:
        least = _free_dimensions(technology, start)

        def resized(values: list[float]) -> Coupler:
            return start.changed(dict(zip(least, values, strict=True)))

        def faults(values: list[float]) -> list[Floats]:
            coupler = resized(values)
            reflected, through, coupled, isolated = waves(coupler) + correction
            error = angle_error(np.arctan2(np.abs(coupled), np.abs(through)), angle)
            growth = np.array([SPAN_WEIGHT * (coupler.span / start.span - 1)])
            leaks = reflected.real, reflected.imag, isolated.real, isolated.imag
            # A crossover has no through wave to be in quadrature with.
            askew = _QUADRATURE_WEIGHT * np.angle(coupled / through / 1j) * (angle < pi / 2)
            return [error * RIPPLE / need.ripple, askew, growth, *leaks]

        return resized(fitted_dimensions(faults, [*map(start.value, least)], [*least.values()]))

    coupler = fitted(start, 0.0)
    middle = coupler.sections[-1]
    if middle.fold or middle.length > _OWN_FIELD * technology.guide.height:
        return coupler
    # The slower model's difference from the quicker one hardly changes with the dimensions.
    difference = waves(replace(coupler, one_middle=True)) - waves(coupler)
    return replace(fitted(coupler, difference), one_middle=True)


def _free_dimensions(technology: Technology, coupler: Coupler) -> dict[str, float]:
    """The names of those that sizing varies, with their least values."""
    width, free = _least_width(technology), dict[str, float]()
    for index, each in enumerate(coupler.sections):
        least = {"offset": 0.0, "length": each.fold.span if each.fold else _shortest(technology)}
        free |= {f"sections.{index}.{name}": least.get(name, width) for name in _OF_A_SECTION}
    return free | {f"crossing.{name}": width for name in _OF_A_CROSSING if coupler.crossing}


def _shortest(technology: Technology) -> float:
    return technology.guide.height / 10


def _least_width(technology: Technology) -> float:
    tracks = technology.tracks
    return _SLANT * technology.narrowest_drawn * tracks.width / min(each.width for each in tracks)


@lru_cache(maxsize=16)
def _tightest(technology: Technology) -> float:
    """The coupling of the closest matched pair whose strips are wide enough to be etched."""

    def spare(offset: float) -> float:
        return technology.matched_pair(offset)[0] - _least_width(technology)

    offset = 0.0 if spare(0.0) > 0 else brentq(spare, 0, technology.port_pitch, xtol=1e-7)
    return technology.matched_pair(offset)[1]


def _first_guess(technology: Technology, need: Need) -> Coupler:
    """Matched sections that have the ideal lengths between the middles of their tapers."""
    quarter_wave, tightest = (
        technology.wavelength(sum(technology.band) / 2) / 4,
        _tightest(technology),
    )
    # A gentler taper has less stray field, but blurs the sections together.
    shortest_taper = min(technology.guide.height, quarter_wave / 3)
    ideal = prototype_for(technology, need)
    crossed = need.crossed or ideal.stages > 1 or ideal.couplings[-1] > _CROSSED * tightest
    limits = Limits(_SPARE * tightest, 1.4 * shortest_taper / quarter_wave)
    ideal = shortened_coupler(ideal, need.angle, technology.band, need.ripple, limits)
    pitch, tracks = technology.port_pitch, technology.tracks

    def taper_for(change: float) -> float:
        return on_grid(hypot(shortest_taper, _RUN * change))

    end_length: float | None = None
    if ideal.stages % 2 == 0:
        length = taper_for(2 * _offset_for(technology, ideal.couplings[0]))
        alone = _CROSSING_ALONE * technology.guide.height / length
        coupling = min(hypot(ideal.couplings[0], alone * tightest), tightest)
        ends = coupling, length / quarter_wave
        if found := coupler_between(ends, ideal, need.angle, technology.band, need.ripple, limits):
            ideal, end_length = found, length
    at_end = end_length is not None
    _, (*outer, middle), shares = ideal
    if crossed and not at_end:  # the crossing is tighter than the rest of its section
        share = shortest_taper / quarter_wave / shares[-1]
        middle = max(middle - share * (tightest - middle) / 4, middle / 4)
    offsets = [pitch, *(_offset_for(technology, each) for each in (*outer, middle))]
    tapers = [*map(taper_for, np.diff([*offsets, -offsets[-1]]))]
    tapers[-1] *= crossed and not at_end
    sections, width = [], tracks.width
    for index, offset in enumerate(offsets[1:]):
        before, (width, _) = width, technology.matched_pair(offset)
        length = shares[index] * quarter_wave - (tapers[index] + tapers[index + 1]) / 2
        length = max(length, 2 * _shortest(technology))
        thirds = (2 * before + width) / 3, (before + 2 * width) / 3
        sections.append(Section(width, offset, tapers[index], *thirds, length=length))
    neck = 2 / 3 * technology.matched_pair(0.0)[0]
    shoulder = ((sections[0].width if at_end else width) + neck) / 2
    crossing = Crossing(end_length or tapers[-1], shoulder, neck, at_end) if crossed else None
    straight = Coupler(tracks, pitch, technology.setback, tuple(sections), crossing, ideal.stages)
    return _folded(straight, technology.inner_gap, need.span)


def _folded(coupler: Coupler, gap: float, span: float) -> Coupler:
    pairs = [coupler.tracks.pair(each.width, each.offset) for each in coupler.sections]
    sections = folded_sections(coupler.sections, pairs, gap, (coupler.span - span) / 2)
    return replace(coupler, sections=sections)


def _offset_for(technology: Technology, coupling: float) -> float:
    """No more than the pitch, at which two lines count as not coupled."""

    def excess(offset: float) -> float:
        return technology.matched_pair(offset)[1] - coupling

    pitch = technology.port_pitch
    return pitch if excess(pitch) > 0 else float(brentq(excess, 0, pitch, xtol=1e-5 * pitch))
