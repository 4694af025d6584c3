"""The table of every part's dimensions and impedances, read off the copper."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from math import degrees, dist, nan, sqrt
from statistics import fmean
from typing import NamedTuple

from rfbfn.antenna.column import Column, Probe
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.lands import flanked
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.primitives import Bend, OpenStub, Straight
from rfbfn.report.table import Table, number
from rfbfn.spec.units import SPEED_OF_LIGHT
from rfbfn.stripline.cross_section import Trace, constants_over
from rfbfn.stripline.floating import FloatingPair
from rfbfn.stripline.guide import guide_of
from rfbfn.stripline.heating import stepped_strips
from rfbfn.stripline.primitives import Lines, TrackLine

_HEADINGS = (
    *("Part", "Kind", "Size (mm)", "Components", "Piece", "Count"),
    *("Width (mm)", "Impedance (Ω)", "Length (mm)", "Length (°)"),
)


class _Piece(NamedTuple):
    kind: str
    width: float
    length: float
    opening: float = 0.0
    """The gap between the ground lands that it runs through, if it does."""
    traces: tuple[Trace, ...] = ()
    """Its cross-section, if it is stripline."""
    behind: bool = False
    """Whether it is on the other face, where the lines' model does not hold."""
    floating: Trace | None = None


def dimension_table(name: str, layout: Part, medium: Medium) -> Table:
    """A row for each size of strip in each part. Parts that are alike share their rows."""
    alike: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for label, item in _parts(layout):
        alike.setdefault(tuple(_rows(item, medium)), []).append(label)
    rows = [[", ".join(sorted({*names})), *row] for own, names in alike.items() for row in own]
    rows.sort(key=lambda row: (row[1] == "line", row[1], row[0]))
    source = f"the artwork, and the line model at {medium.frequencies[0] / 1e9:g} GHz"
    return Table(f"Parts of {name}", _HEADINGS, rows, source)


def _parts(layout: Part) -> Iterator[tuple[str, Primitive | Part]]:
    """Each child by its name, and the parts inside those, such as hybrids, by their kind."""
    for name, item, _ in layout.children:
        yield name, item
        if isinstance(item, Part):
            inner = (each for _, each in _parts(item) if isinstance(each, Part))
            yield from ((f"in each {item.kind}", each) for each in inner if each.kind != "line")


def _rows(item: Primitive | Part, medium: Medium) -> Iterator[tuple[str, ...]]:
    box, values = item.bounds, Counter(each.value for each in item.shape.components)
    sides = sorted([box.width * 1e3, box.height * 1e3], reverse=True)
    fitted = ", ".join(f"{n} × " * (n > 1) + value for value, n in values.items())
    head = item.kind, "×".join(number(side, 2) for side in sides), fitted
    pieces = Counter(piece._replace(length=round(piece.length, 7)) for piece in _pieces(item))
    for piece, count in pieces.items():
        impedance, beta = ("", nan) if piece.behind else _impedance_and_beta(piece, medium)
        lengths = number(piece.length * 1e3, 3), number(degrees(beta * piece.length))
        yield *head, piece.kind, str(count), number(piece.width * 1e3, 3), impedance, *lengths
    if not pieces:
        yield *head, *[""] * 6


def _impedance_and_beta(piece: _Piece, medium: Medium) -> tuple[str, float]:
    """A pair has the impedances of its even and odd modes, and their mean phase constant."""
    if not piece.traces:
        line = medium.line(piece.width)
        line = flanked(line, piece.opening, medium) if piece.opening else line
        return number(float(line.impedance[0].real)), float(line.gamma[0].imag)
    constants = constants_over(guide_of(medium.substrate), piece.traces, piece.floating)
    modes = [constants.mode(*signs) for signs in ([(1, 1), (1, -1)] if piece.traces[1:] else [()])]
    index = fmean(sqrt(mode.effective_permittivity) for mode in modes)
    impedances = " even, ".join(number(mode.impedance) for mode in modes) + " odd" * (
        len(modes) > 1
    )
    return impedances, float(medium.omega[0]) * index / SPEED_OF_LIGHT


def _stripline(traces: tuple[Trace, ...], length: float) -> _Piece:
    first, last = traces[0], traces[-1]
    apart = abs(last.centre - first.centre)
    if not traces[1:]:
        kind = f"strip on {first.layer}"
    elif first.layer == last.layer:
        kind = f"pair on {first.layer}, with a gap of {number((apart - first.width) * 1e3, 3)} mm"
    else:
        kind = f"pair on two layers, offset by {number(apart * 1e3, 3)} mm"
    placed = first._replace(centre=0.0), last._replace(centre=round(apart, 9))
    return _Piece(kind, (first.width + last.width) / 2, length, traces=placed[: len(traces)])


def _pieces(item: Primitive | Part) -> Iterator[_Piece]:
    """A line is measured whole, along its centre."""
    match item:
        case Straight() | OpenStub():
            yield _Piece(item.kind, item.width, item.length)
        case Patch():
            yield _Piece("patch", item.width, item.length)
            yield _Piece("inset", item.feed_width, item.inset)
        case Column(feed=feed):
            behind = isinstance(feed, Probe)
            for width, length in zip(item.widths, item.lengths, strict=True):
                yield _Piece("patch", width, length, behind=behind)
            for length in item.links:
                yield _Piece("line between patches", item.link_width, length, behind=behind)
            if isinstance(feed, Probe):
                yield _Piece("via, and its inset", feed.diameter, feed.depth, behind=True)
            else:
                yield _Piece("transformer", feed.width, feed.length)
        case FloatingPair(traces=traces, floating=floating):
            pair = _stripline(traces, item.length)
            kind = f"{pair.kind}, facing a floating strip of {number(floating.width * 1e3, 3)} mm"
            yield pair._replace(kind=kind, traces=traces, floating=floating)
        case Lines():
            yield _stripline(item.traces, item.length)
        case Primitive() if stepped := stepped_strips(item):
            for _, steps in stepped:
                for width, length in steps.sections:
                    yield _stripline((Trace(steps.layer, width),), length)
        case Part(parameters=TrackLine(points=points, track=track)):
            yield _stripline((Trace(track.layer, track.width),), sum(map(dist, points, points[1:])))
        case Launch():
            for strip in item.strips:
                yield _Piece("strip", strip.width, strip.length, item.opening * strip.flanked)
        case Part(kind="line"):
            lengths: dict[float, float] = {}
            for _, leaf, _ in item.primitives():
                if isinstance(leaf, Straight | Bend):
                    length = leaf.length if isinstance(leaf, Straight) else 2 * leaf.reach
                    lengths[leaf.width] = lengths.get(leaf.width, 0.0) + length
                else:
                    yield from _pieces(leaf)
            yield from (_Piece("line", width, length) for width, length in lengths.items())
        case Part():
            for _, child, _ in item.children:
                if not isinstance(child, Part) or child.kind == "line":
                    yield from _pieces(child)
