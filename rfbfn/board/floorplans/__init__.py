"""The ways to arrange a sheet on a board. Each is asked whether it suits the sheet."""

from __future__ import annotations

from rfbfn.board.floorplans.base import Floorplan
from rfbfn.board.floorplans.columns import Columns
from rfbfn.board.floorplans.grid import SeriesGrid
from rfbfn.board.floorplans.nested import NestedRows
from rfbfn.board.floorplans.ring import Ring
from rfbfn.board.floorplans.series import SeriesRows
from rfbfn.board.floorplans.sideways import Sideways
from rfbfn.board.floorplans.square import Square

FLOORPLANS: tuple[type[Floorplan], ...] = (
    Square,
    Ring,
    Columns,
    Sideways,
    SeriesRows,
    SeriesGrid,
    NestedRows,
)

__all__ = ["FLOORPLANS", "Floorplan"]
