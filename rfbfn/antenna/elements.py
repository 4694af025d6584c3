"""The antenna that a spec puts on each port: an inset-fed patch, a via-fed one, or a column."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from rfbfn.antenna.column import Column, Probe, Transformer
from rfbfn.antenna.column_sizing import Surroundings, first_guess, sized, usual_width
from rfbfn.antenna.dielectric import other_face
from rfbfn.errors import InputWarning
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.patch import departures, patch_via
from rfbfn.parts.technology import on_grid
from rfbfn.spec import Spec
from rfbfn.spec.fab import Fab
from rfbfn.synthesis import synthesise
from rfbfn.synthesis.tapers import amplitudes

Radiator: TypeAlias = Patch | Column

_MARGIN = 0.03e-3
"""How far lines stay above the fab's limits."""
_LINK = 0.35
"""The width of the line between two patches, in laminate heights. A wider one radiates more."""


def element_for(library: PartLibrary, fed: int = 0) -> Radiator:
    """The sized element, for the line of `library`. A via feeds it at the `Probe.point` `fed`."""
    spec = library.spec
    if spec.array.patches != "other-face" and spec.array.column == 1:
        return library.patch
    column = _sized(spec, library.technology.width, fed)
    for departure in _departures(column, library.technology.medium):
        warnings.warn(departure, InputWarning, stacklevel=3)
    return column


def rough_column(spec: Spec, feed_width: float, fed: int = 0) -> Column:
    """The spec's column before it is sized, whose outline is within a few percent."""
    medium = Medium(Substrate.from_spec(spec), spec.frequency)
    by_via = spec.array.patches == "other-face"
    return column_on(medium, spec.fab, column_taper(spec), feed_width, fed if by_via else None)


def column_on(
    medium: Medium, fab: Fab, taper: tuple[float, ...], feed_width: float, fed: int | None
) -> Column:
    """A first guess for any board. It is on the lines' face unless a via feeds the point `fed`."""
    face = medium if fed is None else other_face(medium)
    height = float(face.substrate.height)
    feed: Probe | Transformer = Transformer(feed_width, 0.0)
    if fed is not None:
        feed = Probe(fed // 2, 0.0, *patch_via(height, fab), from_east=bool(fed % 2))
    link = on_grid(max(_LINK * height, narrowest_line(fab)))
    sizes = {"widest": usual_width(face), "link_width": link, "feed_width": feed_width}
    return first_guess(taper, feed, medium, **sizes)


def narrowest_line(fab: Fab) -> float:
    return fab.min_width + _MARGIN


def column_taper(spec: Spec) -> tuple[float, ...]:
    """The spec's kind of taper, along a column. Listed amplitudes are stretched to its length."""
    count, listed = spec.array.column, spec.taper.amplitudes
    if count == 1:
        return (1.0,)
    if listed:
        places, known = ((np.arange(n) + 0.5) / n for n in (count, len(listed)))
        values = np.interp(places, known, np.add(listed, listed[::-1]))
    else:
        values = amplitudes(spec.taper, count)
    return tuple((values / values.max()).clip(0.01).round(6).tolist())


@lru_cache(maxsize=8)
def _sized(spec: Spec, feed_width: float, fed: int) -> Column:
    beams = tuple(beam.wanted for beam in synthesise(spec).beams)
    surroundings = Surroundings(spec.array.spacing * spec.wavelength, beams)
    medium = Medium(Substrate.from_spec(spec), spec.frequency)
    return sized(
        rough_column(spec, feed_width, fed), medium, surroundings, narrowest_line(spec.fab)
    )


def _departures(column: Column, medium: Medium) -> Iterator[str]:
    s, height = column.radiating(medium)[..., 0], column.under_patches(medium).substrate.height
    efficiency = (abs(s[1:, 0]) ** 2).sum() / (1 - abs(s[0, 0]) ** 2)
    return departures(min(column.lengths), float(height), float(efficiency))
