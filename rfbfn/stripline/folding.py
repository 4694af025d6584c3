"""Folding a coupled pair into a meander, so that a long section takes less room."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import cos, pi, sin
from typing import TypeVar

import numpy as np

from rfbfn.core.geometry import Move
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.stripline.cross_section import Trace
from rfbfn.stripline.junctions import Rib, Strip
from rfbfn.stripline.primitives import Junction, Lines

_SPARE_SPAN, _SPARE_DEPTH = 1.06, 1.3
"""Over the least, so that the pair can still be sized and tuned."""
_CORNER = 2 - 4 * (2**0.5 - 1)
"""What a bend cuts off its corner, over its reach."""


@dataclass(frozen=True)
class Fold:
    """Equal Us, all to one side. Each strip is on the inside of as many bends as the other."""

    count: int
    pitch: float
    """From one leg to the next."""
    depth: float

    @property
    def span(self) -> float:
        """The least that a section needs for them."""
        return 2 * self.count * self.pitch

    def added(self, pair: Sequence[Trace]) -> float:
        """How much longer the pair is than its span."""
        return self.count * (2 * self.depth - 4 * _CORNER * _reach(pair))


@dataclass(frozen=True, kw_only=True)
class Foldable:
    """A uniform pair in a coupler or a shifter."""

    length: float
    """Its span, if it is folded."""
    fold: Fold | None = None


_Section = TypeVar("_Section", bound=Foldable)


def folded_pair(
    pair: tuple[Trace, Trace], span: float, fold: Fold | None, side: int
) -> Lines | Part:
    """A pair with the ports of `Lines`, whose Us go north (`side` 1) or south (-1)."""
    if fold is None:
        return Lines(pair, span)
    reach = _reach(pair)
    lead = (span - (2 * fold.count - 1) * fold.pitch) / 2 - reach
    leg, top = fold.depth - 2 * reach, fold.pitch - 2 * reach
    lengths = [*[leg, top] * (2 * fold.count - 1), leg, lead]
    mirrored = tuple(trace._replace(centre=-trace.centre) for trace in pair)
    bends = {1: _left_bend(pair, reach), -1: _left_bend(mirrored, reach)}
    children, here = [Placed("run 1", Lines(pair, lead))], Move(lead)
    for number, length in enumerate(lengths, 1):
        turn = side if number % 4 < 2 else -side
        children.append(Placed(f"bend {number}", bends[turn], Move(mirror=turn < 0).then(here)))
        here = Move(reach, turn * reach, turn % 4).then(here)
        children.append(Placed(f"run {number + 1}", Lines(pair, round(length, 13)), here))
        here = Move(length).then(here)
    ends = {"a": children[0].name, "b": children[-1].name}
    pins = {end + strip: Pin(ends[end], end + strip) for strip in "12" for end in "ab"}
    return Part("pair", tuple(children), pins)


def folded_sections(
    sections: Sequence[_Section], pairs: Sequence[Sequence[Trace]], gap: float, excess: float
) -> tuple[_Section, ...]:
    """Sections with the shallowest folds that take `excess` off their span, or else the most.

    Their legs are `gap` apart. A section that is too short for one U gets none.
    """
    lengths = [section.length for section in sections]

    def at_depth(depth: float) -> list[Fold | None]:
        folds: list[Fold | None] = []
        for pair, length in zip(pairs, lengths, strict=True):
            one = Fold(1, round(_extent(pair) + gap, 5), depth)
            count = int(length / (_SPARE_SPAN * one.span + one.added(pair)))
            fits = count and depth > _SPARE_DEPTH * 2 * _reach(pair)
            folds.append(Fold(count, one.pitch, depth) if fits else None)
        return folds

    def saved(folds: list[Fold | None]) -> float:
        added = (fold.added(pair) for fold, pair in zip(folds, pairs, strict=True) if fold)
        return min(sum(added), excess)

    depths = np.arange(0, max(lengths) / 2, gap / 16).round(5).tolist()
    best = max(map(at_depth, depths), key=saved)
    return tuple(
        replace(each, length=each.length - fold.added(pair), fold=fold) if fold else each
        for each, pair, fold in zip(sections, pairs, best, strict=True)
    )


def _extent(pair: Sequence[Trace]) -> float:
    return 2 * max(abs(trace.centre) + trace.width / 2 for trace in pair)


def _reach(pair: Sequence[Trace]) -> float:
    """From a bend's corner to each of its ends. Its inner edge keeps a radius of half a strip."""
    return (_extent(pair) + pair[0].width) / 2


def _left_bend(pair: Sequence[Trace], reach: float) -> Junction:
    """Two turns of 45°, from the origin eastwards. The strips keep their widths and offset."""
    corner = 1 / cos(pi / 8)
    cuts = (0.0, 1.0), (pi / 8, corner), (3 * pi / 8, corner), (pi / 2, 1.0)

    def rib(trace: Trace, angle: float, stretch: float) -> Rib:
        radii = (stretch * (reach - trace.centre + side * trace.width / 2) for side in (-1, 1))
        return Rib(*((r * sin(angle), reach - r * cos(angle)) for r in radii))

    return Junction(tuple(Strip(t.layer, tuple(rib(t, *cut) for cut in cuts)) for t in pair))
