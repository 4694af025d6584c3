"""One design's parts. Each is sized when first needed, and then shared."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from math import radians

from rfbfn.microstrip.resistor import Chip, GroundedResistor, Resistor
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.tree import Part, Primitive
from rfbfn.parts import connectors
from rfbfn.parts.combiner import hybrid_combiner, wilkinson
from rfbfn.parts.coupler import theta_coupler
from rfbfn.parts.hybrid import branch_line_hybrid
from rfbfn.parts.load import twin_load
from rfbfn.parts.stock import Stock
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Combiner, Coupler, Load, Node

THETA_RANGE = radians(5)
"""How far the tuner may move a coupler's θ."""


class Kit:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.stock = Stock(Substrate.from_spec(spec), spec.frequency, spec.fab.min_width)
        self._couplers: dict[tuple[float, str], Part] = {}

    @cached_property
    def hybrid(self) -> Part:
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

    def connector_pitch(self, connector: Primitive | Part) -> float:
        """The least distance between two of these, side by side."""
        return max(self.spec.fab.connector_pitch, connector.bounds.height + 1e-3)

    def coupler(self, node: Coupler, deep: str = "a", trim: float = 0.0) -> Part:
        """The two-hybrid coupler for a node, with its θ raised by `trim`."""
        key = round(node.theta + trim, 9), deep
        if key not in self._couplers:
            self._couplers[key] = theta_coupler(self.stock, self.hybrid, key[0], deep=deep)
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
        raise TypeError(f"{node.name} has no part")

    def _chip(self, resistance: float) -> Chip:
        series = self.spec.components.resistor
        values = {field.name: getattr(series, field.name) for field in fields(Chip)}
        return replace(Chip(**values), part_number=series.part_number_for(resistance))
