"""How waves pass forward through a sheet's real parts, with reflections left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.parts.interface import BaseTechnology
from rfbfn.synthesis.ideal import gains, in_order
from rfbfn.synthesis.plan import Inlet, Load, Node, Outlet, Sheet, Terminal

_NUDGE = 1e-5
"""The fractional change of frequency from which slopes are taken."""


@dataclass(frozen=True)
class Paths:
    """What a sheet's link lengths have to work with. Matrices are indexed [outlet, inlet]."""

    transmission: Complexes
    """The ideal one."""
    shares: Complexes
    """For each link, the part of `transmission` that passes along it."""
    slope: Complexes
    """The change of `transmission` with ln(frequency) that the nodes alone cause."""
    offsets: Floats
    """For each link, the phase that the real ports at its two ends add to the ideal ones."""
    loss: float
    """That of the nodes, in nepers."""

    @property
    def powers(self) -> Floats:
        """For each link, the share of the delivered power that passes along it."""
        along = (self.shares * self.transmission.conj()).real.sum(axis=(1, 2))
        return np.asarray(np.maximum(along, 0) / (abs(self.transmission) ** 2).sum())


def inlets(sheet: Sheet) -> list[str]:
    return [node.name for node in sheet.nodes if isinstance(node, Inlet)]


def outlets(sheet: Sheet) -> list[str]:
    """In the order of the array's elements."""
    names = (node.name for node in sheet.nodes if isinstance(node, Outlet))
    return sorted(names, key=lambda name: (len(name), name))


def through(sheet: Sheet, board: Part) -> tuple[np.ndarray, ...]:
    """The index that takes [outlet, inlet] from the S-matrix of a sheet's board."""
    return np.ix_(*([*map([*board.ports].index, side(sheet))] for side in (outlets, inlets)))


def ideal_transmission(sheet: Sheet, shifted: bool = False) -> Complexes:
    """Indexed [outlet, inlet]."""
    nodes = {node.name: gains(node, shifted)[..., None] for node in _inner(sheet)}
    return _propagate(sheet, nodes, _phases(sheet))[..., 0]


def trace_paths(
    sheet: Sheet, parts: Mapping[str, Primitive | Part], technology: BaseTechnology
) -> Paths:
    ideal, drifting, lossy = {}, {}, {}
    offset: dict[Terminal, float] = {}
    for node in _inner(sheet):
        real = forward(node, parts[node.name], technology.medium, technology)[..., 0]
        phases = _port_phases(node, real)
        offset |= {Terminal(node.name, port): phase for port, phase in phases.items()}
        ideal[node.name] = gains(node)[..., None]
        kept = np.linalg.norm(real) / np.linalg.norm(gains(node))
        change = gains(node) * _trend(node, parts[node.name], technology) * _NUDGE
        drifting[node.name] = ideal[node.name] + change[..., None]
        lossy[node.name] = ideal[node.name] * kept

    # Connectors on different layers differ a little in delay.
    ends = {name: technology.s(parts[name])[1, 0] for name in outlets(sheet)}
    first = next(iter(ends.values()))
    late = np.array([np.angle(ends.get(link.target.node, first) / first) for link in sheet.links])
    links = _phases(sheet)
    drifted = _propagate(sheet, drifting, links * np.exp(1j * _NUDGE * late[:, None]))
    transmission = _propagate(sheet, ideal, links)
    without = _propagate(sheet, ideal, links * (1 - np.eye(len(links))))
    return Paths(
        transmission[..., 0],
        np.moveaxis(transmission - without, -1, 0),
        (drifted - transmission)[..., 0] / _NUDGE,
        np.array([offset.get(k.source, 0) + offset.get(k.target, 0) for k in sheet.links]) + late,
        float(
            np.log(np.linalg.norm(transmission) / np.linalg.norm(_propagate(sheet, lossy, links)))
        ),
    )


def port_phases(node: Node, part: Primitive | Part, technology: BaseTechnology) -> dict[str, float]:
    """A phase for each port that turns the ideal node into the real part."""
    return _port_phases(node, forward(node, part, technology.medium, technology)[..., 0])


def _trend(node: Node, part: Primitive | Part, technology: BaseTechnology) -> Complexes:
    """How the logarithm of a part's transmission changes with relative frequency."""
    medium = technology.trend_medium
    waves = forward(node, part, medium, technology)
    logs = np.log(np.maximum(abs(waves), 1e-12)) + 1j * np.unwrap(np.angle(waves))
    detuning = (medium.frequencies - medium.frequencies.mean()) / technology.frequency
    return np.asarray(logs @ detuning / (detuning @ detuning))


def _inner(sheet: Sheet) -> list[Node]:
    return [node for node in sheet.nodes if not isinstance(node, Inlet | Outlet | Load)]


def _phases(sheet: Sheet) -> Complexes:
    return np.asarray(np.exp(1j * np.array([[link.phase] for link in sheet.links])))


def forward(
    node: Node, part: Primitive | Part, medium: Medium, technology: BaseTechnology
) -> Complexes:
    """A part's transmission, [output, input, frequency]."""
    rows, columns = ([*map([*part.ports].index, side)] for side in (node.outputs, node.inputs))
    return np.asarray(
        renormalised(solve(part, medium), Z0, technology.impedance)[np.ix_(rows, columns)]
    )


def _port_phases(node: Node, real: Complexes) -> dict[str, float]:
    """The strongest paths settle them first."""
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
    return phases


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
