"""The paper's network: pairs of beams share a 2 x N subnetwork, and combiners join those."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from rfbfn.errors import InputError
from rfbfn.spec import Spec
from rfbfn.spec.wiring import TypedSubnetwork
from rfbfn.synthesis.beams import (
    NEGLIGIBLE,
    Wanted,
    correlation,
    given_beam,
    nearest_orthogonal,
    wanted_beams,
    weight_matrix,
)
from rfbfn.synthesis.plan import Cable, Combiner, Coupler, Inlet, Load, NodeId, Plan, Site
from rfbfn.synthesis.rotations import Row, series_rows, series_weights
from rfbfn.synthesis.sheets import Draft, Feed, finished_plan, sheet_name
from rfbfn.synthesis.switching import shifts

MOST_CORRELATION = 0.5
"""Past this, the nearest orthogonal pair is no longer the beams that were asked for."""
_MOST_NESTED = 10
"""The most elements for which eight beams share a stripline board. A larger one takes minutes."""

_Pair: TypeAlias = tuple[Wanted, Wanted]


class Subnetwork(NamedTuple):
    """Two beams and their rows of couplers, row 1 first."""

    beams: _Pair
    rows: list[Row]


def subnetworks(beams: Sequence[Wanted]) -> list[Subnetwork]:
    """The beams paired and solved, in the order of the paper's Table 8."""
    _require_pairs(len(beams))
    pairs = [(min(pair, key=_rank), max(pair, key=_rank)) for pair in _paired(beams)]
    for one, other in pairs:
        if correlation(one, other) > MOST_CORRELATION:
            raise InputError(
                f"network: beams that share a subnetwork must be nearly orthogonal, but the best "
                f"pairing leaves {one.name} and {other.name} {correlation(one, other):.0%} "
                f"correlated (the limit is {MOST_CORRELATION:.0%}). Move them apart, add "
                'elements, or set network.topology = "blass".'
            )
    return [
        Subnetwork(pair, series_rows(nearest_orthogonal(weight_matrix(pair))))
        for pair in sorted(pairs, key=lambda pair: _rank(pair[0]))
    ]


def subnetworks_of(spec: Spec) -> tuple[list[Wanted], list[Subnetwork]]:
    """The beams in port order, and their subnetworks: as they are typed in, or else solved."""
    if not spec.network.subnetworks:
        beams = wanted_beams(spec)
        return beams, subnetworks(beams)
    _require_pairs(spec.network.beams)
    typed = [_as_typed(each) for each in spec.network.subnetworks]
    beams = [beam for each in typed for beam in each.beams]
    return sorted(beams, key=lambda beam: -beam.phase_step), typed


def _as_typed(typed: TypedSubnetwork) -> Subnetwork:
    rows = [
        Row(theta, phi * len(theta) if len(phi) == 1 else phi)
        for theta, phi in zip(typed.theta, typed.phi, strict=True)
    ]
    first, second = map(given_beam, typed.beams, series_weights(rows).T)
    return Subnetwork((first, second), rows)


def _require_pairs(beams: int) -> None:
    if beams < 2 or beams.bit_count() != 1:
        raise InputError(
            f"network.beams: a dual-series network has 2, 4, 8, 16, 32 or 64 beams, not "
            f'{beams}. Change the number, or set network.topology = "blass" or "nolen".'
        )


def _rank(beam: Wanted) -> tuple[float, bool, str]:
    """1R, 1L, 2R, 2L and so on. The first of a pair takes row 1, as in the paper."""
    return round(abs(beam.phase_step), 9), beam.phase_step > 0, beam.name


def _paired(beams: Sequence[Wanted]) -> list[_Pair]:
    """Start with beams half the set apart, and trade partners while that lowers correlation."""

    def cost(*pairs: _Pair) -> float:
        return sum(correlation(*pair) ** 2 for pair in pairs)

    half = len(beams) // 2
    pairs = list(zip(beams[:half], beams[half:], strict=True))
    improved = True
    while improved:
        improved = False
        for i, j in combinations(range(half), 2):
            (a, b), (c, d) = pairs[i], pairs[j]
            trade = min(((a, c), (b, d)), ((a, d), (b, c)), key=lambda two: cost(*two))
            if cost(*trade) < cost(pairs[i], pairs[j]) - NEGLIGIBLE:
                pairs[i], pairs[j] = trade
                improved = True
    return pairs


def dual_series(spec: Spec) -> Plan:
    """A sheet for each four beams, and sheets of combiners. In stripline, a sheet takes eight."""
    beams, solved = subnetworks_of(spec)
    solved.sort(key=lambda subnetwork: subnetwork.beams[0].phase_step > 0)
    has_hops = spec.stackup is not None and spec.stackup.is_stripline
    each = 4 if has_hops and spec.network.elements <= _MOST_NESTED else 2
    groups = [solved[start : start + each] for start in range(0, len(solved), each)]
    drafts, cables = [], []
    level = []
    for group in groups:
        names = [beam.name for subnetwork in group for beam in subnetwork.beams]
        drafts.append(Draft(sheet_name(spec, *names) if groups[1:] else sheet_name(spec), "rows"))
        level.append((drafts[-1], _rows_sheet(drafts[-1], group)))
    while len(level) > 1:
        one, other, *level = level
        number = f"{len(drafts) - len(groups) + 1}" if len(groups) > 2 else ""
        drafts.append(Draft(sheet_name(spec, f"combiner{number}"), "combiners"))
        feeds, joining = _combiners_sheet(drafts[-1], _outlets(*one), _outlets(*other))
        level.append((drafts[-1], feeds))
        cables += joining
    last, feeds = level[0]
    for index, shift in enumerate(shifts(spec, [beam.phase_step for beam in beams])):
        last.add_outlet(f"A{index + 1}", _site(last, index, len(feeds)), feeds[index], shift)
    notes = [
        f"{one.name} and {other.name} share a subnetwork but are {overlap:.2%} correlated, so "
        'they get the nearest orthogonal pair. The "blass" topology makes them exactly.'
        for (one, other), _ in solved
        if (overlap := correlation(one, other)) > 5e-5
    ]
    return finished_plan(spec, beams, drafts, cables, notes)


def _site(draft: Draft, index: int, elements: int) -> Site:
    """Where the combiner and outlet for antenna `index` sit."""
    return Site(elements - 1 - index, 0) if draft.arrangement == "rows" else Site(0, index)


def _rows_sheet(draft: Draft, group: Sequence[Subnetwork]) -> list[Feed]:
    """Draw one, two or four subnetworks and their combiners. Returns the feeds for A1 to AN."""

    def combined(name: str, lane: int, first: list[Feed], second: list[Feed]) -> list[Feed]:
        sites = (_site(draft, index, len(first))._replace(lane=lane) for index in range(len(first)))
        return [
            draft.add(Combiner(f"{name}{number}", site), *feeds)[0]
            for number, (site, *feeds) in enumerate(zip(sites, first, second, strict=True), 1)
        ]

    outputs = []
    lanes = (1, 3, -1, -3) if group[2:] else (1, -1)
    for lane, (beams, rows) in zip(lanes, group, strict=False):
        lower = _row(draft, beams[1].name, rows[1], lane + (1 if lane > 0 else -1), None)
        outputs.append(_row(draft, beams[0].name, rows[0], lane, lower))
    if group[2:]:
        outputs = [
            combined("upper-combiner", 1, *outputs[:2]),
            combined("lower-combiner", -1, *outputs[2:]),
        ]
    return combined("combiner", 0, *outputs) if outputs[1:] else outputs[0]


def _row(draft: Draft, beam: str, row: Row, lane: int, lower: list[Feed] | None) -> list[Feed]:
    """Draw a row over the outputs of the row below, or over loads. Its far end comes first."""
    (along,) = draft.add(Inlet(beam, Site(0, lane)))
    outputs = []
    for stage, k in enumerate(reversed(range(len(row.theta)))):
        site = Site(stage, lane)
        below = lower[k] if lower else draft.add(Load(f"{beam}-load{k + 1}", site))[0]
        up, along = draft.add(Coupler(f"{beam}-coupler{k + 1}", site, row.theta[k]), along, below)
        along = along.phase_shifted(row.phi[k])
        outputs.append(up)
    return [along, *reversed(outputs)]


def _outlets(draft: Draft, feeds: Sequence[Feed]) -> list[NodeId]:
    return [
        draft.add_outlet(f"O{index + 1}", _site(draft, index, len(feeds)), feed)
        for index, feed in enumerate(feeds)
    ]


def _combiners_sheet(
    draft: Draft, first: Sequence[NodeId], second: Sequence[NodeId]
) -> tuple[list[Feed], list[Cable]]:
    outputs, cables = [], []
    for index, sources in enumerate(zip(first, second, strict=True)):
        site, feeds = Site(0, index), []
        for letter, source in zip("ab", sources, strict=True):
            feeds += draft.add(inlet := Inlet(f"I{index + 1}{letter}", site))
            cables.append(Cable(source, NodeId(draft.name, inlet.name)))
        outputs += draft.add(Combiner(f"combiner{index + 1}", site), *feeds)
    return outputs, cables
