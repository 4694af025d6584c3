"""A test coupon: two lines that differ only in length, so that their connectors cancel."""

from __future__ import annotations

from math import floor

from rfbfn.core.tree import Part
from rfbfn.microstrip.launch import AnyLaunch, Launch
from rfbfn.microstrip.sketch import Sketch

SHORTEST_LINE = 0.01
_MOST_DIFFERENCE, _LEAST_DIFFERENCE = 0.1, 0.02


def port_line_width(layout: Part) -> float:
    """The width of the line into a board's connector, or else of a bare port."""
    launches = (item for _, item, _ in layout.primitives() if isinstance(item, Launch))
    return next(launches, next(iter(layout.ports.values()))).width


def coupon_lengths(launch: AnyLaunch, pitch: float, room: float) -> tuple[float, float] | None:
    """The short and the long line, in whole millimetres between their launches, if they fit.

    The connectors of the short one are `pitch` or more apart, and the long one's at most `room`.
    """
    ends = 2 * launch.ports["line"].x
    short = max((floor((pitch - ends) * 1e3) + 1) / 1e3, SHORTEST_LINE)
    difference = min(floor((room - ends - short) * 1e3) / 1e3, _MOST_DIFFERENCE)
    return (short, round(short + difference, 3)) if difference >= _LEAST_DIFFERENCE else None


def coupon_line(launch: AnyLaunch, length: float) -> Part:
    """A straight line east from a connector at the origin to another.

    1 (o)=========(o) 2
    """
    sketch = Sketch()
    start = sketch.place("1", launch).port("line")
    end = sketch.attach("line", launch.line(length), "a", start).port("b")
    sketch.attach("2", launch, "line", end)
    return sketch.part("coupon", **{"1": ("1", "coax"), "2": ("2", "coax")})
