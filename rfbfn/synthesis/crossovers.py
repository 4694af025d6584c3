"""The lines of a sheet, followed through its crossovers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import pi, remainder, tau
from typing import NamedTuple

from rfbfn.spec.section import plain_key
from rfbfn.synthesis.plan import Coupler, Link, Node, Sheet, Site, Terminal

NO_SITE = Site(-1, 0)
"""That of a crossover which a floorplan has added. The schematic shows only its two wires."""


class Run(NamedTuple):
    """Links that follow one another through crossovers."""

    links: tuple[Link, ...]

    @property
    def source(self) -> Terminal:
        return self.links[0].source

    @property
    def target(self) -> Terminal:
        return self.links[-1].target

    @property
    def phase(self) -> float:
        """That of one plain line in its place."""
        descents = sum(link.target.port == "in_a" for link in self.links[:-1])
        return sum(link.phase for link in self.links) + pi * descents


def is_crossover(node: Node) -> bool:
    return isinstance(node, Coupler) and not node.theta


def crossover_names(sheet: Sheet) -> Iterator[str]:
    """Names for new crossovers, which none of the sheet's nodes has."""
    taken = {plain_key(node.name) for node in sheet.nodes}
    return (name for number in count(1) if (name := f"crossover{number}") not in taken)


def runs(sheet: Sheet) -> list[Run]:
    crossovers = {node.name for node in sheet.nodes if is_crossover(node)}
    leaving, found = {link.source: link for link in sheet.links}, []
    for link in (link for link in sheet.links if link.source.node not in crossovers):
        links = [link]
        while (end := links[-1].target).node in crossovers:
            links.append(leaving[Terminal(end.node, "out_b" if end.port == "in_a" else "out_a")])
        found.append(Run(tuple(links)))
    return found


def without_crossovers(sheet: Sheet) -> Sheet:
    """The same network, with one plain link in place of each run."""
    links = (
        Link(run.source, run.target, remainder(run.phase, tau)) if run.links[1:] else run.links[0]
        for run in runs(sheet)
    )
    nodes = (node for node in sheet.nodes if not is_crossover(node))
    return replace(sheet, nodes=tuple(nodes), links=tuple(links))
