"""The whole turns and flips that match a board's delays best, whatever its geometry.

They fix the delay round every loop, so they alone decide how fast the beams go wrong off centre.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rfbfn.arrays import Floats

_POWER = 8
"""The norm that stands for the largest rate. Unlike that, it falls when any large rate does."""
_SHORTLIST, _MOST_STEPS = 150, 60


def flattest(
    rates: Floats, effects: Floats, moves: Callable[[Floats], Floats], enough: float
) -> Floats:
    """The change of the choices that lowers `rates` most, or to `enough`, by two moves at a time.

    `effects` is indexed [rate, choice]. `moves` gives the steps, [move, choice], that are open
    after a change. Two that alter the same choice do not go together.
    """
    change = np.zeros(effects.shape[1])
    for _ in range(_MOST_STEPS):
        now = rates + effects @ change
        if (worst := abs(now).max()) <= enough:
            break
        steps = np.vstack([np.zeros_like(change), moves(change)])
        shifts = steps @ effects.T
        # A weighted sum of squares is quick for every pair, and picks those that are worth a look.
        weighed = shifts * (0.1 + (now / worst) ** 2)
        gram = weighed @ shifts.T
        alone = 2 * weighed @ now + gram.diagonal()
        pairs = (alone[:, None] + alone + 2 * gram).round(3)
        pairs[(abs(steps) @ abs(steps).T > 0) | np.tri(len(steps), dtype=bool)] = np.inf
        best = pairs.argsort(axis=None, kind="stable")[: min(_SHORTLIST, np.isfinite(pairs).sum())]
        one, other = np.unravel_index(best, pairs.shape)
        costs = (((now + shifts[one] + shifts[other]) / worst) ** _POWER).sum(axis=1).round(6)
        if costs.min(initial=np.inf) > 0.98 * ((now / worst) ** _POWER).sum():
            break
        change += steps[one[costs.argmin()]] + steps[other[costs.argmin()]]
    return change
