"""A board that carries its patches, solved in one piece in free space."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.overlay import Overlay, judge_patterns
from rfbfn.analysis.targets import centre_targets
from rfbfn.analysis.verdict import Verdict
from rfbfn.antenna.walls import directions
from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box
from rfbfn.design import Design
from rfbfn.em.copper import band_around, scene_of, with_connectors
from rfbfn.em.free_space import FreeSpaceJob, realised_gain
from rfbfn.em.pool import SolverPool
from rfbfn.em.solver import every, solve_all
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec

ANGLES = np.radians(np.linspace(-90, 90, 181))
"""The angles of a far-field cut, in the plane of the beams."""

_ZERO_THICKNESS = ("copper=0 um", "roughness=0 um", "nickel=0 um", "mask=0 um", "etch=0 um")


class Radiated(NamedTuple):
    """The solver's results, corrected by the circuit model for the real foil and finish."""

    s: Complexes
    """The S-matrix of the beam ports, [out, in, frequency]. Undriven ports' columns are NaN."""
    gains: dict[str, Floats]
    """Each driven beam's realised gain at `ANGLES`, in dBi."""


def solve_antenna(design: Design, beams: Sequence[str], cell: float, pool: SolverPool) -> Radiated:
    """Drive each of `beams` in turn. Raises `SolveError`.

    The solver starts at the outputs of any beam switch. The gains include the switch's model.
    """
    peaks, design = _peak_gains(design), design.without_switch
    assert design.array
    board, spec, names = design.array.board, design.spec, design.port_names
    thin = design.under([f"{design.spec.board_table}.{setting}" for setting in _ZERO_THICKNESS])
    medium = Medium(Substrate.from_spec(thin.spec), spec.frequencies)
    band = band_around(medium.substrate, np.array([spec.frequency]))
    order = [[*board.layout.ports].index(name) for name in names]
    driven = {name: order[names.index(name)] for name in beams}
    scene = scene_of(board.layout, medium.substrate, band)
    job = FreeSpaceJob(scene, cell, tuple(driven.values()), outline=Box(0, 0, *board.size))
    (solution,) = every(solve_all([job], pool))

    bare = solution.s(medium.frequencies)
    found = np.where(
        np.isnan(bare), np.nan, with_connectors(board.layout, np.nan_to_num(bare), medium)
    )
    real, modelled = (np.moveaxis(each.network().s, 0, -1) for each in (design, thin))
    toward = directions(*np.outer(design.array.axes[0], np.sin(ANGLES)))
    foil = peaks - _peak_gains(thin)
    gains = {
        name: power_db(realised_gain(solution, port, [*toward])) + foil[names.index(name)]
        for name, port in driven.items()
    }
    return Radiated(found[np.ix_(order, order)] + real - modelled, gains)


def far_field_overlays(design: Design, gains: dict[str, Floats]) -> tuple[Overlay, ...]:
    centre = design.verdict().states[0].centre
    return tuple(
        Overlay.of(centre, design.plan.port_names.index(name), ANGLES, cut, absolute=True)
        for name, cut in gains.items()
    )


def with_far_field(verdict: Verdict, spec: Spec, overlays: Sequence[Overlay]) -> Verdict:
    """`verdict` with its targets for patterns judged on these, at the design frequency."""
    on_patterns = {
        target.merit: judge_patterns(target, shown)
        for target in centre_targets(spec, verdict.states[0].centre)
        if (shown := [each for each in overlays if each.shows(target.merit.name)])
    }
    findings = (on_patterns.get(f.merit, f) if f.scope == "centre" else f for f in verdict.findings)
    return replace(verdict, findings=tuple(findings))


def _peak_gains(design: Design) -> Floats:
    network = design.feed.network(design.spec.frequency)
    return design.figures(network).realised_gain[:, 0]
