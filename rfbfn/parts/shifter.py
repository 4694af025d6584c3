"""The switched-line phase shifter (section 3.4 of the paper)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rfbfn.circuit import solve
from rfbfn.core.geometry import Move, Point, Port
from rfbfn.core.tree import Part, Placed
from rfbfn.microstrip.control import HEADER_HALF_HEIGHT, header_half_width
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.switch import HEADER_FAN, Spdt
from rfbfn.parts.measured import switch_table
from rfbfn.parts.switches import check_switch, matched_block
from rfbfn.parts.technology import Technology, on_grid
from rfbfn.spec import Spec

_SHORTEST_LEAD = 1e-3
_ROOM_FOR_CONTROLS = 1.5e-3
"""The least height above the switch's centre at which its control lines can turn."""


def switched_line(spec: Spec, technology: Technology, phase: float) -> Part:
    """Two switches, and two arms of which the north one lags by a further `-phase` radians.

    The switches are absorptive, so the arm that is off cannot resonate, whatever its length.
    The part may be turned, but never mirrored, for its chips cannot be.

                +--------+
        header  +-+    +-+       shifted
        in -C- switch switch -C- out
                  +----+  header     at rest
    """
    switch, block = _switch(spec, technology), matched_block(technology)
    shifted = Medium(technology.substrate, technology.frequency, shifted=True)
    lag = -phase % (2 * np.pi)
    folded = lag / technology.beta > _least_folded(technology, switch, block)
    extra = lag / technology.beta + 4 * technology.bend_shortfall * folded
    for _ in range(3):
        part = _draw(technology, switch, block, extra, folded)
        early = np.angle(
            solve(part, shifted)[1, 0, 0] / technology.s(part)[1, 0] * np.exp(1j * lag)
        )
        extra = max(0.0, 2 * on_grid((extra + early / technology.beta) / 2))
    return _draw(technology, switch, block, extra, folded)


def _draw(technology: Technology, switch: Spdt, block: Part, extra: float, folded: bool) -> Part:
    """`extra` is how much longer the north arm's centre line is than the south arm's."""
    sketch, common = Sketch(), switch.ports["common"]
    first = sketch.place("switch in", switch, Move(0.0, -common.y))
    apart = 2 * switch.ports["north"].x + _spread(technology)
    second = sketch.place("switch out", replace(switch, reversed=True), Move(apart, common.y, 2))

    def blocked(placed: Placed, port: str) -> Port:
        name = f"{placed.name} {port} block"
        return sketch.attach(name, block, "a", placed.port(port)).port("b")

    lead = max(_SHORTEST_LEAD, common.x - block.ports["b"].x - switch.bounds.left)
    sketch.extend("lead in", blocked(first, "common"), lead)
    sketch.extend("lead out", blocked(second, "common"), lead)

    start, end = blocked(first, "south"), blocked(second, "north")
    depth = technology.lead - end.y
    sketch.place("rest arm", technology.trace(_arch(start, end, -depth)))
    start, end = blocked(first, "north"), blocked(second, "south")
    points = _arch(start, end, depth + extra / 2)
    if folded:
        rise = _fold_height(technology, switch) + technology.pitch - depth
        widest = start.x - switch.bounds.left - technology.width / 2
        wing = min((extra - 2 * rise) / 4, max(widest, technology.lead))
        top = depth + (extra - 4 * wing) / 2
        low, left, right = top - technology.pitch, start.x - wing, end.x + wing
        points[1:3] = [
            *((start.x, low), (left, low), (left, top)),
            *((right, top), (right, low), (end.x, low)),
        ]
    sketch.place("shifted arm", technology.trace(points))
    return sketch.part("shifter", **{"in": ("lead in", "b"), "out": ("lead out", "b")})


def _arch(start: Port, end: Port, y: float) -> list[Point]:
    return [start.point, (start.x, y), (end.x, y), end.point]


def _spread(technology: Technology) -> float:
    """Between the legs of an arm, with room for both switches' pins."""
    return max(technology.pitch, 2.5e-3)


def _fold_height(technology: Technology, switch: Spdt) -> float:
    """The lowest line that can run over the header."""
    return switch.bounds.top - switch.ports["common"].y + technology.gap + technology.width / 2


def _least_folded(technology: Technology, switch: Spdt, block: Part) -> float:
    """The least extra length for which the north arm can spread sideways over the header."""
    depth = (
        switch.ports["north"].y - switch.ports["common"].y + block.ports["b"].x + technology.lead
    )
    return 2 * (_fold_height(technology, switch) + technology.pitch - depth) + 4 * technology.lead


def _switch(spec: Spec, technology: Technology) -> Spdt:
    entry, fab = spec.switch, spec.fab
    check_switch(spec)
    switch = Spdt(
        reversed=False,
        header_x=0.0,
        header_y=0.0,
        via=fab.min_drill,
        ring=fab.min_ring,
        insertion_loss=entry.insertion_loss,
        isolation=entry.isolation,
        maker=entry.maker,
        part_number=entry.part_number,
        confirmed=entry.confirmed,
        measured=switch_table(entry.touchstone, spec.frequency),
    )
    common, north, _ = switch.ports.values()
    clear = technology.gap + technology.width / 2
    return replace(
        switch,
        header_x=on_grid(min(north.x - clear, -1.5e-3) - header_half_width(3)),
        header_y=on_grid(
            max(common.y + clear, _ROOM_FOR_CONTROLS) + HEADER_FAN + HEADER_HALF_HEIGHT
        ),
    )
