"""Converting a part to a solver's scene, and the solver's result back to the real part."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import dist
from typing import TypeAlias

import numpy as np
import skrf
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit.networks import as_network, frequency_points
from rfbfn.core.geometry import Box, Move
from rfbfn.core.shape import Hole
from rfbfn.core.tree import Part, Primitive
from rfbfn.coupling import solve_coupled
from rfbfn.em.launch_feeds import with_ground_in_planes, with_room_for_feeds, with_stitches
from rfbfn.em.mesh import checked_cell
from rfbfn.em.pool import SolverPool
from rfbfn.em.reference_line import solve_calibrated
from rfbfn.em.scene import Film, Scene
from rfbfn.em.solver import Job, every
from rfbfn.microstrip.launch import Launch, VerticalLaunch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Bend, Straight
from rfbfn.microstrip.resistor import CoaxialLoad, GroundedResistor, Resistor
from rfbfn.microstrip.scattering import Z0, extended
from rfbfn.microstrip.substrate import Substrate

Item: TypeAlias = Primitive | Part

_CELLS_ACROSS = {Straight: 2.2, Bend: 3.0}
"""The fewest cells across each kind of copper, so that the coarser mesh still resolves it."""


def solve_part(
    part: Item,
    substrate: Substrate,
    frequencies: ArrayLike,
    *,
    cell: float | None = None,
    pool: SolverPool | None = None,
) -> skrf.Network:
    """Solve any part in openEMS, as lossless zero-thickness copper on a lossy laminate.

    Compare it with the circuit model on `with_zero_thickness_copper(substrate)`. Raises
    `SolveError` if the solve does not decay or is not passive.
    """
    medium = Medium(with_zero_thickness_copper(substrate), frequency_points(frequencies))
    scene = scene_of(part, substrate, band_around(substrate, medium.frequencies))
    job = Job(scene, cell_for([part], scene, cell))
    (solution,) = every(solve_calibrated([job], pool or SolverPool()))
    s = with_connectors(part, solution.s(medium.frequencies), medium)
    return as_network(s, medium.frequencies, list(part.ports), part.kind)


def with_zero_thickness_copper(substrate: Substrate) -> Substrate:
    """`substrate` as the solver has it: copper as drawn, with no thickness, loss or coating."""
    bare = replace(
        substrate, copper=0.0, roughness=0.0, nickel=0.0, mask=0.0, etch=0.0, nominal_etch=0.0
    )
    return replace(bare, multilayer=bare.multilayer and bare.multilayer.with_copper(0.0))


class SolverMedium(Medium):
    """Zero-thickness copper on a laminate of constant permittivity and conductivity."""

    def __init__(self, medium: Medium) -> None:
        substrate, frequencies = with_zero_thickness_copper(medium.substrate), medium.frequencies
        super().__init__(substrate, frequencies)
        centre = sum(band_around(substrate, frequencies)) / 2
        self.permittivity = np.broadcast_to(substrate.permittivity, self.batch)
        self.loss_tangent = substrate.loss_tangent * centre / frequencies
        self.dielectric_response = np.asarray(-1j * centre / frequencies, complex)


def band_around(substrate: Substrate, frequencies: Floats) -> tuple[float, float]:
    """The narrowest band that holds `frequencies` and is centred where the laminate is specified.

    The solver's loss tangent is exact only at its band's centre.
    """
    low, high, centre = frequencies.min(), frequencies.max(), substrate.reference_frequency
    half = max(centre - low, high - centre, 0.15 * centre)
    low, high = (centre - half, centre + half) if half < 0.6 * centre else (low, high)
    return float(round(low)), float(round(high))


def scene_of(
    item: Item, substrate: Substrate, band: tuple[float, float], stitches: Sequence[Hole] = ()
) -> Scene:
    """The copper, vias and resistors of `item`, with its ports in order.

    A connector is not drawn. Its port is at the back of its first strip, and any ground land
    behind that is opened to let the solver's feed line in. `stitches` are more ground vias.
    """
    shape, ports, launches = item.shape, dict(item.ports), []
    for name, launch, move in _launches(item):
        ports[name] = move.port(launch.pin_port)
        launches.append((launch, move))
    if stitches:
        shape = with_stitches(shape, stitches, ports.values(), substrate)
    if launches:
        shape = with_room_for_feeds(shape, launches, substrate)
    shape = with_ground_in_planes(shape, substrate.stackup.grounds)
    return Scene(
        with_zero_thickness_copper(substrate), band, shape, tuple(ports.values()), films_of(item)
    )


def cell_for(items: Iterable[Item], scene: Scene, cell: float | None) -> float:
    """`cell`, or else the scene's default, made smaller if a line of these items is narrow."""
    usual = checked_cell(scene, cell)
    fitting = [
        leaf.ports["a"].width / count
        for item in items
        for leaf, _ in leaves(item)
        for kind, count in _CELLS_ACROSS.items()
        if isinstance(leaf, kind)
    ]
    return cell or float(f"{np.clip(min(fitting, default=usual), usual / 2.5, usual):.2g}")


def films_of(item: Item) -> tuple[Film, ...]:
    """The item's resistors, and one from pad to ground in place of each external load."""
    films, placed = list[Film](), list(leaves(item))
    loads = [move.point((0.0, 0.0)) for leaf, move in placed if isinstance(leaf, CoaxialLoad)]
    for leaf, move in placed:
        if isinstance(leaf, Resistor | GroundedResistor):
            film = Film(leaf.chip.film, 0, leaf.resistance, leaf.chip.capacitance)
            films += (film.moved(place.then(move)) for place in leaf.places)
        elif isinstance(leaf, Launch) and any(dist(move.point((0, 0)), p) < 1e-8 for p in loads):
            films += (film.moved(move) for film in _load_films(leaf))
    return tuple(films)


def _load_films(launch: Launch) -> list[Film]:
    start, half = launch.pin_port.x, launch.pin_port.width / 2
    if isinstance(launch, VerticalLaunch):
        return [Film(Box(-launch.clearance / 2, -half, start, half), 0, Z0)]
    end, land = start + launch.strips[0].length, launch.opening / 2
    sides = Box(start, half, end, land), Box(start, -land, end, -half)
    return [Film(side, 1, 2 * Z0) for side in sides]


def with_connectors(item: Item, s: Complexes, medium: Medium) -> Complexes:
    """The S-matrix of `scene_of(item)`, with the model of each connector put on its port."""
    for name, launch, _ in _launches(item):
        s = extended(s, list(item.ports).index(name), launch.connector(medium)[::-1, ::-1])
    return s


def without_connectors(item: Item, s: Complexes, medium: Medium) -> Complexes:
    """The inverse of `with_connectors`."""
    for name, launch, _ in _launches(item):
        inverse = np.linalg.inv(np.moveaxis(launch.connector(medium), -1, 0)).astype(complex)
        s = extended(s, list(item.ports).index(name), np.moveaxis(inverse, 0, -1))
    return s


def with_real_copper(
    item: Item, s: Complexes, medium: Medium, solved_in: Medium | None = None
) -> Complexes:
    """A solver's S-matrix for zero-thickness copper, corrected for the real foil, finish and etch.

    The result is the circuit model in `medium`, plus the difference between the solver and the
    model of zero-thickness copper. Both models include radiation and crosstalk. In transmission,
    that difference takes the extra delay and loss that the real foil gives the part.
    """
    real = solve_coupled(item, medium)
    thin = solve_coupled(
        item, solved_in or Medium(with_zero_thickness_copper(medium.substrate), medium.frequencies)
    )
    foil = (real * thin.conj()).sum(axis=(0, 1)) / (np.abs(thin) ** 2).sum(axis=(0, 1))
    return np.asarray(real + np.where(np.eye(len(s))[..., None], 1, foil) * (s - thin))


def leaves(item: Item) -> Iterator[tuple[Primitive, Move]]:
    if isinstance(item, Part):
        yield from ((leaf, move) for _, leaf, move in item.primitives())
    else:
        yield item, Move()


def _launches(item: Item) -> Iterator[tuple[str, Launch, Move]]:
    """Each connector in `item`, with the name of its port."""
    for leaf, move in leaves(item):
        if isinstance(leaf, Launch):
            coax = move.port(leaf.ports["coax"])
            for name, port in item.ports.items():
                if not port.width and np.allclose(port.point, coax.point, rtol=0, atol=1e-8):
                    yield name, leaf, move
