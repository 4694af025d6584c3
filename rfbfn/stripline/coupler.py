"""Drawing a directional coupler from its dimensions.

The two strips lie on two layers, and their offset sets each section's coupling. They move from one
offset to the next along tapers, whose widths are free, so that each taper can make up for its own
stray fields. Strips that are tightly coupled change sides half way along: a shift between the
layers then tightens one half as much as it loosens the other.

    coupled --.___             ___.-- through
                  `---.   .---'
                        X
               ___.---'   `---.___
      input --'                   `-- isolated

That keeps the split, but moves the outputs from quadrature. So two stages in tandem change sides at
one end instead. A shift tightens the whole of one stage and loosens the other, which keeps both.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfbfn.core.geometry import Move
from rfbfn.core.parameters import DesignRules, Parameters, Tunable
from rfbfn.core.tree import Part, Pin, Placed, Primitive
from rfbfn.stripline.folding import Foldable, folded_pair
from rfbfn.stripline.primitives import Junction, strips_through
from rfbfn.stripline.technology import Tracks

_WIDTH_RANGE, _OFFSET_RANGE = 0.04, 0.3
"""How far tuning may change each, in strip widths. More width would only trade away the match."""
_NECK = -3
"""Its place among the cuts through a crossing at an end."""


class _Cut(NamedTuple):
    """The pair's cross-section at one place along it."""

    x: float
    width: float
    offset: float


@dataclass(frozen=True)
class Section(Foldable):
    """A uniform pair, and the taper that leads to it from the nearer end of the coupler.

    The middle section has its `length` in each half.
    """

    width: float
    offset: float
    taper_length: float
    outer_width: float
    """A third of the way along the taper."""
    inner_width: float
    """Two thirds of the way along."""


@dataclass(frozen=True)
class Crossing:
    """Where the strips change sides. They are `neck` wide there, and `shoulder` on each side."""

    length: float
    shoulder: float
    neck: float
    at_end: bool = False
    """Whether it is at the east end of each stage. At the west end the strips then meet in the same
    way and turn back, so that the stage is still symmetric."""


@dataclass(frozen=True)
class Coupler(Parameters, kind="stripline-coupler"):
    """Equal couplers in tandem, or one alone.

    Its ports are `input`, `through`, `coupled` and `isolated`. `input` is at the south-west, on the
    lower layer, and `through` is the far end of its strip.
    """

    tracks: Tracks
    pitch: float
    """Between the strips at each end of a stage."""
    setback: float
    """From there to the first bend."""
    sections: tuple[Section, ...]
    """From one end to the middle."""
    crossing: Crossing | None
    """A tandem must have one."""
    stages: int = 1
    one_middle: bool = False
    """Whether the middle section is modelled as one junction with its tapers and its crossing. That
    is slower, but needed where the section is so short that their fields overlap."""

    @property
    def span(self) -> float:
        """From one end of a stage to the other."""
        halves = sum(each.taper_length + each.length for each in self.sections)
        crossings = self.crossing.length * (1 + self.crossing.at_end) if self.crossing else 0.0
        return 2 * halves + crossings

    @property
    def _central(self) -> Crossing | None:
        """The crossing, if it is half way along."""
        return None if self.crossing and self.crossing.at_end else self.crossing

    def tunables(self, rules: DesignRules) -> Iterator[Tunable]:
        """None of them moves a port."""
        for index, each in enumerate(self.sections):
            reach, scale = _WIDTH_RANGE * each.width, 2 * self.tracks.width
            widths = max(each.width - reach, min(rules.narrowest_bent, each.width)), each.width
            yield Tunable(f"sections.{index}.width", widths[0], widths[1] + reach, scale)
            reach = _OFFSET_RANGE * each.width
            offsets = max(each.offset - reach, 0), each.offset + reach
            yield Tunable(f"sections.{index}.offset", *offsets, scale)

    def _draw(self) -> Part:
        return self._stage() if self.stages == 1 else self._tandem(self._stage())

    def _stage(self) -> Part:
        """One coupler, centred on the origin. Its east half is its west half turned or mirrored."""
        pieces, children, crossed = self._west_half(), [], bool(self._central)
        middle = pieces.pop("crossing", [])
        if self.one_middle:
            *_, taper, section = pieces
            middle = [*pieces.pop(taper), *pieces.pop(section)[1:], *middle[1:]]
        if middle:
            side = -1 if crossed else 1
            beyond = [_Cut(-x, width, side * offset) for x, width, offset in middle[-2::-1]]
            children.append(Placed("middle", self._junction([*middle, *beyond])))
        folds = {f"section {number}": each.fold for number, each in enumerate(self.sections, 1)}
        for name, cuts in reversed(pieces.items()):
            (start, width, offset), *between, end = cuts
            west: Primitive | Part
            east: Primitive | Part
            if name == "end":
                outer = [cut._replace(offset=-cut.offset) for cut in cuts[:_NECK]]
                west, east = (self._junction(c, start) for c in (cuts, outer + cuts[_NECK:]))
            elif between:
                west = east = self._junction(cuts, start)
            else:  # both halves fold to the south
                uniform = self.tracks.pair(width, offset), round(end.x - start, 13), folds[name]
                west, east = (folded_pair(*uniform, s) for s in (-1, 1 if crossed else -1))
            children.insert(0, Placed(f"west {name}", west, Move(start)))
            children.append(Placed(f"east {name}", east, Move(-start, 0, 2, not crossed)))
        first, last = children[0].name, children[-1].name
        far = "a" if pieces else "b"
        pins = {
            "input": Pin(first, "a1"),
            "through": Pin(last, f"{far}1"),
            "coupled": Pin(first, "a2"),
            "isolated": Pin(last, f"{far}2"),
        }
        return Part("coupler", tuple(children), pins)

    def _west_half(self) -> dict[str, list[_Cut]]:
        """The cuts through each piece, from the ports to the middle."""
        pieces = {}
        last = _Cut(-self.span / 2, self.tracks.width, self.pitch)
        for number, each in enumerate(self.sections, 1):
            start = _Cut(last.x + each.taper_length, each.width, each.offset)
            cuts = _taper(last, start, each.outer_width, each.inner_width)
            if number == 1 and (end := self.crossing) and end.at_end:
                neck = _Cut(start.x + end.length / 2, end.neck, 0.0)
                cuts += _taper(start, neck, end.shoulder)[1:]
                start = start._replace(x=start.x + end.length)
                pieces["end"] = cuts + _taper(neck, start, end.shoulder)[1:]
            else:
                pieces[f"taper {number}"] = cuts
            last = start._replace(x=start.x + each.length)
            pieces[f"section {number}"] = [start, last]
        if crossing := self._central:
            pieces["crossing"] = _taper(last, _Cut(0.0, crossing.neck, 0.0), crossing.shoulder)
        return pieces

    def _junction(self, cuts: list[_Cut], origin: float = 0.0) -> Junction:
        # Rounding keeps a junction equal to itself, and so solved once, when it is only moved.
        pairs = [(round(x - origin, 13), self.tracks.pair(w, offset)) for x, w, offset in cuts]
        return Junction(strips_through(pairs))

    def _tandem(self, stage: Part) -> Part:
        """Stages side by side from south to north, each the mirror image of the one before."""
        depth = max((each.fold.depth for each in self.sections if each.fold), default=0.0)
        # Every second pair of stages have their folds towards each other.
        spaces = [self.pitch + 2 * depth * (index % 2) for index in range(self.stages)]
        stages = [
            Placed(
                f"stage {n + 1}", stage, Move(0, n * self.pitch + sum(spaces[:n]), 0, n % 2 == 1)
            )
            for n in range(self.stages)
        ]
        tracks, children = {track.layer: track for track in self.tracks}, list(stages)
        for index, placed in enumerate(stages[:-1]):
            for name in ("input", "isolated") if index % 2 else ("through", "coupled"):
                port = placed.port(name)
                link = tracks[port.layer].u_turn(spaces[index], self.setback)
                move = Move.joining(link.ports["a"], port, mirror=port.x < 0)
                children.append(Placed(f"link {index + 1} {name}", link, move))
        first, last = stages[0].name, stages[-1].name
        through, coupled = ("through", "coupled") if self.stages % 2 else ("input", "isolated")
        pins = {
            "input": Pin(first, "input"),
            "through": Pin(last, through),
            "coupled": Pin(last, coupled),
            "isolated": Pin(first, "isolated"),
        }
        return Part("coupler", tuple(children), pins)


def _taper(start: _Cut, end: _Cut, *widths: float) -> list[_Cut]:
    """From one cut to another, with evenly spaced cuts of these widths between them."""
    between = np.linspace(start, end, len(widths) + 2)[1:-1].tolist()
    cuts = (_Cut(x, width, offset) for (x, _, offset), width in zip(between, widths, strict=True))
    return [start, *cuts, end]
