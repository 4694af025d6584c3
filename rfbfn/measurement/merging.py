"""Assembling many small sweeps into one network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import skrf
from numpy.typing import NDArray

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit.networks import as_network
from rfbfn.errors import InputError
from rfbfn.measurement.fixtures import Adapter, Extension, removed
from rfbfn.measurement.mapping import Assignment
from rfbfn.measurement.resample import resample, resampling_error, shared_grid, within
from rfbfn.touchstone.plausible import is_copy
from rfbfn.touchstone.sweep import ActiveBand, gain_bands, power_gain
from rfbfn.touchstone.text import MAX_NUMBERS

MOST_UNTHINNED = 5001
_RUNS_PER_POINT = 0.4
_WEAK = 0.03
"""Changes in an entry below this level, which is -30 dB, are taken relative to this level."""
_RESAMPLING_ERROR = 0.003
_REPEATABLE = 0.05
"""Reconnecting good cables and loads moves a reflection by less than this."""
_SAME_PATH = 0.25
"""Two sweeps of one path differ by less than this share of it, even after a hard bend."""


@dataclass(frozen=True, eq=False)
class Assembly:
    """One state of a board as measured. s[out, in, point] is NaN where nothing was."""

    names: tuple[str, ...]
    shifted: bool
    frequencies: Floats
    s: Complexes
    counts: NDArray[np.int_]
    """How many sweeps were averaged for each entry."""
    spread: Floats
    """The largest deviation of one of those sweeps from their mean, [out, in]."""
    active: tuple[ActiveBand, ...]
    notes: tuple[str, ...]
    thinned_from: int | None = None
    """The number of points that were swept, if the sweep has been thinned."""
    switch_states: int = 0
    """How many of the first ports are the states of a beam switch's one common port."""

    @property
    def missing_pairs(self) -> list[tuple[str, str]]:
        """The pairs of ports that were swept in neither direction."""
        pairs = (p for p in combinations(range(len(self.names)), 2) if p[1] >= self.switch_states)
        either = self.counts + self.counts.T
        return [(self.names[a], self.names[b]) for a, b in pairs if not either[a, b]]

    @property
    def has_one_way_paths(self) -> bool:
        swept = self.counts > 0
        return bool((swept != swept.T).any())

    @property
    def reciprocal(self) -> Complexes:
        """`s`, with each path that was swept one way only standing for the other way too."""
        return np.where(np.isnan(self.s), self.s.swapaxes(0, 1), self.s)

    @property
    def network(self) -> skrf.Network:
        """As scikit-rf holds it, with NaN for what was not measured."""
        return as_network(self.s, self.frequencies, self.names, "measured")

    def to_dict(self) -> dict[str, Any]:
        reflections = {
            name: {"sweeps": int(self.counts[p, p]), "spread": round(float(self.spread[p, p]), 5)}
            for p, name in enumerate(self.names)
        }
        return {
            "points": self.thinned_from or len(self.frequencies),
            "start_hz": float(self.frequencies[0]),
            "stop_hz": float(self.frequencies[-1]),
            "missing_pairs": self.missing_pairs,
            "reflections": reflections,
            "not_passive": [
                {"start_hz": low, "stop_hz": high, "power_gain": round(gain, 3)}
                for low, high, gain in self.active
            ],
        }


def assemble(
    assignments: Sequence[Assignment],
    names: Sequence[str],
    fixtures: Sequence[Extension | Adapter] = (),
) -> Assembly:
    """Join the sweeps of one state, on the frequencies that all of them cover.

    Fixtures on the VNA's own ports come off first, then the others in the order given.
    """
    grid, notes = _grid(assignments, fixtures)
    size = len(names)
    if 2 * size**2 * len(grid) > MAX_NUMBERS:
        raise InputError(
            f"{size} ports at {len(grid):,} points pass the limit of {MAX_NUMBERS:,} numbers. "
            "Sweep fewer points."
        )
    traces: dict[tuple[int, int], list[tuple[Assignment, Complexes]]] = {}
    gain = np.zeros(len(grid))
    for each in assignments:
        block = _block(each, grid, fixtures, notes)
        gain = np.maximum(gain, power_gain(np.moveaxis(block, -1, 0)))
        for row, column in np.argwhere(each.sweep.measured):
            out, into = each.ports[row], each.ports[column]
            if out is not None and into is not None:
                traces.setdefault((out, into), []).append((each, block[row, column]))
    s = np.full((size, size, len(grid)), np.nan, dtype=complex)
    counts, spread = np.zeros((size, size), dtype=int), np.zeros((size, size))
    for entry, repeats in traces.items():
        values = np.array([trace for _, trace in repeats])
        s[entry], counts[entry] = values.mean(axis=0), len(values)
        spread[entry] = abs(values - s[entry]).max()
        if entry[0] != entry[1]:
            _refuse_conflicting_sweeps(repeats, f"{names[entry[1]]} to {names[entry[0]]}")
    _refuse_copied_reflections(traces)
    if loose := [name for p, name in enumerate(names) if spread[p, p] > _REPEATABLE]:
        notes.append(
            f"repeated reflections at {', '.join(loose)} differ by up to "
            f"{spread.diagonal().max():.2f} from their mean. Check the loads and the files' names"
        )
    active = gain_bands(grid, np.maximum(gain, power_gain(np.moveaxis(s, -1, 0))))
    shifted = assignments[0].shifted
    return Assembly(tuple(names), shifted, grid, s, counts, spread, active, tuple(notes))


def trimmed(assembly: Assembly, low: float, high: float) -> Assembly:
    inside = within(assembly.frequencies, low, high)
    if inside.all():
        return assembly
    return replace(assembly, frequencies=assembly.frequencies[inside], s=assembly.s[..., inside])


def thinned(assembly: Assembly, keep: Iterable[float], most: int = MOST_UNTHINNED) -> Assembly:
    """A sweep of over `most` points at fewer of its own, with no narrow dip or spike lost.

    The sweep is cut into runs. Each gives its first point, and the one at which any entry is
    farthest from its mean over the run. The points on both sides of each of `keep` stay too.
    """
    frequencies, count = assembly.frequencies, len(assembly.frequencies)
    if count <= most:
        return assembly
    size = -(-count // round(most * _RUNS_PER_POINT))
    starts = np.arange(0, count, size)
    departure = np.zeros(len(starts) * size)
    for out, into in np.argwhere(assembly.counts):
        trace = assembly.s[out, into]
        mean = (np.add.reduceat(trace, starts) / np.diff(starts, append=count)).repeat(size)[:count]
        relative = abs(trace - mean) / abs(mean).clip(_WEAK)
        np.maximum(departure[:count], relative, out=departure[:count])
    farthest = starts + departure.reshape(-1, size).argmax(axis=1)
    beside = np.add.outer(np.searchsorted(frequencies, [*keep, frequencies[-1]]), [-1, 0, 1])
    chosen = np.unique([*starts, *farthest, *beside.clip(0, count - 1).ravel()])
    s = assembly.s[..., chosen]
    return replace(assembly, frequencies=frequencies[chosen], s=s, thinned_from=count)


def _grid(
    assignments: Sequence[Assignment], fixtures: Sequence[Extension | Adapter]
) -> tuple[Floats, list[str]]:
    files: list[Assignment | Adapter] = [*assignments]
    files += [fixture for fixture in fixtures if isinstance(fixture, Adapter)]
    first = max(files, key=lambda file: file.sweep.frequencies[0])
    last = min(files, key=lambda file: file.sweep.frequencies[-1])
    low, high = first.sweep.frequencies[0], last.sweep.frequencies[-1]
    grid = shared_grid([each.sweep.frequencies for each in assignments])
    grid = grid[within(grid, low, high) & (grid > 0)]
    if not grid.size:
        raise InputError(
            f"{first.path} starts at {low / 1e9:g} GHz and {last.path} stops at {high / 1e9:g} "
            "GHz, which leaves no point in common. Sweep every pair over one band."
        )
    if all(within(each.sweep.frequencies, low, high).all() for each in assignments):
        return grid, []
    return grid, [
        f"only {low / 1e9:g} to {high / 1e9:g} GHz is in every file, so only that is used"
    ]


def _block(
    each: Assignment, grid: Floats, fixtures: Sequence[Extension | Adapter], notes: list[str]
) -> Complexes:
    """One file's s[out, in, point] on `grid`, at the board's own connectors."""
    sweep = each.sweep
    s = sweep.marked
    if (error := resampling_error(sweep.frequencies, s, grid)) > _RESAMPLING_ERROR:
        notes.append(
            f"{each.path.name} is too coarse to move to the others' frequencies with less than "
            f"about {error:.3f} of error. Sweep it on the same points"
        )
    s = resample(sweep.frequencies, s, grid)
    for fixture in sorted(fixtures, key=lambda fixture: fixture.place.vna_port is None):
        for vna_port, board_port in enumerate(each.ports):
            if fixture.place.holds(vna_port, board_port):
                s = removed(s, vna_port, fixture.s(grid))
    return s


def _refuse_copied_reflections(
    traces: Mapping[tuple[int, int], Sequence[tuple[Assignment, Complexes]]],
) -> None:
    """Where each trace has a file of its own, the reflection is easily saved twice."""
    for (out, into), [(path, through), *_] in traces.items():
        for reflection, trace in traces.get((into, into), ()) if out != into else ():
            if reflection is not path and is_copy(through, trace):
                raise InputError(
                    f"the path in {path.path} is a copy of the reflection in {reflection.path}. "
                    "Save the transmission trace again."
                )


def _refuse_conflicting_sweeps(repeats: Sequence[tuple[Assignment, Complexes]], path: str) -> None:
    (first, trace), *others = repeats
    for other, repeat in others:
        if abs(repeat - trace).mean() > max(_SAME_PATH * abs(trace).mean(), _REPEATABLE / 2):
            raise InputError(
                f"{first.path} and {other.path} both give {path}, and they disagree. Leave one "
                "out, or correct its ports or its state in its name or a mapping file."
            )
