"""One part by itself, with leads on its ports, for a test board or a field solver."""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite, radians
from pathlib import Path

import skrf
from numpy.typing import ArrayLike

from rfbfn.circuit import solve
from rfbfn.circuit.networks import as_network, frequency_points, swept
from rfbfn.design.records import Record, opened, record_text, tree_from, tree_record
from rfbfn.errors import InputError
from rfbfn.geometry import EAST, NORTH, SOUTH, WEST
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Pin, Placed
from rfbfn.parts.coupler import theta_coupler
from rfbfn.parts.kit import Kit
from rfbfn.parts.meander import PORT_LEAD, phase_line
from rfbfn.spec import Spec

PART_FILE = "part.json"
KINDS = ("hybrid", "coupler", "line", "wilkinson", "load", "edge-launch", "vertical-launch")
_ANGLES = {"coupler": ("theta", 0, 90), "line": ("phase", -7200, 7200)}


@dataclass(frozen=True)
class SinglePart:
    """`layout.ports` are in Touchstone order."""

    spec: Spec
    layout: Part

    def network(
        self, frequencies: ArrayLike | None = None, *, substrate: Substrate | None = None
    ) -> skrf.Network:
        """The circuit model of the copper, with losses. By default over the spec's sweep."""
        laminate = substrate or Substrate.from_spec(self.spec)
        points = frequency_points(self.spec.frequencies if frequencies is None else frequencies)
        s = swept(lambda some: solve(self.layout, Medium(laminate, some)), points)
        return as_network(s, points, [*self.layout.ports], self.layout.kind)


def make_part(
    kind: str, spec: Spec, *, theta: float | None = None, phase: float | None = None
) -> SinglePart:
    """Size one part. A coupler needs `theta`, and a line the `phase` it lags by, in degrees."""
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of part. Choose from {', '.join(KINDS)}.")
    kit, angle = Kit(spec), _angle(kind, {"theta": theta, "phase": phase})
    match kind:
        case "line":
            return SinglePart(spec, phase_line(kit.stock, abs(angle)))
        case "coupler":
            item = theta_coupler(kit.stock, kit.hybrid, angle)
        case _:
            item = getattr(kit, kind.replace("-", "_"))
    return SinglePart(spec, with_leads(Placed(kind, item)))


def _angle(kind: str, given: dict[str, float | None]) -> float:
    name, low, high = _ANGLES.get(kind, ("", 0, 0))
    if spare := [key for key, value in given.items() if value is not None and key != name]:
        raise InputError(f"a {kind} has no {spare[0]}. Leave out --{spare[0]}.")
    value = given.get(name, 0.0)
    if value is None or not isfinite(value) or not low <= value <= high:
        raise InputError(f"a {kind} needs --{name}, from {low} to {high} degrees.")
    return radians(value)


def with_leads(placed: Placed) -> Part:
    """The item with a straight line from each port to the edge of the whole's bounding box."""
    sketch, pins = Sketch(), {}
    sketch.place(*placed)
    box = placed.move.box(placed.item.bounds).grown(PORT_LEAD)
    for name in placed.item.ports:
        port = placed.port(name)
        if not port.width:
            pins[name] = Pin(placed.name, name)
            continue
        edge = {EAST: box.right, WEST: box.left, NORTH: box.top, SOUTH: box.bottom}[port.direction]
        sketch.extend(f"lead {name}", port, abs(edge - (port.y if port.direction % 2 else port.x)))
        pins[name] = Pin(f"lead {name}", "b")
    return sketch.part(placed.name, **pins)


def port_records(part: SinglePart) -> list[Record]:
    return [
        {
            "name": name,
            "x_mm": round(port.x * 1e3, 6),
            "y_mm": round(port.y * 1e3, 6),
            "width_mm": round(port.width * 1e3, 6),
            "direction": port.direction.label,
        }
        for name, port in part.layout.ports.items()
    ]


def part_text(part: SinglePart) -> str:
    ports, copper = port_records(part), tree_record(part.layout)
    record = {"kind": part.layout.kind, "ports": ports, "spec": part.spec.to_dict()}
    return record_text(record | {"copper": copper})


def open_part(folder: str | Path) -> SinglePart:
    """The part in a folder that `rfbfn part` wrote."""
    with opened(folder, PART_FILE, "rfbfn part") as record:
        return SinglePart(Spec.from_dict(record["spec"]), tree_from(record["copper"]))
