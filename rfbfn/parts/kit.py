"""One design's parts. Each is sized when first needed, and then shared."""

from __future__ import annotations

import warnings
from copy import copy
from dataclasses import fields, replace
from functools import cached_property
from math import radians

from rfbfn.errors import InputWarning
from rfbfn.microstrip.resistor import Chip, GroundedResistor, Resistor
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Primitive
from rfbfn.microstrip.validity import departures
from rfbfn.parts import connectors
from rfbfn.parts.combiner import hybrid_combiner, wilkinson
from rfbfn.parts.coupler import theta_coupler
from rfbfn.parts.hybrid import branch_line_hybrid, wideband_hybrid
from rfbfn.parts.load import twin_load
from rfbfn.parts.shifter import switched_line
from rfbfn.parts.stock import Stock
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Combiner, Coupler, Load, Node, Shifter

THETA_RANGE = radians(5)
"""How far the tuner may move a coupler's θ."""


class Kit:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.stock = Stock(Substrate.from_spec(spec), spec.frequency, spec.fab.min_width)
        self._slack = 0.0
        self._couplers: dict[tuple[float, str, float], Part] = {}

    def warn_of_extrapolation(self) -> None:
        for departure in departures(self.stock.medium):
            warnings.warn(departure, InputWarning, stacklevel=3)

    def with_slack(self, lag: float) -> Kit:
        """This kit with both arms of every two-hybrid coupler longer by `lag`."""
        if lag == self._slack:
            return self
        kit = copy(self)
        kit._slack = lag
        return kit

    @cached_property
    def hybrid(self) -> Part:
        if self.spec.network.sections == 2:
            return wideband_hybrid(self.stock)
        return branch_line_hybrid(self.stock)

    @cached_property
    def load(self) -> Part:
        return twin_load(self.stock, self.grounded_resistor(2 * Z0))

    @cached_property
    def wilkinson(self) -> Part:
        return wilkinson(self.stock, self.resistor(2 * Z0))

    @cached_property
    def combiner(self) -> Part:
        if self.spec.network.combiner == "hybrid":
            return hybrid_combiner(self.stock, self.hybrid, self.load)
        return self.wilkinson

    @cached_property
    def edge_launch(self) -> Primitive:
        return connectors.edge_launch(self.spec, self.stock.substrate, self.stock.width)

    @cached_property
    def vertical_launch(self) -> Primitive:
        return connectors.vertical_launch(self.spec, self.stock.substrate, self.stock.width)

    @property
    def allowance(self) -> float:
        """How much deeper than drawn a coupler's long arm may become in tuning."""
        return THETA_RANGE / self.stock.beta

    @property
    def band(self) -> tuple[float, float]:
        """The spec's band, or else a modest one."""
        return self.spec.band or (0.978 * self.spec.frequency, 1.022 * self.spec.frequency)

    def connector_pitch(self, connector: Primitive | Part) -> float:
        """The least distance between two of these, side by side."""
        return max(self.spec.fab.connector_pitch, connector.bounds.height + 1e-3)

    def coupler(self, node: Coupler, deep: str = "a", trim: float = 0.0) -> Part:
        """The two-hybrid coupler for a node, with its θ raised by `trim`."""
        key = round(node.theta + trim, 9), deep, self._slack
        if key not in self._couplers:
            self._couplers[key] = theta_coupler(self.stock, self.hybrid, *key)
        return self._couplers[key]

    def resistor(self, resistance: float) -> Resistor:
        return Resistor(resistance, self._chip(resistance))

    def grounded_resistor(self, resistance: float) -> GroundedResistor:
        fab = self.spec.fab
        return GroundedResistor(resistance, self._chip(resistance), fab.min_drill, fab.min_ring)

    def part(self, node: Node) -> Part:
        """The part that stands for any node but a connector. Its ports have the node's names."""
        match node:
            case Coupler():
                return self.coupler(node)
            case Combiner():
                return self.combiner
            case Load():
                return self.load
            case Shifter(phase=phase):
                return switched_line(self.spec, self.stock, phase)
        raise TypeError(f"{node.name} has no part")

    def _chip(self, resistance: float) -> Chip:
        self.spec.check_rating("resistor")
        series = self.spec.components.resistor
        values = {field.name: getattr(series, field.name) for field in fields(Chip)}
        maker, number = series.maker_for(resistance), series.part_number_for(resistance)
        return replace(Chip(**values), maker=maker, part_number=number)
