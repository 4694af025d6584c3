"""What a board is tuned for: its beams at the centre, and every limit on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfbfn.analysis.lobes import sidelobe_level
from rfbfn.arrays import Complexes, Floats
from rfbfn.board.dispersion import FED
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec

_BAND_POINTS = 7
_SIGMAS = 2.5
"""How far out, in standard deviations, a board that is tuned for yield should still hold."""
_MOST_TO_GAIN = 3.0
"""A beam whose ideal sidelobes miss their target by more dB than this is left as it is."""


@dataclass(frozen=True)
class Goals:
    """Waves are indexed [outlet and then inlet, inlet, case, condition]."""

    spec: Spec
    transmission: Complexes
    """What is wanted, [outlet, inlet], to within a factor for each inlet."""
    asked: Complexes
    """The weights that the spec asked for, which the plan may only have come near."""
    offset: Complexes | None = None
    """What a better model, such as a field solver, adds to the transmission."""

    @cached_property
    def medium(self) -> Medium:
        """The conditions: nominal, then across the band, then the likeliest ways to be off."""
        spec, substrate = self.spec, Substrate.from_spec(self.spec)
        if not spec.tuning.compensate_loss:
            substrate = replace(substrate, loss_tangent=0.0, resistivity=1e-20, nickel=0.0)
        points = [spec.frequency, *(np.linspace(*spec.band, _BAND_POINTS) if spec.band else ())]
        if not spec.tuning.for_yield:
            return Medium(substrate, points)
        spread, corners = spec.tolerance, np.array(np.meshgrid(*[(-1, 1)] * 3)).reshape(3, -1)
        permittivity, height, etch = np.pad(corners * _SIGMAS / 3**1.5, [(0, 0), (len(points), 0)])
        strayed = replace(
            substrate,
            permittivity=substrate.permittivity + spread.permittivity * permittivity,
            height=substrate.height + spread.thickness * height,
            etch=substrate.etch + spread.etch * etch,
        )
        return Medium(strayed, points + [spec.frequency] * corners.shape[1])

    def errors(self, waves: Complexes) -> Floats:
        """How far each wave is off in the nominal condition, as a part of it: [error, case]."""
        wanted, got = self.transmission[..., None], self._transmitted(waves)[..., 0]
        size = np.maximum(abs(wanted), 0.3 * abs(wanted).max(axis=0))
        scale = (got * wanted.conj() / size**2).sum(axis=0) / (abs(wanted / size) ** 2).sum(axis=0)
        error = ((got / scale - wanted) / size).reshape(-1, waves.shape[2])
        return np.concatenate([error.real, error.imag])

    def ratios(self, waves: Complexes) -> list[Floats]:
        """For each target, its figures over its limit, [figure, case]. Over 1 is a miss."""
        ratios = []
        for name, figures in self._figures(waves):
            for prefix, conditions in (("", slice(1)), ("band_", slice(1, None))):
                limit = getattr(self.spec.targets, prefix + name)
                if limit is not None and figures[..., conditions].size:
                    ratio = figures[..., conditions] / _as_figure(name, limit)
                    ratios.append(np.moveaxis(ratio, -2, -1).reshape(-1, waves.shape[2]))
        return ratios

    def _figures(self, waves: Complexes) -> Iterator[tuple[str, Floats]]:
        """Those that can err either way come with both signs, so that each is smooth."""
        got, inlets = self._transmitted(waves), waves.shape[1]
        fed = abs(self.transmission) > FED * abs(self.transmission).max(axis=0)
        relative = got / np.where(fed, self.transmission, 1)[..., None, None]
        steps = np.angle(relative[1:] * relative[:-1].conj()) + self._planned_errors
        steps = steps[fed[1:] & fed[:-1]]
        yield "phase_step_error", np.concatenate([steps, -steps])
        if self.spec.tuning.compensate_loss:
            levels = (
                abs(got) / abs(got).max(axis=0) * abs(self.transmission).max(axis=0)[:, None, None]
            )
            bent = 20 * np.log10(levels[fed] / abs(self.transmission)[fed][:, None, None])
            yield "amplitude_error", np.concatenate([bent, -bent])
            if (highest := self.spec.targets.sidelobe_level) is not None:
                within_reach = sidelobe_level(self.transmission) < highest + _MOST_TO_GAIN
                yield "sidelobe_level", 10 ** (sidelobe_level(got[:, within_reach]) / 20)
        returned: Floats = np.abs(waves[-inlets:])
        yield "return_loss", returned[np.diag_indices(inlets)]
        yield "isolation", returned[np.triu_indices(inlets, 1)]

    @cached_property
    def _planned_errors(self) -> Floats:
        """The plan's own step errors, where they are small enough to share the limit."""
        relative = self.transmission * self.asked.conj()
        errors = np.angle(relative[1:] * relative[:-1].conj())[..., None, None]
        return np.where(abs(errors) < self.spec.targets.phase_step_error, errors, 0.0)

    def _transmitted(self, waves: Complexes) -> Complexes:
        got = waves[: len(self.transmission)]
        return got if self.offset is None else got + self.offset[..., None, None]


def _as_figure(name: str, limit: float) -> float:
    if name in ("return_loss", "isolation", "sidelobe_level"):
        return float(10 ** (-abs(limit) / 20))
    return max(limit, 1e-3)
