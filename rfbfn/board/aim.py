"""What a board is tuned for: its beams at the centre, and their limits away from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfbfn.analysis.lobes import sidelobe_level
from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec

_BAND_POINTS = 7
_SIGMAS = 2.5
"""How far out, in standard deviations, a board that is tuned for yield should still hold."""
_MARGIN = 0.95
"""The share of each limit, as a wave or an angle, that the tuner allows itself."""
_LOWEST_SIDELOBES, _LEANING = -40.0, 0.3
_MOST_TO_GAIN = 3.0
"""A beam whose ideal sidelobes miss their target by more dB than this is left as it is."""
_FIRMNESS = 5.0
"""How much more it counts to break a limit, by some share of it, than to miss a wave by as much."""


@dataclass(frozen=True)
class Aim:
    """`medium` is a list of conditions, of which the first is the nominal one."""

    spec: Spec
    medium: Medium
    transmission: Complexes
    """What is wanted, [outlet, inlet], to within a factor for each inlet."""
    asked: Complexes
    """The weights that the spec asked for, which the plan may only have come near."""
    offset: Complexes | None = None
    """What a better model, such as a field solver, adds to the transmission."""
    leeway: float = 0.5
    """How far in dB the taper may be bent to hold a limit, unless the spec has a target for it."""

    def errors(self, waves: Complexes) -> Floats:
        """[error, case] from waves[outlet and then inlet, inlet, case, condition]."""
        wanted = self.transmission[..., None]
        got = self._transmitted(waves)[..., 0]
        size = np.maximum(abs(wanted), 0.3 * abs(wanted).max(axis=0))
        scale = (got * wanted.conj() / size**2).sum(axis=0) / (abs(wanted / size) ** 2).sum(axis=0)
        error = ((got / scale - wanted) / size).reshape(-1, waves.shape[2])
        rows = [error.real, error.imag, _FIRMNESS * self.excesses(waves, _MARGIN)]
        if self._holds_limits:  # what cannot be exact should err towards low sidelobes
            higher = sidelobe_level(got) - np.maximum(self._ideal_levels, _LOWEST_SIDELOBES)
            rows.append(_LEANING * np.maximum(10 ** (higher / 20) - 1, 0))
        return np.concatenate(rows)

    def excesses(self, waves: Complexes, share: float = 1.0) -> Floats:
        """How far each figure is past `share` of its limit, as a part of that: [limit, case]."""
        if not self._holds_limits:
            return np.zeros((0, waves.shape[2]))
        targets, got, inlets = self.spec.targets, self._transmitted(waves), waves.shape[1]

        def limits(centre: float, elsewhere: float) -> Floats:
            return np.array([centre, *[elsewhere] * (got.shape[-1] - 1)])

        # An element that is meant to be all but silent has no phase or level to hold.
        fed = (abs(self.transmission) > 0.02 * abs(self.transmission).max(axis=0))[..., None, None]
        relative = np.where(fed, got / np.where(fed, self.transmission[..., None, None], 1), np.nan)
        steps = abs(np.angle(relative[1:] * relative[:-1].conj()) + self._planned_errors)
        levels = 20 * np.log10(abs(relative[..., :1]))
        bent = np.nanmax(levels, axis=0) - np.nanmin(levels, axis=0)
        reflections = abs(waves[-inlets:][range(inlets), range(inlets)])
        ratios = [
            steps / limits(targets.phase_step_error, targets.band_phase_step_error).clip(1e-3),
            bent / (targets.amplitude_error or self.leeway),
            reflections * 10 ** (limits(targets.return_loss, targets.band_return_loss) / 20),
        ]
        if (highest := targets.sidelobe_level) is not None:
            within_reach = self._ideal_levels[..., None] < highest + _MOST_TO_GAIN
            over = sidelobe_level(got) - limits(highest, targets.band_sidelobe_level or 0.0)
            ratios.append(within_reach * 10 ** (over / 20))
        rows = [np.moveaxis(ratio, -2, -1).reshape(-1, waves.shape[2]) for ratio in ratios]
        return np.fmax(np.concatenate(rows) - share, 0)

    @property
    def _holds_limits(self) -> bool:
        return self.spec.tuning.compensate_loss or self.medium.batch != (1,)

    @cached_property
    def _planned_errors(self) -> Floats:
        """The plan's own step errors, where they are small enough to share the limit."""
        relative = self.transmission * self.asked.conj()
        errors = np.angle(relative[1:] * relative[:-1].conj())[..., None, None]
        return np.where(abs(errors) < self.spec.targets.phase_step_error, errors, 0.0)

    @cached_property
    def _ideal_levels(self) -> Floats:
        return sidelobe_level(self.transmission[..., None])

    def _transmitted(self, waves: Complexes) -> Complexes:
        got = waves[: len(self.transmission)]
        return got if self.offset is None else got + self.offset[..., None, None]


def conditions(spec: Spec) -> Medium:
    """The design frequency, then points across the band, then the likeliest ways to be off."""
    substrate = Substrate.from_spec(spec)
    if not spec.tuning.compensate_loss:
        substrate = replace(substrate, loss_tangent=0.0, resistivity=1e-20, nickel=0.0)
    frequencies = [spec.frequency, *(np.linspace(*spec.band, _BAND_POINTS) if spec.band else ())]
    if not spec.tuning.for_yield:
        return Medium(substrate, frequencies)
    spread, corners = spec.tolerance, np.array(np.meshgrid(*[(-1, 1)] * 3)).reshape(3, -1)
    permittivity, height, etch = np.pad(corners * _SIGMAS / 3**1.5, [(0, 0), (len(frequencies), 0)])
    strayed = replace(
        substrate,
        permittivity=substrate.permittivity + spread.permittivity * permittivity,
        height=substrate.height + spread.thickness * height,
        etch=substrate.etch + spread.etch * etch,
    )
    return Medium(strayed, frequencies + [spec.frequency] * corners.shape[1])
