"""The assembly sheet: how a network's boards, cables, switches and loads go together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import degrees

from rfbfn.analysis.power_rating import three_figures
from rfbfn.design import Design
from rfbfn.design.beam_switch import BeamSwitch
from rfbfn.design.parts import part_names
from rfbfn.export.boards import board_layers
from rfbfn.parts.beam_switch import COMMON
from rfbfn.spec.units import SPEED_OF_LIGHT
from rfbfn.synthesis.plan import NodeId
from rfbfn.synthesis.power import VSWR
from rfbfn.synthesis.switching import settings

ASSEMBLY_SHEET = "fab/assembly.txt"

_ON_SPACERS = (
    "Each signal via has a pad on both faces of the board. Keep metal 1 mm or more from those "
    "pads: use spacers, or make a recess in the backing plate under each."
)


def assembly_sheet(design: Design) -> str:
    sections = [_ports(design)]
    if design.cables:
        sections.append(_cables(design) if design.spec.layout.connectors else _links(design))
    if design.plan.switched:
        sections.append(_settings(design))
    if design.beam_switch:
        sections.append(truth_table_lines(design.beam_switch))
    if design.spec.stackup and design.spec.stackup.is_stripline:
        sections.append(iter([_ON_SPACERS]))
    sections.append(_power(design))
    if design.power_rating.outside_loads:
        sections.append(_outside_loads(design))
    title = f"Assembly sheet for {design.spec.name}, revision {design.spec.revision}"
    return "\n\n".join([title, *("\n".join(lines) for lines in sections)]) + "\n"


def _ports(design: Design) -> Iterator[str]:
    plan = design.plan
    beams = [beam.jack for beam in plan.beams]
    connectors = [
        *([beams[0]._replace(node=COMMON)] if plan.beam_switch else beams),
        *plan.antennas,
    ]
    connectors = connectors[: len(design.port_names)]
    feeds = "cables" if design.spec.layout.connectors else "lines"
    advice = "" if design.patches else f" Use equal {feeds} from A1 onward to the array's elements."
    yield f"Ports, in Touchstone order.{advice}"
    rows = [
        [str(number), connector.node, connector.sheet]
        for number, connector in enumerate(connectors, 1)
    ]
    yield from _columns(["Port", "Marked", "Board"], rows)


def _cables(design: Design) -> Iterator[str]:
    spec, cables = design.spec, design.cables
    length, match = spec.cables.length * 1e3, degrees(spec.tolerance.cable_phase)
    connectors = spec.components.edge, spec.components.vertical
    plugs = " or ".join(dict.fromkeys(connector.interface for connector in connectors))
    slack = match / 360 * spec.cables.velocity_factor * SPEED_OF_LIGHT / spec.frequency * 1e3
    yield (
        f"{len(cables)} phase-matched 50 ohm cables, {plugs} plug to plug, {length:g} mm long, "
        f"with a velocity factor of {spec.cables.velocity_factor:.0%}."
    )
    yield (
        f"Those that leave one board must match within {match:g} degrees at "
        f"{spec.frequency / 1e9:g} GHz, which is {slack:.2f} mm of cable."
    )
    if len(set(cables.values())) > 1:
        yield "The first row's patches face the other way, so their cables are 180 degrees longer."
    rows = [
        [str(number), *cable.source, *cable.target, f"{each * 1e3:.5g}"]
        for number, (cable, each) in enumerate(cables.items(), 1)
    ]
    yield from _columns(
        ["Cable", "From board", "Connector", "To board", "Connector", "Length (mm)"], rows
    )


def _links(design: Design) -> Iterator[str]:
    """Boards with bare ports take no plugs, so what joins them is given by its delay and loss."""
    spec, speed = design.spec, design.spec.cables.velocity_factor * SPEED_OF_LIGHT
    yield "The boards have no connectors. Join these ports with 50 ohm lines of your own."
    yield (
        "The model gives them the delay and loss below. Those that leave one board must keep "
        f"their differences within {degrees(spec.tolerance.cable_phase):g} degrees at "
        f"{spec.frequency / 1e9:g} GHz."
    )
    rows = [
        [*link.source, *link.target, f"{size / speed * 1e9:.4f}", f"{size * spec.cables.loss:.2f}"]
        for link, size in design.cables.items()
    ]
    yield from _columns(["From board", "Port", "To board", "Port", "Delay (ns)", "Loss (dB)"], rows)


def _settings(design: Design) -> Iterator[str]:
    yield "The port to drive, and the state of all the switches, for each beam."
    rows = [
        [beam, port, "shifted" if shifted else "rest", f"{degrees(step):+z.1f}"]
        for beam, port, shifted, step in settings(design.plan)
    ]
    yield from _columns(["Beam", "Port", "State", "Step (degrees)"], rows)


def truth_table_lines(switch: BeamSwitch) -> Iterator[str]:
    yield switch.wiring
    yield from _columns(*switch.truth_table)


def _power(design: Design) -> Iterator[str]:
    yield design.power_rating.summary
    yield design.power_rating.cooling


def _outside_loads(design: Design) -> Iterator[str]:
    rating, names = design.power_rating, part_names(design.plan)
    connectors = {
        names.get(NodeId(layers.name, path[0])): (layers.name, reference)
        for layers in board_layers(design)
        for reference, path, _ in layers.artwork.components
    }
    yield (
        f"{len(rating.outside_loads)} outside loads of 50 ohms, with "
        f"{design.spec.components.vertical.interface} plugs or on cables, and 25 dB of return loss "
        "or more. Never drive the network without them."
    )
    yield (
        f"With {rating.power:.3g} W into any one beam port, each takes the power below. "
        f"Rate it for the second figure, which is for antennas of VSWR {VSWR:g}:1."
    )
    rows = [
        [
            *connectors[load.part],
            load.part,
            *(f"{three_figures(rating.power * w):g}" for w in (load.matched, load.mismatched)),
        ]
        for load in rating.outside_loads
    ]
    rows.sort(key=lambda row: (row[0], int(row[1][1:])))
    yield from _columns(["Board", "Connector", "Part", "Takes (W)", "Mismatched (W)"], rows)


def _columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    yield ""
    for row in (headings, *rows):
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
