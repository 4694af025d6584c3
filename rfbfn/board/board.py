"""A finished board."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from rfbfn.arrays import Complexes
from rfbfn.circuit import Overrides
from rfbfn.circuit.correction import Correction
from rfbfn.core.geometry import EAST, NORTH, Move, Port
from rfbfn.core.parameters import centre_line
from rfbfn.core.tree import Part, Primitive
from rfbfn.coupling import solve_near
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Bend
from rfbfn.microstrip.sketch import Trace
from rfbfn.microstrip.substrate import Substrate
from rfbfn.synthesis.plan import Link

_FLUSH = 1e-7


@dataclass(frozen=True)
class Board:
    """Copper within an outline that runs from (0, 0) to `size`, in metres.

    The children of `layout` are the plan's nodes under their own names, and its links, named
    like "1R-coupler2.out_a". Its ports are the outer ends of the connectors.
    """

    name: str
    layout: Part
    size: tuple[float, float]
    correction: Correction | None = field(default=None, compare=False)
    """What a field solver added to the model, if the copper was tuned for that."""
    beam_switch: Part | None = None
    """It is no child of `layout`. It lies between an edge and the beam ports, which are bare."""

    def s(self, medium: Medium, overrides: Overrides, nominal: Substrate) -> Complexes:
        """The whole model, with radiation and crosstalk as they are on the `nominal` laminate."""
        return self.corrected(solve_near(self.layout, medium, overrides, nominal), medium)

    def corrected(self, s: Complexes, medium: Medium) -> Complexes:
        return s + self.correction.on(s, medium.frequencies) if self.correction else s

    @property
    def line_width(self) -> float:
        """That of its widest link."""
        return max(centre_line(c.item).width for c in self.layout.children if c.item.kind == "line")

    @property
    def bend(self) -> Bend:
        """That of its links, which must be microstrip."""
        lines = [Trace.of(c.item) for c in self.layout.children if c.item.kind == "line"]
        return Bend(lines[0].width, max(line.mitre for line in lines))

    def on_edge(self, port: Port) -> bool:
        """Whether a port points out of the outline, and lies on it or behind the beam switch."""
        axis = port.direction % 2
        edge = self.size[axis] if port.direction in (EAST, NORTH) else 0.0
        inside = abs(port.point[axis] - edge)
        return min(inside, abs(inside - switch_depth(self.beam_switch))) < _FLUSH

    def rotated(self) -> Board:
        """The board after a quarter turn."""
        move = Move(self.size[1], quarter_turns=1)
        children = tuple(c._replace(move=c.move.then(move)) for c in self.layout.children)
        return replace(self, layout=replace(self.layout, children=children), size=self.size[::-1])


def switch_depth(beam_switch: Part | None) -> float:
    """From its connector, which is on the edge, to its throws."""
    if beam_switch is None:
        return 0.0
    common, throw, *_ = beam_switch.ports.values()
    return throw.x - common.x


def link_name(link: Link) -> str:
    return f"{link.source.node}.{link.source.port}"


def part_port(item: Primitive | Part, port: str) -> str:
    """A node's port as its part calls it. A connector's one port in the plan is its line."""
    if port in item.ports:
        return port
    return "line" if "line" in item.ports else "b"


def outer_port(connector: Primitive | Part) -> str:
    """A launch's coaxial end, or the open end of a bare line."""
    return "coax" if "coax" in connector.ports else "a"
