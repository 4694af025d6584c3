"""A substrate at a set of frequencies: all that a primitive's model needs to know."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, TypeVarTuple

import numpy as np
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.microstrip.line import Line, analyse_line, dielectric
from rfbfn.microstrip.substrate import Substrate

_WIDTH_RATIOS = (0.01, 100.0)
"""The range of width over height in which Hammerstad and Jensen's equations hold."""

_Sizes = TypeVarTuple("_Sizes")
_Result = TypeVar("_Result")


class Medium:
    """Remembers each line and part that has been solved in it, so that equal ones cost nothing.

    `batch` is the shape of every result: (points,), or (samples, points) for a substrate of
    arrays. `shifted` is the state of the board's switches.
    """

    def __init__(self, substrate: Substrate, frequencies: ArrayLike, shifted: bool = False) -> None:
        self.substrate = substrate
        self.frequencies: Floats = np.atleast_1d(np.asarray(frequencies, float))
        self.omega = 2 * np.pi * self.frequencies
        self.shifted = shifted
        self.batch: tuple[int, ...] = np.broadcast(
            self.frequencies, *vars(substrate).values()
        ).shape
        permittivity, self.loss_tangent = dielectric(substrate, self.frequencies)
        self.permittivity: Floats = np.broadcast_to(permittivity, self.batch)
        self.solved: dict[Hashable, Complexes] = {}
        self.remembered: dict[Hashable, Any] = {}
        self._lines: dict[float, Line] = {}

    def line(self, width: float) -> Line:
        """The line that is drawn `width` wide."""
        if width not in self._lines:
            self._lines[width] = analyse_line(
                width, self.substrate, self.frequencies, self.permittivity, self.loss_tangent
            )
        return self._lines[width]

    def nominal_impedance(self, width: float) -> float:
        """That line's impedance to the nearest 10 Ω, which is what a network's are drawn for."""
        return round(float(self.line(width).impedance.mean()), -1)


def per_medium(model: Callable[[Medium, *_Sizes], _Result]) -> Callable[[Medium, *_Sizes], _Result]:
    """Have each medium remember what `model` gave in it. Do not write to the result."""

    @wraps(model)
    def remembered(medium: Medium, /, *sizes: *_Sizes) -> _Result:
        if (key := (model, *sizes)) not in medium.remembered:
            medium.remembered[key] = model(medium, *sizes)
        result: _Result = medium.remembered[key]
        return result

    return remembered


@lru_cache(maxsize=256)
def width_for(impedance: float, substrate: Substrate, frequency: float) -> float:
    """The width to draw for a line of this impedance."""
    frequencies = np.array([frequency])
    material = dielectric(substrate, frequencies)
    narrow, wide = (substrate.etch + ratio * substrate.height for ratio in _WIDTH_RATIOS)
    for _ in range(3):  # each pass narrows the bracket about a hundredfold
        widths = np.geomspace(narrow, wide, 100)
        impedances = analyse_line(widths, substrate, frequencies, *material).impedance
        index = int(np.count_nonzero(impedances > impedance))
        if not 0 < index < len(widths):
            raise InputError(
                f"no line on this substrate has an impedance of {impedance:.1f} Ω. "
                "Try another substrate.thickness or substrate.material."
            )
        narrow, wide = widths[index - 1], widths[index]
    return float(np.interp(impedance, impedances[::-1], widths[::-1]))


def guided_wavelength(width: float, substrate: Substrate, frequency: float) -> float:
    return float(2 * np.pi / Medium(substrate, frequency).line(width).gamma.imag[0])
