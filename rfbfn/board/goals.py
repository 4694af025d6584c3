"""What a board is tuned for: its beams at the centre, and every limit on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import radians
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.factors import neighbours, steps_between
from rfbfn.analysis.lobes import sidelobe_level, wave_db
from rfbfn.arrays import Complexes, Floats
from rfbfn.board.dispersion import FED
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec

_BAND_POINTS, _SAMPLES_A_LOBE = 7, 64
_AT_CENTRE = 0.7
"""The share of the band's amplitude error that the centre may take, if it has no limit."""
_TRUE_TAPER = {"amplitude_error": 0.3, "phase_step_error": radians(0.5)}
"""What a band that nobody asked for should not be bought with, at the centre."""
_SPARE_MATCH = 5.0
"""In dB: the return loss that is wished for beyond its target, as room for real connectors."""
_SPARE_SIDELOBES = 1.5
"""In dB: how far below their target they are wished to stay on boards that stray, for yield."""
_CORNERS = 8
"""The ways in which permittivity, height and etch can each be high or low."""
_STRONGEST = 0.99
"""Amplitudes are taken against each of those that are meant to be this near the largest."""
_SIGMAS = 2.5
"""How far out, in standard deviations, a board that is tuned for yield should still hold."""
_MOST_TO_GAIN = 3.0
"""A beam whose ideal sidelobes miss their target by more dB than this is left as it is."""


class Limit(NamedTuple):
    ratios: Floats
    """Each figure over the limit, [figure, case]. Beyond ±1 is a miss."""
    binding: bool
    """Whether it is a target of the spec, and not only a wish."""

    @property
    def worst(self) -> float:
        return float(abs(self.ratios[:, 0]).max())


@dataclass(frozen=True)
class Goals:
    """Waves are indexed [outlet and then inlet, inlet, case, condition]."""

    spec: Spec
    transmission: Complexes
    """What is wanted, [outlet, inlet], to within a factor for each inlet."""
    asked: Complexes
    """The weights that the spec asked for, which the plan may only have come near."""
    wished_band: float = 0.0
    """A share of the design frequency to hold the band's limits over, if the spec has no band."""

    @cached_property
    def substrate(self) -> Substrate:
        substrate = Substrate.from_spec(self.spec)
        lossless = replace(substrate, loss_tangent=0.0, resistivity=1e-20, nickel=0.0)
        return substrate if self.spec.tuning.compensate_loss else lossless

    @cached_property
    def medium(self) -> Medium:
        """The conditions: nominal, then across the band, then the likeliest ways to be off."""
        spec, substrate = self.spec, self.substrate
        edges = spec.frequency * (1 + self.wished_band * np.array([-0.5, 0.5]))
        band = (
            np.linspace(*spec.band, _BAND_POINTS) if spec.band else edges[edges != spec.frequency]
        )
        points = [spec.frequency, *band]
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
        return Medium(strayed, points + [spec.frequency] * _CORNERS)

    def errors(self, waves: Complexes) -> Floats:
        """How far each wave is off in the nominal condition, as a part of it: [error, case]."""
        wanted, got = self.transmission[..., None], waves[: len(self.transmission), ..., 0]
        size = np.maximum(abs(wanted), 0.3 * abs(wanted).max(axis=0))
        scale = (got * wanted.conj() / size**2).sum(axis=0) / (abs(wanted / size) ** 2).sum(axis=0)
        error = ((got / scale - wanted) / size).reshape(-1, waves.shape[2])
        return np.concatenate([error.real, error.imag])

    def limits(self, waves: Complexes, switching: Complexes | None) -> list[Limit]:
        """`switching` is what the shifted state multiplies each wave by, beyond what it should."""
        limits, targets = [], self.spec.targets
        for_band = bool(self.spec.band) or self.spec.tuning.for_yield
        for name, figures in self._figures(waves):
            centre, band = getattr(targets, name), getattr(targets, f"band_{name}")
            if centre is None and band is not None and name == "amplitude_error":
                wanted = [(band * _AT_CENTRE, figures[..., :1], False)]
            else:
                wanted = [(centre, figures[..., :1], True)]
            if self.wished_band and not for_band and name in _TRUE_TAPER:
                wanted.append((_TRUE_TAPER[name], figures[..., :1], False))
            if centre is not None and name == "sidelobe_level" and self.spec.tuning.for_yield:
                wanted.append((centre - _SPARE_SIDELOBES, figures[..., -_CORNERS:], False))
            if centre is not None and name == "return_loss":
                wanted.append((centre + _SPARE_MATCH, figures[..., :1], False))
            for limit, values, binding in (*wanted, (band, figures[..., 1:], for_band)):
                if limit is not None and values.size:
                    ratios = np.moveaxis(values, -2, -1) / _as_figure(name, limit)
                    limits.append(Limit(ratios.reshape(-1, waves.shape[2]), binding))
        if switching is not None:
            shifted = waves[..., :1].copy()
            shifted[: len(switching)] *= switching[..., None, None]
            for name, values in self._figures(shifted):
                if (limit := getattr(targets, f"shifted_{name}", None)) is not None and values.size:
                    ratios = values / _as_figure(name, limit)
                    limits.append(Limit(ratios.reshape(-1, waves.shape[2]), True))
        return limits

    def _figures(self, waves: Complexes) -> Iterator[tuple[str, Floats]]:
        """Each is the largest magnitude of many values that change smoothly."""
        got, inlets, wanted = waves[: len(self.transmission)], waves.shape[1], self.transmission
        levels = abs(wanted) / abs(wanted).max(axis=0)
        fed = levels > FED
        relative = got / np.where(fed, wanted, 1)[..., None, None]
        rows = self.spec.array.rows
        first, second = neighbours(len(fed), rows)
        steps = steps_between(relative, rows) + self._planned_errors
        yield "phase_step_error", steps[fed[first] & fed[second]]
        if self.spec.tuning.compensate_loss:
            strongest, earlier = levels > _STRONGEST, np.tri(len(fed), k=-1, dtype=bool)[..., None]
            one, peak, beam = np.nonzero(fed[:, None] & strongest & (earlier | ~strongest[:, None]))
            gains = wave_db(relative)
            yield "amplitude_error", gains[one, beam] - gains[peak, beam]
            if (highest := self.spec.targets.sidelobe_level) is not None and rows == 1:
                within_reach = sidelobe_level(wanted) < highest + _MOST_TO_GAIN
                yield "sidelobe_level", _sidelobes(got[:, within_reach], wanted[:, within_reach])
        returned: Floats = np.abs(waves[-inlets:])
        yield "return_loss", returned[np.diag_indices(inlets)]
        yield "isolation", returned[np.triu_indices(inlets, 1)]

    @cached_property
    def _planned_errors(self) -> Floats:
        """The plan's own step errors, where they are small enough to share the limit."""
        relative = self.transmission * self.asked.conj()
        errors = steps_between(relative, self.spec.array.rows)[..., None, None]
        return np.where(abs(errors) < self.spec.targets.phase_step_error, errors, 0.0)


def _sidelobes(weights: Complexes, wanted: Complexes) -> Floats:
    """Each lobe over the main one, [lobe, beam, case, condition].

    Lobes are taken where the first case has them, and where the wanted beam has its own, so that
    one which has sunk into its neighbour is still watched.
    """
    count = len(weights)
    samples = _SAMPLES_A_LOBE * count

    def peaks_of(each: Complexes) -> np.ndarray:
        field = abs(np.fft.fft(each, samples, axis=0))
        peaks = (field > np.roll(field, 1, axis=0)) & (field >= np.roll(field, -1, axis=0))
        ranks = np.where(peaks, -field, field).round(9)
        return np.argsort(ranks, axis=0, kind="stable")[: max(count - 1, 2)]

    own, ideal = peaks_of(weights[:, :, 0]), peaks_of(wanted[..., None])
    order = np.concatenate([own, ideal[1:] - ideal[0] + own[0]])
    turns = np.exp(-2j * np.pi / samples * order[..., None] * np.arange(count))
    heights = abs(np.einsum("lbfe,ebcf->lbcf", turns, weights))
    return np.asarray(heights[1:] / heights[0])


def _as_figure(name: str, limit: float) -> float:
    if name in ("return_loss", "isolation", "sidelobe_level"):
        return float(10 ** (-abs(limit) / 20))
    return max(limit, 1e-3)
