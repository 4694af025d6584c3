"""A pair on one layer, which a floating strip on the other layer couples more tightly.

The odd mode sees that strip as a ground, and the even mode raises it to nearly its own voltage.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.constants import epsilon_0, mu_0

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.shape import Shape
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.cross_section import LineConstants, Trace, constants_over
from rfbfn.stripline.guide import Guide, guide_of
from rfbfn.stripline.primitives import Lines, strips_through
from rfbfn.stripline.scattering import cascaded_slices
from rfbfn.stripline.variation import linearised

FIT = {"west inductance": 0.447, "east inductance": 0.068, "capacitance": 0.057}
"""Of the floating strip's ends. `python benchmarks/stripline_floating.py` refits them."""
_EVEN, _ODD = np.array([[[1, 1], [1, 1]], [[1, -1], [-1, 1]]]) / 2


@dataclass(frozen=True)
class FloatingStrip:
    """It faces a whole section, and is wider, so that a shift between the layers does no harm."""

    layer: str
    overhang: float
    """At each side."""

    def facing(self, width: float, gap: float) -> Trace:
        return Trace(self.layer, 2 * (width + self.overhang) + gap)


@dataclass(frozen=True)
class FloatingPair(Lines, kind="stripline-floating-pair"):
    """The last section of a shifter. Its east end must meet the turn."""

    floating: Trace

    @property
    def shape(self) -> Shape:
        (strip,) = strips_through([(x, [self.floating]) for x in (0.0, self.length)])
        return Shape.merged([super().shape, Shape([strip.outline], layer=strip.layer)])

    @linearised
    def s(self, medium: Medium) -> Complexes:
        guide = guide_of(medium.substrate)
        whole = self.length * np.array(constants_over(guide, self.traces, self.floating))
        west, east = self._ends(guide)
        return cascaded_slices(LineConstants(*np.stack([west, whole, east], axis=1)), medium)

    def _ends(self, guide: Guide) -> Floats:
        """What each end adds, as `LineConstants` in one array.

        There the odd mode's return current must cross the floating strip, which adds inductance.
        It adds little beside the turn, whose own current is opposite.
        """
        lower, upper = guide.foils
        apart = upper.bottom - lower.bottom - lower.thickness
        fringe = epsilon_0 * guide.permittivity * self.floating.width * FIT["capacitance"]
        inductances = (mu_0 * apart * FIT[f"{end} inductance"] for end in ("west", "east"))
        return np.array([[each * _ODD, fringe * _EVEN, 0 * _ODD, 0 * _ODD] for each in inductances])
