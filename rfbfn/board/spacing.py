"""The spaces on a finished board that a step of the optimiser must keep. Lengths are in mm."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse

from rfbfn.arrays import Floats
from rfbfn.board.board import Board
from rfbfn.board.clearance import LINE_SPACING, MM, Spaces, spaces_between
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.keepouts import SPARE, Kind, least_clearances, may_touch, outlines_of
from rfbfn.core.tree import Placed

_TOLERANCE = 1e-6


class Spacing:
    """The limits of `check`, which measures them with the same function, and the other clearances.

    One of those others that a saved board falls short of is only kept as it is.
    """

    def __init__(self, coordinates: Coordinates) -> None:
        self._coordinates = coordinates
        self._width = coordinates.library.technology.width * MM
        self.slack = SPARE * self._width / 2
        """How far a space may fall short, and still pass `check`."""
        kinds = np.array([keepout.kind for keepout in coordinates.keepouts])
        clearances = least_clearances(coordinates.library)
        self._within = clearances[kinds].max(axis=1)
        self._required = clearances[kinds[:, None], kinds]
        on_edge = (kinds == Kind.EDGE) | (kinds[:, None] == Kind.EDGE)
        self._required[on_edge & may_touch(coordinates.keepouts)] = -np.inf

        assert coordinates.placement.board
        first, second, _ = start = self._spaces(
            coordinates.placement.board, coordinates.drawn_values, 0
        )
        checked = kinds[first] + kinds[second] <= Kind.SIGNAL + Kind.LAND
        kept = np.where(checked, np.inf, start.lengths)
        self._required[first, second] = np.minimum(self._required[first, second], kept)

    def linearised(
        self, board: Board, values: Floats, reach: float
    ) -> tuple[sparse.csr_array, Floats]:
        """How each space changes with the variables, and what it has to spare, if under `reach`."""
        first, second, ends = spaces = self._spaces(board, values, reach)
        lengths = spaces.lengths
        spare = lengths - self._required[first, second] + _TOLERANCE
        near = np.flatnonzero((spare < reach) & (lengths > 0))
        directions = (ends[near, 1] - ends[near, 0]) / lengths[near, None]
        # Each end moves as the side of its box that faces the other.
        axes, rising = np.arange(2), directions > 0
        sides = (
            4 * second[near, None] + axes + 2 * ~rising,
            4 * first[near, None] + axes + 2 * rising,
        )
        matrix = self._coordinates.sides.matrix
        weights = np.hstack([directions, -directions]).round(9).ravel()
        entries = weights, np.hstack(sides).ravel(), np.arange(0, weights.size + 1, 4)
        chosen = sparse.csr_array(entries, shape=(len(near), matrix.shape[0]))
        return chosen @ matrix, spare[near]

    def _spaces(self, board: Board, values: Floats, reach: float) -> Spaces:
        keepouts, boxes = self._coordinates.keepouts, self._coordinates.boxes(values)
        areas = [*np.array(shapely.envelope(shapely.multipoints(boxes.reshape(-1, 2, 2))))]
        copper: dict[tuple[str, Kind], shapely.Geometry] = {}
        for index, keepout in enumerate(keepouts):
            if not keepout.solid:
                if (key := (keepout.owner, keepout.kind)) not in copper:
                    copper[key] = _copper(board.layout.named[keepout.owner], keepout.kind)
                with_leads = boxes[index] + self._width * np.array([-1, -1, 1, 1])
                areas[index] = copper[key] & shapely.box(*with_leads)
        owners = [keepout.owner for keepout in keepouts]
        return spaces_between(board.layout, owners, areas, self._width, self._within + reach)


def _copper(placed: Placed, kind: Kind) -> shapely.Geometry:
    outlines = outlines_of(placed.item, kind)
    corners = np.array(placed.move.outline(sum(outlines, ()))) * MM
    numbers = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    return shapely.union_all(shapely.polygons(shapely.linearrings(corners, indices=numbers)))


def is_crowded(board: Board) -> bool:
    """Whether any two parts' lines are nearer than `check` allows."""
    children, width = board.layout.children, board.line_width * MM
    areas = [_copper(child, Kind.SIGNAL) for child in children]
    names = [child.name for child in children]
    spaces = spaces_between(board.layout, names, areas, width, LINE_SPACING * width)
    return bool((spaces.lengths < LINE_SPACING * width).any())
