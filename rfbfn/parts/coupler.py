"""The paper's coupler, whose split is set by a difference in length."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rfbfn.geometry import Move
from rfbfn.microstrip.sketch import Sketch, trace
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part
from rfbfn.parts.stock import Stock, on_grid

_QUIET = 0.03
"""The reflection from an arm that is not worth any more length."""


def theta_coupler(
    stock: Stock, hybrid: Part, theta: float, deep: str = "a", slack: float = 0.0
) -> Part:
    """Two hybrids joined by lines of L0 + θ and L0 - θ.

    The diagonal paths carry cos θ, and the straight ones ±sin θ. Both lines have four bends, so
    an error in the bend's model leaves θ alone. `deep` is the side that has the longer line,
    and `slack` is a lag added to L0.

                         +--+
        in_a --+====+----+  +----+====+-- out_a
               |    |            |    |
        in_b --+====+----+__+----+====+-- out_b
    """
    least = on_grid(stock.lead + slack / (2 * stock.beta))
    pitch = _arm_pitch(stock.substrate, stock.frequency, stock.narrowest)
    depth = least + theta / stock.beta
    shallow, guess = _arm(stock, least, pitch), _arm(stock, depth, pitch)
    excess = np.angle(stock.s(shallow)[1, 0] / stock.s(guess)[1, 0] / np.exp(2j * theta))
    long = _arm(stock, on_grid(depth - excess / (2 * stock.beta)), pitch)
    upper, lower = (long, shallow) if deep == "a" else (shallow, long)

    sketch = Sketch()
    first = sketch.place("first hybrid", hybrid, Move(-hybrid.ports["input"].x))
    arm = sketch.attach("arm a", upper, "a", first.port("through"))
    sketch.attach("arm b", lower, "a", first.port("coupled"), mirror=True)
    sketch.attach("second hybrid", hybrid, "input", arm.port("b"))
    return sketch.part(
        "coupler",
        in_a=("first hybrid", "input"),
        in_b=("first hybrid", "isolated"),
        out_a=("second hybrid", "through"),
        out_b=("second hybrid", "coupled"),
    )


@lru_cache(maxsize=64)
def _arm_pitch(substrate: Substrate, frequency: float, narrowest: float) -> float:
    """How far apart an arm's two legs are: as close as may be, unless its bends reflect too much.

    A narrow line's bends do, and four of them close together add in phase.
    """
    stock = Stock(substrate, frequency, narrowest)  # the caller's would keep its parts in the cache
    depths = stock.lead + np.radians([0, 30, 60]) / stock.beta

    def reflection(pitch: float) -> float:
        arms = (_arm(stock, on_grid(depth), pitch) for depth in depths)
        return max(_QUIET, *(float(abs(stock.s(arm)[0, 0])) for arm in arms))

    return min((on_grid(share * stock.pitch) for share in (1, 1.5, 2, 2.5)), key=reflection)


def _arm(stock: Stock, depth: float, pitch: float) -> Part:
    out = stock.lead + stock.width / 2
    back = out + pitch
    corners = [(0, 0), (out, 0), (out, depth), (back, depth), (back, 0), (back + out, 0)]
    return trace(corners, stock.width)
