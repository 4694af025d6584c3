"""A substrate at a set of frequencies: all that a primitive's model needs to know."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property, lru_cache, wraps
from math import prod
from typing import Any, TypeVar, TypeVarTuple

import numpy as np
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.core.materials import dielectric_response
from rfbfn.errors import InputError
from rfbfn.microstrip.coefficients import FITTED, Fit
from rfbfn.microstrip.line import Line, analyse_line, dielectric
from rfbfn.microstrip.substrate import Substrate

_WIDTH_RATIOS = (0.01, 100.0)
"""The range of width over height in which Hammerstad and Jensen's equations hold."""
_IN_CACHE = 4096
"""The most points in one array, where several lines or primitives are modelled together."""

_Sizes = TypeVarTuple("_Sizes")
_Result = TypeVar("_Result")


class Medium:
    """A substrate at some frequencies, with a cache of the lines and parts solved in it.

    `batch` is the shape of every result: (points,), or (samples, points) for a substrate of arrays.
    `shifted` is the state of the board's switches.
    """

    def __init__(self, substrate: Substrate, frequencies: ArrayLike, shifted: bool = False) -> None:
        self.substrate = substrate
        self.frequencies: Floats = np.atleast_1d(np.asarray(frequencies, float))
        self.omega = 2 * np.pi * self.frequencies
        self.shifted = shifted
        self.fit = FITTED
        self.batch: tuple[int, ...] = np.broadcast(
            self.frequencies, *vars(substrate).values()
        ).shape
        permittivity, self.loss_tangent = dielectric(substrate, self.frequencies)
        self.permittivity: Floats = np.broadcast_to(permittivity, self.batch)
        self.solved: dict[Hashable, Complexes] = {}
        self.remembered: dict[Hashable, Any] = {}
        self.at_once = max(1, _IN_CACHE // prod(self.batch))
        self._lines: dict[Hashable, Line] = {}

    @cached_property
    def dielectric_response(self) -> Complexes:
        """The change of permittivity with frequency per unit of tan δ, for every dielectric."""
        return dielectric_response(self.frequencies, self.substrate.reference_frequency)

    def with_fit(self, fit: Fit) -> Medium:
        """The same medium, with other fitted corrections for the junctions."""
        other = copy(self)
        other.fit, other.solved, other.remembered = fit, {}, {}
        return other

    def column(self, values: ArrayLike) -> Floats:
        """A vector of dimensions to model in one call. Results gain an axis before the batch."""
        return np.array(values, float).reshape(-1, *[1] * len(self.batch))

    def line(self, width: Quantity) -> Line:
        """The line that is drawn `width` wide, or those of a `column` of widths."""
        key = tuple(width.ravel().tolist()) if isinstance(width, np.ndarray) else width
        if key not in self._lines:
            self._lines[key] = self._stacked(key) if isinstance(key, tuple) else self._analysed(key)
        return self._lines[key]

    def analyse(self, widths: Iterable[float]) -> None:
        """Analyse these lines together, which is quicker. A single one is left to `line`."""
        new = [width for width in dict.fromkeys(widths) if width not in self._lines]
        for first in range(0, len(new) - 1, self.at_once):
            some = new[first : first + self.at_once]
            self._lines.update(zip(some, self._analysed(self.column(some)).rows(), strict=True))

    def _analysed(self, width: Quantity) -> Line:
        material = self.permittivity, self.loss_tangent
        return analyse_line(width, self.substrate, self.frequencies, *material)

    def _stacked(self, widths: Sequence[float]) -> Line:
        self.analyse(widths)
        rows = zip(*(self.line(width).mode for width in widths), strict=True)
        return Line(self.column(widths) - self.substrate.etch, *map(np.array, rows))

    def nominal_impedance(self, width: float) -> float:
        """The line's impedance to the nearest 10 Ω, which is its design value."""
        return round(float(self.line(width).impedance.mean()), -1)


def per_medium(model: Callable[[Medium, *_Sizes], _Result]) -> Callable[[Medium, *_Sizes], _Result]:
    """Cache the result of `model` in each medium. Do not write to the result."""

    @wraps(model)
    def remembered(medium: Medium, /, *sizes: *_Sizes) -> _Result:
        if (key := (model, *sizes)) not in medium.remembered:
            medium.remembered[key] = model(medium, *sizes)
        result: _Result = medium.remembered[key]
        return result

    return remembered


def width_for(impedance: float, substrate: Substrate, frequency: float) -> float:
    """The width to draw for a line of this impedance."""
    impedances, widths = _lines_by_impedance(substrate, frequency)
    if not impedances[0] <= impedance < impedances[-1]:
        raise InputError(
            f"no line on this substrate has an impedance of {impedance:.1f} Ω. "
            "Try another substrate.thickness or substrate.material."
        )
    return float(np.interp(impedance, impedances, widths))


@lru_cache(maxsize=16)
def _lines_by_impedance(substrate: Substrate, frequency: float) -> tuple[Floats, Floats]:
    """Impedances and their widths, close enough together to interpolate to a part in a million."""
    frequencies = np.array([frequency])
    widths = substrate.etch + substrate.height * np.geomspace(*_WIDTH_RATIOS[::-1], 8000)
    line = analyse_line(widths, substrate, frequencies, *dielectric(substrate, frequencies))
    return line.impedance, widths


def guided_wavelength(width: float, substrate: Substrate, frequency: float) -> float:
    return float(2 * np.pi / Medium(substrate, frequency).line(width).gamma.imag[0])
