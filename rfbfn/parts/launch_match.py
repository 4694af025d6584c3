"""Sizing a launch's strips, so that they cancel what its footprint reflects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium, guided_wavelength
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate

_Launch = TypeVar("_Launch", bound=Launch)
_Range: TypeAlias = tuple[float, float]

_BAND, _WEIGHTS = (0.92, 1.0, 1.08), (1, 3, 1)
_STIFFNESS = 0.01
"""The reflection that is worth a change of width by a factor e. It keeps the steps small."""
_LENGTH_COST = 0.1
"""The reflection that is worth a wavelength of board."""
_MATCHED = 10 ** (-36 / 20)
_SHORTEST = 0.2e-3


class Limits(NamedTuple):
    """The narrowest and the widest of the first strip, the second, and those beyond the lands."""

    first: _Range
    second: _Range
    beyond: _Range


def matched(launch: _Launch, substrate: Substrate, frequency: float, limits: Limits) -> _Launch:
    """`launch` with new widths if those match it, and else with a spacer and new lengths too."""
    return cast(_Launch, _matched(launch, substrate, frequency, limits))


@lru_cache(maxsize=32)
def _matched(launch: Launch, substrate: Substrate, frequency: float, limits: Limits) -> Launch:
    medium = Medium(substrate, frequency * np.array(_BAND))
    wavelength = guided_wavelength(launch.width, substrate, frequency)
    widths = {
        "first_width": limits.first,
        "second_width": limits.second,
        "third_width": limits.beyond,
    }
    short = _fitted(launch, medium, widths, wavelength)
    if abs(_reflection(short, medium)[1]) < _MATCHED:
        return short
    lengths = dict.fromkeys(("spacer", "third_length"), (_SHORTEST, wavelength / 2))
    free = {**widths, "spacer_width": limits.beyond, **lengths}
    long = _fitted(_best_guess(short, medium, limits.beyond, wavelength), medium, free, wavelength)
    return min(short, long, key=lambda each: abs(_reflection(each, medium) * _WEIGHTS).max())


def _reflection(launch: Launch, medium: Medium) -> Complexes:
    """At the connector, with the line going on for ever. So its strips are a transformer too."""
    (s11, s12), (s21, s22) = launch.s(medium)
    line = medium.nominal_impedance(launch.width)
    load = (line - Z0) / (line + Z0)
    return np.asarray(s11 + s12 * s21 * load / (1 - s22 * load))


def _best_guess(launch: _Launch, medium: Medium, limits: _Range, wavelength: float) -> _Launch:
    """The best spacer and third strip on a grid, taken as lines without steps between them.

    Behind a short, narrow pad they come out wide and narrow: an L-C-L low-pass filter.
    """
    widths, lengths = np.geomspace(*limits, 12), wavelength * np.geomspace(0.01, 0.4, 14)
    sections = list(product(widths.tolist(), lengths.tolist()))
    impedance = np.array([medium.line(width).impedance for width, _ in sections]) / 50
    tangent = np.array([np.tanh(medium.line(width).gamma * length) for width, length in sections])
    footprint = replace(launch, third_length=0.0).s(medium)[1, 1]
    seen = (1 + footprint) / (1 - footprint)
    for _ in ("spacer", "third"):
        seen = seen[..., None, :]
        seen = impedance * (seen + impedance * tangent) / (impedance + seen * tangent)
    (width, length), line = np.transpose(sections), medium.nominal_impedance(launch.width) / Z0
    each = (_STIFFNESS * np.log(width / launch.width)) ** 2
    each += (_LENGTH_COST * length / wavelength) ** 2
    costs = np.sum(abs((seen - line) / (seen + line) * _WEIGHTS) ** 2, axis=-1) + np.add.outer(
        each, each
    )
    spacer, third = (sections[index] for index in divmod(int(costs.argmin()), len(sections)))
    return replace(
        launch,
        spacer_width=spacer[0],
        spacer=spacer[1],
        third_width=third[0],
        third_length=third[1],
    )


def _fitted(
    launch: _Launch, medium: Medium, free: Mapping[str, _Range], wavelength: float
) -> _Launch:
    """The `free` dimensions with the least reflection.

    Each is fitted as the logarithm of its ratio to the line's width.
    """
    low, high = np.log(np.array(list(free.values())) / launch.width).T
    is_width = np.array([name.endswith("width") for name in free])

    def sized(sizes: Floats) -> _Launch:
        changes: dict[str, Any] = dict(zip(free, sizes.tolist(), strict=True))
        return replace(launch, **changes)

    def residuals(logs: Floats) -> Floats:
        sizes = launch.width * np.exp(logs)
        reflection = _reflection(sized(sizes), medium) * _WEIGHTS
        costs = np.where(is_width, _STIFFNESS * logs, _LENGTH_COST * sizes / wavelength)
        return np.concatenate([reflection.real, reflection.imag, costs])

    start = np.log([getattr(launch, name) / launch.width for name in free]).clip(low, high)
    bounds = low, high + 1e-9  # some strips are as wide as their connector says
    logs = least_squares(residuals, start, bounds=bounds, ftol=1e-3, max_nfev=30).x
    as_line = is_width & (abs(logs) < 0.03) & (low < 0) & (high > 0)
    return sized(np.where(as_line, launch.width, (launch.width * np.exp(logs)).round(5)))
