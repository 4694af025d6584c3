"""Giving a finished board's lines new lengths, with new meanders where those are needed.

Where a line cannot change alone, the lines about it make up for it, so that every path through the
board still changes by what was asked.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import dist, inf

import numpy as np
import shapely

from rfbfn.board.board import Board
from rfbfn.board.clearance import MM
from rfbfn.board.compaction import Compaction
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.paths import inlets, outlets
from rfbfn.board.placement import Placement, Route
from rfbfn.board.program import Linear, total
from rfbfn.board.requirements import misalignment, oversize
from rfbfn.board.segments import STRAIGHT, U
from rfbfn.core.geometry import Direction, Port
from rfbfn.core.tree import Part
from rfbfn.parts.interface import BaseLibrary, BaseTechnology
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Link, Load, Sheet

# Costs are for a radian of line, or for a move that is as long.
_ERROR_WEIGHT = 1000.0
_SHARED_WEIGHT, _MEANDER_WEIGHT = 100.0, 10.0
_DETOUR_WEIGHT = 1.0
"""Of changing the lines on both sides of a part, to leave the paths through it as they were."""
_GROWTH_WEIGHT, _MOVE_WEIGHT = 0.05, 0.01


def rerouted(
    board: Board,
    sheet: Sheet,
    library: BaseLibrary,
    layout: Layout,
    parts: Mapping[str, Part],
    lags: Mapping[Link, float],
    shares_phase: bool,
) -> Board | None:
    """The least move that puts `parts` in place and adds `lags` to some links, if there is one.

    All of the paths may gain one more lag. On a board that `shares_phase` with others, that is a
    last resort.
    """
    placement, technology = Placement.of(board, sheet), library.technology
    blocks = {
        name: block._replace(variants=(parts[name],) if name in parts else ())
        for name, block in placement.blocks.items()
    }
    routes = {link: _with_meander(placement, link, technology) for link in sheet.links}
    coordinates = Coordinates(replace(placement, blocks=blocks, routes=routes), library, {})
    program, compaction, beta = coordinates.program, Compaction(coordinates), technology.beta / MM
    for name in parts:
        program.bound(coordinates.variants[name][0], 1, 1)
    meanders = [each for line in coordinates.lines.values() for each in line.meanders.values()]
    for meander in meanders:
        program.bound(meander.spare, 0, 0)

    def moved(length: Linear) -> Linear:
        return program.magnitude(length - length.at(coordinates.drawn_values))

    spans = (span for line in coordinates.lines.values() for span in line.spans)
    places = (x for name in (*inlets(sheet), *outlets(sheet)) for x in coordinates.connector(name))
    moves = total(map(moved, (*spans, *places))) * _MOVE_WEIGHT
    growth = total(map(moved, coordinates.size)) * _GROWTH_WEIGHT
    legs = total(leg for meander in meanders for leg in meander.pieces[1::2]) * _MEANDER_WEIGHT
    rules = oversize(coordinates, layout, board.size[1] > board.size[0])
    rules += misalignment(coordinates, layout)
    common = program.variable(-inf)
    phasing = _phasing(coordinates, lags, common)
    phasing += program.magnitude(common) * (_SHARED_WEIGHT * shares_phase)
    program.minimise(phasing + (moves + growth + legs) * beta + rules * _ERROR_WEIGHT)
    while (cost := compaction.solve()) < inf and meanders:
        needed = [meander for meander in meanders if meander.added > 1e-4]
        for meander in needed or meanders:
            meander.take(U if needed else STRAIGHT)
        meanders = [meander for meander in meanders if meander.form is None]
    return coordinates.board(parts) if cost < inf else None


def _phasing(coordinates: Coordinates, lags: Mapping[Link, float], common: Linear) -> Linear:
    """The cost of missing the lags, and of letting nodes work at new phases."""
    program, sheet = coordinates.program, coordinates.placement.sheet
    beta = coordinates.library.technology.beta / MM
    phases = {node.name: program.variable(-inf) for node in sheet.nodes}
    phases |= dict.fromkeys(inlets(sheet), Linear())
    phases |= dict.fromkeys(outlets(sheet), common)
    costs = []
    for link in sheet.links:
        length = coordinates.lines[link].length
        change = (length - length.at(coordinates.drawn_values)) * beta
        detour = phases[link.target.node] - phases[link.source.node]
        costs.append(program.magnitude(change - detour - lags.get(link, 0.0)) * _ERROR_WEIGHT)
        if link in lags:
            costs.append(program.magnitude(detour) * _DETOUR_WEIGHT)
    for node in sheet.nodes:
        weight = _MOVE_WEIGHT if isinstance(node, Load) else _DETOUR_WEIGHT
        costs.append(program.magnitude(phases[node.name]) * weight)
    return total(costs)


def _with_meander(placement: Placement, link: Link, technology: BaseTechnology) -> Route:
    """The link's route, whose longest segment may meander towards the side that has more room."""
    route = placement.routes[link]
    segments = list(pairwise(route.points))
    longest = max(range(len(segments)), key=lambda number: round(dist(*segments[number]), 7))
    x, y = np.mean(segments[longest], axis=0)
    lines = shapely.MultiLineString([each.points for each in placement.routes.values()])

    def room(side: Direction) -> float:
        beside = Port(x, y, side, 0).ahead(2 * technology.pitch).point
        return round(lines.distance(shapely.Point(beside)), 7)

    sides = (route.headings[longest].rotated(turn) for turn in (1, -1))
    return replace(route, meanders={longest: max(sides, key=room)})
