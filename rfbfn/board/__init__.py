"""From one sheet of a plan to copper: floorplan, line lengths, meanders and tuning."""

from rfbfn.board.board import Board

__all__ = ["Board"]
