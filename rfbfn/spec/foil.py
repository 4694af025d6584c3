"""The foil's roughness, and its effect on a line's apparent permittivity.

A maker's design Dk is a mean over 8 to 40 GHz, on 20 mil with standard foil. Lower down, or on a
thinner core, lines are slower: the dielectric relaxes, and the field in rough copper adds
inductance. The line model takes its permittivity with that delay in it, so it is counted here.
"""

from __future__ import annotations

import cmath
from math import log, pi, sqrt
from statistics import fmean

from rfbfn.spec.units import COPPER_RESISTIVITY, MU_0

_HALF_OUNCE, _OUNCE = 17.5e-6, 35e-6
_MEASURED_HEIGHT, _MEASURED_AT = 0.508e-3, [gigahertz * 1e9 for gigahertz in range(8, 41, 4)]
_INDUCTANCE = 3.4
"""The relative rise in permittivity per unit of X / ωμ0h, for a 50 Ω line.

X is the foil's surface reactance.
"""
_BEYOND_THEORY = 2.0
"""An estimate. Rogers' chart for 20 mil RO4350B near 2.5 GHz rises nearly three times as much as
this theory does, and no other figure was found. So half of the rise is in doubt, either way."""


def roughness_of(half_and_whole_ounce: list[float], copper: float) -> float:
    """The RMS roughness in metres, from a foil's two figures in µm.

    Zero thickness counts as 1 oz.
    """
    thin, thick = half_and_whole_ounce
    share = min(max(((copper or _OUNCE) - _HALF_OUNCE) / _HALF_OUNCE, 0), 1)
    return round(thin + share * (thick - thin), 1) * 1e-6


def permittivity_rise(
    loss_tangent: float, frequency: float, height: float, roughness: float, standard: float
) -> float:
    """The relative rise over the design Dk, which is for foil of `standard` roughness."""

    def apparent(at: float, core: float, foil: float) -> float:
        slowed = _INDUCTANCE * _surface_reactance(at, foil) / (2 * pi * at * MU_0 * core)
        return slowed - 2 / pi * loss_tangent * log(at)

    measured = fmean(apparent(at, _MEASURED_HEIGHT, standard) for at in _MEASURED_AT)
    return _BEYOND_THEORY * (apparent(frequency, height, roughness) - measured)


def _surface_reactance(frequency: float, roughness: float) -> float:
    """The causal form of Hammerstad's factor (Dmitriev-Zdorov and others, DesignCon 2018)."""
    depth = sqrt(COPPER_RESISTIVITY / (pi * frequency * MU_0))
    root = cmath.sqrt(1.4j) * roughness / depth
    factor = 1 + (cmath.log(1 + 2 * root / (1 + root**2)) + 2 * cmath.atan(root)) / pi
    return ((1 + 1j) * COPPER_RESISTIVITY / depth * factor).imag
