"""A network's waves at one frequency, in decibels and degrees."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from skrf import Network


def first_column(network: Network) -> list[dict[str, float]]:
    """What leaves each port when port 1 is driven, at the first frequency."""
    waves = network.s[0, :, 0]
    levels, phases = 20 * np.log10(np.maximum(abs(waves), 1e-10)), np.angle(waves, deg=True)
    return [
        {"level_db": round(float(level), 4), "phase_deg": round(float(phase), 3)}
        for level, phase in zip(levels, phases, strict=True)
    ]
