"""The Smith chart and the polar beams."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.report.chart import Chart, RoundChart, Series
from rfbfn.touchstone.between import s_at

_SMITH_VALUES = (0.2, 0.5, 1.0, 2.0, 5.0)
_RING_DB = 10


def smith_chart(
    title: str, reflections: Mapping[str, Complexes], sweep: Floats, frequency: float, source: str
) -> RoundChart:
    """Each port's reflection over the sweep, with a dot at `frequency`."""

    def mapped(impedance: Complexes) -> Complexes:
        return np.asarray((impedance - 1) / (impedance + 1))

    far = np.tan(np.linspace(0, np.pi / 2, 61))
    both_ways = np.concatenate([-far[::-1], far])
    grid = [mapped(r + 1j * (1 + r) * both_ways) for r in (0.0, *_SMITH_VALUES)]
    reactances = [sign * x for x in _SMITH_VALUES for sign in (1, -1)]
    grid += [mapped(far + 1j * x) for x in (0.0, *reactances)]
    notes = [(complex((r - 1) / (r + 1), 0.05), f"{50 * r:g}") for r in _SMITH_VALUES]
    notes += [(1.11 * (1j * x - 1) / (1j * x + 1), f"{50 * x:+g}j") for x in reactances]
    series = [Series(n, s.real, s.imag, c) for c, (n, s) in enumerate(reflections.items())]
    dots = s_at(np.array([*reflections.values()]), sweep, frequency).tolist()
    low, high, centre = sweep[0] / 1e9, sweep[-1] / 1e9, frequency / 1e9
    caption = f"Impedance (Ω) over frequency (GHz): {low:g} to {high:g}, with dots at {centre:g}"
    return RoundChart(title, caption, "", series, source, grid=grid, notes=notes, dots=dots)


def polar_chart(beams: Chart, source: str) -> RoundChart:
    """A chart of level against degrees from broadside, bent into a half circle."""

    def toward(degrees: Floats | float) -> Complexes:
        return np.asarray(1j * np.exp(-1j * np.radians(degrees)))

    depth = -beams.y_axis.low
    series = []
    for each in beams.series:
        points = (1 + each.y / depth).clip(0) * toward(each.x)
        series.append(Series(each.label, points.real, points.imag, each.colour))
    rings, spokes = np.arange(0, depth, _RING_DB).tolist(), range(-90, 91, 30)
    grid = [(1 - level / depth) * toward(np.linspace(-90, 90, 61)) for level in rings]
    grid += [np.arange(2) * toward(angle) for angle in spokes]
    notes = [(complex(1 - level / depth, -0.06), f"{-level:zg}") for level in rings]
    notes += [(complex(1.08 * toward(angle)), f"{angle}°") for angle in spokes]
    title, caption = "Polar beams", "Level (dB) against the angle from broadside (°)"
    return RoundChart(title, caption, "", series, source, grid=grid, notes=notes)
