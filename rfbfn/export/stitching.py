"""Ground vias that tie a stripline board's planes together. Lengths are in mm.

The space between two planes carries a wave at any frequency, which every via and every asymmetry
launches. Vias a tenth of a wavelength apart cut it off. The outermost are a fence round the edge.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
import shapely
from scipy.spatial import KDTree

from rfbfn.core.geometry import Box
from rfbfn.core.shape import Hole
from rfbfn.export.planar import MM, Area
from rfbfn.spec import Spec
from rfbfn.spec.units import SPEED_OF_LIGHT

_WIDEST_PITCH = 6.0
_FROM_LINES = 0.7
"""In ground spacings, from a strip's edge to a via's centre. Two rows of vias there lower its
impedance by a few tenths of a per cent."""
_SPARE = 0.1
_STEPS = np.linspace(-0.5, 0.5, 9)


@dataclass(frozen=True)
class Stitching:
    drill: float
    land: float
    pitch: float
    from_lines: float
    """From a line's edge to a via's centre."""
    from_others: float
    """The same from any other copper, a component or a washer."""
    from_edge: float

    @classmethod
    def for_spec(cls, spec: Spec) -> Stitching:
        """At the top of its band."""
        fab, laminate = spec.fab, spec.substrate
        highest = max(spec.band or [spec.frequency])
        tenth = SPEED_OF_LIGHT / sqrt(laminate.permittivity) / highest / 10 * MM
        drill, land = round(fab.min_drill * MM, 3), (fab.min_drill + 2 * fab.min_ring) * MM
        others = max(land / 2 + fab.min_gap * MM, drill / 2 + fab.hole_clearance * MM) + _SPARE
        return cls(
            drill,
            land,
            pitch=float(np.clip(tenth, 2 * others, _WIDEST_PITCH)),
            from_lines=max(_FROM_LINES * laminate.thickness * MM, others),
            from_others=others,
            from_edge=land / 2 + fab.edge_clearance * MM + _SPARE,
        )

    def holes(
        self, outline: Box, lines: Area, others: Area, drilled: Sequence[Hole]
    ) -> tuple[Hole, ...]:
        """A grid, in which a via that is in the way moves by up to half a pitch, or is left out."""
        room = outline.grown(-self.from_edge)
        xs, ys = (
            np.linspace(low, high, ceil((high - low) / self.pitch) + 1)
            for low, high in (room[::2], room[1::2])
        )
        grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
        moves = self.pitch * np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
        # The extra 2% covers the chords that stand in for the buffers' arcs.
        taken = lines.buffer(1.02 * self.from_lines, 4) | others.buffer(1.02 * self.from_others, 4)
        shapely.prepare(taken)
        apart = max(self.pitch / 2, self.land + 2 * _SPARE + self.from_others - self.land / 2)
        centres = np.reshape([hole.centre for hole in drilled], (-1, 2))
        for move in moves[np.argsort(np.hypot(*moves.T), kind="stable")]:
            places = (grid + move).clip(room[:2], room[2:]).round(2)
            free = ~shapely.intersects_xy(taken, *places.T)
            if len(centres):
                free[free] = KDTree(centres).query(places[free])[0] > apart
            # Vias that move together stay a pitch apart, unless the edge holds one of them back.
            free[[*KDTree(places).query_pairs(apart, output_type="ndarray")[:, 1]]] = False
            centres, grid = np.vstack([centres, places[free]]), grid[~free]
            if not len(grid):
                break
        return tuple(Hole((x, y), self.drill) for x, y in centres[len(drilled) :].tolist())
