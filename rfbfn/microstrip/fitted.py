"""Small corrections to the published junction formulas, fitted to openEMS by `rfbfn em fit`.

Each correction is a short polynomial in quantities that do not change when a board is scaled.
Outside the fitted range it keeps its value at the edge, and the published formula carries on.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np

from rfbfn.arrays import Floats, Quantity
from rfbfn.microstrip.coefficients import Fit
from rfbfn.microstrip.line import Line
from rfbfn.microstrip.medium import Medium, per_medium
from rfbfn.microstrip.scattering import Z0
from rfbfn.spec.units import SPEED_OF_LIGHT

PERMITTIVITIES = (2.0, 10.8)
IMPEDANCES = (25.0, 120.0)
PITCHES = (2.8, 19.0)
"""The fitted range of the distance between a meander's legs, in laminate heights."""
HIGHEST = 0.45
"""The greatest electrical height of the laminate in the fit: βh in the dielectric, in radians."""
HIGHEST_IN_AIR = 0.235
"""The greatest k0·h in the fit. Above it, the solver's feeds radiate too much."""
HIGHEST_COUPLER = 0.27
"""The greatest height at which a θ coupler was solved. Above it, its corrections fade out."""
CLOSEST = 1.1
"""The largest fitted ratio of four laminate heights to the side of a ring."""


def terms(medium: Medium, *shapes: Quantity) -> Floats:
    """The polynomial's terms [*batch, term], for a junction described by `shapes`."""
    (material, height), (first, second) = _material_and_height(medium), _factors(len(shapes))
    factors = np.empty((len(shapes) + 3, *np.broadcast(material, *shapes).shape))
    for row, factor in enumerate([1.0, material, *shapes, height]):
        factors[row] = factor
    table: Floats = factors[first] * factors[second]
    return table.transpose(*range(1, table.ndim), 0)


@cache
def _factors(shapes: int) -> np.ndarray:
    """The terms' factors: each pair among 1, the material and the shapes, then each with the
    height.
    """
    linear = range(2 + shapes)
    pairs = [*combinations_with_replacement(linear, 2), *product([len(linear)], linear)]
    return np.array(pairs).T.copy()


@per_medium
def _material_and_height(medium: Medium) -> tuple[Floats, Floats]:
    material = 4 / np.clip(medium.permittivity, *PERMITTIVITIES) - 1
    return material, np.minimum(electrical_height(medium) / HIGHEST, 1) ** 2


def correction(fit: Fit, name: str, terms: Floats) -> Floats:
    return terms @ np.asarray(fit[name]) if name in fit else np.zeros(terms.shape[:-1])


def narrowness(line: Line) -> Floats:
    """A line's width as `terms` takes it: zero for 50 Ω, and greater for narrower lines."""
    return np.asarray(np.log(line.impedance.clip(*IMPEDANCES) / Z0))


def electrical_height(medium: Medium) -> Floats:
    wavenumber = medium.omega * np.sqrt(medium.permittivity) / SPEED_OF_LIGHT
    return np.asarray(wavenumber * medium.substrate.height)
