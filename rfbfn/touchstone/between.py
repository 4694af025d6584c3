"""S-parameters between the points of a sweep."""

from __future__ import annotations

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError


def s_at(s: Complexes, frequencies: Floats, frequency: float) -> Complexes:
    """s[..., point] at one frequency. It is never extrapolated.

    Magnitude and phase are interpolated, since real and imaginary parts would add false loss.
    """
    nearest = int(np.abs(frequencies - frequency).argmin())
    if abs(frequencies[nearest] - frequency) <= 1e-9 * frequency:
        return s[..., nearest]
    if not frequencies[0] < frequency < frequencies[-1]:
        raise InputError(
            f"{frequency / 1e9:g} GHz is outside the sweep, which runs from "
            f"{frequencies[0] / 1e9:g} to {frequencies[-1] / 1e9:g} GHz. Use a sweep that holds it."
        )
    above = int(np.searchsorted(frequencies, frequency))
    low, high = s[..., above - 1], s[..., above]
    share = (frequency - frequencies[above - 1]) / (frequencies[above] - frequencies[above - 1])
    magnitude = (1 - share) * np.abs(low) + share * np.abs(high)
    between: Complexes = magnitude * np.exp(
        1j * (np.angle(low) + share * np.angle(high * low.conj()))
    )
    return between
