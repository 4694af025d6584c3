"""The network's line on a laminate, at the design frequency: the yardstick for every part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import pi, sqrt

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.circuit.solver import solve_each
from rfbfn.core.geometry import Point
from rfbfn.core.parameters import DesignRules
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.core.tree import Part, Primitive
from rfbfn.coupling import coupling_with_leads
from rfbfn.errors import LaminateError
from rfbfn.microstrip.medium import Medium, width_for
from rfbfn.microstrip.primitives import PLAIN_MITRE, Bend, Jog, MeanderTurn, Straight
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.sketch import Trace, trace
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.interface import BaseTechnology

_MATCHED_BEND = 0.004
"""A folded line has eight bends or so, and their reflections can add in phase."""
_DEEPER_MITRES = 0.55, 0.6, 0.65, 0.7
"""Any deeper, and two bends would not fit within a lead."""
_IMPEDANCES = Z0, 60.0, 70.0, 80.0, 90.0, 100.0
_TOO_FULL, _SLIM = 0.47, 0.3
"""Shares of a hybrid's side: that above which its lines are narrowed, and that aimed for."""
_TOO_FULL_FOR_TEES = 0.6


def on_grid(length: float) -> float:
    """`length` to the nearest 2 µm."""
    return round(float(length) * 5e5) / 5e5


@dataclass(frozen=True)
class Technology(BaseTechnology):
    """A substrate, a design frequency, and the narrowest copper that the fab can etch."""

    substrate: Substrate
    frequency: float
    narrowest: float = 0.15e-3
    drawn: Bend | None = None
    """That of a finished board's lines, which may have been sized for another laminate."""
    impedance: float = Z0

    @cached_property
    def width(self) -> float:
        return self.drawn.width if self.drawn else self.width_of(self.impedance)

    @cached_property
    def bend(self) -> Bend:
        """The least mitre that is matched, or else the best whose neck the fab can etch."""
        if self.drawn:
            return self.drawn
        necks = {mitre: sqrt(2) * (1 - mitre) * self.width for mitre in _DEEPER_MITRES}
        mitres = [PLAIN_MITRE, *(m for m, neck in necks.items() if neck > 1.1 * self.narrowest)]
        bends = (Bend(self.width, mitre) for mitre in mitres)
        return min(bends, key=lambda bend: max(abs(self.s(bend)[0, 0]), _MATCHED_BEND))

    def trace(self, points: Sequence[Point], layer: str = TOP_COPPER) -> Part:
        return trace(points, self.width, self.bend.mitre)

    @property
    def narrowest_bent(self) -> float:
        """The narrowest line whose mitres the fab can still etch."""
        return on_grid(1.43 * self.narrowest)

    @property
    def gap(self) -> float:
        """The least space between unrelated lines: three widths, and a little for rounding.

        Crosstalk goes by the laminate's height, so narrow lines need more, as far as the lines
        that leave a hybrid can have it.
        """
        between_ports = 0.24 * self.wavelength(self.width) - self.width
        return on_grid(max(3.01 * self.width, min(5 * float(self.substrate.height), between_ports)))

    @property
    def lead(self) -> float:
        """Fringing fields reach about as far beside a narrow line as beside a wide one."""
        return max(2 * self.width, on_grid(4 * float(self.substrate.height)))

    @property
    def rules(self) -> DesignRules:
        return DesignRules(self.narrowest, self.narrowest_bent, self.lead, 2 * pi / self.beta)

    def gamma(self, medium: Medium) -> Complexes:
        return medium.line(self.width).gamma

    @cached_property
    def bend_shortfall(self) -> float:
        return 2 * self.bend.reach + float(np.angle(self.s(self.bend)[1, 0])) / self.beta

    def lag_slopes(self, lines: Sequence[Primitive | Part]) -> list[Floats]:
        """β, less what the bends of a jog or the legs of a meander take off by coupling."""
        slopes = [np.full(len(Trace.of(line).points) - 1, self.beta) for line in lines]
        nudge = 1e-3 * self.width
        trials: list[tuple[Floats, list[int], Straight, Straight]] = []
        for line, own in zip(lines, slopes, strict=True):
            assert isinstance(line, Part)
            segment = 0
            for _, piece, _ in line.children:
                segment += isinstance(piece, Bend)
                if isinstance(piece, Jog):
                    longer = Jog(piece.width, piece.length + nudge, piece.offset + nudge)
                    trials.append((own, [segment], piece, longer))
                elif isinstance(piece, MeanderTurn):
                    wider = replace(piece, length=piece.length + nudge, pitch=piece.pitch + nudge)
                    trials.append((own, [segment], piece, wider))
                    deeper = replace(piece, legs=piece.legs + nudge)
                    trials.append((own, [segment - 1, segment + 1], piece, deeper))
        solve_each([piece for _, _, *pieces in trials for piece in pieces], self.medium)
        for own, segments, before, after in trials:
            lag = np.angle(solve(before, self.medium)[1, 0, 0] / solve(after, self.medium)[1, 0, 0])
            own[segments] += (
                (lag - self.beta * (after.length - before.length)) / nudge / len(segments)
            )
        return slopes

    def ideal_width(self, impedance: float) -> float:
        return width_for(impedance, self.substrate, self.frequency)

    def width_of(self, impedance: float) -> float:
        width = on_grid(self.ideal_width(impedance))
        if width < self.narrowest:
            raise LaminateError(
                f"substrate.thickness: a {impedance:.0f} Ω line is {width * 1e3:.3f} mm wide on "
                f"this laminate, and the fab's limit is {self.narrowest * 1e3:.3f} mm.",
                "Use a thicker laminate, one of lower permittivity, or finer fab rules.",
            )
        return width

    def wavelength(self, width: float) -> float:
        return float(2 * pi / self.medium.line(width).gamma.imag[0])

    def fields(self, item: Primitive | Part) -> Complexes:
        """What its radiation and crosstalk add to `s`, with the leads that it will have."""
        return coupling_with_leads(item, self.medium, self.lead, self.impedance)[..., 0]

    def too_thick(self, part: str) -> LaminateError:
        """The error for a part whose lines are too wide for their length."""
        return LaminateError(
            f"substrate.thickness: a {part} does not fit on {self.substrate.height * 1e3:.3f} mm "
            f"at {self.frequency / 1e9:g} GHz, because a {self.impedance:.0f} Ω line is "
            f"{self.width * 1e3:.2f} mm wide and a quarter wave only "
            f"{pi / 2 / self.beta * 1e3:.2f} mm long.",
            f"Use a laminate about {self._suitable_height * 1e3:.2f} mm thick or less, or a lower "
            "frequency.",
        )

    @property
    def _suitable_height(self) -> float:
        return float(self.substrate.height * min(0.8, 0.2 * pi / 2 / self.beta / self.width))


def suited(technology: Technology, *, for_tees: bool = False) -> Technology:
    """With the least impedance at which a hybrid's arms are narrow against their length.

    That is 50 Ω unless the laminate is thick. It rises only as far as the fab can etch. Tees
    have no rings, so they can stay at 50 Ω, which loses least, on a thicker laminate.
    """
    options = [replace(technology, impedance=impedance) for impedance in _IMPEDANCES]
    if _fullness(options[0]) <= (_TOO_FULL_FOR_TEES if for_tees else _TOO_FULL):
        return options[0]
    etchable = (each for each in options if each.ideal_width(each.impedance) > each.narrowest_bent)
    return min(etchable, key=lambda each: max(_fullness(each), _SLIM), default=options[0])


def _fullness(technology: Technology) -> float:
    """The share of a hybrid's side that its wide arms fill."""
    series, shunt = (technology.ideal_width(technology.impedance / k) for k in (sqrt(2), 1))
    return series / (technology.wavelength(shunt) / 4)
