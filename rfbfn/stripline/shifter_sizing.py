"""Finding a phase shifter's dimensions, with all of its junctions in the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from math import hypot, inf, pi, sqrt

import numpy as np
from scipy.optimize import brentq

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.fitting import SPAN_WEIGHT, fitted_dimensions
from rfbfn.stripline.floating import FloatingStrip
from rfbfn.stripline.folding import folded_sections
from rfbfn.stripline.primitives import Track, side_by_side
from rfbfn.stripline.prototype import SHIFTER_RIPPLE, Limits, across, shifter_prototype
from rfbfn.stripline.shifter import Shifter, ShifterSection
from rfbfn.stripline.technology import Technology, on_grid

_NARROWEST_GAP = 1 / 12
"""In ground spacings. The coupling across a narrower gap would hang on the etching."""
_SPARE = 0.93
"""The share of the tightest coupling that a section may need, since tapers dilute it."""
_OVERHANG = 0.1e-3
"""Of a floating strip. It is more than fabs' layers shift by."""
_LONGEST_FLOATING = 0.42
"""In wavelengths at the top of the band. At a half, it would resonate."""
_WITH_JUNCTIONS, _WELL_MATCHED = 1.25, 0.045
"""The most ripple, over that asked for, and the most reflection, with which one is used."""
_PHASE_WEIGHT = 2.0
"""An error of 1° then costs as much as a return loss of 29 dB."""
_FREE = "width", "gap", "length", "taper_width"


@lru_cache(maxsize=64)
def sized_shifter(
    technology: Technology,
    shift: float,
    track: Track,
    span: float = inf,
    ripple: float = SHIFTER_RIPPLE,
) -> Shifter:
    """The shifter that leads a line of its own delay by `shift` radians over the band.

    One that is longer than `span` is folded, as far as its sections allow. It has a floating strip
    if that saves stages. The narrow turn beyond such a strip cannot always be matched.
    """
    guess = partial(_first_guess, technology, track, shift, ripple)
    plain = _folded(guess(None), technology.inner_gap, span)
    if plain.stages > 1:
        tight = guess(_floating_strip(technology, track))
        longest = _LONGEST_FLOATING * technology.wavelength(technology.band[1])
        if (
            tight.stages < plain.stages
            and tight.span <= span
            and tight.sections[-1].length < longest
        ):
            tight = _fitted(technology, tight, shift)
            medium = Medium(technology.substrate, np.linspace(*technology.band, 21))
            _, error, reflected = against_line(technology, tight, shift, medium)
            if abs(error).max() < _WITH_JUNCTIONS * ripple and abs(reflected).max() < _WELL_MATCHED:
                return tight
    return _fitted(technology, plain, shift)


def _fitted(technology: Technology, start: Shifter, shift: float) -> Shifter:
    """With the dimensions that hold its shift and its match best."""
    height, least_gap = technology.guide.height, _least_gap(technology)
    medium = Medium(technology.substrate, across(technology.band, 4 * len(start.sections) + 4))
    narrowest = sqrt(2) * technology.narrowest_drawn  # the turn's mitres are narrower by that

    names = [f"sections.{n}.{name}" for n in range(len(start.sections)) for name in _FREE]

    def resized(values: list[float]) -> Shifter:
        return start.changed(dict(zip(names, values, strict=True)))

    def faults(values: list[float]) -> list[Floats]:
        shifter = resized(values)
        _, error, reflected = against_line(technology, shifter, shift, medium)
        growth = np.array([SPAN_WEIGHT * (shifter.span / start.span - 1)])
        return [_PHASE_WEIGHT * error, growth, reflected.real, reflected.imag]

    first = [*map(start.value, names)]
    least = [
        limit
        for each in start.sections
        for limit in (narrowest, least_gap, each.fold.span if each.fold else height / 4, narrowest)
    ]
    return resized(fitted_dimensions(faults, first, least))


def against_line(
    technology: Technology, shifter: Shifter, shift: float, medium: Medium
) -> tuple[float, Floats, Complexes]:
    """The length of line that it best leads by `shift`, the error left, and its reflection."""
    reflected, through = solve(shifter.part(), medium)[:, 0]
    betas, lag = technology.gamma(medium, shifter.track).imag, -np.angle(through)
    pairs = (side_by_side(shifter.track.layer, each.width, each.gap) for each in shifter.sections)
    folds = sum(s.fold.added(p) for s, p in zip(shifter.sections, pairs, strict=True) if s.fold)
    links = (shifter.stages - 1) * (shifter.pitch + 2 * shifter.setback)
    # The centre lines give that length to well within half a wave.
    rough = 2 * shifter.stages * (shifter.span + folds) + links + shift / betas.mean()
    errors = np.unwrap(lag + shift - betas * rough)
    errors -= 2 * pi * round(errors.mean() / (2 * pi))
    more = float(errors @ betas / (betas @ betas))
    return rough + more, errors - betas * more, reflected


def _first_guess(
    technology: Technology,
    track: Track,
    shift: float,
    ripple: float,
    floating: FloatingStrip | None,
) -> Shifter:
    """Matched sections that have the ideal lengths between the middles of their tapers.

    Any `floating` strip faces the last of them.
    """
    pitch, height = technology.port_pitch, technology.guide.height
    wavelength, widest = technology.wavelength(sum(technology.band) / 2), pitch - track.width
    matched, matched_last = (
        partial(_matched, technology, track, each) for each in (None, floating)
    )
    least_gap = _least_gap(technology)
    tightest = matched_last(least_gap)[1] * (1 if floating else _SPARE)
    ideal = shifter_prototype(
        shift, technology.band, ripple, Limits(tightest, 8 * height / wavelength)
    )
    matches = [matched] * len(ideal.couplings) + [matched_last]
    couplings = zip(matches[1:], ideal.couplings, strict=True)
    gaps = [widest, *(_gap_for(match, k, least_gap, widest) for match, k in couplings)]
    # The last length stands for the turn, half of which adds to the last section.
    tapers = [
        *(on_grid(hypot(0.75 * height, 0.7 * change)) for change in np.diff(gaps)),
        track.width,
    ]
    widths = [match(gap)[0] for match, gap in zip(matches, gaps, strict=True)]
    sections = tuple(
        ShifterSection(
            width=widths[index + 1],
            gap=gaps[index + 1],
            length=max(share * wavelength / 4 - sum(tapers[index : index + 2]) / 2, height / 2),
            taper_length=tapers[index],
            taper_width=(widths[index] + widths[index + 1]) / 2,
            floating=floating if index + 1 == len(ideal.lengths) else None,
        )
        for index, share in enumerate(ideal.lengths)
    )
    return Shifter(track, pitch, technology.setback, sections, ideal.stages)


def _folded(shifter: Shifter, gap: float, span: float) -> Shifter:
    pairs = [side_by_side(shifter.track.layer, each.width, each.gap) for each in shifter.sections]
    sections = folded_sections(shifter.sections, pairs, gap, shifter.span - span)
    return replace(shifter, sections=sections)


def _least_gap(technology: Technology) -> float:
    return max(technology.narrowest_gap, _NARROWEST_GAP * technology.guide.height)


def _floating_strip(technology: Technology, track: Track) -> FloatingStrip:
    (other,) = (each for each in technology.tracks if each.layer != track.layer)
    return FloatingStrip(other.layer, _OVERHANG)


def _gap_for(
    matched: Callable[[float], tuple[float, float]], coupling: float, least: float, most: float
) -> float:
    def excess(gap: float) -> float:
        return matched(gap)[1] - coupling

    if excess(most) > 0 or excess(least) < 0:
        return min(least, most, key=lambda gap: abs(excess(gap)))
    return float(brentq(excess, least, most, xtol=1e-5 * most))


def _matched(
    technology: Technology, track: Track, floating: FloatingStrip | None, gap: float
) -> tuple[float, float]:
    facing = partial(floating.facing, gap=gap) if floating else None
    return technology.matched(partial(side_by_side, track.layer, gap=gap), facing)
