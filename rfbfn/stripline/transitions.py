"""Vias that take a line from one strip layer to the other, or over another line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import pi, sqrt

import numpy as np
from scipy.constants import epsilon_0, mu_0

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Box, Move, Port
from rfbfn.core.shape import Shape
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, cascade, extended
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec
from rfbfn.stripline.cross_section import Trace, line_constants
from rfbfn.stripline.guide import Guide, guide_of
from rfbfn.stripline.technology import Technology, on_grid
from rfbfn.stripline.top_line import Station, TopLine, top_constants, top_to_strip
from rfbfn.stripline.variation import linearised
from rfbfn.stripline.via_sizing import ViaRules, excess_capacitance, root
from rfbfn.stripline.vias import FIT, CagedVia, Section, Steps, ladder

_HALF_TURN = Move(quarter_turns=2)
_PADS = 1.0, 1.3, 1.6
_NARROW = 0.32
"""How far from the crossing a line that is cut into a plane stays narrow, in ground spacings."""


@dataclass(frozen=True)
class LayerChange(Primitive[Medium], kind="stripline-layer-change"):
    """A via on the origin, in line between the two strip layers.

           o   o
    a ===--- O ---=== b
           o   o
    """

    via: CagedVia
    west: Steps
    east: Steps
    line_widths = ()

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        edge = self.via.pad / 2
        return {"a": _HALF_TURN.port(self.west.port(edge)), "b": self.east.port(edge)}

    @cached_property
    def shape(self) -> Shape:
        west, east = (steps.shape(self.via.pad / 2) for steps in (self.west, self.east))
        return Shape.merged([self.via.shape, west.moved(_HALF_TURN), east])

    @linearised
    def s(self, medium: Medium) -> Complexes:
        west, east = (steps.from_via(self.via, medium) for steps in (self.west, self.east))
        return cascade(west[::-1, ::-1], self.via.s(medium), east)


@dataclass(frozen=True)
class HopEnd:
    """The east half of the line that hops: along the top, down a via on the origin, and on."""

    top: TopLine
    via: CagedVia
    steps: Steps

    @property
    def move(self) -> Move:
        """Into the hop's frame."""
        return Move(-self.top.stations[0].x)

    @property
    def port(self) -> Port:
        return self.move.port(self.steps.port(self.via.pad / 2))

    @property
    def shape(self) -> Shape:
        shapes = [self.top.shape(self.via), self.via.shape, self.steps.shape(self.via.pad / 2)]
        return Shape.merged(shapes).moved(self.move)

    def s(self, medium: Medium) -> Complexes:
        return top_to_strip(self.top, self.via, self.steps, medium)


@dataclass(frozen=True)
class GuardedLine:
    """Half of a strip that runs east between two grounded guards, and then widens to its port."""

    steps: Steps
    gap: float
    guard_width: float
    guard_length: float

    @property
    def shape(self) -> Shape:
        inner = self.steps.sections[0].width / 2 + self.gap
        north = Box(0, inner, self.guard_length, inner + self.guard_width)
        guards = north.corners, Move(mirror=True).box(north).corners
        return Shape.merged([self.steps.shape(0.0), Shape(ground=guards, layer=self.steps.layer)])

    def constants(self, guide: Guide) -> Floats:
        """Between the guards, as in `LineConstants`."""
        layer, width = self.steps.layer, self.steps.sections[0].width
        aside = (width + self.guard_width) / 2 + self.gap
        south, north = (Trace(layer, self.guard_width, side * aside) for side in (-1, 1))
        inductance, capacitance, leakage, resistance = line_constants(
            guide, south, Trace(layer, width), north
        )
        currents = np.linalg.inv(inductance)[1]
        currents = currents / currents[1]
        own = currents @ inductance @ currents, capacitance[1, 1], leakage[1, 1]
        return np.array([*own, currents @ resistance @ currents])

    def s(self, medium: Medium) -> Complexes:
        guide, (width, length) = guide_of(medium.substrate), self.steps.sections[0]
        beyond = (Section(width, length - self.guard_length), *self.steps.sections[1:])
        inductance = mu_0 * guide.height * FIT["guard inductance"]
        capacitance = epsilon_0 * guide.permittivity * guide.height * FIT["guard capacitance"]
        slices = np.array(
            [self.constants(guide) * self.guard_length, [inductance, capacitance, 0, 0]]
        )
        return ladder(np.vstack([slices, Steps(self.steps.layer, beyond).slices(guide)]), medium)


@dataclass(frozen=True)
class Hop(Primitive[Medium], kind="stripline-hop"):
    """One line crosses another on the origin, by way of the board's top face.

                      under_b
                  o  |o| | |o|  o
    over_a ===--- O ============ O ---=== over_b
                  o  |o| | |o|  o
                      under_a

    The guards beside the lower line screen it from the vias, and from the line above.
    """

    west: HopEnd
    east: HopEnd
    under: GuardedLine
    line_widths = ()

    @cached_property
    def ports(self) -> Mapping[str, Port]:
        south, north = (Move(quarter_turns=k).port(self.under.steps.port(0.0)) for k in (3, 1))
        over = {"over_a": _HALF_TURN.port(self.west.port), "over_b": self.east.port}
        return over | {"under_a": south, "under_b": north}

    @cached_property
    def shape(self) -> Shape:
        under = [self.under.shape.moved(Move(quarter_turns=k)) for k in (3, 1)]
        return Shape.merged([self.west.shape.moved(_HALF_TURN), self.east.shape, *under])

    @linearised
    def s(self, medium: Medium) -> Complexes:
        admittance = 1j * medium.omega * Z0 * self._mutual_capacitance(medium.substrate)
        leak = admittance / (2 + 2 * admittance)
        crossing = np.kron([[-1, 1], [1, -1]], np.ones((2, 2)))[..., None] * leak
        s = np.asarray(crossing + np.eye(4)[[1, 0, 3, 2], :, None], complex)
        under = self.under.s(medium)
        for port, half in enumerate([self.west.s(medium), self.east.s(medium), under, under]):
            s = extended(s, port, half)
        return s

    def _mutual_capacitance(self, substrate: Substrate) -> float:
        """Where the top line is cut into a plane, the two lines are like crossed plates.

        Each is as wide as the middles of its gaps. The field between the plane and the guards
        spreads along the top line as the square of a hyperbolic secant.
        """
        if substrate.stackup.planes_around(self.under.steps.layer)[0] not in self.east.top.opened:
            return 0.0
        guide = guide_of(substrate)
        depth = guide.height - guide.foil(self.under.steps.layer).bottom
        x, widths, openings = np.transpose(self.east.top.stations)
        shares = np.tanh(pi * (x - x[0]) / (2 * depth))
        over = np.trapezoid((widths + openings) / 2, shares) / shares[-1]
        area = over * (self.under.steps.sections[0].width + self.under.gap)
        return float(epsilon_0 * guide.permittivity * area / depth)


def layer_change(spec: Spec, technology: Technology, start_layer: str) -> Part:
    """From `a`, which faces west on `start_layer`, to `b` on the other strip layer."""
    return _layer_change(ViaRules.of(spec, technology), start_layer)


def hop(
    spec: Spec, technology: Technology, start_layer: str, end_layer: str, under_layer: str
) -> Part:
    """An isolated crossing. Its ports are in the same places whatever its layers."""
    return _hop(ViaRules.of(spec, technology), start_layer, end_layer, under_layer)


def as_part(kind: str, primitive: Primitive) -> Part:
    pins = {name: Pin(kind, name) for name in primitive.ports}
    return Part(kind, (Placed(kind, primitive),), pins)


@lru_cache(maxsize=64)
def _layer_change(rules: ViaRules, start_layer: str) -> Part:
    change = _downward_change(rules)
    if start_layer != change.west.layer:
        via = replace(change.via, layers=change.via.layers[::-1])
        change = LayerChange(via, change.east, change.west)
    return as_part("layer-change", change)


@lru_cache(maxsize=16)
def _downward_change(rules: ViaRules) -> LayerChange:
    lower, upper = rules.technology.tracks
    via = rules.via(upper.layer, lower.layer)

    def drawn(west: Steps) -> LayerChange:
        """The other layer's sections are in proportion to its own plain line."""
        neck, (width, length), (_, tail) = west.sections
        second = Section(width + lower.width - upper.width, length)
        return LayerChange(
            via, west, Steps(lower.layer, (neck, second, Section(lower.width, tail)))
        )

    return drawn(rules.matched_steps(upper.layer, lambda west: drawn(west).s(rules.medium)[0, 0]))


@lru_cache(maxsize=64)
def _hop(rules: ViaRules, start_layer: str, end_layer: str, under_layer: str) -> Part:
    ends, under = _hop_pieces(rules)
    return as_part("hop", Hop(ends[start_layer], ends[end_layer], under[under_layer]))


@lru_cache(maxsize=16)
def _hop_pieces(rules: ViaRules) -> tuple[dict[str, HopEnd], dict[str, GuardedLine]]:
    """Each layer's, all of one length."""
    lower, upper = (track.layer for track in rules.technology.tracks)
    # Larger pads offset the inductance of a line that is cut into a plane.
    options = [replace(rules, enlarged=size) for size in (_PADS if len(rules.well) == 1 else [1.0])]

    def cost(option: ViaRules) -> float:
        ends = (_hop_end(option, layer) for layer in (lower, upper))
        return max(rules.cost(_back_to_back(e.s(rules.medium))[0, 0], e.port.x) for e in ends)

    best = min(options, key=cost)
    ends = {layer: _hop_end(best, layer) for layer in (lower, upper)}
    longest = max(end.steps.length for end in ends.values())
    ends = {name: replace(end, steps=_lengthened(end.steps, longest)) for name, end in ends.items()}
    return ends, {layer: _guarded_line(best, layer) for layer in ends}


@lru_cache(maxsize=64)
def _hop_end(rules: ViaRules, layer: str) -> HopEnd:
    under = [_guarded_line(rules, track.layer) for track in rules.technology.tracks]
    inner = max(line.steps.sections[0].width for line in under) / 2 + rules.gap
    reach = on_grid(inner + rules.land + rules.antipad / 2)
    in_guard = on_grid(inner + rules.land / 2 - reach), _guard_vias_aside(rules)
    top, via, medium = _bridge(rules, reach), rules.via(TOP_COPPER, layer, [in_guard]), rules.medium
    down = cascade(top.to_via(via, medium), via.s(medium))

    def reflection(steps: Steps) -> Complexes:
        return np.asarray(_back_to_back(cascade(down, steps.from_via(via, medium)))[0, 0])

    return HopEnd(top, via, rules.matched_steps(layer, reflection))


def _opened_for_a_bridge(rules: ViaRules) -> tuple[str, ...]:
    return (TOP_COPPER,) * (TOP_COPPER in rules.technology.substrate.stackup.grounds)


def _guard_vias_aside(rules: ViaRules) -> float:
    """From the top line's centre, so that their rings lie beside its opening."""
    least = replace(rules, enlarged=1.0)
    return least.cage_radius if _opened_for_a_bridge(rules) else least.corner[1]


def _back_to_back(half: Complexes) -> Complexes:
    return cascade(half[::-1, ::-1], half)


def _lengthened(steps: Steps, length: float) -> Steps:
    *others, (width, tail) = steps.sections
    return Steps(steps.layer, (*others, Section(width, on_grid(tail + length - steps.length))))


def _bridge(rules: ViaRules, reach: float) -> TopLine:
    """The top line, from the crossing to a via that is `reach` away.

    Over a plane it is of 50 Ω. Cut into the strips' own plane, it is as narrow as can be etched
    where it crosses, since that couples least, and then as wide as the least antipad allows.
    """
    substrate, end, opened = rules.technology.substrate, -rules.pad / 2, _opened_for_a_bridge(rules)
    if len(rules.well) == 1:
        narrow = rules.narrowest, on_grid(rules.narrowest + 2 * rules.gap)
        opening = replace(rules, enlarged=1.0).antipad
        wide = on_grid(opening - 2 * rules.gap), opening
        taper = rules.least_taper(wide, narrow)
        middle = min(_NARROW * rules.technology.guide.height - reach, end - taper / 2)
        start = max(middle - taper / 2, -reach)
        places = (-reach, narrow), (start, narrow), (start + taper, wide), (end, wide)
        return TopLine(tuple(Station(on_grid(x), *sizes) for x, sizes in places), rules.well)

    def excess(width: float) -> float:
        inductance, capacitance, *_ = top_constants(substrate, opened, width, rules.antipad)
        return Z0 - sqrt(inductance / capacitance)

    widest = min(rules.pad, 2 * (rules.corner[1] - rules.pad / 2 - rules.gap))
    width = root(excess, rules.narrowest, widest)
    return TopLine(tuple(Station(x, width, rules.antipad) for x in (-reach, end)), opened)


def _guarded_line(rules: ViaRules, layer: str) -> GuardedLine:
    return _matched_guarded_line(replace(rules, enlarged=1.0), layer)


@lru_cache(maxsize=64)
def _matched_guarded_line(rules: ViaRules, layer: str) -> GuardedLine:
    plain, length = rules.plain_width(layer), _guard_vias_aside(rules) + rules.land / 2

    def drawn(width: float) -> GuardedLine:
        sections = Section(width, on_grid(length + rules.gap)), Section(plain, rules.narrowest)
        return GuardedLine(Steps(layer, sections), rules.gap, rules.land, on_grid(length))

    def excess(width: float) -> float:
        return excess_capacitance(_back_to_back(drawn(width).s(rules.medium)))

    return drawn(root(excess, rules.narrowest, plain))
