"""Putting any sheet on rails: each node gets a site, and a crossover goes where links cross."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import pairwise
from math import degrees, isclose, pi
from typing import NamedTuple, TypeVar

from rfbfn.synthesis.columns import Layer, ordered_layers
from rfbfn.synthesis.crossovers import crossover_names
from rfbfn.synthesis.plan import Coupler, Divider, Link, Load, Node, Sheet, Site, Terminal
from rfbfn.synthesis.sheets import Draft, Feed

_Item = TypeVar("_Item")


class _Rail(NamedTuple):
    """What takes up `height` rails of a column, from `offset` rails below a node's own."""

    node: str
    offset: int = 0
    height: int = 1


def untangled(sheet: Sheet, antennas_in_order: bool) -> tuple[Sheet, list[str]]:
    """The same network with no two links crossing, and notes on what that took."""
    layers = ordered_layers(sheet, antennas_in_order)
    upside_down = [layer[::-1] for layer in layers]
    sweep = min((_Sweep(sheet, each) for each in (layers, upside_down)), key=lambda s: len(s.notes))
    notes = sweep.notes
    if sweep.crossovers:
        note = "Crossovers are added where wires cross, unless the floorplan can do without: "
        notes = [f"{note}{', '.join(sweep.crossovers)}.", *notes]
    return sweep.sheet(), notes


class _Sweep:
    """Builds a sheet again from left to right, keeping its open links in order."""

    def __init__(self, sheet: Sheet, layers: Sequence[Layer]) -> None:
        self.notes: list[str] = []
        self.crossovers: list[str] = []
        self._unused_names = crossover_names(sheet)
        self._draft = Draft(sheet.name, "rails")
        self._nodes = {node.name: node for node in sheet.nodes}
        self._links = {end: link for link in sheet.links for end in (link.source, link.target)}
        self._feeds: dict[Link, Feed] = {}
        """The present source of each open link, from the top down."""
        self._columns: list[list[_Rail]] = []
        for layer, following in zip(layers, [*layers[1:], []], strict=True):
            self._cross(layer)
            self._add(layer, following)

    def sheet(self) -> Sheet:
        lanes = _lanes(self._columns)
        stages = {r.node: n for n, column in [*enumerate(self._columns)][::-1] for r in column}
        sites = {name: Site(stages[name], lane) for name, lane in lanes.items()}
        for source, target in ((link.source, link.target) for link in self._draft.links):
            for load, (name, port), step in ((source.node, target, 0), (target.node, source, 1)):
                if load not in sites:
                    sites[load] = Site(stages[name] + step, lanes[name] + _offset(port))
        nodes = tuple(replace(node, site=sites[node.name]) for node in self._draft.nodes)
        return replace(self._draft.sheet(), nodes=nodes)

    def _cross(self, layer: Layer) -> None:
        """Sort the links into the layer's order, by columns of crossovers."""
        while True:
            links, column, feeds = [*self._feeds], [], {}
            while links:
                link, *links = links
                if not links or _place(link, layer) <= _place(links[0], layer):
                    feeds[link] = self._feeds[link]
                    column.append(_passing(feeds[link]))
                    continue
                other, node = links.pop(0), Coupler(self._crossover_name(), Site(0, 0), 0.0)
                up, down = self._draft.add(node, self._feeds[link], self._feeds[other])
                feeds |= {other: up, link: down.phase_shifted(pi)}
                column.append(_Rail(node.name, 0, 2))
            if len(column) == len(feeds):
                return
            self._feeds = feeds
            self._columns.append(column)

    def _crossover_name(self) -> str:
        self.crossovers.append(next(self._unused_names))
        return self.crossovers[-1]

    def _add(self, layer: Layer, following: Layer) -> None:
        column, feeds = [], {}
        for item in layer:
            if isinstance(item, Link):
                feeds[item] = self._feeds[item]
                column.append(_passing(feeds[item]))
            else:
                node = self._nodes[item]
                feeds |= self._add_node(node, following)
                column.append(_Rail(item, 0, max(len(node.outputs), 1)))
        self._feeds = feeds
        self._columns.append(column)

    def _add_node(self, node: Node, following: Layer) -> Iterator[tuple[Link, Feed]]:
        """Add a node, with either pair of ports exchanged if its links come the other way up.

        Either exchange changes θ to 90° - θ, and adds 180° to one of a coupler's ports.
        """
        ins, outs = (
            [self._links[Terminal(node.name, port)] for port in ports]
            for ports in (node.inputs, node.outputs)
        )
        arriving = [[*self._feeds].index(link) for link in ins if link in self._feeds]
        leaving = [_place(link, following) for link in outs if not self._is_load(link.target)]
        swap_in, swap_out = (len(p) == 2 and p[0] > p[1] for p in (arriving, leaving))
        if isinstance(node, Coupler):  # a free choice goes the way that keeps its θ
            swap_in = swap_in if len(arriving) == 2 else swap_out
            swap_out = swap_out if len({*leaving}) == 2 else swap_in
        inversion = isinstance(node, Coupler) * pi
        ins, outs = ins[:: -1 if swap_in else 1], outs[:: -1 if swap_out else 1]
        inputs = [self._feed(link) for link in ins]
        inputs[:1] = [feed.phase_shifted(inversion * swap_out) for feed in inputs[:1]]
        outputs = self._draft.add(self._exchanged(node, swap_in, swap_out), *inputs)
        for link, feed in zip(outs, outputs, strict=True):
            feed = feed.phase_shifted(
                link.phase + inversion * (swap_in and link.source.port == "out_b")
            )
            if self._is_load(link.target):
                self._draft.add(self._nodes[link.target.node], feed)
            else:
                yield link, feed

    def _exchanged(self, node: Node, swap_in: bool, swap_out: bool) -> Node:
        if not isinstance(node, Coupler | Divider) or not (swap_in or swap_out):
            return node
        theta = node.theta if swap_in == swap_out else pi / 2 - node.theta
        sides = " and ".join(["inputs"] * swap_in + ["outputs"] * swap_out)
        changed = f", and θ = {degrees(theta):g}°" * (not isclose(theta, node.theta))
        self.notes.append(f"To avoid a crossing, {node.name} has its {sides} exchanged{changed}.")
        return replace(node, theta=theta)

    def _feed(self, link: Link) -> Feed:
        if self._is_load(link.source):
            return self._draft.add(self._nodes[link.source.node])[0]
        return self._feeds[link]

    def _is_load(self, end: Terminal) -> bool:
        return isinstance(self._nodes[end.node], Load)


def _place(link: Link, layer: Layer) -> int:
    return layer.index(link if link in layer else link.target.node)


def _offset(port: str) -> int:
    return int(port.endswith("_b"))


def _passing(feed: Feed) -> _Rail:
    """A link stays on the rail of the port that it left."""
    return _Rail(feed.source.node, _offset(feed.source.port))


def _lanes(columns: Sequence[Sequence[_Rail]]) -> dict[str, int]:
    """Each node's rail: midway between the highest and lowest that keep every column's order."""
    above: dict[str, dict[str, int]] = defaultdict(dict)
    below: dict[str, dict[str, int]] = defaultdict(dict)
    names = [*dict.fromkeys(rail.node for column in columns for rail in column)]
    for upper, lower in (pair for column in columns for pair in pairwise(column)):
        if upper.node != lower.node:
            least = upper.offset + upper.height - lower.offset
            least = max(least, above[lower.node].get(upper.node, least))
            above[lower.node][upper.node] = below[upper.node][lower.node] = least
    from_top, from_bottom = (longest_chains({n: side[n] for n in names}) for side in (above, below))
    return {
        name: (from_top[name] - from_bottom[name] + max(from_bottom.values())) // 2
        for name in names
    }


def longest_chains(beyond: Mapping[_Item, Mapping[_Item, int]]) -> dict[_Item, int]:
    """For each item, the greatest sum of steps along a chain of those beyond it."""
    lengths: dict[_Item, int] = {}
    for name in TopologicalSorter(beyond).static_order():
        lengths[name] = max([0, *(lengths[other] + step for other, step in beyond[name].items())])
    return lengths
