"""What radiation and crosstalk add to a part's S-matrix, over any sweep."""

from __future__ import annotations

from functools import lru_cache
from math import ceil, pi

import numpy as np
from numpy.polynomial import chebyshev

from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.circuit import Overrides, solve
from rfbfn.circuit.correction import Correction
from rfbfn.core.tree import Part, Primitive
from rfbfn.coupling.reaction import Pairs, pairs_of
from rfbfn.coupling.sources import sources
from rfbfn.microstrip.medium import Medium, per_medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.microstrip.sketch import armed
from rfbfn.microstrip.substrate import Substrate

_AT_ONCE = 8
"""How many frequencies share a pass over the pairs. More would take memory and save no time."""
_SPARE_NODES = 6
_INTERPOLATED = 3e-4
"""A sweep is interpolated once the last terms of its series are this small, in any S-parameter."""


def solve_coupled(
    item: Primitive | Part, medium: Medium, overrides: Overrides | None = None
) -> Complexes:
    """As `circuit.solve`, with radiation and crosstalk. Those are the item's own, as drawn."""
    return solve(item, medium, overrides) + coupling(item, medium)


def coupling(item: Primitive | Part, medium: Medium) -> Complexes:
    """What radiation and crosstalk add to S[out, in, frequency]. Do not write to it."""
    if medium.substrate.is_stripline:
        return np.zeros_like(solve(item, medium))
    return _swept(medium, item)


def coupling_with_leads(
    item: Primitive | Part, medium: Medium, lead: float, impedances: Quantity
) -> Complexes:
    """`coupling` as it is with a line of length `lead` on each port, referred back to the ports.

    `impedances` are the reference: one for all, or one for each [port, frequency].
    """
    led = armed(item, lead)
    gammas = np.array([medium.line(port.width).gamma for port in item.ports.values()])
    coupled, bare = (renormalised(f(led, medium), Z0, impedances) for f in (solve_coupled, solve))
    return np.asarray((coupled - bare) * np.exp((gammas[:, None] + gammas) * lead))


def solve_near(part: Part, medium: Medium, overrides: Overrides, nominal: Substrate) -> Complexes:
    """As `solve_coupled`, but with the parasitic coupling of the `nominal` laminate, found once."""
    cascade = solve(part, medium, overrides)
    frequencies = tuple(np.unique(medium.frequencies).tolist())
    correction = coupling_correction(part, nominal, frequencies, medium.shifted)
    return cascade + correction.on(cascade, medium.frequencies)


@lru_cache(maxsize=16)
def coupling_correction(
    part: Part, substrate: Substrate, frequencies: tuple[float, ...], shifted: bool
) -> Correction:
    """`coupling`, to be used again on copper or a laminate that differs a little."""
    medium = Medium(substrate, frequencies, shifted)
    return Correction.of(coupling(part, medium), solve(part, medium), medium.frequencies)


@per_medium
def _swept(medium: Medium, item: Primitive | Part) -> Complexes:
    """The coupling over a sweep. A long sweep is interpolated from Chebyshev nodes.

    Each term is delayed on its way to a pair of cells and back, by up to twice the part's longest
    delay. With the mean delay removed, each remaining cycle of phase needs π nodes. A resonant part
    needs more, which shows in the last terms of the series.
    """
    pairs, frequencies = pairs_of(item, medium), medium.frequencies
    if len(frequencies) > _SPARE_NODES:
        middle, half = (frequencies.max() + frequencies.min()) / 2, np.ptp(frequencies) / 2
        delay = _longest_delay(item, medium)
        count = (ceil(2 * pi * half * delay) + _SPARE_NODES) | 1  # so that the middle is exact
        while count < len(frequencies):
            nodes, phase_slope = chebyshev.chebpts1(count), 2j * pi * half * delay
            found = _exact(pairs, medium, middle + half * nodes) * np.exp(phase_slope * nodes)
            series = found @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1)).T
            if np.abs(series[..., -2:]).max() < _INTERPOLATED:
                x = (frequencies - middle) / half
                return np.asarray(
                    series @ chebyshev.chebvander(x, count - 1).T / np.exp(phase_slope * x)
                )
            count = 2 * count - 1
    return _exact(pairs, medium, frequencies)


def _exact(pairs: Pairs, medium: Medium, frequencies: Floats) -> Complexes:
    pieces = np.array_split(frequencies, ceil(len(frequencies) / _AT_ONCE))
    media = (Medium(medium.substrate, piece, medium.shifted) for piece in pieces)
    return np.concatenate([pairs.reactions(m, sources(pairs.cells, m)) for m in media], axis=-1)


def _longest_delay(item: Primitive | Part, medium: Medium) -> float:
    """The group delay of the slowest strong path, over the sweep. Too coarse a sweep reads low."""
    s = solve(item, medium)
    steps = s[..., :-1] * s[..., 1:].conj()
    weights = np.abs(steps)
    angles, spans = (
        (weights * step).sum(axis=-1) for step in (np.angle(steps), np.diff(medium.omega))
    )
    strong = weights.sum(axis=-1) > weights.sum(axis=-1).max() / 30
    return float((angles[strong] / spans[strong]).max(initial=0))
