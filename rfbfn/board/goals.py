"""What a board is optimised for: its beams at the centre, and every limit on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

import numpy as np

from rfbfn.analysis.dispersion import FED
from rfbfn.analysis.factors import neighbours, steps_between
from rfbfn.analysis.lobes import sidelobe_level, wave_db
from rfbfn.arrays import Complexes, Floats
from rfbfn.board.board import Board
from rfbfn.board.objective import Limit, Terms
from rfbfn.board.paths import ideal_transmission, through
from rfbfn.board.size_limit import depth
from rfbfn.circuit.correction import Correction
from rfbfn.coupling import coupling_correction
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Sheet, Shifter

_ONE_RING = 0.22
"""The share of the design frequency over which one branch-line coupler holds the band's limits."""
_FOR_YIELD = 1.6
_BAND_PAIRS, _SAMPLES_A_LOBE = 3, 64
_WIDEST_STEP = 0.04
"""Between two points of a band, as a share of the design frequency."""
_MARGIN, _AIM = 0.93, 0.45
"""The share of each limit that a board must keep within, and the share that it aims for."""
_AT_CENTRE, _IN_BAND, _AIMED, _DEFAULT_BAND = 3.0, 2.0, 0.1, 0.07
"""The cost of missing by a factor e: a target, a band's target, an aim, and the default band."""
_ACCURACY = 0.1
"""The rms error in the waves at the design frequency that has a cost of one."""
_SPARE_SIDELOBES = 1.5
"""In dB: how far below their target they should stay on boards that stray, for yield."""
_CORNERS = 8
"""The ways in which permittivity, height and etch can each be high or low."""
_STRONGEST = 0.99
"""Amplitudes are taken against those that are meant to be this near the largest."""
_SIGMAS = 2.5
"""How far out, in standard deviations, a board that is tuned for yield should still hold."""
_MOST_TO_GAIN = 3.0
"""A beam whose ideal sidelobes miss their target by more dB than this is left as it is."""


def default_band(spec: Spec, sheet: Sheet) -> float:
    """The share of the design frequency that is worth having, if the spec gives no `band`.

    It is what the couplers themselves allow. Their errors add at random along the longest path.
    """
    if not spec.tuning.match_delays:
        return 0.0
    return _ONE_RING / sqrt(max(depth(sheet), 1)) * (_FOR_YIELD if spec.tuning.for_yield else 1)


@dataclass(frozen=True)
class Goals:
    """The objective of a board from which beams start.

    Waves are indexed [outlet and then inlet, inlet, case, condition].
    """

    spec: Spec
    sheet: Sheet
    asked: Complexes
    """The weights that the spec asked for, [outlet, inlet]. The plan may only come near them."""

    @cached_property
    def _wanted(self) -> Complexes:
        """The plan's own, [outlet, inlet], to within a factor for each inlet."""
        return ideal_transmission(self.sheet)

    @cached_property
    def _substrate(self) -> Substrate:
        substrate = Substrate.from_spec(self.spec)
        lossless = replace(substrate, loss_tangent=0.0, resistivity=1e-20, nickel=0.0)
        return substrate if self.spec.tuning.compensate_loss else lossless

    @cached_property
    def _band(self) -> list[float]:
        """Points across the spec's band, or else the default one: pairs, from the ends inwards."""
        spec = self.spec
        half = spec.frequency * default_band(spec, self.sheet) / 2
        low, high = spec.band or (spec.frequency - half, spec.frequency + half)
        pairs = max(_BAND_PAIRS, round((high - low) / spec.frequency / _WIDEST_STEP / 2))
        shares = np.arange(pairs if high > low else 0, 0, -1) / pairs
        ends = np.array([low, high]) - spec.frequency
        return list((spec.frequency + np.outer(shares, ends)).ravel().tolist())

    @cached_property
    def medium(self) -> Medium:
        """The conditions: nominal, then across the band, then the likeliest ways to be off."""
        spec, substrate, points = self.spec, self._substrate, [self.spec.frequency, *self._band]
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

    def whole(self, board: Board, cascades: Complexes) -> Complexes:
        fields = self._coupling(board).on(cascades, self.medium.frequencies)
        return board.corrected(cascades + fields, self.medium)

    def terms(self, board: Board, s: Complexes) -> Terms:
        fed, driven = map(np.ravel, through(self.sheet, board.layout))
        waves = np.asarray(s[np.ix_(np.concatenate([fed, driven]), driven)])
        return Terms(self._errors(waves), [*self._limits(waves), *self._shifted(board, waves)])

    def _coupling(self, board: Board) -> Correction:
        """For the default band, it is interpolated from the middle pair of points."""
        points = self._band if self.spec.band else self._band[2:4]
        frequencies = tuple(sorted({self.spec.frequency, *points}))
        return coupling_correction(board.layout, self._substrate, frequencies, False)

    def _errors(self, waves: Complexes) -> Floats:
        """How far each wave is off in the nominal condition, as a part of it: [error, case]."""
        wanted, got = self._wanted[..., None], waves[: len(self._wanted), ..., 0]
        size = np.maximum(abs(wanted), 0.3 * abs(wanted).max(axis=0))
        scale = (got * wanted.conj() / size**2).sum(axis=0) / (abs(wanted / size) ** 2).sum(axis=0)
        error = ((got / scale - wanted) / size).reshape(-1, waves.shape[2])
        return np.asarray(np.concatenate([error.real, error.imag]) / (_ACCURACY * sqrt(len(error))))

    def _limits(self, waves: Complexes) -> Iterator[Limit]:
        spec, aim = self.spec, (_AIM, _AIMED)
        in_band = []
        for name, figures in self._figures(waves):
            centre, band = getattr(spec.targets, name), getattr(spec.targets, f"band_{name}")
            nominal, corners = figures[..., :1], figures[..., -_CORNERS:]
            if band is not None:
                in_band.append((name, figures, band))
            if (limit := band if centre is None else centre) is not None:
                aims = [aim] * (name != "sidelobe_level")  # which the taper has set already
                yield Limit(_ratios(name, nominal, limit), (*aims, (_MARGIN, _AT_CENTRE)), "centre")
            if name == "sidelobe_level" and spec.tuning.for_yield:
                spare = _ratios(name, corners, centre - _SPARE_SIDELOBES)
                yield Limit(spare, ((_MARGIN, _IN_BAND),))

        def across(conditions: slice, required: bool) -> Limit:
            weights = ((_MARGIN, _IN_BAND if required else _DEFAULT_BAND),)
            ratios = (_ratios(name, each[..., conditions], band) for name, each, band in in_band)
            return Limit(
                np.concatenate([*ratios], dtype=complex), weights, "band" if required else None
            )

        # Each pair of points counts apart, so a band that cannot be had is lost from its ends.
        for first in range(1, len(self._band), 2):
            yield across(slice(first, first + 2), bool(spec.band))
        if spec.tuning.for_yield:
            yield across(slice(-_CORNERS, None), True)

    def _shifted(self, board: Board, waves: Complexes) -> Iterator[Limit]:
        """Those of a switched board's second state, which is taken to change as the first does."""
        if not any(isinstance(node, Shifter) for node in self.sheet.nodes):
            return
        medium = Medium(self._substrate, self.spec.frequency, shifted=True)
        real = board.s(medium, {}, self._substrate)[..., 0][through(self.sheet, board.layout)]
        shift = np.exp(1j * np.angle(ideal_transmission(self.sheet, True) * self._wanted.conj()))
        shifted = waves[..., :1].copy()
        shifted[: len(real)] *= (real / shift / waves[: len(real), :, 0, 0])[..., None, None]
        for name, values in self._figures(shifted):
            if (limit := getattr(self.spec.targets, f"shifted_{name}", None)) is not None:
                yield Limit(_ratios(name, values, limit), ((_MARGIN, _AT_CENTRE),), "centre")

    def _figures(self, waves: Complexes) -> Iterator[tuple[str, Floats | Complexes]]:
        """Each is the largest magnitude of many values that change smoothly."""
        got, inlets, wanted = waves[: len(self._wanted)], waves.shape[1], self._wanted
        levels = abs(wanted) / abs(wanted).max(axis=0)
        fed = levels > FED
        relative = got / np.where(fed, wanted, 1)[..., None, None]
        rows = self.spec.array.rows
        first, second = neighbours(len(fed), rows)
        steps = steps_between(relative, rows) + self._planned_errors
        yield "phase_step_error", steps[fed[first] & fed[second]]
        if self.spec.tuning.compensate_loss:
            # The errors from a beam's strongest waves are up to twice those from their mean.
            strongest, gains = (levels > _STRONGEST)[..., None, None], wave_db(relative)
            count = strongest.sum(axis=0)
            errors = (gains - (gains * strongest).sum(axis=0) / count) * np.minimum(count, 2)
            yield "amplitude_error", errors[fed]
            if (highest := self.spec.targets.sidelobe_level) is not None and rows == 1:
                within_reach = sidelobe_level(wanted) < highest + _MOST_TO_GAIN
                yield "sidelobe_level", _sidelobes(got[:, within_reach], wanted[:, within_reach])
        returned = waves[-inlets:]
        yield "return_loss", returned[np.diag_indices(inlets)]
        yield "isolation", returned[np.triu_indices(inlets, 1)]

    @cached_property
    def _planned_errors(self) -> Floats:
        """The plan's own step errors, where they are small enough to share the limit."""
        relative = self._wanted * self.asked.conj()
        errors = steps_between(relative, self.spec.array.rows)[..., None, None]
        return np.where(abs(errors) < self.spec.targets.phase_step_error, errors, 0.0)


def _sidelobes(weights: Complexes, wanted: Complexes) -> Complexes:
    """Each lobe's field over the main one's, [lobe, beam, case, condition].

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
    phases = np.exp(-2j * np.pi / samples * order[..., None] * np.arange(count))
    fields = np.einsum("lbfe,ebcf->lbcf", phases, weights, optimize=True)
    return np.asarray(fields[1:] / fields[0])


def _ratios(name: str, figures: Floats | Complexes, limit: float) -> Complexes:
    """Figures [..., case, condition] over their limit, as [figure, case]."""
    in_decibels = name in ("return_loss", "isolation", "sidelobe_level")
    linear = 10 ** (-abs(limit) / 20) if in_decibels else max(limit, 1e-3)
    return np.asarray(np.moveaxis(figures, -2, -1).reshape(-1, figures.shape[-2]) / linear, complex)
