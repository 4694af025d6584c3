"""The least-squares problem that sizes every stripline part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from rfbfn.arrays import Floats
from rfbfn.stripline.technology import on_grid

SPAN_WEIGHT = 0.2
"""A part that grows by a tenth costs as much as a reflection of a tenth of this."""
_RESTRAINT = 0.02
"""A dimension that changes by a factor of e costs as much as an rms reflection of this size.
Many sets of dimensions are about equally good, and this picks the one nearest the start."""
_STEPS_A_JACOBIAN = 5
"""Each needs a field solve for every dimension, so Broyden's updates serve the steps between."""


def fitted_dimensions(
    faults: Callable[[list[float]], Sequence[Floats]],
    first: Sequence[float],
    least: Sequence[float],
) -> list[float]:
    """The dimensions near `first`, and above `least`, that bring the `faults` nearest to zero.

    Each fault counts by its rms value. The unknowns are the logarithms of each dimension's
    excess over its least, so the problem has no bounds, and trust-region steps solve it.
    """
    room = np.maximum(np.subtract(first, least), np.divide(least, 10))

    def dimensions(logs: Floats) -> list[float]:
        return [*(least + room * np.exp(logs)).tolist()]

    @lru_cache(maxsize=2)
    def residuals(logs: tuple[float, ...]) -> Floats:
        found = (each / np.sqrt(len(each)) for each in faults(dimensions(np.array(logs))))
        return np.concatenate([*found, _RESTRAINT * np.array(logs)])

    def at(logs: Floats) -> Floats:
        return residuals(tuple(logs))

    steps: list[tuple[Floats, Floats, Floats]] = []

    def jacobian(logs: Floats) -> Floats:
        now = at(logs)
        if len(steps) % _STEPS_A_JACOBIAN:
            before, then, slopes = steps[-1]
            step = logs - before
            slopes = slopes + np.outer(now - then - slopes @ step, step) / (step @ step)
        else:
            slopes = np.asarray(approx_fprime(logs, at, 1e-5))
        steps.append((logs.copy(), now, slopes))
        return slopes

    fit = least_squares(at, np.zeros(len(first)), jacobian, ftol=5e-3, max_nfev=20)
    return [*map(on_grid, dimensions(fit.x))]
