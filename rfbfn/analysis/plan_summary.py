"""What an ideal plan gives, in degrees and decibels: the content of `rfbfn synth`."""

from __future__ import annotations

from collections import Counter
from math import asin, degrees, pi
from typing import Any

import numpy as np

from rfbfn.analysis.lobes import sidelobe_level
from rfbfn.spec import Spec
from rfbfn.synthesis import synthesise
from rfbfn.synthesis.beams import nearest_orthogonal, stein_limit, wanted_beams, weight_matrix
from rfbfn.synthesis.dual_series import subnetworks_of
from rfbfn.synthesis.ideal import efficiency
from rfbfn.synthesis.plan import Attenuator, Beam, Coupler, Divider, Node, Plan, Sheet, Shifter
from rfbfn.synthesis.rotations import Row, series_rows
from rfbfn.synthesis.stack import axis_specs
from rfbfn.synthesis.switching import settings


def summarise_plan(spec: Spec, plan: Plan) -> dict[str, Any]:
    """The plan's beams, couplers and phases, ready for JSON."""
    wanted = np.transpose([beam.wanted for beam in plan.beams])
    summary: dict[str, Any] = {
        "name": spec.name,
        "topology": plan.topology,
        "efficiency": efficiency(plan),
        "stein_limit": stein_limit(wanted),
        "beams": [_beam(beam, spec.array.spacing) for beam in plan.beams],
    }
    if axes := axis_specs(spec):
        summary["column"], summary["row"] = (
            summarise_plan(each, synthesise(each)) for each in axes
        )
    elif plan.topology == "dual-series":
        summary["subnetworks"] = [
            _rows([beam.name for beam in beams], rows) for beams, rows in subnetworks_of(spec)[1]
        ]
    elif plan.topology == "nolen":
        rows = series_rows(nearest_orthogonal(weight_matrix(wanted_beams(spec))))
        summary["subnetworks"] = [_rows([beam.name for beam in plan.beams], rows)]
    if plan.switched:
        summary["settings"] = [
            setting._asdict() | {"phase_step": _degrees(setting.phase_step)}
            for setting in settings(plan)
        ]
    summary["boards"] = [_sheet(sheet) for sheet in plan.sheets]
    summary["cables"] = [{"from": list(c.source), "to": list(c.target)} for c in plan.cables]
    return summary | {"notes": compromises(plan)}


def compromises(plan: Plan) -> list[str]:
    """The plan's notes, and what its compromises cost in sidelobes."""
    if not plan.notes:
        return []
    wanted, made = max(map(_sidelobes, plan.beams), key=lambda levels: levels[1] - levels[0])
    error = max(map(_weight_error, plan.beams))
    if error < 5e-5:
        return [*plan.notes]
    cost = (
        f"Weights are off by up to {error:.2%} of the largest. The beam that loses most has "
        f"sidelobes of {made:.1f} dB, in place of {wanted:.1f} dB."
    )
    return [*plan.notes, cost]


def _degrees(angle: float) -> float:
    return round(degrees(angle), 12) + 0.0


def _sidelobes(beam: Beam) -> tuple[float, float]:
    wanted, made = sidelobe_level(np.column_stack([beam.wanted, beam.weights]))
    return float(wanted), float(made)


def _weight_error(beam: Beam) -> float:
    return float(abs(np.subtract(beam.weights, beam.wanted)).max() / np.abs(beam.wanted).max())


def _beam(beam: Beam, spacing: float) -> dict[str, Any]:
    weights = np.array(beam.weights)
    sine = -beam.phase_step / (2 * pi * spacing)
    wanted, made = _sidelobes(beam)
    first = weights[(abs(weights) > 1e-12).argmax()]
    return {
        "name": beam.name,
        "phase_step": _degrees(beam.phase_step),
        "angle": _degrees(asin(sine)) if abs(sine) <= 1 else None,
        "amplitudes": (abs(weights) / abs(weights).max()).tolist(),
        "phases": [_degrees(phase) for phase in np.angle(weights / first)],
        "weight_error": _weight_error(beam),
        "sidelobe_level": made,
        "wanted_sidelobe_level": wanted,
    }


def _rows(beams: list[str], rows: list[Row]) -> dict[str, Any]:
    return {
        "beams": beams,
        "theta": [[_degrees(theta) for theta in row.theta] for row in rows],
        "phi": [[_degrees(phi) for phi in row.phi] for row in rows],
    }


def _sheet(sheet: Sheet) -> dict[str, Any]:
    return {
        "name": sheet.name,
        "parts": dict(Counter(map(_kind, sheet.nodes))),
        "nodes": [_node(node) for node in sheet.nodes],
        "links": [
            {"from": list(link.source), "to": list(link.target), "phase": _degrees(link.phase)}
            for link in sheet.links
        ],
    }


def _kind(node: Node) -> str:
    crosses = isinstance(node, Coupler) and node.theta == 0
    return "crossover" if crosses else type(node).__name__.lower()


def _node(node: Node) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": node.name, "kind": _kind(node), **node.site._asdict()}
    match node:
        case Coupler(theta=theta) | Divider(theta=theta):
            entry["theta"] = _degrees(theta)
        case Attenuator(gain=gain):
            entry["loss"] = float(-20 * np.log10(gain))
        case Shifter(phase=phase):
            entry["phase"] = _degrees(phase)
    return entry
