"""A measured board beside its model, and judged against limits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import skrf

from rfbfn.analysis.band import usable_band
from rfbfn.analysis.figures import MERITS, Figures
from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.overlay import Overlay
from rfbfn.analysis.states import state_figures
from rfbfn.analysis.verdict import Finding, State, applicable, band_findings, band_limits, judge
from rfbfn.arrays import Complexes
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.measurement.antenna import detuning_notes, overlaid
from rfbfn.measurement.assembly import Assembly, trimmed
from rfbfn.measurement.bench import Measurement, Setup, gather
from rfbfn.measurement.limits import DEPARTURES, departures, read_limits
from rfbfn.measurement.mapping import FileName
from rfbfn.measurement.reference import Copper, Recorded, Source, open_reference
from rfbfn.measurement.resample import within
from rfbfn.touchstone.between import s_at


@dataclass(frozen=True, eq=False)
class Beams:
    """One state's figures of merit: as measured, and as the model has them."""

    measured: State
    simulated: Figures
    simulated_centre: Figures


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
    """The result of `compare`. Its public members are `network`, `passed`, `notes`, `to_dict`."""

    reference: Copper | Recorded
    measurement: Measurement
    frequency: float | None
    """Where the limits are judged. None is at every point."""
    limits: Mapping[str, float]
    states: tuple[ComparedState, ...]
    notes: tuple[str, ...]
    patterns: tuple[Overlay, ...] = ()

    def network(self, *, shifted: bool = False) -> skrf.Network:
        """The assembled measurement, with NaN for what was not measured."""
        for state in self.measurement.states:
            if state.shifted == shifted:
                return state.network
        raise InputError(f"the {'shifted' if shifted else 'rest'} state was not measured.")

    @property
    def findings(self) -> list[Finding]:
        return [finding for state in self.states for finding in state.findings]

    @property
    def passed(self) -> bool:
        """Whether no limit was missed. One that was not measured is not missed."""
        return all(finding.passed is not False for finding in self.findings)

    @property
    def gaps(self) -> list[str]:
        """What the verdict could not take in."""
        gaps = [f"{f.label} could not be judged" for f in self.findings if f.passed is None]
        for state in self.states:
            if state.beams and (lost := np.isnan(state.beams.measured.centre.weights)).any():
                which = " in the shifted state" * state.measured.shifted
                gaps.append(f"{lost.sum()} of {lost.size} paths to antennas are unmeasured{which}")
        if self.reference.plan and self.reference.switched and len(self.states) == 1:
            gaps.append("only one of the two switch states was measured")
        return gaps

    def to_dict(self) -> dict[str, Any]:
        """As `rfbfn compare --json` prints it."""
        states = {state.measured.shifted: state.to_dict() for state in self.states}
        return {
            "passed": self.passed,
            "complete": not self.gaps,
            "frequency_hz": self.frequency,
            "ports": self.reference.ports,
            **self.measurement.to_dict(),
            **states.get(False, {}),
            **({"shifted": states[True]} if True in states else {}),
            "limits": [finding.to_dict() for finding in self.findings],
            **({"patterns": [each.to_dict() for each in self.patterns]} if self.patterns else {}),
            "notes": [*self.notes, *self.gaps],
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
    judged = read_limits(opened, limits)
    alone = bool(patterns and not files)
    measurement = (
        Measurement(opened.ports, (), (), (), ()) if alone else gather(opened, files, setup)
    )
    if not (alone or measurement.states):
        raise InputError("none of the files is a sweep of the board. Name those, or their folder.")
    centre = frequency or opened.frequency
    states = tuple(_compared(opened, each, centre, judged) for each in measurement.states)
    notes = measurement.notes
    for beams in filter(None, (state.beams for state in states)):
        own = judge(beams.simulated_centre, beams.measured.band_limits, beams.measured.shifted)
        notes += [
            f"the model itself misses a limit. {each}" for each in own if each.passed is False
        ]
    if measurement.coupon_files:
        notes.append("the coupon's files are left for `rfbfn diagnose`")
    if any((np.isnan(s.s) & ~np.isnan(s.reciprocal)).any() for s in measurement.states):
        notes.append("in the figures, a path that was swept one way also stands for the other")
    for state in states if opened.is_antenna and centre else ():
        measured = state.measured
        notes += detuning_notes(measured.frequencies, measured.s, state.expected, centre or 0)
    overlays: tuple[Overlay, ...] = ()
    if patterns:
        if not (isinstance(opened, Copper) and opened.design and centre):
            raise InputError(
                "--pattern needs a build, whose beams can be predicted. Give its folder."
            )
        overlays = overlaid(opened.design, patterns, centre, notes)
    return Comparison(opened, measurement, centre, judged, states, tuple(notes), overlays)


def _compared(
    reference: Copper | Recorded,
    measured: Assembly,
    frequency: float | None,
    limits: Mapping[str, float],
) -> ComparedState:
    if isinstance(reference, Recorded):
        low, high = reference.sweep.frequencies[[0, -1]]
        if not within(measured.frequencies, low, high).any():
            raise InputError(
                f"{reference.name} runs from {low / 1e9:g} to {high / 1e9:g} GHz, and no measured "
                "point does. Sweep that band."
            )
        measured = trimmed(measured, low, high)
    points, shifted = measured.frequencies, measured.shifted
    expected = reference.s(points, shifted)
    pair = measured.s, expected
    found = departures(*(pair if frequency is None else (s_at(s, points, frequency) for s in pair)))
    findings = [
        Finding(DEPARTURES[name], found[name], limit, shifted=shifted)
        for name, limit in limits.items()
        if name in DEPARTURES
    ]
    if reference.is_antenna and frequency and "return_loss" in limits:
        worst = np.fmax.reduce(wave_db(s_at(measured.s, points, frequency).diagonal()))
        findings.insert(0, Finding(MERITS["return_loss"], -float(worst), limits["return_loss"]))
    if not (isinstance(reference, Copper) and reference.plan and reference.design and frequency):
        return ComparedState(measured, expected, found, None, tuple(findings))
    aperture = reference.design.aperture(frequency)
    swept = state_figures(measured.reciprocal, reference.plan, shifted, points, aperture)
    on_beams = applicable(limits, swept)
    # The model is blanked where the board was not measured, so that like stands beside like.
    blanked = np.where(np.isnan(swept.s), np.nan, expected)
    simulated = state_figures(blanked, reference.plan, shifted, points, aperture)
    band = usable_band(swept, frequency, on_beams)
    state = State(shifted, swept, swept.at(frequency), band, on_beams)
    findings = judge(state.centre, on_beams, shifted) + findings
    if reference.spec.band:
        across = {n: on_beams[n] for n in band_limits(reference.spec.targets) if n in on_beams}
        findings += band_findings(swept, reference.spec.band, across, shifted)
    beams = Beams(state, simulated, simulated.at(frequency))
    return ComparedState(measured, expected, found, beams, tuple(findings))
