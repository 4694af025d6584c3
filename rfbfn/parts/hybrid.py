"""Branch-line quadrature hybrids."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt

from rfbfn.arrays import Complexes
from rfbfn.geometry import Move
from rfbfn.microstrip.primitives import Tee
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.tree import Part
from rfbfn.parts.stock import Stock, fit_dimensions


def branch_line(
    port: float, series: Sequence[float], shunt: Sequence[float], pitch: float, height: float
) -> Part:
    """A ladder of any number of sections, centred on the origin, from the widths of its arms.

    `pitch` and `height` are between centre lines. The ports are at the outer tees' edges.

        input ----+======+---- through
                  |      |
        isolated -+======+---- coupled
    """
    sketch, along = Sketch(), (port, *series, port)
    for k, width in enumerate(shunt):
        tee, x = Tee(along[k], along[k + 1], width), (k - len(series) / 2) * pitch
        upper = sketch.place(f"upper tee {k + 1}", tee, Move(x, height / 2, mirror=True))
        lower = sketch.place(f"lower tee {k + 1}", tee, Move(x, -height / 2))
        sketch.extend(f"shunt arm {k + 1}", lower.port("stem"), 2 * upper.port("stem").y)
        if k < len(series):
            length = pitch - (width + shunt[k + 1]) / 2
            sketch.extend(f"upper arm {k + 1}", upper.port("b"), length)
            sketch.extend(f"lower arm {k + 1}", lower.port("b"), length)
    return sketch.part(
        "hybrid",
        input=("upper tee 1", "a"),
        through=(f"upper tee {len(shunt)}", "b"),
        coupled=(f"lower tee {len(shunt)}", "b"),
        isolated=("lower tee 1", "a"),
    )


def branch_line_hybrid(stock: Stock) -> Part:
    """A 3 dB quadrature hybrid, centred on the design frequency with its tees included."""
    series, shunt = stock.width_of(Z0 / sqrt(2)), stock.width
    pitch, height = stock.wavelength(series) / 4, stock.wavelength(shunt) / 4
    if series > 0.55 * height:
        raise stock.too_thick("branch-line hybrid")

    def draw(series: float, shunt: float, pitch: float, height: float) -> Part:
        return branch_line(stock.width, [series], [shunt, shunt], pitch, height)

    bounds = [
        (0.75 * series, 1.25 * series),
        (max(0.7 * shunt, stock.narrowest), 1.3 * shunt),
        (0.9 * pitch, 1.5 * pitch),
        (0.9 * height, 1.5 * height),
    ]
    start = (series, shunt, pitch, height)
    return fit_dimensions(draw, lambda part: hybrid_errors(stock.s(part)), [start], bounds)


def hybrid_errors(s: Complexes) -> list[Complexes]:
    """What a perfect hybrid has none of: reflection, leakage and imbalance."""
    return [s[0, 0], s[3, 0], abs(s[1, 0]) - abs(s[2, 0])]
