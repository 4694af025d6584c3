"""A series-fed column of patches, or one patch, with its feed: the copper and its circuit.

Each patch is a wide line, and half a wave of narrow line joins it to the next, so that all are in
phase. A patch's share of the field follows its width. The junctions and the via have the reactance
of a planar waveguide's higher modes (Okoshi, Planar Circuits for Microwaves and Lightwaves, 1985).
`python benchmarks/columns.py fit` refits what real copper adds to that.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files
from itertools import accumulate, pairwise
from math import pi
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0, speed_of_light

from rfbfn.antenna.dielectric import layering, other_face
from rfbfn.antenna.mutual import mutual_admittances, space_reflections
from rfbfn.antenna.nodes import Branch, ended, port_voltages
from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.core.geometry import WEST, Box, Direction, Move, Point, Port
from rfbfn.core.shape import Shape, Via
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.junctions import plate_width
from rfbfn.microstrip.line import FREE_SPACE_IMPEDANCE, Line, analyse_line
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import open_end, space_wave_factor, space_wave_share
from rfbfn.microstrip.scattering import Z0


class Corrections(NamedTuple):
    """The fitted constants, with the values that theory suggests."""

    fringe: float = 1.0
    """A patch's added length, over that of an open end."""
    layered_fringe: float = 1.0
    """What unlike plies add to that, over what they add at the patch's sides."""
    shielding: float = 1.0
    """How much of that a line takes away, for its share of the patch's edge."""
    overlap: float = 0.5
    """How much shorter a line is for each of its patches, over that patch's added length."""
    junction: float = 1.0
    """The reactance where a line meets a patch, over that in a planar waveguide."""
    radiation: float = 0.0
    """The logarithm of a patch's conductance, over the thin laminate's."""
    thick_radiation: float = 0.0
    """The same, for each square radian of height in the laminate."""
    line_radiation: float = 1.0
    """How much of a patch's field its lines cancel, for their share of its edges."""
    via_inductance: float = 1.0
    """Of the via above the ground plane, in μ0/2π times the height of the lines."""
    opening_inductance: float = 0.0
    """Of the opening in the ground plane, in μ0/2π times its diameter."""
    pad_capacitance: float = 2.0
    """Of the via and its pad, in ε times the pad's diameter."""


FITTED = Corrections(
    **json.loads(files("rfbfn.microstrip").joinpath("data/column.json").read_bytes())
)

_RIBBON = 2.24
"""The width of the flat current that has a round via's inductance, over the via's diameter."""
_HIGHER_Q = 25.0
"""The Q of a patch's higher modes, which radiate too."""


@dataclass(frozen=True)
class Probe:
    """A via from the end of a line on top, through the ground plane, to a patch on the other face.

    It is in the patch whose index is `patch`, and `depth` from its west edge or its east one.
    """

    patch: int
    depth: float
    diameter: float
    pad: float
    antipad: float
    entry: Direction = WEST
    """The side from which the line on top comes."""
    from_east: bool = False

    @property
    def point(self) -> int:
        """Its place among the halves of a column's patches, from the west."""
        return 2 * self.patch + self.from_east

    def inside(self, lengths: Sequence[float]) -> float:
        """How far it is from the west edge of its patch."""
        return lengths[self.patch] - self.depth if self.from_east else self.depth


@dataclass(frozen=True)
class Transformer:
    """A quarter-wave line to the west edge of the first patch, on the same face."""

    width: float
    length: float


class Resonators(NamedTuple):
    """A column's patches as lines with open ends. Each is indexed [patch, *batch]."""

    lines: Line
    ends: Floats
    """The added length at the west and at the east edge, [edge, patch, *batch]."""
    lengths: Floats
    """With both of those."""
    widths: Floats
    """Those of the parallel-plate lines with the same impedances."""
    conductances: Floats
    """For space and surface waves, at the voltage on a patch's edges."""


class _Section(NamedTuple):
    """A patch or a line, whose middle is `place` along its column."""

    place: float
    line: Line
    branches: list[Branch]


class _Solved(NamedTuple):
    s: Complexes
    voltages: Complexes
    sections: list[_Section]


@dataclass(frozen=True)
class Column(Primitive[Medium], kind="column"):
    """It resonates from west to east. Port `a` is at the origin, where its feed begins.

             +---+     +---+
     +---+   |   |     |   |   +---+
    a=   =====   =======   =====   |
     +---+   |   |     |   |   +---+
             +---+     +---+
    """

    widths: tuple[float, ...]
    lengths: tuple[float, ...]
    links: tuple[float, ...]
    """The length of the line from each patch to the next."""
    link_width: float
    feed_width: float
    feed: Probe | Transformer
    taper: tuple[float, ...]
    """The amplitudes that its patches are meant to have."""

    def __post_init__(self) -> None:
        if not len(self.widths) == len(self.lengths) == len(self.taper) == len(self.links) + 1:
            raise ValueError("a column needs a width, a length and an amplitude for each patch")

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        side = self.feed.entry if isinstance(self.feed, Probe) else WEST
        return {"a": Port(0, 0, side, self.feed_width)}

    @cached_property
    def patches(self) -> tuple[Box, ...]:
        feed = self.feed
        starts = [*accumulate(map(sum, zip(self.lengths, self.links, strict=False)), initial=0.0)]
        if isinstance(feed, Probe):
            first = -starts[feed.patch] - feed.inside(self.lengths)
        else:
            first = feed.length
        return tuple(
            Box(first + start, -width / 2, first + start + length, width / 2)
            for start, length, width in zip(starts, self.lengths, self.widths, strict=True)
        )

    @property
    def width(self) -> float:
        return max(self.widths)

    @property
    def centre(self) -> Point:
        return (self.patches[0].left + self.patches[-1].right) / 2, 0.0

    @property
    def feed_depth(self) -> float:
        return self.feed.length if isinstance(self.feed, Transformer) else 0.0

    @property
    def pitch(self) -> float:
        """The mean distance from one patch to the next."""
        first, last = (box.left + box.right for box in (self.patches[0], self.patches[-1]))
        return (last - first) / 2 / max(len(self.links), 1)

    @property
    def shape(self) -> Shape:
        feed, north = self.feed, list[Point]()
        if isinstance(feed, Transformer):
            north += (0.0, feed.width / 2), (feed.length, feed.width / 2)
        for box, after in pairwise((*self.patches, None)):
            assert box
            north += (box.left, box.top), (box.right, box.top)
            if after:
                north += (box.right, self.link_width / 2), (after.left, self.link_width / 2)
        outline = (*((x, -y) for x, y in north), *north[::-1])
        if isinstance(feed, Transformer):
            return Shape([outline])
        via = Via((0.0, 0.0), feed.diameter, (TOP_COPPER, BOTTOM_COPPER), feed.pad, feed.antipad)
        end = Box(-feed.pad / 2, -self.feed_width / 2, 0.0, self.feed_width / 2)
        top = Shape([Move(quarter_turns=feed.entry).box(end).corners], vias=[via])
        return Shape.merged([top, Shape([outline], layer=BOTTOM_COPPER)])

    def under_patches(self, medium: Medium) -> Medium:
        """The dielectric under its patches, on the board whose lines are in `medium`."""
        return other_face(medium) if isinstance(self.feed, Probe) else medium

    def cavities(self, medium: Medium) -> list[Box]:
        """The walls within which each patch's field acts, in a medium of one point."""
        found = self.resonators(medium)
        sizes = zip(self.patches, *found.ends[..., 0], found.widths[:, 0] / 2, strict=True)
        return [Box(b.left - west, -half, b.right + east, half) for b, west, east, half in sizes]

    def s(self, medium: Medium) -> Complexes:
        s = np.moveaxis(self.radiating(medium), (0, 1), (-2, -1))
        return ended(s, space_reflections(self.coupling(medium)))[0][..., 0, 0][None, None]

    def coupling(self, medium: Medium) -> Complexes:
        """Its patches' mutual admittances, on the mean laminate at the design frequency."""
        substrate = medium.substrate
        means = {k: float(v.mean()) for k, v in vars(substrate).items() if hasattr(v, "mean")}
        nominal = Medium(replace(substrate, **means), substrate.reference_frequency)  # type: ignore[arg-type]
        return mutual_admittances(self.cavities(nominal), [Move()], self.under_patches(nominal))

    def radiating(self, medium: Medium, fit: Corrections = FITTED) -> Complexes:
        """The S-matrix of `a`, and of a port that stands for each patch's radiation conductance.

        The wave that leaves such a port is in phase with the voltage on the patch's west edge.
        """
        return self._solved(medium, fit).s

    def monopoles(self, medium: Medium, fit: Corrections = FITTED) -> tuple[Floats, Complexes]:
        """Where along it the sections are, and each one's voltage summed over its area.

        The current that passes on to other patches leaves each patch and line with a net charge,
        which radiates like a short vertical wire. It is for a unit wave, in a medium of one point.
        """
        solved, space = self._solved(medium, fit), space_reflections(self.coupling(medium))
        returning = space @ ended(solved.s[..., 0], space)[1][:, 0]
        voltages = solved.voltages @ np.append(1, returning)
        places, charges = [], []
        for place, line, branches in solved.sections:
            inflow = sum(current for each in branches for current in each.currents(voltages))
            places.append(place)
            charges.append(inflow / line.effective_permittivity)
        if isinstance(self.feed, Transformer):  # where the line that feeds it ends
            _, line, (transformer,) = solved.sections[-1]
            places.append(0.0)
            charges.append(-transformer.currents(voltages)[0] / line.effective_permittivity)
        height = self.under_patches(medium).substrate.height
        return np.array(places), np.ravel(charges) * height / (1j * medium.omega * epsilon_0)

    def _solved(self, medium: Medium, fit: Corrections) -> _Solved:
        """Its nodes are each patch's west and east edge in turn, its port, and any via's foot."""
        face, patches = self.under_patches(medium), self.resonators(medium, fit)
        feed, count, boxes = self.feed, len(self.widths), self.patches
        inlet, foot = 2 * count, 2 * count + 1
        nodes = foot + isinstance(feed, Probe)
        sections, shunts = list[_Section](), np.zeros((*medium.batch, nodes), complex)
        for k, line in enumerate(patches.lines.rows()):
            stops = [(2 * k, 0.0), (2 * k + 1, patches.lengths[k])]
            if isinstance(feed, Probe) and k == feed.patch:
                stops.insert(1, (foot, patches.ends[0, k] + feed.inside(self.lengths)))
            stretches = [
                Branch.line(one, other, line.impedance, line.gamma * (end - start))
                for (one, start), (other, end) in pairwise(stops)
            ]
            sections.append(_Section((boxes[k].left + boxes[k].right) / 2, line, stretches))

        def junctions(line: Line) -> Complexes:
            width = plate_width(line, face.substrate.height)
            return fit.junction * _higher_modes(patches, face, width, 0.0)

        link, shorter = (
            next(self._lines([self.link_width], medium).rows()),
            fit.overlap * patches.ends,
        )
        series = junctions(link)
        for k, length in enumerate(self.links):
            angle = link.gamma * (length + face.substrate.etch - shorter[1, k] - shorter[0, k + 1])
            branch = Branch.line(2 * k + 1, 2 * k + 2, link.impedance, angle, *series[k : k + 2])
            sections.append(_Section(boxes[k].right + length / 2, link, [branch]))
        vias = []
        if isinstance(feed, Probe):
            impedance, shunts[..., inlet] = self._via(feed, patches, medium, fit)
            vias.append(Branch(inlet, foot, 1.0, impedance, 1.0))
        else:
            line = medium.line(feed.width)
            angle = line.gamma * (feed.length - shorter[0, 0])
            branch = Branch.line(inlet, 0, line.impedance, angle, 0.0, junctions(line)[0])
            sections.append(_Section(feed.length / 2, line, [branch]))
        taps = np.zeros((*medium.batch, nodes, count + 1))
        taps[..., inlet, 0] = Z0**-0.5
        for k, half in enumerate(np.sqrt(patches.conductances) / 2):
            taps[..., 2 * k, k + 1], taps[..., 2 * k + 1, k + 1] = half, -half
        branches = [*vias, *(branch for section in sections for branch in section.branches)]
        voltages = port_voltages(branches, shunts, taps)
        s = np.asarray(taps.mT @ voltages - np.eye(count + 1), complex)
        return _Solved(np.moveaxis(s, (-2, -1), (0, 1)), voltages, sections)

    def _via(
        self, feed: Probe, patches: Resonators, medium: Medium, fit: Corrections
    ) -> tuple[Complexes, Complexes]:
        """Its impedance in series with the patch, and its admittance across the line on top."""
        face, depths = self.under_patches(medium), patches.ends[int(feed.from_east)] + feed.depth
        below = _higher_modes(patches, face, _RIBBON * feed.diameter, depths)[feed.patch]
        above = fit.via_inductance * medium.substrate.height + fit.opening_inductance * feed.antipad
        pad, stub = epsilon_0 * medium.permittivity * feed.pad, medium.line(self.feed_width)
        line_end = np.tanh(stub.gamma * feed.pad / 2) / stub.impedance
        return (
            below + 1j * medium.omega * mu_0 / (2 * pi) * above,
            np.asarray(line_end + 1j * medium.omega * fit.pad_capacitance * pad, complex),
        )

    def resonators(self, medium: Medium, fit: Corrections = FITTED) -> Resonators:
        face, lines = self.under_patches(medium), self._lines(self.widths, medium)
        er, height = face.permittivity, face.substrate.height
        widths, covered = plate_width(lines, height), np.zeros((2, *lines.impedance.shape))
        link = plate_width(self._lines([self.link_width], medium), face.substrate.height)
        covered[0, 1:], covered[1, :-1] = link / widths[1:], link / widths[:-1]
        if isinstance(self.feed, Transformer):
            covered[0, 0] = (
                plate_width(medium.line(self.feed.width), face.substrate.height) / widths[0]
            )
        layered = (self._layering(self.widths, medium) - 1) * lines.width / 2
        ends = fit.fringe * open_end(lines, height, er) + fit.layered_fringe * layered
        ends = ends * (1 - fit.shielding * covered).clip(0)
        k, half_wave = face.omega / speed_of_light, pi / lines.gamma.imag
        # A volt on its edges gives a patch this moment of current, times its height.
        moments = 2 / pi * half_wave / lines.impedance * height
        moments *= (1 - fit.line_radiation * covered.mean(axis=0)).clip(0.05)
        factor = space_wave_factor(er, k * lines.width, k * half_wave)
        conductances = FREE_SPACE_IMPEDANCE / (3 * pi) * k**4 * moments**2 * factor
        conductances /= space_wave_share(er, k * height)
        conductances *= np.exp(fit.radiation + fit.thick_radiation * er * (k * height) ** 2)
        lengths = face.column(self.lengths) - face.substrate.etch + ends.sum(axis=0)
        return Resonators(lines, ends, lengths, widths, conductances)

    def _layering(self, widths: Sequence[float], medium: Medium) -> Floats:
        if isinstance(self.feed, Transformer):
            return medium.column([1.0])
        return medium.column(layering(medium.substrate.stackup, widths))

    def _lines(self, widths: Sequence[float], medium: Medium) -> Line:
        """Lines of these widths on the patches' face, [line, *batch]."""
        face, key = self.under_patches(medium), ("column", tuple(widths))
        if face is medium:
            return medium.line(medium.column(widths))
        if key not in face.remembered:
            material = face.permittivity * self._layering(widths, medium), face.loss_tangent
            drawn = face.column(widths)
            face.remembered[key] = analyse_line(drawn, face.substrate, face.frequencies, *material)
        lines: Line = face.remembered[key]
        return lines


def _higher_modes(
    patches: Resonators, medium: Medium, width: Quantity, depth: Quantity
) -> Complexes:
    """The impedance in series with a current `width` wide that enters each patch at `depth`.

    The sum over the modes is known in closed form for a long patch at DC. The first two modes
    correct that for the frequency and for the far edge.
    """
    share = np.minimum(width / patches.widths, 1)
    spread = 1.5 - np.log(2 * pi * share) + (pi * share) ** 2 / 36 + (pi * share) ** 4 / 2700
    image = -np.log(1e-9 - np.expm1(-4 * pi * depth / patches.widths))
    total = np.asarray(spread + np.minimum(spread, image), complex)
    for n in (1, 2):
        cutoff = 2 * pi * n / patches.widths
        decay = np.sqrt(cutoff**2 - patches.lines.gamma.imag**2 * (1 - 1j / _HIGHER_Q))
        near, far = np.exp(-2 * decay * depth), np.exp(-2 * decay * (patches.lengths - depth))
        exact = cutoff / decay * (1 + near) * (1 + far) / (1 - near * far)
        total += np.sinc(n * share) ** 2 / n * (exact - 1 - np.exp(-2 * cutoff * depth))
    return np.asarray(1j * medium.omega * mu_0 * medium.substrate.height / (2 * pi) * total)
