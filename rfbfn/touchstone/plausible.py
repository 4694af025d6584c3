"""Data that parses but is not physical: a copied trace, or phase that rises with frequency."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.touchstone.sweep import Sweep
from rfbfn.touchstone.text import LineError

_COPIED = 1e-6
"""Two traces that agree to this relative tolerance at every point are copies."""
_STRONG = 10 ** (-25 / 20)
"""A weaker path may be a leak, whose phase can rise beside a null."""
_FEWEST_POINTS = 4
_COHERENT = 0.8
_LEAST_RISE = np.radians(5)
_REFUSED_ADVANCE, _NOTED_ADVANCE = 1 / 4, 1 / 16
"""In periods of the middle frequency. A port extension that is a little too long gives less."""
_LONGEST_BOARD = 100
"""The most wavelengths of line from a beam port to an antenna."""
_ALIASED = np.pi / 2
"""A phase rise of this much between points may as well be an aliased fall."""


def is_copy(trace: Complexes, other: Complexes) -> bool:
    """Whether one trace is a copy of the other.

    Ideal resistors also give equal entries, but of constant magnitude.
    """
    size = abs(trace)
    return bool(np.ptp(size) > _COPIED * size.max() >= abs(trace - other).max())


def refuse_copied_reflections(sweep: Sweep) -> None:
    """Some programs fill S21 with S11 when only the reflection was swept."""
    first = sweep.s[0]
    alike = (abs(first - first.diagonal()) <= _COPIED) | (
        abs(first.T - first.diagonal()) <= _COPIED
    ).T
    for out, into in np.argwhere(alike & sweep.measured & ~np.eye(sweep.ports, dtype=bool)):
        for port in (into, out):
            if is_copy(sweep.s[:, out, into], sweep.s[:, port, port]):
                raise LineError(
                    None,
                    f"its S{out + 1}{into + 1} is a copy of S{port + 1}{port + 1}, so the path "
                    "itself was not saved. Sweep again, with transmission turned on.",
                )


def with_falling_phase(sweep: Sweep, stated_sign: int | None, *, coarse: bool) -> Sweep:
    """`sweep` in the exp(+jωt) convention, in which a delay makes phase fall with frequency.

    A file that states its convention is believed. Otherwise a rising phase is refused and not
    conjugated, because a port extension or a coarse sweep can give it to right values too.
    Where the sweep is known to be `coarse`, a rise that a board's delay could give is accepted.
    """
    if stated_sign == -1:
        conjugated = replace(sweep, s=sweep.s.conj(), z0=sweep.z0.conj())
        return conjugated.noted("it states the exp(-iwt) time convention, so it was conjugated")
    step = 0.0 if stated_sign else _phase_step(sweep)
    if step * (len(sweep.s) - 1) < _LEAST_RISE:
        return sweep
    spacing = np.ptp(sweep.frequencies) / (len(sweep.s) - 1)
    if coarse and (1 - step / (2 * np.pi)) / spacing * sweep.frequencies.mean() < _LONGEST_BOARD:
        return sweep
    advance = step / (2 * np.pi * spacing)
    periods = advance * sweep.frequencies.mean()
    rises = f"its phase rises with frequency, as for a delay of {-advance * 1e9:.3g} ns"
    if periods > _REFUSED_ADVANCE and step < _ALIASED:
        raise LineError(
            None,
            f"{rises}. Data in the other time convention does that, and would mirror every beam. "
            "If it is such data, put '! Time convention: exp(-iwt)' at the top of the file. If a "
            "port extension or too few points are the cause, put '! Time convention: exp(+jwt)'.",
        )
    if periods > _NOTED_ADVANCE:
        causes = "too few points" if step >= _ALIASED else "too long a port extension"
        return sweep.noted(f"{rises}. It has {causes}, or is in the other time convention")
    return sweep


def _phase_step(sweep: Sweep) -> float:
    """The mean change in the strong paths' phase from one point to the next, or 0 if unsteady."""
    correlation, size = 0j, 0.0
    for out, into in np.argwhere(sweep.measured) if len(sweep.s) >= _FEWEST_POINTS else ():
        trace = sweep.s[:, out, into]
        if out != into and np.linalg.norm(trace) > _STRONG * np.sqrt(len(trace)):
            correlation += complex(np.vdot(trace[:-1], trace[1:]))
            size += float(abs(trace[:-1]) @ abs(trace[1:]))
    return float(np.angle(correlation)) if abs(correlation) > _COHERENT * size else 0.0
