"""Matched terminations: chip resistors, or a connector for a load that is off the board."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from rfbfn.core.geometry import Move
from rfbfn.core.parameters import Parameters
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.primitives import Step, Tee
from rfbfn.microstrip.resistor import Chip, CoaxialLoad, GroundedResistor
from rfbfn.microstrip.sketch import Sketch
from rfbfn.parts.sizing import fit_dimensions
from rfbfn.parts.technology import Technology
from rfbfn.spec import Spec

_SHORTEST = 0.3e-3


def chip_for(spec: Spec, resistance: float) -> Chip:
    """The chip of the spec's series that has this value."""
    spec.check_rating("resistor")
    series = spec.components.resistor
    values = {field.name: getattr(series, field.name) for field in fields(Chip)}
    maker, number = series.maker_for(resistance), series.part_number_for(resistance)
    return replace(Chip(**values), maker=maker, part_number=number)


def outside_load(launch: Primitive) -> Part:
    """A vertical connector with a 50 Ω load on it, which keeps the heat off the board."""
    sketch = Sketch()
    sketch.attach(
        "outside load", CoaxialLoad(), "coax", sketch.place("connector", launch).port("coax")
    )
    return sketch.part("load", port=("connector", "line"))


@dataclass(frozen=True)
class TwinLoad(Parameters, kind="twin-load"):
    """Two 100 Ω resistors to ground, which halves the inductance of their vias.

    Two short sections of line cancel the pads' capacitance and what inductance is left.

                   R-via
        port --=--=+
                   R-via
    """

    resistor: GroundedResistor
    width: float
    """That of the line that it ends."""
    near_width: float
    near_length: float
    far_width: float
    far_length: float

    def _draw(self) -> Part:
        sketch, pad = Sketch(), self.resistor.chip.pad_width
        tee = sketch.place("tee", Tee(pad, pad, self.near_width), Move(quarter_turns=1))
        sketch.attach("resistor a", self.resistor, "a", tee.port("a"))
        sketch.attach("resistor b", self.resistor, "a", tee.port("b"))
        end = sketch.extend("near section", tee.port("stem"), self.near_length)
        end = sketch.attach("near step", Step(self.near_width, self.far_width), "a", end).port("b")
        end = sketch.extend("far section", end, self.far_length)
        sketch.attach("far step", Step(self.far_width, self.width), "a", end)
        return sketch.part("load", port=("far step", "b"))


def twin_load(technology: Technology, resistor: GroundedResistor) -> Part:
    """The `TwinLoad` of these resistors that is best matched."""

    def draw(*sizes: float) -> Part:
        return TwinLoad(resistor, technology.width, *sizes).part()

    w, wavelength = technology.width, technology.wavelength(technology.width)
    widths = max(technology.narrowest, w / 4), 2 * w
    lengths = _SHORTEST, wavelength / 4
    starts = [
        (0.6 * w, wavelength / 40, w, 0),
        (w, wavelength / 8, w / 2, wavelength / 20),
        (w, wavelength / 8, 1.6 * w, wavelength / 20),
    ]
    return fit_dimensions(
        technology.medium, draw, technology.referred, starts, [widths, lengths] * 2
    )
