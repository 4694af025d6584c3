"""A column's dimensions, for its taper and for a match at the design frequency.

It is sized as it works in its array, with the mean effect of its neighbours over the beams.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log, pi, sqrt

import numpy as np
from scipy.constants import speed_of_light
from scipy.optimize import least_squares

from rfbfn.antenna.column import Column, Probe, Transformer
from rfbfn.antenna.mutual import mutual_admittances, space_reflections
from rfbfn.antenna.nodes import ended
from rfbfn.antenna.walls import Walls, directions
from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Move
from rfbfn.microstrip.medium import Medium
from rfbfn.parts.technology import on_grid

_NARROWEST_PATCH = 2.5
"""In widths of the line between patches."""
_PASSES = 3
"""The coupling is found again for each."""
_MATCH_WEIGHT, _WIDTH_WEIGHT = 3.0, 0.01
"""The second keeps the widest patch at its best width, unless the via needs narrower ones."""


@dataclass(frozen=True)
class Surroundings:
    """The columns of an array, `pitch` apart."""

    pitch: float = 0.0
    beams: tuple[tuple[complex, ...], ...] = ((1,),)
    """Each beam's weights."""

    def coupling(self, column: Column, medium: Medium) -> Complexes:
        """The mutual admittances within one column that stand for those of the whole array."""
        weights = np.divide(self.beams, np.linalg.norm(self.beams, axis=1, keepdims=True))
        count, patches = weights.shape[1], len(column.widths)
        together = (weights.T @ weights.conj()).real / len(weights)
        moves = [Move(y=number * self.pitch) for number in range(count)]
        every = mutual_admittances(column.cavities(medium), moves, column.under_patches(medium))
        blocks = every.reshape(count, patches, count, patches)
        return np.asarray(np.einsum("ij,ikjl->kl", together, blocks))


def usual_width(face: Medium) -> float:
    """That of a patch which radiates well (Balanis, Antenna Theory, 14-6)."""
    wavelength = speed_of_light / face.frequencies.item()
    return wavelength / sqrt(2 * (face.permittivity.item() + 1))


def first_guess(
    taper: Sequence[float],
    feed: Probe | Transformer,
    medium: Medium,
    *,
    widest: float,
    link_width: float,
    feed_width: float,
) -> Column:
    """A column of about the right size. The depth or the length of `feed` is replaced."""
    count = len(taper)
    widths = tuple(max(widest * each, _NARROWEST_PATCH * link_width) for each in taper)
    sizes = widths, (0.0,) * count, (0.0,) * (count - 1)
    column = Column(*sizes, link_width, feed_width, feed, tuple(taper))
    found = column.resonators(medium)
    lengths = tuple((pi / found.lines.gamma.imag - found.lengths).ravel().tolist())
    link = pi / column.under_patches(medium).line(link_width).gamma.imag.item()
    if isinstance(feed, Probe):
        feed = replace(feed, depth=lengths[feed.patch] * 0.25 / count + feed.pad)
    else:
        feed = replace(feed, length=pi / 2 / medium.line(feed.width).gamma.imag.item())
    return replace(column, lengths=lengths, links=(0.93 * link,) * (count - 1), feed=feed)


def sized(start: Column, medium: Medium, surroundings: Surroundings, narrowest: float) -> Column:
    """`start` with its patches in phase, tapered and matched. No line is under `narrowest` wide.

    All patches are equally far from resonance, so each cancels its share of the feed's reactance.
    """
    count, feed = len(start.widths), start.feed
    widest = start.width
    least = min(_NARROWEST_PATCH * start.link_width, 0.9 * min(start.widths))
    if isinstance(feed, Probe):
        matching = feed.depth, 0.75 * feed.pad, 0.47 * start.lengths[feed.patch]
    else:
        matching = feed.width, narrowest, max(0.7 * start.widths[0], 1.01 * feed.width)
    ranges = [
        *((width, least, widest * 1.001) for width in start.widths),
        *((length, 0.6 * length, 1.3 * length) for length in (*start.lengths, *start.links)),
        matching,
    ]
    logs, low, high = np.log(ranges).T
    logs = logs.clip(low, high)

    def drawn(sizes: Sequence[float]) -> Column:
        *sizes, last = sizes
        return replace(
            start,
            widths=tuple(sizes[:count]),
            lengths=tuple(sizes[count : 2 * count]),
            links=tuple(sizes[2 * count :]),
            feed=replace(feed, depth=last)
            if isinstance(feed, Probe)
            else replace(feed, width=last),
        )

    def errors(logs: Floats, coupling: Complexes, wanted: Floats) -> Floats:
        column, space = drawn(np.exp(logs).tolist()), space_reflections(coupling)
        reflection, waves = ended(column.radiating(medium)[..., 0], space)
        voltages = (waves + space @ waves)[:, 0]
        steps = np.log(voltages[1:] / voltages[:-1] * wanted[:-1] / wanted[1:])
        found = column.resonators(medium)
        detuning = (found.lines.gamma.imag * found.lengths - pi).ravel()
        pull = (found.conductances * found.lines.impedance).ravel() * (coupling @ wanted / wanted)
        narrowing = log(widest / max(column.widths))
        return np.concatenate(
            [
                np.append(steps, _MATCH_WEIGHT * reflection).view(float),
                3 * np.diff(detuning + pull.imag),
                [_WIDTH_WEIGHT * narrowing],
            ]
        )

    for _ in range(_PASSES):
        column = drawn(np.exp(logs).tolist())
        given = surroundings.coupling(column, medium), start.taper / _broadside(column, medium)
        logs = least_squares(
            errors, logs, bounds=(low, high), args=given, xtol=1e-5, ftol=1e-4, max_nfev=25
        ).x
    return drawn([on_grid(size) for size in np.exp(logs).tolist()])


def _broadside(column: Column, medium: Medium) -> Floats:
    """Each patch's field straight ahead, for a unit wave."""
    ahead = directions(np.zeros(1), np.zeros(1))
    return np.array([np.linalg.norm(w.field(ahead)) for w in Walls.of(column, medium)])
