"""The figures of merit and the verdict, as tables."""

from __future__ import annotations

from collections.abc import Iterable
from math import degrees, inf

import numpy as np

from rfbfn.analysis.figures import MERITS, OF_BEAMS, Figures
from rfbfn.analysis.findings import Finding, Target
from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.verdict import State
from rfbfn.report.table import Table, number, outcome
from rfbfn.synthesis.plan import Plan
from rfbfn.synthesis.switching import settings


def beam_table(centre: Figures, source: str = "", title: str = "Figures of merit") -> Table:
    """Each beam's figures at one frequency."""
    merits = [
        merit for name, merit in MERITS.items() if name not in OF_BEAMS and name in centre.merits
    ]
    rows = [
        [
            beam.name,
            number(degrees(beam.phase_step)),
            *(number(centre[m.name][index] * m.scale, m.digits) for m in merits),
        ]
        for index, beam in enumerate(centre.beams)
    ]
    headings = ["Beam", "Phase step (°)", *(f"{merit.label} ({merit.unit})" for merit in merits)]
    return Table(title, headings, rows, source)


def radiated_table(centre: Figures, source: str = "", title: str = "Radiated beams") -> Table:
    """Where each beam points, or has its null, with the figures that only a pattern has."""
    assert centre.aperture
    merits = [MERITS[name] for name in centre.merits if name in OF_BEAMS]
    axes = (
        ["Direction (°)"]
        if len(centre.cuts[0]) == 1
        else ["Direction along rows (°)", "Direction along columns (°)"]
    )
    rows = [
        [
            beam.name,
            *(number(degrees(cut.direction)) for cut in cuts),
            *(number(centre[m.name][index] * m.scale, m.digits) for m in merits),
        ]
        for index, (beam, cuts) in enumerate(zip(centre.beams, centre.cuts, strict=True))
    ]
    headings = ["Beam", *axes, *(f"{merit.label} ({merit.unit})" for merit in merits)]
    return Table(title, headings, rows, f"{source}; {centre.aperture}")


def target_table(findings: Iterable[Finding], source: str = "") -> Table:
    """Each target beside what the worst beam reached."""
    rows = [
        [
            f"{finding.label} ({finding.merit.unit})",
            finding.where.removeprefix("the "),
            "none" if finding.value == -inf else number(finding.value * finding.merit.scale, 2),
            ("≥ " if finding.merit.higher_is_better else "≤ ")
            + f"{round(finding.limit * finding.merit.scale, 2):g}",
            outcome(finding.passed),
        ]
        for finding in findings
    ]
    return Table("Targets", ["Figure", "Worst case", "Reached", "Target", "Result"], rows, source)


def weight_table(centre: Figures, source: str = "", title: str = "Amplitudes and steps") -> Table:
    """Each beam's normalised amplitudes and phase steps, as in the paper's Tables 4 and 5."""
    antennas = [f"A{index + 1}" for index in range(centre.elements)]
    pairs = [f"A{index + 1}-A{index} (°)" for index in range(1, centre.elements)]
    rows = [
        [
            beam.name,
            *(number(amplitude, 3) for amplitude in centre.amplitudes[:, index]),
            *(number(degrees(step)) for step in centre.phase_steps[:, index]),
        ]
        for index, beam in enumerate(centre.beams)
    ]
    return Table(title, ["Beam", *antennas, *pairs], rows, source)


def loss_table(centre: Figures, source: str = "", title: str = "Insertion loss") -> Table:
    """From each beam's port to each antenna, and to all of them together."""
    antennas = [f"A{index + 1} (dB)" for index in range(centre.elements)]
    losses = -wave_db(np.vstack([centre.weights, np.sqrt(centre.efficiency)]))
    rows = [
        [beam.name, *(number(loss, 2) for loss in column)]
        for beam, column in zip(centre.beams, losses.T, strict=True)
    ]
    return Table(title, ["Beam", *antennas, "Total (dB)"], rows, source)


def setting_table(plan: Plan) -> Table:
    """The port and switch state that select each beam of a switched network."""
    rows = [
        [beam, port, "shifted" if shifted else "rest", number(degrees(step))]
        for beam, port, shifted, step in settings(plan)
    ]
    headings = ["Beam", "Port", "State", "Phase step (°)"]
    return Table("Port and state for each beam", headings, rows, "ideal plan")


def band_sentence(state: State) -> str:
    """The usable band, with the limits that define it and those that end it."""
    if (band := state.band) is None:
        return "The usable band is unknown: none of its figures was measured."
    limits = ", ".join(
        _bound(target) for target in state.band_targets if np.isfinite(target.margins(state.centre))
    )
    opening = f"Usable band{', shifted' * state.shifted} ({limits})"
    if not band.fraction and not band.clipped:
        return f"{opening}: none."
    causes = dict.fromkeys(
        MERITS[edge.cause].label.lower() if edge.cause else "the end of the sweep"
        for edge in (band.low, band.high)
    )
    return (
        f"{opening}: {'at least ' * band.clipped}{band.fraction:.1%}, "
        f"{band.low.frequency / 1e9:.3f} to {band.high.frequency / 1e9:.3f} GHz, "
        f"set by {' and '.join(causes)}."
    )


def _bound(target: Target) -> str:
    if target.basis:
        return f"{target.merit.label.lower()} at most {target.basis}"
    return target.merit.bound(target.loosest)
