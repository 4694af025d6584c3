"""Figures of merit, for every beam at once and over any batch of frequencies or samples.

What was not measured is NaN in the S-parameters. It is left out of each figure, and a figure
that cannot do without it is NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import degrees, inf, isfinite, isnan
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.aperture import Aperture, Loaded
from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.factors import along, factors, steps_between
from rfbfn.analysis.lobes import power_db, sidelobe_level, wave_db
from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.synthesis.plan import Beam
from rfbfn.touchstone.between import s_at

if TYPE_CHECKING:
    from skrf import Network

_UNFED = 1e-6
"""Errors are ignored at an element whose wanted amplitude is under this share of the largest."""
_DEG = degrees(1)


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
    """The factor from the internal unit to `unit`."""

    def text(self, value: float) -> str:
        """A value in the internal unit, formatted for a user."""
        if isnan(value):
            return "not measured"
        if value == -inf:
            return "none"
        space = " " if self.unit.isalpha() else ""
        return f"{value * self.scale:z.{self.digits}f}{space}{self.unit}"

    def bound(self, limit: float) -> str:
        """A limit in words, such as "sidelobes ≤ -25 dB"."""
        sign, space = "≥" if self.higher_is_better else "≤", " " * self.unit.isalpha()
        return f"{self.label.lower()} {sign} {limit * self.scale:.4g}{space}{self.unit}"

    def json(self, value: float) -> float | None:
        return round(float(value) * self.scale, 4) if isfinite(value) else None

    def margin(self, value: Floats, limit: float | Floats) -> Floats:
        """How far `value` is on the good side of `limit`."""
        return value - limit if self.higher_is_better else limit - value


MERITS = {
    merit.name: merit
    for merit in (
        Merit("sidelobe_level", "Sidelobes", "dB", "sidelobe_level_db", False, 1),
        Merit("amplitude_error", "Amplitude error", "dB", "amplitude_error_db", False, 2),
        Merit("phase_step_error", "Phase-step error", "°", "phase_step_error_deg", False, 2, _DEG),
        Merit("return_loss", "Return loss", "dB", "return_loss_db", True, 1),
        Merit("isolation", "Isolation", "dB", "isolation_db", True, 1),
        Merit("efficiency", "Efficiency", "%", "efficiency_percent", True, 1, 100.0),
        Merit("grating_lobe_level", "Grating lobes", "dB", "grating_lobe_level_db", False, 1),
        Merit("realised_gain", "Realised gain", "dBi", "realised_gain_dbi", True, 1),
        Merit("direction_error", "Direction error", "°", "direction_error_deg", False, 1, _DEG),
        Merit("mismatch_loss", "Mismatch loss", "dB", "mismatch_loss_db", False, 2),
        Merit("null_depth", "Null depth", "dB", "null_depth_db", True, 1),
        Merit("null_error", "Null error", "°", "null_error_deg", False, 2, _DEG),
        Merit("null_slope", "Null slope", "%", "null_slope_percent", True, 1, 100.0),
    )
}
LOBES = ("sidelobe_level", "grating_lobe_level")
_OF_PATCHES = ("realised_gain", "direction_error", "mismatch_loss")
_OF_NULLS = ("null_depth", "null_error", "null_slope")
OF_BEAMS = ("grating_lobe_level", *_OF_PATCHES, *_OF_NULLS)
"""The figures that only radiated beams have. The others are properties of the network."""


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
    aperture: Aperture | None = field(default=None, repr=False)
    loaded: Loaded | None = field(default=None, repr=False)
    """With the design's own patches. Sidelobes, return loss and isolation then include them."""
    beam_switch: bool = False
    """Whether the beam ports are the states of one port, so that they have no isolation."""

    @cached_property
    def merits(self) -> tuple[str, ...]:
        """The names of those of `MERITS` that these beams have."""
        lacking = set(OF_BEAMS)
        if self.aperture:
            nulls = any(f.difference for beam in self.beams for f in factors(beam, self._rows))
            lacking = {*_OF_PATCHES * (self.loaded is None), *_OF_NULLS * (not nulls)}
        if len(self.s) - self.elements == 1 or self.beam_switch:
            lacking.add("isolation")
        return tuple(name for name in MERITS if name not in lacking)

    @property
    def elements(self) -> int:
        return len(self.beams[0].wanted)

    @cached_property
    def weights(self) -> Complexes:
        """The wave at each antenna for a unit wave into each beam, [antenna, beam, *batch]."""
        return self.s[-self.elements :, list(self.ports)]

    @cached_property
    def excitations(self) -> Complexes:
        """What each antenna's field is multiplied by. For matched antennas, `weights`."""
        return self.loaded.excitations[:, list(self.ports)] if self.loaded else self.weights

    @cached_property
    def sources(self) -> Complexes:
        """`excitations`, and then the waves into any lines that radiate beside the antennas."""
        lines = [self.loaded.line_waves[:, list(self.ports)]] if self.loaded else []
        return np.concatenate([self.excitations, *lines])

    @cached_property
    def line_gain(self) -> Floats:
        """In dBi, the most that the lines beside the patches radiate in the plane of the beams."""
        assert self.aperture
        alone = self.sources.copy()
        alone[: self.aperture.patch_sources] = 0
        return power_db(np.array([cuts[0].power.max(axis=0) for cuts in self._cuts_of(alone)]))

    @cached_property
    def cuts(self) -> tuple[tuple[Cut, ...], ...]:
        """Each beam's pattern along each axis of the array."""
        return self._cuts_of(self.sources)

    def _cuts_of(self, sources: Complexes) -> tuple[tuple[Cut, ...], ...]:
        assert self.aperture
        beams = zip(self.beams, sources.swapaxes(0, 1), strict=True)
        return tuple(self.aperture.cuts(*beam, self.frequencies) for beam in beams)

    @cached_property
    def sidelobe_level(self) -> Floats:
        """The highest sidelobe in dB: of the array factor, or as the patches radiate it."""
        if self.loaded:
            return self._over_cuts(lambda cut: cut.sidelobe_level)
        levels = []
        for beam, weights in zip(self.beams, self.weights.swapaxes(0, 1), strict=True):
            both, level = factors(beam, self._rows), np.full(weights.shape[1:], np.nan)
            for axis, factor in enumerate(both):
                lobes = 1 + factor.difference
                # Two antennas have no sidelobe. A line of them is judged by its one minimum.
                if len(factor.weights) > 1 + lobes or (len(both), lobes) == (1, 1):
                    level = np.fmax(level, sidelobe_level(along(weights, both, axis), lobes))
            levels.append(level)
        return np.array(levels)

    @cached_property
    def grating_lobe_level(self) -> Floats:
        """The highest repeat of the main lobe that is above the horizon, in dB."""
        return self._over_cuts(lambda cut: cut.grating_lobe_level)

    @cached_property
    def realised_gain(self) -> Floats:
        """In dBi, at the peak of a cut, for the power that is sent to the beam's port."""
        return power_db(self._over_cuts(lambda cut: cut.peak))

    @cached_property
    def direction_errors(self) -> Floats:
        """How far each beam points past where the wanted weights would, along a row."""
        return np.array([cuts[0].direction_error for cuts in self.cuts])

    @cached_property
    def direction_error(self) -> Floats:
        return abs(self.direction_errors)

    @cached_property
    def mismatch_loss(self) -> Floats:
        """The loss in dB from the power that the antennas reflect."""
        assert self.loaded
        return -power_db(self.loaded.accepted[list(self.ports)])

    @cached_property
    def null_depth(self) -> Floats:
        return -self._over_cuts(lambda cut: -cut.null.depth)

    @cached_property
    def null_error(self) -> Floats:
        return self._over_cuts(lambda cut: cut.null.error)

    @cached_property
    def null_slope(self) -> Floats:
        return -self._over_cuts(lambda cut: -cut.null.slope_ratio)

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
        """The worst departure of two neighbours from the wanted step, in radians."""
        relative = self.weights * self._wanted.conj()
        return _largest(np.abs(steps_between(relative, self._rows)))

    @property
    def returned(self) -> Complexes:
        """The S-matrix of the beam ports."""
        return self.loaded.returned if self.loaded else self.s[: -self.elements, : -self.elements]

    @cached_property
    def return_loss(self) -> Floats:
        """At the beam's own port, in dB."""
        return -wave_db(self.returned[list(self.ports), list(self.ports)])

    @cached_property
    def isolation(self) -> Floats:
        """To the beam port that receives most, in dB."""
        leaks = np.abs(self.returned[:, list(self.ports)])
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

    def by_beam(self, name: str) -> tuple[list[str], Floats]:
        """The beams' names and one of `MERITS`, as they are judged.

        Efficiency is the mean, under no name. A lobe that a known beam lacks has a level of -inf.
        """
        if name == "efficiency":
            return [""], self.overall(name)[None]
        values = self[name]
        if name in LOBES:
            values = np.where(np.isnan(values) & np.isfinite(self.excitations).all(0), -inf, values)
        return [beam.name for beam in self.beams], values

    def at(self, frequency: float) -> Figures:
        """The figures at one frequency of the sweep, or between two of its points."""
        if self.frequencies is None:
            return self
        sweep, loaded = self.frequencies, self.loaded
        if loaded:
            returned, excitations, accepted, line_waves = (
                s_at(np.asarray(each, complex), sweep, frequency) for each in loaded
            )
            loaded = Loaded(returned, excitations, accepted.real, line_waves)
        s, aperture = s_at(self.s, sweep, frequency), self.aperture and self.aperture.at(frequency)
        return replace(self, s=s, frequencies=None, aperture=aperture, loaded=loaded)

    @property
    def _rows(self) -> int:
        return self.aperture.rows if self.aperture else 1

    def _over_cuts(self, figure: Callable[[Cut], Floats]) -> Floats:
        """Each beam's largest."""
        return np.array([_largest(np.array([*map(figure, cuts)])) for cuts in self.cuts])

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
