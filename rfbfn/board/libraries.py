"""Which technology a spec's stack-up is for. Nothing else in the layout engine asks."""

from __future__ import annotations

from operator import attrgetter

from rfbfn.core.parameters import centre_line
from rfbfn.core.tree import Part
from rfbfn.microstrip.primitives import Bend
from rfbfn.microstrip.sketch import Trace
from rfbfn.parts.interface import BaseLibrary
from rfbfn.parts.library import PartLibrary
from rfbfn.spec import Spec
from rfbfn.stripline.library import StriplineLibrary
from rfbfn.stripline.primitives import TrackLine


def library_for(spec: Spec) -> BaseLibrary:
    """The parts for a board that is yet to be laid out."""
    is_stripline = spec.stackup and spec.stackup.is_stripline
    return StriplineLibrary(spec) if is_stripline else PartLibrary.for_network(spec)


def library_of(spec: Spec, layout: Part) -> BaseLibrary:
    """The parts for a finished board, whose lines keep their widths on any laminate."""
    lines = [centre_line(child.item) for child in layout.children if child.item.kind == "line"]
    if tracks := {line.track for line in lines if isinstance(line, TrackLine)}:
        return StriplineLibrary(spec, tuple(sorted(tracks, key=attrgetter("layer"))))
    mitre = max(line.mitre for line in lines if isinstance(line, Trace))
    return PartLibrary.for_board(spec, Bend(lines[0].width, mitre))
