"""The figures of one radiated beam along one axis of its array, over any batch."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan, pi
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.factors import Factor
from rfbfn.analysis.lobes import power_db
from rfbfn.arrays import Complexes, Floats

_LOWEST_NULL = 0.97
"""The sine of the widest angle at which a null is judged.

Every element has a null at the horizon.
"""
_SKIRT = 0.4
"""The distance from a main lobe's middle to its skirts, as a share of its null-to-null width."""


class Null(NamedTuple):
    """A difference beam's null. NaN for any other beam."""

    direction: Floats
    error: Floats
    """How far that is from where it should be."""
    depth: Floats
    """In dB below the beam's own peak."""
    slope: Floats
    """The field's slope at the null, per radian, relative to the beam's peak."""
    slope_ratio: Floats
    """That slope, relative to the slope that the wanted weights give with the same power."""


@dataclass(frozen=True, eq=False)
class Cut:
    """Each figure is indexed [*batch]. Angles are in radians, and `spacing` in wavelengths."""

    angles: Floats = field(repr=False)
    spacing: float | Floats
    """One for the whole batch, or one for each frequency along its last axis."""
    factor: Factor
    fields: Complexes = field(repr=False)
    """[component, angle, *batch]."""
    drive: Floats = field(repr=False)
    """The norm of the excitations that produce `fields`."""
    ideal: Complexes = field(repr=False)
    """The fields of the wanted weights with a norm of one. They broadcast against `fields`."""
    across: float | Floats = 0.0
    """The direction cosine along the array's other axis, shaped as `spacing` is."""

    @cached_property
    def power(self) -> Floats:
        return np.asarray((self.fields.real**2 + self.fields.imag**2).sum(axis=0))

    @cached_property
    def peak(self) -> Floats:
        """The peak of the main lobe. NaN if that lies beyond the horizon."""
        peak = self._highest(self.power, self._main)
        return np.where(peak > 0, peak, nan)

    @cached_property
    def direction(self) -> Floats:
        """The direction of the peak, or of a difference beam's null."""
        if self.factor.difference:
            return self.null.direction
        place = _vertex(self.power, self._main)
        return np.where(np.isnan(self.peak), nan, self.angles[0] + place * self._step)

    @cached_property
    def half_power_width(self) -> Floats:
        """NaN for a difference beam."""
        above = self._main & (self.power >= self.peak / 2)
        width = above.sum(axis=0) * self._step
        return np.where(np.isnan(self.peak) | self.factor.difference, nan, width)

    @cached_property
    def direction_error(self) -> Floats:
        """How far `direction` is past that of the wanted weights."""
        return self.direction - self.exact.direction

    @cached_property
    def exact(self) -> Cut:
        """The cut that the wanted weights give."""
        return replace(self, fields=self.ideal, drive=np.ones([1] * self.drive.ndim))

    @property
    def between_beams(self) -> np.ndarray:
        """Which samples are outside the wanted main lobe and its repeats."""
        return ~self._repeated

    @cached_property
    def sidelobes(self) -> np.ndarray:
        """Which samples are the tops of lobes, but for the main one and its repeats."""
        padded = np.pad(self.power, [(1, 1)] + [(0, 0)] * (self.power.ndim - 1))
        tops = (self.power >= padded[:-2]) & (self.power >= padded[2:])
        # Errors can narrow the main lobe, and bring a sidelobe within the wanted one's skirts.
        off = abs(self._psi - self.factor.boresight) / (self.factor.stop - self.factor.start)
        skirts = self._main & (off > _SKIRT) & (len(self.factor.weights) > 2)
        return np.asarray(tops & (self.power != self.peak) & (self.between_beams | skirts))

    @cached_property
    def sidelobe_level(self) -> Floats:
        """The highest of `sidelobes`, in dB."""
        level = self._highest(self.power, self.sidelobes)
        return power_db(np.where(level > 0, level, nan) / self.peak)

    @cached_property
    def grating_lobe_level(self) -> Floats:
        level = self._highest(self.power, self._repeated & ~self._main)
        return power_db(np.where(level > 0, level, nan) / self.peak)

    @cached_property
    def null(self) -> Null:
        factor = self.factor
        sine = factor.boresight / (2 * pi * self.spacing)
        near = abs(self._psi - factor.boresight) < (factor.stop - factor.start) / 6
        near &= np.hypot(self._sines, self.across) < _LOWEST_NULL
        judged = (np.abs(sine) < _LOWEST_NULL) & (near.sum(axis=0) > 2)
        if not (factor.difference and judged.any()):
            return Null(*[np.full(self.power.shape[1:], nan)] * len(Null._fields))
        window = near.reshape(len(near), -1).any(axis=1)
        place, power, slope = _least(self.fields[:, window], near[window])
        direction = self.angles[window][0] + place * self._step
        ideal_slope = np.where(judged, _least(self.ideal[:, window], near[window])[2], nan)
        null = Null(
            direction,
            abs(direction - np.arcsin(np.clip(sine, -1, 1))),
            -power_db(power / self.peak),
            slope / np.sqrt(self.peak) / self._step,
            slope / self.drive / ideal_slope,
        )
        return Null(*(np.where(judged, figure, nan) for figure in null))

    @property
    def _step(self) -> float:
        return float(self.angles[1] - self.angles[0])

    @cached_property
    def _psi(self) -> Floats:
        """The phase by which each antenna's path leads the last. It broadcasts against `power`."""
        return np.asarray(2 * pi * self.spacing * self._sines)

    @cached_property
    def _sines(self) -> Floats:
        return np.sin(self.angles).reshape(-1, *[1] * (self.fields.ndim - 2))

    @cached_property
    def _main(self) -> np.ndarray:
        return np.asarray((self.factor.start <= self._psi) & (self._psi <= self.factor.stop))

    @cached_property
    def _repeated(self) -> np.ndarray:
        """The main lobe and its repeats."""
        width = self.factor.stop - self.factor.start
        return np.asarray((self._psi - self.factor.start) % (2 * pi) <= width)

    @staticmethod
    def _highest(power: Floats, where: np.ndarray) -> Floats:
        return np.asarray(power.max(axis=0, initial=0.0, where=where))


def _least(fields: Complexes, near: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """Where the power is least, in samples, with that power and the field's change in a sample.

    But for the phase that its distance from the origin adds, the field is a straight line through
    a null, and so the power is a parabola. Only the angles that are `near` are searched.
    """
    phase_step = np.angle((fields[:, 1:] * fields[:, :-1].conj() * near[1:]).sum(axis=(0, 1)))
    start = fields[:, :-1]
    change = fields[:, 1:] * np.exp(-1j * phase_step) - start
    rate = (abs(change) ** 2).sum(axis=0)
    share = (-(start * change.conj()).real.sum(axis=0) / np.maximum(rate, 1e-300)).clip(0, 1)
    power = (abs(start + share * change) ** 2).sum(axis=0)
    best = np.where(near[1:] & near[:-1], power, np.inf).argmin(axis=0)
    place = _vertex(-(abs(fields) ** 2).sum(axis=0), near)
    return place, _taken(power, best), np.sqrt(_taken(rate, best))


def _vertex(values: Floats, where: np.ndarray | bool = True) -> Floats:
    """The place, in samples, of the top of the parabola through the largest of `values`."""
    top = (
        np.where(where & ~np.isnan(values), values, -np.inf).argmax(axis=0).clip(1, len(values) - 2)
    )
    before, at, after = (_taken(values, top + step) for step in (-1, 0, 1))
    bend = np.maximum(2 * at - before - after, 1e-300)
    return np.asarray(top + ((after - before) / 2).clip(-bend, bend) / bend)


def _taken(values: Floats, index: np.ndarray) -> Floats:
    return np.asarray(np.take_along_axis(values, np.asarray(index)[None], axis=0)[0])
