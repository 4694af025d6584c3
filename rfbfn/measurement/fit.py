"""Fitting the laminate, the port delays and any faulty values to measured S-parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from rfbfn.arrays import Complexes, Floats
from rfbfn.measurement.alignment import LONGEST_DELAY, delayed, phase_free_misfit, port_delays
from rfbfn.measurement.connectors import MISMATCH_SPREADS, Mismatch
from rfbfn.measurement.coupon import Coupon
from rfbfn.measurement.faults import Fault, with_faults
from rfbfn.measurement.observed import Model, Observed, predict
from rfbfn.measurement.reference import Copper
from rfbfn.measurement.resample import within
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate

SEARCH_POINTS = 11

_FIT_VALUES = 30_000
"""About how many complex values a fit uses, which bounds its time and memory."""
_PERMITTIVITY_SCAN = np.linspace(0.8, 1.2, 41)
_CALIBRATED_DELAY = 1e-12
"""The uncertainty of a port's delay, when the VNA was calibrated at the connectors."""
_LAUNCH_REPEATABILITY = 0.003 + 0.01j
"""By how much the coupon's two pairs of launches may differ: 0.03 dB and 0.6°."""
_INDEPENDENT_ERRORS = 1.5
"""The number of independent errors in one S-parameter's sweep.

It is small because the model's error is smooth over frequency, and the same in S21 and S12.
"""
_LEAST_NOISE = 1e-5
_HELD = 1e-3
_NUDGE = 1e-5
_MOST_STEPS = 15
_SETTLED = 0.2
"""A step of less than this many standard uncertainties ends the fit."""


class Unknown(NamedTuple):
    """A value to fit, whose prior has the mean `nominal` and the standard deviation `spread`."""

    nominal: float
    spread: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Problem:
    """The board's model, and all the measurements of that board."""

    copper: Copper
    observed: Observed | None
    coupon: Coupon | None = None
    calibrated: bool = False
    """Whether the port delays are known to be zero."""
    held: tuple[int, ...] = ()
    """The indices in `laminate` of any values that are held as designed."""

    @cached_property
    def laminate(self) -> dict[str, Unknown]:
        """The fields of `Substrate` that are fitted."""
        permittivity, height, loss, etch = (
            float(getattr(self.copper.substrate, name))
            for name in ("permittivity", "height", "loss_tangent", "etch")
        )
        tolerance = self.copper.spec.tolerance
        reach = min(0.4 * self.copper.narrowest, 0.2e-3 - abs(etch) + 1e-9)
        unknowns = {
            "permittivity": Unknown(permittivity, 0.1 * permittivity, 1.05, 2 * permittivity),
            "loss_tangent": Unknown(loss, max(loss, 0.005), 0.0, 0.2),
            "etch": Unknown(etch, max(tolerance.etch, 1e-6), etch - reach, etch + reach),
            "height": Unknown(height, max(tolerance.thickness / 3, 1e-7), height / 2, 2 * height),
        }
        return {
            name: each._replace(spread=each.spread * _HELD) if place in self.held else each
            for place, (name, each) in enumerate(unknowns.items())
        }

    @cached_property
    def fitted(self) -> Observed | None:
        """The points that the fit itself uses."""
        if self.observed is None:
            return None
        entries = np.isfinite(self.observed.s).any(axis=-1).sum()
        return self.observed.thinned(int(np.clip(_FIT_VALUES / entries, 9, 41)))

    def substrate(self, values: Floats) -> Substrate:
        """The substrate with `laminate`'s values, or with a batch of them [value, sample, 1]."""
        permittivity, loss_tangent, etch, height = values if values.ndim > 1 else values.tolist()
        return replace(
            self.copper.substrate,
            permittivity=permittivity,
            loss_tangent=loss_tangent,
            etch=etch,
            height=height,
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """`values` and `covariance` are of the laminate, the faults, the mismatch and the delays."""

    problem: Problem
    faults: tuple[Fault, ...]
    mismatch: Mismatch
    unknowns: tuple[Unknown, ...]
    values: Floats
    covariance: Floats
    misfit: float
    """The sum of |measured - model|² over `count` values."""
    count: int
    noise: float
    """The mean square of the part of that difference which changes from point to point."""

    @property
    def substrate(self) -> Substrate:
        return self.problem.substrate(self.values[: len(self.problem.laminate)])

    @property
    def delays(self) -> Floats:
        ports = len(self.problem.observed.s) if self.problem.observed else 0
        return self.values[len(self.values) - ports :]

    @property
    def model(self) -> Model:
        return with_faults(self.problem.copper.model, self.faults)

    @property
    def systematic(self) -> float:
        """The part of `misfit` that noise does not explain."""
        return max(self.misfit - self.count * self.noise, 0.0)

    def seen(self, s: Complexes, frequencies: Floats) -> Complexes:
        """The board's s[out, in, point] as the VNA sees it, through connectors and cables."""
        if not self.delays.size:
            return s
        return delayed(self.mismatch.added(s, frequencies), frequencies, self.delays)


def fit(problem: Problem, faults: Sequence[Fault] = ()) -> Fit:
    """The most probable values, for copper with these faults. No starting guess is needed.

    Gauss-Newton steps are taken here, not by a library, because the data's weight against the
    spreads follows from how well it fits, and so changes at each step.
    """
    equations = _Equations(problem, tuple(faults))
    _, spread, low, high = np.array(equations.unknowns).T
    values, noise = equations.start()
    here = equations.linearised(values)
    for attempt in range(_MOST_STEPS):
        scatter = here.scatter(noise)
        orthogonal, triangle = np.linalg.qr(here.slopes(scatter))
        wanted = -orthogonal.T @ here.residuals(scatter)
        room = (low - values) / spread, (high - values) / spread
        step = lsq_linear(triangle, wanted, room, method="bvls").x
        if np.linalg.norm(triangle @ step) < _SETTLED or attempt == _MOST_STEPS - 1:
            break
        cost = np.linalg.norm(here.residuals(scatter))
        tries = (np.clip(values + size * step * spread, low, high) for size in (1, 0.3, 0.05))
        better = (
            (moved, there)
            for moved in tries
            if np.linalg.norm((there := equations.linearised(moved)).residuals(scatter)) < cost
        )
        if (found := next(better, None)) is None:
            break
        values, here = found
    root = np.linalg.inv(triangle) * spread[:, None]
    return Fit(
        problem,
        equations.faults_at(values),
        equations.mismatch_at(values),
        equations.unknowns,
        values,
        root @ root.T,
        float(np.linalg.norm(here.errors) ** 2),
        len(here.errors),
        here.noise(noise),
    )


def score_test(
    fitted: Fit, slopes: Iterable[Complexes], few: Observed
) -> list[tuple[float, float]]:
    """How much a further unknown would improve the fit, given its slopes on `few` points.

    This is the score test. It detects a small fault that the other unknowns have partly absorbed.
    Each result is the share of the systematic misfit that would be removed, and the unknown's
    value.
    """
    equations = _Equations(replace(fitted.problem, observed=few), fitted.faults)
    here = equations.linearised(fitted.values)
    scatter, known = here.scatter(fitted.noise), np.isfinite(few.s)
    explained = np.linalg.qr(here.slopes(scatter)).Q
    residuals = here.residuals(scatter)
    residuals -= explained @ (explained.T @ residuals)
    systematic = len(here.errors) * max(here.mean_square - fitted.noise, fitted.noise / 100)
    results = []
    for slope in slopes:
        column = here._replace(errors=slope[known], others=0 * here.others).residuals(scatter)
        column -= explained @ (explained.T @ column)
        value = -float(column @ residuals) / (float(column @ column) + 1)
        results.append((-value * float(column @ residuals) * scatter**2 / systematic, value))
    return results


class _Linearised(NamedTuple):
    """The equations linearised about one set of values, with each unknown scaled by its spread."""

    errors: Complexes
    """The model minus the measurement."""
    error_slopes: Complexes
    others: Floats
    """The coupon's errors and the departures from nominal, each over its own uncertainty."""
    other_slopes: Floats
    points: int

    @property
    def mean_square(self) -> float:
        return float((abs(self.errors) ** 2).sum()) / max(len(self.errors), 1)

    def noise(self, estimate: float) -> float:
        return max(min(estimate, self.mean_square), _LEAST_NOISE**2)

    def scatter(self, estimate: float) -> float:
        """The standard error of one real value, raised for errors that do not average out."""
        noise = self.noise(estimate)
        systematic = max(self.mean_square - noise, 0) * self.points / _INDEPENDENT_ERRORS
        return float(np.sqrt((noise + systematic) / 2))

    def residuals(self, scatter: float) -> Floats:
        return np.concatenate([self.errors.real / scatter, self.errors.imag / scatter, self.others])

    def slopes(self, scatter: float) -> Floats:
        scaled = self.error_slopes / scatter
        return np.vstack([scaled.real, scaled.imag, self.other_slopes])


class _Equations:
    """How far the model is from the data, for any values of the unknowns."""

    def __init__(self, problem: Problem, faults: tuple[Fault, ...]) -> None:
        self.problem, self.faults, data = problem, faults, problem.fitted
        self.laminate = len(problem.laminate)
        self.ratios = [fault.extent for fault in faults if fault.extent is not None]
        self.copper = self.laminate + len(self.ratios)
        ports = len(data.s) if data else 0
        self.delays = slice(self.copper + len(MISMATCH_SPREADS) * ports, None)
        spread = _CALIBRATED_DELAY if problem.calibrated else LONGEST_DELAY / 3
        self.unknowns = (
            *problem.laminate.values(),
            *[Unknown(0.0, 3.0, -7.0, 7.0)] * len(self.ratios),
            *[Unknown(0.0, size, -10 * size, 10 * size) for size in MISMATCH_SPREADS] * ports,
            *[Unknown(0.0, spread, -np.inf, np.inf)] * ports,
        )
        self.nominal, self.spread = np.array(self.unknowns).T[:2]

    def faults_at(self, values: Floats) -> tuple[Fault, ...]:
        ratios = iter(values[self.laminate : self.copper].tolist())
        return tuple(
            f if f.extent is None else replace(f, extent=next(ratios)) for f in self.faults
        )

    def mismatch_at(self, values: Floats) -> Mismatch:
        terms = values[self.copper : self.delays.start].reshape(-1, len(MISMATCH_SPREADS))
        return Mismatch(terms, self.problem.copper.frequency)

    def start(self) -> tuple[Floats, float]:
        """Starting values, and the noise.

        A scan finds the permittivity, independently of the delays.
        """
        values = self.nominal.copy()
        values[self.laminate : self.copper] = self.ratios
        if (observed := self.problem.observed) is None:
            return values, 0.0
        few, model = observed.thinned(SEARCH_POINTS), self._model(values)
        batch = np.tile(values[: self.laminate, None, None], (1, len(_PERMITTIVITY_SCAN), 1))
        batch[0, :, 0] = np.maximum(values[0] * _PERMITTIVITY_SCAN, 1.05)
        models = predict(model, few.media(self.problem.substrate(batch)))
        if self.problem.calibrated:
            misfits = np.nansum(abs(few.s[:, :, None] - models) ** 2, axis=(0, 1, 3))
        else:
            misfits = phase_free_misfit(few.s, models)
        values[0] = batch[0, (misfits * (1 + abs(_PERMITTIVITY_SCAN - 1))).argmin(), 0]
        s = predict(model, observed.media(self.problem.substrate(values[: self.laminate])))
        if not self.problem.calibrated:
            values[self.delays] = port_delays(observed.s, s, observed.frequencies)
        # Fourth differences remove the smooth error of the model, and leave 70 times the noise.
        steps = np.diff(s - delayed(observed.s, observed.frequencies, -values[self.delays]), 4)
        one_state = observed.shifted[4:] == observed.shifted[:-4]
        return values, float(np.nanmean(abs(steps[..., one_state]) ** 2)) / 70

    def linearised(self, values: Floats) -> _Linearised:
        nudged = values + np.diag(_NUDGE * self.spread)
        batch = np.vstack([values, nudged[: self.laminate]])[:, : self.laminate].T[..., None]
        substrate = self.problem.substrate(batch)
        coupon = self._coupon_errors(substrate)
        others = np.concatenate([coupon[:, 0], (values - self.nominal) / self.spread])
        other_slopes = np.vstack([np.zeros((len(coupon), len(values))), np.eye(len(values))])
        other_slopes[: len(coupon), : self.laminate] = (coupon[:, 1:] - coupon[:, :1]) / _NUDGE
        if (data := self.problem.fitted) is None:
            nothing = np.zeros((0, len(values)), dtype=complex)
            return _Linearised(nothing[:, 0], nothing, others, other_slopes, 0)

        known, media = np.isfinite(data.s), data.media(substrate)
        models = [predict(self._model(values), media)]
        for each in nudged[self.laminate : self.copper]:
            models.append(predict(self._model(each), media)[:, :, :1])
        mismatch = self.mismatch_at(values)
        seen = mismatch.added(np.concatenate(models, axis=2), data.frequencies)
        base, *moved = np.moveaxis(seen, 2, 0)
        columns = [(s - base)[known] / _NUDGE for s in moved]
        slopes = zip(mismatch.slopes(base, data.frequencies), cycle(MISMATCH_SPREADS))
        columns += [slope[known] * spread for slope, spread in slopes]
        # The errors are taken at the connectors, so a delay is applied to the data.
        out, into, point = np.nonzero(known)
        at_board = delayed(data.s, data.frequencies, -values[self.delays])[known]
        slope = -2j * np.pi * data.frequencies[point] * at_board * self.spread[-1]
        columns += [slope * (1 * (out == port) + (into == port)) for port in range(len(data.s))]
        errors, points = base[known] - at_board, len(data.frequencies)
        return _Linearised(errors, np.array(columns).T, others, other_slopes, points)

    def _model(self, values: Floats) -> Model:
        return with_faults(self.problem.copper.model, self.faults_at(values))

    def _coupon_errors(self, substrate: Substrate) -> Floats:
        """The coupon's mean loss and phase for each sample. More points would add nothing."""
        if (coupon := self.problem.coupon) is None:
            return np.zeros((0, self.laminate + 1))
        near = within(coupon.frequencies, *self.problem.copper.band)
        gamma = self.problem.copper.gamma(coupon.width, Medium(substrate, coupon.frequencies[near]))
        error = (gamma - coupon.gamma[near]).mean(axis=-1) * coupon.difference
        limit = _LAUNCH_REPEATABILITY
        return np.array([error.real / limit.real, error.imag / limit.imag])
