"""Aligning a measurement with a model when the cables on its ports are unknown.

A cable on port i shifts row i and column i of the S-matrix by one phase. Both searches here place
the ports one by one, strongest path first, and then improve each in turn. Arrays are indexed
[out, in, ..., point], with NaN for what was not measured.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from rfbfn.arrays import Complexes, Floats

LONGEST_DELAY = 60e-9
"""The longest one-way delay on a port, which is about 12 m of cable."""

_ROUNDS = 3
_Search: TypeAlias = Callable[[Complexes, Complexes], Floats]
"""Finds the phase φ at each point that maximises Re(once · exp(jφ) + twice · exp(2jφ))."""


def delayed(s: Complexes, frequencies: Floats, delays: Floats) -> Complexes:
    """s[out, in, ..., point] as seen through a line on each port. Negative delays remove one."""
    paths = np.add.outer(delays, delays).reshape(s.shape[:2] + (1,) * (s.ndim - 2))
    return np.asarray(s * np.exp(-2j * np.pi * frequencies * paths))


def port_delays(measured: Complexes, model: Complexes, frequencies: Floats) -> Floats:
    """The delay on each port that brings `model` nearest to `measured`."""
    omega, span = 2 * np.pi * frequencies, np.ptp(frequencies)
    reach = min(0.5 / float(np.median(np.diff(np.unique(frequencies)))), LONGEST_DELAY)
    coarse = np.linspace(-reach, reach, 2 * int(6 * span * reach) + 3)
    step = 1 / (32 * frequencies.max())
    fine = step * np.arange(-(count := int(min(0.5 / span, reach) / step) + 32), count + 1)
    coarse_phasors, fine_phasors = (np.exp(1j * np.outer(times, omega)) for times in (coarse, fine))
    coarse_twice, fine_twice = coarse_phasors**2, fine_phasors**2

    def search(once: Complexes, twice: Complexes) -> Floats:
        """The envelope gives the delay to within about a cycle, and then the phase refines it."""
        envelope = abs(coarse_phasors @ once) + abs(coarse_twice @ twice)
        if not envelope.any():
            return np.zeros_like(omega)
        rough = coarse[(envelope * (1 - 0.1 * abs(coarse) / reach)).argmax()]  # of aliases, least
        phasor = np.exp(1j * omega * rough)
        score = (fine_phasors @ (once * phasor) + fine_twice @ (twice * phasor**2)).real
        return np.asarray(omega * (rough + fine[0] + step * _highest_peak(score)))

    return np.asarray(_best_phases(measured, model, search)[0][:, 0] / omega[0])


def phase_free_misfit(measured: Complexes, models: Complexes) -> Floats:
    """Σ|measured - model|² for each of models[out, in, model, point], whatever the cables.

    Every port may take any phase at every point, so no search over delay is needed.
    """

    def search(once: Complexes, twice: Complexes) -> Floats:
        half = -np.angle(twice) / 2
        options = np.array([-np.angle(once), half, half + np.pi])
        phasors = np.exp(1j * options)
        best = (once * phasors + twice * phasors**2).real.argmax(axis=0)
        return np.take_along_axis(options, best[None], axis=0).squeeze(0)

    measured = measured[:, :, None]
    power = np.nansum(abs(measured) ** 2 + abs(models) ** 2, axis=(0, 1))
    return np.asarray((power - 2 * _best_phases(measured, models, search)[1]).sum(axis=-1))


def _best_phases(measured: Complexes, model: Complexes, search: _Search) -> tuple[Floats, Floats]:
    """Each port's phase, and the agreement Re Σ measured · conj(model) that they bring."""
    product = np.nan_to_num(measured) * model.conj()
    paths = product + product.swapaxes(0, 1)
    phases = np.zeros(product.shape[1:])
    phasors = np.zeros(product.shape[1:], dtype=complex)
    groups = _groups(measured)
    for _ in range(_ROUNDS):
        for order, near, far in groups:
            for port in order:
                phasors[port] = 0
                phases[port] = search((paths[port] * phasors).sum(axis=0), product[port, port])
                phasors[port] = np.exp(1j * phases[port])
            # Delay moved from all inputs to all outputs changes no strong path, so no one port
            # would make that move alone. Only reflections and leaks show it.
            twice = _sum(product, phasors, near) + _sum(product, phasors, far).conj()
            shift = search(np.zeros_like(twice), twice)
            phases[near] += shift
            phases[far] -= shift
            phasors[order] = np.exp(1j * phases[order])
    return phases, _sum(product, phasors, list(range(len(product)))).real


def _sum(product: Complexes, phasors: Complexes, ports: list[int]) -> Complexes:
    block = product[np.ix_(ports, ports)]
    return np.asarray(np.einsum("ij...,i...,j...->...", block, phasors[ports], phasors[ports]))


def _groups(measured: Complexes) -> list[tuple[list[int], list[int], list[int]]]:
    """Each group of ports that measured paths connect: in order, and as inputs and outputs."""
    strength = np.nansum(abs(measured) ** 2, axis=tuple(range(2, measured.ndim)))
    tree = minimum_spanning_tree(-np.triu(strength + strength.T, 1))
    groups, side = [], dict[int, bool]()
    for root in range(len(strength)):
        if root not in side:
            found, parents = breadth_first_order(tree, root, directed=False)
            order = [int(port) for port in found]
            for port in order:
                side[port] = port == root or not side[int(parents[port])]
            groups.append((order, [p for p in order if side[p]], [p for p in order if not side[p]]))
    return groups


def _highest_peak(values: Floats) -> float:
    """The interpolated place of the highest peak. Neighbouring cycles may differ very little."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    peaks = np.flatnonzero((here > before) & (here >= after))
    if not peaks.size:
        return float(values.argmax())
    slope, curvature = (after - before)[peaks] / 2, (2 * here - before - after)[peaks]
    best = (here[peaks] + slope**2 / (2 * curvature)).argmax()
    return float(peaks[best] + 1 + slope[best] / curvature[best])
