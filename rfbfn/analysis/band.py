"""The band over which every beam stays within its limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.figures import Figures
from rfbfn.analysis.findings import Target
from rfbfn.arrays import Floats

_LARGEST_MARGIN = 1e3
"""A finite value for the infinite margin of a beam that has no sidelobe."""


class Edge(NamedTuple):
    frequency: float
    cause: str | None
    """The figure that reaches its limit here, or None if the sweep ends first."""


class Band(NamedTuple):
    """The unbroken band around the design frequency. It has no width if that itself fails."""

    centre: float
    low: Edge
    high: Edge

    @property
    def fraction(self) -> float:
        return (self.high.frequency - self.low.frequency) / self.centre

    @property
    def clipped(self) -> bool:
        """Whether the band may be wider than the sweep shows."""
        return self.low.cause is None or self.high.cause is None


def usable_band(swept: Figures, centre: float, targets: Sequence[Target]) -> Band | None:
    """The band in which each of `targets` holds, or None if none of them was measured.

    Each edge lies where the first figure to fail crosses its limit, between two points.
    """
    frequencies, middle = swept.frequencies, swept.at(centre)
    known = [target for target in targets if not np.isnan(target.margins(middle))]
    if frequencies is None or not known:
        return None

    def margins(figures: Figures) -> Floats:
        return np.array([target.margins(figures) for target in known]).clip(max=_LARGEST_MARGIN)

    across = margins(swept)

    def edge(side: np.typing.NDArray[np.intp]) -> Edge:
        points = np.append(centre, frequencies[side])
        room = np.column_stack([margins(middle), across[:, side]])
        failed = np.flatnonzero((room < 0).any(axis=0))
        if not len(failed):
            return Edge(float(points[-1]), None)
        if (first := failed[0]) == 0:
            return Edge(centre, known[int((room[:, 0] < 0).argmax())].merit.name)
        inside, outside = np.nan_to_num(room[:, first - 1]), room[:, first]
        shares = {n: inside[n] / (inside[n] - outside[n]) for n in np.flatnonzero(outside < 0)}
        cause = min(shares, key=shares.__getitem__)
        step = points[first] - points[first - 1]
        return Edge(float(points[first - 1] + shares[cause] * step), known[cause].merit.name)

    below, above = np.flatnonzero(frequencies < centre), np.flatnonzero(frequencies > centre)
    return Band(centre, edge(below[::-1]), edge(above))
