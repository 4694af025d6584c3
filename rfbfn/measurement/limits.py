"""The limits that a measured board must meet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import isfinite, radians
from typing import TypeAlias

import numpy as np

from rfbfn.analysis.differences import (
    AMPLITUDE_DIFFERENCE,
    DEPARTURES,
    LOSS_DIFFERENCE,
    MOST_AMPLITUDE_DIFFERENCE,
    MOST_LOSS_DIFFERENCE,
)
from rfbfn.analysis.figures import MERITS, Figures
from rfbfn.analysis.findings import Finding, Target
from rfbfn.analysis.lobes import power_db, wave_db
from rfbfn.analysis.mismatch import round_trips
from rfbfn.analysis.overlay import BEAMWIDTH_DIFFERENCE, DIRECTION_DIFFERENCE, ON_PATTERNS, Overlay
from rfbfn.errors import InputError
from rfbfn.spec.section import find_name, suggestion
from rfbfn.spec.units import ANGLE, FRACTION, GAIN, LEVEL, LOSS, quoted

Limits: TypeAlias = Mapping[str, float | None]
"""The user's own limits, by the figure's name. None removes a limit."""

OF_BEAMS = {merit.name: merit for merit in (LOSS_DIFFERENCE, AMPLITUDE_DIFFERENCE)}
OF_PATTERNS = {merit.name: merit for merit in (DIRECTION_DIFFERENCE, BEAMWIDTH_DIFFERENCE)}
_ALL = MERITS | DEPARTURES | OF_BEAMS | OF_PATTERNS

WITHOUT_BEAMS = (
    Target(DEPARTURES["magnitude_error"], 1.5),
    Target(DEPARTURES["phase_error"], radians(10)),
    Target(DEPARTURES["vector_error"], -12.0),
)
"""For a part, for one board of several, and against another file."""

_LEAKAGE = 0.15
"""The wave that real connectors and loads may add between two beam ports."""
_PATCH_REFLECTION = 1 / 3
"""The reflection of a patch with a VSWR of 2."""
_POINTING, _LEAST_POINTING = 0.25, radians(3)
"""The pointing error allowed: a share of the half-power beamwidth, or at least this angle."""
_BEAMWIDTH = 0.35
_CLUTTER = 0.05
"""The field that a range's reflections may add to a sidelobe, relative to the beam's peak."""

_READERS = {
    **dict.fromkeys(("sidelobe_level", "vector_error", "grating_lobe_level"), LEVEL),
    **dict.fromkeys(("null_slope", "efficiency", "beamwidth_difference"), FRACTION.between(0, 1)),
    **dict.fromkeys(
        (
            "null_error",
            "phase_step_error",
            "phase_error",
            "direction_error",
            "direction_difference",
        ),
        ANGLE.between(0, 180),
    ),
    "realised_gain": GAIN,
}
_NEEDS = {
    "realised_gain": "a build with patches, and its paths to the antennas or a --pattern in dBi",
    "direction_error": "a build with patches, and its paths to the antennas or a --pattern",
    "mismatch_loss": "a build with patches, and sweeps of it",
    "isolation": "a build, and a sweep between two of its beam ports",
    "return_loss": "a build, and the reflection at one of its beam ports",
    **dict.fromkeys(
        ("null_depth", "null_error", "null_slope"),
        "a build with a difference beam, and all of that beam's paths",
    ),
    **dict.fromkeys(OF_PATTERNS, "a measured --pattern"),
    **dict.fromkeys(DEPARTURES, "a sweep of a path that is stronger than -20 dB"),
}


def read_limits(given: Sequence[str]) -> Limits:
    """From each `NAME=VALUE`, where the value may be "none"."""
    limits: dict[str, float | None] = {}
    for text in [given] if isinstance(given, str) else given:
        key, _, value = text.partition("=")
        if not (name := find_name(key.strip(), _ALL)):
            raise InputError(f"{quoted(key)} is not a limit. {suggestion(key, _ALL)}")
        try:
            dropped = value.strip().lower() == "none"
            limits[name] = None if dropped else _READERS.get(name, LOSS).read(value)
        except ValueError as error:
            raise InputError(f"limit {name}: {error}") from None
    return limits


def with_limits(defaults: Sequence[Target], limits: Limits, figures: Iterable[str]) -> list[Target]:
    """The targets on some figures, with the user's limits in place of the defaults."""
    targets = []
    for name in figures:
        own = [target for target in defaults if target.merit.name == name]
        if name not in limits:
            targets += own
        elif (limit := limits[name]) is not None:
            scopes = dict.fromkeys(target.scope for target in [Target(_ALL[name], limit), *own])
            targets += [Target(_ALL[name], limit, scope) for scope in scopes]
    return targets


def refuse_unjudged(limits: Limits, findings: Iterable[Finding]) -> None:
    """Refuse a user's limit that no measurement could be checked against."""
    judged = {finding.merit.name for finding in findings if finding.passed is not None}
    for name, limit in limits.items():
        if limit is not None and name not in judged:
            needs = _NEEDS.get(name, "a build, and sweeps from a beam port to each antenna port")
            raise InputError(
                f"limit {name}: it cannot be judged, because it needs {needs}. "
                "Supply that, or leave the limit out."
            )


def difference_targets(has_band: bool) -> list[Target]:
    """The limits on each beam's loss and amplitudes, against those of its model."""
    at_centre = [MOST_LOSS_DIFFERENCE, MOST_AMPLITUDE_DIFFERENCE]
    return at_centre + [replace(target, scope="band") for target in at_centre if has_band]


def isolation_target(model: Figures, ends_in_patches: bool) -> Target:
    """The isolation of the model at one frequency, less what a real board adds to its leakage."""
    leakage = np.abs(model.returned) + _LEAKAGE
    if ends_in_patches:
        leakage += _PATCH_REFLECTION * round_trips(model)
    np.fill_diagonal(leakage, 0)
    worst = -wave_db(leakage.max(axis=0))
    limits = {b.name: float(worst[port]) for b, port in zip(model.beams, model.ports, strict=True)}
    return Target(MERITS["isolation"], limits, basis="the model's, with a margin for a real board")


def pattern_targets(overlay: Overlay, of_board: Sequence[Target], limits: Limits) -> list[Target]:
    """The limits on one measured pattern. `of_board` are those of the board, for its beams."""
    names = [name for name in ON_PATTERNS if overlay.shows(name)]
    targets = {target.merit.name: target for target in _from_model(overlay)}
    for target in of_board:
        name, (limit,) = target.merit.name, target.limits([overlay.beam])
        # Without patches, the sidelobe target is for the array factor and not for a pattern.
        applies = name != "sidelobe_level" or overlay.of_patches
        if target.scope == "centre" and applies and isfinite(limit):
            looser_gain = name == "realised_gain" and name in targets
            if not (looser_gain and limit < targets[name].loosest):
                targets[name] = target
    return with_limits([*targets.values()], limits, names)


def _from_model(overlay: Overlay) -> Iterator[Target]:
    cut = overlay.predicted
    width = float(np.nan_to_num(cut.half_power_width))
    yield Target(DIRECTION_DIFFERENCE, max(_POINTING * width, _LEAST_POINTING))
    yield Target(BEAMWIDTH_DIFFERENCE, _BEAMWIDTH)
    lobe = np.nan_to_num(10 ** (cut.sidelobe_level / 20))
    highest = float(wave_db(np.maximum(lobe * 2**0.5, lobe + _CLUTTER)))
    yield Target(
        MERITS["sidelobe_level"], highest, basis="the model's, with a margin for a real array"
    )
    if overlay.absolute:
        loss = MOST_LOSS_DIFFERENCE.loosest
        lowest = float(power_db(cut.peak)) - loss
        yield Target(MERITS["realised_gain"], lowest, basis=f"{loss:g} dB below the model's")
