"""Reading drill files, GDS and DXF back, in millimetres."""

from __future__ import annotations

import io
import re
import struct
from typing import Any

import numpy as np
import shapely

from rfbfn.check.gerber import FURTHEST, filled
from rfbfn.errors import InputError
from rfbfn.export import dxf, gds
from rfbfn.export.planar import Area, snapped
from rfbfn.microstrip.shape import Hole

_DECIMAL = r"([+-]?\d{0,5}\.\d{0,12})"
_TOOL = re.compile(rf"T(\d{{1,4}})(?:[FS]\d+)*(?:C{_DECIMAL})?(?:[FS]\d+)*")
_HIT = re.compile(rf"(?:X{_DECIMAL})?(?:Y{_DECIMAL})?")
_HARMLESS = re.compile(r";.*|M48|M95|%|G05|G90|FMAT,2|")

_UNITS, _END_LIBRARY, _BOUNDARY = 0x03, 0x04, 0x08
_LAYER, _XY, _END_ELEMENT = 0x0D, 0x10, 0x11
_NOT_FLAT = {0x09: "a path", 0x0A: "a cell reference", 0x0B: "an array", 0x2D: "a box"}


def read_drills(data: bytes) -> list[Hole]:
    """The round holes of an Excellon file whose numbers have decimal points."""
    tools: dict[int, float] = {}
    holes: list[Hole] = []
    unit, tool, x, y = 0.0, 0, 0.0, 0.0
    for raw in data.decode("utf-8-sig", "replace").splitlines():
        line = raw.strip()
        if line == "M30":
            return holes
        if line.startswith(("METRIC", "INCH")):
            unit = 1.0 if line.startswith("METRIC") else 25.4
        elif _HARMLESS.fullmatch(line):
            continue
        elif found := _TOOL.fullmatch(line):
            tool = int(found[1])
            if found[2]:
                tools[tool] = _length(found[2], unit)
        elif (found := _HIT.fullmatch(line)) and tools.get(tool, 0) > 0:
            x = _length(found[1], unit) if found[1] else x
            y = _length(found[2], unit) if found[2] else y
            holes.append(Hole((x, y), tools[tool]))
        else:
            raise InputError(f"the line {line[:30]!r} is not one that rfbfn can read")
    raise InputError("it ends before its closing M30")


def _length(text: str, unit: float) -> float:
    if not unit or abs(length := float(f"{text}0") * unit) > FURTHEST:
        raise InputError(f"{text} has no unit, or is over {FURTHEST:g} mm")
    return length


def read_gds(data: bytes) -> Area:
    """The top copper of a flat GDSII library.

    It walks the records itself, so that the writer's library does not vouch for its own output.
    """
    areas: list[Area] = []
    unit, start = 0.0, 0
    element: dict[int, bytes] = {}
    while start + 4 <= len(data):
        size, kind = struct.unpack_from(">HB", data, start)
        if size < 4 or start + size > len(data):
            break
        element[kind], start = data[start + 4 : start + size], start + size
        if kind == _END_LIBRARY:
            return snapped(shapely.union_all(areas))
        if kind == _UNITS and size == 20:
            unit = _gds_real(element[kind][8:]) * 1e3
        elif kind == _END_ELEMENT:
            top = int.from_bytes(element.get(_LAYER, b"")) == gds.TOP_COPPER
            for other, what in _NOT_FLAT.items():
                if other in element and (top or _LAYER not in element):
                    raise InputError(f"it holds {what}: flatten it to polygons")
            if top and _BOUNDARY in element:
                points = element.get(_XY, b"")
                corners = np.frombuffer(points, ">i4", len(points) // 8 * 2).reshape(-1, 2)
                areas.append(filled((corners * unit).tolist()))
            element = {}
    raise InputError("it is not a whole GDSII library")


def _gds_real(data: bytes) -> float:
    """The format's own floating point: a power of 16 in excess-64, then a 56-bit fraction."""
    return float(int.from_bytes(data[1:]) / 2**56 * 16.0 ** ((data[0] & 0x7F) - 64))


def read_dxf(data: bytes) -> Area:
    """The closed polylines on the top copper's layer."""
    from ezdxf.document import Drawing

    try:
        document = Drawing.read(io.StringIO(data.decode("utf-8-sig", "replace"), newline=None))
        entities = document.modelspace().query(f'*[layer=="{dxf.TOP_COPPER}"]')
        outlines = [_outline(entity) for entity in entities]
    except InputError:
        raise
    except Exception as error:  # ezdxf meets damage with errors of many kinds
        raise InputError("it is not a whole DXF drawing") from error
    return snapped(shapely.union_all([filled(outline) for outline in outlines]))


def _outline(entity: Any) -> list[tuple[float, float]]:
    kind = entity.dxftype()
    if kind not in ("POLYLINE", "LWPOLYLINE") or not entity.is_closed or entity.has_arc:
        raise InputError(f"its copper has a {kind} that is not a closed polygon")
    points = entity.points() if kind == "POLYLINE" else entity.vertices()
    return [(float(point[0]), float(point[1])) for point in points]
