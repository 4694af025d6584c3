"""Small S-matrices in 50 Ω, indexed [port out, port in, *batch]."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes, Floats, Quantity

Z0 = 50.0
"""The reference impedance of every port, in ohms."""


def two_port(s11: ArrayLike, s21: ArrayLike, s22: ArrayLike) -> Complexes:
    """A reciprocal two-port."""
    s = np.empty((2, 2, *np.broadcast(s11, s21, s22).shape), complex)
    s[0, 0], s[0, 1], s[1, 0], s[1, 1] = s11, s21, s21, s22
    return s


def symmetric(s11: Complexes, s21: Complexes) -> Complexes:
    """A symmetric two-port, from entries of the same shape."""
    return np.array(((s11, s21), (s21, s11)), complex)


def series(impedance: ArrayLike) -> Complexes:
    through = 2 * Z0 / (2 * Z0 + np.asarray(impedance))
    return symmetric(1 - through, through)


def shunt(admittance: ArrayLike) -> Complexes:
    through = 2 / (2 + Z0 * np.asarray(admittance))
    return symmetric(through - 1, through)


def l_section(impedance: Complexes, admittance: Complexes) -> Complexes:
    """An impedance in series, and then an admittance in shunt."""
    z, y = impedance * (1 / Z0), admittance * Z0
    both, excess = z * y, z - y
    half = np.reciprocal(2 + z + y + both)
    return two_port((excess + both) * half, 2 * half, (excess - both) * half)


def star(arms: Sequence[Complexes], turns: Sequence[Quantity], admittance: Complexes) -> Complexes:
    """Symmetric two-ports that meet through transformers, at a node with an `admittance`."""
    reflections, throughs = (np.array([arm[k, 0] for arm in arms]) for k in (0, 1))
    voltages = 1 / np.array(np.broadcast_arrays(*turns))
    shorted = np.reciprocal(1 + reflections)
    loading = (voltages**2 * (1 - reflections) * shorted).sum(axis=0) + Z0 * admittance
    reach = voltages * throughs * shorted
    s: Complexes = reach[:, None] * (reach * (2 / loading))
    for port, own in enumerate(reflections - throughs * throughs * shorted):
        s[port, port] += own
    return s


def cascade(*sections: Complexes) -> Complexes:
    """Reciprocal two-ports, joined end to end."""

    def join(a: Complexes, b: Complexes) -> Complexes:
        through_a, back_a, through_b, back_b = a[1, 0], a[1, 1], b[1, 0], b[0, 0]
        bounce = np.reciprocal(1 - back_a * back_b)
        out_of_a, out_of_b = through_a * bounce, through_b * bounce
        through = out_of_a * through_b
        first = a[0, 0] + out_of_a * back_b * through_a, through
        return np.array((first, (through, b[1, 1] + out_of_b * back_a * through_b)))

    return reduce(join, sections)


def renormalised(s: Complexes, before: float, after: float | Floats) -> Complexes:
    """S[out, in, ...] in another reference impedance, or in one for each [port, ...]."""
    if np.all(after == before):
        return s
    step = np.broadcast_to((after - before) / (after + before), s.shape[1:])
    step, matrices = np.moveaxis(step, 0, -1)[..., None], np.moveaxis(s, (0, 1), (-2, -1))
    unit, scale = np.eye(len(s)), 1 / np.sqrt(1 - step**2)
    coming_out, going_in = scale * (matrices - step * unit), scale * (unit - step * matrices)
    return np.asarray(np.moveaxis(coming_out @ np.linalg.inv(going_in), (-2, -1), (0, 1)))


def mirrored(half: Complexes, even: ArrayLike, odd: ArrayLike) -> Complexes:
    """A two-port and its mirror image, around a load with these even- and odd-mode reflections."""
    near, through, far = half[0, 0], half[1, 0] ** 2 * 0.5, half[1, 1]
    alike, opposed = (through * mode / (1 - far * mode) for mode in (even, odd))
    return symmetric(near + alike + opposed, alike - opposed)


def terminated(section: Complexes, impedance: ArrayLike) -> Complexes:
    """The one-port made by ending a two-port in an impedance."""
    load = (np.asarray(impedance) - Z0) / (np.asarray(impedance) + Z0)
    s11: Complexes = section[0, 0] + section[1, 0] ** 2 * load / (1 - section[1, 1] * load)
    return s11[None, None]


def extended(s: Complexes, port: int, section: Complexes) -> Complexes:
    """`s` with a reciprocal two-port connected to `port`. The far end takes that port's place."""
    bounce = 1 / (1 - s[port, port] * section[0, 0])
    result: Complexes = s + s[:, port, None] * s[None, port] * (section[0, 0] * bounce)
    result[port] = s[port] * (section[1, 0] * bounce)
    result[:, port] = s[:, port] * (section[1, 0] * bounce)
    result[port, port] = section[1, 1] + section[1, 0] ** 2 * s[port, port] * bounce
    return result
