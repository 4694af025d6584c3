"""The beams that a network makes in each state of its switches."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.figures import Figures, figures
from rfbfn.arrays import Complexes, Floats
from rfbfn.synthesis.plan import Jack, Plan, Shifter
from rfbfn.synthesis.switching import settings

if TYPE_CHECKING:
    from skrf import Network


def state_figures(
    network: Network | Complexes, plan: Plan, shifted: bool, frequencies: Floats | None = None
) -> Figures:
    """The figures of the beams that are of use in one state, under the names of their settings."""
    rest = figures(network, plan.beams, frequencies)
    if not shifted:
        return rest
    turns = np.exp(1j * np.array([_shift_before(plan, jack) for jack in plan.antennas]))
    used = {setting.port: setting for setting in settings(plan) if setting.shifted}
    beams = {
        port: replace(
            beam,
            name=used[beam.name].beam,
            phase_step=used[beam.name].phase_step,
            weights=tuple(beam.weights * turns),
            wanted=tuple(beam.wanted * turns),
        )
        for port, beam in enumerate(plan.beams)
        if beam.name in used
    }
    return replace(rest, beams=tuple(beams.values()), ports=tuple(beams))


def _shift_before(plan: Plan, antenna: Jack) -> float:
    sheet = next(sheet for sheet in plan.sheets if sheet.name == antenna.sheet)
    feeds = {link.source.node for link in sheet.links if link.target.node == antenna.node}
    return sum(n.phase for n in sheet.nodes if isinstance(n, Shifter) and n.name in feeds)
