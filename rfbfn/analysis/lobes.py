"""The lobes of an array factor, which depend on neither the spacing nor the element."""

from __future__ import annotations

import numpy as np

from rfbfn.arrays import Complexes, Floats

FLOOR_DB = -120.0
"""Levels below this, a perfect null included, are given as this."""

_SAMPLES_A_LOBE = 16
_LEAST_SAMPLES = 256
_SAMPLES_AT_ONCE = 1 << 17


def power_db(power: Floats) -> Floats:
    """A power ratio in decibels, no lower than `FLOOR_DB`. NaN stays NaN."""
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


def wave_db(wave: Complexes | Floats) -> Floats:
    """The magnitude of a wave ratio in decibels."""
    return power_db(np.abs(wave) ** 2)


def sidelobe_level(weights: Complexes, main_lobes: int = 1) -> Floats:
    """The array factor's highest level outside its main lobe, in dB, for weights[element, ...].

    One whole period is searched, so the level holds for any spacing and scan angle, and a
    grating lobe never counts. The main lobe ends at the first minimum on each side; where it
    fills the period, the level is that of its one minimum. Any NaN weight gives NaN. A difference
    beam has two `main_lobes`.
    """
    rows = weights.reshape(len(weights), -1).T
    samples = max(_LEAST_SAMPLES, _SAMPLES_A_LOBE * len(weights))
    stride = max(1, _SAMPLES_AT_ONCE // samples)
    levels = np.full(len(rows), np.nan)
    usable = np.flatnonzero(np.isfinite(rows).all(axis=1) & rows.any(axis=1))
    for start in range(0, len(usable), stride):
        chosen = usable[start : start + stride]
        field = np.fft.fft(rows[chosen], samples)
        levels[chosen] = _next_peak(field.real**2 + field.imag**2, main_lobes)
    return power_db(levels).reshape(weights.shape[1:])


def main_lobe(weights: Complexes, near: float) -> tuple[float, float, float]:
    """The start, stop and height of the main lobe of |Σ w[n] exp(jnψ)|² that is nearest `near`."""
    samples = 8 * max(_LEAST_SAMPLES, _SAMPLES_A_LOBE * len(weights))
    power = np.abs(np.fft.fft(weights.conj(), samples)) ** 2
    top = int(power.argmax())
    # Rounding noise in a deep null must not pass for a sidelobe.
    period = np.maximum(np.roll(power, -top), power[top] * 10 ** (FLOOR_DB / 10))
    changes = np.diff(period, append=period[0])
    after = int((changes > 0).argmax()) or samples // 2
    before = int((changes[::-1] < 0).argmax()) or samples // 2
    step = 2 * np.pi / samples
    centre = near + (top * step - near + np.pi) % (2 * np.pi) - np.pi
    return centre - min(before, samples - after) * step, centre + after * step, power[top]


def _next_peak(power: Floats, main_lobes: int) -> Floats:
    """The highest peak of each periodic row after its main lobes, over the highest of all."""
    before, after = np.roll(power, 1, axis=1), np.roll(power, -1, axis=1)
    at = np.nonzero((power > before) & (power >= after))
    # A parabola through each peak's three samples finds the top that lies between them.
    rise, fall = power[at] - before[at], power[at] - after[at]
    peaks = np.zeros_like(power)
    peaks[at] = power[at] + (rise - fall) ** 2 / (8 * (rise + fall))
    main = np.arange(len(power)), peaks.argmax(axis=1)
    highest = np.maximum(peaks[main], power[main])
    for _ in range(main_lobes):
        peaks[main[0], peaks.argmax(axis=1)] = 0.0
    ratio: Floats = np.maximum(peaks.max(axis=1), power.min(axis=1)) / highest
    return ratio
