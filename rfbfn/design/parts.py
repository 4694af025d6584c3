"""The parts of a design's boards, each under a name that is its own in the whole design."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import degrees

from rfbfn.board import Board
from rfbfn.board.board import link_name
from rfbfn.board.libraries import library_of
from rfbfn.board.trims import lag_of, theta_of
from rfbfn.circuit.interior import flattened
from rfbfn.core.tree import Part
from rfbfn.design.single import SinglePart
from rfbfn.displayed import displayed
from rfbfn.parts.interface import BaseTechnology
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Coupler, Divider, Inlet, Link, Node, NodeId, Outlet, Plan


@displayed
@dataclass(frozen=True)
class BoardPart(SinglePart):
    """The copper on `board` that stands for one node or link of the plan, which is `ideal`."""

    board: str
    ideal: Node | Link
    _technology: BaseTechnology = field(compare=False, repr=False)

    @property
    def kind(self) -> str:
        """Its job, such as "coupler" or "line". `layout.kind` says how it is made."""
        match self.ideal:
            case Link():
                return "line"
            case Inlet() | Outlet():
                return "connector"
            case Coupler(theta=0):
                return "crossover"
        return type(self.ideal).__name__.lower()

    @property
    def theta_deg(self) -> float | None:
        """A coupler's or a divider's θ as it is drawn, in the circuit model."""
        if not isinstance(self.ideal, Coupler | Divider):
            return None
        return degrees(theta_of(self.ideal, self.layout, self._technology))

    @property
    def phase_deg(self) -> float | None:
        """A line's phase lag as it is drawn, in the circuit model, including whole wavelengths."""
        if not isinstance(self.ideal, Link):
            return None
        return degrees(lag_of(self.layout, self._technology))


def part_names(plan: Plan) -> dict[NodeId, str]:
    """By board and name on it. A name that several boards have is written "BOARD/name"."""
    places = [
        NodeId(sheet.name, name) for sheet in plan.sheets for name in _ideals(plan, sheet.name)
    ]
    counts = Counter(place.node for place in places)
    return {place: "/".join(place) if counts[place.node] > 1 else place.node for place in places}


def named_parts(spec: Spec, plan: Plan, boards: Sequence[Board]) -> dict[str, BoardPart]:
    names, parts = part_names(plan), {}
    for board in boards:
        technology = library_of(spec, board.layout).technology
        for name, ideal in _ideals(plan, board.name).items():
            item = board.layout.named[name].item
            layout = item if isinstance(item, Part) else flattened(item)
            parts[names[NodeId(board.name, name)]] = BoardPart(
                spec, layout, board.name, ideal, technology
            )
    return parts


def _ideals(plan: Plan, board: str) -> dict[str, Node | Link]:
    sheet = next(sheet for sheet in plan.sheets if sheet.name == board)
    return {node.name: node for node in sheet.nodes} | {link_name(k): k for k in sheet.links}
