"""Taking the mesh's error in the speed of a line out of a solve. Tuning must not chase it.

The mesh's cells grow away from the copper, which makes every line about 0.1% too fast:
0.4° a wavelength. A plain line is solved on the same mesh as a gauge, and the frequency axis is
stretched until that line is as long as the circuit model says.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rfbfn.em.pool import SolverPool
from rfbfn.em.process import SolveError
from rfbfn.em.scene import Scene
from rfbfn.em.solver import Job, Solution, solve_all
from rfbfn.microstrip.medium import Medium, guided_wavelength, width_for
from rfbfn.microstrip.primitives import Straight
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate


def solve_gauged(jobs: Sequence[Job], pool: SolverPool) -> list[Solution | SolveError]:
    """As `solve_all`, with each solution corrected for the speed of a line on its mesh."""
    keys = [(job.scene.substrate, job.scene.band, job.cell) for job in jobs]
    gauges = {key: _gauge(*key) for key in dict.fromkeys(keys)}
    outcomes = solve_all([*gauges.values(), *jobs], pool)
    speeds = {key: _speed(outcome) for key, outcome in zip(gauges, outcomes, strict=False)}
    gauged: list[Solution | SolveError] = []
    for key, outcome in zip(keys, outcomes[len(gauges) :], strict=True):
        if isinstance(speed := speeds[key], SolveError):
            gauged.append(SolveError(f"the plain line that gauges its mesh failed: {speed}"))
        else:
            gauged.append(
                outcome._replace(speed=speed) if isinstance(outcome, Solution) else outcome
            )
    return gauged


def _gauge(substrate: Substrate, band: tuple[float, float], cell: float | None) -> Job:
    """A wavelength of 50 Ω line."""
    centre = sum(band) / 2
    width = round(width_for(Z0, substrate, centre), 6)
    line = Straight(width, round(guided_wavelength(width, substrate, centre), 4))
    return Job(Scene(substrate, band, line.shape.copper, tuple(line.ports.values())), cell)


def _speed(gauge: Solution | SolveError) -> float | SolveError:
    if isinstance(gauge, SolveError):
        return gauge
    scene = gauge.job.scene
    medium, (start, end) = Medium(scene.substrate, scene.centre), scene.ports
    line, length = medium.line(start.width), end.x - start.x
    early = np.angle(gauge.s(medium.frequencies)[1, 0, 0] / line.s(length)[1, 0, 0])
    return float(1 / (1 - early / (line.gamma.imag[0] * (length + sum(gauge.job.model.leads)))))
