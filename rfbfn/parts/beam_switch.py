"""A beam switch: one connector, a DC block, the switch, and a matched line from each throw.

                  header  +------ RF1
                   | | |  #  +--- RF2
                 +--------+  #
    RF ====C-----+ switch +--+
                 +--------+--+
                          #  #
                          #  +--- RF3
                          +------ RF4

A pin is narrower than a line on most laminates. So each throw leaves on a narrow lead, which the
two sections marked # then match to the network's line.
"""

from __future__ import annotations

from dataclasses import replace

from rfbfn.core.geometry import EAST, Box, Move, Point, Port
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.control import FINEST, HEADER_PITCH, MM, header_half_width
from rfbfn.microstrip.primitives import Step
from rfbfn.microstrip.scattering import Z0, terminated
from rfbfn.microstrip.selector import PINOUTS, REACH, WIDEST_LEAD, Selector, pin_port
from rfbfn.microstrip.sketch import Sketch, trace
from rfbfn.parts.measured import switch_table
from rfbfn.parts.sizing import best_dimensions
from rfbfn.parts.switches import check_switch, matched_block
from rfbfn.parts.technology import Technology, on_grid
from rfbfn.spec import Spec

COMMON = "RF"
"""The name of the one port of a board that has a beam switch."""
CONNECTOR, CHIP = "connector", "switch"

_CLEAR = 0.6 * MM
"""The least straight lead from a pad, and the least gap to copper that is no line."""
_WIDEST = 1.6
"""In line widths: the most that a matching section may be."""
_PULL = 0.2
"""The reflection that is worth a section of the greatest length. The switch reflects more."""


def beam_switch(spec: Spec, technology: Technology, connector: Primitive | Part) -> Part:
    """Its ports are `COMMON`, to the west, and the throws in a row to the east, from the north.

    `connector` has a line of 50 Ω. The part may be rotated, but never mirrored.
    """
    check_switch(spec, FINEST - (WIDEST_LEAD - FINEST) / 2)
    entry, fan = spec.switch, _Fan(technology, spec.switch.throws)
    assert entry.return_loss is not None
    chip = Selector(
        throws=entry.throws,
        used=fan.nearest(spec.network.beams),
        lead=fan.lead,
        supply_offset=fan.supply_offset,
        via=spec.fab.min_drill,
        ring=spec.fab.min_ring,
        insertion_loss=entry.insertion_loss,
        isolation=entry.isolation,
        return_loss=entry.return_loss,
        maker=entry.maker,
        part_number=entry.part_number,
        confirmed=entry.confirmed,
        measured=switch_table(entry.touchstone, spec.frequency, entry.throws),
    )
    sketch = Sketch()
    sketch.place(CHIP, chip)
    ends = fan.draw(sketch, chip)
    outer = _draw_common(sketch, chip, replace(technology, impedance=Z0), connector)
    return sketch.part("beam switch", **{COMMON: (CONNECTOR, outer)}, **ends)


class _Fan:
    """The lines from the throws. Each runs out along a column, and then east along a lane.

    Those on the south side mirror those on the north. A rank counts them from the east.
    """

    def __init__(self, technology: Technology, throws: int) -> None:
        self._technology, self._pinout = technology, PINOUTS[throws]
        self.lead = min(WIDEST_LEAD, max(technology.width, technology.narrowest_bent))
        self._pins = {n: pin_port(pin, self.lead) for n, pin in enumerate(self._pinout.throws, 1)}
        northern = sorted((p for p in self._pins.values() if p.y > 0), key=lambda p: -p.x)
        xs = [round(port.x, 9) for port in northern]
        self._ranks = {n: xs.index(round(port.x, 9)) for n, port in self._pins.items()}
        self._half = on_grid(_widest(technology) / 2)
        self._gap = max(_CLEAR, on_grid(1.5 * float(technology.substrate.height)))
        # Columns that are further apart couple less, but their narrow leads are harder to match.
        uncoupled = min(technology.pitch, on_grid(technology.wavelength(technology.width) / 8))
        apart = max(2 * self._half + self._gap, REACH, uncoupled)
        self._columns = [xs[1] + (1 - rank) * apart for rank in range(len(xs))]
        """Rank 1 runs straight out from its pin."""

    def nearest(self, count: int) -> tuple[int, ...]:
        """So many throws, those with the shortest leads, from the north to the south."""
        ranks, pins = self._ranks, self._pins
        chosen = sorted(pins, key=lambda n: (abs(ranks[n] - 0.9), -pins[n].y))[:count]
        return tuple(sorted(chosen, key=lambda n: -(ranks[n] + 1) * pins[n].y / abs(pins[n].y)))

    @property
    def supply_offset(self) -> float:
        """A header to the east lies between the two halves. One to the north lies west of them."""
        if self._pinout.control_side == EAST:
            return -pin_port(self._pinout.supply, self.lead).y
        count = len(self._pinout.controls) + 2
        beyond_supply = header_half_width(count) - (count - 3) / 2 * HEADER_PITCH
        return on_grid(self._columns[-1] - self._half - self._gap - beyond_supply)

    def draw(self, sketch: Sketch, chip: Selector) -> dict[str, tuple[str, str]]:
        """Returns the end of each throw's line."""
        technology, ends = self._technology, dict[int, Port]()
        lowest = technology.pitch / 2
        if self._pinout.control_side == EAST:
            lowest = max(lowest, chip.bounds.top + self._gap + technology.width)
        leads: dict[int, Part] = {}
        for number in chip.used:
            rank, pin = self._ranks[number], self._pins[number]
            flip = Move(mirror=pin.y < 0)
            if rank not in leads:
                leads[rank] = self._lead(flip.port(pin), self._columns[rank])
            ends[number] = sketch.place(f"RF{number} lead", leads[rank], flip).port("b")
        lanes = {}
        for rank in sorted(leads):
            lanes[rank] = max(lowest, on_grid(leads[rank].ports["b"].y + 1.5 * technology.width))
            # The spare width lets a hybrid's wide arm stand in line with one lane, beside the next.
            lowest = lanes[rank] + technology.pitch + technology.width
        east = max(max(end.x for end in ends.values()) + technology.lead, chip.bounds.right)
        for number, end in ends.items():
            y = lanes[self._ranks[number]] * end.direction.vector[1]
            sketch.place(f"RF{number} line", technology.trace([end.point, (end.x, y), (east, y)]))
        return {f"RF{number}": (f"RF{number} line", "b") for number in chip.used}

    def _lead(self, pin: Port, column: float) -> Part:
        """From a pin on the north half to a line that runs north."""
        turn = REACH + _CLEAR
        points: list[Point] = [pin.point]
        if abs(pin.x - column) > _CLEAR:
            points += [(pin.x, turn), (column, turn)] if pin.direction % 2 else [(column, pin.y)]
        # It widens once it is past the package, its neighbours' leads and the header's tracks.
        top = max(turn + self._gap, self._half + self._gap)
        if self._pinout.control_side != EAST and column < REACH:
            top = max(top, REACH + 2 * FINEST * (len(self._pinout.controls) + 1) + _CLEAR)
        narrow = trace([*points, (column, top)], self.lead)
        return _matched(self._technology, narrow)


def _draw_common(
    sketch: Sketch, chip: Selector, technology: Technology, connector: Primitive | Part
) -> str:
    """From the common pin west to the connector, whose outer port's name is returned."""
    pin, block = chip.ports["common"], matched_block(technology).part()
    drawn = Part("switch", tuple(sketch.children), {}).shape
    reach = _widest(technology) / 2 + _CLEAR
    boxes = map(Box.around, drawn.copper)
    alongside = min(box.left for box in boxes if box.bottom < reach and box.top > -reach)
    inner = Sketch()
    end = inner.extend("lead", pin, max(_CLEAR, pin.x - alongside))
    end = inner.attach("step", Step(pin.width, block.ports["a"].width), "a", end).port("b")
    # A narrow section may follow, and the block's wide end must then be long enough to etch.
    inner.extend("land", inner.attach("block", block, "a", end).port("b"), technology.narrowest)
    lead = _matched(technology, inner.part("lead", a=("lead", "a"), b=("land", "b")))
    end = sketch.place("common lead", lead).port("b")

    outer, line = connector.ports
    lands = connector.shape.ground or connector.shape.copper
    before_lands = connector.ports[line].x - max(x for outline in lands for x, _ in outline)
    clear = drawn.bounds.left - max(technology.width, _CLEAR) + before_lands
    end = sketch.extend("common line", end, max(on_grid(end.x - clear), 0.0))
    sketch.attach(CONNECTOR, connector, line, end)
    return outer


def _widest(technology: Technology) -> float:
    """Of a matching section. It can be of 50 Ω, however narrow the network's lines are."""
    return max(_WIDEST * technology.width, technology.ideal_width(Z0))


def _matched(technology: Technology, lead: Part) -> Part:
    """`lead`, whose port `a` meets a pin of 50 Ω, with two sections that match it to the line."""
    width, wavelength = technology.width, technology.wavelength(technology.width)
    widths = max(technology.narrowest, min(WIDEST_LEAD, width / 2)), _widest(technology)
    lengths = technology.narrowest, wavelength / 6

    def draw(*sizes: float) -> Part:
        sketch = Sketch()
        end = sketch.place("narrow", lead).port("b")
        for number, (across, along) in enumerate((sizes[:2], sizes[2:]), 1):
            end = sketch.attach(f"step {number}", Step(end.width, across), "a", end).port("b")
            end = sketch.extend(f"section {number}", end, along)
        sketch.attach("step 3", Step(end.width, width), "a", end)
        return sketch.part("lead", a=("narrow", "a"), b=("step 3", "b"))

    starts = [(width, 0, width, 0), *((each, wavelength / 12, width, 0) for each in widths)]
    bounds, impedance = [widths, lengths] * 2, technology.impedance
    return draw(
        *best_dimensions(
            technology.medium, draw, lambda s: terminated(s, impedance), starts, bounds, _PULL
        )
    )
