"""Taking the mesh's own errors out of a solve. Tuning must not chase them.

The mesh's cells grow quickly away from the copper, which makes every line about 0.2% too fast:
0.7° a wavelength. A plain line is solved on the same mesh as a gauge, and the frequency axis is
stretched until that line is as long as the circuit model says.

A mesh cannot follow the field into an inside corner, so every bend and tee gains a false delay:
about 0.2° a bend at 3 GHz. The field at such a corner grows as r^(-1/3), so the error goes as
cell^(4/3), and a second, cheap solve with cells twice as large takes it out (Richardson). Only
that common delay is extrapolated. The rest of the coarse mesh's error comes from lines that it
draws two or three cells wide, and follows no such law.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.em.pool import SolverPool
from rfbfn.em.process import SolveError
from rfbfn.em.scene import Scene
from rfbfn.em.solver import Job, Solution, solve_all
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium, guided_wavelength, width_for
from rfbfn.microstrip.primitives import Bend, Straight, Tee
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Primitive

_BEYOND = 1 / (2 ** (4 / 3) - 1)
"""How far the limit lies past the finer mesh, as a share of the step from the coarser."""


def cells_for(leaves: Sequence[Primitive], cell: float, *, one_mesh: bool = False) -> list[float]:
    """The edge cell of each mesh for a tile of these primitives, finest first.

    A launch's gaps are only a cell or two wide, so its cell is halved. The coarse mesh is used
    only where it can still draw the copper: lines over 1.6 cells wide, and no pads.
    """
    if any(isinstance(leaf, Launch) for leaf in leaves):
        return [cell / 2]
    plain = all(isinstance(leaf, Straight | Bend | Tee) for leaf in leaves)
    narrowest = min(port.width for leaf in leaves for port in leaf.ports.values())
    return [cell, 2 * cell] if plain and narrowest >= 3.2 * cell and not one_mesh else [cell]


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


def limit(solutions: Sequence[Complexes]) -> Complexes:
    """S[out, in, frequency] for cells of no size, from one solution for each of `cells_for`."""
    if len(solutions) == 1:
        return solutions[0]
    return np.asarray(solutions[0] * np.exp(1j * _BEYOND * mesh_turn(solutions)))


def mesh_turn(solutions: Sequence[Complexes]) -> Floats:
    """The phase by which transmission on the first mesh leads that on the last."""
    through = ~np.eye(len(solutions[0]), dtype=bool)
    return np.asarray(np.angle((solutions[0] * solutions[-1].conj())[through].sum(axis=0)))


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
