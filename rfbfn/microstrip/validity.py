"""The ranges in which the models are valid."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rfbfn.microstrip.fitted import HIGHEST, HIGHEST_IN_AIR, PERMITTIVITIES, electrical_height
from rfbfn.microstrip.medium import Medium
from rfbfn.spec.units import MU_0

_CHECK = "Check the result with `rfbfn em verify`."


def thickness_ratio(medium: Medium) -> float:
    """The laminate's thickness over the most for which the junction models hold."""
    highest = np.minimum(HIGHEST, HIGHEST_IN_AIR * np.sqrt(medium.permittivity))
    return float((electrical_height(medium) / highest).max())


def departures(medium: Medium) -> Iterator[str]:
    """A sentence for each way in which a medium lies outside the range of a model."""
    substrate, (low, high) = medium.substrate, PERMITTIVITIES
    if not np.all((low <= substrate.permittivity) & (substrate.permittivity <= high)):
        yield (
            f"substrate.permittivity: the junction models hold from {low:g} to {high:g}, "
            f"and are extrapolated here. {_CHECK}"
        )
    if (excess := thickness_ratio(medium)) > 1:
        yield (
            "substrate.thickness: at this frequency the junction models hold up to "
            f"{np.max(substrate.height) / excess * 1e3:.2f} mm, and are extrapolated here. {_CHECK}"
        )
    skin_depth = np.sqrt(substrate.resistivity / (np.pi * medium.frequencies.min() * MU_0))
    if 0 < substrate.copper < 3 * skin_depth:
        yield (
            f"substrate.copper: it is under three skin depths ({3e6 * skin_depth:.1f} µm), "
            "so the model's conductor loss is too low."
        )
