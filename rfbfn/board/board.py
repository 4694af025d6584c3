"""A finished board."""

from __future__ import annotations

from dataclasses import dataclass

from rfbfn.microstrip.tree import Part


@dataclass(frozen=True)
class Board:
    """Copper within an outline that runs from (0, 0) to `size`, in metres.

    The children of `layout` are the plan's nodes under their own names, and its links, named
    like "1R-coupler2.out_a". Its ports are the coaxial ends of the connectors.
    """

    name: str
    layout: Part
    size: tuple[float, float]
