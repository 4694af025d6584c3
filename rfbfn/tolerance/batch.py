"""A batch of boards as they might come back from the fab, solved all at once."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from math import degrees, hypot
from typing import TypeAlias
from zlib import crc32

import numpy as np

from rfbfn.analysis.aperture import Loaded
from rfbfn.antenna import spec_of_patches
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.circuit import solve
from rfbfn.core.tree import Part, Placed, Primitive
from rfbfn.design import Design
from rfbfn.errors import InputError
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.resistor import GroundedResistor, Resistor
from rfbfn.microstrip.scattering import cascade, two_port
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec.units import LENGTH
from rfbfn.stripline.layer_shift import change_by_shift, is_on_both_layers
from rfbfn.stripline.variation import bond_layers

Solved: TypeAlias = dict[Hashable, Complexes]

_SIGMAS = 3.0
_FARTHEST = 4.0
"""Draws are cut off at this many σ, so that no sample has a dimension of zero."""
OF_THE_LAMINATE = frozenset(
    ("permittivity", "permittivity_across_panel", "thickness", "etch", "prepreg", "layer_shift")
)
"""The causes that act on all of the copper. Each other cause acts on only a few parts."""


def spreads(design: Design) -> dict[str, str]:
    """The causes that act on this design, each with its ±3σ spread in words."""
    given = design.spec.tolerance
    is_stripline = Substrate.from_spec(design.spec).is_stripline
    launches = f"{given.launch_reflection:g} reflection, ±{degrees(given.launch_phase):g}°"
    causes = {
        "permittivity": (given.permittivity, f"±{given.permittivity:g}"),
        "permittivity_across_panel": (
            given.permittivity_across_panel,
            f"±{given.permittivity_across_panel:g}",
        ),
        "thickness": (given.thickness, f"±{given.thickness * 1e3:g} mm"),
        "etch": (given.etch, f"±{given.etch * 1e3:g} mm"),
        "layer_shift": (given.layer_shift * is_stripline, f"±{given.layer_shift * 1e3:g} mm"),
        "prepreg": (given.prepreg * is_stripline, f"±{given.prepreg * 100:g}%"),
        "resistors": (given.resistors, f"±{given.resistors * 100:g}%"),
        "launches": (given.launch_reflection + given.launch_phase, launches),
        "cables": (
            given.cable_phase * len(design.cables),
            f"±{degrees(given.cable_phase):g}°",
        ),
    }
    return {cause: words for cause, (size, words) in causes.items() if size}


def check_spreads(design: Design) -> None:
    """Refuse a spread so wide that some boards would have no laminate or no line."""
    given, laminate = design.spec.tolerance, design.spec.substrate
    widths = (
        port.width
        for board in design.boards
        for _, primitive, _ in board.layout.primitives()
        for port in primitive.ports.values()
    )
    narrowest = min(width for width in widths if width) - laminate.etch
    for key, spread, limit, write in (
        ("thickness", given.thickness, laminate.thickness / 2, LENGTH.write),
        ("etch", given.etch, narrowest / 2, LENGTH.write),
        (
            "permittivity",
            given.permittivity + given.permittivity_across_panel,
            (laminate.permittivity - 1) / 2,
            str,
        ),
    ):
        if spread > limit:
            raise InputError(
                f"tolerance.{key}: ±{write(round(spread, 6))} is too wide for this design. "
                f"Use {write(round(limit, 6))} or less."
            )


@dataclass(frozen=True)
class Batch:
    """`size` random networks, in which only `causes` vary.

    Each quantity has its own named stream of random numbers. So a board keeps its other errors when
    one cause is switched off, and comparisons need few samples.
    """

    design: Design
    causes: Collection[str]
    size: int
    number: int = 0
    """Tells apart the batches of one long run."""
    solved: Solved = field(default_factory=dict, compare=False, repr=False)
    """The parts' S-parameters, which batches of one design can share if they differ only in causes
    that do not act on a part."""

    def s(self, frequencies: Floats, shifted: bool = False) -> Complexes:
        """S[out, in, sample, frequency]."""
        lot, overrides = self._lot, dict[tuple[str, ...], Complexes]()
        for board in self.design.boards:
            pressed = Medium(self._pressed(board.name, lot), frequencies, shifted)
            for child in board.layout.children:
                overrides[board.name, child.name] = self._part(board, child, pressed)
        medium = Medium(self._for_each_sample(lot), frequencies, shifted)
        for number in range(1, len(self.design.plan.cables) + 1):
            phasor = np.exp(1j * self._random_errors("cables", f"cable {number}", "cable_phase"))
            overrides[f"cable {number}",] = self.design.cable(medium) * phasor
        return self.design.s(medium, overrides)

    def switch(self, frequencies: Floats) -> Complexes:
        """S[state, out, in, sample, frequency] of the beam switch, with its connector and lines."""
        switch, board = self.design.beam_switch, self.design.boards[0].name
        assert switch
        medium = Medium(self._for_each_sample(self._pressed(board, self._lot)), frequencies)
        flawed = {
            path: self._flawed(leaf, f"{board}/{path[0]}", medium)
            for path, leaf, _ in switch.part.primitives()
            if isinstance(leaf, Launch) and "launches" in self.causes
        }
        return switch.s(medium, flawed, Substrate.from_spec(self.design.spec))

    def load(self, s: Complexes, frequencies: Floats) -> Loaded:
        """The networks `s`, each loaded by its patches.

        A separate patch board has its own laminate lot.
        """
        array = self.design.array
        assert array
        own = replace(self, design=replace(self.design, spec=spec_of_patches(self.design.spec)))
        name, same = array.board.name, self.design.carries_patches
        lot = array.substrate.permittivity + own._random_errors(
            "permittivity", "lot" if same else name
        )
        pressed = own._pressed(name, replace(array.substrate, permittivity=lot))
        medium = Medium(self._for_each_sample(pressed), frequencies)
        errors = [
            self._random_errors("cables", f"cable to {each}", "cable_phase") for each in array.names
        ]
        return array.load(s, medium, np.exp(1j * np.array(errors)))

    @property
    def _lot(self) -> Substrate:
        nominal = Substrate.from_spec(self.design.spec)
        error = self._random_errors("permittivity", "lot")
        return replace(nominal, permittivity=nominal.permittivity + error)

    def _for_each_sample(self, substrate: Substrate) -> Substrate:
        permittivity = np.broadcast_to(substrate.permittivity, (self.size, 1))
        return replace(substrate, permittivity=permittivity)

    def _pressed(self, board: str, lot: Substrate) -> Substrate:
        """Boards share a lot, but each is pressed and etched by itself."""
        thicker = self._random_errors("thickness", board)
        etch = lot.etch + self._random_errors("etch", board)
        pressed = replace(lot, height=lot.height + thicker, etch=etch)
        if not lot.is_stripline:
            return pressed
        # The prepreg has an error of its own, in place of its share of the whole thickness's.
        bond = sum(layer.thickness for layer in bond_layers(lot.stackup))
        share = self._random_errors("prepreg", board) - thicker / lot.height
        pressed = replace(pressed, thicker_bond=bond * share)
        return self._for_each_sample(pressed) if "layer_shift" in self.causes else pressed

    def _part(self, board: Board, child: Placed, medium: Medium) -> Complexes:
        """One child of a board. It is solved at once, so that its own medium need not be kept."""
        name, item = f"{board.name}/{child.name}", child.item
        leaves = item.primitives() if isinstance(item, Part) else [((), item, child.move)]
        flawed = {
            path: leaf
            for path, leaf, _ in leaves
            if (isinstance(leaf, Resistor | GroundedResistor) and "resistors" in self.causes)
            or (isinstance(leaf, Launch) and "launches" in self.causes)
        }
        if flawed and not OF_THE_LAMINATE.intersection(self.causes):
            medium = Medium(
                self._for_each_sample(medium.substrate), medium.frequencies, medium.shifted
            )
        draws = OF_THE_LAMINATE.intersection(self.causes), self.size, self.number, *flawed
        key = name, *draws, medium.shifted, medium.frequencies.tobytes()
        if key not in self.solved:
            local = self._local(board, child, medium)
            own = {p: self._flawed(leaf, "/".join((name, *p)), local) for p, leaf in flawed.items()}
            self.solved[key] = solve(item, local, own | self._misaligned(board, child, local))
        return self.solved[key]

    def _misaligned(
        self, board: Board, child: Placed, medium: Medium
    ) -> dict[tuple[str, ...], Complexes]:
        """The coupled pairs of one child, with the board's two strip layers shifted apart."""
        if "layer_shift" not in self.causes or not isinstance(child.item, Part):
            return {}
        shift = np.array([self._random_errors("layer_shift", f"{board.name} {a}") for a in "xy"])
        return {
            path: solve(leaf, medium) + change_by_shift(leaf, move.then(child.move), shift, medium)
            for path, leaf, move in child.item.primitives()
            if is_on_both_layers(leaf)
        }

    def _local(self, board: Board, child: Placed, medium: Medium) -> Medium:
        """The permittivity tilts in a random direction. Its spread is that at a corner."""
        cause = "permittivity_across_panel"
        if cause not in self.causes:
            return medium
        box, (width, height) = child.move.box(child.item.bounds), board.size
        x, y = box.left + box.right - width, box.bottom + box.top - height
        tilt = x * self._random_errors(cause, f"{board.name} x") + y * self._random_errors(
            cause, f"{board.name} y"
        )
        permittivity = medium.substrate.permittivity + tilt / hypot(width, height)
        substrate = replace(medium.substrate, permittivity=permittivity)
        return Medium(substrate, medium.frequencies, medium.shifted)

    def _flawed(self, leaf: Primitive, name: str, medium: Medium) -> Complexes:
        """A resistor that is off its value, or a launch with a flaw at its connector."""
        if isinstance(leaf, Resistor | GroundedResistor):
            ohms = leaf.resistance * (1 + self._random_errors("resistors", name))
            return replace(leaf, resistance=ohms).s(medium)  # type: ignore[arg-type]
        return cascade(self._joint(name), solve(leaf, medium))

    def _joint(self, name: str) -> Complexes:
        """A lossless discontinuity at a connector: a reflection of any phase, and an error in
        delay.
        """
        parts = (
            self._random_errors("launches", f"{name} {p}", "launch_reflection")
            for p in ("re", "im")
        )
        reflection = (next(parts) + 1j * next(parts)) / np.sqrt(2)
        phasor = np.exp(1j * self._random_errors("launches", f"{name} phase", "launch_phase"))
        through = np.sqrt(1 - np.abs(reflection) ** 2) * phasor
        return two_port(reflection, through, -reflection.conj() * phasor**2)

    def _random_errors(self, cause: str, name: str, key: str | None = None) -> Floats:
        """Normal errors shaped (size, 1), with the spread that the spec gives under `key`.

        A cause that does not act gives a single zero, so that what it alone moves is solved once.
        """
        if cause not in self.causes:
            return np.zeros((1, 1))
        given = self.design.spec.tolerance
        random = np.random.default_rng([given.seed, self.number, crc32(f"{cause} {name}".encode())])
        sigma: float = getattr(given, key or cause) / _SIGMAS
        draws: Floats = random.standard_normal((self.size, 1)).clip(-_FARTHEST, _FARTHEST)
        return sigma * draws
