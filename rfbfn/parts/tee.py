"""A divider with no resistor: a tee, with a quarter-wave transformer on each of its lines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import cos, isclose, log, pi, sin, sqrt, tau

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Move, Port
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part
from rfbfn.microstrip.primitives import Step, Tee
from rfbfn.microstrip.sketch import Sketch
from rfbfn.parts.sizing import fit_with_fields
from rfbfn.parts.technology import Technology

_WIDTH_RANGE = 0.3
"""The share by which the optimiser may change a transformer's width."""
_SHORTEST = 0.05e-3
_LEAD = 5
"""In line widths: the straight line before the stem, which keeps a tree's levels apart. In trials
on six arrays, five had sidelobes 0.7 to 3.5 dB higher without it, and one 1.7 dB lower."""


@dataclass(frozen=True)
class TeeDivider(Parameters, kind="tee-divider"):
    """Its input is matched, but its outputs are neither matched nor isolated from each other.

    Each reach is from the middle of the tee, at the origin, to the end of a transformer.

             out_a
               #
        in ####+
               #
             out_b
    """

    width: float
    """That of the lines that it joins."""
    stem: float
    arm_a: float
    arm_b: float
    stem_reach: float
    arm_reach: float

    @property
    def mirrored(self) -> TeeDivider:
        return replace(self, arm_a=self.arm_b, arm_b=self.arm_a)

    def _draw(self) -> Part:
        stem, sketch = Sketch(), Sketch()
        tee = stem.place("tee", Tee(self.arm_b, self.arm_a, self.stem), Move(quarter_turns=1))
        end = self._transformer(stem, "in", tee.port("stem"), self.stem_reach)
        stem.extend("lead", end, _LEAD * self.width)
        pins = {"in": ("lead", "b"), "out_a": ("tee", "b"), "out_b": ("tee", "a")}
        placed = sketch.place("stem", stem.part("stem", **pins))
        ends = {"in": ("stem", "in")}
        for name in ("out_a", "out_b"):
            self._transformer(sketch, name, placed.port(name), self.arm_reach)
            ends[name] = f"{name} step", "b"
        return sketch.part("tee divider", **ends)

    def _transformer(self, sketch: Sketch, name: str, start: Port, reach: float) -> Port:
        """Draw one from a side of the tee, and return its far end."""
        end = sketch.extend(f"{name} transformer", start, reach - abs(start.x) - abs(start.y))
        return sketch.attach(f"{name} step", Step(start.width, self.width), "a", end).port("b")

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        """The arms' widths set its split, and the stem's width and length its match."""
        arms = max(self.arm_a, self.arm_b) * (1 + _WIDTH_RANGE)
        shortest = min(self.stem_reach, max(self.stem_reach - rules.wavelength / 16, arms))
        longest = self.stem_reach + rules.wavelength / 16
        yield Tunable("stem_reach", shortest, longest, rules.wavelength / tau)
        for name, room in (("stem", self.arm_reach), ("arm_a", shortest), ("arm_b", shortest)):
            width = self.value(name)
            low = min(width, max(width * (1 - _WIDTH_RANGE), rules.narrowest))
            high = max(width, min(width * (1 + _WIDTH_RANGE), 2 * (room - _SHORTEST)))
            yield Tunable(name, low, high, width)


def tee_divider(technology: Technology, theta: float) -> TeeDivider:
    """The divider that sends sin θ to `out_a` and cos θ to `out_b`, matched with its tee included.

    The junction's impedance is chosen so that one arm is as far above the line's as the other is
    below it (Pozar, Microwave Engineering, 7.2). An even split then needs no transformer in them.
    """
    is_even = isclose(theta, pi / 4, abs_tol=1e-6)
    if theta < pi / 4 and not is_even:
        return tee_divider(technology, pi / 2 - theta).mirrored
    line, strong, weak = technology.width, sin(theta), cos(theta)
    ratios = sqrt(strong * weak), sqrt(weak / strong), sqrt(strong / weak)
    widths = [technology.ideal_width(technology.impedance * ratio) for ratio in ratios]
    stem, wide, narrow = (max(width, 1.05 * technology.narrowest) for width in widths)
    quarter, widest = technology.wavelength(line) / 4, 1.25 * stem
    if widest > quarter:
        raise technology.too_thick("tee")
    # A mild split needs less than a quarter wave, which leaves room between antennas for bends.
    # The two lines that leave it must still start three widths apart.
    arm_reach = 0.0 if is_even else quarter * min(1.0, 0.5 + log(strong / weak))
    arm_reach = max(arm_reach, 2 * line, (1 + _WIDTH_RANGE) * widest / 2 + 2 * _SHORTEST)

    def sized(
        stem: float, stem_reach: float, arm_a: float = line, arm_b: float = line
    ) -> TeeDivider:
        return TeeDivider(line, stem, arm_a, arm_b, stem_reach, arm_reach)

    def errors(s: Complexes) -> list[complex]:
        return [s[0, 0], 3 * (abs(s[1, 0]) * weak - abs(s[2, 0]) * strong)]

    start = [stem, quarter + wide / 2, wide, narrow]
    bounds = [(0.6 * stem, widest), (max(0.5 * quarter, wide), 1.6 * quarter)]
    bounds += [(max(0.6 * arm, technology.narrowest), 1.4 * arm) for arm in (wide, narrow)]
    count = 2 if is_even else 4
    return sized(
        *fit_with_fields(
            technology, lambda *x: sized(*x).part(), errors, [start[:count]], bounds[:count]
        )
    )
