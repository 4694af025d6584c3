"""The drawing that tells a fab what the Gerber files cannot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import shapely

from rfbfn import __version__
from rfbfn.arrays import Floats
from rfbfn.core.geometry import Box
from rfbfn.core.shape import Hole
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.export.excellon import LARGEST_VIA, PLATED, drills
from rfbfn.export.layers import Layers
from rfbfn.export.order import order_choices, stackup_lines
from rfbfn.export.pdf import HEIGHT, WIDTH, Pages, wrapped
from rfbfn.export.planar import MM, Area, disc, number, rectangle
from rfbfn.spec.laminate import FINISHES, Laminate
from rfbfn.stripline.floating import FloatingPair

_FRAME = Box(8, 8, WIDTH - 8, HEIGHT - 8)
_VIEW = Box(24, 76, 194, 186)
_LEFT, _COLUMN, _RIGHT, _TOP, _FOOT = 13.0, 202.0, 286.0, 195.0, 11.0
_TEXT, _LEADING = 2.4, 3.5
_SMALL, _SMALL_LEADING, _TABLE_WIDTH = 2.0, 2.8, 42.0
_HOLE_COLUMNS = {"Hole": 0.0, "X": 7.5, "Y": 18.0, "Ø": 28.5}
_LOSSY = 0.01
"""With this loss tangent or more, the laminate's loss hides that of any finish."""


def drawing_pdf(layers: Layers, missed: Sequence[str] = ()) -> bytes:
    """One page, and more if the holes need them. `missed` are the targets that were not met."""
    page, spec = Pages(f"{layers.title} fabrication drawing"), layers.spec
    page.line((*_FRAME.corners, _FRAME.corners[0]), 0.4)
    page.line(((_COLUMN - 3, _FRAME.bottom), (_COLUMN - 3, _FRAME.top)))
    _draw_board(page, layers)
    title = wrapped(layers.title, 4.2, _RIGHT - _COLUMN, bold=True)[:2]
    for row, line in enumerate(title):
        page.text(line, (_COLUMN, _TOP - 5.5 * row), 4.2, bold=True)
    y = _TOP - 5.5 * len(title)
    heading = [
        f"Revision {spec.revision}. Fabrication drawing, in mm.",
        f"Microwave network for {spec.frequency / 1e9:g} GHz. rfbfn {__version__}.",
    ]
    y = _paragraphs(page, "", heading, _COLUMN, y, _RIGHT)
    for name, lines in {
        "This design misses its targets": _misses(missed),
        "Board": _board(layers),
        "Stack-up, from the top": _stack_up(layers),
        "Tolerances": _tolerances(layers),
        "Holes (finished)": _holes(layers),
    }.items():
        y = _paragraphs(page, name, lines, _COLUMN, y - 2, _RIGHT) if lines else y
    notes = [f"{count}. {note}" for count, note in enumerate(_notes(layers), start=1)]
    _paragraphs(page, "Notes", notes, _LEFT, 60, _COLUMN - 6)
    _hole_table(page, layers, y - 1)
    return page.to_bytes()


def _paragraphs(page: Pages, title: str, lines: list[str], x: float, y: float, end: float) -> float:
    """Set a titled block downwards from `y`, between `x` and `end`, and return where it stops."""
    if title:
        page.text(title, (x, y), 2.8, bold=True)
        y -= 1.25 * _LEADING
    for line in lines:
        for row in wrapped(line, _TEXT, end - x)[:3]:
            page.text(row, (x, y), _TEXT)
            y -= _LEADING
    return y


def _screw_holes(layers: Layers) -> dict[str, Hole]:
    """Every hole but the vias, by name: H for a bare one, and P for a plated one."""
    artwork = layers.artwork
    plated = [hole for hole in artwork.vias if hole.diameter > LARGEST_VIA]
    return {
        f"{letter}{count}": hole
        for letter, holes in (("H", artwork.mounting_holes), ("P", plated))
        for count, hole in enumerate(holes, start=1)
    }


def _hole_table(page: Pages, layers: Layers, top: float) -> None:
    """Columns that fill the space under `top`, and then further pages."""
    rows = [
        (name, f"{x:z.2f}", f"{y:z.2f}", number(size))
        for name, ((x, y), size) in _screw_holes(layers).items()
    ]
    left = _COLUMN
    while rows:
        room = int((top - _FOOT) / _SMALL_LEADING)
        if room < 1 or left + _TABLE_WIDTH > _RIGHT:
            page.new_page()
            page.text("Holes, continued", (_LEFT, _TOP), 2.8, bold=True)
            left, top = _LEFT, _TOP - 2 * _LEADING
            continue
        for line, cells in enumerate([tuple(_HOLE_COLUMNS), *rows[:room]]):
            for cell, offset in zip(cells, _HOLE_COLUMNS.values(), strict=True):
                page.text(cell, (left + offset, top - line * _SMALL_LEADING), _SMALL, bold=not line)
        rows, left = rows[room:], left + _TABLE_WIDTH


def _draw_board(page: Pages, layers: Layers) -> None:
    artwork, outline = layers.artwork, layers.artwork.outline
    scale = min(_VIEW.width / outline.width, _VIEW.height / outline.height, 2.0)

    def place(points: Floats) -> Floats:
        return (points - (outline.left, outline.top)) * scale + (_VIEW.left, _VIEW.top)

    def placed(area: Area) -> Area:
        return shapely.transform(area, place)

    left, bottom, right, top = frame = Box(*placed(rectangle(outline)).bounds)
    page.fill(rectangle(frame), 0.92)
    page.fill(placed(layers.top_openings), 1)
    for layer, area in reversed([*artwork.drawn.items()]):
        page.fill(placed(area), 0.35 if layer == TOP_COPPER else 0.65)
    # There may be thousands of stitching vias, which would only hide the lines.
    for hole in sorted({*artwork.vias, *artwork.mounting_holes}.difference(artwork.stitches)):
        page.fill(placed(disc(*hole)), 1)
    for hole in artwork.mounting_holes:
        page.line(shapely.get_coordinates(placed(disc(*hole))))
    for name, hole in _screw_holes(layers).items():
        if hole in artwork.mounting_holes:
            _, middle, beside, _ = placed(disc(*hole)).bounds
            page.text(name, (beside + 0.3, middle), 1.6)
    for label in layers.labels:
        for stroke in label.strokes:
            page.line(place(stroke), label.pen * scale)
    page.line((*frame.corners, frame.corners[0]), 0.3)
    page.line(((left, top + 1), (left, top + 5), (left, top + 4), (right, top + 4)))
    page.line(((right, top + 1), (right, top + 5)))
    page.text(_mm(outline.width / MM), ((left + right) / 2 - 4, top + 5.2), 3.1)
    page.line(((left - 1, top), (left - 5, top), (left - 4, top), (left - 4, bottom)))
    page.line(((left - 1, bottom), (left - 5, bottom)))
    page.text(_mm(outline.height / MM), (left - 5.2, (top + bottom) / 2 - 4), 3.1, upright=True)
    origin = f"({number(outline.left)}, {number(outline.bottom)})"
    caption = f"From the top, at {scale:.2f} : 1. Mask is grey. The lower left corner is {origin}."
    page.text(caption, (left, bottom - 5), _TEXT)


def _mm(metres: float) -> str:
    return number(round(metres * MM, 3))


def _misses(missed: Sequence[str]) -> list[str]:
    if not missed:
        return []
    more = [f"And {len(missed) - 3} more, in the report."] * (len(missed) > 3)
    return [*missed[:3], *more, "Order it only if what it reaches will do."]


def _board(layers: Layers) -> list[str]:
    outline, fab, order = layers.artwork.outline, layers.spec.fab, order_choices(layers.spec)
    return [
        f"Size: {_mm(outline.width / MM)} x {_mm(outline.height / MM)}, {order['Layers']} layers",
        f"Thickness over copper: {_mm(layers.thickness / MM)}",
        f"Order as: {order['Thickness']}" + f", {order.get('Stack-up')}" * ("Stack-up" in order),
        f"Finish: {FINISHES[layers.spec.substrate.finish]}",
        f"Least width {_mm(fab.min_width)}, gap {_mm(fab.min_gap)}, ring {_mm(fab.min_ring)}",
        f"Least copper to edge: {_mm(fab.edge_clearance)}"
        + ", but for the ports" * bool(layers.artwork.edge_ports),
    ]


def _stack_up(layers: Layers) -> list[str]:
    masked = layers.spec.fab.mask
    return [
        "Silkscreen" + (" and solder mask, in any colours" if masked else ". No solder mask"),
        *stackup_lines(layers.spec),
        *["Solder mask"] * masked,
    ]


def _holes(layers: Layers) -> list[str]:
    counts = [
        f"{count} x Ø{number(size)}, {'plated' if kind == PLATED else 'not plated'}"
        for kind, holes in drills(layers.artwork).items()
        for size, count in sorted(Counter(hole.diameter for hole in holes).items())
    ]
    legend = "H is bare and P is plated. The vias are in the drill file."
    return [*counts, *[legend] * bool(_screw_holes(layers))] or ["None"]


def _is_stripline(layers: Layers) -> bool:
    return layers.artwork.stitching is not None


def _tolerances(layers: Layers) -> list[str]:
    spread = layers.spec.tolerance
    return [
        f"Line width: ±{_mm(layers.spec.fab.etch_tolerance)}",
        f"Each dielectric's thickness: ±{spread.thickness / layers.spec.substrate.thickness:.0%}"
        if layers.spec.stackup
        else f"Laminate thickness: ±{_mm(spread.thickness)}",
        *[f"Shift between the two strip layers: ±{_mm(spread.layer_shift)}"]
        * _is_stripline(layers),
        f"Dk: within ±{spread.permittivity:g} of the maker's nominal",
        "Outline: ±0.15. Hole size: ±0.08. Hole place: ±0.08",
    ]


def _finish(laminate: Laminate) -> str:
    finish = FINISHES[laminate.finish]
    if laminate.loss_tangent >= _LOSSY:
        return (
            f"Designed for the finish {finish}. On this laminate ENIG, HASL or any other will do."
        )
    if laminate.nickel:
        nickel = f"{laminate.nickel * 1e6:g} µm of nickel"
        return f"The finish is {finish}. The design allows for {nickel}: do not exceed it by much."
    return (
        f"The finish is {finish}. Ask before changing it: nickel or solder on the lines adds loss."
    )


def _notes(layers: Layers) -> list[str]:
    laminate, fab = layers.spec.substrate, layers.spec.fab
    width = _mm(layers.line_width / MM - laminate.etch)
    lines, planes = (
        ", ".join(f"L{layers.stackup.number(name)}" for name in names)
        for names in (layers.stackup.signals, layers.stackup.grounds)
    )
    if allowance := fab.etch_compensation + laminate.etch:
        etch = (
            f"The files already allow {_mm(allowance)} of width for etching. Add no compensation."
        )
    else:
        etch = "The files show finished sizes. Apply your own etch compensation."
    if not fab.mask:
        mask = "There is no solder mask: both mask files are open all over."
    elif laminate.mask:
        mask = f"Mask covers the lines by design. Keep it {laminate.mask * 1e6:g} µm thick."
    else:
        which = "lines on the top" if _is_stripline(layers) else "lines"
        mask = f"The {which} are bare by design. Keep the mask openings and the dams at the pads."
    return [
        "The copper is a tuned microwave circuit. Do not substitute the laminate or its thickness.",
        f"Add no thieving, teardrops or logos to {lines}. Put fiducials on rails. "
        f"Keep the ground on {planes} as drawn.",
        f"{etch} A 50 ohm line finishes {width} wide.",
        "Do not adjust widths for impedance. No impedance test is needed.",
        mask,
        _finish(laminate),
        "Keep order numbers and other ink 3 mm or more from the lines"
        + (", or on the underside." if layers.artwork.patches_below.is_empty else " and patches."),
        "Route the edges at the ports, and leave no tabs there."
        + " Copper reaches the edge there by design: do not pull it back."
        * bool(layers.artwork.edge_ports),
        *[
            "Every via goes right through, and its stub is part of the design. Do not back-drill, "
            "and add no pads on inner layers."
        ]
        * _is_stripline(layers),
        *["Some strips on the inner layers are joined to nothing by design. Do not remove them."]
        * any(isinstance(leaf.primitive, FloatingPair) for leaf in layers.artwork.leaves),
        "Many pads share one DC net by design: these are not shorts.",
        "Make to IPC-6012 class 2, with 20 µm or more of copper in plated holes.",
    ]
