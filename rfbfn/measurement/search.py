"""The search for local faults that explain what the laminate and the cables cannot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from rfbfn.measurement.alignment import phase_free_misfit
from rfbfn.measurement.faults import (
    Fault,
    cable_swaps,
    copper_faults,
    port_swaps,
    stuck_switches,
    with_faults,
)
from rfbfn.measurement.fit import SEARCH_POINTS, Fit, Problem, fit, score_test
from rfbfn.measurement.observed import predict

MOST_FAULTS = 3

_SHARE = 0.3
"""The share of the misfit above the noise that a fault must explain. Model error explains less."""
_SIGNIFICANT = 25.0
"""A fault must also lower the misfit by this many times the noise of one value."""
_TIE = 0.02
"""Faults whose improvements differ by less than this share cannot be told apart."""
_TOLERATED = np.log(1.15)
"""A resistor within this tolerance of its value is not faulty."""
_REFITTED = 4
_NUDGE = 0.01
_MOST_SUSPECT_PORTS = 16


class Suspect(NamedTuple):
    """A fault that the data shows, and the others that would show in the same way."""

    fault: Fault
    alike: tuple[Fault, ...]


def search(problem: Problem) -> tuple[Fit, list[Suspect]]:
    """The fit with every significant fault, found from the largest down."""
    best = fit(problem)
    alike: list[tuple[Fault, ...]] = []
    if problem.observed is None:
        return best, []
    local = [
        *copper_faults(problem.copper),
        *cable_swaps(problem.copper),
        *stuck_switches(problem.copper),
    ]
    while len(best.faults) < MOST_FAULTS:
        taken = {fault.sites for fault in best.faults}
        swaps = port_swaps(problem.copper, _worst_ports(best))
        candidates = [fault for fault in (*swaps, *local) if fault.sites not in taken]
        trials = _trials(best, best, candidates, {}, 0.7)
        if ranked := _ranked(best, trials):
            # A large fault biases the fit that the candidates were screened on, so screen again.
            ranked = _ranked(best, _trials(best, ranked[0], candidates, trials, 0.9))
        elif not (ranked := _ranked(best, _slight_trials(best, candidates))):
            break
        best, *others = ranked
        best = _reconsidered(best, local)
        alike.append(tuple(other.faults[-1] for other in others))
    return best, [Suspect(*pair) for pair in zip(best.faults, alike, strict=True)]


def _reconsidered(found: Fit, candidates: Sequence[Fault]) -> Fit:
    """An open joint has several forms, and its own may have been hidden by the latest fault."""
    for place, earlier in enumerate(found.faults[:-1]):
        if earlier.kind == "open-joint":
            before, after = found.faults[:place], found.faults[place + 1 :]
            forms = (each for each in candidates if each.key == earlier.key)
            trials = [fit(found.problem, [*before, form, *after]) for form in forms]
            found = min([found, *trials], key=lambda trial: trial.misfit)
    return found


def _trials(
    before: Fit, guide: Fit, candidates: Sequence[Fault], trials: dict[object, Fit], share: float
) -> dict[object, Fit]:
    """`trials`, with a full fit of each fault that gains `share` of the most that any does.

    That first look is quick: it takes a few points, and the laminate of `guide` as it is.
    """
    assert before.problem.observed is not None
    few = before.problem.observed.thinned(SEARCH_POINTS)
    media = few.media(guide.substrate)
    model = with_faults(before.problem.copper.model, guide.faults[: len(before.faults)])
    healthy = predict(model, media)
    reflections = guide.mismatch.added(healthy, few.frequencies) - healthy
    models = (
        healthy[np.ix_(fault.order, fault.order)]
        if fault.order
        else predict(with_faults(model, [fault]), media)
        for fault in candidates
    )
    misfits: list[float] = []
    while batch := list(islice(models, max(1, 20_000 // len(healthy) ** 2))):
        misfits += phase_free_misfit(
            few.s, np.stack(batch, axis=2) + reflections[:, :, None]
        ).tolist()
    unexplained = float(phase_free_misfit(few.s, (healthy + reflections)[:, :, None])[0])
    noise = np.isfinite(few.s).sum() * before.noise
    least_gain = max(_SHARE / 3 * (unexplained - noise), _SIGNIFICANT / 5 * before.noise)
    least_gain = max(least_gain, share * (unexplained - min(misfits, default=unexplained)))
    promising: dict[object, Fault] = {}
    for index in np.argsort(misfits, kind="stable"):
        if unexplained - misfits[index] > least_gain and len(promising) < _REFITTED:
            promising.setdefault(candidates[index].key, candidates[index])
    return trials | {
        key: fit(before.problem, [*before.faults, fault])
        for key, fault in promising.items()
        if key not in trials
    }


def _slight_trials(before: Fit, candidates: Sequence[Fault]) -> dict[object, Fit]:
    """A full fit of each resistor that seems a little off, which a coarse look would miss."""
    assert before.problem.observed is not None
    few = before.problem.observed.thinned(SEARCH_POINTS)
    media = few.media(before.substrate)
    healthy = predict(before.model, media)
    resistors = {fault.key: replace(fault, extent=_NUDGE) for fault in candidates if fault.nominal}
    slopes = (
        (predict(with_faults(before.model, [fault]), media) - healthy) / _NUDGE
        for fault in resistors.values()
    )
    found = dict(zip(resistors, score_test(before, slopes, few), strict=True))
    least = max([_SHARE / 2, *(0.8 * share for share, _ in found.values())])
    keys = [k for k, (share, x) in found.items() if share > least and abs(x) > _TOLERATED / 2]
    return {
        key: fit(before.problem, [*before.faults, resistors[key]])
        for key in sorted(keys, key=found.__getitem__, reverse=True)[:_REFITTED]
    }


def _ranked(before: Fit, trials: dict[object, Fit]) -> list[Fit]:
    """The best trial and any that tie with it, simplest first. Empty if none is significant."""
    needed = max(_SHARE * before.systematic, _SIGNIFICANT * before.noise)
    earned = [
        trial
        for trial in trials.values()
        if before.misfit - trial.misfit > needed
        and not (trial.faults[-1].nominal and abs(trial.faults[-1].extent or 0) < _TOLERATED)
    ]
    if not earned:
        return []
    best = min(earned, key=lambda trial: trial.misfit)
    slack = min(_TIE * (before.misfit - best.misfit), best.systematic / 2)
    tied = [t for t in earned if t.misfit <= best.misfit + slack + _SIGNIFICANT / 4 * best.noise]
    tied.sort(key=lambda trial: (trial.faults[-1].extent is not None, trial.misfit))
    sites = [trial.faults[-1].sites for trial in tied]
    return [trial for place, trial in enumerate(tied) if sites[place] not in sites[:place]]


def _worst_ports(fitted: Fit) -> list[int]:
    data = fitted.problem.fitted
    assert data is not None
    model = fitted.seen(predict(fitted.model, data.media(fitted.substrate)), data.frequencies)
    errors = np.nansum(abs(data.s - model) ** 2, axis=-1)
    power = np.nansum(abs(data.s) ** 2, axis=-1)
    shares = (errors + errors.T).sum(axis=0) / ((power + power.T).sum(axis=0) + 1e-12)
    return sorted(np.argsort(-shares)[:_MOST_SUSPECT_PORTS].tolist())
