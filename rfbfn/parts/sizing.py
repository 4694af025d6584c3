"""Finding the dimensions at which a part does its job."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit.solver import solve_variants
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.parts.technology import Technology

_Draw: TypeAlias = Callable[..., Part]
_Errors: TypeAlias = Callable[[Complexes], ArrayLike]
_Starts: TypeAlias = Sequence[Sequence[float]]
_Bounds: TypeAlias = Sequence[tuple[float, float]]

_GOOD_MATCH = 0.02
_PULL = 5e-3
"""The error that is worth moving a dimension across its whole range."""
_NUDGE = 1e-4
"""The share of that range over which slopes are taken. A smaller one magnifies rounding noise."""
_CONVERGED = 1e-7
"""A fit that stopped earlier would jump with the last digits of the spec."""
_DIGITS = 7
"""Dimensions are given to 0.1 µm, which hides the rounding noise of another processor."""


def fit_dimensions(
    medium: Medium, draw: _Draw, errors: _Errors, starts: _Starts, bounds: _Bounds
) -> Part:
    """The part that `draw` makes of `best_dimensions`."""
    return draw(*best_dimensions(medium, draw, errors, starts, bounds))


def fit_with_fields(
    technology: Technology,
    draw: _Draw,
    errors: _Errors,
    starts: _Starts,
    bounds: _Bounds,
    pull: float = _PULL,
) -> list[float]:
    """As `best_dimensions`, for the `errors` of `Technology.s` with radiation and crosstalk.

    Those are found once, on the part that is best without them.
    """
    medium, referred = technology.medium, technology.referred
    near = best_dimensions(medium, draw, lambda s: errors(referred(s)), starts, bounds, pull)
    fields = technology.fields(draw(*near))
    return best_dimensions(
        medium, draw, lambda s: errors(referred(s) + fields), [near], bounds, pull
    )


def best_dimensions(
    medium: Medium,
    draw: _Draw,
    errors: _Errors,
    starts: _Starts,
    bounds: _Bounds,
    pull: float = _PULL,
) -> list[float]:
    """The dimensions within `bounds` at which the part's S-matrix has the least `errors`.

    Later `starts` are tried only while the errors stay large. A slight `pull` towards the start
    settles any dimension that the errors leave free.
    """
    least, most = np.transpose(bounds)

    @lru_cache(maxsize=1)
    def linearised(*x: float) -> tuple[Floats, Floats]:
        """The errors and their slopes. Both together take little longer than the first alone."""
        nudges = np.where(np.round(x, 9) < 0.5, _NUDGE, -_NUDGE)  # a start is often just 0.5
        sizes = least + np.vstack([x, x + np.diag(nudges)]) * (most - least)
        s = solve_variants([draw(*each) for each in sizes.tolist()], medium)
        values = np.array([np.ravel(errors(each)) for each in np.moveaxis(s, 2, 0)])
        here, *nudged = np.hstack([values.real, values.imag])
        return here, np.transpose(nudged - here) / nudges

    def residuals(x: Floats, first: Floats) -> Floats:
        return np.concatenate([linearised(*x)[0], pull * (x - first)])

    def slopes(x: Floats, first: Floats) -> Floats:
        return np.vstack([linearised(*x)[1], pull * np.eye(len(x))])

    fits = []
    for start in starts:
        first = np.clip((np.asarray(start) - least) / (most - least), 1e-3, 1 - 1e-3)
        fit = least_squares(
            residuals, first, slopes, (0, 1), "dogbox", _CONVERGED, max_nfev=60, args=(first,)
        )
        fits.append((fit.cost, *fit.x))
        if np.linalg.norm(fit.fun) < _GOOD_MATCH:
            break
    return list((least + min(fits)[1:] * (most - least)).round(_DIGITS).tolist())
