"""The ideal coupler or shifter that a band needs: how many stages, and how tight each section is.

A coupler's coupling angle ψ sends sin ψ of the wave to the other strip, and leaves cos ψ on its
own. Couplers in tandem add their angles. Each is a symmetric row of matched sections, a quarter
wave long at the middle of the band, so its outputs are in quadrature at every frequency.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import product
from math import atanh, degrees, pi, prod, radians
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError

RIPPLE = 0.04
"""The usual limit on `angle_error`. It is ±0.27 dB at a hybrid's outputs."""
_SECTIONS = 1, 3, 5, 7, 9
_MOST_STAGES = 6
ANY_STAGES = range(1, _MOST_STAGES + 1)
_SHIFTER_SECTIONS = 1, 2, 3, 4
SHIFTER_RIPPLE = radians(0.75)
_FOR_SHORTENING = 0.85
_LONGEST = 1.2
"""In quarter waves."""
_PENALTIES = 1.0, 4.0, 16.0
"""The weights of an error beyond its limit, in turn. A heavy one alone would converge slowly."""
_RESTRAINT = 0.3
"""Many shapes are about equally short, and this weight picks the one nearest to quarter waves."""


class Limits(NamedTuple):
    """What a stack-up allows one section."""

    tightest: float
    """Its voltage coupling."""
    shortest: float
    """In quarter waves."""


class Prototype(NamedTuple):
    stages: int
    """How many equal stages there are."""
    couplings: tuple[float, ...]
    """The voltage coupling of each one's sections, from the ports inwards."""
    lengths: tuple[float, ...]
    """Theirs, in quarter waves at the middle of the band. A coupler's last is half its middle."""


def coupler_prototype(
    angle: float,
    band: tuple[float, float],
    tightest: float,
    ripple: float,
    counts: Sequence[int] = ANY_STAGES,
) -> Prototype:
    """The fewest stages of those `counts`, then sections, with no coupling above `tightest`."""
    for stages in counts:
        fits = (
            _fitted_coupler(angle, stages, sections, band[1] / band[0]) for sections in _SECTIONS
        )
        couplings = next((couplings for couplings, error in fits if error <= ripple), None)
        if couplings is None:
            raise InputError(
                f"band: it runs over {band[1] / band[0]:.3g} to 1, and a stripline coupler of "
                f"{_SECTIONS[-1]} sections is not level enough across it. Narrow the band."
            )
        if couplings[-1] <= tightest:
            return Prototype(stages, couplings, (*[1.0] * len(couplings[1:]), 0.5))
    raise InputError(
        f"stackup: its two signal layers give a voltage coupling of {tightest:.2f} at most, which "
        f"is too weak for this coupler even as {_MOST_STAGES} in tandem. Use a stack-up whose "
        'signal layers are closer together, such as "JLC06161H-3313".'
    )


def shortened_coupler(
    ideal: Prototype, angle: float, band: tuple[float, float], ripple: float, limits: Limits
) -> Prototype:
    """The shortest that is level within `ripple`. Quarter waves are often far more level."""
    errors = partial(_level_errors, ideal.stages, angle, band, ripple, (0.0, 0.0))
    return _shortened(ideal, errors, limits) if ideal.couplings[1:] else ideal


def coupler_between(
    ends: tuple[float, float],
    start: Prototype,
    angle: float,
    band: tuple[float, float],
    ripple: float,
    limits: Limits,
) -> Prototype | None:
    """The shortest that is level with a fixed section beyond each end, if there is one.

    `ends` is that section's voltage coupling and length. A single section stays nearly as level as
    it was.
    """

    def worst(prototype: Prototype, ends: tuple[float, float]) -> float:
        logs, lengths = np.arctanh(prototype.couplings), np.array(prototype.lengths)
        return float(abs(_level_errors(start.stages, angle, band, 1, ends, logs, lengths)).max())

    aim = ripple if start.couplings[1:] else min(ripple, worst(start, (0, 0)) + ripple / 10)
    found = _shortened(start, partial(_level_errors, start.stages, angle, band, aim, ends), limits)
    return found if worst(found, ends) <= ripple else None


def _level_errors(
    stages: int,
    angle: float,
    band: tuple[float, float],
    ripple: float,
    ends: tuple[float, float],
    logs: Floats,
    lengths: Floats,
) -> Floats:
    """Across the band, over `ripple`, for the sections of half a stage with `ends` before them."""
    logs, lengths = (
        np.concatenate([[end], half, half[::-1], [end]])
        for end, half in ((atanh(ends[0]), logs), (ends[1], lengths))
    )
    voltage, current = _even_mode(logs, np.outer(lengths, pi * across(band, 24) / sum(band)), 1.0)
    return angle_error(stages * np.arctan(np.abs(voltage - current) / 2), angle) / ripple


def shifter_prototype(
    shift: float, band: tuple[float, float], ripple: float, limits: Limits
) -> Prototype:
    """The shortest Schiffman shifter that leads a plain line by `shift`, within `ripple`."""
    quarters = pi * across(band, 24) / sum(band)

    def errors(stages: int, logs: Floats, lengths: Floats) -> Floats:
        voltage, current = _even_mode(logs[::-1], np.outer(lengths[::-1], quarters), 0.0)
        rough = np.exp(2j * quarters * lengths.sum())
        leads = stages * np.angle((voltage - current) / (voltage + current) * rough) - shift
        return np.asarray((leads - quarters * (leads @ quarters) / (quarters @ quarters)) / ripple)

    for stages, sections in sorted(product(ANY_STAGES, _SHIFTER_SECTIONS), key=prod):
        couplings, error = _fitted_shifter(
            shift / stages, sections, band[1] / band[0], limits.tightest
        )
        if stages * error <= ripple:
            ideal = Prototype(stages, couplings, (1.0,) * sections)
            return _shortened(ideal, partial(errors, stages), limits)
    raise InputError(
        f"a shifter of {_MOST_STAGES} stages cannot hold {degrees(shift):g}° over a band of "
        f"{band[1] / band[0]:.3g} to 1 on this stack-up. Narrow the band, or ask for a smaller "
        "shift or a larger targets.band_phase_step_error."
    )


def _shortened(
    ideal: Prototype, errors: Callable[[Floats, Floats], Floats], limits: Limits
) -> Prototype:
    """With the least length at which `errors`, of log impedances and lengths, stay under one.

    Some of that is left to the junctions.
    """
    count = len(ideal.couplings)
    start: Floats = np.array([*np.arctanh(ideal.couplings), *ideal.lengths])

    def residuals(x: Floats, weight: float) -> Floats:
        excess = np.maximum(abs(errors(x[:count], x[count:])) - _FOR_SHORTENING, 0)
        return np.concatenate([[x[count:].sum()], _RESTRAINT * (x - start), weight * excess])

    low, high = (0, min(limits.shortest, 0.5)), (atanh(limits.tightest), _LONGEST)
    bounds = np.repeat([low, high], count, axis=1)
    x = start.clip(*bounds)
    for weight in _PENALTIES:
        x = least_squares(residuals, x, bounds=tuple(bounds), args=(weight,), ftol=1e-9).x
    logs, lengths = np.split(x, 2)
    return Prototype(ideal.stages, tuple(np.tanh(logs).tolist()), tuple(lengths.tolist()))


def angle_error(actual: Floats, wanted: float) -> Floats:
    """As a share of the angle wanted, so that a weak coupler is as level as a hybrid."""
    return (actual - wanted) / min(max(wanted, radians(3)), pi / 4)


def across(band: tuple[float, float], points: int) -> Floats:
    """Chebyshev's nodes, on which a least-squares fit comes close to equal ripple."""
    low, high = band
    return (low + high - (high - low) * np.cos((np.arange(points) + 0.5) * pi / points)) / 2


@lru_cache(maxsize=256)
def _fitted_coupler(
    angle: float, stages: int, sections: int, ratio: float
) -> tuple[tuple[float, ...], float]:
    """The couplings that are most level over a band of `ratio` to 1, and their worst error."""
    lengths = pi * across((1, ratio), 60) / (1 + ratio)

    def errors(logs: Floats) -> Floats:
        # The coupled wave is the even mode's reflection, and the through wave is what it passes.
        voltage, current = _even_mode(np.append(logs, logs[-2::-1]), lengths, 1.0)
        return angle_error(stages * np.arctan(np.abs(voltage - current) / 2), angle)

    start = angle / stages * 0.3 ** np.arange(sections // 2, -1, -1)
    fit = least_squares(errors, start)
    return tuple(np.tanh(fit.x).tolist()), float(np.abs(fit.fun).max())


@lru_cache(maxsize=256)
def _fitted_shifter(
    shift: float, sections: int, ratio: float, tightest: float
) -> tuple[tuple[float, ...], float]:
    lengths = pi * across((1, ratio), 60) / (1 + ratio)

    def errors(logs: Floats) -> Floats:
        # What comes back is the even mode's reflection from the joined end, which is open to it.
        voltage, current = _even_mode(logs[::-1], lengths, 0.0)
        reference = np.exp(-2j * lengths * (sections + shift / pi))
        return np.asarray(np.angle((voltage - current) / (voltage + current) / reference) - shift)

    most = atanh(tightest)
    start = min(shift / pi, most) * 0.3 ** np.arange(sections)[::-1]
    fit = least_squares(errors, start, bounds=(0, most))
    return tuple(np.tanh(fit.x).tolist()), float(np.abs(fit.fun).max())


def _even_mode(logs: Floats, lengths: Floats, load: float) -> tuple[Complexes, Complexes]:
    """The voltage and current that put a unit voltage on a `load` admittance, beyond some sections.

    `logs` are the logarithms of their impedances, from the load outwards, and `lengths` are their
    electrical lengths: [frequency], or [section, frequency].
    """
    lengths = np.broadcast_to(lengths, (len(logs), lengths.shape[-1]))
    voltage, current = (np.full(lengths.shape[1], value, complex) for value in (1, load))
    for impedance, cos, j_sin in zip(
        np.exp(logs), np.cos(lengths), 1j * np.sin(lengths), strict=True
    ):
        voltage, current = (
            cos * voltage + j_sin * impedance * current,
            cos * current + j_sin / impedance * voltage,
        )
    return voltage, current
