"""The phase that each link must have, as equations in its length.

Each node works at some phase of its own, and a link must make up the difference between its two
ends, to within whole wavelengths. So only the phase round each loop is fixed. Twins share one
equation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf, isclose, pi, remainder, tau
from operator import sub

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from rfbfn.arrays import Floats
from rfbfn.board.clearance import MM
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.paths import Paths, inlets, outlets
from rfbfn.board.placement import Placement
from rfbfn.board.program import Linear, total
from rfbfn.board.symmetry import Twins
from rfbfn.parts.branch_lines import BranchCoupler
from rfbfn.synthesis.crossovers import is_crossover
from rfbfn.synthesis.ideal import in_order
from rfbfn.synthesis.plan import Coupler, Link, Sheet, Terminal

_Ends = Mapping[Link, tuple[str, str]]
_SLIGHT = 0.01
"""The share of an error that counts, as far as the technology's `slack`."""
_ROUNDING = 0.03
"""A real hybrid's outputs are not quite in quadrature, which no length would mend."""


@dataclass(frozen=True)
class Loops:
    """A placement's phases, with each node that has an earlier twin merged into that."""

    ends: _Ends
    phases: Mapping[Link, float]
    """What each link's lag must be added to, to give the difference between its ends."""
    flips: Mapping[str, list[Link]]
    """The couplers that may be flipped, and the links to which that adds 180°.

    A two-hybrid coupler's arms may change places, and so may a hybrid's two inlets. Neither
    changes a delay, so flips halve the mismatch that whole wavelengths leave.
    """
    leaders: Mapping[str, tuple[str | None, bool]]
    """For each other such coupler: the one that it flips with, and whether the opposite way."""


def loops_of(placement: Placement, paths: Paths, twins: Twins, cabled: bool) -> Loops | None:
    """None if twins cannot have the same lengths. `cabled` inlets all have one phase."""
    sheet = placement.sheet
    ends = _ends(sheet, cabled)
    phases = {link: link.phase - offset for link, offset in zip(ends, paths.offsets, strict=True)}
    partners = {**{link: link for link in ends}, **twins, **{b: a for a, b in twins.items()}}
    images = {a: b for link in ends for a, b in zip(ends[link], ends[partners[link]], strict=True)}
    firsts = {name: min(name, image) for name, image in images.items()}

    flips = _flips(placement)
    led = [name for name in flips if twins and images[name] <= name]
    differences = {
        link: (
            phases[link] - phases[partner],
            sum(
                1 << n
                for n, name in enumerate(led)
                if (link in flips[name]) != (partner in flips[name])
            ),
        )
        for link, partner in partners.items()
        if partner != link
    }
    solved = _differences(ends, differences, [name for name in images if images[name] == name])
    if solved is None:
        return None
    leads, chosen = solved
    flipped = [name for n, name in enumerate(led) if chosen >> n & 1]
    for link, (source, target) in ends.items():
        ahead = (leads.get(name, 0.0) * (firsts[name] != name) for name in (source, target))
        phases[link] += next(ahead) - next(ahead) + pi * sum(link in flips[n] for n in flipped)
    return Loops(
        {link: (firsts[a], firsts[b]) for link, (a, b) in ends.items() if link not in twins},
        phases,
        {
            n: [twins.get(link, link) for link in links]
            for n, links in flips.items()
            if n not in led
        },
        {name: (images[name] if images[name] != name else None, name in flipped) for name in led},
    )


def _ends(sheet: Sheet, cabled: bool) -> _Ends:
    """What each link joins. The outlets share one phase, and a crossover's two paths do not."""
    shared: dict[str, str] = {}
    for together in filter(None, (outlets(sheet), inlets(sheet) * cabled)):
        shared |= dict.fromkeys(together, together[0])
    crossovers = {node.name for node in sheet.nodes if is_crossover(node)}

    def end(terminal: Terminal) -> str:
        rising = terminal.node in crossovers and terminal.port in ("in_b", "out_a")
        return shared.get(terminal.node, terminal.node) + " rising" * rising

    return {link: (end(link.source), end(link.target)) for link in sheet.links}


def _flips(placement: Placement) -> dict[str, list[Link]]:
    sheet, flips = placement.sheet, {}
    fed = Counter(link.target.node for link in sheet.links if link.source.node in inlets(sheet))
    for node in (node for node in sheet.nodes if isinstance(node, Coupler)):
        block = placement.blocks[node.name]
        is_ring = isinstance(getattr(block.item, "parameters", None), BranchCoupler)
        if block.variants:
            ports = {Terminal(node.name, "in_a"), Terminal(node.name, "out_b")}
        elif is_ring and isclose(node.theta, pi / 4) and fed[node.name] == 2:
            ports = {Terminal(node.name, "out_b")}
        else:
            continue
        flips[node.name] = [link for link in sheet.links if ports & {link.source, link.target}]
    return flips


def _differences(
    ends: _Ends, steps: Mapping[Link, tuple[float, int]], fixed: list[str]
) -> tuple[dict[str, float], int] | None:
    """How far each node's phase leads its twin's, and the flips with which every link agrees.

    A step is a phase, and the flips that add 180° to it, as bits. The `fixed` nodes are
    their own twins. Each loop gives one equation in the bits, solved by elimination modulo 2.
    """
    leads, equations = dict.fromkeys(fixed, (0.0, 0)), list[int]()
    waiting = list(steps)
    while link := next((k for k in waiting if not leads.keys().isdisjoint(ends[k])), None):
        waiting.remove(link)
        (source, target), (step, bits) = ends[link], steps[link]
        if source not in leads:
            source, target, step = target, source, -step
        phase, bits = leads[source][0] + step, leads[source][1] ^ bits
        known, known_bits = leads.setdefault(target, (phase, bits))
        equation = (bits ^ known_bits) << 1 | round((phase - known) / pi) % 2
        for earlier in equations:
            equation = min(equation, equation ^ earlier)
        if equation == 1 or abs(remainder(phase - known, pi)) > _ROUNDING:
            return None
        equations += [equation] * bool(equation)
    chosen = 1
    for equation in sorted(equations):
        chosen |= (equation & chosen).bit_count() % 2 << equation.bit_length() - 1
    chosen >>= 1
    return {
        n: phase + pi * (bits & chosen).bit_count() for n, (phase, bits) in leads.items()
    }, chosen


class Phasing:
    """The equations of some loops in a board's lengths, and the whole numbers that they hold."""

    def __init__(self, coordinates: Coordinates, loops: Loops) -> None:
        program, beta = coordinates.program, coordinates.library.technology.beta / MM
        self._loops = loops
        self.flips = {
            name: next(iter(coordinates.variants[name]), None) or program.variable(0, 1)
            for name in (*loops.flips, *loops.leaders)
        }
        for name, (leader, opposite) in loops.leaders.items():
            led = self.flips[leader] * (1 - 2 * opposite) if leader else Linear()
            program.require(self.flips[name] - led, opposite, opposite)

        counts = Counter(name for ends in loops.ends.values() for name in ends)
        phases = {name: program.variable(-inf) for name in counts}
        self.wavelengths = {
            link: program.variable(0, 0)
            for link, ends in loops.ends.items()
            if min(counts[name] for name in ends) > 1
        }
        """For each link whose phase matters: not those of a beam port or a load."""
        errors = []
        for link, whole in self.wavelengths.items():
            halves = total(self.flips[name] for name, links in loops.flips.items() if link in links)
            source, target = (phases[name] for name in loops.ends[link])
            lag = coordinates.lines[link].length * beta + halves * pi - whole * tau
            errors.append(lag + source - target + loops.phases[link])
        if slack := coordinates.library.technology.slack * MM * beta:
            slight = [program.variable(-slack, slack) for _ in errors]
            errors = [*map(sub, errors, slight), *(each * _SLIGHT for each in slight)]
        self.error = total(map(program.magnitude, errors))
        """What the links miss their phases by, in all."""

        sheet = coordinates.placement.sheet
        self._own = [coordinates.twins.get(link, link) for link in sheet.links]
        self._rank = {node.name: rank for rank, node in enumerate(in_order(sheet))}

    @cached_property
    def choices(self) -> dict[Linear, Floats]:
        """What one more of each number of wavelengths, and each flip, adds to each link's lag."""
        whole = {
            each: np.array([tau * (own == k) for own in self._own])
            for k, each in self.wavelengths.items()
        }
        return whole | {
            self.flips[name]: np.array([-pi * links.count(k) for k in self._own])
            for name, links in self._loops.flips.items()
        }

    @property
    def flipped_links(self) -> dict[Linear, list[Linear]]:
        """For each flip, the wavelengths of the links to which it adds 180°."""
        return {
            self.flips[name]: [self.wavelengths[k] for k in links if k in self.wavelengths]
            for name, links in self._loops.flips.items()
        }

    @property
    def independent(self) -> list[Linear]:
        """The flips, and the wavelengths on one link of each loop, in the order of power's flow."""
        ends, rank = self._loops.ends, self._rank
        joined = DisjointSet({name for pair in ends.values() for name in pair})
        links = sorted(self.wavelengths, key=lambda link: rank[link.target.node])
        ranked = [(rank[name], self.flips[name]) for name in self._loops.flips]
        for link in links:
            if not joined.merge(*ends[link]):
                ranked.append((rank[link.target.node], self.wavelengths[link]))
        return [choice for _, choice in sorted(ranked, key=lambda pair: pair[0])]

    @property
    def plain_lags(self) -> Floats:
        """Each link's lag with none of `choices`, if every node works at a phase of zero."""
        return np.array([-self._loops.phases[k] * (k in self.wavelengths) for k in self._own])
