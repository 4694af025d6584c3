"""The rectangular mesh for a finite-difference solve.

Its cells are small and nearly square at the copper's edges, and grow away from them. An edge that
has room lies a third of the way across its cell, where it acts as drawn. The others are moved
to their places by `edge_correction`.
"""

from __future__ import annotations

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from scipy.constants import speed_of_light
from shapely.geometry.base import BaseGeometry

from rfbfn.arrays import Floats
from rfbfn.core.geometry import Box
from rfbfn.em.scene import GRID, Scene
from rfbfn.errors import InputError

_GROWTH = 0.3
"""How much larger a cell may be, for each unit of distance from a smaller one. A finer edge cell
does not lessen the error that this makes: at 0.45, lines are 0.5% low in impedance."""
_SMALLEST = 0.8
"""The smallest cell, which sets the time step, as a fraction of the edge cell."""
_STRIPLINE_MARGIN, _STRIPLINE_AIR_GROWTH = 7, 0.7
"""A stripline board's field is gone within this many heights. The little of it that is in the air
is close to the openings in the planes."""


class Mesh(NamedTuple):
    x: Floats
    y: Floats
    z: Floats

    @property
    def cells(self) -> int:
        return self.x.size * self.y.size * self.z.size


def default_cell(scene: Scene) -> float:
    """The size of the cells at copper edges: about a sixth of a 50 Ω microstrip's width.

    For stripline it is a twentieth of the distance between the planes, whichever layers are used.
    """
    if scene.is_stripline:
        return float(f"{scene.substrate.height / 20:.2g}")
    return float(f"{0.6 * scene.thinnest / scene.permittivity ** (1 / 3):.2g}")


def checked_cell(scene: Scene, cell: float | None) -> float:
    """`cell`, or the default if it is None."""
    usual = default_cell(scene)
    if cell is not None and not usual / 10 <= cell <= 2.5 * usual:
        raise InputError(
            f"--cell is {cell * 1e3:g} mm, but on this laminate it must be from {usual * 100:g} to "
            f"{usual * 2500:g} mm. The default is {usual * 1e3:g} mm."
        )
    return cell or usual


def margin(scene: Scene) -> float:
    """The distance from the copper to the absorbing walls. Nearer walls add false loss."""
    if scene.is_stripline:
        return _STRIPLINE_MARGIN * scene.height
    half_wave = speed_of_light / scene.centre / 2
    return min(max(half_wave, 20 * scene.height), 60 * scene.height)


def mesh_for(
    scene: Scene, metal: BaseGeometry, cell: float, reach: Box | None = None, along: float = 0.0
) -> Mesh:
    """Mesh lines for `metal`, which is the scene's copper with its feed lines, as `fed` gives it.

    Cells stay small enough to carry a line as far as `reach`, where that is past the metal.
    `along` overrides their size there.
    """
    # A microstrip's solve is corrected for the mesh's dispersion. Any other must have little of it.
    wavelength = scene.slowest / (scene.centre if scene.is_microstrip else 1.5 * scene.band[1])
    # The field between a stripline's two layers is even, so on a coarse mesh one cell spans them.
    spanned = scene.is_stripline and cell > 1.1 * scene.thinnest
    layer = scene.thinnest / (1 if spanned else max(2, ceil(scene.thinnest / (0.7 * cell))))
    if scene.shape.holes:
        centres = [hole.centre for hole in scene.shape.holes]
        reach = Box.around([*centres, *(reach.corners if reach else ())])
    # Numerical dispersion slows a wave by (π·size/wavelength)²/6: 0.03% at the default cell.
    usual = wavelength / (48 if scene.is_stripline else 70)
    along = along or max(cell, min(usual * sqrt(cell / default_cell(scene)), 8 * cell))
    away, clear = max(along, wavelength / 6), margin(scene)
    axes = []
    for axis in (0, 1):
        low, high = metal.bounds[axis::2]
        bands = _bands(metal, axis, cell, layer)
        inner = [bands[0][0]]
        for start, end in bands:
            inner += _filled(inner[-1], start, cell, along)
            inner += [*np.linspace(start, end, max(1, ceil((end - start) / cell - 0.25)) + 1)[1:]]
        if reach and reach[axis] < inner[0]:
            inner = _receding(inner[0], reach[axis], cell, along)[::-1] + inner
        if reach and reach[axis + 2] > inner[-1]:
            inner += _receding(inner[-1], reach[axis + 2], cell, along)
        axes.append(surrounded(inner, low - clear, high + clear, cell, away))
    board, (open_below, open_above) = _through_board(scene, layer), scene.open_faces
    growth = _STRIPLINE_AIR_GROWTH if scene.is_stripline else _GROWTH
    first, last = np.diff(board)[[0, -1]] / (1 + growth)
    below = _receding(0.0, -clear * open_below, first, away, growth)
    above = _receding(board[-1], board[-1] + clear * open_above, last, away, growth)
    return Mesh(axes[0], axes[1], np.array([*below[::-1], *board, *above]))


def _through_board(scene: Scene, layer: float) -> list[float]:
    """Lines up through the dielectrics. The cells are `layer` high next to any copper edge.

    They keep that height across the thinnest gap, and grow across any other.
    """
    etched = np.array([scene.levels[name] for name in {*scene.copper, *scene.openings}])
    lines = [0.0]
    for _, bottom, top in scene.slabs:
        spots = np.linspace(bottom, top, 401)
        distances = np.abs((spots[1:] + spots[:-1]) / 2 - etched[:, None]).min(axis=0)
        growth = _GROWTH if top - bottom > scene.thinnest + GRID else 0.0
        lines += _sized(spots, layer + growth * np.maximum(distances - layer / 2, 0))
    return lines


def sides(metal: BaseGeometry) -> Floats:
    """[side, end, axis], with the copper to the left of each."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(metal)))
    outlines = map(shapely.get_coordinates, rings)
    return np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in outlines])


def inset(size: Floats | float, layer: float) -> Floats:
    """How far beyond its last mesh line a copper edge acts, given the cells beside and below it."""
    return 0.29 * np.hypot(size, layer)


def _bands(metal: BaseGeometry, axis: int, cell: float, layer: float) -> list[list[float]]:
    """The stretches of an axis that need edge cells: one across each edge, and more for a mitre."""
    spans = []
    for start, end in sides(metal):
        run, rise = (end - start)[axis], (end - start)[1 - axis] * (1 - 2 * axis)
        if abs(run) < 2 * GRID < abs(rise):
            outward = np.sign(rise)
            inside = start[axis] - outward * float(inset(cell, layer))
            spans.append(sorted([inside, inside + outward * cell]))
        elif abs(rise) > 2 * GRID:
            low, high = sorted([start[axis], end[axis]])
            spans.append([low, high])
    bands: list[list[float]] = []
    for low, high in sorted(spans):
        if bands and low < bands[-1][1] + _SMALLEST * cell:
            bands[-1][1] = max(bands[-1][1], high)
        else:
            bands.append([low, high])
    return bands


def _filled(start: float, end: float, cell: float, largest: float) -> list[float]:
    """Lines after `start` and up to `end`, with cells that grow towards the middle."""
    if end - start < GRID:
        return []
    spots = np.linspace(start, end, 401)
    middles = (spots[1:] + spots[:-1]) / 2
    sizes = np.minimum(1.2 * cell + _GROWTH * np.minimum(middles - start, end - middles), largest)
    return _sized(spots, sizes)


def _sized(spots: Floats, sizes: Floats) -> list[float]:
    """Mesh lines after the first position and up to the last, for cells of the given `sizes`."""
    counted = np.concatenate([[0], np.cumsum(np.diff(spots) / sizes)])
    count = max(1, ceil(counted[-1] - 0.25))
    return [*np.interp(np.linspace(0, counted[-1], count + 1)[1:], counted, spots)]


def surrounded(inner: list[float], low: float, high: float, cell: float, largest: float) -> Floats:
    """`inner`, with cells that grow from `cell` to `largest` until they pass `low` and `high`."""
    low, high = min(low, inner[0]), max(high, inner[-1])
    before = _receding(inner[0], low, cell, largest)
    return np.array([*before[::-1], *inner, *_receding(inner[-1], high, cell, largest)])


def _receding(
    start: float, end: float, cell: float, largest: float, growth: float = _GROWTH
) -> list[float]:
    """Lines after `start`, with growing cells, until one is past `end`."""
    lines: list[float] = []
    distance = 0.0
    while distance < abs(end - start):
        cell = min(cell * (1 + growth + 0.02 * len(lines)), largest)
        distance += cell
        lines.append(start + distance if end > start else start - distance)
    return lines
