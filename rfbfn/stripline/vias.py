"""A signal via with its ground vias, and the strip that leads from it.

The barrel is a ladder. Its capacitances come from a static solve about its axis, and its
inductances from the modes between the two ground planes. It runs from face to face, so what lies
beyond the layers that it joins is a stub.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import exp, log, pi
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0
from scipy.interpolate import CubicSpline
from scipy.special import i0e, k0e

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import EAST, Box, Point, Port
from rfbfn.core.shape import Hole, Shape, Via
from rfbfn.core.stackup import Stackup
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0
from rfbfn.spec.stackup import stripline_layers
from rfbfn.stripline.cross_section import LineConstants, Trace, line_constants
from rfbfn.stripline.guide import Guide, guide_of
from rfbfn.stripline.laplace import foil_box, solve_section
from rfbfn.stripline.scattering import cascaded_slices

FIT = {
    "strip shielding": 0.825,
    "strip inductance": 0.016,
    "turn inductance": -0.040,
    "top shielding": 0.643,
    "top inductance": 0.632,
    "taper inductance": 0.305,
    "taper capacitance": 0.579,
    "rim capacitance": 0.675,
    "short inductance": 0.018,
    "guard inductance": 0.022,
    "guard capacitance": 0.061,
}
"""What two-dimensional solves cannot give, as pure numbers that serve every stack-up.
`python benchmarks/stripline_vias.py --fit` refits them."""
_STEP_INDUCTANCE, _STEP_CAPACITANCE = 0.42, 0.9
"""These bring the formulas for a step in width to the static solves of `panels`."""
_MODES = np.arange(1, 200)


class Barrel(NamedTuple):
    """The ladder, with its nodes from the underside of the board up."""

    heights: Floats
    capacitances: Floats
    inductances: Floats
    """Self and mutual, of the segments between the nodes."""
    loss_tangent: float
    ends: tuple[int, ...]
    """The node of each layer that the via joins."""
    shielded: tuple[float, ...]
    """On each, the length of line whose capacitance the via's own field takes away."""


@dataclass(frozen=True)
class CagedVia:
    """A via on the origin, from `layers[0]` to `layers[1]`, with ground vias round it."""

    layers: tuple[str, str]
    drill: float
    pad: float
    antipad: float
    cage: tuple[Point, ...]

    @property
    def shape(self) -> Shape:
        via = Via((0.0, 0.0), self.drill, self.layers, self.pad, self.antipad)
        return Shape(holes=[Hole(centre, self.drill) for centre in self.cage], vias=[via])

    def shielded(self, layer: str, stackup: Stackup) -> float:
        return _barrel(self, stackup).shielded[self.layers.index(layer)]

    def s(self, medium: Medium) -> Complexes:
        """The two-port between the middles of its two pads."""
        barrel = _barrel(self, medium.substrate.stackup)
        j_omega, nodes = 1j * medium.omega[:, None, None], np.eye(len(barrel.heights))
        drops, ports = np.diff(nodes, axis=0), nodes[:, barrel.ends]
        lossy = 1 + barrel.loss_tangent * medium.dielectric_response[:, None, None]
        admittance = drops.T @ np.linalg.solve(barrel.inductances, drops) / j_omega
        admittance = admittance + j_omega * lossy * np.diag(barrel.capacitances)
        voltages = np.linalg.solve(Z0 * admittance + ports @ ports.T, 2 * ports[None])
        return np.moveaxis(np.asarray(ports.T @ voltages - np.eye(2), complex), 0, 2)


@lru_cache(maxsize=256)
def _barrel(via: CagedVia, stackup: Stackup) -> Barrel:
    radius, cage = via.drill / 2, _cage_logarithm(via)
    wall = max(radius * exp(cage), 0.55 * via.antipad)
    reach = wall + 2 * stackup.thickness
    pads = [foil_box(stackup, name, 0, via.pad / 2) for name in via.shape.vias[0].pad_layers]
    planes = [foil_box(stackup, name, via.antipad / 2, reach) for name in stackup.grounds]
    signal = [Box(0, 0, radius, stackup.thickness), *pads]
    ground = [Box(wall, planes[-1].bottom, reach, planes[0].top), *planes]
    field = solve_section(stackup, signal, ground, radial=True)
    levels = {foil.name: stackup.height(foil.name) + foil.thickness / 2 for foil in stackup.copper}
    foils = np.sort([*levels.values()])
    heights = np.sort([*foils, *(foils[1:] + foils[:-1]) / 2])
    shares = np.array([np.interp(field.z, heights, row) for row in np.eye(len(heights))])
    above, below = stackup.planes_around(stripline_layers(stackup)[0])
    assert above and below
    inside = heights.clip(levels[below], levels[above])
    outside = np.diff(heights - inside) * log(via.antipad / via.drill)
    logs = _between_planes(inside - levels[below], radius, cage) + np.diag(outside)
    rows = (field.potential[abs(field.z - levels[name]).argmin()] for name in via.layers)
    return Barrel(
        heights,
        shares @ field.charges,
        mu_0 / (2 * pi) * logs,
        field.loss_tangent,
        tuple(int(abs(heights - levels[name]).argmin()) for name in via.layers),
        tuple(float(np.trapezoid(row * (2 - row), field.x)) - via.pad / 2 for row in rows),
    )


def _cage_logarithm(via: CagedVia) -> float:
    """ln(D/d) of the coaxial line that has the inductance of the via inside its ground vias."""
    centres = np.array([0, *(complex(*centre) for centre in via.cage)])
    logs = -np.log(np.maximum(abs(np.subtract.outer(centres, centres)), via.drill / 2))
    loops = logs[1:, 1:] - logs[:1, 1:] - logs[1:, :1] + logs[0, 0]
    return float(1 / np.linalg.inv(loops).sum())


def _between_planes(heights: Floats, radius: float, cage: float) -> Floats:
    """The segments' inductances over μ0/2π, where `heights` run from one plane to the other.

    A current's mean over the height returns through the ground vias. The rest is a series of
    cosines, whose fields die away before they reach them.
    """
    spacing, lengths = heights[-1], np.diff(heights)
    wavenumbers = _MODES * pi / spacing
    moments = np.diff(np.sin(np.outer(heights, wavenumbers)), axis=0) / wavenumbers
    own = i0e(wavenumbers * radius) * k0e(wavenumbers * radius)
    return np.asarray((cage * np.outer(lengths, lengths) + 2 * moments * own @ moments.T) / spacing)


class Section(NamedTuple):
    width: float
    length: float


@dataclass(frozen=True)
class Steps:
    """Sections of strip, end to end towards the east. The last is as wide as the plain line."""

    layer: str
    sections: tuple[Section, ...]

    @property
    def length(self) -> float:
        return sum(section.length for section in self.sections)

    def port(self, start: float) -> Port:
        return Port(start + self.length, 0.0, EAST, self.sections[-1].width, self.layer)

    def shape(self, start: float) -> Shape:
        """From x = `start`. Its first section also runs back to the origin."""
        ends = [*accumulate((section.length for section in self.sections), initial=start)][1:]
        boxes = (
            Box(left, -width / 2, right, width / 2)
            for left, right, (width, _) in zip([0.0, *ends], ends, self.sections, strict=False)
        )
        return Shape([box.corners for box in boxes], layer=self.layer)

    def slices(self, guide: Guide) -> Floats:
        """[slice, constant], with the steps in width as slices of their own.

        A step's inductance has the form of Altschuler and Oliner's (IRE Trans. MTT, 1960).
        """
        widths, lengths = np.transpose(self.sections)
        per_metre = strip_constants(guide, self.layer, widths)
        slices = np.zeros((2 * len(widths) - 1, 4))
        slices[::2] = per_metre * lengths[:, None]
        ratios = np.exp(-abs(np.diff(np.log(per_metre[:, 0]))))
        inductance = -mu_0 * guide.height / (4 * pi) * np.log(np.sin(pi / 2 * ratios))
        capacitance = epsilon_0 * guide.permittivity * abs(np.diff(widths)) * (1 - ratios)
        slices[1::2, 0] = _STEP_INDUCTANCE * inductance
        slices[1::2, 1] = _STEP_CAPACITANCE * capacitance
        return slices

    def from_via(self, via: CagedVia, medium: Medium) -> Complexes:
        """The two-port from the middle of a via's pad, at whose edge the first section begins."""
        guide, stackup = guide_of(medium.substrate), medium.substrate.stackup
        pad, first = strip_constants(guide, self.layer, np.array([via.pad, self.sections[0].width]))
        rise = abs(stackup.height(via.layers[0]) - stackup.height(via.layers[1]))
        spreading = FIT["strip inductance"] * guide.height * log(via.pad / self.sections[0].width)
        inductance = mu_0 * (spreading + FIT["turn inductance"] * rise)
        # The barrel's ladder holds all of the pad's capacitance, some of which lies at its rim.
        rim = np.array([0, FIT["rim capacitance"] * pad[1] * via.pad / 2, 0, 0])
        across_pad = [-rim, pad * (via.pad / 2, 0, 0, 0), rim]
        shielded = FIT["strip shielding"] * via.shielded(self.layer, stackup)
        entry = [[inductance, 0, 0, 0], first * (0, -shielded, -shielded, 0)]
        return ladder(np.vstack([across_pad, entry, self.slices(guide)]), medium)


def ladder(slices: Floats, medium: Medium) -> Complexes:
    """The two-port of one line's slices, each a row of its `LineConstants` times its length."""
    return cascaded_slices(LineConstants(*slices.T[..., None, None]), medium)


def strip_constants(guide: Guide, layer: str, widths: Floats) -> Floats:
    """[width, constant], as in `LineConstants`."""
    inductance, elastance, loss_tangent, resistance = _strip_table(guide, layer)(
        np.log(widths - guide.etch)
    ).T
    columns = inductance, 1 / elastance, loss_tangent / elastance, resistance / widths
    return np.column_stack(columns)


@lru_cache(maxsize=64)
def _strip_table(guide: Guide, layer: str) -> CubicSpline:
    """Sizing tries many widths, so they are interpolated, which adds errors of under 0.05%."""
    etched = guide.height * np.geomspace(0.02, 3, 11)
    widths = etched + guide.etch
    solved = [line_constants(guide, Trace(layer, float(width))) for width in widths]
    inductance, capacitance, leakage, resistance = np.array(solved)[..., 0, 0].T
    columns = inductance, 1 / capacitance, leakage / capacitance, resistance * widths
    return CubicSpline(np.log(etched), np.column_stack(columns))
