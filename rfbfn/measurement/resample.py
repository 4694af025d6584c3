"""Moving a sweep to other frequencies inside its own range."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from rfbfn.arrays import Complexes, Floats

_SLACK = 1e-9
"""Frequencies within this relative tolerance are the same, but for rounding."""


def within(frequencies: Floats, low: float, high: float) -> NDArray[np.bool_]:
    return (frequencies >= low * (1 - _SLACK)) & (frequencies <= high * (1 + _SLACK))


def shared_grid(grids: Sequence[Floats]) -> Floats:
    """The points of the commonest grid, or the coarsest of those, that every grid's range holds."""
    low, high = max(grid[0] for grid in grids), min(grid[-1] for grid in grids)
    cut = [grid[within(grid, low, high)] for grid in grids]
    votes = Counter(grid.round().tobytes() for grid in cut)
    return max(cut, key=lambda grid: (len(grid) > 1, votes[grid.round().tobytes()], -len(grid)))


def same_grid(one: Floats, other: Floats) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=_SLACK, atol=0)


def resample(frequencies: Floats, s: Complexes, grid: Floats) -> Complexes:
    """s[..., point] on `grid`, which must lie inside `frequencies`. NaN traces stay so.

    Each trace's mean delay is taken out first, so that a long cable adds no false loss.
    """
    if not within(grid, frequencies[0], frequencies[-1]).all():
        raise ValueError("a sweep is never extrapolated")
    if same_grid(frequencies[inside := within(frequencies, grid[0], grid[-1])], grid):
        return s if inside.all() else s[..., inside]
    known = np.nan_to_num(s)
    steps, spacing = known[..., 1:] * known[..., :-1].conj(), np.diff(frequencies)
    close = spacing <= 1.5 * np.median(spacing)
    weights = abs(steps[..., close]) + np.finfo(float).tiny
    slope = np.average(np.angle(steps[..., close]) / spacing[close], axis=-1, weights=weights)
    slow = CubicSpline(frequencies, known * np.exp(-1j * slope[..., None] * frequencies), axis=-1)
    return np.where(np.isnan(s[..., :1]), np.nan, slow(grid) * np.exp(1j * slope[..., None] * grid))


def resampling_error(frequencies: Floats, s: Complexes, grid: Floats) -> float:
    """An estimate of the error of `resample`, from how well alternate points predict the others."""
    inside = within(frequencies, grid[0], grid[-1])
    if same_grid(frequencies[inside], grid):
        return 0.0
    if len(frequencies) < 5:
        return float(np.nanmax(abs(np.diff(s, axis=-1))))
    odd = slice(1, len(frequencies) - 1, 2)
    errors = abs(resample(frequencies[::2], s[..., ::2], frequencies[odd]) - s[..., odd])
    near = errors[..., inside[odd]] if inside[odd].any() else errors
    return float(np.nanmax(near) / 16)  # a cubic's error falls as the fourth power of the step
