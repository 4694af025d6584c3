"""The ways to arrange a sheet on a board. Each is asked whether it suits the sheet."""

from __future__ import annotations

from rfbfn.board.floorplans.base import Floorplan
from rfbfn.board.floorplans.columns import Columns
from rfbfn.board.floorplans.ring import Ring
from rfbfn.board.floorplans.series import SeriesRows

FLOORPLANS: tuple[type[Floorplan], ...] = (Ring, Columns, SeriesRows)

__all__ = ["FLOORPLANS", "Floorplan"]
