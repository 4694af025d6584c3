"""The laminate and its copper, as the models see them."""

from __future__ import annotations

from dataclasses import dataclass

from rfbfn.arrays import Quantity
from rfbfn.core.stackup import Layer, Stackup
from rfbfn.spec import Spec
from rfbfn.spec.stackup import stripline_layers
from rfbfn.spec.units import COPPER_RESISTIVITY


@dataclass(frozen=True)
class Substrate:
    """One dielectric over a ground plane, in SI units.

    Any `Quantity` may be an array of samples shaped (samples, 1), to model many boards at once.
    """

    permittivity: Quantity
    height: Quantity
    loss_tangent: Quantity = 0.0
    copper: float = 0.0
    """The foil's thickness. Zero-thickness copper is lossless, as field solvers draw it."""
    roughness: Quantity = 0.0
    """The RMS roughness of the foil."""
    resistivity: float = COPPER_RESISTIVITY
    nickel: float = 0.0
    """The thickness of the finish's nickel layer."""
    mask: float = 0.0
    """The thickness of solder mask over the lines."""
    etch: Quantity = 0.0
    """How much narrower than drawn each line comes out."""
    reference_frequency: float = 3e9
    """The frequency at which the permittivity and loss tangent are given."""
    multilayer: Stackup | None = None
    """The whole board, if it has more layers. The dielectric is then that which the lines run in,
    taken as uniform: for stripline, all that lies between the two ground planes."""
    nominal_etch: float = 0.0
    """The spec's `etch`, about which a stripline's model is linearised."""
    thicker_bond: Quantity = 0.0
    """How much further apart than nominal a stripline's two layers are."""

    @property
    def stackup(self) -> Stackup:
        if self.multilayer:
            return self.multilayer
        figures = float(self.height), float(self.permittivity), float(self.loss_tangent)
        return Stackup.two_layer(Layer("", "dielectric", *figures), self.copper)

    @property
    def is_stripline(self) -> bool:
        """Whether the network lies between two ground planes, where it does not radiate."""
        return bool(self.multilayer and stripline_layers(self.multilayer))

    @property
    def to_ground(self) -> float:
        """From a line to its ground plane, or about that to each of a stripline's two."""
        return float(self.height) / (1 + self.is_stripline)

    @classmethod
    def from_spec(cls, spec: Spec) -> Substrate:
        laminate = spec.substrate
        return cls(
            permittivity=laminate.permittivity,
            height=laminate.thickness,
            loss_tangent=laminate.loss_tangent,
            copper=laminate.copper,
            roughness=laminate.roughness,
            nickel=laminate.nickel,
            mask=laminate.mask,
            etch=laminate.etch,
            nominal_etch=laminate.etch,
            reference_frequency=spec.frequency,
            multilayer=spec.layers if spec.stackup else None,
        )
