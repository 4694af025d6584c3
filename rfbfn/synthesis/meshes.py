"""Arranging an isometry's couplers for the least depth, which is the least loss in copper.

Connectors may come in any order along a board's edge, so the order of the rails is free.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from math import pi

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.synthesis.beams import NEGLIGIBLE
from rfbfn.synthesis.rails import Mesh
from rfbfn.synthesis.rotations import Rotation, brick_wall, gather, is_undone, triangle

_DEPTH_WEIGHT = 0.4
"""The weight of an uneven split of the rails, relative to an uneven split of the power."""


def tree(weights: Complexes, in_order: bool) -> Mesh:
    """One beam's splitters. Those of like power are kept together, unless they are `in_order`."""
    power = abs(weights[:, 0]).round(12)
    rows = sorted(range(len(power)), key=lambda row: 0 if in_order else -power[row])
    return Mesh({0: 0}, _splitters(weights[rows], range(len(rows)))[::-1], rows)


def balanced_tree(weights: Complexes) -> Mesh:
    """One beam's splitters, each of which halves its antennas, so that paths are of like length.

    The odd one goes to the side nearer the array's end, so the tree's two halves are mirror images.
    """
    waves = weights.copy()

    def splitters(rails: range) -> list[Rotation]:
        if len(rails) < 2:
            return []
        half = (len(rails) + (rails.start + rails.stop < len(waves))) // 2
        branches = splitters(rails[:half]) + splitters(rails[half:])
        return [*branches, gather(waves, rails[0], rails[half], 0)]

    return Mesh({0: 0}, splitters(range(len(waves)))[::-1], range(len(waves)))


def put_in_order(mesh: Mesh) -> Mesh:
    """The mesh followed by crossovers that sort its antennas, in the direction that needs fewer."""
    return min((_sorted(mesh, sign) for sign in (1, -1)), key=Mesh.cost)


def _sorted(mesh: Mesh, sign: int) -> Mesh:
    """An odd-even sort. A rail that ends in a load is left where it is, and passed over."""
    outputs, steps = list(mesh.outputs), list(mesh.rotations)
    rails = [rail for rail, antenna in enumerate(outputs) if antenna is not None]
    for sweep in range(len(rails)):
        for upper, lower in zip(rails[sweep % 2 :: 2], rails[sweep % 2 + 1 :: 2], strict=False):
            if sign * ((outputs[upper] or 0) - (outputs[lower] or 0)) > 0:
                steps.append(Rotation(upper, lower, 0.0, pi))
                outputs[upper], outputs[lower] = outputs[lower], outputs[upper]
    return Mesh(mesh.inputs, steps, outputs)


def shallowest(isometry: Complexes, antennas: int) -> Mesh:
    """The best of a few orders of the rails. Rows past the first `antennas` go to loads."""
    groups, beams = parallel_rows(isometry), range(isometry.shape[1])
    orders = [(groups, list(beams))]
    if len(groups) == len(beams) and len(beams).bit_count() == 1:
        fft_order = bit_reversed(len(beams))
        orders.append(([groups[index] for index in fft_order], fft_order))
    return min((core_with_splitters(isometry, *order, antennas) for order in orders), key=Mesh.cost)


def bit_reversed(count: int) -> list[int]:
    """0, 4, 2, 6, 1, 5, 3, 7: the order in which an FFT needs the fewest crossings."""
    return sorted(range(count), key=lambda index: f"{index:016b}"[::-1])


def parallel_rows(matrix: Complexes) -> list[list[int]]:
    """The rows, grouped so that those of a group are multiples of each other."""
    units = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    groups: list[list[int]] = []
    for index, unit in enumerate(units):
        for group in groups:
            first = units[group[0]]
            if abs(unit - first * np.vdot(first, unit)).max() < NEGLIGIBLE:
                group.append(index)
                break
        else:
            groups.append([index])
    return groups


def core_with_splitters(
    isometry: Complexes,
    groups: Sequence[Sequence[int]],
    beams: Sequence[int],
    antennas: int,
) -> Mesh:
    """A core with a rail for each group of parallel rows, then splitters within the groups."""
    power = np.linalg.norm(isometry, axis=1).round(12)
    groups = [sorted(group, key=lambda row: (row >= antennas, -power[row])) for group in groups]
    rows = list(chain(*groups))
    waves = isometry[np.ix_(rows, beams)]
    heads = [rows.index(group[0]) for group in groups]
    steps = [
        step
        for head, group in zip(heads, groups, strict=True)
        for step in _splitters(waves, range(head, head + len(group)))
    ]
    steps += [
        step._replace(upper=heads[step.upper], lower=heads[step.lower])
        for step in _core(waves[heads])
    ]
    outputs = [row if row < antennas else None for row in rows]
    return Mesh(dict(zip(heads, beams, strict=False)), steps[::-1], outputs)


def _splitters(waves: Complexes, rails: range) -> list[Rotation]:
    """A tree that gathers parallel `rails` into the first of them, by splits as even as may be."""
    if len(rails) < 2:
        return []
    power = np.cumsum(np.linalg.norm(waves[rails], axis=1) ** 2)
    uneven = abs(np.log(power[:-1] / np.maximum(power[-1] - power[:-1], NEGLIGIBLE)))
    uneven += _DEPTH_WEIGHT * abs(np.log(np.arange(1, len(rails)) / np.arange(1, len(rails))[::-1]))
    half = len(rails) - 1 - int(uneven.round(9)[::-1].argmin())
    branches = _splitters(waves, rails[:half]) + _splitters(waves, rails[half:])
    return [*branches, gather(waves, rails[0], rails[half], int(abs(waves[rails[0]]).argmax()))]


def _core(waves: Complexes) -> list[Rotation]:
    return _butler(waves) or brick_wall(waves) or list(chain(*triangle(waves)))


def _butler(isometry: Complexes) -> list[Rotation] | None:
    """Couplers in a Butler matrix's pattern, if that can make `isometry`."""
    rails, beams = isometry.shape
    if rails != beams or rails.bit_count() != 1:
        return None
    waves = isometry.copy()
    steps = [
        gather(waves, rail, rail + 1, int((abs(waves[rail + 1]) > 1e-6).argmax()))
        for rail in _butterfly(rails)
    ]
    return steps if is_undone(waves) else None


def _butterfly(size: int, first: int = 0) -> Iterator[int]:
    """The upper rail of each hybrid and crossover of a Butler matrix, the last first."""
    if size > 1:
        half = size // 2
        yield from range(first, first + size, 2)
        for column in range(1, half):
            yield from range(first + column, first + size - column, 2)
        yield from _butterfly(half, first)
        yield from _butterfly(half, first + half)
