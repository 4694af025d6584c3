"""The mixed-potential Green's functions of a grounded slab, between two points on its surface.

Each is a Sommerfeld integral, G(ρ) = 1/(2π) ∫ g(k) J0(kρ) k dk (Mosig, in Itoh's Numerical
Techniques for Microwave and Millimeter-Wave Passive Structures, 1989). Its imaginary part is
radiation, into space and surface waves. Its real part is the field that is stored.
"""

from __future__ import annotations

from enum import IntEnum
from functools import lru_cache
from math import ceil, log, log2, pi, sqrt

import numpy as np
from scipy import special
from scipy.constants import epsilon_0, mu_0, speed_of_light
from scipy.interpolate import CubicSpline

from rfbfn.arrays import Complexes, Floats

NEAREST = 0.1
"""In laminate heights. Nearer points are taken to be this far apart."""


class Kernel(IntEnum):
    """The kinds of Green's function. A via's strength is its current over jω, which is a charge."""

    CURRENTS = 0
    CHARGES = 1
    CHARGE_AND_VIA = 2
    VIAS = 3


def green(permittivity: Floats, height: float, frequencies: Floats, distances: Floats) -> Complexes:
    """G[frequency, kernel, distance] for a lossless slab: in H/m² for currents, else in 1/F."""
    wavenumbers = 2 * pi * frequencies / speed_of_light
    # Rounding these up lets a board that is being tuned keep its table of Bessel functions.
    slowest = _rounded_up(float((wavenumbers * np.sqrt(permittivity)).max()))
    reach = _rounded_up(max(float(distances.max()), 10 * height))
    k, samples, weights = _quadrature(height, slowest, _rounded_up(wavenumbers.max()), reach)
    spectra = _spectra(k, wavenumbers[:, None], permittivity[:, None], height)
    values = CubicSpline(samples, spectra @ weights, axis=-1)(np.maximum(distances, samples[0]))
    return np.asarray(values, complex)


def _spectra(k: Complexes, k0: Floats, permittivity: Floats, height: float) -> Complexes:
    """g[frequency, kernel, k].

    A via that drains a charge p excites the slab's TM waves as a charge of -p·εr·k0²/u² on its
    surface would, and has the inductance of a post between parallel plates besides.
    """
    u0, u = np.sqrt(k**2 - k0**2), np.sqrt(k**2 - permittivity * k0**2)
    tanh = np.tanh(u * height)
    te = 1 / (u0 + u / tanh)
    tm = u0 * u * tanh / (permittivity * u0 + u * tanh)
    via = -permittivity * k0**2 / u**2
    charges, mixed, vias = ((k0**2 * te + tm * via**power) / k**2 for power in range(3))
    vias = vias - height * k0**2 / u**2
    return np.stack([mu_0 * te, charges / epsilon_0, mixed / epsilon_0, vias / epsilon_0], axis=1)


@lru_cache(maxsize=32)
def _quadrature(
    height: float, slowest: float, fastest: float, reach: float
) -> tuple[Complexes, Floats, Complexes]:
    """Wavenumbers, distances, and the weights [k, distance] that turn g into G.

    The path arches over the branch point and the surface waves' poles, which all lie below
    `slowest`. Beyond them g is smooth, so the Bessel function's ripples cancel, and a gentle
    window after its first few gives the whole integral.
    """
    nearest, wavelength = NEAREST * height, 2 * pi / fastest
    near = np.geomspace(nearest, wavelength / 2, ceil(7 * abs(log(wavelength / nearest))))
    far = np.arange(7, 14 * reach / wavelength + 8) * wavelength / 12
    distances = np.union1d(near[near < reach * 2], far[far < reach + wavelength])

    end = 1.2 * slowest
    rise = min(3 / distances[-1], end / 4)
    x, dx = _gauss(np.linspace(0, end, ceil(end / rise) + 8), 6)
    arch = x + 1j * rise * np.sin(pi * x / end)
    slope = 1 + 1j * rise * pi / end * np.cos(pi * x / end)
    over = (slope * dx)[:, None] * special.jv(0, np.outer(arch, distances))

    first, last = min(1 / distances[-1], end / 10), 64 / nearest
    x, dx = _gauss(np.append(0, np.geomspace(first, last, ceil(4 * log(last / first)))), 12)
    window = special.erfc(np.outer(x, distances) / 8 - 4) / 2
    along = dx[:, None] * window * special.j0(np.outer(end + x, distances))

    k = np.concatenate([arch, end + x], dtype=complex)
    return k, distances, np.concatenate([over, along]) * k[:, None] / (2 * pi)


def _gauss(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights on each panel between `edges`."""
    points, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


def _rounded_up(value: float) -> float:
    return float(sqrt(2) ** ceil(2 * log2(value)))
