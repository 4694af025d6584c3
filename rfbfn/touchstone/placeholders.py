"""Finding the entries that an instrument saved without measuring them.

Touchstone has no mark for them. A NanoVNA writes zeros, an ENA -200 dB, a FieldFox 0 dB, and a
PNA with one-path heads whatever its idle receivers read.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.sweep import Sweep

_Mask: TypeAlias = NDArray[np.bool_]

_STEADY = 1e-6
_SILENT = 1e-9
"""-180 dB is below any instrument's noise."""
_FILLER = 10 ** (-90 / 20)
"""A constant level below this is a filler value such as -99 dB, and was not measured."""
_QUIET = 10 ** (-30 / 20)
_COHERENT = 0.9
"""A signal's phase changes about equally from each point to the next, however long its cable."""
_RANDOM = 0.5
_FEWEST_POINTS = 20
"""With fewer, a strong signal may look as random as noise."""
_MOST_LISTED = 6


class _Statistics(NamedTuple):
    """Statistics of each entry [out, in] over the sweep."""

    level: Floats
    steady: _Mask
    """Whether its magnitude never changes."""
    coherence: Floats
    """How well each point predicts the next, from 0 to 1."""
    one_way: _Mask
    """Whether it is uncorrelated with the same path in the other direction."""


def without_placeholders(sweep: Sweep, ideal: bool) -> Sweep:
    """`sweep` with its placeholders marked, zeroed and noted.

    If it may be of an `ideal` network, the zeros and ones that such a network can have are kept.
    """
    statistics = _statistics(sweep.s)
    level, steady = statistics.level, statistics.steady
    filler = steady & (level > 1e-13) & (level < (_FILLER if len(sweep.s) > 2 else _SILENT))
    silent = filler | (level <= _SILENT)
    unity = steady & (abs(sweep.s[[0, -1]] - 1) <= _SILENT).all(axis=0)
    noise = _noise(statistics, ~(silent | unity), len(sweep.s))
    if ideal and sweep.measured.all() and not silent.all(axis=0).any():
        unity &= ~(unity.T & ((~silent).sum(axis=0) == 1))
        silent &= filler | ~silent.T
    kinds = {"zero or a filler such as -200 dB": silent, "0 dB": unity, "noise": noise}
    for what, found in kinds.items():
        if (found := found & sweep.measured).any():
            sweep = replace(sweep, s=sweep.s * ~found, measured=sweep.measured & ~found).noted(
                f"{listed(found)} held only {what}: unmeasured, and read as zero"
            )
    return sweep


def _noise(statistics: _Statistics, known: _Mask, points: int) -> _Mask:
    """Paths that are noise where the way back is a signal, and ports that gave nothing but noise.

    A path that is noise both ways between driven ports is below the instrument's floor.
    """
    level, _, coherence, one_way = statistics
    loud = _RANDOM if points >= _FEWEST_POINTS else 0.0
    noisy = known & (coherence < np.where(level < _QUIET, _COHERENT, loud))
    paths, reflections = noisy & one_way & known.T, np.diag(noisy.diagonal())
    idle = (paths | reflections | ~known).all(axis=0) & paths.any(axis=0)
    return np.asarray((paths & ~noisy.T) | (noisy & idle & ~idle.all()))


def listed(entries: _Mask) -> str:
    """The entries [out, in] that are true, as in "S12 and S22"."""
    mark = "," * (len(entries) > 9)
    names = [f"S{out + 1}{mark}{into + 1}" for out, into in np.argwhere(entries)]
    if len(names) > _MOST_LISTED:
        names[_MOST_LISTED - 1 :] = [f"{len(names) - _MOST_LISTED + 1} more entries"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _statistics(s: Complexes) -> _Statistics:
    """They are found entry by entry, so that a long sweep is never copied whole."""
    found = np.empty((4, *s.shape[1:]))
    for out, into in np.ndindex(s.shape[1:]):
        trace = s[:, out, into]
        before, after, size = trace[:-1], trace[1:], np.linalg.norm(trace)
        power = np.linalg.norm(before) * np.linalg.norm(after)
        found[:, out, into] = (
            size / np.sqrt(len(trace)),
            np.ptp(abs(trace)) <= _STEADY * abs(trace[0]),
            abs(np.vdot(before, after)) / power if power else 1.0,
            np.linalg.norm(trace - s[:, into, out]) > 0.7 * size,
        )
    return _Statistics(found[0], found[1] > 0, found[2], found[3] > 0)
