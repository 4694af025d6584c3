"""Figures of merit, for every beam at once and over any batch of frequencies or samples.

What was not measured is NaN in the S-parameters. It is left out of each figure, and a figure
that cannot do without it is NaN.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import degrees, isnan
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.lobes import sidelobe_level, wave_db
from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.synthesis.plan import Beam
from rfbfn.touchstone.between import s_at

if TYPE_CHECKING:
    from skrf import Network

_UNFED = 1e-6
"""An element meant to get less than this share of the strongest one's wave has no error."""


@dataclass(frozen=True)
class Merit:
    """How one figure is named, shown and judged. `name` is its attribute on `Figures`."""

    name: str
    label: str
    unit: str
    key: str
    """Its name, with the unit, in JSON and CSV."""
    higher_is_better: bool
    digits: int
    scale: float = 1.0
    """From the unit inside to `unit`."""

    def text(self, value: float) -> str:
        """A value, given in the unit inside, as a user reads it."""
        if isnan(value):
            return "not measured"
        space = " " if self.unit.isalpha() else ""
        return f"{value * self.scale:z.{self.digits}f}{space}{self.unit}"

    def bound(self, limit: float) -> str:
        """A limit in words, such as "sidelobes ≤ -25 dB"."""
        sign, space = "≥" if self.higher_is_better else "≤", " " * self.unit.isalpha()
        return f"{self.label.lower()} {sign} {limit * self.scale:.4g}{space}{self.unit}"

    def json(self, value: float) -> float | None:
        return None if isnan(value) else round(float(value) * self.scale, 4)

    def margin(self, value: Floats, limit: float) -> Floats:
        """How far `value` is on the good side of `limit`."""
        return value - limit if self.higher_is_better else limit - value


MERITS = {
    merit.name: merit
    for merit in (
        Merit("sidelobe_level", "Sidelobes", "dB", "sidelobe_level_db", False, 1),
        Merit("amplitude_error", "Amplitude error", "dB", "amplitude_error_db", False, 2),
        Merit("phase_step_error", "Step error", "°", "phase_step_error_deg", False, 2, degrees(1)),
        Merit("return_loss", "Return loss", "dB", "return_loss_db", True, 1),
        Merit("isolation", "Isolation", "dB", "isolation_db", True, 1),
        Merit("efficiency", "Efficiency", "%", "efficiency_percent", True, 1, 100.0),
    )
}


@dataclass(frozen=True, eq=False)
class Figures:
    """The figures of s[out, in, *batch], each indexed [beam, *batch] and worked out on first use.

    The ports are the beam ports and then the antennas. `beams` are those to be judged, and
    `ports` their indices, which is all of the beam ports unless a switch state leaves one unused.
    """

    s: Complexes = field(repr=False)
    beams: tuple[Beam, ...]
    ports: tuple[int, ...]
    frequencies: Floats | None = field(default=None, repr=False)
    """The last axis of the batch, where that is a sweep."""

    @property
    def elements(self) -> int:
        return len(self.beams[0].wanted)

    @cached_property
    def weights(self) -> Complexes:
        """The wave at each antenna for a unit wave into each beam, [antenna, beam, *batch]."""
        return self.s[-self.elements :, list(self.ports)]

    @cached_property
    def sidelobe_level(self) -> Floats:
        """The array factor's highest sidelobe, in dB."""
        return sidelobe_level(self.weights)

    @cached_property
    def amplitudes(self) -> Floats:
        """Each antenna's amplitude over the strongest one's, [antenna, beam, *batch]."""
        return _over_largest(np.abs(self.weights))

    @cached_property
    def amplitude_errors(self) -> Floats:
        """`amplitudes` over the wanted ones, in dB, [antenna, beam, *batch]."""
        known = np.isfinite(self.weights) & np.isfinite(self._wanted)
        wanted = _over_largest(np.where(known, np.abs(self._wanted), np.nan))
        return np.where(known.sum(axis=0) > 1, wave_db(self.amplitudes / wanted), np.nan)

    @cached_property
    def amplitude_error(self) -> Floats:
        """The worst antenna's departure from the taper, in dB."""
        return _largest(np.abs(self.amplitude_errors))

    @cached_property
    def phase_steps(self) -> Floats:
        """arg(a[i+1] / a[i]), [pair of antennas, beam, *batch]."""
        return np.angle(_steps(self.weights))

    @cached_property
    def phase_step_errors(self) -> Floats:
        """`phase_steps` less the wanted ones, [pair of antennas, beam, *batch]."""
        return np.angle(_steps(self.weights) * _steps(self._wanted).conj())

    @cached_property
    def phase_step_error(self) -> Floats:
        """The worst pair's departure from the wanted step, in radians."""
        return _largest(np.abs(self.phase_step_errors))

    @cached_property
    def return_loss(self) -> Floats:
        """At the beam's own port, in dB."""
        return -wave_db(self.s[list(self.ports), list(self.ports)])

    @cached_property
    def isolation(self) -> Floats:
        """To the beam port that receives most, in dB."""
        leaks = np.abs(self.s[: -self.elements, list(self.ports)])
        leaks[list(self.ports), range(len(self.ports))] = np.nan
        return -wave_db(_largest(leaks))

    @cached_property
    def efficiency(self) -> Floats:
        """The share of the incident power that reaches the antennas."""
        power: Floats = (np.abs(self.weights) ** 2).sum(axis=0)
        return power

    def __getitem__(self, name: str) -> Floats:
        """One of `MERITS`, by name."""
        values: Floats = getattr(self, MERITS[name].name)
        return values

    def overall(self, name: str) -> Floats:
        """One of `MERITS` for the whole network, [*batch]: the worst beam's, or mean efficiency."""
        values = self[name]
        if name == "efficiency":
            count = np.isfinite(values).sum(axis=0)
            return np.asarray(np.nansum(values, axis=0) / np.where(count, count, np.nan))
        return -_largest(-values) if MERITS[name].higher_is_better else _largest(values)

    def at(self, frequency: float) -> Figures:
        """The figures at one frequency of the sweep, or between two of its points."""
        if self.frequencies is None:
            return self
        return Figures(s_at(self.s, self.frequencies, frequency), self.beams, self.ports)

    @cached_property
    def _wanted(self) -> Complexes:
        wanted = np.array([beam.wanted for beam in self.beams], dtype=complex).T
        wanted[_over_largest(np.abs(wanted)) < _UNFED] = np.nan
        return wanted.reshape(wanted.shape + (1,) * (self.s.ndim - 2))


def figures(
    network: Network | Complexes, beams: Sequence[Beam], frequencies: Floats | None = None
) -> Figures:
    """The figures of a network, or of s[out, in, *batch], whose ports are `beams` then antennas."""
    if isinstance(network, np.ndarray):
        s = network
    else:
        s, frequencies = np.moveaxis(network.s, 0, -1), network.f
    elements = len(beams[0].wanted)
    if len(s) != len(beams) + elements:
        raise InputError(
            f"the network has {len(s)} ports, but {len(beams)} beams and {elements} antennas "
            f"need {len(beams) + elements}. Check that it belongs to this design."
        )
    return Figures(s, tuple(beams), tuple(range(len(beams))), frequencies)


def _steps(weights: Complexes) -> Complexes:
    return weights[1:] * weights[:-1].conj()


def _largest(values: Floats) -> Floats:
    """The largest along the first axis, leaving out NaN."""
    return np.asarray(np.fmax.reduce(values, axis=0))


def _over_largest(values: Floats) -> Floats:
    return values / np.maximum(_largest(values), np.finfo(float).tiny)
