"""A board that carries its patches, solved in one piece in free space."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.figures import Figures
from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.overlay import Overlay, judge_patterns
from rfbfn.analysis.targets import band_targets, centre_targets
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
"""The angles of a far-field cut."""

_ZERO_THICKNESS = ("copper=0 um", "roughness=0 um", "nickel=0 um", "mask=0 um", "etch=0 um")


class Radiated(NamedTuple):
    """The solver's results, corrected by the circuit model for the real foil and finish."""

    s: Complexes
    """The S-matrix of the beam ports, [out, in, frequency]. Undriven ports' columns are NaN."""
    gains: dict[str, Floats]
    """Realised gain at `ANGLES`, in dBi, by `Overlay.label`.

    Each driven beam has a cut along the row, and along any columns, at the design frequency and at
    each edge of any band.
    """


def solve_antenna(design: Design, beams: Sequence[str], cell: float, pool: SolverPool) -> Radiated:
    """Drive each of `beams` in turn. Raises `SolveError`.

    The solver starts at the outputs of any beam switch. The gains include the switch's model.
    """
    real_design, design = design, design.without_switch
    assert design.array
    board, spec, names = design.array.board, design.spec, design.port_names
    thin = design.under([f"{design.spec.board_table}.{setting}" for setting in _ZERO_THICKNESS])
    medium = Medium(Substrate.from_spec(thin.spec), spec.frequencies)
    band = band_around(medium.substrate, np.array([spec.frequency]))
    order = [[*board.layout.ports].index(name) for name in names]
    driven = {name: order[names.index(name)] for name in beams}
    scene = scene_of(board.layout, medium.substrate, band)
    outline, edges = Box(0, 0, *board.size), spec.band or ()
    job = FreeSpaceJob(scene, cell, tuple(driven.values()), outline=outline, also_at=edges)
    (solution,) = every(solve_all([job], pool))

    bare = solution.s(medium.frequencies)
    found = np.where(
        np.isnan(bare), np.nan, with_connectors(board.layout, np.nan_to_num(bare), medium)
    )
    real, modelled = (np.moveaxis(each.network().s, 0, -1) for each in (design, thin))
    facing, gains = np.array([[1], [1], [-1 if design.array.patches.behind else 1]]), {}
    for edge, figures in _modelled(real_design):
        frequency = edge or spec.frequency
        foil = figures.realised_gain - _figures_at(thin, frequency).realised_gain
        for beam, overlay in _overlays(figures, edge, {}):
            if overlay.beam in driven:
                cosines = np.broadcast_arrays(np.sin(ANGLES), overlay.predicted.across)
                u, v = cosines[::-1] if overlay.axis else cosines
                toward = directions(*design.array.axes.T @ [u, v]) * facing
                power = realised_gain(solution, driven[overlay.beam], [*toward], edge)
                gains[overlay.label] = power_db(power * (u**2 + v**2 <= 1)) + foil[beam]
    return Radiated(found[np.ix_(order, order)] + real - modelled, gains)


def far_field_overlays(design: Design, gains: dict[str, Floats]) -> tuple[Overlay, ...]:
    return tuple(
        overlay
        for edge, figures in _modelled(design)
        for _, overlay in _overlays(figures, edge, gains)
        if overlay.label in gains
    )


def with_far_field(verdict: Verdict, spec: Spec, overlays: Sequence[Overlay]) -> Verdict:
    """`verdict` with its targets for patterns judged on these."""
    centre, on_patterns = verdict.states[0].centre, {}
    last_axis = max((each.axis for each in overlays), default=0)
    for target in (*centre_targets(spec, centre), *band_targets(spec, centre)):
        name = target.merit.name
        shown = [
            each
            for each in overlays
            if each.shows(name)
            and (target.scope == "band") == bool(each.band_edge)
            and (name != "realised_gain" or each.axis == last_axis)  # which follows a tilted peak
        ]
        if shown:
            on_patterns[target.merit, target.scope] = judge_patterns(target, shown)
    findings = (on_patterns.get((each.merit, each.scope), each) for each in verdict.findings)
    return replace(verdict, findings=tuple(findings))


def _modelled(design: Design) -> Iterator[tuple[float | None, Figures]]:
    """The figures at the design frequency, and then at each edge of any band."""
    for edge in (None, *(design.spec.band or ())):
        yield edge, _figures_at(design, edge or design.spec.frequency)


def _figures_at(design: Design, frequency: float) -> Figures:
    return design.figures(design.feed.network(frequency)).at(frequency)


def _overlays(
    figures: Figures, edge: float | None, gains: dict[str, Floats]
) -> Iterator[tuple[int, Overlay]]:
    """Each beam's number with each of its cuts, under the one of `gains` that has its label."""
    for number, (beam, cuts) in enumerate(zip(figures.beams, figures.cuts, strict=True)):
        for axis, cut in enumerate(cuts):
            overlay = Overlay(beam.name, cut, cut, True, True, axis, edge)
            if (found := gains.get(overlay.label)) is not None:
                overlay = overlay.with_gains(ANGLES, found)
            yield number, overlay
