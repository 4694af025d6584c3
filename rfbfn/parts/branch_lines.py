"""Branch-line ladders that stand in for the two-hybrid coupler where they can, being smaller."""

from __future__ import annotations

from dataclasses import dataclass
from math import cos, radians, sin, tan

from rfbfn.arrays import Complexes
from rfbfn.geometry import Move
from rfbfn.microstrip.medium import width_for
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.tree import Part
from rfbfn.parts.hybrid import branch_line
from rfbfn.parts.stock import Stock, fit_dimensions, on_grid

THETAS = radians(39), radians(64)
"""Outside these the tees are too lopsided for their model: at 35° openEMS differs by 2.5°."""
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

    stock: Stock
    theta: float
    series: float
    shunt: float
    pitch: float
    height: float
    length: float
    """From port to port."""

    def part(self, trim: float = 0.0) -> Part:
        """The coupler with θ raised by about `trim`. Only widths change, so its ports stay put."""
        (series, shunt), nominal = (
            _arms(self.stock, self.theta + trim),
            _arms(self.stock, self.theta),
        )
        series = on_grid(self.series * series / nominal[0])
        shunt = max(on_grid(self.shunt * shunt / nominal[1]), self.stock.narrowest)
        ring = branch_line(self.stock.width, [series], [shunt, shunt], self.pitch, self.height)
        return _with_leads(ring, "branch-line", self.length)


def branch_coupler(stock: Stock, theta: float) -> BranchCoupler | None:
    """A single ring for this θ, or None if its arms cannot be made on this laminate."""
    if not THETAS[0] <= theta <= THETAS[1]:
        return None
    series, shunt = _arms(stock, theta)
    pitch, height = stock.wavelength(series) / 4, stock.wavelength(shunt) / 4
    if shunt < 1.3 * stock.narrowest or max(series / height, shunt / pitch) > _FULLEST:
        return None

    def draw(series: float, shunt: float, pitch: float, height: float) -> Part:
        return branch_line(stock.width, [series], [shunt, shunt], pitch, height)

    def errors(part: Part) -> list[Complexes]:
        s = stock.s(part)
        return [s[0, 0], s[3, 0], abs(s[1, 0]) * cos(theta) - abs(s[2, 0]) * sin(theta)]

    start = series, shunt, pitch, height
    ring = fit_dimensions(draw, errors, [start], _bounds([series, shunt], [pitch, height], stock))
    series, shunt = (ring.named[f"{arm} arm 1"].item.ports["a"].width for arm in ("upper", "shunt"))
    corner = ring.named["upper tee 2"].move
    length = on_grid(2 * corner.x + 1.5 * shunt + stock.width)
    return BranchCoupler(stock, theta, series, shunt, 2 * corner.x, 2 * corner.y, length)


def crossover(stock: Stock) -> Part:
    """Two rings that pass each input to the opposite output, on one layer. Arms are near 50 Ω.

    in_a --+======+======+-- out_a
           |      |      |
    in_b --+======+======+-- out_b
    """
    quarter = stock.wavelength(stock.width) / 4
    if stock.width > _FULLEST * quarter:
        raise stock.too_thick("crossover")

    def draw(outer: float, middle: float, pitch: float, height: float) -> Part:
        return branch_line(stock.width, [stock.width] * 2, [outer, middle, outer], pitch, height)

    def errors(part: Part) -> Complexes:
        return stock.s(part)[[0, 1, 3], 0]

    widths, lengths = [stock.width] * 2, [quarter] * 2
    ladder = fit_dimensions(draw, errors, [widths + lengths], _bounds(widths, lengths, stock))
    return _with_leads(ladder, "crossover", on_grid(ladder.bounds.width + stock.width))


def hybrid_coupler(stock: Stock, hybrid: Part) -> Part:
    """A hybrid as the coupler of θ = 45°."""
    return _with_leads(hybrid, "branch-line", on_grid(hybrid.bounds.width + stock.width))


def _arms(stock: Stock, theta: float) -> tuple[float, float]:
    """The textbook widths of the series and shunt arms."""
    series, shunt = (
        width_for(Z0 * ratio, stock.substrate, stock.frequency)
        for ratio in (sin(theta), tan(theta))
    )
    return series, shunt


def _bounds(widths: list[float], lengths: list[float], stock: Stock) -> list[tuple[float, float]]:
    return [
        *((max(0.6 * width, stock.narrowest), 1.4 * width) for width in widths),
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
