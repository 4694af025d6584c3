"""Matched terminations: a via to chip resistors on the top face, or to a connector."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.constants import mu_0

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Move, Port
from rfbfn.core.parameters import Parameters
from rfbfn.core.shape import Hole, Shape
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.resistor import Chip, GroundedResistor
from rfbfn.microstrip.scattering import Z0, cascade, terminated
from rfbfn.parts.load import chip_for, outside_load
from rfbfn.spec import Spec
from rfbfn.stripline.launches import ViaSideLeadLaunch, ViaVerticalLaunch, vertical_launch
from rfbfn.stripline.technology import Technology, on_grid
from rfbfn.stripline.top_line import Station, TopLine, top_to_strip
from rfbfn.stripline.transitions import as_part
from rfbfn.stripline.variation import nominal
from rfbfn.stripline.via_sizing import ViaRules
from rfbfn.stripline.vias import FIT, CagedVia, Steps

_BETWEEN_CHIPS = 0.3e-3


@dataclass(frozen=True)
class ChipLoad(GroundedResistor, kind="stripline-load"):
    """From `port`, which faces west on the origin, up a via to two resistors side by side.

              o   o   R o
    port ===--- O <|
              o   o   R o
    """

    top: TopLine
    signal_via: CagedVia
    steps: Steps
    line_widths = ()

    @property
    def _at_via(self) -> Move:
        """From the frame of `top`, `signal_via` and `steps` to its own."""
        return Move(self.signal_via.pad / 2 + self.steps.length, quarter_turns=2)

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"port": self._at_via.port(self.steps.port(self.signal_via.pad / 2))}

    @property
    def places(self) -> tuple[Move, ...]:
        x = self._at_via.x - self.top.stations[1].x
        return tuple(Move(x, side * (self.chip.pad_width + _BETWEEN_CHIPS) / 2) for side in (-1, 1))

    @cached_property
    def shape(self) -> Shape:
        via, chip, (start, _, opening) = self.signal_via, self.chip, self.top.stations[0]
        back, side = (
            start - chip.film.width - chip.pad_length - via.pad / 2,
            (opening + via.pad) / 2 + 0.1 * self.ring,
        )
        centres = [(x, side) for x in (start - chip.film.width / 2,)] + [(back, side / 2)]
        holes = [Hole((x, sign * y), self.via) for x, y in centres for sign in (-1, 1)]
        grounded = Shape(holes=[*via.shape.holes, *holes])
        ground = grounded.bounds.grown(self.ring)
        shapes = [self.top.shape(via, ground, chip.film.width), via.shape, Shape(holes=holes)]
        copper = Shape.merged([*shapes, self.steps.shape(via.pad / 2)]).moved(self._at_via)
        resistors = [chip.component(self.resistance).moved(place) for place in self.places]
        return Shape.merged([copper, Shape(components=resistors)])

    def impedance(self, medium: Medium) -> Complexes:
        """From the signal pads. The two films are a lossy line that ends in the ground."""
        per_metre = self.top.constants(nominal(medium.substrate))
        inductance, capacitance, *_ = per_metre * self.chip.film.width
        j_omega = 1j * medium.omega
        along = self.chip.impedance(self.resistance, medium) / 2 + j_omega * inductance
        angle = np.sqrt(along * j_omega * capacitance)
        short = j_omega * mu_0 * FIT["short inductance"] * self.top.stations[0].opening
        return np.asarray(along * np.tanh(angle) / angle + short)

    def s(self, medium: Medium) -> Complexes:
        down = top_to_strip(self.top, self.signal_via, self.steps, medium)
        return terminated(down[::-1, ::-1], self.impedance(medium))


@dataclass(frozen=True)
class Load(Parameters, kind="stripline-load"):
    """A part with the one port `port`."""

    termination: ChipLoad | ViaVerticalLaunch | ViaSideLeadLaunch

    def _draw(self) -> Part:
        if isinstance(self.termination, ChipLoad):
            return as_part("load", self.termination)
        return outside_load(self.termination)


def load(spec: Spec, technology: Technology, layer: str) -> Part:
    """A matched load on the plain line of `layer`, of the kind that the spec asks for."""
    if spec.components.load == "connector":
        launch = vertical_launch(spec, technology, layer)
        assert isinstance(launch, ViaVerticalLaunch | ViaSideLeadLaunch)
        return _part(Load(launch))
    return _part(Load(_chip_load(ViaRules.of(spec, technology), chip_for(spec, 2 * Z0), layer)))


@lru_cache(maxsize=64)
def _part(parameters: Load) -> Part:
    """Equal loads are one object, and so are solved once."""
    return parameters.part()


@lru_cache(maxsize=64)
def _chip_load(rules: ViaRules, chip: Chip, layer: str) -> ChipLoad:
    width, depth = on_grid(2 * chip.pad_width + _BETWEEN_CHIPS), rules.technology.guide.height
    line = rules.matched_top(width, width + 2 * max(depth / 2, rules.gap))[1]
    pads = [Station(x, width, line) for x in (0.0, chip.pad_length)]
    top, via = rules.tapered_to_via(pads, layer)
    bare = ChipLoad(2 * Z0, chip, rules.drill, rules.ring, top, via, Steps(layer, ()))
    medium = rules.medium
    down, films = cascade(top.to_via(via, medium), via.s(medium)), bare.impedance(medium)

    def reflection(steps: Steps) -> Complexes:
        whole = cascade(down, steps.from_via(via, medium))
        return np.asarray(terminated(whole[::-1, ::-1], films)[0, 0])

    return replace(bare, steps=rules.matched_steps(layer, reflection))
