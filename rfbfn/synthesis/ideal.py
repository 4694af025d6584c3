"""A plan's S-parameters with ideal parts: matched, isolated, and the same at every frequency."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from math import cos, sin, sqrt
from typing import Literal

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.synthesis.plan import (
    Attenuator,
    Combiner,
    Coupler,
    Divider,
    Node,
    NodeId,
    Plan,
    Sheet,
    Shifter,
    Terminal,
)


def gains(node: Node, shifted: bool = False) -> Complexes:
    """A node's ideal transmission, indexed [output, input]."""
    match node:
        case Coupler(theta=theta):
            return np.array([[sin(theta), cos(theta)], [-cos(theta), sin(theta)]], complex)
        case Combiner():
            return np.full((1, 2), sqrt(0.5), complex)
        case Divider(theta=theta):
            return np.array([[sin(theta)], [cos(theta)]], complex)
        case Attenuator(gain=gain):
            return np.array([[gain]], complex)
        case Shifter(phase=phase):
            return np.array([[cmath.exp(1j * phase * shifted)]])
    return np.zeros((len(node.outputs), len(node.inputs)), complex)


def in_order(sheet: Sheet) -> list[Node]:
    """The sheet's nodes, each after all those that feed it."""
    nodes = {node.name: node for node in sheet.nodes}
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(nodes, ()))
    for link in sheet.links:
        sorter.add(link.target.node, link.source.node)
    return [nodes[name] for name in sorter.static_order()]


def transmission(plan: Plan, shifted: bool = False) -> Complexes:
    """The wave at each antenna for a unit wave into each beam port, indexed [antenna, beam]."""
    arriving = forward_waves(plan, shifted)
    return np.array([arriving[node_id][0] for node_id in plan.antennas])


def forward_waves(plan: Plan, shifted: bool = False) -> dict[NodeId, Complexes]:
    """The waves into each node's inputs for a unit wave into each beam port, [input, beam]."""
    return _waves(plan, [beam.jack for beam in plan.beams], shifted, 1)


def backward_waves(plan: Plan, shifted: bool = False) -> dict[NodeId, Complexes]:
    """The waves into each node's outputs for a unit wave from each antenna, [output, antenna]."""
    return _waves(plan, plan.antennas, shifted, -1)


def _waves(
    plan: Plan, driven: Sequence[NodeId], shifted: bool, way: Literal[1, -1]
) -> dict[NodeId, Complexes]:
    """The waves into each node from each `driven` port. `way` is -1 to go against the links."""
    unit, found = np.eye(len(driven), dtype=complex), dict[NodeId, Complexes]()
    cabled_from = dict((cable.target, cable.source)[::way] for cable in plan.cables)
    for sheet in plan.sheets[::way]:
        ends = {(link.source, link.target)[::way]: link.phase for link in sheet.links}
        links = {start: (end, phase) for (start, end), phase in ends.items()}
        arriving: dict[Terminal, Complexes] = defaultdict(lambda: np.zeros(len(driven), complex))
        for node in in_order(sheet)[::way]:
            node_id = NodeId(sheet.name, node.name)
            entries, exits = (node.inputs, node.outputs)[::way]
            if node_id in cabled_from:
                leaving = found[cabled_from[node_id]]
            elif node_id in driven:
                leaving = unit[[driven.index(node_id)]]
            else:
                found[node_id] = np.array([arriving[Terminal(node.name, p)] for p in entries])
                leaving = gains(node, shifted).transpose((0, 1)[::way]) @ found[node_id]
            for port, wave in zip(exits, leaving, strict=True):
                if link := links.get(Terminal(node.name, port)):
                    end, phase = link
                    arriving[end] = wave * cmath.exp(1j * phase)
    return found


def efficiency(plan: Plan) -> float:
    """The share of a beam's power that reaches the antennas, on average."""
    return float((abs(transmission(plan)) ** 2).sum(axis=0).mean())


def s_matrix(plan: Plan, shifted: bool = False) -> Complexes:
    """The whole matrix, indexed [out, in] in the order of `plan.port_names`."""
    forward = transmission(plan, shifted)
    antennas, beams = forward.shape
    return np.block([[np.zeros((beams, beams)), forward.T], [forward, np.zeros((antennas,) * 2)]])
