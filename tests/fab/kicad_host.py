"""Run under KiCad's own Python: put a footprint on a new board, with its tracks and ground."""

import sys
from pathlib import Path

import pcbnew

library, path, ends = Path(sys.argv[1]), sys.argv[2], sys.argv[3:]
point = pcbnew.VECTOR2I if hasattr(pcbnew, "EDA_UNITS_MM") else pcbnew.wxPoint  # KiCad 9, or 6
board = pcbnew.NewBoard(path)
footprint = pcbnew.FootprintLoad(str(library.parent), library.stem)
board.Add(footprint)
nets = {}
for pad in footprint.Pads():
    if (name := pad.GetNumber()) not in nets:
        nets[name] = pcbnew.NETINFO_ITEM(board, f"N{name}")
        board.Add(nets[name])
    pad.SetNet(nets[name])
    if int(name) <= len(ends):
        track, size = pcbnew.PCB_TRACK(board), pad.GetSize()
        track.SetStart(pad.GetPosition())
        x, y = (int(float(value) * 1e6) for value in ends[int(name) - 1].split(","))
        track.SetEnd(point(x, -y))
        track.SetWidth(min(size.x, size.y))
        track.SetNet(nets[name])
        board.Add(track)
edge = pcbnew.PCB_SHAPE(board)
edge.SetShape(pcbnew.SHAPE_T_RECT)
edge.SetLayer(pcbnew.Edge_Cuts)
edge.SetStart(point(-(10**8), 10**8))
edge.SetEnd(point(7 * 10**8, -7 * 10**8))
board.Add(edge)
if ground := nets.get(str(len(ends) + 1)):
    plane = pcbnew.ZONE(board)
    plane.SetLayer(pcbnew.B_Cu)
    plane.SetNet(ground)
    plane.Outline().NewOutline()
    for x, y in ((-1, 1), (6, 1), (6, -6), (-1, -6)):
        plane.Outline().Append(x * 9 * 10**7, y * 9 * 10**7)
    board.Add(plane)
pcbnew.SaveBoard(path, board)
