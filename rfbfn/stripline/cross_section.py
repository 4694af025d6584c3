"""The inductance, capacitance and losses of parallel strips, from their cross-section.

It is a method of moments. The charge on each face of a strip is a series of Chebyshev polynomials
with the edges' singularity, whose potential is known in closed form. There is no mesh, so the
results are smooth functions of every dimension.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import log, pi
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0, speed_of_light

from rfbfn.arrays import Complexes, Floats
from rfbfn.stripline.guide import Foil, Guide, Images, Slab, images

_TERMS = 12
"""Of the series on each face."""
_IMAGES = 13
_NODES = np.cos((np.arange(_TERMS) + 0.5) * pi / _TERMS)
_SIDE_WALL = log(2) / (2 * pi)
"""A strip of thickness t acts as its two faces would alone, if they reached this much of t further
at each edge. It follows from the conformal maps of a solid edge and of two half planes."""


class Trace(NamedTuple):
    """One strip in a cross-section, as it is drawn."""

    layer: str
    width: float
    centre: float = 0.0


class LineConstants(NamedTuple):
    """Matrices with a row and a column for each strip, per metre of line."""

    inductance: Floats
    capacitance: Floats
    """Maxwell's matrix, in which mutual capacitances are negative."""
    dielectric_loss: Floats
    """The conductance, divided by the angular frequency."""
    conductor_loss: Floats
    """The resistance, divided by the metal's surface resistance."""

    def mode(self, *signs: int) -> Mode:
        """One strip's mode, or a symmetric pair's even mode (1, 1) or odd mode (1, -1)."""
        drive = np.array(signs or (1,)) / np.sqrt(len(self.inductance))
        inductance, capacitance, leakage, resistance = (float(drive @ m @ drive) for m in self)
        impedance = (inductance / capacitance) ** 0.5
        permittivity = speed_of_light**2 * inductance * capacitance
        return Mode(impedance, permittivity, leakage / capacitance, resistance / (2 * impedance))

    def with_last_floating(self) -> LineConstants:
        """Those of the other strips, if the last one carries no charge and no current."""
        inductance, capacitance, leakage, resistance = self
        voltages = np.vstack([np.eye(len(capacitance) - 1), -capacitance[-1, :-1]])
        voltages[-1] /= capacitance[-1, -1]
        shunt = (voltages.T @ matrix @ voltages for matrix in (capacitance, leakage))
        return LineConstants(inductance[:-1, :-1], next(shunt), next(shunt), resistance[:-1, :-1])


class Mode(NamedTuple):
    impedance: float
    effective_permittivity: float
    loss_tangent: float
    conductor_loss: float
    """In nepers per metre, for each ohm of surface resistance."""


def line_constants(guide: Guide, *traces: Trace) -> LineConstants:
    """Solve a cross-section, or recall it. Do not write to the result."""
    # Mirror images and shifted copies are the same problem.
    side = -1 if traces[-1].centre < traces[0].centre else 1
    placed = (
        Trace(layer, round(width - guide.etch, 14), round(side * (centre - traces[0].centre), 14))
        for layer, width, centre in traces
    )
    return _solved(guide, *placed)


def constants_over(guide: Guide, traces: Sequence[Trace], floating: Trace | None) -> LineConstants:
    """Those of some strips, beside any `floating` one, which is joined to nothing."""
    if floating is None:
        return line_constants(guide, *traces)
    return line_constants(guide, *traces, floating).with_last_floating()


@lru_cache(maxsize=4096)
def _solved(guide: Guide, *traces: Trace) -> LineConstants:
    capacitance, in_vacuum = _capacitances(traces, guide, guide.emptied())
    inductance = mu_0 * epsilon_0 * np.linalg.inv(in_vacuum.real)
    conductor_loss = np.zeros_like(inductance)
    if depth := 1e-3 * min(foil.thickness for foil in guide.foils):
        # Wheeler's rule: the loss follows from how inductance grows as all metal is worn back.
        worn = tuple(trace._replace(width=trace.width - 2 * depth) for trace in traces)
        (receded,) = _capacitances(worn, _worn(guide, depth))
        conductor_loss = (epsilon_0 * np.linalg.inv(receded.real) - inductance / mu_0) / depth
    return LineConstants(inductance, capacitance.real, -capacitance.imag, conductor_loss)


def _worn(guide: Guide, depth: float) -> Guide:
    """The guide in a vacuum, with `depth` taken off each face of the foils and the grounds."""
    foils = (Foil(layer, z + 2 * depth, t - 2 * depth) for layer, z, t in guide.foils)
    return Guide((Slab(guide.height + 2 * depth, 1.0),), tuple(foils))


def _capacitances(traces: tuple[Trace, ...], *guides: Guide) -> list[Complexes]:
    """Maxwell's matrix in each of some guides, which differ only in their dielectrics."""
    faces = [
        (index, z, trace.centre, trace.width / 2 + _SIDE_WALL * foil.thickness)
        for index, trace in enumerate(traces)
        for foil in [guides[0].foil(trace.layer)]
        for z in sorted({foil.bottom, foil.bottom + foil.thickness})
    ]
    owners, heights, centres, halves = map(np.array, zip(*faces, strict=True))
    fits = [_images(guide, tuple(heights.tolist())) for guide in guides]
    terms = _term_potentials(centres, halves, fits[0].distances)
    on_strip = np.equal.outer(owners, range(len(traces))).astype(float)
    voltages = np.repeat(on_strip, _TERMS, axis=0)
    results = []
    for fit in fits:
        # [term, observer's face, source's face, node], summed over the images
        potentials = (terms @ fit.charges[..., None])[..., 0]
        matrix = potentials.transpose(1, 3, 2, 0).reshape(len(voltages), -1)
        # Only the first term of each series carries a net charge.
        charges = 2 * pi * epsilon_0 * on_strip.T @ np.linalg.solve(matrix, voltages)[::_TERMS]
        results.append((charges + charges.T) / 2)
    return results


def _term_potentials(centres: Floats, halves: Floats, distances: Floats) -> Floats:
    """[term, observer's face, source's face, node, image], in units of 1/(2πε0)."""
    nodes = centres[:, None] + halves[:, None] * _NODES
    across = nodes[:, None, :, None] - centres[:, None, None]
    z = (np.abs(across) + 1j * distances[:, :, None, :]) / halves[:, None, None]
    # Joukowski's map, which takes the face to the unit circle and all else to its inside.
    inside = np.reciprocal(z + np.sqrt(z - 1) * np.sqrt(z + 1))
    inside = np.where(across < 0, -inside, inside)
    potentials = np.empty((_TERMS, *z.shape))
    potentials[0], power = np.log(np.abs(inside)), inside
    for order in range(1, _TERMS):
        potentials[order], power = power.real, power * inside
    return potentials


@lru_cache(maxsize=64)
def _images(guide: Guide, heights: tuple[float, ...]) -> Images:
    return images(guide, heights, guide.height * np.geomspace(0.01, 8, _IMAGES))
