"""The part for each node of a matrix, and the ways in which it may be turned over.

Turning a coupler over changes phases but no delays, so a good choice widens the band.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import isclose, pi, radians, tau

from rfbfn.board.floorplan import facing, port_name
from rfbfn.geometry import EAST, WEST, Box, Move, Port
from rfbfn.microstrip.tree import Part, Placed
from rfbfn.parts.kit import Kit
from rfbfn.parts.smallest import Choice, sloped, smallest_part
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Load, Node, Outlet, Sheet

_SLOPES = {f"slope {degrees}": radians(degrees) for degrees in (90, 135, 180)}
"""Excess delays for the crossovers. Their sums go round a whole turn in steps of 45°."""


@dataclass(frozen=True)
class Cell:
    """A node's part facing east from x = 0, with any loads on its inputs."""

    placed: Placed
    box: Box
    loads: Mapping[Link, Placed]
    trim: Callable[[float], Part] | None

    @property
    def load_boxes(self) -> list[Box]:
        return [load.move.box(load.item.bounds) for load in self.loads.values()]

    def port(self, name: str) -> Port:
        return self.placed.port(port_name(self.placed, name))


def possible_flips(sheet: Sheet, kit: Kit, *, arms: bool) -> Iterator[str]:
    """The flips that need no crossing: "NAME in", "NAME out" and, if asked for, "NAME arms".

    A hybrid's two inputs may change places if both come from connectors or loads, and its two
    outputs if neither is joined again. A two-hybrid coupler's arms always may. For a band, the
    crossovers may also take slope lines.
    """
    nodes = {node.name: node for node in sheet.nodes}

    def feeders(name: str) -> list[Node]:
        return [nodes[k.source.node] for k in sheet.links if k.target.node == name]

    def rejoined(name: str) -> bool:
        onward = (k.target.node for k in sheet.links if k.source.node == name)
        return any(
            sum(not isinstance(node, Load) for node in feeders(target)) > 1 or rejoined(target)
            for target in onward
        )

    couplers = [node for node in sheet.nodes if isinstance(node, Coupler)]
    if kit.spec.band and not all(node.theta for node in couplers):
        yield from _SLOPES
    for node in (node for node in couplers if node.theta):
        if isclose(node.theta, pi / 4):
            if all(isinstance(feeder, Inlet | Load) for feeder in feeders(node.name)):
                yield f"{node.name} in"
            elif not rejoined(node.name):
                yield f"{node.name} out"
        if arms and smallest_part(kit, node).part.kind == "coupler":
            yield f"{node.name} arms"


def cell_of(node: Node, sheet: Sheet, kit: Kit, flipped: frozenset[str]) -> Cell:
    if isinstance(node, Inlet | Outlet):
        return _connector(node, kit)
    upper_half = 2 * node.site.lane + 1 < max(other.site.lane for other in sheet.nodes)
    choice = smallest_part(
        kit, node, "a" if upper_half != (f"{node.name} arms" in flipped) else "b"
    )
    if isinstance(node, Coupler) and not node.theta:
        excess = sum(lag for flip, lag in _SLOPES.items() if flip in flipped)
        choice = sloped(kit, choice, excess % tau)
    for side in ("in", "out"):
        if f"{node.name} {side}" in flipped:
            choice = _exchanged(choice, side)
    part, coupler = choice.part, isinstance(node, Coupler)
    move = Move() if coupler else facing(part.ports[node.inputs[0]], 0, 0, WEST)
    placed, box = Placed(node.name, part, move), move.box(part.bounds)
    if coupler:
        box = box._replace(bottom=box.bottom - kit.allowance, top=box.top + kit.allowance)
    elif isinstance(node, Load):  # it may share the last column, and must keep off the edge
        box = box._replace(right=box.right + kit.stock.gap + kit.edge_launch.bounds.width / 2)
    loads = {other.name for other in sheet.nodes if isinstance(other, Load)}
    inputs = (k for k in sheet.links if k.target.node == node.name and k.source.node in loads)
    return Cell(placed, box, {link: _load(link, placed, kit) for link in inputs}, choice.trim)


def _connector(node: Inlet | Outlet, kit: Kit) -> Cell:
    launch = kit.edge_launch
    line, half = launch.ports["line"], (kit.connector_pitch(launch) - kit.stock.gap) / 2
    move = facing(line, line.x, 0, EAST) if isinstance(node, Inlet) else facing(line, 0, 0, WEST)
    box = Box(0, -half, max(line.x, launch.bounds.right), half)
    return Cell(Placed(node.name, launch, move), box, {}, None)


def _exchanged(choice: Choice, side: str) -> Choice:
    """A hybrid whose two ports on one side have changed names. It is a hybrid still."""
    a, b, trim = f"{side}_a", f"{side}_b", choice.trim

    def renamed(part: Part) -> Part:
        return replace(part, pins={**part.pins, a: part.pins[b], b: part.pins[a]})

    return Choice(renamed(choice.part), (lambda angle: renamed(trim(-angle))) if trim else None)


def _load(link: Link, coupler: Placed, kit: Kit) -> Placed:
    """A load before its port, moved outwards if it would crowd the line to the other input."""
    stock, port = kit.stock, coupler.port(link.target.port)
    crowding = kit.load.bounds.height / 2 + stock.gap + stock.width / 2 - 2 * abs(port.y)
    y = abs(port.y) + (max(crowding, stock.lead) if crowding > 0 else 0)
    x = -stock.gap - (stock.width + stock.lead) * (crowding > 0)
    move = facing(kit.load.ports["port"], x, y if port.y > 0 else -y, EAST)
    return Placed(link.source.node, kit.load, move)
