"""Pass or fail. Every command, the report and the Python API take theirs from here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import degrees
from typing import TYPE_CHECKING, Any

import numpy as np

from rfbfn.analysis.advice import with_advice
from rfbfn.analysis.aperture import Aperture
from rfbfn.analysis.band import Band, usable_band
from rfbfn.analysis.differences import MOST_LOSS_DIFFERENCE, BeamDifferences
from rfbfn.analysis.figures import MERITS, Figures
from rfbfn.analysis.findings import Finding, Target, judge
from rfbfn.analysis.mismatch import with_mismatch
from rfbfn.analysis.power_rating import PowerRating
from rfbfn.analysis.states import state_figures
from rfbfn.analysis.targets import band_targets, beyond_horizon, model_targets
from rfbfn.displayed import displayed
from rfbfn.synthesis.plan import Plan

if TYPE_CHECKING:
    from skrf import Network

    from rfbfn.spec import Spec

_FAINT = -40.0
"""A grating lobe gets no note if it is below this level, in dB, or below the sidelobes."""


@dataclass(frozen=True)
class State:
    """The figures of one switch state, over the sweep and at the design frequency."""

    shifted: bool
    swept: Figures
    centre: Figures
    band: Band | None
    band_targets: Sequence[Target]
    """The targets that define `band`."""

    @property
    def band_limits(self) -> Mapping[str, float]:
        return {target.merit.name: target.loosest for target in self.band_targets}

    @property
    def gaps(self) -> list[str]:
        """What is not known of the network, if only some of its ports were measured or solved."""
        centre, state = self.centre, " in the shifted state" * self.shifted
        if np.isnan(centre.s).all():  # its patches hide its antenna ports
            pairs = zip(centre.beams, centre.return_loss, strict=True)
            unknown = ", ".join(beam.name for beam, value in pairs if np.isnan(value))
            return [f"the ports of {unknown} were not driven{state}"] * bool(unknown)
        lost = np.isnan(centre.weights)
        return [f"{lost.sum()} of {lost.size} paths to antennas are unknown{state}"] * bool(
            lost.any()
        )

    def to_dict(self) -> dict[str, Any]:
        return {**summary(self.centre), "band": _band_summary(self.band) if self.band else None}


@displayed
@dataclass(frozen=True)
class Verdict:
    """The targets that were judged, and any other checks that failed.

    `states` holds the figures: those of the rest state, and then of a switched network's other.
    """

    frequency: float
    states: tuple[State, ...]
    findings: tuple[Finding, ...]
    faults: tuple[str, ...] = ()
    """Failed checks that have no target, such as a fault in the artwork or a failed solve."""
    lacks_a_state: bool = False
    """Whether a switched network was measured or solved in only one of its two states."""
    power_rating: PowerRating | None = None
    """From the circuit model, whatever the other figures are from."""

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is False]

    @property
    def judged(self) -> list[Finding]:
        """The targets whose figures are known."""
        return [finding for finding in self.findings if finding.passed is not None]

    @property
    def gaps(self) -> list[str]:
        """What could not be judged."""
        return [
            *(f"{f.label} could not be judged" for f in self.findings if f.passed is None),
            *(gap for state in self.states for gap in state.gaps),
            *["only one of the two switch states is known"] * self.lacks_a_state,
        ]

    @property
    def notes(self) -> list[str]:
        """Notes on weaknesses of the beams that miss no target."""
        sidelobes = {state.shifted: state.centre.overall("sidelobe_level") for state in self.states}
        return [
            f"There is a grating lobe of {finding.value:.1f} dB in {finding.where}. "
            "A smaller array.spacing lowers it."
            for finding in self.findings
            if finding.merit.name == "grating_lobe_level"
            and finding.passed
            and finding.value > np.fmax(sidelobes.get(finding.shifted, _FAINT), _FAINT)
        ]

    @property
    def failed(self) -> bool:
        return bool(self.failures or self.faults)

    @property
    def passed(self) -> bool:
        """Whether nothing failed, and at least one target could be judged."""
        return not self.failed and bool(self.judged)

    def adding(self, findings: Iterable[Finding] = (), faults: Iterable[str] = ()) -> Verdict:
        return replace(self, findings=(*self.findings, *findings), faults=(*self.faults, *faults))

    def with_power(self, rating: PowerRating) -> Verdict:
        return replace(self.adding(rating.findings), power_rating=rating)

    def headline(self, source: str) -> str:
        """One sentence. `source` says whose figures they are, as in "in the circuit model"."""
        missed, faults, judged = len(self.failures), len(self.faults), len(self.judged)
        if self.failed:
            targets = f"{missed} of {judged} targets {'is' if missed == 1 else 'are'} missed"
            checks = "1 check fails" if faults == 1 else f"{faults} checks fail"
            reasons = [f"{targets} {source}"] * bool(missed) + [checks] * bool(faults)
            return f"FAIL: {', and '.join(reasons)}."
        if not self.passed:
            return f"NOT JUDGED: no target could be judged {source}."
        if self.gaps:
            met = "1 target is met" if judged == 1 else f"{judged} targets are met"
            return f"PASS on what could be judged: {met} {source}."
        return f"PASS: Every target is met {source}."

    @property
    def reasons(self) -> list[str]:
        """What failed, each with any advice that has not been given already."""
        lines, given = [], {""}
        for failure in self.failures:
            lines.append(f"{failure}." + f" {failure.advice}" * (failure.advice not in given))
            given.add(failure.advice)
        return [*lines, *self.faults]

    def to_dict(self) -> dict[str, Any]:
        states = {state.shifted: state.to_dict() for state in self.states}
        return {
            "frequency_hz": self.frequency,
            "passed": self.passed,
            **states.get(False, {}),
            **({"shifted": states[True]} if True in states else {}),
            **(self.power_rating.to_dict() if self.power_rating else {}),
            "targets": [finding.to_dict() for finding in self.findings],
            "notes": [*self.notes, *self.gaps],
        }


def assess(
    network: Network,
    plan: Plan,
    spec: Spec,
    shifted: Network | None = None,
    aperture: Aperture | None = None,
) -> Verdict:
    """Judge a network, and the shifted state of a switched one, against `spec.targets`.

    It feeds `aperture`, or else the array that the spec describes.
    """
    aperture = aperture or Aperture.assumed(spec)
    networks = [network] if shifted is None else [network, shifted]
    sweeps = [state_figures(n, plan, bool(i), aperture=aperture) for i, n in enumerate(networks)]
    return assess_figures(sweeps, plan, spec)


def assess_with_model(
    solved: Sequence[Figures], models: Sequence[Figures], plan: Plan, spec: Spec
) -> Verdict:
    """Judge a solver's or other figures of a design, and hold their loss to its model's.

    Both have a sweep for each switch state. The models need only the design frequency, unless
    patches hide the antenna ports of `solved`. They then have those ports, and the same sweep.
    """
    sweeps, losses = [], []
    for swept, model, shifted in zip(solved, models, (False, True), strict=False):
        if swept.loaded and np.isnan(swept.s[-1]).all():
            swept = with_mismatch(swept, model)
        else:
            differences = BeamDifferences(swept, model)
            at_centre = differences.at(spec.frequency)
            losses.append(judge(MOST_LOSS_DIFFERENCE, at_centre, differences, None, shifted))
        sweeps.append(swept)
    return assess_figures(sweeps, plan, spec).adding(losses)


def assess_figures(sweeps: Sequence[Figures], plan: Plan, spec: Spec) -> Verdict:
    """Judge the figures of each switch state, starting with the one at rest."""
    states, findings = [], []
    for swept, shifted in zip(sweeps, (False, True), strict=False):
        centre = swept.at(spec.frequency)
        in_band = band_targets(spec, centre)
        band = usable_band(swept, spec.frequency, in_band)
        states.append(State(shifted, swept, centre, band, in_band))
        for target in model_targets(spec, centre, shifted):
            finding = judge(target, centre, swept, spec.band, shifted)
            findings.append(with_advice(finding, spec, centre, band))
    faults = tuple(fault for state in states for fault in beyond_horizon(spec, state.centre))
    lacks_a_state = plan.switched and len(states) == 1
    return Verdict(spec.frequency, tuple(states), tuple(findings), faults, lacks_a_state)


def summary(centre: Figures) -> dict[str, Any]:
    """The figures at one frequency for JSON: the whole network's, and then each beam's."""
    merits = {name: MERITS[name] for name in centre.merits}
    beams = [
        {
            "name": beam.name,
            "phase_step_deg": round(degrees(beam.phase_step), 4),
            **{merit.key: merit.json(centre[name][index]) for name, merit in merits.items()},
        }
        for index, beam in enumerate(centre.beams)
    ]
    overall = {merit.key: merit.json(float(centre.overall(n))) for n, merit in merits.items()}
    return {**overall, "beams": beams}


def _band_summary(band: Band) -> dict[str, Any]:
    return {
        "percent": round(100 * band.fraction, 3),
        "low_hz": round(band.low.frequency),
        "high_hz": round(band.high.frequency),
        "low_set_by": band.low.cause or "sweep",
        "high_set_by": band.high.cause or "sweep",
    }
