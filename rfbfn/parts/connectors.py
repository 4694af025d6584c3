"""Launches for the spec's connectors, with their strips sized for a match."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.errors import InputError
from rfbfn.microstrip.launch import EdgeLaunch, Launch, VerticalLaunch
from rfbfn.microstrip.medium import Medium, guided_wavelength
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.measured import launch_table
from rfbfn.spec import Spec
from rfbfn.spec.components import Connector
from rfbfn.spec.units import LENGTH

_Launch = TypeVar("_Launch", bound=Launch)

_STRIPS = ("first_width", "second_width", "third_width")
_BAND = (0.92, 1.0, 1.08)
_STIFFNESS = 0.01
"""The reflection that is worth a change of width by a factor e. It keeps the steps small."""
_MATCHED = 10 ** (-36 / 20)
_MARGIN = 0.05e-3
"""How far the strips and their gaps stay above the fab's limits."""


def edge_launch(spec: Spec, substrate: Substrate, width: float) -> EdgeLaunch:
    """The edge connector, matched to a line `width` wide."""
    jack = spec.components.edge
    launch = EdgeLaunch(
        **_common(spec, jack, substrate, width),
        setback=spec.fab.edge_clearance,
        pin_width=jack.pin_width,
        pin_length=jack.pin_length,
        land_width=jack.land_width,
        land_length=jack.land_length,
        screw_hole=jack.screw_hole,
        screw_pitch=jack.screw_pitch,
        screw_inset=jack.screw_inset,
    )
    return _finished(launch, spec, jack, substrate, jack.pin_width)


def vertical_launch(spec: Spec, substrate: Substrate, width: float) -> VerticalLaunch:
    """The vertical connector, matched to a line `width` wide."""
    jack = spec.components.vertical
    launch = VerticalLaunch(
        **_common(spec, jack, substrate, width),
        pad=jack.pad,
        clearance=jack.clearance,
        land=jack.land,
    )
    return _finished(launch, spec, jack, substrate, 0.0)


def _common(spec: Spec, jack: Connector, substrate: Substrate, width: float) -> dict[str, Any]:
    wavelength = guided_wavelength(width, substrate, spec.frequency)
    return {
        **dict.fromkeys(("width", *_STRIPS), width),
        "third_length": round(min(wavelength / 8, 1e-3 + width), 4),
        "opening": jack.opening,
        "via": spec.fab.min_drill,
        "ring": spec.fab.min_ring,
        "inductance": jack.inductance,
        "delay_length": jack.delay_length,
        "maker": jack.maker,
        "part_number": jack.part_number,
        "confirmed": jack.confirmed,
    }


def _finished(
    launch: _Launch, spec: Spec, jack: Connector, substrate: Substrate, pin: float
) -> _Launch:
    narrowest = spec.fab.min_width + _MARGIN
    widest = jack.opening - 2 * (spec.fab.min_gap + _MARGIN) - spec.fab.etch_compensation
    if widest <= max(narrowest, pin) or min(strip.length for strip in launch.strips) <= 0:
        raise InputError(
            f"no line fits the footprint of {jack.part_number} under these fab rules: its opening "
            f"is {LENGTH.write(jack.opening)} and fab.min_gap {LENGTH.write(spec.fab.min_gap)}. "
            "Choose finer rules or a larger connector."
        )
    low = max(narrowest, pin), narrowest, min(narrowest, launch.width)
    matched = _matched(launch, substrate, spec.frequency, low, (widest, widest, 3 * launch.width))
    return replace(matched, measured=launch_table(jack.touchstone, spec.frequency))


def _matched(
    launch: _Launch,
    substrate: Substrate,
    frequency: float,
    narrowest: tuple[float, ...],
    widest: tuple[float, ...],
) -> _Launch:
    """The shortest launch that is well matched, or else the best.

    A line much wider than the connector's opening needs its third strip further out.
    """
    medium = Medium(substrate, frequency * np.array(_BAND))
    eighth = round(guided_wavelength(launch.width, substrate, frequency) / 8, 4)
    longer = [replace(launch, spacer=n * eighth / 4, third_length=eighth) for n in range(16)]
    tried = {}
    for start in (launch, *longer):
        fitted = _fitted(start, medium, narrowest, widest)
        tried[fitted] = abs(fitted.s(medium)[0, 0, 1])
        if tried[fitted] < _MATCHED:
            break
    return min(tried, key=tried.__getitem__)


def _fitted(
    launch: _Launch, medium: Medium, narrowest: tuple[float, ...], widest: tuple[float, ...]
) -> _Launch:
    """The strip widths with the least reflection, by bounded Gauss-Newton steps."""
    low, high = (np.log(np.array(limit) / launch.width) for limit in (narrowest, widest))

    def sized(widths: Floats) -> _Launch:
        first, second, third = map(float, widths)
        return replace(launch, first_width=first, second_width=second, third_width=third)

    def residuals(logs: Floats) -> Floats:
        reflection = sized(launch.width * np.exp(logs)).s(medium)[0, 0] * (1, 2, 1)
        return np.concatenate([reflection.real, reflection.imag, _STIFFNESS * logs])

    logs = np.clip(0.0, low, high)
    for _ in range(30):
        here = residuals(logs)
        slopes = np.array([residuals(logs + nudge) - here for nudge in 1e-4 * np.eye(3)]).T / 1e-4
        downhill = -slopes.T @ here
        slopes[:, ((logs <= low) & (downhill < 0)) | ((logs >= high) & (downhill > 0))] = 0
        step = np.linalg.lstsq(slopes, -here)[0]
        before, logs = logs, np.clip(logs + step / max(1, 3 * abs(step).max()), low, high)
        if abs(logs - before).max() < 2e-3:
            break
    return sized(np.where(abs(logs) < 0.03, launch.width, (launch.width * np.exp(logs)).round(5)))
