"""The beams that a network makes in each state of its switches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.aperture import Aperture, Loaded
from rfbfn.analysis.beam_switch import selected, selected_load
from rfbfn.analysis.figures import Figures, figures
from rfbfn.arrays import Complexes, Floats
from rfbfn.synthesis.plan import NodeId, Plan, Shifter
from rfbfn.synthesis.switching import settings

if TYPE_CHECKING:
    from skrf import Network


def state_figures(
    network: Network | Complexes,
    plan: Plan,
    shifted: bool,
    frequencies: Floats | None = None,
    aperture: Aperture | None = None,
    load: Callable[[Complexes, Floats], Loaded] | None = None,
    switch: Callable[[Floats], Complexes] | None = None,
) -> Figures:
    """The figures of the beams that are of use in one state, under the names of their settings.

    A network of the beam ports alone is one that already ends in the aperture's patches.
    `load` takes the place of the aperture's own. A network that starts at the outputs of a beam
    switch comes with the `switch`, which gives its S[state, out, in, *batch] at some frequencies.
    """
    if not isinstance(network, np.ndarray):
        network, frequencies = np.moveaxis(network.s, 0, -1), network.f
    loaded, beams = None, len(plan.beams)
    if aperture and aperture.load and len(network) == beams:
        unknown = np.full((len(plan.port_names),) * 2 + network.shape[2:], np.nan, complex)
        assert aperture.radiators
        waves = np.full((aperture.radiators.sources, *network.shape[1:]), np.nan, complex)
        loaded = Loaded(
            network, waves[: len(plan.antennas)], waves[0].real, waves[len(plan.antennas) :]
        )
        network = unknown
    rest = figures(network, plan.beams, frequencies)
    if aperture and aperture.load and frequencies is not None:
        loaded = loaded or (load or aperture.load)(network, frequencies)
    if switch and frequencies is not None:
        states = switch(frequencies)
        rest = replace(rest, s=selected(states, network).by_beam)
        loaded = loaded and selected_load(states, loaded)
    rest = replace(rest, aperture=aperture, loaded=loaded, beam_switch=plan.beam_switch)
    if not shifted:
        return rest
    phasors = np.exp(1j * np.array([_shift_before(plan, connector) for connector in plan.antennas]))
    used = {setting.port: setting for setting in settings(plan) if setting.shifted}
    shifted_beams = {
        port: replace(
            beam,
            name=used[beam.name].beam,
            phase_step=used[beam.name].phase_step,
            weights=tuple(beam.weights * phasors),
            wanted=tuple(beam.wanted * phasors),
        )
        for port, beam in enumerate(plan.beams)
        if beam.name in used
    }
    return replace(rest, beams=tuple(shifted_beams.values()), ports=tuple(shifted_beams))


def _shift_before(plan: Plan, antenna: NodeId) -> float:
    sheet = next(sheet for sheet in plan.sheets if sheet.name == antenna.sheet)
    feeds = {link.source.node for link in sheet.links if link.target.node == antenna.node}
    return sum(n.phase for n in sheet.nodes if isinstance(n, Shifter) and n.name in feeds)
