"""A sheet of a plan, drawn with each coupler's θ and each line's Φ."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from math import degrees, dist, log10
from typing import NamedTuple

from rfbfn.core.geometry import Box, Point
from rfbfn.report.markup import INK, MUTED, Markup, svg, tag
from rfbfn.synthesis.crossovers import NO_SITE, without_crossovers
from rfbfn.synthesis.plan import (
    Attenuator,
    Combiner,
    Coupler,
    Divider,
    Inlet,
    Link,
    Load,
    Node,
    Outlet,
    Sheet,
    Shifter,
)

_HALF = 28
"""Half of a box's width."""
_RAIL_PITCH = 48
_OUTER_ROWS = 115
"""How far east of the inner subnetworks' couplers the outer ones' are."""
_CELLS_A_ROW = 4
_MARGIN = 70
_LEAST_WIDTH = 900
_PHASE_INK = "#a8480a"


class _Pin(NamedTuple):
    x: float
    y: float
    upright: bool = False


class _Spot(NamedTuple):
    """A node's centre, and its pins relative to that. y runs down the page."""

    x: float
    y: float
    pins: Mapping[str, _Pin]

    def pin(self, port: str) -> _Pin:
        x, y, upright = self.pins[port]
        return _Pin(self.x + x, self.y + y, upright)


_IN_LINE = {"in": _Pin(-_HALF, 0), "out": _Pin(_HALF, 0), "port": _Pin(0, 0)}
_COMBINER = {"in_a": _Pin(0, -12, True), "in_b": _Pin(0, 12, True), "out": _Pin(12, 0)}
_JOINING = {"in_a": _Pin(-10, -7), "in_b": _Pin(-10, 7), "out": _Pin(12, 0)}


def schematic(sheet: Sheet) -> Markup:
    if any(node.site == NO_SITE for node in sheet.nodes):
        sheet = without_crossovers(sheet)
    locate = {"rows": _in_rows, "rails": _on_rails, "combiners": _in_cells}[sheet.arrangement](
        sheet
    )
    spots = {node.name: locate(node) for node in sheet.nodes}
    box = Box.around(spot[:2] for spot in spots.values()).grown(_MARGIN)
    width = max(box.width, _LEAST_WIDTH)
    drawing = tag(
        "g",
        *(piece for link in sheet.links for piece in _wire(link, spots)),
        *(_symbol(node, spots[node.name]) for node in sheet.nodes),
        transform=f"translate({(width - box.width) / 2 - box.left:g} {-box.bottom - 35:g})",
        text_anchor="middle",
    )
    return svg(width, box.height - 70, f"Schematic of {sheet.name}", drawing)


def _outlet_offset(sheet: Sheet) -> float:
    """How far an outlet stands from its combiner, with room for a shifter between."""
    return 120 if any(isinstance(node, Shifter) for node in sheet.nodes) else 56


def _in_rows(sheet: Sheet) -> Callable[[Node], _Spot]:
    outlet, nested = _outlet_offset(sheet), sheet.has_nested_rows

    def locate(node: Node) -> _Spot:
        stage, lane = node.site
        x, y, outward = stage * (outlet + 94 + 40 * nested), -76 * lane, -1 if lane > 0 else 1
        if nested and lane and not isinstance(node, Combiner):
            is_outer = abs(lane) > 2
            x += _OUTER_ROWS * (is_outer and not isinstance(node, Inlet))
            y += (50 + 20 * is_outer) * outward
        match node:
            case Combiner() if lane:
                inner, out = (_Pin(0, side * outward, True) for side in (12, -12))
                return _Spot(x, y - 20 * outward, {"in_a": inner, "in_b": _Pin(12, 0), "out": out})
            case Coupler():
                across = {
                    "in_b": _Pin(0, 14 * outward, True),
                    "out_a": _Pin(0, -14 * outward, True),
                }
                return _Spot(x, y, {"in_a": _Pin(-_HALF, 0), "out_b": _Pin(_HALF, 0), **across})
            case Load():
                return _Spot(x, y + 42 * outward, {"port": _Pin(0, 0, True)})
            case Inlet():
                return _Spot(x - 90, y, _IN_LINE)
        return _from_combiner(node, x, y, outlet)

    return locate


def _in_cells(sheet: Sheet) -> Callable[[Node], _Spot]:
    outlet = _outlet_offset(sheet)
    upper = {link.source.node for link in sheet.links if link.target.port == "in_a"}

    def locate(node: Node) -> _Spot:
        row, column = divmod(node.site.lane, _CELLS_A_ROW)
        x, y = column * (outlet + 160), row * 110
        if isinstance(node, Inlet):
            return _Spot(x - 50, y + (-30 if node.name in upper else 30), _IN_LINE)
        return _from_combiner(node, x, y, outlet)

    return locate


def _from_combiner(node: Node, x: float, y: float, outlet: float) -> _Spot:
    if isinstance(node, Combiner):
        return _Spot(x, y, _COMBINER)
    return _Spot(x + (outlet if isinstance(node, Outlet) else 62), y, _IN_LINE)


def _on_rails(sheet: Sheet) -> Callable[[Node], _Spot]:
    half = _RAIL_PITCH / 2
    pins = {
        f"{end}_{rail}": _Pin(x, y)
        for end, x in (("in", -_HALF), ("out", _HALF))
        for rail, y in (("a", -half), ("b", half))
    }
    nodes = {node.name: node for node in sheet.nodes}
    ends = [(link.source, link.target) for link in sheet.links]
    loaded = {one.node: other for pair in ends for one, other in (pair, pair[::-1])}

    def locate(node: Node) -> _Spot:
        if isinstance(node, Load):
            name, port = loaded[node.name]
            x, y, _ = locate(nodes[name]).pin(port)
            return _Spot(x + (-22 if port in nodes[name].inputs else 22), y, _IN_LINE)
        x, y = 170 * node.site.stage, _RAIL_PITCH * node.site.lane
        if isinstance(node, Coupler | Divider):
            return _Spot(x, y + half, {**pins, "in": _Pin(-_HALF, 0)})
        return _Spot(x, y, _JOINING if isinstance(node, Combiner) else _IN_LINE)

    return locate


def _wire(link: Link, spots: Mapping[str, _Spot]) -> Iterator[Markup]:
    start, end = (spots[node].pin(port) for node, port in (link.source, link.target))
    corners: list[Point] = [(start.x, end.y) if start.upright else (end.x, start.y)]
    if not (start.upright or end.upright):
        # A wire that changes rail slants, so that it shares no stretch with its neighbours.
        slant = min(2 / 3 * abs(end.y - start.y), 96)
        corners = [(end.x - 10 - slant, start.y), (end.x - 10, end.y)] if slant else []
        if end.x > spots[link.target.node].x:  # it comes round to an input on the east
            corners = [(end.x + 30, start.y), (end.x + 30, end.y)]
    points = [start[:2], *corners, end[:2]]
    yield tag(
        "polyline", points=" ".join(f"{x:g},{y:g}" for x, y in points), fill="none", stroke=INK
    )
    if round(degrees(link.phase), 1) and dist(points[0], points[-1]) > 30:
        segments = [
            segment
            for segment in pairwise(points)
            if segment[0][1] == segment[1][1] and dist(*segment) > 40
        ]
        (x, y), (far, low) = segments[0] if segments else (points[0], points[1])
        place = (min(x + 37, (x + far) / 2), y - 5) if segments else (x + 34, (y + low) / 2 + 4)
        yield _text(f"Φ {_angle(link.phase)}", x=place[0], y=place[1], fill=_PHASE_INK)


def _symbol(node: Node, spot: _Spot) -> Markup:
    name = node.name
    match node:
        case Coupler(theta=theta) | Divider(theta=theta):
            height = max(28, 2 * abs(spot.pins["in_a"].y) + 20)
            shapes = _box(f"θ {_angle(theta)}", height, "#e4f0f9")
            name += f": θ = {degrees(theta):.2f}°"
        case Attenuator(gain=gain):
            shapes = _box(f"{-20 * log10(gain):.1f} dB", 22, "#f2f4f7")
        case Shifter(phase=phase):
            shapes = _box(f"0/{degrees(phase):z.0f}°", 22, "#fdf0e0")
        case Combiner():
            shapes = [tag("circle", r=12, fill="#e8f3ea", stroke=INK), _text("Σ", y=4)]
        case Load():
            body = tag("rect", x=-14, y=-7, width=28, height=14, fill="#f2f4f7", stroke=MUTED)
            shapes = [body, _text("50 Ω", y=3.5, font_size=9.5)]
        case Inlet() | Outlet():
            x, anchor = (-10, "end") if isinstance(node, Inlet) else (10, "start")
            label = _text(node.name, x=x, y=4, text_anchor=anchor, font_weight=600)
            shapes = [tag("circle", r=5, fill="#fff", stroke=INK, stroke_width=1.5), label]
    return tag("g", *shapes, transform=f"translate({spot.x:g} {spot.y:g})", data_name=name)


def _box(label: str, height: float, fill: str) -> list[Markup]:
    frame = tag(
        "rect", x=-_HALF, y=-height / 2, width=2 * _HALF, height=height, rx=3, fill=fill, stroke=INK
    )
    return [frame, _text(label, y=4)]


def _text(text: str, **attributes: str | float) -> Markup:
    return tag("text", text, **attributes)


def _angle(radians: float) -> str:
    return f"{degrees(radians):z.1f}".removesuffix(".0") + "°"
