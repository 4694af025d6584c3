"""Which meshes a tile is solved on, and the limit that they point to.

A mesh cannot follow the field into an inside corner, so every bend and tee gains a false delay:
0.24° a bend at 3 GHz on the default mesh. Paths differ by many corners, and tuning must not
chase that. The field at such a corner grows as r^(-1/3), so the error goes as cell^(4/3), and a
second, cheap solve with cells twice as large takes it out (Richardson's extrapolation).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.primitives import Bend, Straight, Tee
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


def limit(solutions: Sequence[Complexes]) -> Complexes:
    """S[out, in, frequency] for cells of no size, from one solution for each of `cells_for`."""
    if len(solutions) == 1:
        return solutions[0]
    fine, coarse = solutions
    turn = mesh_turn(solutions)  # a straight step along a circle would add gain
    step = fine - coarse * np.exp(1j * turn)
    return np.asarray((fine + _BEYOND * step) * np.exp(1j * _BEYOND * turn))


def mesh_turn(solutions: Sequence[Complexes]) -> Floats:
    """The phase by which transmission on the first mesh leads that on the last."""
    through = ~np.eye(len(solutions[0]), dtype=bool)
    return np.asarray(np.angle((solutions[0] * solutions[-1].conj())[through].sum(axis=0)))
