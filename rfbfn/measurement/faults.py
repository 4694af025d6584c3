"""The things that can be wrong with one place on a board, each as a change to its model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import combinations, product
from math import exp, log
from typing import Any, Literal, TypeAlias

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.circuit import Overrides
from rfbfn.circuit.solver import Override
from rfbfn.core.tree import Part, Primitive
from rfbfn.export.boards import board_layers
from rfbfn.measurement.observed import Model
from rfbfn.measurement.reference import Copper
from rfbfn.microstrip.launch import AnyLaunch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.resistor import GroundedResistor, Resistor
from rfbfn.microstrip.scattering import two_port

Kind: TypeAlias = Literal[
    "swapped-cables", "stuck-switch", "open-joint", "missing-resistor", "wrong-resistor"
]
_Chip: TypeAlias = Resistor | GroundedResistor

_GAP = 5e-15
"""The capacitance across an unsoldered joint, in farads."""
_OPEN = 0.999
"""An open end's reflection. Two perfect ones face to face would resonate without loss."""
_ABSENT = 1e9
"""The resistance that stands for a missing resistor, in ohms. The pads' capacitance remains."""
_STUBS = (-2.0, 0.0, 2.0)
"""Starting points for the fit of an open joint, in sixteenths of a wavelength from the pin."""
_WRONG_VALUES = (0.05, 0.5, 2.5)
"""Starting points for the fit of a wrong resistor, as multiples of the right value."""


@dataclass(frozen=True, eq=False)
class Fault:
    """One fault. It either reorders the ports, or replaces what is at `path`."""

    kind: Kind
    sites: tuple[str, ...]
    """The ports, cables or components that are at fault."""
    text: str
    order: tuple[int, ...] = ()
    path: tuple[str, ...] = ()
    change: Callable[[Fault, Medium, Overrides], Override] | None = field(default=None, repr=False)
    nominal: float = 0.0
    extent: float | None = None
    """A value to fit: the logarithm of a resistor's value over `nominal`, or where a joint is."""
    position: tuple[float, float] | None = None
    """Where a component is on its board."""

    @property
    def key(self) -> tuple[str, ...]:
        return self.kind, *self.sites

    @property
    def resistance(self) -> float | None:
        return self.nominal * exp(self.extent or 0) if self.nominal else None

    def __str__(self) -> str:
        if self.resistance is None:
            return self.text
        return f"{self.text} is about {self.resistance:.3g} ohms, not {self.nominal:.3g}"

    def to_dict(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"kind": self.kind, "sites": self.sites, "message": str(self)}
        if self.position:
            summary["position_mm"] = [round(1e3 * length, 2) for length in self.position]
        if self.resistance is not None:
            summary["resistance_ohm"] = float(f"{self.resistance:.3g}")
        return summary


def with_faults(model: Model, faults: Sequence[Fault]) -> Model:
    def add(inner: Model, fault: Fault) -> Model:
        def faulty(medium: Medium, overrides: Overrides) -> Complexes:
            if fault.change is None:
                return inner(medium, overrides)[np.ix_(fault.order, fault.order)]
            changed = fault.change(fault, medium, overrides)
            return inner(medium, {**overrides, fault.path: changed})

        return faulty

    return reduce(add, faults, model)


def port_swaps(copper: Copper, suspects: Sequence[int]) -> Iterator[Fault]:
    """Each pair of `suspects` exchanged, and the antennas counted from the wrong end."""
    names = copper.ports
    for a, b in combinations(suspects, 2):
        order = tuple({a: b, b: a}.get(port, port) for port in range(len(names)))
        text = f"the cables or file names of {names[a]} and {names[b]} are swapped"
        yield Fault("swapped-cables", (names[a], names[b]), text, order)
    if copper.plan and len(copper.plan.antennas) > 3:
        first = len(copper.plan.beams)
        order = (*range(first), *reversed(range(first, len(names))))
        text = f"{names[first]} to {names[-1]} are connected or named in reverse order"
        yield Fault("swapped-cables", names[first:], text, order)


def cable_swaps(copper: Copper) -> Iterator[Fault]:
    """Each pair of cables between boards, exchanged where they meet the same board."""
    for one, other in combinations(copper.plan.cables if copper.plan else (), 2):
        ends = [(one.target, other.target), (one.source, other.source)]
        if shared := [(a, b) for a, b in ends if a.sheet == b.sheet]:
            (board, a), (_, b) = shared[0]
            text = f"the cables on {a} and {b} of board {board} are swapped"
            change = partial(_crossed, copper.trees[board], a, b)
            sites = f"{board}/{a}", f"{board}/{b}"
            yield Fault("swapped-cables", sites, text, path=(board,), change=change)


def copper_faults(copper: Copper) -> Iterator[Fault]:
    """An open joint at each connector and component, and each resistor missing or wrong."""
    labels = _designators(copper)
    for board, tree in copper.trees.items():
        connectors = {pin.child: name for name, pin in tree.pins.items()}
        for path, leaf, move in tree.primitives():
            if not (components := leaf.shape.components):
                continue
            x, y = move.point(components[0].centre)
            label = labels.get((board, *path), "")
            owner, on = (f"{board}/", f" of board {board}") if len(copper.trees) > 1 else ("", "")
            at = f"at ({x * 1e3:.1f}, {y * 1e3:.1f}) mm{on}"
            site = (owner + (label or "/".join(path)),)
            fault = partial(Fault, path=(board, *path), position=(x, y))
            if isinstance(leaf, AnyLaunch):
                name = connectors.get(path[0], path[0])
                text = f"there is an open joint at connector {name}, {at}, or in its cable"
                joint = partial(fault, "open-joint", (owner + name,), text)
                opened = partial(_open_launch, leaf, copper.frequency)
                yield from (joint(change=opened, extent=stub) for stub in _STUBS)
                yield joint(change=partial(_open_to_vna, leaf))
            elif isinstance(leaf, _Chip):
                twin = " or the one beside it" * (len(leaf.places) > 1)
                text, change = (
                    f"{label or 'the resistor'}{twin} of {path[0]}, {at},",
                    partial(_refitted, leaf),
                )
                yield fault(
                    "missing-resistor", site, f"{text} is missing or unsoldered", change=change
                )
                wrong = fault("wrong-resistor", site, text, change=change, nominal=leaf.resistance)
                yield from (replace(wrong, extent=log(ratio)) for ratio in _WRONG_VALUES)
            else:
                text = (
                    f"there is an open joint at {label or components[0].value} of {path[0]}, {at}"
                )
                yield fault("open-joint", site, text, change=partial(_unsoldered, leaf))


def stuck_switches(copper: Copper) -> Iterator[Fault]:
    """Each phase shifter held in one state, as when its control lines are loose."""
    for board, tree in copper.trees.items():
        for child, shifted in product(tree.children, (False, True)):
            if child.item.kind == "shifter":
                text = f"{child.name} is stuck {'shifted' if shifted else 'at rest'}"
                change = partial(_held, shifted)
                yield Fault(
                    "stuck-switch", (child.name,), text, path=(board, child.name), change=change
                )


def _designators(copper: Copper) -> dict[tuple[str, ...], str]:
    """Each component's name on the silkscreen, by its path."""
    return {
        (layers.name, *fitted.path): fitted.reference
        for layers in (board_layers(copper.design) if copper.design else ())
        for fitted in reversed(layers.artwork.components)  # so that a primitive's first one wins
    }


def _crossed(board: Part, a: str, b: str, fault: Fault, _: Medium, others: Overrides) -> Part:
    other = others.get(fault.path)
    pins = (other if isinstance(other, Part) else board).pins
    return replace(board, pins={name: pins[{a: b, b: a}.get(name, name)] for name in pins})


def _held(shifted: bool, _: Fault, medium: Medium, __: Overrides) -> Medium:
    if medium.shifted == shifted:
        return medium
    return Medium(medium.substrate, medium.frequencies, shifted)


def _refitted(chip: _Chip, fault: Fault, *_: object) -> Primitive:
    """Of chips that lie side by side, only one is at fault."""
    count = len(chip.places)
    conductance = (count - 1) / chip.resistance + 1 / (fault.resistance or _ABSENT)
    return replace(chip, resistance=count / conductance)


def _open_launch(
    launch: AnyLaunch, frequency: float, fault: Fault, medium: Medium, _: Overrides
) -> Complexes:
    """A gap at or near the pin. The board sees a stub, whose length is `fault.extent`."""
    gap = -1 / ((2 * np.pi * frequency) ** 2 * _GAP)  # the inductance with that reactance
    at_pin = replace(launch, inductance=gap, measured="").s(medium)[1, 1]
    stub = np.exp(-2j * medium.omega * (fault.extent or 0) / (16 * frequency))
    return two_port(_OPEN, 0, at_pin * stub)


def _open_to_vna(launch: AnyLaunch, _: Fault, medium: Medium, __: Overrides) -> Complexes:
    """A worn connector, which the loads still make contact with but the VNA's plug does not."""
    return two_port(_OPEN, 0, launch.s(medium)[1, 1])


def _unsoldered(leaf: Primitive, *_: object) -> Complexes:
    return np.diag(np.full(len(leaf.ports), _OPEN, dtype=complex))
