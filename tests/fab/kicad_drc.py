"""Run under KiCad's own Python: write the design-rule report of a board, as saved and refilled."""

import sys

import pcbnew

path = sys.argv[1]
board = pcbnew.LoadBoard(path)
units = getattr(pcbnew, "EDA_UNITS_MM", None) or pcbnew.EDA_UNITS_MILLIMETRES  # KiCad 9, or 6
for state in ("saved", "refilled"):
    assert pcbnew.WriteDRCReport(board, f"{path}.{state}", units, True)
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
for footprint in board.GetFootprints():
    for pad in footprint.Pads():
        box, origin = pad.GetBoundingBox(), board.GetDesignSettings().GetAuxOrigin()
        x, y = box.Centre().x - origin.x, origin.y - box.Centre().y
        print(footprint.GetReference(), x, y, box.GetWidth(), box.GetHeight(), pad.GetNetname())
