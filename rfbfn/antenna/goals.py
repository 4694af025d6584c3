"""What a board that carries its patches is optimised for: the beams that it radiates.

The figures are the verdict's own, so they include the patches' mismatch and coupling, and what the
feed radiates. The weights at the antenna ports are only a means.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rfbfn.analysis.aperture import CutLine
from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.elements import Element
from rfbfn.analysis.figures import Figures, Merit
from rfbfn.analysis.findings import Target
from rfbfn.analysis.states import state_figures
from rfbfn.antenna.array import PatchArray
from rfbfn.antenna.far_field import FarField
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.board.objective import Limit, Terms
from rfbfn.circuit import solve
from rfbfn.coupling import coupling_correction
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Plan

_Fields: TypeAlias = dict[tuple[CutLine, float], Complexes]

_MARGIN = 0.97
"""The share of each limit that a board must keep within."""
_TARGET_WEIGHTS = {"centre": 8.0, "band": 5.0}
"""The cost of missing a target by a factor e."""
_GAIN, _SIDELOBES = 1.0, 0.25
"""The cost of a factor e in gain or in sidelobes: in the worst beam, and again in the mean."""
_ABOVE_A_PATCH = 12.0
"""In dBi: a gain that no patch has, against which every gain is a shortfall."""
_DIRECTION = 0.3
"""The cost of every beam pointing as far off as it may."""
_WATCHED = 8
"""One direction in so many is watched for a sidelobe. A lobe has 24 or more."""


@dataclass(frozen=True)
class RadiatedGoals:
    """Meet the `targets`, and then gain all that can be had, with low sidelobes and true beams.

    Sidelobes are worth lowering as far as `sidelobe_aims`, in dB for each beam. The patches of
    `array` must not move. Figures are indexed [beam, case, condition].
    """

    spec: Spec
    plan: Plan
    targets: Sequence[Target]
    sidelobe_aims: Floats
    array: PatchArray
    _patch_fields: _Fields = field(default_factory=dict, repr=False)

    @cached_property
    def medium(self) -> Medium:
        """The design frequency, and then the edges of any band."""
        spec = self.spec
        return Medium(Substrate.from_spec(spec), [spec.frequency, *(spec.band or ())])

    def whole(self, board: Board, cascades: Complexes) -> Complexes:
        medium = self.medium
        points = tuple(np.unique(medium.frequencies).tolist())
        fields = coupling_correction(board.layout, medium.substrate, points, False)
        return board.corrected(cascades + fields.on(cascades, medium.frequencies), medium)

    def terms(self, board: Board, s: Complexes) -> Terms:
        figures = self._figures(board, s)
        names = [beam.name for beam in figures.beams]
        limits, errors = [*self._aims(figures)], np.zeros((0, s.shape[2]))
        for target in self.targets:
            conditions = slice(1) if target.scope == "centre" else slice(1, None)
            ratios = _ratios(figures, target.merit, target.limits(names), conditions)
            weights = ((_MARGIN, _TARGET_WEIGHTS[target.scope]),)
            limits.append(Limit(ratios, weights, target.scope))
            if (target.merit.name, target.scope) == ("direction_error", "centre"):
                offsets = figures.direction_errors[..., 0] / target.limits(names)[:, None]
                errors = np.nan_to_num(offsets) * np.sqrt(_DIRECTION / len(names))
        return Terms(errors, [limit for limit in limits if limit.ratios.size])

    def assessed(self, board: Board) -> Terms:
        """The terms of `board` as it is, with no slopes."""
        cascade = solve(board.layout, self.medium)[:, :, None]
        return self.terms(board, self.whole(board, cascade))

    def _figures(self, board: Board, s: Complexes) -> Figures:
        order = [*map([*board.layout.ports].index, self.plan.port_names)]
        aperture = self.array.aperture
        assert isinstance(aperture.radiators, FarField)
        moved = _WithMovedLines(aperture.radiators.with_lines(board.layout), self._patch_fields)
        aperture = replace(aperture, radiators=moved)
        network = np.asarray(s[np.ix_(order, order)])
        return state_figures(network, self.plan, False, self.medium.frequencies, aperture)

    def _aims(self, figures: Figures) -> Iterator[Limit]:
        gains = figures.realised_gain[..., 0]
        gains = gains[np.isfinite(gains).all(axis=1)]
        patches = self.spec.network.elements * self.spec.array.column
        highest = _ABOVE_A_PATCH + 10 * np.log10(patches)
        for shortfalls in (highest - gains, highest - gains.mean(axis=0, keepdims=True)):
            yield Limit(np.asarray(10 ** (shortfalls / 20), complex), ((1.0, _GAIN),))
        beams = _sidelobes(figures, self.sidelobe_aims, slice(1))
        yield Limit(np.concatenate(beams), ((1.0, _SIDELOBES),))
        yield from (Limit(each, ((1.0, _SIDELOBES / len(beams)),)) for each in beams)


def _ratios(figures: Figures, merit: Merit, limits: Floats, conditions: slice) -> Complexes:
    """Each beam's figure over its limit, as [figure, case]. A level in dB counts as a wave."""
    if merit.name == "sidelobe_level":
        return np.concatenate(_sidelobes(figures, limits, conditions))
    values = figures.by_beam(merit.name)[1][..., conditions]
    bounds = limits[: len(values), None, None]
    if merit.unit.startswith("dB"):
        ratios = 10 ** (-merit.margin(values, bounds) / 20)
    else:
        ratios = bounds / values if merit.higher_is_better else values / np.maximum(bounds, 1e-3)
    return _known(np.moveaxis(ratios, 1, -1).reshape(-1, values.shape[1]))


def _sidelobes(figures: Figures, limits: Floats, conditions: slice) -> list[Complexes]:
    """For each beam, its sidelobes' fields over its limit, [direction, case].

    They are taken where the first case has its lobes. Directions between those are watched too,
    so that a lobe which has sunk into its neighbour still counts.
    """
    beams = []
    for cuts, limit in zip(figures.cuts, limits, strict=True):
        lobes = []
        for cut in cuts:
            regular = (np.arange(len(cut.angles)) % _WATCHED == 0)[:, None, None]
            watched = (cut.sidelobes | (cut.between_beams & regular))[:, 0, conditions]
            fields = np.moveaxis(_over_peak(cut)[..., conditions], 1, -1)
            lobes.append(fields[watched] / 10 ** (limit / 20))
        beams.append(_known(np.concatenate(lobes)))
    return beams


def _over_peak(cut: Cut) -> Complexes:
    """The field over that at the peak, each in the polarisation that it has in the first case."""
    first = cut.fields[:, :, :1]
    along = (cut.fields * first.conj()).sum(axis=0) / np.sqrt(cut.power[:, :1]).clip(1e-12)
    peak = abs(cut.power[:, :1] - cut.peak[:1]).argmin(axis=0)
    return np.asarray(along / np.take_along_axis(along, peak[None], axis=0))


def _known(ratios: Floats | Complexes) -> Complexes:
    return np.asarray(ratios[np.isfinite(ratios).all(axis=1)], complex)


@dataclass(frozen=True, eq=False)
class _WithMovedLines:
    """The `Radiators` of one step of the optimiser, which shares its `patch_fields` with the rest.

    Its cuts are not interpolated, which is quicker for so few frequencies.
    """

    far_field: FarField
    patch_fields: _Fields
    _fields: _Fields = field(default_factory=dict)

    @property
    def sources(self) -> int:
        return self.far_field.sources

    def fields(self, frequency: float, u: Floats, v: Floats) -> Complexes:
        return self.far_field.fields(frequency, u, v)

    def element(self, frequency: float) -> Element:
        return self.far_field.element(frequency)

    def along_cut(self, cut: CutLine, frequencies: Floats, sources: Complexes) -> Complexes:
        drives = np.broadcast_to(sources, (*sources.shape[:2], len(frequencies)))
        fields = (self._along(cut, frequency) for frequency in frequencies.tolist())
        return np.stack([each @ drives[..., n] for n, each in enumerate(fields)], axis=-1)

    def _along(self, cut: CutLine, frequency: float) -> Complexes:
        if (key := (cut, frequency)) not in self._fields:
            toward = frequency, *cut.cosines(frequency)
            lines = self.far_field.line_fields(*toward)
            if key not in self.patch_fields:
                self.patch_fields[key] = self.fields(*toward)[..., : self.sources - lines.shape[2]]
            self._fields[key] = np.concatenate([self.patch_fields[key], lines], axis=2)
        return self._fields[key]
