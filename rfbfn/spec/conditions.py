"""The tables that say how a network is tuned, swept, cabled and judged."""

from __future__ import annotations

from typing import Annotated, ClassVar, TypeAlias

from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    count,
)
from rfbfn.spec.units import (
    ANGLE,
    FRACTION,
    GAIN,
    LENGTH,
    LEVEL,
    LOSS_PER_LENGTH,
    NUMBER,
    Fraction,
    Frequency,
    Loss,
)

MOST_POINTS = 20_001
TARGETS_OF_PATCHES = tuple(
    prefix + name
    for prefix in ("", "band_")
    for name in ("realised_gain", "direction_error", "mismatch_loss")
)

_PhaseError: TypeAlias = Annotated[float, ANGLE.between(0, 180)]
_Lobe: TypeAlias = Annotated[float, LEVEL.between(-100, 0)]
_Gain: TypeAlias = Annotated[float, GAIN.between(-30, 60)]


class Tuning(Section):
    """What the layout corrects for."""

    match_delays: Flag = True
    compensate_loss: Flag = True
    for_yield: Flag = False


class Sweep(Section):
    """The frequencies that are simulated: a span about the design frequency, or two ends."""

    span: Annotated[float, FRACTION.between("0.01%", "190%")] | None = None
    start: Frequency | None = None
    stop: Frequency | None = None
    points: Annotated[int, count(3, MOST_POINTS)] = 201

    displaces: ClassVar = {"span": ("start", "stop"), "start": ("span",), "stop": ("span",)}

    @classmethod
    def completed(cls, table: Table) -> Table:
        if "span" in table and ("start" in table or "stop" in table):
            raise KeyFault("span", "it conflicts with start and stop. Give the sweep one way.")
        return table


class Cables(Section):
    """The phase-matched cables between the boards of a network."""

    length: Annotated[float, LENGTH.between(0, "10 m")] = 0.3
    velocity_factor: Annotated[float, FRACTION.between("30%", "100%")] = 0.7
    loss: Annotated[float, LOSS_PER_LENGTH.between(0, "50 dB/m")] = 0.8
    """In dB a metre, at the design frequency."""


class Targets(Section):
    """What every beam must meet. Levels are in dB, and a lobe's level of 0 allows any.

    The `band_` limits hold across the band, and the others at the design frequency. A target of
    None is not judged, unless `analysis.targets` gives it a default that depends on the beams.
    """

    sidelobe_level: _Lobe | None = None
    """By default 1 dB above a Chebyshev taper's own."""
    amplitude_error: Loss | None = None
    phase_step_error: _PhaseError = ANGLE.read(1)
    """180° allows any, which is the default for a board that carries its patches."""
    return_loss: Loss = 22.0
    isolation: Loss | None = None
    efficiency: Fraction | None = None
    grating_lobe_level: _Lobe | None = None
    realised_gain: _Gain | None = None
    direction_error: _PhaseError | None = None
    mismatch_loss: Loss | None = None
    null_depth: Loss | None = None
    """The null's depth below a difference beam's peak. With `network.weights`, by default 25 dB."""
    null_error: _PhaseError | None = None
    """The error in the null's direction. With `network.weights`, by default 1°."""
    null_slope: Fraction | None = None
    """The null's slope over that of the wanted weights. With `network.weights`, by default 90%."""
    band_sidelobe_level: _Lobe | None = None
    """By default 5 dB above a Chebyshev taper's own."""
    band_amplitude_error: Loss | None = None
    """By default 1 dB, unless the band has a sidelobe target."""
    band_isolation: Loss | None = None
    """By default 15 dB, unless the band has a sidelobe target."""
    band_return_loss: Loss = 15.0
    band_phase_step_error: _PhaseError = ANGLE.read(10)
    band_realised_gain: _Gain | None = None
    band_direction_error: _PhaseError | None = None
    band_mismatch_loss: Loss | None = None
    """With patches, by default 2 dB."""
    band_null_depth: Loss | None = None
    """With `network.weights`, by default 20 dB."""
    shifted_sidelobe_level: _Lobe | None = None
    """In a switched network's second state. By default 3 dB above a Chebyshev taper's own."""
    shifted_phase_step_error: _PhaseError = ANGLE.read(2)

    @property
    def typed_keys(self) -> set[str]:
        """The keys that the user wrote. A table that rfbfn wrote out in full has none."""
        with_values = {key for key, field in Targets.model_fields.items() if field.default}
        typed = self.model_fields_set
        return set() if with_values <= typed else {f"targets.{key}" for key in typed}


class Tolerance(Section):
    """The manufacturing variation of the boards. Each spread is ±3σ."""

    permittivity: Annotated[float, NUMBER.between(0, 1)]
    """From lot to lot. By default the laminate's own."""
    permittivity_across_panel: Annotated[float, NUMBER.between(0, 1)] = 0.01
    """From a board's centre to its corner. An estimate: makers publish none."""
    thickness: Annotated[float, LENGTH.between(0, "1 mm")]
    etch: Annotated[float, LENGTH.between(0, "0.2 mm")] = 25e-6
    layer_shift: Annotated[float, LENGTH.between(0, "0.15 mm")] = 75e-6
    """Between a stripline's two layers, along each side of the board. An estimate."""
    prepreg: Annotated[float, FRACTION.between(0, "30%")] = 0.1
    """Of the thickness between a stripline's two layers."""
    resistors: Annotated[float, FRACTION.between(0, "50%")] = 0.01
    launch_reflection: Annotated[float, NUMBER.between(0, 0.5)] = 0.02
    launch_phase: _PhaseError = ANGLE.read(0.5)
    cable_phase: _PhaseError = ANGLE.read(2)
    samples: Annotated[int, count(10, 100_000)] = 1000
    seed: Annotated[int, count(0, 2**32 - 1)] = 0
    least_yield: Fraction | None = None
    """The share of boards that must meet their targets. By default a half."""
