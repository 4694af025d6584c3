"""What a design radiates, where it couples most, and whether the models hold for it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board import Board
from rfbfn.circuit import solve
from rfbfn.core.tree import Part
from rfbfn.coupling import Survey, survey
from rfbfn.errors import InputWarning
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.validity import departures
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import NodeId, Plan


def parasitic_coupling(spec: Spec, layout: Part) -> Survey:
    """At the design frequency."""
    return _survey(layout, Substrate.from_spec(spec), spec.frequency)


@lru_cache(maxsize=8)
def _survey(layout: Part, substrate: Substrate, frequency: float) -> Survey:
    return survey(layout, Medium(substrate, frequency))


def unchecked(spec: Spec, layouts: Sequence[Part]) -> Iterator[str]:
    """A sentence for each way in which some copper lies outside the models' checked range."""
    if (substrate := Substrate.from_spec(spec)).is_stripline:
        return
    yield from departures(Medium(substrate, spec.frequency))
    yield from max(
        (parasitic_coupling(spec, each) for each in layouts), key=lambda s: s.change
    ).departures


def warn_of_unchecked(spec: Spec, layouts: Sequence[Part]) -> None:
    for departure in unchecked(spec, layouts):
        warnings.warn(departure, InputWarning, stacklevel=3)


def radiated(spec: Spec, plan: Plan, boards: Sequence[Board]) -> Floats:
    """The share of each beam's power that its boards radiate. Cables' waves are added as powers."""
    medium = Medium(Substrate.from_spec(spec), spec.frequency)
    layouts = {board.name: board.layout for board in boards}

    def lost(connector: NodeId) -> float:
        layout = layouts[connector.sheet]
        port = [*layout.ports].index
        powers = abs(solve(layout, medium)[:, port(connector.node), 0]) ** 2
        onward = (cable for cable in plan.cables if cable.source.sheet == connector.sheet)
        beyond = sum(powers[port(cable.source.node)] * lost(cable.target) for cable in onward)
        return float(parasitic_coupling(spec, layout).radiated[port(connector.node)] + beyond)

    return np.array([lost(beam.jack) for beam in plan.beams])
