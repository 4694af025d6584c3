"""Branch-line ladders that stand in for the two-hybrid coupler where they can, being smaller."""

from __future__ import annotations

from dataclasses import dataclass
from math import cos, radians, sin, tan

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.geometry import Move
from rfbfn.microstrip.medium import width_for
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.tree import Part
from rfbfn.parts.hybrid import branch_line
from rfbfn.parts.technology import Technology, fit_dimensions, on_grid

THETAS = radians(39), radians(64)
"""Outside these the tees are too lopsided for their model: at 35° openEMS differs by 2.5°."""
_AS_GOOD = 0.03
"""What a crossover may reflect and leak, in all, for the sake of its height."""
_FULLEST = 0.45
"""The share of a ring's side that the arms across it may fill."""


@dataclass(frozen=True)
class BranchCoupler:
    """One ring that couples cos θ: series arms of Z0 · sin θ and shunt arms of Z0 · tan θ.

    At θ = 45° it is the plain hybrid.

        in_a --+======+-- out_a
               |      |
        in_b --+======+-- out_b
    """

    technology: Technology
    theta: float
    series: float
    shunt: float
    pitch: float
    height: float
    length: float
    """From port to port."""

    @classmethod
    def of(cls, technology: Technology, theta: float, ring: Part, length: float) -> BranchCoupler:
        """The coupler whose ring is drawn already."""
        arms = (ring.named[f"{arm} arm 1"].item.ports["a"].width for arm in ("upper", "shunt"))
        (series, shunt), corner = arms, ring.named["upper tee 2"].move
        return cls(technology, theta, series, shunt, 2 * corner.x, 2 * corner.y, length)

    def part(self, trim: float = 0.0) -> Part:
        """The coupler with θ raised by about `trim`. Only widths change, so its ports stay put."""
        (series, shunt), nominal = (
            _arms(self.technology, self.theta + trim),
            _arms(self.technology, self.theta),
        )
        series = on_grid(self.series * series / nominal[0])
        shunt = max(on_grid(self.shunt * shunt / nominal[1]), self.technology.narrowest)
        ring = branch_line(self.technology.width, [series], [shunt, shunt], self.pitch, self.height)
        return _with_leads(ring, "branch-line", self.length)


def branch_coupler(technology: Technology, theta: float) -> BranchCoupler | None:
    """A single ring for this θ, or None if its arms cannot be made on this laminate."""
    if not THETAS[0] <= theta <= THETAS[1]:
        return None
    series, shunt = _arms(technology, theta)
    pitch, height = technology.wavelength(series) / 4, technology.wavelength(shunt) / 4
    if shunt < 1.3 * technology.narrowest or max(series / height, shunt / pitch) > _FULLEST:
        return None

    def draw(series: float, shunt: float, pitch: float, height: float) -> Part:
        return branch_line(technology.width, [series], [shunt, shunt], pitch, height)

    def errors(part: Part) -> list[Complexes]:
        s = technology.s(part)
        return [s[0, 0], s[3, 0], abs(s[1, 0]) * cos(theta) - abs(s[2, 0]) * sin(theta)]

    start = series, shunt, pitch, height
    ring = fit_dimensions(
        draw, errors, [start], _bounds([series, shunt], [pitch, height], technology)
    )
    shunt, corner = ring.named["shunt arm 1"].item.ports["a"].width, ring.named["upper tee 2"].move
    length = on_grid(2 * corner.x + 1.5 * shunt + technology.width)
    return BranchCoupler.of(technology, theta, ring, length)


def crossover(technology: Technology, height: float = 0.0) -> Part:
    """Two rings that pass each input to the opposite output, on one layer. Arms are near 50 Ω.

    Its lines are `height` apart if that works as well, so that it can stand in line with hybrids.

    in_a --+======+======+-- out_a
           |      |      |
    in_b --+======+======+-- out_b
    """
    quarter = technology.wavelength(technology.width) / 4
    if technology.width > _FULLEST * quarter:
        raise technology.too_thick("crossover")

    def draw(outer: float, middle: float, pitch: float, height: float) -> Part:
        return branch_line(
            technology.width, [technology.width] * 2, [outer, middle, outer], pitch, height
        )

    def errors(part: Part) -> Complexes:
        return technology.s(part)[[0, 1, 3], 0]

    widths, lengths = [technology.width] * 2, [quarter] * 2
    ladder = fit_dimensions(draw, errors, [widths + lengths], _bounds(widths, lengths, technology))
    if height:

        def level(series: float, outer: float, middle: float, pitch: float) -> Part:
            return branch_line(
                technology.width, [series] * 2, [outer, middle, outer], pitch, height
            )

        widths, lengths = [technology.width] * 3, [quarter]
        bounds = _bounds(widths, lengths, technology)
        in_line = fit_dimensions(level, errors, [widths + lengths], bounds)
        ladder = in_line if np.linalg.norm(errors(in_line)) < _AS_GOOD else ladder
    return _with_leads(ladder, "crossover", on_grid(ladder.bounds.width + technology.width))


def leaking(technology: Technology, crossover: Part, theta: float) -> Part:
    """A crossover that passes sin θ more straight on, which can cancel its neighbours' crosstalk.

    That is the share by which its outer shunt arms' admittance falls. Its ports stay put.
    """
    ladder = crossover.named["ladder"].item
    assert isinstance(ladder, Part)
    series, outer, middle = (
        ladder.named[arm].item.ports["a"].width
        for arm in ("upper arm 1", "shunt arm 1", "shunt arm 2")
    )
    impedance = float(technology.medium.line(outer).impedance[0]) / (1 - theta)
    outer = max(
        on_grid(width_for(impedance, technology.substrate, technology.frequency)),
        technology.narrowest,
    )
    corner = ladder.named["upper tee 3"].move
    ladder = branch_line(
        technology.width, [series] * 2, [outer, middle, outer], corner.x, 2 * corner.y
    )
    return _with_leads(ladder, "crossover", crossover.ports["out_a"].x)


def hybrid_coupler(technology: Technology, hybrid: Part) -> Part:
    """A hybrid as the coupler of θ = 45°."""
    return _with_leads(hybrid, "branch-line", on_grid(hybrid.bounds.width + technology.width))


def _arms(technology: Technology, theta: float) -> tuple[float, float]:
    """The textbook widths of the series and shunt arms."""
    series, shunt = (
        technology.ideal_width(technology.impedance * ratio) for ratio in (sin(theta), tan(theta))
    )
    return series, shunt


def _bounds(
    widths: list[float], lengths: list[float], technology: Technology
) -> list[tuple[float, float]]:
    return [
        *((max(0.6 * width, technology.narrowest), 1.4 * width) for width in widths),
        *((0.9 * length, 1.5 * length) for length in lengths),
    ]


def _with_leads(ladder: Part, kind: str, length: float) -> Part:
    """A ladder under a coupler's port names, with leads that make it run from x = 0 to `length`."""
    sketch = Sketch()
    placed = sketch.place("ladder", ladder, Move(length / 2))
    names = {"in_a": "input", "in_b": "isolated", "out_a": "through", "out_b": "coupled"}
    for name, port in names.items():
        sketch.extend(f"lead {name}", placed.port(port), (length - ladder.bounds.width) / 2)
    return sketch.part(kind, **{name: (f"lead {name}", "b") for name in names})
