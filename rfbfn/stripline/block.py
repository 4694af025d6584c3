"""A coupler as the layout engine places it: across the flow of power, with leads on its ports.

A lead may hold what its link needs: a wide-band phase shifter, or a via to the other layer.

    in_a ---.  .----.  .--- out_a
            |  |    |  |
            |  |    '--'  shifter
            |  |
    in_b ---'  '----------- out_b
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import tau

from rfbfn.core.geometry import EAST, NORTH, WEST, Direction, Move, Port
from rfbfn.core.parameters import DesignRules, Parameters, Tunable, drawn
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.microstrip.sketch import Sketch
from rfbfn.stripline.coupler import Coupler
from rfbfn.stripline.loads import Load
from rfbfn.stripline.shifter import Shifter
from rfbfn.stripline.transitions import LayerChange, as_part


@dataclass(frozen=True)
class Lead:
    """What lies between one port of the coupler and the block's own."""

    name: str
    """The block's name for the port."""
    turned: bool = True
    """Whether it turns to face the flow. Otherwise it faces north or south."""
    shifter: Shifter | None = None
    via: LayerChange | None = None
    load: Load | None = None
    """One that ends the lead, which then is no port."""
    trim: float = 0.0
    """How much further out it turns. That lengthens a straight line, which has no other way."""


@dataclass(frozen=True)
class CouplerBlock(Parameters, kind="stripline-block"):
    coupler: Coupler
    leads: tuple[Lead, ...]
    """North-west, south-west, north-east and south-east."""
    swapped: bool
    """Whether the coupler is upside down, which exchanges the layers of its ports."""
    gap: float
    """Between the coupler and a shifter."""
    shared: bool = False
    """Whether the board's other couplers of this size are tuned with it."""

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        for tunable in self.inner_tunables("coupler", rules):
            yield tunable._replace(shared=self.shared)
        for index, lead in enumerate(self.leads):
            if lead.turned and lead.name.startswith("out"):
                most, radian = self.coupler.setback, rules.wavelength / tau
                yield Tunable(f"leads.{index}.trim", 0.0, most, radian)
            if lead.shifter:
                yield from self.inner_tunables(f"leads.{index}.shifter", rules)

    def _draw(self) -> Part:
        sketch, pins = Sketch(), dict[str, Pin]()
        core = sketch.place("coupler", drawn(self.coupler), self._upright)
        ends = sorted(map(core.port, core.item.ports), key=_corner)
        box = core.move.box(core.item.bounds)
        taken = {WEST: -box.left, EAST: box.right}
        for lead, end, way in zip(self.leads, ends, (WEST, WEST, EAST, EAST), strict=True):
            pin = self._add_lead(sketch, lead, end, way, taken)
            pins |= {lead.name: pin} if pin else {}
        return Part("coupler", tuple(sketch.children), pins)

    @property
    def _upright(self) -> Move:
        """The move that puts the coupler's inputs on the west."""
        return Move(quarter_turns=3).then(Move(mirror=self.swapped))

    def _add_lead(
        self, sketch: Sketch, lead: Lead, end: Port, way: Direction, taken: dict[Direction, float]
    ) -> Pin | None:
        """`taken` is how far the copper reaches west and east, and grows by any shifter."""
        track = next(track for track in self.coupler.tracks if track.layer == end.layer)
        right_turns = (way == EAST) == (end.direction == NORTH)
        corner = self.coupler.setback + track.reach
        last = Placed("", track.bend)

        def add(name: str, item: Primitive | Part, port: str = "a", mirror: bool = False) -> None:
            nonlocal last
            start = last.port("b") if last.name else end
            last = sketch.attach(f"{lead.name} {name}", item, port, start, mirror=mirror)

        def add_line(name: str, *points: tuple[float, float]) -> None:
            add(name, track.along([(0, 0), *points]), mirror=right_turns)

        if lead.shifter:
            out = taken[way] - way.vector[0] * end.x + self.gap + track.width / 2
            # One that is longer than the coupler starts further out, to clear the other lead.
            room = self.coupler.span + corner - self.gap - 2 * track.width
            rise = max(lead.shifter.span - room, 0)
            add_line("lead", (rise + corner, 0), (rise + corner, out), (rise, out))
            add("shifter", drawn(lead.shifter), mirror=not right_turns)
            reach = last.move.box(last.item.bounds)
            taken[way] = reach.right if way == EAST else -reach.left
        if lead.turned:
            add_line("exit", (corner + lead.trim, 0), (corner + lead.trim, 1.1 * track.reach))
        else:
            add_line("exit", (corner + track.width if lead.shifter else self.coupler.setback, 0))
        if lead.via:
            add("via", as_part("layer-change", lead.via))
        if lead.load:
            add("load", lead.load.part(), "port")
            return None
        return Pin(last.name, "b")


def _corner(port: Port) -> tuple[float, bool]:
    return round(port.x, 9), port.direction != NORTH
