"""The limits that a measured board is held to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import degrees, nan, radians

import numpy as np

from rfbfn.analysis.figures import MERITS, Merit
from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.verdict import band_limits
from rfbfn.arrays import Complexes
from rfbfn.errors import InputError
from rfbfn.measurement.reference import Copper, Recorded
from rfbfn.spec.section import find_name, suggestion
from rfbfn.spec.units import ANGLE, FRACTION, GAIN, LEVEL, LOSS, quoted

STRONG = 0.1
"""A path of -20 dB or more has a magnitude and a phase that mean something."""

DEPARTURES = {
    merit.name: merit
    for merit in (
        Merit("magnitude_error", "Magnitude error", "dB", "magnitude_error_db", False, 2),
        Merit("phase_error", "Phase error", "°", "phase_error_deg", False, 1, degrees(1)),
        Merit("vector_error", "Vector error", "dB", "vector_error_db", False, 1),
    )
}
"""How far a measurement is from its reference. These need no beams, so they suit any network."""

_WITHOUT_BEAMS = {"magnitude_error": 1.0, "phase_error": radians(10), "vector_error": -12.0}
_READERS = {
    "sidelobe_level": LEVEL,
    "vector_error": LEVEL,
    "grating_lobe_level": LEVEL,
    "realised_gain": GAIN,
    "null_error": ANGLE.between(0, 180),
    "null_slope": FRACTION.between(0, 1),
    "phase_step_error": ANGLE.between(0, 180),
    "phase_error": ANGLE.between(0, 180),
    "efficiency": FRACTION.between(0, 1),
}


def read_limits(reference: Copper | Recorded, given: Sequence[str]) -> dict[str, float]:
    """The default limits, changed by each `NAME=VALUE`. A value of "none" drops a limit.

    A network's defaults are those of its usable band. Its targets at the design frequency are
    for the model, and leave no room for a real laminate or a real VNA.
    """
    known, limits = [*DEPARTURES], dict(_WITHOUT_BEAMS)
    if isinstance(reference, Copper) and reference.plan:
        known, limits = [*MERITS, *DEPARTURES], band_limits(reference.spec.targets)
    elif isinstance(reference, Copper) and reference.is_antenna:
        known += ["return_loss"]
        limits = {"return_loss": reference.spec.targets.band_return_loss}
    for text in [given] if isinstance(given, str) else given:
        key, _, value = text.partition("=")
        if not (name := find_name(key.strip(), known)):
            raise InputError(f"{quoted(key)} is not a limit here. {suggestion(key, known)}")
        try:
            if value.strip().lower() == "none":
                limits.pop(name, None)
            else:
                limits[name] = _READERS.get(name, LOSS).read(value)
        except ValueError as error:
            raise InputError(f"limit {name}: {error}") from None
    return limits


def departures(measured: Complexes, expected: Complexes) -> Mapping[str, float]:
    """The worst of each of `DEPARTURES` over s[out, in, ...], or NaN if nothing shows it."""
    strong = np.isfinite(measured) & (abs(expected) >= STRONG)
    strong[np.diag_indices(len(strong))] &= len(strong) == 1
    ratios = measured[strong] / expected[strong]
    vector = measured - expected
    values = abs(wave_db(ratios)), abs(np.angle(ratios)), wave_db(vector[np.isfinite(vector)])
    return {n: float(v.max()) if v.size else nan for n, v in zip(DEPARTURES, values, strict=True)}
