"""Comparing a measured board with its model, and judging it against limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan, nan
from typing import Any

import numpy as np
import skrf

from rfbfn.analysis.band import usable_band
from rfbfn.analysis.differences import (
    DEPARTURES,
    LOSS_DIFFERENCE,
    BeamDifferences,
    departures,
    loss_behind_patches,
)
from rfbfn.analysis.figures import MERITS, Figures
from rfbfn.analysis.findings import Finding, Target, judge
from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.mismatch import with_mismatch
from rfbfn.analysis.overlay import Overlay, judge_patterns
from rfbfn.analysis.states import state_figures
from rfbfn.analysis.targets import band_targets, beyond_horizon, board_targets
from rfbfn.analysis.verdict import State, Verdict
from rfbfn.arrays import Complexes
from rfbfn.design import Design
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.measurement.antenna import detuning_notes, overlaid
from rfbfn.measurement.bench import Measurement, Setup, gather
from rfbfn.measurement.limits import (
    OF_BEAMS,
    WITHOUT_BEAMS,
    Limits,
    difference_targets,
    isolation_target,
    pattern_targets,
    read_limits,
    refuse_unjudged,
    with_limits,
)
from rfbfn.measurement.mapping import FileName
from rfbfn.measurement.merging import MOST_UNTHINNED, Assembly, thinned, trimmed
from rfbfn.measurement.reference import Copper, Recorded, Source, open_reference
from rfbfn.measurement.resample import within
from rfbfn.touchstone.between import s_at

_AT_ANTENNA_PORTS = ("amplitude_error", "phase_step_error")
"""These do not apply to a board that carries its patches, whose beams are judged instead."""
_MOST_POINTS_WITH_PATCHES = 501
"""A longer sweep is thinned, since the radiated beams are found at every point."""


@dataclass(frozen=True, eq=False)
class Beams:
    """One state's figures of merit: as measured, and as the model has them."""

    measured: State
    simulated: Figures
    simulated_centre: Figures
    predicted_misses: tuple[Finding, ...]
    """The targets that the sweeps could not show, and that the model misses."""


@dataclass(frozen=True, eq=False)
class ComparedState:
    """`expected` is the reference's s[out, in, point] on the frequencies of `measured`."""

    measured: Assembly
    expected: Complexes
    departures: Mapping[str, float]
    beams: Beams | None
    findings: tuple[Finding, ...]

    def to_dict(self) -> dict[str, Any]:
        summary = self.measured.to_dict()
        summary |= {DEPARTURES[n].key: DEPARTURES[n].json(v) for n, v in self.departures.items()}
        return summary | (self.beams.measured.to_dict() if self.beams else {})


@displayed
@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`. `passed` and `verdict` judge it, and `network` gives it."""

    reference: Copper | Recorded
    measurement: Measurement
    frequency: float | None
    """Where the limits are judged. None is at every point."""
    states: tuple[ComparedState, ...]
    notes: tuple[str, ...]
    patterns: tuple[Overlay, ...] = ()
    pattern_findings: tuple[Finding, ...] = ()

    def network(self, *, shifted: bool = False) -> skrf.Network:
        """The assembled measurement, with NaN for what was not measured."""
        for state in self.measurement.states:
            if state.shifted == shifted:
                return state.network
        raise InputError(f"the {'shifted' if shifted else 'rest'} state was not measured.")

    @cached_property
    def verdict(self) -> Verdict:
        """A target that the sweeps cannot show is judged on the patterns, or else on the model."""
        beams = [state.beams for state in self.states if state.beams]
        findings = [finding for state in self.states for finding in state.findings]
        on_patterns = {_subject(finding) for finding in self.pattern_findings}
        predicted = [f for b in beams for f in b.predicted_misses if _subject(f) not in on_patterns]
        settled = on_patterns | {_subject(finding) for finding in predicted}
        findings = [f for f in findings if f.passed is not None or _subject(f) not in settled]
        verdict = Verdict(
            self.frequency or nan,
            tuple(each.measured for each in beams),
            (*findings, *self.pattern_findings, *predicted),
            lacks_a_state=self.reference.switched and len(beams) == 1,
        )
        if not (beams and (design := _whole_design(self.reference))):
            return verdict
        ratings = design.power_rating.findings if design.spec.power else ()
        return verdict.adding(
            (finding for finding in ratings if not finding.passed),
            beyond_horizon(design.spec, beams[0].measured.centre),
        )

    @property
    def passed(self) -> bool:
        """Whether no target was missed, and at least one could be judged."""
        return self.verdict.passed

    def to_dict(self) -> dict[str, Any]:
        """As `rfbfn compare --json` prints it."""
        states = {state.measured.shifted: state.to_dict() for state in self.states}
        return {
            "passed": self.passed,
            "complete": not self.verdict.gaps,
            "frequency_hz": self.frequency,
            "ports": self.reference.ports,
            **self.measurement.to_dict(),
            **states.get(False, {}),
            **({"shifted": states[True]} if True in states else {}),
            "limits": [finding.to_dict() for finding in self.verdict.findings],
            **({"patterns": [each.to_dict() for each in self.patterns]} if self.patterns else {}),
            "notes": [*self.notes, *self.verdict.gaps],
        }


def compare(
    reference: Source,
    files: FileName | Iterable[FileName],
    setup: Setup | None = None,
    *,
    limits: Sequence[str] = (),
    frequency: float | None = None,
    patterns: Mapping[str, FileName] | None = None,
) -> Comparison:
    """Assemble a VNA's files, and set them against a design, a build or part folder, or a file.

    `files` are sweeps, or folders of them. Each of `limits` is such as "sidelobe_level=-27".
    They are judged at `frequency`: by default the design's, or against a file at every point.
    `patterns` gives, by a beam's name, the file of a measured cut to lay over the predicted one.
    """
    setup = setup or Setup()
    opened = open_reference(reference, setup.board)
    given = read_limits(limits)
    alone = bool(patterns and not files)
    measurement = (
        Measurement(opened.ports, (), (), (), ()) if alone else gather(opened, files, setup)
    )
    if not (alone or measurement.states):
        raise InputError("none of the files is a sweep of the board. Name those, or their folder.")
    centre = frequency or opened.frequency
    states = tuple(_compared(opened, each, centre, given) for each in measurement.states)
    notes = measurement.notes
    if measurement.coupon_files:
        notes.append("the coupon's files are left for `rfbfn diagnose`")
    if any(state.has_one_way_paths for state in measurement.states):
        notes.append("in the figures, a path that was swept one way also stands for the other")
    for state in states if opened.is_antenna and centre else ():
        measured = state.measured
        notes += detuning_notes(measured.frequencies, measured.s, state.expected, centre or 0)
    overlays: tuple[Overlay, ...] = ()
    on_patterns: tuple[Finding, ...] = ()
    if patterns:
        if not (isinstance(opened, Copper) and opened.design and centre):
            raise InputError(
                "--pattern needs a build, whose beams can be predicted. Give its folder."
            )
        overlays = overlaid(opened.design, patterns, centre, notes)
        on_patterns = tuple(_pattern_findings(opened.design, overlays, given))
    result = Comparison(opened, measurement, centre, states, tuple(notes), overlays, on_patterns)
    refuse_unjudged(given, result.verdict.findings)
    return result


def _compared(
    reference: Copper | Recorded,
    measured: Assembly,
    frequency: float | None,
    limits: Limits,
) -> ComparedState:
    if isinstance(reference, Recorded):
        low, high = reference.sweep.frequencies[[0, -1]]
        if not within(measured.frequencies, low, high).any():
            raise InputError(
                f"{reference.name} runs from {low / 1e9:g} to {high / 1e9:g} GHz, and no measured "
                "point does. Sweep that band."
            )
        measured = trimmed(measured, low, high)
    design = _whole_design(reference)
    band = reference.spec.band if isinstance(reference, Copper) else None
    if frequency is not None:  # without one, every point is judged against the other file's
        most = _MOST_POINTS_WITH_PATCHES if design and design.patches else MOST_UNTHINNED
        measured = thinned(measured, [frequency, *(band or ())], most)
    points, shifted = measured.frequencies, measured.shifted
    expected = reference.s(points, shifted)
    pair = measured.s, expected
    found = departures(*(pair if frequency is None else (s_at(s, points, frequency) for s in pair)))
    findings = [
        Finding(target.merit, found[target.merit.name], target.loosest, shifted=shifted)
        for target in with_limits(
            () if design or reference.is_antenna else WITHOUT_BEAMS, limits, DEPARTURES
        )
    ]
    if design and frequency:
        beams, on_beams = _beams(design, measured, expected, frequency, limits)
        return ComparedState(measured, expected, found, beams, (*on_beams, *findings))
    if isinstance(reference, Copper) and reference.is_antenna and frequency:
        usual = Target(MERITS["return_loss"], reference.spec.targets.band_return_loss)
        worst = -float(np.fmax.reduce(wave_db(s_at(measured.s, points, frequency).diagonal())))
        for target in with_limits([usual], limits, ["return_loss"]):
            findings.insert(0, Finding(target.merit, worst, target.loosest))
    return ComparedState(measured, expected, found, None, tuple(findings))


def _subject(finding: Finding) -> tuple[str, str, bool]:
    return finding.merit.name, finding.scope, finding.shifted


def _whole_design(reference: Copper | Recorded) -> Design | None:
    """None for a part, for one board of several, and for a file."""
    if isinstance(reference, Copper) and (reference.plan or reference.is_antenna):
        return reference.design
    return None


def _beams(
    design: Design, measured: Assembly, expected: Complexes, frequency: float, limits: Limits
) -> tuple[Beams, list[Finding]]:
    """One state of a whole design, compared with its spec's targets and with its model."""
    spec, shifted, aperture = design.spec, measured.shifted, design.aperture(frequency)
    points, s = measured.frequencies, measured.reciprocal

    def figures(network: Complexes) -> Figures:
        return state_figures(network, design.plan, shifted, points, aperture)

    # The model is blanked where the board was not measured, so that the two are comparable.
    swept, simulated = figures(s), figures(np.where(np.isnan(s), np.nan, expected))
    if hidden := design.carries_patches:
        feed = design.feed.network(points, shifted=shifted)
        model = design.figures(feed, shifted=shifted, frequency=frequency)
        swept, simulated = with_mismatch(swept, model), with_mismatch(simulated, model)
    else:
        model = figures(expected)
    centre, model_centre = swept.at(frequency), model.at(frequency)

    defaults = board_targets(spec, model_centre if hidden else centre, shifted)
    if hidden and spec.targets.grating_lobe_level is None:
        defaults = [target for target in defaults if target.merit.name != "grating_lobe_level"]
    if all(target.merit.name != "isolation" for target in defaults) and not shifted:
        defaults.append(isolation_target(model_centre, hidden))
    names = [name for name in centre.merits if not (hidden and name in _AT_ANTENNA_PORTS)]
    targets = with_limits(defaults, limits, names)
    findings = [judge(target, centre, swept, spec.band, shifted) for target in targets]

    predicted = [
        replace(miss, where=f"{miss.where or 'the board'} in the circuit model (not measured)")
        for target, finding in zip(targets, findings, strict=True)
        if finding.passed is None and target.merit.name not in limits
        if (miss := judge(target, model_centre, model, spec.band, shifted)).passed is False
    ]

    if not hidden:
        across, at_centre = BeamDifferences(swept, model), BeamDifferences(centre, model_centre)
        for target in with_limits(difference_targets(bool(spec.band)), limits, OF_BEAMS):
            findings.append(judge(target, at_centre, across, spec.band, shifted))
    # A beam switch reflects more than comes back through it, so it hides the feed's loss.
    elif not design.beam_switch and not isnan(loss := loss_behind_patches(s, expected)):
        for target in with_limits(difference_targets(False), limits, [LOSS_DIFFERENCE.name]):
            findings.append(Finding(target.merit, loss, target.loosest, shifted=shifted))

    in_band = [
        t for t in with_limits(band_targets(spec, centre), limits, names) if t.scope == "band"
    ]
    state = State(shifted, swept, centre, usable_band(swept, frequency, in_band), in_band)
    return Beams(state, simulated, simulated.at(frequency), tuple(predicted)), findings


def _pattern_findings(
    design: Design, overlays: Sequence[Overlay], limits: Limits
) -> Iterator[Finding]:
    for state in design.verdict().states:
        of_board = board_targets(design.spec, state.centre, state.shifted)
        for overlay in overlays:
            if any(beam.name == overlay.beam for beam in state.centre.beams):
                for target in pattern_targets(overlay, of_board, limits):
                    yield judge_patterns(target, [overlay], state.shifted)
