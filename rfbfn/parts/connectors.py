"""Launches for the spec's connectors, with their strips sized for a match."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from rfbfn.errors import InputError
from rfbfn.microstrip.heating import narrowest_for
from rfbfn.microstrip.launch import AnyLaunch, EdgeLaunch, SideLeadLaunch, VerticalLaunch
from rfbfn.microstrip.medium import Medium, guided_wavelength
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.launch_match import Limits, matched
from rfbfn.parts.measured import launch_table
from rfbfn.spec import Spec
from rfbfn.spec.components import Connector
from rfbfn.spec.units import LENGTH

_MARGIN = 0.05e-3
"""How far the strips and their gaps stay above the fab's limits."""
_SPARE_POWER = 1.3
"""For the standing wave, which the network's own reflection sets up."""


def edge_launch(spec: Spec, substrate: Substrate, width: float) -> AnyLaunch:
    """The edge connector, matched to a line `width` wide. Its "coax" port is on the edge."""
    spec.check_rating("edge")
    connector = spec.components.edge
    widest = connector.pin_width if connector.pad_length or connector.lead_start else inf
    pin = connector.pin_width, widest
    return _finished(edge_footprint(spec, width), spec, connector, substrate, pin)


def vertical_launch(spec: Spec, substrate: Substrate, width: float) -> AnyLaunch:
    """The vertical connector, matched to a line `width` wide."""
    spec.check_rating("vertical")
    return coupon_launch(spec, substrate, width)


def coupon_launch(spec: Spec, substrate: Substrate, width: float) -> AnyLaunch:
    """The vertical connector whatever its rating, since a coupon carries no power."""
    connector, launch = spec.components.vertical, vertical_footprint(spec, width)
    pin = (0.0, inf) if isinstance(launch, VerticalLaunch) else (connector.pad, connector.pad)
    return _finished(launch, spec, connector, substrate, pin)


def edge_footprint(spec: Spec, width: float) -> AnyLaunch:
    """The edge connector on a plain line `width` wide, with nothing yet to match it."""
    connector = spec.components.edge
    common = _common(spec, connector, width)
    common |= {"land_width": connector.land_width, "land_length": connector.land_length}
    if connector.lead_start:
        return SideLeadLaunch(
            **common,
            inset=spec.fab.edge_clearance + _MARGIN + connector.land_length / 2,
            lead_start=connector.lead_start,
            lead_length=connector.pin_length,
            lead_width=connector.pin_width,
        )
    return EdgeLaunch(
        **common,
        setback=0.0,
        via_setback=spec.fab.edge_clearance,
        pin_width=connector.pin_width,
        pin_length=min(connector.pad_length or connector.pin_length, connector.land_length),
        screw_hole=connector.screw_hole,
        screw_pitch=connector.screw_pitch,
        screw_inset=connector.screw_inset,
        soldered_pin=connector.soldered_pin,
    )


def vertical_footprint(spec: Spec, width: float) -> AnyLaunch:
    """The same for the vertical connector."""
    connector = spec.components.vertical
    common = _common(spec, connector, width)
    if connector.clearance and not connector.lead_start:
        return VerticalLaunch(
            **common,
            pad=connector.pad,
            clearance=connector.clearance,
            land=connector.land,
            vias_in_lands=connector.vias_in_lands,
        )
    return SideLeadLaunch(
        **common,
        inset=0.0,
        lead_start=connector.lead_start,
        lead_length=connector.lead_length or connector.pad,
        lead_width=connector.pad,
        land_width=connector.land,
        land_length=connector.land_length or connector.land,
    )


def _common(spec: Spec, connector: Connector, width: float) -> dict[str, Any]:
    return {
        **dict.fromkeys(("width", "first_width", "second_width", "third_width"), width),
        "third_length": 0.0,
        "opening": connector.opening,
        "via": spec.fab.min_drill,
        "ring": spec.fab.min_ring,
        "inductance": connector.inductance,
        "delay_length": connector.delay_length,
        "maker": connector.maker,
        "part_number": connector.part_number,
        "confirmed": connector.confirmed,
        "interface": connector.interface,
    }


def _finished(
    launch: AnyLaunch,
    spec: Spec,
    connector: Connector,
    substrate: Substrate,
    pin: tuple[float, float],
) -> AnyLaunch:
    """`pin` is the narrowest and the widest that the connector allows the first strip to be."""
    wavelength = guided_wavelength(launch.width, substrate, spec.frequency)
    launch = replace(launch, third_length=round(min(wavelength / 8, 1e-3 + launch.width), 4))
    narrowest = spec.fab.min_width + _MARGIN
    widest = connector.opening - 2 * (spec.fab.min_gap + _MARGIN) - spec.fab.etch_compensation
    if widest <= max(narrowest, pin[0]) or min(strip.length for strip in launch.strips) <= 0:
        raise InputError(
            f"no line fits the footprint of {connector.part_number} under these fab rules: "
            f"its opening is {LENGTH.write(connector.opening)} and fab.min_gap "
            f"{LENGTH.write(spec.fab.min_gap)}. "
            "Choose finer rules or a larger connector."
        )
    if spec.power:
        widths = np.geomspace(narrowest, max(narrowest, min(widest, launch.width)), 30).round(5)
        medium = Medium(substrate, max(spec.band or [spec.frequency]))
        conductivity = spec.substrate.thermal_conductivity
        narrowest = narrowest_for(_SPARE_POWER * spec.power, medium, conductivity, widths)
    limits = Limits(
        first=(min(max(narrowest, pin[0]), pin[1]), min(widest, pin[1])),
        second=(narrowest, widest),
        beyond=(min(narrowest, launch.width), 3 * launch.width),
    )
    sized = matched(launch, substrate, spec.frequency, limits)
    return replace(sized, measured=launch_table(connector.touchstone, spec.frequency))
