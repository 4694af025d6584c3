"""A board's beam switch: its states, its truth table, and its place on the board."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.board import Board
from rfbfn.circuit import Overrides
from rfbfn.core.geometry import WEST, Move
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.coupling import solve_near
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.selector import Selector
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.beam_switch import CHIP, COMMON
from rfbfn.spec.section import find_name, suggestion
from rfbfn.spec.units import quoted

NAME = "beam-switch"
"""Among the children of the board as it is etched."""


@dataclass(frozen=True, eq=False)
class BeamSwitch:
    """`part`, whose throws meet the bare ports `beams` of `network`."""

    part: Part
    network: Part
    beams: tuple[str, ...]

    @property
    def chip(self) -> Selector:
        chip = self.part.named[CHIP].item
        assert isinstance(chip, Selector)
        return chip

    @cached_property
    def throws(self) -> dict[str, str]:
        """The throw, such as "RF2", that each beam's port meets."""
        ports = self.network.ports
        upright = Move(quarter_turns=(WEST - ports[self.beams[0]].direction) % 4)
        from_north = sorted(self.beams, key=lambda beam: -upright.port(ports[beam]).y)
        met = dict(zip(from_north, [*self.part.ports][1:], strict=True))
        return {beam: met[beam] for beam in self.beams}

    @cached_property
    def states(self) -> dict[str, Part]:
        """The part as it is set to each beam. Its ports are `COMMON`, and then the beams."""
        pins = {COMMON: self.part.pins[COMMON]}
        pins |= {beam: self.part.pins[throw] for beam, throw in self.throws.items()}
        states = {}
        for beam, throw in self.throws.items():
            chip = replace(self.chip, selected=[*self.chip.ports].index(throw) - 1)
            children = (c._replace(item=chip) if c.name == CHIP else c for c in self.part.children)
            states[beam] = Part(self.part.kind, tuple(children), pins)
        return states

    def state(self, beam: str | None) -> int:
        """The number of a beam's state, by default the first."""
        if (name := self.beams[0] if beam is None else find_name(beam, self.beams)) is None:
            raise InputError(f"there is no beam {quoted(beam)}. {suggestion(beam, self.beams)}")
        return self.beams.index(name)

    def s(self, medium: Medium, overrides: Overrides, nominal: Substrate) -> Complexes:
        """S[state, out, in, *medium.batch], with the crosstalk between the throws' lines."""
        return np.array([solve_near(p, medium, overrides, nominal) for p in self.states.values()])

    @property
    def truth_table(self) -> tuple[list[str], list[list[str]]]:
        """Its headings, and a row for each beam."""
        pinout, header = self.chip.pinout, self.chip.header_pins
        controls = [f"V{number + 1}" for number in range(len(pinout.controls))]
        headings = ["Beam", "Throw", *(f"{v} (pin {header.index(v) + 1})" for v in controls)]
        rows = [
            [beam, throw, *pinout.words[int(throw.removeprefix("RF")) - 1]]
            for beam, throw in self.throws.items()
        ]
        return headings, rows

    @property
    def wiring(self) -> str:
        """How to power and control it, in words."""
        chip, pins = self.chip, enumerate(self.chip.header_pins, 1)
        unchecked = " Its pins and this table have not been checked against the data sheet."
        return (
            f"The beam switch is a {chip.part_number}. Its header's pins are "
            f"{', '.join(f'{number} {use}' for number, use in pins)}. Give VDD 3.3 V, and drive "
            "every control from 3.3 V logic. Change beams only with the transmitter off."
        ) + unchecked * (not chip.confirmed)

    def attached(self, board: Board) -> Board:
        """`board`, which has the network on it, with the switch in place of its beam ports."""
        layout, first = board.layout, self.beams[0]
        move = Move.joining(self.part.ports[self.throws[first]], layout.ports[first])
        pins = {name: pin for name, pin in layout.pins.items() if name not in self.beams}
        children = (*layout.children, Placed(NAME, self.part, move))
        whole = Part(layout.kind, children, {COMMON: Pin(NAME, COMMON), **pins})
        return replace(board, layout=whole, beam_switch=None)
