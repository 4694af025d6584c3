"""Finding room for each link's meander among everything else on the board."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import dist

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board.floorplan import Floorplan, Route, footprint
from rfbfn.board.lengths import TUNING_RANGE
from rfbfn.geometry import Box, Direction, Point
from rfbfn.microstrip.sketch import heading, trace
from rfbfn.parts.kit import Kit
from rfbfn.parts.meander import Meander, fold_depth
from rfbfn.parts.stock import Stock, on_grid
from rfbfn.synthesis.plan import Link

_SLACK = 1e-8
_SPREADS = (2.5, 2.0, 1.5, 1.0)
"""Pitches to try, as multiples of the least. Coupling falls as the square of the pitch."""
_MOST_REFLECTION = 0.045


def fold_links(
    floorplan: Floorplan, extra: Mapping[Link, float], limits: Box, kit: Kit
) -> tuple[dict[Link, Meander], set[str]]:
    """A meander within `limits` for each link that needs one, and the rooms that are too small."""
    stock = kit.stock
    obstacles = [
        box
        for name, node in floorplan.nodes.items()
        for box in footprint(node, kit.allowance if name in floorplan.trims else 0.0)
    ]
    obstacles += [box for route in floorplan.routes.values() for box in _runs(route.points, stock)]
    obstacles += _walls(limits.grown(stock.gap))
    meanders, cramped = {}, set()
    for link in sorted(extra, key=lambda link: -round(extra[link], 6)):
        route = floorplan.routes[link]
        if route.room in cramped:
            continue
        if meander := _fit(route, extra[link], np.array(obstacles), stock):
            meanders[link] = meander
            obstacles += _runs(meander.longer(TUNING_RANGE / stock.beta).points, stock)
        elif route.room:
            cramped.add(route.room)
    return meanders, cramped


def _runs(points: Sequence[Point], stock: Stock) -> Iterator[Box]:
    return (Box.around(run).grown(stock.width / 2) for run in pairwise(points))


def _walls(box: Box) -> list[Box]:
    return [Box.around(side) for side in pairwise((*box.corners, box.corners[0]))]


def _fit(route: Route, lag: float, obstacles: Floats, stock: Stock) -> Meander | None:
    """The meander of fewest folds and widest pitch that fits, and is well enough matched."""
    longest = max(dist(*ends) for ends in pairwise(route.points))
    folds = 1
    while (2 * folds - 1) * stock.pitch + 2 * stock.lead <= longest:
        if fold_depth(stock, lag - TUNING_RANGE, folds) < stock.lead - _SLACK:
            break
        depth = fold_depth(stock, lag, folds)
        usual, reflects = 1 + stock.beta * depth / 2, False
        for spread in sorted(_SPREADS, key=lambda s: (s > usual, abs(s - usual))):
            if spread > usual and not reflects:
                break  # a shallow fold is spread only to part the reflections of its bends
            pitch = on_grid(spread * stock.pitch)
            meander = _placed(route, lag, folds, pitch, obstacles, stock)
            if not meander:
                continue
            reflection, surplus = _modelled(meander, lag, stock)
            if abs(surplus) > TUNING_RANGE / 2:  # many folds add up to more than the tuner reaches
                meander = _placed(route, lag - surplus, folds, pitch, obstacles, stock)
            if meander and (spread == _SPREADS[0] or reflection < _MOST_REFLECTION):
                return meander
            reflects = True
        folds += 1
    return None


def _modelled(meander: Meander, lag: float, stock: Stock) -> tuple[float, float]:
    """What the folds reflect, and how much more than `lag` they add, as their legs couple."""
    run = replace(meander, path=meander.path[meander.run : meander.run + 2], run=0)
    s = stock.s(trace(run.points, stock.width))
    surplus = -np.angle(s[1, 0] * np.exp(1j * (lag + stock.beta * dist(*run.path))))
    return float(abs(s[0, 0])), float(surplus)


def _placed(
    route: Route, lag: float, folds: int, pitch: float, obstacles: Floats, stock: Stock
) -> Meander | None:
    """These folds, in the middle of the roomiest gap that takes them."""
    depth, span = on_grid(fold_depth(stock, lag, folds)), (2 * folds - 1) * pitch
    deepest, options = fold_depth(stock, lag + TUNING_RANGE, folds), []
    for run, ends in enumerate(pairwise(route.points)):
        for side in (heading(*ends).turned(1), heading(*ends).turned(-1)):
            if route.side not in (None, side) or dist(*ends) < span + 2 * stock.lead:
                continue
            if len(fitting := _free_offsets(ends, side, (span, deepest), obstacles, stock)):
                offset = float(fitting[abs(fitting - (fitting[0] + fitting[-1]) / 2).argmin()])
                meander = Meander(route.points, run, offset, side, folds, pitch, depth)
                options.append((round(fitting[-1] - fitting[0], 6), side.vector[0], meander))
    return max(options, key=lambda option: option[:2])[2] if options else None


def _free_offsets(
    ends: tuple[Point, Point],
    side: Direction,
    size: tuple[float, float],
    obstacles: Floats,
    stock: Stock,
) -> Floats:
    """Places along a run at which a meander of this span and depth could start."""
    span, depth = size
    corners = obstacles.reshape(-1, 2, 2) - ends[0]
    along, out = np.sort(corners @ heading(*ends).vector), np.sort(corners @ side.vector)
    beside = out[:, 1] > stock.width / 2 + _SLACK
    clearance = stock.gap + stock.width / 2
    first, last = along[beside, 0] - clearance - span, along[beside, 1] + clearance
    start, stop = stock.lead, dist(*ends) - stock.lead - span
    offsets = np.unique(
        np.concatenate([np.linspace(start, stop, 21), first, last]).clip(start, stop)
    )
    near = (out[beside, 0] - clearance < depth) & (first < stop) & (last > start)
    blocked = (offsets[:, None] > first[near] + _SLACK) & (offsets[:, None] < last[near] - _SLACK)
    return offsets[~blocked.any(axis=1)]
