"""The intended array factor of a beam along each axis: a sum beam, or a difference beam.

Positions in a pattern are given as ψ, the phase by which each antenna's path leads the last one's.
"""

from __future__ import annotations

from functools import lru_cache
from math import nan, pi, remainder, tau
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.lobes import main_lobe
from rfbfn.arrays import Complexes, Floats
from rfbfn.synthesis.plan import Beam

_SAMPLES = 4096
_TWIN = 0.98
"""A second lobe with this share of the first one's power counts as equal to it."""
_NULL = 0.01
"""Two equal lobes with less than this share of their power between them are a difference beam."""


class Factor(NamedTuple):
    """A beam's wanted weights along one axis."""

    weights: Complexes
    boresight: float
    """The peak, or a difference beam's null."""
    start: float
    stop: float
    """The ends of the main lobe, or of both of a difference beam's."""
    difference: bool = False


@lru_cache(maxsize=1024)
def factors(beam: Beam, rows: int) -> tuple[Factor, ...]:
    """The factors along a row, and then along a column if there are several rows.

    Weights that are not separable are replaced by the nearest separable ones.
    """
    wanted = np.array(beam.wanted)
    if rows == 1:
        return (_factor(wanted, -beam.phase_step),)
    column, _, row = np.linalg.svd(wanted.reshape(rows, -1))
    return _factor(row[0], 0.0), _factor(column[:, 0], 0.0)


def broadside_factor(amplitudes: tuple[float, ...]) -> Factor:
    """That of patches which are all in phase."""
    return _factor(np.array(amplitudes, complex), 0.0)


def along(weights: Complexes, both: tuple[Factor, ...], axis: int) -> Complexes:
    """weights[antenna, *batch] collapsed onto one axis, as the equivalent line array."""
    if len(both) == 1:
        return weights
    grid = weights.reshape(len(both[1].weights), -1, *weights.shape[1:])
    return np.tensordot(both[1 - axis].weights.conj(), grid, (0, axis))


def neighbours(count: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Each antenna and the next along its row, and then each and the next down its column."""
    grid = np.arange(count).reshape(rows, -1)
    return np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])


def steps_between(weights: Complexes, rows: int) -> Floats:
    """The phase step across each pair of `neighbours`, for weights[antenna, ...]."""
    first, second = neighbours(len(weights), rows)
    return np.asarray(np.angle(weights[second] * weights[first].conj()))


def _factor(weights: Complexes, near: float) -> Factor:
    if not (np.isfinite(weights).all() and weights.any()):
        return Factor(weights, nan, nan, nan)
    if len(weights) == 2 and abs(weights.sum()) ** 2 < _NULL * abs(weights).sum() ** 2:
        null = float(np.angle(-weights[0] / weights[1]))
        return Factor(weights, null, null - tau, null + tau, difference=True)
    start, stop, _ = main_lobe(weights, near)
    power = np.abs(np.fft.fft(weights.conj(), _SAMPLES)) ** 2
    tops = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    twins = tops[power[tops] > _TWIN * power.max()] * tau / _SAMPLES
    if len(twins) == 2:
        half = remainder(twins[1] - twins[0], tau) / 2
        null = near + remainder(twins[0] + half - near, tau)
        depth = abs(np.polynomial.polynomial.polyval(np.exp(1j * null), weights)) ** 2
        reach = stop - start
        if abs(half) < min(reach, 0.49 * pi) and depth < _NULL * power.max():
            return Factor(weights, null, null - reach, null + reach, difference=True)
    return Factor(weights, (start + stop) / 2, start, stop)
