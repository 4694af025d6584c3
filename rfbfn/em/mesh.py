"""The rectangular mesh for a finite-difference solve.

A sheet's edge acts as if it lay about a third of a cell beyond the last mesh line on the copper,
because the mesh cannot follow the field's singularity there. So each edge gets a cell that
straddles it in that proportion. Without this, a 50 Ω line reads 46.5 Ω.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from rfbfn.arrays import Floats
from rfbfn.em.scene import GRID, Scene
from rfbfn.errors import InputError
from rfbfn.geometry import Box, Port

MARGIN = 60
"""From the copper to the absorbing walls, in laminate heights. Nearer walls add false loss."""

_GROWTH = 0.45
"""How much larger a cell may be, for each unit of distance from a smaller one."""
_SMALLEST = 0.6
"""The smallest cell, which sets the time step, as a fraction of the edge cell."""
_SLOPING = 0.9
"""The cells across a mitre, as a fraction of the edge cell. Its stairs add a false delay."""


class Mesh(NamedTuple):
    x: Floats
    y: Floats
    z: Floats

    @property
    def cells(self) -> int:
        return self.x.size * self.y.size * self.z.size


class Edge(NamedTuple):
    """A side of the copper, as one axis sees it."""

    position: float
    outward: int
    """+1 if the copper lies below `position`, and -1 if above."""
    length: float


def default_cell(scene: Scene) -> float:
    """The size of the cells at copper edges: about a sixth of a 50 Ω line's width."""
    return float(f"{0.6 * scene.height / scene.permittivity ** (1 / 3):.2g}")


def checked_cell(scene: Scene, cell: float | None) -> float:
    """`cell`, or the default if it is None."""
    usual = default_cell(scene)
    if cell is not None and not usual / 10 <= cell <= 2.5 * usual:
        raise InputError(
            f"--cell is {cell * 1e3:g} mm, but on this laminate it must be from {usual * 100:g} to "
            f"{usual * 2500:g} mm. The default is {usual * 1e3:g} mm."
        )
    return cell or usual


def mesh_for(
    scene: Scene, metal: BaseGeometry, cell: float, reach: Box | None = None, along: float = 0.0
) -> Mesh:
    """Mesh lines for `metal`, which is the scene's copper with its feed lines.

    Cells stay small enough to carry a line as far as `reach`, where that is past the metal.
    `along` overrides their size there.
    """
    wavelength = scene.slowest / scene.centre
    layers = max(2, ceil(scene.height / (0.7 * cell)))
    layer = scene.height / layers
    # Numerical dispersion slows a wave by (π·size/wavelength)²/6: 0.03% at the default cell.
    along = along or max(cell, min(wavelength / 70 * sqrt(cell / default_cell(scene)), 8 * cell))
    away, margin = max(along, wavelength / 6), MARGIN * scene.height
    axes = []
    for axis in (0, 1):
        low, high = metal.bounds[axis::2]
        fixed = _edge_lines(_edges(metal, axis), cell, layer)
        inner, slopes = [fixed[0]], _slopes(metal, axis)
        for index, (start, end) in enumerate(pairwise(fixed)):
            sloping = any(first < start + cell and end - cell < last for first, last in slopes)
            largest = _SLOPING * cell if sloping else along
            inner += _filled(start, end, cell, largest) if index % 2 else [end]
        if reach and reach[axis] < inner[0]:
            inner = _receding(inner[0], reach[axis], cell, along)[::-1] + inner
        if reach and reach[axis + 2] > inner[-1]:
            inner += _receding(inner[-1], reach[axis + 2], cell, along)
        axes.append(surrounded(inner, low - margin, high + margin, cell, away))
    air = _receding(scene.height, scene.height + margin, layer / (1 + _GROWTH), away)
    return Mesh(axes[0], axes[1], np.array([*np.linspace(0, scene.height, layers + 1), *air]))


def cropped(mesh: Mesh, scene: Scene, box: Box) -> Mesh:
    """The lines of a larger scene's `mesh` that cross `box`, with new ones out to the walls."""
    away, margin = scene.slowest / scene.centre / 6, MARGIN * scene.height
    axes = []
    for axis, lines in enumerate(mesh[:2]):
        low, high = box[axis::2]
        first, last = np.searchsorted(lines, [low, high])
        inner = lines[max(first - 2, 0) : last + 2]
        outermost = float(np.diff(inner)[[0, -1]].mean())
        axes.append(surrounded([*inner], low - margin, high + margin, outermost, away))
    return Mesh(axes[0], axes[1], mesh.z)


def acting_width(mesh: Mesh, port: Port) -> float:
    """How wide a port's line acts on a mesh, which may have put its edges out of place."""
    axis = 1 - port.direction % 2
    lines, edges = mesh[axis], port[axis] + np.array([-0.5, 0.5]) * port.width
    first, beyond = np.searchsorted(lines, edges + np.array([-GRID, GRID]))
    straddling = np.diff(lines)[[first - 1, beyond - 1]]
    return float(lines[beyond - 1] - lines[first] + _inset(straddling, mesh.z[1]).sum())


def settled(metal: BaseGeometry, mesh: Mesh) -> BaseGeometry:
    """`metal` with no side just past the middle of a cell, where it would be meshed as a comb."""

    def ring(line: shapely.LinearRing) -> Floats:
        corners = np.array(line.coords[:-1])
        moved = corners.copy()
        for axis, lines in enumerate(mesh[:2]):
            for index, position, outward, _ in _sides(corners, axis):
                upper = np.searchsorted(lines, position - outward * GRID)
                size = lines[upper] - lines[upper - 1]
                middle = lines[upper] - size / 2
                if -0.05 < outward * (position - middle) / size < 0.45:
                    moved[[index, (index + 1) % len(moved)], axis] = middle - outward * size / 20
        return moved

    islands = shapely.get_parts(shapely.orient_polygons(metal))
    shapes = [shapely.Polygon(ring(p.exterior), list(map(ring, p.interiors))) for p in islands]
    return shapely.union_all(shapely.make_valid(shapes))


def _sides(corners: Floats, axis: int) -> Iterator[tuple[int, float, int, float]]:
    """Each side that is square to `axis`: its first corner, position, outward sign and length.

    The copper must lie to the left of the ring.
    """
    for index, step in enumerate(np.roll(corners, -1, axis=0) - corners):
        run = step[1 - axis] * (1 - 2 * axis)
        if abs(step[axis]) < 2 * GRID < abs(run):
            yield index, float(corners[index, axis]), 1 if run > 0 else -1, abs(run)


def _edges(metal: BaseGeometry, axis: int) -> list[Edge]:
    lengths: dict[tuple[int, int], float] = defaultdict(float)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(metal))):
        for _, position, outward, length in _sides(np.array(ring.coords[:-1]), axis):
            lengths[round(position / GRID), outward] += length
    return sorted(Edge(step * GRID, outward, total) for (step, outward), total in lengths.items())


def _slopes(metal: BaseGeometry, axis: int) -> list[Floats]:
    """The span along `axis` of each side that is square to neither axis."""
    rings = [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(metal))]
    sides = (np.array(side) for ring in rings for side in pairwise(ring))
    return [np.sort(side[:, axis]) for side in sides if np.ptp(side, axis=0).min() > 2 * GRID]


def _inset(size: Floats | float, layer: float) -> Floats:
    """How far a sheet's edge acts beyond its last line, given the next cell and the one below."""
    return 0.29 * np.hypot(size, layer)


def _edge_lines(edges: list[Edge], cell: float, layer: float) -> list[float]:
    """The two sides of each cell that straddles an edge, or of each run of cells."""
    groups = [[edges[0]]]
    for previous, edge in pairwise(edges):
        gap = _straddle(edge, cell, layer)[0] - _straddle(previous, cell, layer)[1]
        if gap < _SMALLEST * cell:
            groups[-1].append(edge)
        else:
            groups.append([edge])
    lines: list[float] = []
    for group in groups:
        run = _compromise(group, cell, layer) if group[1:] else _straddle(group[0], cell, layer)
        lines += [side for pair in pairwise(run) for side in pair]
    return lines


def _straddle(edge: Edge, cell: float, layer: float) -> list[float]:
    inside = edge.position - edge.outward * float(_inset(cell, layer))
    return sorted([inside, inside + edge.outward * cell])


def _compromise(edges: list[Edge], cell: float, layer: float) -> list[float]:
    """The cells across crowded edges that misplace them least, by dynamic programming."""
    start, end = _straddle(edges[0], cell, layer)[0], _straddle(edges[-1], cell, layer)[1]
    spots = np.linspace(start, end, ceil(40 * (end - start) / cell) + 1)
    costs, origins = np.full(spots.size, np.inf), np.zeros(spots.size, dtype=int)
    costs[0] = 0
    for index, upper in enumerate(spots):
        lowers = np.arange(*np.searchsorted(spots, upper - np.array([1.7, _SMALLEST]) * cell))
        if not lowers.size:
            continue
        sizes = upper - spots[lowers]
        cost = costs[lowers] + 1e-2 * cell * (sizes - cell) ** 2
        for position, outward, length in edges:
            if upper - 1.7 * cell < position <= upper:
                acts = (spots[lowers] if outward > 0 else upper) + outward * _inset(sizes, layer)
                cost += length * (acts - position) ** 2 * (spots[lowers] < position)
        costs[index], origins[index] = cost.min(), lowers[cost.argmin()]
    chosen = [spots.size - 1]
    while chosen[-1]:
        chosen.append(int(origins[chosen[-1]]))
    return [float(spots[index]) for index in reversed(chosen)]


def _filled(start: float, end: float, cell: float, largest: float) -> list[float]:
    """Lines after `start` and up to `end`, with cells that grow towards the middle."""
    if end - start < GRID:
        return []
    spots = np.linspace(start, end, 401)
    middles = (spots[1:] + spots[:-1]) / 2
    sizes = np.minimum(1.2 * cell + _GROWTH * np.minimum(middles - start, end - middles), largest)
    counted = np.concatenate([[0], np.cumsum(np.diff(spots) / sizes)])
    count = max(1, ceil(counted[-1] - 0.25))
    return [*np.interp(np.linspace(0, counted[-1], count + 1)[1:], counted, spots)]


def surrounded(inner: list[float], low: float, high: float, cell: float, largest: float) -> Floats:
    """`inner`, with cells that grow from `cell` to `largest` until they pass `low` and `high`."""
    before = _receding(inner[0], low, cell, largest)
    return np.array([*before[::-1], *inner, *_receding(inner[-1], high, cell, largest)])


def _receding(start: float, end: float, cell: float, largest: float) -> list[float]:
    """Lines after `start`, with growing cells, until one is past `end`."""
    lines: list[float] = []
    distance = 0.0
    while distance < abs(end - start):
        cell = min(cell * (1 + _GROWTH + 0.05 * len(lines)), largest)
        distance += cell
        lines.append(start + distance if end > start else start - distance)
    return lines
