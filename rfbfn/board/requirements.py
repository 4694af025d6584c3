"""What the `[layout]` table asks of a board: as costs, and as faults of a finished board."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from math import ceil, dist, inf

import numpy as np

from rfbfn.board.board import Board
from rfbfn.board.clearance import MM
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.paths import inlets, outlets
from rfbfn.board.placement import Placement
from rfbfn.board.program import Linear, total
from rfbfn.core.geometry import Direction, Move, whole_mm
from rfbfn.errors import InputError, SizeError
from rfbfn.spec import Spec
from rfbfn.spec.array import room_for_patch
from rfbfn.spec.layout import SIDES, Layout
from rfbfn.synthesis.plan import Inlet, Outlet, Sheet

_PITCH_WEIGHT, _SIZE_WEIGHT, _PANEL_WEIGHT = 1.0, 0.15, 0.01
"""For each mm too much."""
_STRAY_WEIGHT = 0.2
"""For a radian between each vertical connector and the next."""
_UNEVEN_WEIGHT, _OFF_CENTRE_WEIGHT = 0.2, 0.03
"""For one connector's pitch: between each space and the next, and off the middle of an edge."""
_TOLERANCE = 1e-6


def oriented(placement: Placement, layout: Layout) -> Placement | None:
    """The placement turned so that its connectors are on the sides asked for, if it can be."""
    for turned in _orientations(placement):
        beams, antennas = turned.sides(Inlet), turned.sides(Outlet)
        if _on(beams, layout.beam_side) and _on(antennas, layout.antenna_side):
            return turned
    return None


def _orientations(placement: Placement) -> Iterator[Placement]:
    for mirror, turns in product((False, True), range(4)):
        yield placement.moved(Move(quarter_turns=turns, mirror=mirror))


def _on(sides: Iterator[Direction | None], allowed: tuple[str, ...] | None) -> bool:
    return not allowed or all(side is not None and SIDES[side] in allowed for side in sides)


def oversize(coordinates: Coordinates, layout: Layout, upright: bool) -> Linear:
    """The cost of exceeding the largest size and the panel, with their long sides as `upright`."""
    costs, panel = [], coordinates.library.spec.fab.panel
    for size, weight in ((layout.max_size, _SIZE_WEIGHT), (panel, _PANEL_WEIGHT)):
        for side, most in zip(
            coordinates.size, sorted(size or (), reverse=not upright), strict=False
        ):
            costs.append(coordinates.program.excess(side - most * MM) * weight)
    return total(costs)


def misalignment(coordinates: Coordinates, layout: Layout) -> Linear:
    """Hold the antennas in a line, with room for any patches. Returns a wrong pitch's cost."""
    if layout.antenna_order == "any":
        return Linear()
    program, names = coordinates.program, outlets(coordinates.placement.sheet)
    axis, in_order = _along(coordinates, names)
    if (spec := coordinates.library.spec).array.patches == "other-face":
        room, across = room_for_patch(spec.layers, spec.wavelength) * MM, 1 - axis
        row = coordinates.connector(names[0])[across]
        program.require(row, room, inf)
        program.require(coordinates.size[across] - row, room, inf)
    error = program.variable(-inf)
    for one, other in pairwise(map(coordinates.connector, in_order)):
        program.require(other[1 - axis] - one[1 - axis], 0, 0)
        if pitch := layout.antenna_pitch:
            program.require(other[axis] - one[axis] - error, pitch * MM, pitch * MM)
    return program.magnitude(error) * _PITCH_WEIGHT


def untidiness(coordinates: Coordinates) -> Linear:
    """The cost of connectors that are unevenly spaced, off centre on their edge, or out of line.

    On a finished board it is the cost of any change in those.
    """
    placement, costs = coordinates.placement, []
    sheet, pitch = placement.sheet, coordinates.library.spec.fab.connector_pitch * MM
    rows = defaultdict(list)
    for kind, names in (("beams", inlets(sheet)), ("antennas", outlets(sheet))):
        for name in names:
            block = placement.blocks[name]
            rows[kind, block.outer.direction if block.on_edge else None].append(name)

    def cost(errors: list[Linear], weight: float) -> None:
        for error in errors:
            start = error.at(coordinates.drawn_values) if placement.board else 0.0
            costs.append(coordinates.program.magnitude(error - start) * (weight / len(errors)))

    for (kind, side), names in rows.items():
        axis, in_order = _along(coordinates, names, side)
        places = [*map(coordinates.connector, in_order)]
        if side is None:
            strays = [b[1 - axis] - a[1 - axis] for a, b in pairwise(places)]
            cost(strays, _STRAY_WEIGHT * coordinates.library.technology.beta / MM)
        elif (kind, sheet.arrangement) != ("beams", "rows"):  # those lie to each side of the feeds
            gaps = [b[axis] - a[axis] for a, b in pairwise(places)]
            cost([b - a for a, b in pairwise(gaps)], _UNEVEN_WEIGHT / pitch)
            off_centre = places[0][axis] + places[-1][axis] - coordinates.size[axis]
            cost([off_centre * 0.5], _OFF_CENTRE_WEIGHT / pitch)
    return total(costs)


def _along(
    coordinates: Coordinates, names: Sequence[str], side: Direction | None = None
) -> tuple[int, list[str]]:
    """The axis along which some connectors lie, and their order on it."""
    regions = {name: coordinates.placement.blocks[name].region for name in names}
    spaces = np.diff(np.sort([region[:2] for region in regions.values()], axis=0), axis=0)
    axis = int(spaces.min(axis=0, initial=inf).argmax()) if side is None else 1 - side % 2
    return axis, sorted(names, key=lambda name: regions[name][axis])


def nearest_met(board: Board, sheet: Sheet, layout: Layout) -> Layout:
    """`layout`, with any size or pitch that the board does not meet raised to the board's own."""
    changes: dict[str, object] = {}
    if layout.antenna_pitch:
        pitch = dist(*(board.layout.ports[name].point for name in outlets(sheet)[:2]))
        if pitch > layout.antenna_pitch + _TOLERANCE:
            changes["antenna_pitch"] = ceil(pitch * 2e3) / 2e3
    if layout.max_size:
        sides = list(zip(sorted(board.size), sorted(layout.max_size), strict=True))[::-1]
        if any(side > most + _TOLERANCE for side, most in sides):
            changes["max_size"] = tuple(whole_mm(max(pair)) / 1e3 for pair in sides)
    return layout.model_copy(update=changes)


def unmet(wanted: Layout, met: Layout, spec: Spec) -> InputError:
    """The refusal of a size or a pitch, given values with which the board has been drawn."""
    changes = {}
    if met.antenna_pitch and met.antenna_pitch != wanted.antenna_pitch:
        key = (
            "array.spacing"
            if spec.array.patches in ("same-board", "other-face")
            else "layout.antenna_pitch"
        )
        changes[key] = f"{met.antenna_pitch * MM:g} mm"
    if met.max_size and met.max_size != wanted.max_size:
        changes["layout.max_size"] = "{:g} x {:g} mm".format(*(side * MM for side in met.max_size))
    refusal = _refusal("it is too small for this network", changes)
    return SizeError(str(refusal)) if "layout.max_size" in changes else refusal


def no_such_sides(placements: Iterable[Placement], layout: Layout) -> InputError:
    """The refusal of the connectors' sides, with the fewest changes that would do."""
    options = []
    for turned in (each for placement in placements for each in _orientations(placement)):
        changes, enclosed = {}, False
        for key, kind in (("beam_side", Inlet), ("antenna_side", Outlet)):
            sides = set(turned.sides(kind))
            if not _on(iter(sides), getattr(layout, key)):
                names = (name for n, name in enumerate(SIDES) if n in sides)
                changes[f"layout.{key}"], enclosed = ", ".join(names), enclosed or None in sides
        options += [] if enclosed else [changes]
    if not options:
        return InputError(
            "layout.antenna_side: this network encloses its antennas' ports, so they reach no "
            "side. Leave the key out, or use another topology."
        )
    return _refusal("no floorplan has its ports there", min(options, key=len))


def _refusal(cause: str, changes: Mapping[str, str]) -> InputError:
    settings = " and ".join(f'{key} = "{value}"' for key, value in changes.items())
    key = next(iter(changes))
    return InputError(f"{key}: {cause}. The nearest that can be met is {settings}.")
