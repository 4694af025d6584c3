"""What a shift between the two strip layers does to a coupled pair."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import EAST, NORTH, Move
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.guide import guide_of
from rfbfn.stripline.junctions import Rib, Strip
from rfbfn.stripline.primitives import Junction, Lines
from rfbfn.stripline.variation import nominal

_STEP = 40e-6
"""A usual shift. The parabola through it also follows strips that lie one right above the other,
whose coupling falls whichever way they shift."""


def is_on_both_layers(item: Primitive) -> bool:
    return isinstance(item, Lines | Junction) and len({each.layer for each in item.strips}) == 2


def change_by_shift(item: Primitive, move: Move, shift: Floats, medium: Medium) -> Complexes:
    """What is added to S[out, in, sample, frequency] when the upper layer moves.

    `shift` is [x or y, sample, 1] in the frame of the board, on which `move` places the item.
    """
    terms = _terms(item, nominal(medium.substrate), medium.frequencies.tobytes())
    axes = np.array([move.direction(way).vector for way in (EAST, NORTH)])
    steps = np.tensordot(axes, shift[..., 0], 1) / _STEP
    return np.asarray(np.einsum("pas,paijf->ijsf", np.array([steps, steps**2]), terms))


@lru_cache(maxsize=2048)
def _terms(item: Lines | Junction, substrate: Substrate, frequencies: bytes) -> Complexes:
    """[power - 1, axis, out, in, frequency], for a shift in steps along the item's own axes."""
    medium, upper = (
        Medium(substrate, np.frombuffer(frequencies)),
        guide_of(substrate).foils[1].layer,
    )
    ahead, behind = (
        np.array([_shifted(item, upper, shift).s(medium) for shift in side * _STEP * np.eye(2)])
        for side in (1, -1)
    )
    return np.array([(ahead - behind) / 2, (ahead + behind) / 2 - item.s(medium)])


def _shifted(item: Lines | Junction, layer: str, shift: Floats) -> Lines | Junction:
    """Only the part of a shift that is across a strip matters, so each rib slides along itself."""
    if isinstance(item, Lines):
        moved = (t._replace(centre=t.centre + shift[1] * (t.layer == layer)) for t in item.traces)
        return replace(item, traces=tuple(moved))

    def slid(rib: Rib) -> Rib:
        across = np.subtract(*rib)
        return Rib(*Move(*(across * (shift @ across) / (across @ across)).tolist()).outline(rib))

    strips = (Strip(n, tuple(map(slid, ribs)) if n == layer else ribs) for n, ribs in item.strips)
    return replace(item, strips=tuple(strips))
