"""What a measurement is compared with: a built design or part, or another file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rfbfn.analysis.beam_switch import selected
from rfbfn.antenna import PatchArray, spec_of_patches
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.circuit import Overrides
from rfbfn.circuit.networks import swept
from rfbfn.circuit.solver import inside
from rfbfn.core.tree import Part
from rfbfn.design import Design, SinglePart, open_build, open_part
from rfbfn.errors import InputError
from rfbfn.measurement.mapping import FileName
from rfbfn.measurement.resample import resample
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec
from rfbfn.stripline.cross_section import Trace
from rfbfn.stripline.guide import guide_of
from rfbfn.stripline.heating import stepped_strips
from rfbfn.stripline.primitives import Lines
from rfbfn.synthesis.plan import Plan
from rfbfn.touchstone.ports import numbered_order
from rfbfn.touchstone.reader import read_sweep
from rfbfn.touchstone.sweep import Sweep


@dataclass(frozen=True, eq=False)
class Copper:
    """A whole design, one of its boards, or a part. Only a whole network has a `plan`."""

    name: str
    ports: tuple[str, ...]
    spec: Spec
    solver: Callable[[Medium, Overrides, Substrate], Complexes]
    """As `Design.s`."""
    trees: Mapping[str, Part]
    """Each board or part, by the name that starts the paths of its overrides."""
    plan: Plan | None = None
    design: Design | None = None
    """The design that this is, or is a board of."""
    folder: Path | None = None
    """The folder that the design was opened from."""
    coupling_substrate: Substrate | None = None
    """The laminate on which radiation and crosstalk are found, if it is not the spec's."""
    array_of: Spec | None = None
    """The spec of the whole design, if this is the patches' own board."""
    switch_states: int = 0
    """How many of the first `ports` are the states of a beam switch's one common port."""
    source = "circuit model"

    @classmethod
    def of_design(cls, design: Design) -> Copper:
        plan, trees = design.plan, {board.name: board.layout for board in design.boards}
        array, switch = design.array if design.carries_patches else None, design.beam_switch

        def model(medium: Medium, overrides: Overrides, nominal: Substrate) -> Complexes:
            s = design.s(medium, overrides, nominal)
            s = array.load(s, medium).returned if array else s
            return selected(switch.s(medium, {}, nominal), s).by_beam if switch else s

        ports, states = design.without_switch.port_names, len(plan.beams) * plan.beam_switch
        whole = cls(
            design.spec.name, ports, design.spec, model, trees, None if array else plan, design
        )
        return replace(whole, switch_states=states)

    @classmethod
    def of_array(cls, array: PatchArray) -> Copper:
        """The patches' own board, from its connectors."""
        name, spec = array.board.name, spec_of_patches(array.spec)

        def model(medium: Medium, overrides: Overrides, _: Substrate) -> Complexes:
            return array.s(medium, inside(overrides, name))

        return cls(
            name, tuple(array.names), spec, model, {name: array.feed.layout}, array_of=array.spec
        )

    @classmethod
    def of_part(cls, name: str, part: Part, spec: Spec, design: Design | None = None) -> Copper:
        boards = (board for board in (design.boards if design else ()) if board.layout is part)
        board = next(boards, Board(name, part, (0, 0)))
        return cls(
            name,
            tuple(part.ports),
            spec,
            lambda medium, overrides, nominal: board.s(medium, inside(overrides, name), nominal),
            {name: part},
            design=design,
        )

    def model(self, medium: Medium, overrides: Overrides) -> Complexes:
        return self.solver(medium, overrides, self.coupling_substrate or self.substrate)

    @property
    def frequency(self) -> float:
        return self.spec.frequency

    @property
    def is_antenna(self) -> bool:
        """Whether it ends in patches, so that a VNA sees only what they reflect."""
        return self.spec.array.on_board and any(
            len(tree.ports) > len(self.ports) for tree in self.trees.values()
        )

    @property
    def switched(self) -> bool:
        return self.design is not None and self.design.plan.switched

    @cached_property
    def band(self) -> tuple[float, float]:
        """The spec's sweep."""
        low, high = self.spec.frequencies[[0, -1]]
        return float(low), float(high)

    @cached_property
    def substrate(self) -> Substrate:
        return Substrate.from_spec(self.spec)

    @cached_property
    def narrowest(self) -> float:
        """The width of the narrowest line."""
        leaves = {leaf for tree in self.trees.values() for _, leaf, _ in tree.primitives()}
        widths = [port.width for leaf in leaves for port in leaf.ports.values()]
        widths += [
            each.width for leaf in leaves if isinstance(leaf, Launch) for each in leaf.strips
        ]
        stepped = (steps for leaf in leaves for _, steps in stepped_strips(leaf))
        widths += [section.width for steps in stepped for section in steps.sections]
        return min(width for width in widths if width)

    def gamma(self, width: float, medium: Medium) -> Complexes:
        """The propagation constant of a coupon's line.

        In stripline that is on the layer of the design's own coupon, or else on the lower one.
        """
        if not self.substrate.is_stripline:
            return medium.line(width).gamma
        guide, launch = guide_of(self.substrate), self.design and self.design.coupon_launch
        layer = launch.ports["line"].layer if launch else guide.foils[0].layer
        (reflected, through), _ = Lines((Trace(layer, width),), guide.height).s(medium)
        angle = np.arccosh((1 - reflected**2 + through**2) / (2 * through))
        return np.asarray(angle * np.sign(angle.imag) / guide.height)

    def s(self, frequencies: Floats, shifted: bool) -> Complexes:
        return swept(lambda f: self.model(Medium(self.substrate, f, shifted), {}), frequencies)


@dataclass(frozen=True, eq=False)
class Recorded:
    """A Touchstone file: a solver's result, or a board that is known to be good."""

    path: Path
    sweep: Sweep
    frequency = plan = None
    switched = is_antenna = False
    switch_states = 0

    @property
    def name(self) -> str:
        return self.path.name

    source = name

    @property
    def ports(self) -> tuple[str, ...]:
        names = self.sweep.port_names or ()
        numbers = tuple(f"P{port + 1}" for port in range(self.sweep.ports))
        return names if len(set(names)) == self.sweep.ports else numbers

    def s(self, frequencies: Floats, shifted: bool) -> Complexes:
        return resample(self.sweep.frequencies, self.sweep.marked, frequencies)


Source: TypeAlias = Design | SinglePart | Copper | FileName


def open_reference(source: Source, board: str | None) -> Copper | Recorded:
    """A design or part, its folder, or a Touchstone file. `board` picks one of several boards."""
    if isinstance(source, Copper):
        return source
    if isinstance(source, SinglePart):
        return Copper.of_part(source.layout.kind, source.layout, source.spec)
    if not isinstance(source, Design):
        path = Path(source)
        if board is None and path.is_file() and path.suffix != ".json":
            return _recorded(path)
        if board is None and (path / "part.json").is_file():
            return open_reference(open_part(path), None)
        reference = open_reference(open_build(path), board)
        assert isinstance(reference, Copper)
        return replace(reference, folder=path.absolute())
    if board is None:
        return Copper.of_design(source)
    if source.array and source.array.board.name.lower() == board.lower():
        return Copper.of_design(source) if source.carries_patches else Copper.of_array(source.array)
    if source.beam_switch and source.boards[0].name.lower() == board.lower():
        return Copper.of_design(source)
    for each in source.boards:
        if each.name.lower() == board.lower():
            return Copper.of_part(each.name, each.layout, source.spec, source)
    names = ", ".join(each.name for each in source.etched)
    raise InputError(f"{board!r} is not a board of this design. Its boards are {names}.")


def _recorded(path: Path) -> Recorded:
    sweep = read_sweep(path)
    if odd := sweep.odd_reference:
        raise InputError(f"{path} has a reference of {odd}. Export it renormalised to 50 ohms.")
    places = numbered_order(sweep.port_names, sweep.ports)
    return Recorded(path, sweep.reordered(sorted(range(sweep.ports), key=places.__getitem__)))
