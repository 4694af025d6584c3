"""One part by itself, with leads on its ports, for a test board or a field solver."""

from __future__ import annotations

from dataclasses import dataclass
from math import radians
from pathlib import Path

import skrf
from numpy.typing import ArrayLike

from rfbfn.antenna import spec_of_patches
from rfbfn.antenna.elements import Radiator, element_for
from rfbfn.circuit import solve
from rfbfn.circuit.networks import as_network, frequency_points, swept
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST
from rfbfn.core.stackup import TOP_COPPER, Stackup
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.coupling import solve_coupled
from rfbfn.design.migration import MIGRATIONS
from rfbfn.design.parasitics import warn_of_unchecked
from rfbfn.design.records import Record, opened, record_text, tree_from, tree_record
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.branch_lines import branch_coupler, crossover
from rfbfn.parts.coupler import theta_coupler
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.meander import PORT_LEAD, phase_line
from rfbfn.spec import Spec, SpecSource, load_spec
from rfbfn.stripline import parts as stripline
from rfbfn.stripline.cross_section import Trace
from rfbfn.stripline.launches import edge_launch, vertical_launch
from rfbfn.stripline.loads import load
from rfbfn.stripline.primitives import Lines
from rfbfn.stripline.technology import Technology as StriplineTechnology
from rfbfn.stripline.transitions import hop, layer_change
from rfbfn.synthesis import with_rated_parts
from rfbfn.synthesis.plan import Attenuator, Shifter, Site

PART_FILE = "part.json"
_OF_A_DIELECTRIC = "material", "permittivity", "loss_tangent"
_SETTINGS = {
    "coupler": ("theta", 0, 90),
    "branch-line": ("theta", 0, 90),
    "line": ("phase", -7200, 7200),
    "shifter": ("phase", -360, 360),
    "attenuator": ("loss", 1, 30),
}
_ONLY_IN_STRIPLINE = "layer-change", "hop"
KINDS = (
    *("hybrid", "wilkinson", "crossover", "load", "patch", "edge-launch", "vertical-launch"),
    *_SETTINGS,
    *_ONLY_IN_STRIPLINE,
)


@displayed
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
        radiating = any(isinstance(leaf, Radiator) for _, leaf, _ in self.layout.primitives())
        model = solve if radiating else solve_coupled  # a patch's own model has its radiation
        s = swept(lambda some: model(self.layout, Medium(laminate, some)), points)
        return as_network(s, points, [*self.layout.ports], self.layout.kind)


def make_part(
    kind: str,
    spec: SpecSource,
    *,
    theta: float | None = None,
    phase: float | None = None,
    loss: float | None = None,
) -> SinglePart:
    """Size one part.

    A coupler or a branch-line needs `theta`, and a line or a shifter the `phase` that it lags by,
    in degrees. An attenuator needs its `loss` in dB.
    """
    spec = spec_of_patches(load_spec(spec)) if kind == "patch" else load_spec(spec)
    spec = with_rated_parts(spec)
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of part. Choose from {', '.join(KINDS)}.")
    value = _setting(kind, {"theta": theta, "phase": phase, "loss": loss})
    if spec.stackup and spec.stackup.is_stripline:
        return SinglePart(spec, _stripline_part(kind, spec, radians(abs(value))))
    if kind in _ONLY_IN_STRIPLINE:
        raise InputError(
            f"a {kind} is a stripline part, and needs a [stackup] with two signal layers between "
            'ground planes, such as name = "RO4003C-stripline".'
        )
    library = PartLibrary(spec)
    if kind == "line":
        layout = phase_line(library.technology, radians(abs(value)))
    else:
        layout = with_leads(Placed(kind, _item(kind, library, value)))
    if kind != "patch":  # which has no junction, and a range of its own
        warn_of_unchecked(spec, [layout])
    return SinglePart(spec, layout)


def _item(kind: str, library: PartLibrary, value: float) -> Part | Primitive:
    match kind:
        case "coupler":
            return theta_coupler(library.technology, library.hybrid, radians(value)).part()
        case "branch-line":
            if ring := branch_coupler(library.technology, radians(value)):
                return ring.part()
            raise InputError(
                f"a branch-line of θ = {value:g}° has arms that cannot be made on this laminate. "
                "Use a coupler, or a θ nearer 45°."
            )
        case "crossover":
            return crossover(library.technology).part()
        case "patch":
            return element_for(library)
        case "hybrid":
            return library.hybrid.part()
        case "wilkinson":
            return library.wilkinson.part()
        case "attenuator":
            return library.part(Attenuator(kind, Site(0, 0), 10 ** (-value / 20)))
        case "shifter":
            return library.part(Shifter(kind, Site(0, 0), -radians(abs(value))))
    item: Part | Primitive = getattr(library, kind.replace("-", "_"))
    return item


def _stripline_part(kind: str, spec: Spec, angle: float) -> Part:
    technology = StriplineTechnology.from_spec(spec)
    lower, upper = (track.layer for track in technology.tracks)
    item: Part | Primitive
    match kind:
        case "line":
            return stripline.phase_line(technology, angle, PORT_LEAD)
        case "hybrid":
            item = stripline.hybrid(technology)
        case "coupler":
            item = stripline.theta_coupler(technology, angle)
        case "crossover":
            item = stripline.crossover(technology)
        case "shifter":
            item = stripline.shifter(technology, angle)
        case "load":
            item = load(spec, technology, lower)
        case "edge-launch":
            item = edge_launch(spec, technology, lower)
        case "vertical-launch":
            item = vertical_launch(spec, technology, lower)
        case "layer-change":
            item = layer_change(spec, technology, lower)
        case "hop":
            item = hop(spec, technology, lower, lower, upper)
        case _:
            raise InputError(
                f"there is no {kind} in stripline. On this stack-up, choose from hybrid, coupler, "
                "crossover, shifter, line, load, edge-launch, vertical-launch, layer-change "
                "and hop."
            )
    return with_leads(Placed(kind, item))


def _setting(kind: str, given: dict[str, float | None]) -> float:
    name, low, high = _SETTINGS.get(kind, ("", 0, 0))
    if spare := [key for key, value in given.items() if value is not None and key != name]:
        raise InputError(f"the {kind} has no {spare[0]}. Leave out --{spare[0]}.")
    value = given.get(name, 0.0)
    if value is None or not low <= value <= high:
        unit = "dB" if name == "loss" else "degrees"
        raise InputError(f"the {kind} needs --{name}, from {low} to {high} {unit}.")
    return value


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
        length = abs(edge - (port.y if port.direction % 2 else port.x))
        if port.layer == TOP_COPPER:
            sketch.extend(f"lead {name}", port, length)
        else:
            lead = Lines((Trace(port.layer, port.width),), length)
            sketch.attach(f"lead {name}", lead, "a", port)
        pins[name] = Pin(f"lead {name}", "b")
    return sketch.part(placed.name, **pins)


def port_records(layout: Part) -> list[Record]:
    return [
        {
            "name": name,
            "x_mm": round(port.x * 1e3, 6),
            "y_mm": round(port.y * 1e3, 6),
            "width_mm": round(port.width * 1e3, 6),
            "direction": port.direction.label,
            "layer": port.layer,
        }
        for name, port in layout.ports.items()
    ]


def stackup_records(stackup: Stackup) -> list[Record]:
    """The layers from the top down."""
    return [
        {"name": layer.name, "kind": layer.kind, "thickness_mm": round(layer.thickness * 1e3, 6)}
        | ({} if layer.is_copper else {key: getattr(layer, key) for key in _OF_A_DIELECTRIC})
        for layer in stackup.layers
    ]


def part_text(part: SinglePart) -> str:
    ports, copper = port_records(part.layout), tree_record(part.layout)
    record = {"kind": part.layout.kind, "ports": ports, "spec": part.spec.to_dict()}
    return record_text(
        record | {"stackup": stackup_records(part.spec.layers), "copper": copper}, MIGRATIONS
    )


def open_part(folder: str | Path) -> SinglePart:
    """The part in a folder that `rfbfn part` wrote."""
    with opened(folder, PART_FILE, "rfbfn part", MIGRATIONS) as record:
        return SinglePart(Spec.from_dict(record["spec"]), tree_from(record["copper"]))
