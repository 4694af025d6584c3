"""How waves pass forward through a sheet's real parts, with reflections left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.board.floorplan import port_name
from rfbfn.circuit import solve
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.tree import Placed
from rfbfn.parts.stock import Stock
from rfbfn.synthesis.ideal import gains, in_order
from rfbfn.synthesis.plan import Inlet, Load, Node, Outlet, Sheet, Terminal

_NUDGE = 1e-5
"""The fractional change of frequency from which slopes are taken."""


@dataclass(frozen=True)
class Flow:
    """What a sheet's link lengths have to work with. Matrices are indexed [outlet, inlet]."""

    transmission: Complexes
    """The ideal one."""
    shares: Complexes
    """For each link, the part of `transmission` that passes along it."""
    slope: Complexes
    """The change of `transmission` with ln(frequency) that the nodes alone cause."""
    offsets: Floats
    """For each link, the phase that the real ports at its two ends add to the ideal ones."""


def inlets(sheet: Sheet) -> list[str]:
    return [node.name for node in sheet.nodes if isinstance(node, Inlet)]


def outlets(sheet: Sheet) -> list[str]:
    """In the order of the array's elements."""
    names = (node.name for node in sheet.nodes if isinstance(node, Outlet))
    return sorted(names, key=lambda name: (len(name), name))


def analyse_flow(sheet: Sheet, parts: Mapping[str, Placed], stock: Stock) -> Flow:
    medium = Medium(stock.substrate, stock.frequency * np.array([1, 1 + _NUDGE]))
    ideal, drifting = {}, {}
    offset: dict[Terminal, float] = {}
    for node in sheet.nodes:
        if isinstance(node, Inlet | Outlet | Load):
            continue
        ports = [*parts[node.name].item.ports]
        rows, columns = (
            [ports.index(port_name(parts[node.name], port)) for port in side]
            for side in (node.outputs, node.inputs)
        )
        real = solve(parts[node.name].item, medium)[np.ix_(rows, columns)]
        offset |= _port_phases(node, real[..., 0])
        out, into = (
            np.exp(-1j * np.array([offset[Terminal(node.name, port)] for port in side]))
            for side in (node.outputs, node.inputs)
        )
        ideal[node.name] = gains(node)[..., None]
        change = (real[..., 1] - real[..., 0]) * np.outer(out, into)
        if sheet.arrangement == "rails":  # lines bypass these parts, so loss must not hide delay
            change *= np.linalg.norm(gains(node)) / np.linalg.norm(real[..., 0])
        drifting[node.name] = (gains(node) + change)[..., None]

    phases = np.exp(1j * np.array([[link.phase] for link in sheet.links]))
    transmission = _propagate(sheet, ideal, phases)
    without = _propagate(sheet, ideal, phases * (1 - np.eye(len(phases))))
    return Flow(
        transmission[..., 0],
        np.moveaxis(transmission - without, -1, 0),
        (_propagate(sheet, drifting, phases) - transmission)[..., 0] / _NUDGE,
        np.array([offset.get(k.source, 0) + offset.get(k.target, 0) for k in sheet.links]),
    )


def _port_phases(node: Node, real: Complexes) -> dict[Terminal, float]:
    """A phase for each port that turns the ideal node into the real one, strongest paths first."""
    ideal = gains(node)
    paths = sorted(np.ndindex(ideal.shape), key=lambda path: -abs(ideal[path]))
    phases = {node.inputs[paths[0][1]]: 0.0}
    while len(phases) < sum(ideal.shape):
        for row, column in paths:
            out, into = node.outputs[row], node.inputs[column]
            if (out in phases) != (into in phases):
                known, unknown = (out, into) if out in phases else (into, out)
                both = np.angle(real[row, column]) - np.angle(ideal[row, column])
                phases[unknown] = float(both - phases[known])
                break
    return {Terminal(node.name, port): phase for port, phase in phases.items()}


def _propagate(sheet: Sheet, nodes: Mapping[str, Complexes], links: Complexes) -> Complexes:
    """Transmission [outlet, inlet, case] from gains [out, in, case] and link gains [link, case]."""
    sources = inlets(sheet)
    silence = np.zeros((len(sources), links.shape[1]), complex)
    leaving = {
        link.source: (link.target, gain) for link, gain in zip(sheet.links, links, strict=True)
    }
    arriving: dict[Terminal, Complexes] = {}
    for node in in_order(sheet):
        if isinstance(node, Inlet):
            waves = silence[None] + np.equal(sources, node.name)[:, None]
        elif node.name in nodes:
            entering = [arriving.get(Terminal(node.name, port), silence) for port in node.inputs]
            waves = (nodes[node.name][:, :, None] * np.array(entering)).sum(axis=1)
        else:
            continue
        for port, wave in zip(node.outputs, waves, strict=True):
            target, gain = leaving[Terminal(node.name, port)]
            arriving[target] = wave * gain
    return np.array([arriving.get(Terminal(name, "port"), silence) for name in outlets(sheet)])
