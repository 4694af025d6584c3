"""Solving a design's copper in openEMS, by tiles or whole, and setting it beside the model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import skrf

from rfbfn.analysis.overlay import Overlay
from rfbfn.analysis.verdict import Verdict
from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.circuit.networks import as_network
from rfbfn.circuit.solver import inside
from rfbfn.coupling import coupling, solve_coupled
from rfbfn.design import Design
from rfbfn.displayed import displayed
from rfbfn.em.antenna import far_field_overlays, solve_antenna, with_far_field
from rfbfn.em.copper import (
    SolverMedium,
    cell_for,
    with_connectors,
    with_real_copper,
    without_connectors,
)
from rfbfn.em.feeds import blocked_ports
from rfbfn.em.imported import imported_s
from rfbfn.em.mesh import checked_cell
from rfbfn.em.pool import SolverPool
from rfbfn.em.process import SolveError
from rfbfn.em.reference_line import solve_calibrated, solve_calibrated_board
from rfbfn.em.solver import Job, Solution
from rfbfn.em.tiles import Built, Subject, Tile
from rfbfn.em.uncertainty import COARSER, Uncertainty, mesh_phase_difference
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium

OPENEMS, MODEL = "openEMS", "model"

_BOARD_RUNG_DOWN = 1e-3
"""A looser end criterion, since a whole board decays slowly and its mesh is the larger error."""

_FOR_FAR_FIELDS = 1.5
"""The edge cell's size over the usual one. A beam moves by only a third of a phase-step error."""


@dataclass(frozen=True, eq=False)
class TileResult:
    """One tile's S-matrix in the design's real copper, and where it came from."""

    tile: Tile
    source: str
    """"openEMS", the name of a file, or "model" for a tile that was not solved."""
    s: Complexes
    uncorrected: Complexes | None = None
    """What openEMS gave, before the connector and the real foil were added."""
    mesh_phase: Floats | None = None
    """The change of phase from the coarse mesh to the fine one, if it was solved on both."""
    failure: str = ""
    model: Complexes | None = None
    """The circuit model's S-matrix, if it includes more than the tile's own cascade."""


@displayed
@dataclass(frozen=True, eq=False)
class Verification:
    """Full-wave results for a design, or for a single part."""

    subject: Subject
    tiles: tuple[TileResult, ...]
    cell: float
    whole: bool = False
    uncertainty: Uncertainty | None = None
    """At the design frequency, if it was solved on two meshes."""
    gains: dict[str, Floats] = field(default_factory=dict, repr=False)
    """The far field of a whole board that carries patches, as `antenna.Radiated` has it."""

    @cached_property
    def patterns(self) -> tuple[Overlay, ...]:
        """The solved far field of each beam, beside the model's."""
        return far_field_overlays(self.subject.design, self.gains) if self.gains else ()

    @cached_property
    def medium(self) -> Medium:
        return Medium(self.subject.substrate, self.subject.built.spec.frequencies)

    @property
    def centre(self) -> int:
        """The index of the design frequency in the sweep."""
        return int(np.abs(self.medium.frequencies - self.subject.built.spec.frequency).argmin())

    @property
    def failures(self) -> list[TileResult]:
        return [result for result in self.tiles if result.failure]

    @property
    def passed(self) -> bool:
        """Whether every solve was good, and no target of the spec was missed."""
        return self.verdict.passed if self.verdict else not self.failures

    @property
    def method(self) -> str:
        sources = [result.source for result in self.tiles]
        solved, modelled = sources.count(OPENEMS), sources.count(MODEL)
        piece = "the whole board" if self.whole else f"{solved} of {len(sources)} tiles"
        mesh = f"{self.cell * 1e3:g} mm edge cells"
        if isinstance(self.subject.built, Design) and self.subject.built.beam_switch:
            mesh += ", from the beam switch's outputs"
        if self.gains:
            mesh += ", in free space, with far fields by nf2ff"
        if self.uncertainty:
            mesh += f"; uncertain by {self.uncertainty}"
        counts = {
            f"{piece} in openEMS ({mesh})": solved,
            f"{len(sources) - solved - modelled} from files": len(sources) - solved - modelled,
            f"{modelled} from the circuit model": modelled,
        }
        return ", ".join(text for text, count in counts.items() if count)

    def network(self, *, shifted: bool = False) -> skrf.Network:
        """The cascade of the tiles, with the coupling between them.

        Undriven ports' columns are NaN.
        """
        medium = self._shifted if shifted else self.medium
        names = self.subject.port_names
        if self.whole:
            (result,) = self.tiles
            names = list(self.subject.design.without_switch.port_names)
            order = _board_order(self.subject.design, result.tile)
            s = self.overrides[result.tile.path][np.ix_(order, order)]
        else:
            s = self.subject.s(medium, self._boards(medium))
        return as_network(s, medium.frequencies, names, self.subject.built.spec.name)

    @property
    def overrides(self) -> dict[tuple[str, ...], Complexes]:
        """Each board's S-matrix, by its path, with any switches at rest."""
        return self._boards(self.medium)

    @cached_property
    def _shifted(self) -> Medium:
        return Medium(self.medium.substrate, self.medium.frequencies, shifted=True)

    def _boards(self, medium: Medium) -> dict[tuple[str, ...], Complexes]:
        """Each board's S-matrix, with the radiation and crosstalk inside a solved tile counted
        once.
        """
        if self.whole:
            (result,) = self.tiles
            s = result.s
            return {result.tile.path: np.where(np.isnan(s), s.transpose(1, 0, 2), s)}
        solved = [result for result in self.tiles if result.source != MODEL]
        tiles = {each.tile.path: each.s - coupling(each.tile.item, self.medium) for each in solved}
        return {
            board.path: solve_coupled(board.item, medium, inside(tiles, board.name))
            for board in self.subject.boards
        }

    @cached_property
    def verdict(self) -> Verdict | None:
        """The full-wave network against the spec's targets. A single part has none."""
        design = self.subject.built
        if not isinstance(design, Design):
            return None
        states = (False, True)[: 1 + design.plan.switched]
        verdict = design.verdict(*(self.network(shifted=state) for state in states))
        failed = (f"{r.tile.name} has no result, because {r.failure}." for r in self.failures)
        return with_far_field(verdict, design.spec, self.patterns).adding(faults=failed)


def verify_tiles(
    built: Built,
    *,
    cell: float | None = None,
    one_mesh: bool = False,
    pool: SolverPool | None = None,
    use: Mapping[str, str | Path] | None = None,
    lossy: bool = False,
    solver: bool = True,
) -> Verification:
    """Solve every tile of a design, or a single part, and cascade the results.

    `cell` is the size of the mesh at copper edges, in metres. Unless `one_mesh`, a coarser solve
    gives the uncertainty. `use` gives Touchstone files from any solver, by the name
    of a tile or a kind of part. Without `solver`, all else stays modelled.
    """
    subject, tiles = Subject(built).tiled()
    medium = Medium(subject.substrate, built.spec.frequencies)
    cell = cell_for([tile.item for tile in tiles], subject.scene(tiles[0].item), cell)
    given = _given(Subject(built), use or {}, medium, lossy)
    tiles = [tile for tile in tiles if not any(_overlap(tile, other.tile) for other in given)]
    scenes = {tile.item: subject.scene(tile.item) for tile in tiles if tile.solvable and solver}
    scenes = {item: scene for item, scene in scenes.items() if not blocked_ports(scene)}

    def on_mesh(cell: float) -> Verification:
        jobs = [Job(scene, cell) for scene in scenes.values()]
        outcomes = dict(zip(scenes, solve_calibrated(jobs, pool or SolverPool()), strict=True))
        results = (_result(tile, outcomes.get(tile.item), medium) for tile in tiles)
        return Verification(subject, (*given, *results), cell)

    return on_mesh(cell) if one_mesh or not scenes else _on_two_meshes(on_mesh, cell)


def verify_whole(
    design: Design,
    beams: Sequence[str] = (),
    *,
    cell: float | None = None,
    one_mesh: bool = False,
    pool: SolverPool | None = None,
) -> Verification:
    """Solve a board in one piece, driving `beams` (or every beam).

    Unless `one_mesh`, it is solved again with larger cells, which gives the uncertainty.
    A board that carries patches is solved once, in free space, and also gives its far field.
    One with a beam switch is solved from the switch's outputs, and judged with the switch's model.
    """
    subject, known = Subject(design), [beam.name for beam in design.plan.beams]
    board, *others = subject.boards
    if others or not board.solvable:
        raise InputError(
            "--whole needs one board, with no switched lines and no connector given by a file. "
            "Leave it out to solve by tiles."
        )
    if strangers := [name for name in beams if name not in known]:
        raise InputError(f"there is no beam {strangers[0][:40]!r}. Choose from {', '.join(known)}.")
    if design.carries_patches:
        return _in_free_space(subject, beams or known, cell, pool or SolverPool())
    order, scene = _board_order(design, board), subject.scene(board.item)
    driven = tuple(order[known.index(name)] for name in beams or known)
    medium = Medium(subject.substrate, design.spec.frequencies)

    def on_mesh(cell: float) -> Verification:
        job = Job(scene, cell, driven, _BOARD_RUNG_DOWN)
        outcome = solve_calibrated_board(job, pool or SolverPool())
        return Verification(subject, (_result(board, outcome, medium),), cell, whole=True)

    cell = cell_for([board.item], scene, cell)
    return on_mesh(cell) if one_mesh else _on_two_meshes(on_mesh, cell)


def _on_two_meshes(on_mesh: Callable[[float], Verification], cell: float) -> Verification:
    """The results with edge cells of `cell`, and their difference from those on a coarser mesh."""
    if (fine := on_mesh(cell)).failures:
        return fine
    if (coarse := on_mesh(COARSER * cell)).failures:
        return coarse
    tiles = tuple(
        replace(one, mesh_phase=mesh_phase_difference(one.s, other.s))
        if one.source == OPENEMS
        else one
        for one, other in zip(fine.tiles, coarse.tiles, strict=True)
    )
    both = (each.network().s[fine.centre] for each in (fine, coarse))
    return replace(fine, tiles=tiles, uncertainty=Uncertainty.between(*both))


def _in_free_space(
    subject: Subject, beams: Sequence[str], cell: float | None, pool: SolverPool
) -> Verification:
    design, ((_, board),) = subject.design, subject.etched
    scene = subject.scene(board.item)
    cell = checked_cell(scene, cell) * (1 if cell else _FOR_FAR_FIELDS)
    back = np.ix_(*[np.argsort(_board_order(design, board))] * 2)
    model = np.moveaxis(design.without_switch.network().s, 0, -1)[back]
    try:
        s, gains = solve_antenna(design, beams, cell, pool)
    except SolveError as error:
        return Verification(
            subject, (TileResult(board, MODEL, model, failure=str(error)),), cell, True
        )
    result = TileResult(board, OPENEMS, s[back], model=model)
    return Verification(subject, (result,), cell, whole=True, gains=gains)


def _result(tile: Tile, outcome: Solution | SolveError | None, medium: Medium) -> TileResult:
    item = tile.item
    if not isinstance(outcome, Solution):
        return TileResult(tile, MODEL, solve(item, medium), failure=str(outcome or ""))
    bare = SolverMedium(medium)
    guess = without_connectors(item, solve_coupled(item, bare), bare)
    uncorrected = outcome.s(medium.frequencies, guess=guess)
    unknown = np.isnan(uncorrected)
    connected = with_connectors(item, np.where(unknown, guess, uncorrected), bare)
    s = with_real_copper(item, connected, medium, bare)
    return TileResult(tile, OPENEMS, np.where(unknown, np.nan, s), uncorrected)


def _given(
    subject: Subject, use: Mapping[str, str | Path], medium: Medium, lossy: bool
) -> list[TileResult]:
    results: list[TileResult] = []
    for name, file in use.items():
        tiles = subject.named(name)
        for other in (result.tile for result in results):
            if any(_overlap(tile, other) for tile in tiles):
                raise InputError(f"{name} and {other.name} share copper. Give a file for only one.")
        s = imported_s(Path(file), tiles[0], medium, lossy=lossy)
        results += [TileResult(tile, Path(file).name, s) for tile in tiles]
    return results


def _overlap(a: Tile, b: Tile) -> bool:
    return a.path[: len(b.path)] == b.path[: len(a.path)]


def _board_order(design: Design, board: Tile) -> list[int]:
    """Where each of the network's ports is among those of its only board."""
    connectors = [*(beam.jack for beam in design.plan.beams), *design.plan.antennas]
    return [
        list(board.item.ports).index(connector[1])
        for connector in connectors[: len(design.without_switch.port_names)]
    ]
