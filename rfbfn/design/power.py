"""A design's power rating, with its boards joined by their cables and ended in their antennas.

It comes from the cascade alone. Radiation and crosstalk, which take a little power, are left out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag

from rfbfn.analysis.beam_switch import selected
from rfbfn.analysis.power_rating import PowerRating, Stress
from rfbfn.analysis.radiation import read_array
from rfbfn.antenna import spec_of_patches
from rfbfn.arrays import Complexes
from rfbfn.board import Board
from rfbfn.circuit import solve
from rfbfn.design.beam_switch import NAME, BeamSwitch
from rfbfn.design.parts import part_names
from rfbfn.design.stresses import BoardWaves, DrivenBoard
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.synthesis.plan import NodeId
from rfbfn.touchstone.between import s_at

if TYPE_CHECKING:
    from rfbfn.design.model import Design


def power_rating(design: Design) -> PowerRating:
    """At the design frequency and the band's edges, in each state of any switches."""
    spec, worst, heat = design.spec, dict[tuple[str, ...], Stress](), 0.0
    states = (False, True)[: 1 + design.plan.switched]
    for frequency, shifted in product((spec.frequency, *(spec.band or ())), states):
        boards, by_beam = (
            list(_driven_boards(design, frequency, shifted)),
            defaultdict[str, float](float),
        )
        for board in boards:
            for beam, share in zip(board.beams, board.heat.tolist(), strict=True):
                by_beam[beam] += share
        heat = max(heat, *by_beam.values())
        for stress in (stress for board in boards for stress in board.stresses()):
            key = stress.kind, stress.part, stress.description
            worst[key] = _worse(worst.get(key, stress), stress)
    ranked = sorted(worst.values(), key=lambda s: (float(f"{s.max_power:.6g}"), -s.matched))
    return PowerRating(tuple(ranked), spec.power, heat)


def _worse(one: Stress, other: Stress) -> Stress:
    """The worst of both. Only a connector's rating changes with frequency."""
    return replace(
        other if other.matched > one.matched else one,
        mismatched=max(one.mismatched, other.mismatched),
        rating=min(one.rating, other.rating),
    )


def _driven_boards(design: Design, frequency: float, shifted: bool) -> Iterator[DrivenBoard]:
    plan, made = design.plan, [(board, design.spec) for board in design.boards]
    antennas = list(plan.antennas)
    if design.patches and (own := design.patches.board):
        made.append((own, spec_of_patches(design.spec)))
        antennas = [NodeId(own.name, design.patches.end(n + 1)) for n in range(len(antennas))]
    boards = [
        BoardWaves(board, spec, Medium(Substrate.from_spec(spec), frequency, shifted))
        for board, spec in made
    ]
    connectors = (NodeId(board.name, name) for board, _ in made for name in board.layout.ports)
    index = {connector: number for number, connector in enumerate(connectors)}
    beams, ends = (
        [index[beam.jack] for beam in plan.beams],
        [index[connector] for connector in antennas],
    )

    # What leaves one port comes back into another, through a cable or from the antennas.
    returned = np.zeros((len(index),) * 2, complex)
    returned[np.ix_(ends, ends)] = _antennas(design, boards[-1].medium)
    for cable, length in design.cables.items():
        pair = [index[cable.source], index[cable.target]]
        returned[pair, pair[::-1]] = design.cable(boards[0].medium, length)[1, 0, 0]
    s, unit = block_diag(*(board.s for board in boards)), np.eye(len(index))
    incident = np.linalg.solve(unit - returned @ s, unit[:, beams + ends]).astype(complex)
    if switch := design.beam_switch:
        states = np.array([solve(part, boards[0].medium) for part in switch.states.values()])
        drives = selected(states, (s @ incident)[beams, : len(beams), None]).drives[..., 0]
        incident[:, : len(beams)] = incident[:, : len(beams)] @ drives
    at_antennas = (s @ incident)[ends, : len(beams)]
    if switch:
        yield from _driven_switch(switch, boards[0], (s @ incident)[beams], at_antennas)

    names = part_names(plan)
    for board in boards:
        name, layout = board.board.name, board.board.layout
        yield DrivenBoard(
            board,
            incident[[index[NodeId(name, port)] for port in layout.ports]],
            at_antennas,
            plan.port_names[: len(beams)],
            {part: names.get(NodeId(name, part), f"{name}/{part}") for part in layout.named},
        )


def _driven_switch(
    switch: BeamSwitch, network: BoardWaves, returned: Complexes, at_antennas: Complexes
) -> Iterator[DrivenBoard]:
    """In each state. returned[throw, drive] are the waves that its network sends back."""
    beams, drives = returned.shape
    for number, (beam, part) in enumerate(switch.states.items()):
        own = [number, *range(beams, drives)]
        yield DrivenBoard(
            replace(network, board=Board(NAME, part, (0, 0))),
            np.vstack([np.eye(1, len(own)), returned[:, own]]),
            at_antennas[:, [number]],
            (beam,),
            dict.fromkeys(part.named, NAME),
        )


def _antennas(design: Design, medium: Medium) -> Complexes | float:
    """The S-matrix of the design's patches, or of the spec's array. Any others are matched."""
    spec = design.spec
    if design.array:
        return design.array.patches_s(medium)[..., 0]
    if spec.array.touchstone is None:
        return 0.0
    sweep, s = read_array(Path(spec.array.touchstone), spec.network.elements, spec.frequency)
    return s_at(s, sweep, medium.frequencies.clip(sweep[0], sweep[-1]).item())
