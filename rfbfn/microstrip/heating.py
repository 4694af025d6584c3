"""How hot a microstrip line runs, over a ground plane that is held at one temperature.

The heat flows down through the laminate (Bahl and Gupta, IEE J. Microwaves, Optics and Acoustics
3 (1), 1979). None crosses the surface, so it spreads as the electric field does in one half of a
stripline, which is known exactly (Cohn, IRE Trans. MTT 2 (2), 1954).
"""

from __future__ import annotations

from dataclasses import replace
from math import pi

import numpy as np
from scipy.special import ellipk, ellipkm1

from rfbfn.arrays import Floats, Quantity
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0

MOST_RISE = 100.0
"""How much hotter than the ground plane a line may be, in kelvins."""

_COPPER_CONDUCTIVITY = 390.0
"""In W/(m·K)."""


def thermal_resistance(widths: Floats, height: float, conductivity: float) -> Floats:
    """The thermal resistance from one metre of strip to the ground plane, in K/W."""
    parameter = 1 / np.cosh(pi * widths / (4 * height)) ** 2
    return np.asarray(ellipk(parameter) / (2 * conductivity * ellipkm1(parameter)))


def narrowest_for(power: float, medium: Medium, conductivity: float, widths: Floats) -> float:
    """The first of some rising `widths` that carries the power of a 50 Ω line, or else the last."""
    per_amp, per_volt = temperature_rises(medium, conductivity, widths, widths * np.inf, widths[-1])
    cool = power * (per_amp / Z0 + per_volt * Z0) <= MOST_RISE
    return float(widths[cool.argmax() if cool.any() else -1])


def temperature_rises(
    medium: Medium, conductivity: float, widths: Floats, lengths: Floats, neighbour: float
) -> Floats:
    """Each strip's rise in kelvins per RMS A², and per RMS V²: [2, strip], at one frequency.

    `conductivity` is the laminate's. A short strip passes heat along its copper, and so stays near
    the temperature of the lines on each side, which are taken to be `neighbour` wide.
    """
    substrate, height = medium.substrate, float(medium.substrate.height)
    distinct, index = np.unique(np.append(widths, neighbour), return_inverse=True)
    line = medium.line(medium.column(distinct))
    no_dielectric_loss = Medium(replace(substrate, loss_tangent=0.0), medium.frequencies)
    conductor = no_dielectric_loss.line(medium.column(distinct)).gamma.real[index, 0]
    dielectric, impedance = line.gamma.real[index, 0] - conductor, line.impedance[index, 0]
    resistance = thermal_resistance(distinct[index], height, conductivity)
    conductor = conductor * _strip_share(distinct[index], height, substrate.copper)
    # The dielectric's own heat has on average only half as far to go.
    rises = np.array([2 * conductor * impedance, dielectric / impedance]) * resistance
    own = uncooled_share(widths, lengths, substrate.copper, resistance[:-1])
    return np.asarray(rises[:, :-1] * own + rises[:, -1:] * (1 - own))


def uncooled_share(
    width: Quantity, length: Quantity, copper: float, resistance: Quantity
) -> Floats:
    """How much of its own rise the middle of a short strip keeps, given its thermal resistance."""
    spread = np.sqrt(_COPPER_CONDUCTIVITY * copper * width * resistance)
    return np.asarray(1 - np.exp(-length / np.maximum(2 * spread, 1e-12)))


def _strip_share(widths: Floats, height: float, copper: float) -> Floats:
    """The strip's share of the conductor loss. The rest is in the ground plane.

    From Collin, Foundations for Microwave Engineering, section 3.12.
    """
    ratio = widths / height
    crowding = np.polyval([-0.0062, 0.132, 0.94], ratio.clip(0.5, 10))
    strip = crowding * (1 + np.log(4 * pi * widths / max(copper, 1e-6)) / pi) / pi
    return np.asarray(strip / (strip + ratio / (ratio + 5.8 + 0.03 / ratio)))
