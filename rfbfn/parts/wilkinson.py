"""Wilkinson dividers and combiners, equal or unequal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import cos, sin, sqrt, tan, tau
from typing import Literal

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part
from rfbfn.microstrip.primitives import Fork, Step, Tee
from rfbfn.microstrip.resistor import Resistor
from rfbfn.microstrip.sketch import Sketch, trace
from rfbfn.parts.attenuator import e96_values
from rfbfn.parts.hybrid import WIDTH_RANGE
from rfbfn.parts.sizing import fit_with_fields
from rfbfn.parts.technology import Technology, on_grid

_SHORTEST = 0.2e-3
_SLIVER = 1e-5
"""What a tuned arm leaves of the line beside it, whose two ends must not be taken for one."""
_ABOUT_FACE = Move(quarter_turns=2, mirror=True)


@dataclass(frozen=True)
class Wilkinson(Parameters, kind="wilkinson"):
    """Two arms that run side by side from a fork to a resistor, with a transformer on each port.

    The resistor is at the origin. A combiner's common port faces east, and a divider's west.

                  out_a          in_a
           +------+                +------+
    in --==+      R                R      +==-- out
           +------+                +------+
                  out_b          in_b
    """

    role: Literal["combiner", "equal divider", "divider"]
    resistor: Resistor
    width: float
    """That of the lines that it joins."""
    half_gap: float
    """From the axis to each arm's centre line."""
    arm_length: float
    """From the resistor to the middle of the fork."""
    feed: float
    """The width of the common port's transformer."""
    feed_reach: float
    """From the middle of the fork to the end of that transformer."""
    arm_a: float
    arm_b: float
    transformer_a: float
    transformer_b: float
    reach_a: float
    """From the axis to the end of the transformer on side a."""
    reach_b: float

    def _draw(self) -> Part:
        sketch, y, chip = Sketch(), self.half_gap, self.resistor.chip
        sketch.place("resistor", self.resistor, Move(0, -chip.length / 2, quarter_turns=1))
        for side, arm, port, reach in (
            ("a", self.arm_a, self.transformer_a, self.reach_a),
            ("b", self.arm_b, self.transformer_b, self.reach_b),
        ):
            flip, x = Move(mirror=side == "b"), self.arm_length
            corners = (max(port, chip.pad_width) / 2, y), (x, y), (x, self.feed / 2)
            sketch.place(f"arm {side}", trace(corners, arm), flip)
            tee = Tee(port, chip.pad_width, arm)
            placed = sketch.place(f"tee {side}", tee, Move(0, y, quarter_turns=3).then(flip))
            sketch.extend(f"pad lead {side}", placed.port("b"), y - (arm + chip.length) / 2)
            end = sketch.extend(f"transformer {side}", placed.port("a"), reach - y - arm / 2)
            sketch.attach(f"step {side}", Step(port, self.width), "a", end)
        fork = Fork(self.arm_a, self.arm_b, self.feed, 2 * y)
        stem = sketch.place("fork", fork, Move(self.arm_length, 0, quarter_turns=3)).port("stem")
        end = sketch.extend("feed", stem, self.arm_length + self.feed_reach - stem.x)
        sketch.attach("feed step", Step(self.feed, self.width), "a", end)
        ends = ("feed step", "b"), ("step a", "b"), ("step b", "b")
        if self.role == "combiner":
            return sketch.part("wilkinson", out=ends[0], in_a=ends[1], in_b=ends[2])
        sketch.children = [c._replace(move=c.move.then(_ABOUT_FACE)) for c in sketch.children]
        pins = dict(zip(("in", "out_a", "out_b"), ends, strict=True))
        return sketch.part("divider" if self.role == "divider" else "wilkinson", **pins)

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        """The arms' length and, in a divider, their widths, which set its split."""
        chip, y = self.resistor.chip, self.half_gap
        reaches = self.feed_reach, self.reach_a - y, self.reach_b - y
        widths = self.feed, self.transformer_a, self.transformer_b
        # A narrow transformer leaves a notch between an arm and the line, which must be etched.
        clear = (r - _SHORTEST * (w < self.width) for r, w in zip(reaches, widths, strict=True))
        room, beside = 2 * y - max(chip.length, self.feed) - _SLIVER, 2 * min(clear)
        tee = max(self.transformer_a, self.transformer_b, chip.pad_width)
        shortest = tee / 2 + max(self.arm_a, self.arm_b) * (1 + WIDTH_RANGE)
        length, eighth = self.arm_length, rules.wavelength / 8
        low = min(length, max(length - eighth / 4, shortest))
        yield Tunable("arm_length", low, length + eighth / 4, rules.wavelength / tau)
        for name in ("arm_a", "arm_b") if self.role != "combiner" else ():
            arm = self.value(name)
            low = min(arm, max(arm * (1 - WIDTH_RANGE), rules.narrowest_bent))
            high = min(arm * (1 + WIDTH_RANGE), room, max(beside - _SLIVER, arm))
            yield Tunable(name, low, high, arm)


@lru_cache(maxsize=64)
def wilkinson(technology: Technology, resistor: Resistor) -> Wilkinson:
    """An equal combiner, matched with its pads and tees included.

    Where a quarter wave cannot reach round the resistor, the arms are three quarters long.
    """
    nominal, w = technology.width_of(technology.impedance * sqrt(2)), technology.width
    wavelength, chip = technology.wavelength(nominal), resistor.chip

    def half_gap(arm: float) -> float:
        return max(chip.length / 2 + arm / 2, 2 * nominal, 0.75 * w + arm / 2 + _SHORTEST)

    def sized(*sizes: float) -> Wilkinson:
        arm, length, feed, feed_length, port, lead = sizes
        y = half_gap(arm)
        sides = arm, arm, port, port, *[y + arm / 2 + lead] * 2
        return Wilkinson("combiner", resistor, w, y, length, feed, arm / 2 + feed_length, *sides)

    def errors(s: Complexes) -> list[complex]:
        return [s[0, 0], 0.5 * s[1, 1], 0.5 * s[1, 2]]

    shortest = max(1.5 * w, chip.pad_width) / 2 + 1.5 * nominal
    length = wavelength / 4 - half_gap(nominal) + nominal
    if length < 1.2 * shortest:
        length += wavelength / 2
    arms = max(technology.narrowest_bent, 0.6 * nominal), 1.5 * nominal
    least, leads = max(technology.narrowest, w / 3), (_SHORTEST, wavelength / 5)
    between_arms = 2 * (half_gap(arms[1]) - _SHORTEST) - arms[1]
    bounds = [
        arms,
        (max(shortest, length - wavelength / 8), length + wavelength / 8),
        (least, min(between_arms, 2.5 * w)),
        leads,
        (least, 1.5 * w),
        leads,
    ]
    starts = [
        (nominal, length, 1.2 * w, wavelength / 30, w, 0),
        (nominal, length, w, wavelength / 10, 0.6 * w, wavelength / 12),
        (nominal, length, 0.6 * w, 0.18 * wavelength, 0.5 * w, wavelength / 30),
    ]
    return sized(*fit_with_fields(technology, lambda *x: sized(*x).part(), errors, starts, bounds))


def equal_divider(combiner: Wilkinson) -> Wilkinson:
    return replace(combiner, role="equal divider")


@lru_cache(maxsize=64)
def unequal_divider(
    technology: Technology, theta: float, resistor: Callable[[float], Resistor]
) -> Wilkinson:
    """The divider that sends sin θ to `out_a` and cos θ to `out_b`.

    It starts from Parad and Moynihan's impedances (IEEE Trans. MTT, 1965), and is then matched
    with its pads and tees included.
    """
    w, k = technology.width, 1 / tan(theta)

    def width(ratio: float) -> float:
        ideal = technology.ideal_width(technology.impedance * ratio)
        return max(ideal, 1.05 * technology.narrowest_bent)

    chip_resistor = resistor(e96_values(technology.impedance * (k + 1 / k), 0)[0])
    chip = chip_resistor.chip
    arms = width(sqrt(k * (1 + k**2))), width(sqrt((1 + k**2) / k**3))
    transformers = width(sqrt(k)), width(1 / sqrt(k))
    widest, quarter = 1.5 * max(arms), technology.wavelength(width(sqrt(2))) / 4
    y = on_grid(max(chip.length / 2, 0.8 * w) + widest / 2 + _SHORTEST)
    shortest = 0.8 * w + chip.pad_width / 2 + widest
    length = quarter - y + max(arms)
    if length < 1.2 * shortest:
        length += 2 * quarter

    def sized(length: float, feed: float, feed_length: float, *pairs: float) -> Wilkinson:
        reaches = (y + widest / 2 + each for each in pairs[4:])
        common = length, feed, widest / 2 + feed_length
        return Wilkinson("divider", chip_resistor, w, y, *common, *pairs[:4], *reaches)

    def errors(s: Complexes) -> list[complex]:
        split = abs(s[1, 0]) * cos(theta) - abs(s[2, 0]) * sin(theta)
        return [s[0, 0], 3 * split, 0.4 * s[1, 1], 0.4 * s[2, 2], 0.4 * s[1, 2]]

    widths = max(technology.narrowest, w / 3), 1.6 * w
    bounds = [
        (max(shortest, length - quarter / 2), length + quarter / 2),
        widths,
        (_SHORTEST, quarter),
        *((max(technology.narrowest_bent, 0.6 * arm), 1.35 * arm) for arm in arms),
        *[widths] * 2,
        *[(_SHORTEST, 1.1 * quarter)] * 2,
    ]
    starts = [
        (length, w, quarter / 8, *arms, *transformers, *[transformer] * 2)
        for transformer in (quarter - widest / 2, quarter / 2)
    ]
    return sized(*fit_with_fields(technology, lambda *x: sized(*x).part(), errors, starts, bounds))
