"""The space between the copper of different parts, for the optimiser and for `check` alike.

The circuit model takes lines that are `LINE_SPACING` widths apart to be only weakly coupled.
Two parts must touch where they join, so their copper within that distance of the joint is not
measured. Lengths are in millimetres.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import hypot
from typing import NamedTuple

import numpy as np
import shapely

from rfbfn.arrays import Floats
from rfbfn.core.geometry import Box, Point, Port
from rfbfn.core.tree import Part
from rfbfn.microstrip.primitives import Straight

MM = 1e3
LINE_SPACING, GROUND_SPACING = 3, 1
"""In line widths: from a line to another part's line, and to its ground or DC copper."""
_SHORT_SLACK = 0.04
"""Two joints count as one until they are this much further apart than the least space."""


class Spaces(NamedTuple):
    """The shortest line between each of some pairs of areas, which are known by their indices."""

    first: np.ndarray
    second: np.ndarray
    ends: Floats
    """Indexed [pair, first or second, x or y]."""

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1))


def spaces_between(
    layout: Part,
    owners: Sequence[str],
    areas: Sequence[shapely.Geometry],
    line_width: float,
    within: float | Floats,
) -> Spaces:
    """For each two `areas` that are `within` a distance and belong to different children."""
    shapes, radius = np.array(areas), LINE_SPACING * line_width
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", within)
    names = np.array(owners)
    wanted = (first < second) & (names[first] != names[second])
    first, second = first[wanted], second[wanted]

    joints = joints_of(layout, radius + _SHORT_SLACK)
    keys = [frozenset(pair) for pair in zip(names[first], names[second], strict=True)]
    about = {key: shapely.MultiPoint(joints[key]).buffer(radius, 8) for key in joints.keys() & keys}
    joined = np.flatnonzero([key in about for key in keys])
    pairs = shapes[np.array([first, second])]
    pairs[:, joined] = shapely.difference(pairs[:, joined], [about[keys[k]] for k in joined])

    lines = shapely.shortest_line(*pairs)
    found = ~shapely.is_missing(lines)
    ends = shapely.get_coordinates(lines[found]).reshape(-1, 2, 2)
    return Spaces(first[found], second[found], ends)


def joints_of(layout: Part, short: float) -> dict[frozenset[str], list[Point]]:
    """Where each two children meet: face to face, or through a third that is `short`.

    A bare port counts as short, since the pad of a patch's via covers some of it.
    """
    met: defaultdict[frozenset[str], list[Point]] = defaultdict(list)
    ends: defaultdict[str, list[tuple[str, Port]]] = defaultdict(list)
    for a, b in layout.joints:
        port = layout.named[a.child].port(a.port)
        met[frozenset((a.child, b.child))].append((port.x * MM, port.y * MM))
        ends[a.child].append((b.child, port))
        ends[b.child].append((a.child, port))
    for name, neighbours in ends.items():
        is_bare_port = isinstance(layout.named[name].item, Straight)
        for (one, here), (other, there) in combinations(neighbours, 2):
            if is_bare_port or _between_faces(here, there) * MM < short:
                met[frozenset((one, other))] += [(p.x * MM, p.y * MM) for p in (here, there)]
    return met


def _between_faces(one: Port, other: Port) -> float:
    """Spaces are measured between the edges of lines, so the distance between two ports is too."""

    def face(port: Port) -> Box:
        across = port._replace(direction=port.direction.rotated(1))
        return Box.around(across.ahead(side * port.width / 2).point for side in (1, -1))

    a, b = face(one), face(other)
    return hypot(
        max(a.left - b.right, b.left - a.right, 0), max(a.bottom - b.top, b.bottom - a.top, 0)
    )
