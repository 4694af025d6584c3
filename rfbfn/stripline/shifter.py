"""Schiffman's phase shifter: a path that stays a fixed angle ahead of a plain line over the band.

A coupled pair whose far ends are joined passes every frequency, but its delay ripples. Over the
band, that ripple makes up for the extra length of the reference line. Both strips are on one layer,
so it needs no via. That limits their coupling. A floating strip on the other layer can tighten the
last section (Guo, Zhang and Ong, IEEE Trans. MTT, 2006). A larger shift is made in several stages.

    b --.__________
    a --'----------'
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.stripline.floating import FloatingPair, FloatingStrip
from rfbfn.stripline.folding import Foldable, folded_pair
from rfbfn.stripline.primitives import Junction, Lines, Track, Turn, side_by_side, strips_through

_MOST_CHANGE = 0.15
"""The share by which tuning may change a width or a gap."""


@dataclass(frozen=True)
class ShifterSection(Foldable):
    """A uniform pair, and the taper that leads to it from the ports."""

    width: float
    gap: float
    taper_length: float
    taper_width: float
    """Half way along the taper, where the gap is half way too."""
    floating: FloatingStrip | None = None

    def part(self, layer: str) -> Lines | Part:
        """The uniform pair. One with a floating strip is never folded."""
        pair = side_by_side(layer, self.width, self.gap)
        if floating := self.floating:
            return FloatingPair(pair, self.length, floating.facing(self.width, self.gap))
        return folded_pair(pair, self.length, self.fold, 1)


@dataclass(frozen=True)
class Shifter(Parameters, kind="stripline-shifter"):
    """Equal stages in a row, from `a` in the south to `b` in the north. Both face west at x = 0."""

    track: Track
    pitch: float
    """Between the ports of a stage."""
    setback: float
    """From there to the first bend."""
    sections: tuple[ShifterSection, ...]
    """From the ports to the joined end."""
    stages: int

    @property
    def span(self) -> float:
        return sum(each.taper_length + each.length for each in self.sections)

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        """None of them moves a port."""
        for index, each in enumerate(self.sections):
            for name, value in (("width", each.width), ("gap", each.gap)):
                low = max(value * (1 - _MOST_CHANGE), min(rules.narrowest_bent, value))
                yield Tunable(
                    f"sections.{index}.{name}", low, value * (1 + _MOST_CHANGE), 2 * value
                )

    def _draw(self) -> Part:
        depth = max((each.fold.depth for each in self.sections if each.fold), default=0.0)
        space = self.pitch + depth
        stage, link, children = (
            self._stage(),
            self.track.u_turn(space, self.setback),
            list[Placed](),
        )
        for index in range(self.stages):
            if children:
                move = Move.joining(link.ports["a"], children[-1].port("b"), mirror=True)
                children.append(Placed(f"link {index}", link, move))
            move = Move(0, index * (self.pitch + space))
            children.append(Placed(f"stage {index + 1}", stage, move))
        pins = {"a": Pin(children[0].name, "a"), "b": Pin(children[-1].name, "b")}
        return Part("shifter", tuple(children), pins)

    def _stage(self) -> Part:
        children, x, layer = [], 0.0, self.track.layer
        width, gap = self.track.width, self.pitch - self.track.width
        for number, each in enumerate(self.sections, 1):
            pair = side_by_side(layer, each.width, each.gap)
            half_way = side_by_side(layer, each.taper_width, (gap + each.gap) / 2)
            cuts = side_by_side(layer, width, gap), half_way, pair
            places = 0.0, each.taper_length / 2, each.taper_length
            taper = Junction(strips_through([*zip(places, cuts, strict=True)]))
            children += [
                Placed(f"taper {number}", taper, Move(x)),
                Placed(f"section {number}", each.part(layer), Move(x + each.taper_length)),
            ]
            width, gap, x = each.width, each.gap, x + each.taper_length + each.length
        children.append(Placed("turn", Turn(layer, width, gap), Move(x)))
        return Part(
            "stage", tuple(children), {"a": Pin("taper 1", "a1"), "b": Pin("taper 1", "a2")}
        )
