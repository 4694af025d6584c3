"""Where the power that enters each beam port goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.substrate import Substrate

_ALMOST_PERFECT = 1e-9
"""Scales the resistivity. The foil keeps its thickness, and so the lines keep their impedance."""


class PowerBudget(NamedTuple):
    """Shares of the incident power, each indexed by beam. Together they make one."""

    antennas: Floats
    components: Floats
    """Resistors, and any switches and cables."""
    copper: Floats
    dielectric: Floats
    returned: Floats
    """Reflected, or leaked to the other beam ports."""


def power_budget(
    solve: Callable[[Substrate], Complexes], substrate: Substrate, beams: int
) -> PowerBudget:
    """Split the power by adding one kind of loss at a time. `solve` gives s[out, in].

    The components' share is what they take on lossless lines. The dielectric's and the copper's
    are what each then adds, so the two together are what lossless lines would win back.
    """

    def absorbed(s: Complexes) -> Floats:
        return np.asarray(1 - (np.abs(s[:, :beams]) ** 2).sum(axis=0))

    perfect = replace(
        substrate, resistivity=substrate.resistivity * _ALMOST_PERFECT, roughness=0.0, nickel=0.0
    )
    s = solve(substrate)
    with_dielectric = absorbed(solve(perfect))
    components = absorbed(solve(replace(perfect, loss_tangent=0.0, mask=0.0)))
    power = np.abs(s[:, :beams]) ** 2
    return PowerBudget(
        antennas=power[beams:].sum(axis=0),
        components=components,
        copper=absorbed(s) - with_dielectric,
        dielectric=with_dielectric - components,
        returned=power[:beams].sum(axis=0),
    )
