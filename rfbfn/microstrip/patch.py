"""The inset-fed rectangular patch: its copper, and its resonance as the feed line sees it.

A patch is a wide line that is open at both ends and half a wave long. Published formulas give
its resonance and its Q, and `python benchmarks/patches.py fit` refits what the notch and a thick
laminate add to them.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from math import pi
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.core.geometry import WEST, Box, Point, Port
from rfbfn.core.shape import Shape
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.coefficients import Fit
from rfbfn.microstrip.fitted import correction
from rfbfn.microstrip.junctions import plate_width
from rfbfn.microstrip.line import Line
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, cascade, two_port
from rfbfn.spec.units import SPEED_OF_LIGHT

FITTED: Fit = json.loads(files(__package__).joinpath("data/patch.json").read_bytes())

THICKEST = 0.22
"""The greatest fitted height, over the patch's length."""


class Resonance(NamedTuple):
    """A patch's TM10 mode, as a parallel circuit at the end of its feed line."""

    detuning: Floats
    """The frequency divided by the resonant frequency."""
    radiation_q: Floats
    """The Q of radiation into space and surface waves together."""
    dissipation_q: Floats
    reactance: Floats
    """The reactance of the circuit's inductor, and of its capacitor, at resonance."""
    shift: Floats
    """How much longer than drawn the feed line acts."""

    @property
    def q(self) -> Floats:
        return 1 / (1 / self.radiation_q + 1 / self.dissipation_q)

    @property
    def resistance(self) -> Floats:
        return self.q * self.reactance


@dataclass(frozen=True)
class Patch(Primitive[Medium], kind="patch"):
    """It resonates from west to east. Port `a` is at the origin, in the mouth of the notch.

      +-----------+
      +----+      |
    a =====+      |  width
      +----+      |
      +-----------+
      inset
    """

    width: float
    length: float
    inset: float
    feed_width: float
    gap: float
    """The gap on each side of the feed line."""

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        return {"a": Port(0, 0, WEST, self.feed_width)}

    @property
    def centre(self) -> Point:
        return self.length / 2, 0.0

    @property
    def feed_depth(self) -> float:
        return self.inset

    @property
    def shape(self) -> Shape:
        side, feed, notch = self.width / 2, self.feed_width / 2, self.feed_width / 2 + self.gap
        half = (0.0, feed), (self.inset, feed), (self.inset, notch), (0.0, notch), (0.0, side)
        north = (*half, (self.length, side))
        return Shape(copper=((*((x, -y) for x, y in north), *north[::-1]),))

    def s(self, medium: Medium) -> Complexes:
        return self.radiating(medium)[:1, :1]

    def radiating(self, medium: Medium, fit: Fit = FITTED) -> Complexes:
        """The two-port from `a` to space, whose second port stands for the radiation resistance.

        The wave that leaves there is in phase with the voltage on the patch's west edge.
        """
        mode = self.resonance(medium, fit)
        radiation = Z0 / (mode.reactance * mode.radiation_q)
        shunt = 1 / mode.dissipation_q + 1j * (mode.detuning - 1 / mode.detuning)
        total = 1 + radiation + shunt * Z0 / mode.reactance
        tank = two_port(2 / total - 1, 2 * np.sqrt(radiation) / total, 2 * radiation / total - 1)
        return cascade(medium.line(self.feed_width).s(self.inset, mode.shift), tank)

    def under_patches(self, medium: Medium) -> Medium:
        """The dielectric under the patch, which is that of its feed line."""
        return medium

    def cavities(self, medium: Medium) -> list[Box]:
        """The walls of the patch's equivalent cavity, in a medium of one frequency."""
        fringe = float(self._fringe(medium).item())
        side = plate_width(medium.line(self.width), medium.substrate.height).item() / 2
        return [Box(-fringe, -side, self.length + fringe, side)]

    def resonance(self, medium: Medium, fit: Fit = FITTED) -> Resonance:
        line, fringe, terms = medium.line(self.width), self._fringe(medium), self.terms(medium)
        length = self.length - medium.substrate.etch + 2 * fringe
        detuning = line.gamma.imag * length / pi * np.exp(correction(fit, "length", terms))
        wavelength = SPEED_OF_LIGHT / medium.frequencies * detuning
        radiation_q = _radiation_q(medium, line.width + 2 * fringe, length, wavelength)
        # A half-wave line's reactance is 2Z/π at its end, and falls with the voltage squared.
        depth = np.minimum((self.inset + fringe) / length, 0.49)
        reactance = 2 / pi * line.impedance * np.cos(pi * depth) ** 2
        return Resonance(
            detuning,
            radiation_q * np.exp(correction(fit, "radiation", terms)),
            line.gamma.imag / np.maximum(2 * line.gamma.real, 1e-9),
            reactance * np.exp(correction(fit, "reactance", terms)),
            self.length * correction(fit, "shift", terms),
        )

    def terms(self, medium: Medium) -> Floats:
        """The corrections' terms [*batch, term]. Past the fitted range each stays as it was."""
        height = medium.substrate.height
        material = 4 / np.clip(medium.permittivity, 2.0, 10.8) - 1
        thick = np.sqrt(np.minimum(height / self.length / THICKEST, 1))
        inset = np.clip(self.inset / self.length, 0.1, 0.45) / 0.3 - 1
        notch = min((self.feed_width + 2 * self.gap) / self.width, 0.6)
        gap = np.log(np.clip(self.gap / height, 0.25, 2))
        linear: list[Quantity] = [1.0, material, thick, inset, notch, gap]
        products = [thick * each for each in linear[1:]] + [inset * notch, notch * notch]
        return np.stack(np.broadcast_arrays(*linear, *products), axis=-1)

    def _fringe(self, medium: Medium) -> Floats:
        return open_end(medium.line(self.width), medium.substrate.height, medium.permittivity)


def open_end(line: Line, height: Quantity, er: Quantity) -> Floats:
    """An open end's added length (Kirschning, Jansen and Koster, Electron. Lett. 17, 1981)."""
    u, power = line.width / height, line.effective_permittivity**0.81
    x1 = 0.434907 * (power + 0.26) / (power - 0.189) * (u**0.8544 + 0.236) / (u**0.8544 + 0.87)
    x2 = 1 + u**0.371 / (2.358 * er + 1)
    x3 = 1 + 0.5274 * np.arctan(0.084 * u ** (1.9413 / x2)) / line.effective_permittivity**0.9236
    x4 = 1 + 0.0377 * np.arctan(0.067 * u**1.456) * (6 - 5 * np.exp(0.036 * (1 - er)))
    x5 = 1 - 0.218 * np.exp(-7.5 * u)
    return np.asarray(height * x1 * x3 * x5 / x4)


def space_wave_share(permittivity: Quantity, electrical_height: Quantity) -> Quantity:
    """The share of the radiated power in the space wave, at k0·h (Jackson and Alexopoulos)."""
    surface = 3 * pi / 4 * electrical_height * (1 - 1 / permittivity) ** 3
    return 1 / (1 + surface / _dipole_factor(permittivity))


def space_wave_factor(permittivity: Quantity, width: Quantity, length: Quantity) -> Floats:
    """What a patch radiates into space, over what a short dipole would on a dense laminate.

    Its sides are in radians of a wave in air (Jackson and Alexopoulos, IEEE Trans. Antennas
    Propag. 39 (3), 1991).
    """
    across, along = width**2, length**2
    size = 1 - 0.016605 * across + 2.2951e-4 * across**2 - 0.018283 * along
    size = np.maximum(size + 2.1685e-4 * across * along, 0.1)
    return np.asarray(size * _dipole_factor(permittivity))


def _radiation_q(medium: Medium, width: Floats, length: Floats, wavelength: Floats) -> Floats:
    er, height, k = medium.permittivity, medium.substrate.height, 2 * pi / wavelength
    factor = space_wave_factor(er, k * width, k * length)
    space = 3 / 16 * er / factor * length / width * wavelength / height
    return np.asarray(space * space_wave_share(er, k * height))


def _dipole_factor(permittivity: Quantity) -> Quantity:
    return 1 - 1 / permittivity + 0.4 / permittivity**2
