"""From a network's own line to a bare 50 Ω port."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt

from rfbfn.core.parameters import Parameters
from rfbfn.core.tree import Part
from rfbfn.microstrip.primitives import Step, Straight
from rfbfn.microstrip.scattering import Z0, terminated
from rfbfn.microstrip.sketch import Sketch
from rfbfn.parts.sizing import fit_dimensions
from rfbfn.parts.technology import Technology


@dataclass(frozen=True)
class PortTransformer(Parameters, kind="port-transformer"):
    """A section of line between a 50 Ω port and a narrower line.

    a ====----- b
    """

    port_width: float
    line_width: float
    width: float
    length: float

    def _draw(self) -> Part:
        sketch, port = Sketch(), self.port_width
        end = sketch.place("port", Straight(port, 2 * port)).port("b")
        end = sketch.attach("port step", Step(port, self.width), "a", end).port("b")
        end = sketch.extend("transformer", end, self.length)
        sketch.attach("line step", Step(self.width, self.line_width), "a", end)
        return sketch.part("transformer", a=("port", "a"), b=("line step", "b"))


def port_transformer(technology: Technology) -> Part:
    """A quarter wave of the mean impedance, matched with its steps included."""
    port, middle = (technology.width_of(z) for z in (Z0, sqrt(Z0 * technology.impedance)))
    quarter = technology.wavelength(middle) / 4
    return fit_dimensions(
        technology.medium,
        lambda *sizes: PortTransformer(port, technology.width, *sizes).part(),
        lambda s: terminated(s, technology.impedance),
        [(middle, quarter)],
        [(technology.width, port), (0.5 * quarter, 1.3 * quarter)],
    )
