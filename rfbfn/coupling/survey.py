"""A summary of a board's parasitic coupling: how much it radiates, and where it couples most."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.core.geometry import Point
from rfbfn.core.tree import Part
from rfbfn.coupling.kernels import Kernel
from rfbfn.coupling.reaction import Pairs, pairs_of
from rfbfn.coupling.sources import Sources, sources
from rfbfn.microstrip.medium import Medium

FIRST_ORDER = 0.1
"""The largest change in an S-parameter for which a first-order sum is trusted."""
_NEIGHBOURHOOD = 40
"""In laminate heights. Copper that is further apart is not listed as a place that couples."""


class Place(NamedTuple):
    """Two of a part's children that couple, or one that couples to itself."""

    names: tuple[str, str]
    points: tuple[Point, Point]
    """Where on each the coupling is strongest, in the part's frame."""
    change: float
    """The most that it changes any of the part's S-parameters."""


class Survey(NamedTuple):
    """A part's radiation and crosstalk at one frequency."""

    radiated: Floats
    """The share of the power into each port that leaves as space and surface waves."""
    places: tuple[Place, ...]
    """The places that couple most, with the worst first."""
    change: float
    """The largest change that radiation and crosstalk together make to any S-parameter."""

    @property
    def departures(self) -> Iterator[str]:
        """A sentence, if the part lies outside the range of the model."""
        if self.change > FIRST_ORDER:
            yield (
                f"radiation and crosstalk change an S-parameter by {self.change:.2f}, and their "
                f"model holds up to {FIRST_ORDER:g}. Use a thinner laminate, or check the result "
                "with `rfbfn em verify --whole`."
            )


def survey(part: Part, medium: Medium, places: int = 5) -> Survey:
    """The part's radiation and its worst-coupled `places`, at the only frequency of `medium`."""
    if medium.batch != (1,):
        raise ValueError(f"a survey is of one board at one frequency, not {medium.batch}")
    if medium.substrate.is_stripline:
        return Survey(np.zeros(len(part.ports)), (), 0.0)
    pairs, ports = pairs_of(part, medium), len(part.ports)
    (found,) = sources(pairs.cells, medium)
    # The power that sources give off is their reaction with themselves run backwards in time.
    backwards = found.currents.conj(), -found.charges.conj(), -found.vias.conj()
    both = Sources(*(np.concatenate(pair, axis=-1) for pair in zip(found, backwards, strict=True)))
    reactions = pairs.reactions(medium, [both])[..., 0]
    worst = sorted(_places(part, pairs, medium, found), key=lambda place: -place.change)
    return Survey(
        2 * reactions.diagonal(ports).real,
        tuple(worst[:places]),
        float(np.abs(reactions[:ports, :ports]).max()),
    )


def _places(part: Part, pairs: Pairs, medium: Medium, found: Sources) -> Iterator[Place]:
    """The crosstalk between each child and the one that it couples to most."""
    cells, table = pairs.cells, pairs.tables(medium)[0].real
    ports = len(part.ports)
    names = [child.name for child in part.children]
    sizes = [len([*c.item.primitives()]) if isinstance(c.item, Part) else 1 for c in part.children]
    owners = np.repeat(np.arange(len(names)), sizes)[cells.owners[~cells.tails]]
    starts = np.searchsorted(owners, range(len(names) + 1))
    densities = np.concatenate([found.currents, found.charges[:, None]], axis=1)[: len(owners)]
    currents = np.abs(found.currents).max(axis=(1, 2))
    centres, reach, seen = cells.centres[: len(owners)], _NEIGHBOURHOOD * pairs.height, set()
    for index in range(len(names)):
        own = slice(*starts[index : index + 2])
        box = np.array(
            [cells.centres[own].min(axis=0) - reach, cells.centres[own].max(axis=0) + reach]
        )
        near = np.flatnonzero(((box[0] <= centres) & (centres <= box[1])).all(axis=1))
        neighbours, firsts = np.unique(owners[near], return_index=True)
        entries = pairs.entries(np.arange(own.start, own.stop), near)
        kernels = [table[kernel].take(entries).T for kernel in (Kernel.CURRENTS, Kernel.CHARGES)]
        # The kernels are real, so they act on the real and imaginary parts side by side.
        parts = np.split(densities[own].reshape(len(entries), -1).view(float), [4 * ports], axis=1)
        fields = np.hstack([kernel @ each for kernel, each in zip(kernels, parts, strict=True)])
        fields, met = fields.view(complex).reshape(-1, ports), densities[near].reshape(-1, ports)
        spans = pairwise([*3 * firsts, len(met)])
        halves = np.array([met[first:last].T @ fields[first:last] for first, last in spans])
        halves[neighbours == index] /= 2
        changes = medium.omega[0] / 2 * np.abs(halves + halves.mT).max(axis=(1, 2))
        other = int(neighbours[changes.argmax()])
        if changes.max() and (other, index) not in seen:
            seen.add((index, other))
            theirs = owners[near] == other
            # Near lines couple mostly by their currents.
            strengths = np.abs(kernels[Kernel.CURRENTS][theirs])
            strengths *= np.outer(currents[near[theirs]], currents[own])
            there, here = np.unravel_index(strengths.argmax(), strengths.shape)
            (x, y), (u, v) = centres[[own.start + here, near[theirs][there]]].tolist()
            yield Place((names[index], names[other]), ((x, y), (u, v)), float(changes.max()))
