"""Finding a phase shifter's dimensions, with all of its junctions in the model."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from math import hypot, inf, pi, sqrt

import numpy as np
from scipy.optimize import brentq

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.fitting import SPAN_WEIGHT, fitted_dimensions
from rfbfn.stripline.folding import folded_sections
from rfbfn.stripline.primitives import Track, side_by_side
from rfbfn.stripline.prototype import SHIFTER_RIPPLE, Limits, Prototype, across, shifter_prototype
from rfbfn.stripline.shifter import Shifter, ShifterSection
from rfbfn.stripline.technology import Technology, on_grid

_NARROWEST_GAP = 1 / 12
"""In ground spacings. The coupling across a narrower gap would hang on the etching."""
_SPARE = 0.93
"""The share of the tightest coupling that a section may need, since tapers dilute it."""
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

    One that is longer than `span` is folded, as far as its sections allow.
    """
    height = technology.guide.height
    least_gap = max(technology.narrowest_gap, _NARROWEST_GAP * height)
    tightest = _SPARE * _matched(technology, track, least_gap)[1]
    shortest = 2 * height / (technology.wavelength(sum(technology.band) / 2) / 4)
    ideal = shifter_prototype(shift, technology.band, ripple, Limits(tightest, shortest))
    start = _folded(_first_guess(technology, track, ideal, least_gap), technology.inner_gap, span)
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
    technology: Technology, track: Track, ideal: Prototype, least_gap: float
) -> Shifter:
    """Matched sections that have the ideal lengths between the middles of their tapers."""
    pitch, height = technology.port_pitch, technology.guide.height
    wavelength, widest = technology.wavelength(sum(technology.band) / 2), pitch - track.width
    gaps = [widest, *(_gap_for(technology, track, k, least_gap, widest) for k in ideal.couplings)]
    # The last length stands for the turn, half of which adds to the last section.
    tapers = [
        *(on_grid(hypot(0.75 * height, 0.7 * change)) for change in np.diff(gaps)),
        track.width,
    ]
    widths = [_matched(technology, track, gap)[0] for gap in gaps]
    sections = tuple(
        ShifterSection(
            width=widths[index + 1],
            gap=gaps[index + 1],
            length=max(share * wavelength / 4 - sum(tapers[index : index + 2]) / 2, height / 2),
            taper_length=tapers[index],
            taper_width=(widths[index] + widths[index + 1]) / 2,
        )
        for index, share in enumerate(ideal.lengths)
    )
    return Shifter(track, pitch, technology.setback, sections, ideal.stages)


def _folded(shifter: Shifter, gap: float, span: float) -> Shifter:
    pairs = [side_by_side(shifter.track.layer, each.width, each.gap) for each in shifter.sections]
    sections = folded_sections(shifter.sections, pairs, gap, shifter.span - span)
    return replace(shifter, sections=sections)


def _gap_for(
    technology: Technology, track: Track, coupling: float, least: float, most: float
) -> float:
    def excess(gap: float) -> float:
        return _matched(technology, track, gap)[1] - coupling

    return most if excess(most) > 0 else float(brentq(excess, least, most, xtol=1e-5 * most))


def _matched(technology: Technology, track: Track, gap: float) -> tuple[float, float]:
    return technology.matched(partial(side_by_side, track.layer, gap=gap))
