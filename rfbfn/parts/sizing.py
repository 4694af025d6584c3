"""Finding the dimensions at which a part does its job."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.tree import Part
from rfbfn.parts.technology import Technology, on_grid

_Draw: TypeAlias = Callable[..., Part]
_Starts: TypeAlias = Sequence[Sequence[float]]
_Bounds: TypeAlias = Sequence[tuple[float, float]]

_GOOD_MATCH = 0.02
_PULL = 5e-3
"""The error that is worth moving a dimension across its whole range."""


def fit_dimensions(
    draw: _Draw, errors: Callable[[Part], ArrayLike], starts: _Starts, bounds: _Bounds
) -> Part:
    """The part, drawn from dimensions within `bounds`, whose complex `errors` are least.

    Later `starts` are tried only while the errors stay large. A slight pull towards the start
    settles any dimension that the errors leave free.
    """
    return draw(*_best(draw, errors, starts, bounds, _PULL))


def fit_with_fields(
    technology: Technology,
    draw: _Draw,
    errors: Callable[[Complexes], ArrayLike],
    starts: _Starts,
    bounds: _Bounds,
    pull: float = _PULL,
) -> Part:
    """As `fit_dimensions`, for the `errors` of an S-matrix with its radiation and crosstalk.

    Those are found once, on the part that is best without them.
    """
    near = _best(draw, lambda part: errors(technology.s(part)), starts, bounds, pull)
    fields = technology.fields(draw(*near))
    return draw(
        *_best(draw, lambda part: errors(technology.s(part) + fields), [near], bounds, pull)
    )


def _best(
    draw: _Draw, errors: Callable[[Part], ArrayLike], starts: _Starts, bounds: _Bounds, pull: float
) -> list[float]:
    least, most = np.transpose(bounds)

    def residuals(x: Floats, first: Floats) -> Floats:
        values = np.ravel(errors(draw(*map(float, least + x * (most - least)))))
        return np.concatenate([values.real, values.imag, pull * (x - first)])

    fits = []
    for start in starts:
        first = np.clip((np.asarray(start) - least) / (most - least), 1e-3, 1 - 1e-3)
        fit = least_squares(residuals, first, bounds=(0, 1), ftol=1e-3, max_nfev=25, args=(first,))
        fits.append((fit.cost, *fit.x))
        if np.linalg.norm(fit.fun) < _GOOD_MATCH:
            break
    return list(map(on_grid, least + min(fits)[1:] * (most - least)))
