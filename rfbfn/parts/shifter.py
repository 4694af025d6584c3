"""The switched-line phase shifter (section 3.4 of the paper)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rfbfn.circuit import solve
from rfbfn.core.geometry import Move, Point, Port
from rfbfn.core.parameters import Parameters, drawn
from rfbfn.core.tree import Part, Placed
from rfbfn.microstrip.control import HEADER_HALF_HEIGHT, header_half_width
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import Sketch, trace
from rfbfn.microstrip.switch import HEADER_FAN, Spdt
from rfbfn.parts.measured import switch_table
from rfbfn.parts.switches import BlockedLine, check_switch, matched_block
from rfbfn.parts.technology import Technology, on_grid
from rfbfn.spec import Spec

_SHORTEST_LEAD = 1e-3
_ROOM_FOR_CONTROLS = 1.5e-3
"""The least height above the switch's centre at which its control lines can turn."""


@dataclass(frozen=True)
class SwitchedLine(Parameters, kind="switched-line"):
    """Two switches, and two arms of which the north one is the longer.

    The switches are absorptive, so the arm that is off cannot resonate, whatever its length.
    The part may be turned, but never mirrored, for its chips cannot be.

                +--------+
        header  +-+    +-+       shifted
        in -C- switch switch -C- out
                  +----+  header     at rest
    """

    switch: Spdt
    block: BlockedLine
    mitre: float
    spread: float
    """Between the legs of an arm."""
    rest_depth: float
    shifted_height: float
    """From the axis to the centre line of each arm's far side."""
    wings: tuple[float, float] | None = None
    """How far the shifted arm spreads to each side at its top, and the pitch of its lines there."""

    def _draw(self) -> Part:
        sketch, switch, block = Sketch(), self.switch, drawn(self.block)
        common, apart = switch.ports["common"], 2 * switch.ports["north"].x + self.spread
        first = sketch.place("switch in", switch, Move(0.0, -common.y))
        facing_back = Move(apart, common.y, 2)
        second = sketch.place("switch out", replace(switch, reversed=True), facing_back)

        def blocked(placed: Placed, port: str) -> Port:
            name = f"{placed.name} {port} block"
            return sketch.attach(name, block, "a", placed.port(port)).port("b")

        lead = max(_SHORTEST_LEAD, common.x - block.ports["b"].x - switch.bounds.left)
        sketch.extend("lead in", blocked(first, "common"), lead)
        sketch.extend("lead out", blocked(second, "common"), lead)

        points = _arch(blocked(first, "south"), blocked(second, "north"), -self.rest_depth)
        sketch.place("rest arm", trace(points, self.block.width, self.mitre))
        start, end, top = blocked(first, "north"), blocked(second, "south"), self.shifted_height
        points = _arch(start, end, top)
        if self.wings:
            low, left, right = top - self.wings[1], start.x - self.wings[0], end.x + self.wings[0]
            points[1:3] = [
                *((start.x, low), (left, low), (left, top)),
                *((right, top), (right, low), (end.x, low)),
            ]
        sketch.place("shifted arm", trace(points, self.block.width, self.mitre))
        return sketch.part("shifter", **{"in": ("lead in", "b"), "out": ("lead out", "b")})


def switched_line(spec: Spec, technology: Technology, phase: float) -> Part:
    """The `SwitchedLine` whose north arm lags by a further `-phase` radians."""
    switch, block = _switch(spec, technology), matched_block(technology)
    north, common = switch.ports["north"], switch.ports["common"]
    depth = north.y - common.y + drawn(block).ports["b"].x + technology.lead
    plain = SwitchedLine(switch, block, technology.bend.mitre, _spread(technology), depth, depth)
    # The arm can spread sideways once it has risen over the header.
    rise = _fold_height(technology, switch) + technology.pitch - depth
    widest = max(north.x - switch.bounds.left - technology.width / 2, technology.lead)
    lag = -phase % (2 * np.pi)
    folded = lag / technology.beta > 2 * rise + 4 * technology.lead

    def longer_by(extra: float) -> Part:
        wing = min((extra - 2 * rise) / 4, widest) * folded
        wings = (wing, technology.pitch) if folded else None
        return replace(plain, shifted_height=depth + extra / 2 - 2 * wing, wings=wings).part()

    shifted = Medium(technology.substrate, technology.frequency, shifted=True)
    extra = lag / technology.beta + 4 * technology.bend_shortfall * folded
    for _ in range(3):
        part = longer_by(extra)
        early = np.angle(
            solve(part, shifted)[1, 0, 0] / technology.s(part)[1, 0] * np.exp(1j * lag)
        )
        extra = max(0.0, 2 * on_grid((extra + early / technology.beta) / 2))
    return longer_by(extra)


def _arch(start: Port, end: Port, y: float) -> list[Point]:
    return [start.point, (start.x, y), (end.x, y), end.point]


def _spread(technology: Technology) -> float:
    """Between the legs of an arm, with room for both switches' pins."""
    return max(technology.pitch, 2.5e-3)


def _fold_height(technology: Technology, switch: Spdt) -> float:
    """The lowest line that can run over the header."""
    return switch.bounds.top - switch.ports["common"].y + technology.gap + technology.width / 2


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
