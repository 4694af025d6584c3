"""An array of antennas on a network's outputs, and the beams that it radiates over frequency."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import degrees, isfinite, radians
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import make_interp_spline

from rfbfn.analysis.elements import Element, find_element
from rfbfn.analysis.factors import factors
from rfbfn.analysis.figures import Figures
from rfbfn.analysis.patterns import Patterns
from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError, InputWarning
from rfbfn.touchstone.between import s_at

if TYPE_CHECKING:
    from rfbfn.spec import Spec
    from rfbfn.spec.array import Array

_SQUINT_SPAN = 0.02
"""Squint is fitted over this share of the frequency to each side, to average out noise."""
_REFLECTION_SIGN = {"wave": 0, "current": -1, "voltage": 1}


@dataclass(frozen=True, eq=False)
class Radiation:
    """Every beam of every switch state, from left to right.

    `states` are swept figures. Where the array has its own S-parameters, they are those of the
    loaded network, so their weights and return losses include mutual coupling.
    """

    states: Sequence[Figures] = field(repr=False)
    frequency: float
    spacing: float
    """In wavelengths at `frequency`."""
    element: Element
    coupling: str | None = None
    """The name of the array's Touchstone file, or of the model that couples its patches."""

    @property
    def frequencies(self) -> Floats:
        """The points at which every state is known."""
        sweeps = [state.frequencies for state in self.states if state.frequencies is not None]
        low, high = max(sweep[0] for sweep in sweeps), min(sweep[-1] for sweep in sweeps)
        return np.extract((low <= sweeps[0]) & (sweeps[0] <= high), sweeps[0])

    def at(self, frequency: float) -> Patterns:
        """The beams of a line array."""
        if self.planar:
            raise InputError("array.shape: this is for a line of antennas, and not a planar array.")
        states = [state.at(frequency) for state in self.states]
        beams = [beam for state in states for beam in state.beams]
        order = sorted(range(len(beams)), key=lambda index: -beams[index].phase_step)
        patterns = Patterns(
            [beams[index].name for index in order],
            np.hstack([state.excitations for state in states])[:, order],
            [beams[index].phase_step for index in order],
            self.spacing * frequency / self.frequency,
            self.element,
            wanted=[factors(beams[index], 1)[0] for index in order],
        )
        if states[0].loaded is None:
            return patterns
        cuts = [cut for state in states for cut, *_ in state.cuts]
        powers = np.array([cuts[index].power for index in order])
        gains = make_interp_spline(cuts[0].angles, powers, axis=1, check_finite=False)
        return replace(patterns, gains=lambda angles: gains(angles).clip(0))

    @property
    def planar(self) -> bool:
        aperture = self.states[0].aperture
        return aperture is not None and aperture.rows > 1

    @property
    def has_columns(self) -> bool:
        """Whether each antenna is a series-fed column of patches."""
        aperture = self.states[0].aperture
        return aperture is not None and aperture.column is not None

    @cached_property
    def figures(self) -> Figures:
        """The figures at `frequency`, with any switches at rest."""
        return self.states[0].at(self.frequency)

    def moved_to(self, frequency: float) -> Radiation:
        """The same array, with its figures taken at another frequency."""
        moved = replace(
            self, frequency=frequency, spacing=self.spacing * frequency / self.frequency
        )
        _ = moved.figures  # fails now, not later, if the sweep does not hold it
        return moved

    @cached_property
    def centre(self) -> Patterns:
        return self.at(self.frequency)

    @cached_property
    def squint(self) -> Floats:
        """How far each beam moves for a rise in frequency of 1%.

        NaN if there is no sweep, and for a difference beam, whose peak jumps between its two lobes.
        """
        ends = self.frequency * (1 + _SQUINT_SPAN * np.array([-1, 1]))
        low, high = ends.clip(self.frequencies[0], self.frequencies[-1])
        points = np.linspace(low, high, 9)
        directions = np.array([[b.direction for b in self.at(f).lobes] for f in points])
        percents = 100 * (points - points[4]) / self.frequency
        squint: Floats = percents @ directions / (percents @ percents or np.nan)
        squint[[n for n, factor in enumerate(self.centre.wanted) if factor.difference]] = np.nan
        return squint

    @cached_property
    def return_losses(self) -> dict[str, float]:
        """At each beam's port, with whatever loads the antenna ports."""
        states = [state.at(self.frequency) for state in self.states]
        return {
            b.name: float(x) for s in states for b, x in zip(s.beams, s.return_loss, strict=True)
        }

    def to_dict(self) -> dict[str, Any]:
        array = {
            "frequency_hz": self.frequency,
            "spacing_wavelengths": self.spacing,
            "element": self.element.name,
            "coupling": self.coupling,
        }
        if self.planar:
            return array | {"beams": [*map(self._planar_beam, range(len(self.figures.beams)))]}
        found = self.centre
        beams = [
            {
                "name": name,
                "direction_deg": _json(degrees(lobes.direction)),
                "half_power_width_deg": _json(degrees(lobes.half_power_width)),
                "sidelobe_level_db": _json(lobes.sidelobe_level),
                "grating_lobe_level_db": _json(lobes.grating_lobe_level),
                "directivity_dbi": _json(lobes.directivity),
                "scan_loss_db": _json(lobes.scan_loss),
                "squint_deg_per_percent": _json(degrees(squint)),
                "return_loss_db": _json(self.return_losses[name]),
                **({"realised_gain_dbi": _json(lobes.peak_level)} if found.gains else {}),
                **self._nulls.get(name, {}),
                **self._along_columns.get(name, {}),
            }
            for name, lobes, squint in zip(found.names, found.lobes, self.squint, strict=True)
        ]
        crossovers = [
            {
                "beams": [found.names[left], found.names[right]],
                "angle_deg": _json(degrees(angle)),
                "level_db": _json(level),
            }
            for left, right, angle, level in found.crossovers
        ]
        return array | {
            "beams": beams,
            "crossovers": crossovers,
            "sector_deg": [_json(degrees(edge)) for edge in found.sector],
        }

    def _planar_beam(self, index: int) -> dict[str, Any]:
        figures = self.figures
        name, cuts = figures.beams[index].name, figures.cuts[index]
        u, v = (np.sin(cut.direction) for cut in cuts)
        gain = {"realised_gain_dbi": _json(figures.realised_gain[index])} if figures.loaded else {}
        return {
            "name": name,
            "theta_deg": _json(degrees(np.arcsin(np.minimum(np.hypot(u, v), 1)))),
            "phi_deg": _json(degrees(np.arctan2(v, u))),
            "directions_deg": [_json(degrees(cut.direction)) for cut in cuts],
            "half_power_widths_deg": [_json(degrees(cut.half_power_width)) for cut in cuts],
            "sidelobe_level_db": _json(np.fmax(*(cut.sidelobe_level for cut in cuts))),
            "grating_lobe_level_db": _json(figures.grating_lobe_level[index]),
            "return_loss_db": _json(self.return_losses[name]),
            **gain,
            **self._nulls.get(name, {}),
        }

    @cached_property
    def _along_columns(self) -> dict[str, dict[str, Any]]:
        """For each beam of an array of columns, its figures in their plane."""
        if not self.has_columns:
            return {}
        states = (state.at(self.frequency) for state in self.states)
        return {
            beam.name: {
                "column_direction_deg": _json(degrees(cut.direction)),
                "column_half_power_width_deg": _json(degrees(cut.half_power_width)),
                "column_sidelobe_level_db": _json(cut.sidelobe_level),
            }
            for state in states
            for beam, (_, cut) in zip(state.beams, state.cuts, strict=True)
        }

    @cached_property
    def _nulls(self) -> dict[str, dict[str, Any]]:
        """For each difference beam, the figures of its shallowest null."""
        figures, found = self.figures, {}
        for index, beam in enumerate(figures.beams if "null_depth" in figures.merits else ()):
            if nulls := [cut.null for cut in figures.cuts[index] if np.isfinite(cut.null.depth)]:
                null = min(nulls, key=lambda null: float(null.depth))
                found[beam.name] = {
                    "null_direction_deg": _json(degrees(null.direction)),
                    "null_depth_db": _json(null.depth),
                    "null_slope_per_deg": _json(radians(null.slope)),
                }
        return found


def radiate(states: Sequence[Figures], frequency: float, array: Array) -> Radiation:
    """Put the spec's array on the antenna ports of a network, given by its swept figures."""
    aperture = states[0].aperture
    element = aperture.element if aperture else find_element(array.element, frequency)
    if aperture and aperture.load:
        return Radiation(states, frequency, array.spacing, element, "the cavity model")
    if array.touchstone is None:
        return Radiation(states, frequency, array.spacing, element)
    path = Path(array.touchstone)
    frequencies, s = read_array(path, states[0].elements, frequency)
    states = [loaded(state, frequencies, s, array.drive) for state in states]
    return Radiation(states, frequency, array.spacing, element, path.name)


def check_array(spec: Spec) -> None:
    """Read the files that describe the array, so that a fault in one shows before any long job."""
    find_element(spec.array.element, spec.frequency)
    if spec.array.touchstone:
        read_array(Path(spec.array.touchstone), spec.network.elements, spec.frequency)


def loaded(swept: Figures, frequencies: Floats, array: Complexes, drive: str = "wave") -> Figures:
    """A network whose antenna ports end in array[out, in, point], where both are known.

    Its antenna rows hold what drives each element's pattern: the incident wave, which is exact
    for a pattern taken in the array with the other elements matched, or the port's current or
    voltage, which suit the pattern of a lone dipole or slot.
    """
    assert swept.frequencies is not None
    common = swept.frequencies[
        (frequencies[0] <= swept.frequencies) & (swept.frequencies <= frequencies[-1])
    ]
    ends = [f for f in frequencies[[0, -1]] if swept.frequencies[0] < f < swept.frequencies[-1]]
    common = np.union1d(common, ends)
    s = np.array([s_at(swept.s, swept.frequencies, point) for point in common])
    load = np.array([s_at(array, frequencies, point) for point in common])
    beams, antennas = slice(-swept.elements), slice(-swept.elements, None)
    if np.isnan(s[:, antennas, antennas]).any():
        message = "unmeasured terms between antenna ports were taken as zero to load them."
        warnings.warn(message, InputWarning, stacklevel=2)
    bounce = np.eye(swept.elements) - np.nan_to_num(s[:, antennas, antennas]) @ load
    incident = np.linalg.inv(bounce) @ s[:, antennas, beams]
    reflected = load @ incident
    back = np.where(
        np.isnan(s[:, beams, antennas]), s[:, antennas, beams].mT, s[:, beams, antennas]
    )
    s[:, beams, beams] += back @ reflected
    s[:, antennas, beams] = incident + _REFLECTION_SIGN[drive] * reflected
    return replace(swept, s=np.moveaxis(s, 0, -1), frequencies=common)


def read_array(path: Path, elements: int, frequency: float) -> tuple[Floats, Complexes]:
    from rfbfn.touchstone.ports import antenna_order
    from rfbfn.touchstone.reader import read_reciprocal

    array = read_reciprocal(path)
    low, high = array.frequencies[[0, -1]]
    if array.ports != elements:
        raise InputError(
            f"array.touchstone: {path} has {array.ports} ports, but the network feeds "
            f"{elements} antennas. Give one port for each, from A1 to A{elements}."
        )
    if not low <= frequency <= high:
        raise InputError(
            f"array.touchstone: {path} runs from {low / 1e9:g} to {high / 1e9:g} "
            f"GHz. Give a sweep that holds {frequency / 1e9:g} GHz."
        )
    if array.port_names:
        array = array.reordered(antenna_order([*range(elements)], array.port_names, str(path)))
    return array.frequencies, np.moveaxis(array.s, 0, -1)


def _json(value: float | Floats) -> float | None:
    return round(float(value), 3) if isfinite(value) else None
