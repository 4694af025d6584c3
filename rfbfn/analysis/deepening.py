"""Deepening a taper until the radiated pattern, element included, meets a sidelobe level.

An element lowers a scanned beam's peak more than its sidelobes near broadside.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbfn.analysis.aperture import Aperture
from rfbfn.analysis.radiation import Radiation, radiate
from rfbfn.analysis.states import state_figures
from rfbfn.errors import InputError
from rfbfn.spec import Spec
from rfbfn.synthesis import synthesise
from rfbfn.synthesis.ideal import s_matrix

DEEPEST = -60.0

_STEP = 0.5
_MOST_BUILDS = 8
_ROUNDING = 0.01


class Deepened(NamedTuple):
    """A spec with a deeper taper, and its beams. If `met` is false, it is the best one found."""

    spec: Spec
    radiation: Radiation
    met: bool

    def to_dict(self) -> dict[str, Any]:
        level = self.spec.taper.sidelobe_level
        return {"taper_sidelobe_level_db": level, "met": self.met, **self.radiation.to_dict()}


def ideal_radiation(spec: Spec, frequency: float | None = None) -> Radiation:
    """The beams of the spec's ideal network, whose weights do not change with frequency."""
    plan = synthesise(spec)
    frequencies = spec.frequencies
    states, aperture = [], Aperture.assumed(spec, frequency)
    for shifted in (False, True)[: 1 + plan.switched]:
        s = s_matrix(plan, shifted)[..., None]
        swept = np.broadcast_to(s, (*s.shape[:2], len(frequencies)))
        states.append(state_figures(swept, plan, shifted, frequencies, aperture))
    return radiate(states, spec.frequency, spec.array)


def can_deepen(spec: Spec) -> bool:
    """Whether one sidelobe level sets every beam's taper."""
    return spec.taper.sidelobe_level is not None and spec.network.follows_taper


def deepen_taper(
    spec: Spec, level: float, build: Callable[[Spec], Radiation] | None = None
) -> Deepened:
    """The shallowest taper, in steps of 0.5 dB, whose radiated sidelobes are at most `level`.

    The search uses ideal networks. It then goes on with `build`, if given, which makes the real
    one. The spec's sidelobe targets stay as they were. Grating lobes are left to the spacing.
    """
    if spec.taper.sidelobe_level is None or not can_deepen(spec):
        raise InputError(
            "only one Chebyshev or Taylor taper for all beams can be deepened. "
            'Set taper.kind = "chebyshev", or change the amplitudes yourself.'
        )
    depths = np.arange(spec.taper.sidelobe_level, min(DEEPEST, level - 10) - _STEP / 2, -_STEP)
    depths = depths[depths >= -80] if len(depths) else np.array([spec.taper.sidelobe_level])

    def search(start: float, radiation: Callable[[Spec], Radiation], tries: int) -> Deepened:
        tried = []
        for depth in depths[depths <= start][:tries]:
            deeper = _with_depth(spec, float(depth))
            beams = radiation(deeper)
            if not beams.centre.worst("sidelobe_level") > level + _ROUNDING:
                return Deepened(deeper, beams, True)
            tried.append(Deepened(deeper, beams, False))
        return min(tried, key=lambda each: each.radiation.centre.worst("sidelobe_level"))

    ideal = search(depths[0], ideal_radiation, len(depths))
    start = ideal.spec.taper.sidelobe_level
    assert start is not None
    return search(start, build, _MOST_BUILDS) if build else ideal


def _with_depth(spec: Spec, depth: float) -> Spec:
    table = spec.to_dict()
    table["taper"]["sidelobe_level"] = depth
    return Spec.from_dict(table)
