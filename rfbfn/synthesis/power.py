"""Choosing resistors and loads for a spec's `power`, from the waves in its ideal network.

Parts are chosen for mismatched antennas. With matched ones a divider's resistor takes nothing, so
the smallest chip would seem to do at any power.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from math import cos, sin, sqrt, tan
from typing import Any, NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.spec import Spec
from rfbfn.spec.components import Resistor
from rfbfn.spec.ratings import Duty, stronger_resistors, with_default_parts
from rfbfn.synthesis.ideal import backward_waves, forward_waves
from rfbfn.synthesis.plan import Attenuator, Combiner, Divider, Load, Node, NodeId, Plan

VSWR = 2.0
"""The VSWR that is assumed for a mismatched antenna."""

_IMPEDANCE = 50.0
_SPARE = 1.1
"""A safety factor, since real parts do not split the power exactly, least of all across a band."""


class _Heat(NamedTuple):
    """The largest share of the power into a beam port that one chip dissipates."""

    share: float
    resistance: float
    in_load: bool


def worst_mismatch(direct: Complexes, from_antennas: Complexes, at_antennas: Complexes) -> Floats:
    """The largest wave [..., beam] when every antenna has a mismatch of `VSWR`, in the worst phase.

    `direct`[..., beam] is the wave with matched antennas. at_antennas[antenna, beam] are the waves
    incident on the antennas, and from_antennas[..., antenna] is the wave caused by a unit
    reflection from each. Only the first reflection is counted.
    """
    return np.asarray(abs(direct) + (VSWR - 1) / (VSWR + 1) * abs(from_antennas) @ abs(at_antennas))


def chosen_for_power(spec: Spec, plan_of: Callable[[Spec], Plan]) -> Spec:
    """The spec with the simplest parts that take its power, or else with the strongest there are.

    Larger chips come first. Then come couplers and loads in place of Wilkinsons and attenuators,
    and last connectors for outside loads. What the spec sets itself is kept.
    """
    assert spec.power
    network, components = spec.network, spec.components
    duty = Duty.of(spec.frequency, spec.band, spec.substrate, spec.stackup)
    usual = with_default_parts({}, duty, spec.fab.profile)["resistor"]
    resistors = [components.resistor]
    if components.resistor == Resistor.model_validate(usual):
        resistors += stronger_resistors(components.resistor, duty)
    networks = [spec]
    if network.high_power is None:
        networks.append(_with(spec, "network", high_power=True, combiner="hybrid"))

    @cache
    def heats(candidate: Spec) -> list[_Heat]:
        return list(_heats(plan_of(candidate), candidate.network.combiner == "hybrid"))

    loads = [components.load] if components.load else [None, "connector"]
    for load, candidate, resistor in product(loads, networks, resistors):
        if all(
            _SPARE * spec.power * heat.share <= resistor.power_for(heat.resistance)
            for heat in heats(candidate)
            if not (heat.in_load and load == "connector")
        ):
            break
    return _with(candidate, "components", resistor=resistor, load=load)


def _with(spec: Spec, table: str, **values: Any) -> Spec:
    return spec.model_copy(update={table: getattr(spec, table).model_copy(update=values)})


def _heats(plan: Plan, hybrid_combiners: bool) -> Iterator[_Heat]:
    for shifted in (False, True)[: 1 + plan.switched]:
        forward, backward = forward_waves(plan, shifted), backward_waves(plan, shifted)
        at_antennas = np.array([forward[node_id][0] for node_id in plan.antennas])
        for sheet in plan.sheets:
            for node in sheet.nodes:
                node_id = NodeId(sheet.name, node.name)
                for inputs, outputs, ohms, in_load in _chips(node, hybrid_combiners):
                    waves = np.dot(inputs, forward[node_id]), np.dot(outputs, backward[node_id])
                    yield _Heat(worst_mismatch(*waves, at_antennas).max() ** 2, ohms, in_load)


def _chips(
    node: Node, hybrid_combiners: bool
) -> Iterator[tuple[list[float], list[float], float, bool]]:
    """Each kind of chip in a node, with its resistance and whether it is in a load.

    The first two lists weight the waves into the node's inputs and outputs. The square of their
    sum is the chip's power. A load is two chips.
    """
    half = sqrt(0.5)
    match node:
        case Load():
            yield [half], [half], 2 * _IMPEDANCE, True
        case Combiner():
            each = 0.5 if hybrid_combiners else half
            yield [each, -each], [0], 2 * _IMPEDANCE, hybrid_combiners
        case Divider(theta=theta, isolated=True):
            yield [0], [cos(theta), -sin(theta)], _IMPEDANCE * (tan(theta) + 1 / tan(theta)), False
        case Attenuator(gain=gain):  # a pi, whose first shunt resistor takes more than its last
            ratio = (1 - gain) / (1 + gain)
            shunt, series = sqrt(ratio), sqrt(2 * gain * ratio)
            yield [shunt], [gain * shunt], _IMPEDANCE / ratio, False
            yield [series], [series], _IMPEDANCE * (1 - gain**2) / (2 * gain), False
