"""The current and charge in each cell, as the circuit model has them."""

from __future__ import annotations

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rfbfn.arrays import Complexes
from rfbfn.circuit.interior import waves_inside
from rfbfn.coupling.cells import Arm, Cells
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0


class Sources(NamedTuple):
    """For a unit wave into each port, at one frequency. Each is indexed [cell, ..., port]."""

    currents: Complexes
    """Current times length, in x and in y."""
    charges: Complexes
    vias: Complexes
    """The current that goes down through the laminate, over jω."""


def sources(cells: Cells, medium: Medium) -> list[Sources]:
    """Those at each of the medium's frequencies.

    Each arm's current follows from the waves at its port, by the telegrapher's equations. Charge
    is taken from the differences of current, so that it is conserved.
    """
    columns = [np.array(column) for column in zip(*cells.arms, strict=True)]
    arms = SimpleNamespace(**dict(zip(Arm._fields, columns, strict=True)))
    widths, kinds = np.unique(arms.width, return_inverse=True)
    lines = [medium.line(width) for width in widths.tolist()]
    impedances = np.array([line.impedance for line in lines]).T[:, kinds]
    gammas = np.array([line.gamma for line in lines]).T[:, kinds]
    gammas = np.where(cells.tails[arms.cell], 1j * gammas.imag, gammas)
    count = len(cells.arms)
    summed = sparse.csr_array((np.ones(count), (arms.cell, np.arange(count))), (len(cells), count))

    found = []
    for omega, impedance, gamma, incident, outgoing in zip(
        medium.omega, impedances, gammas, *waves_inside(cells.part, medium), strict=True
    ):
        current = (incident - outgoing)[arms.port].T / np.sqrt(Z0)
        swing = (incident + outgoing)[arms.port].T * np.sqrt(Z0) / impedance
        inward, outward = (current + swing) / 2, (current - swing) / 2
        before, after = np.exp(-gamma * arms.start), np.exp(-gamma * arms.end)
        entering = (inward * before + outward / before) * arms.entering
        leaving = (inward * after + outward / after) * arms.leaving
        moment = (inward + outward / (before * after)) * ((before - after) / gamma * arms.flowing)
        currents = [summed @ (moment * step).T for step in (arms.east, arms.north)]
        charges, vias = (
            summed @ flow.T / (1j * omega) for flow in (entering - leaving, leaving * arms.drained)
        )
        found.append(Sources(np.stack(currents, axis=1), charges, vias))
    return found
