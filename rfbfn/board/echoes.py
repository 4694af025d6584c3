"""Spacing a row of couplers so that their reflections cancel instead of adding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.tree import Part
from rfbfn.parts.kit import Kit
from rfbfn.parts.stock import on_grid

_QUIET = 0.15
"""A reflection that leaves 15 dB of return loss once the rest of the board has added to it."""
_PRICE = 0.03
"""What a radian more between couplers must take off the reflection to be worth its loss."""


class Stage(NamedTuple):
    """A coupler, entered at `in_a`, and the length of line from its `out_b` to the next one."""

    coupler: Part
    link: float


def quietest_stretch(rows: Sequence[Sequence[Stage]], kit: Kit, most: float) -> float:
    """The length, up to `most`, to add to every link for the best match across the band."""
    stock = kit.stock
    medium = Medium(stock.substrate, np.linspace(*kit.band, 7))
    stretches = np.radians(np.arange(0, 180, 5)) / stock.beta
    stretches = stretches[stretches <= max(most, 0)]
    gamma, worst = medium.line(stock.width).gamma, np.full(len(stretches), _QUIET)
    for row in rows:
        reflection = np.zeros((len(stretches), len(gamma)), complex)
        for coupler, link in reversed(row):
            s, ports = solve(coupler, medium), [*coupler.ports]
            near, far = ports.index("in_a"), ports.index("out_b")
            echo = reflection * np.exp(-2 * gamma * (link + stretches[:, None]))
            reflection = s[near, near] + s[far, near] ** 2 * echo / (1 - s[far, far] * echo)
        worst = np.maximum(worst, abs(reflection).max(axis=1))
    return on_grid(stretches[np.argmin(worst + _PRICE * stock.beta * stretches)])
