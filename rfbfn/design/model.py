"""Boards joined by their cables, as one network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import numpy as np
import skrf
from numpy.typing import ArrayLike
from skrf.circuit import Circuit

from rfbfn.analysis.aperture import Aperture
from rfbfn.analysis.beam_switch import selected
from rfbfn.analysis.column_error import with_column_error
from rfbfn.analysis.figures import Figures
from rfbfn.analysis.model_error import ModelError
from rfbfn.analysis.power_rating import PowerRating
from rfbfn.analysis.states import state_figures
from rfbfn.analysis.unused_keys import refuse_unused_keys
from rfbfn.analysis.verdict import Verdict, assess_figures, assess_with_model
from rfbfn.antenna import PatchArray, Patches
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.circuit import Overrides, connect, solve
from rfbfn.circuit.networks import as_network, frequency_points, swept
from rfbfn.circuit.solver import inside
from rfbfn.design.beam_switch import BeamSwitch
from rfbfn.design.netlist import as_circuit
from rfbfn.design.parts import BoardPart, named_parts
from rfbfn.design.power import power_rating
from rfbfn.design.room import with_room
from rfbfn.design.trimming import with_trims
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.microstrip.launch import AnyLaunch, VerticalLaunch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import two_port
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.beam_switch import COMMON
from rfbfn.parts.connectors import coupon_launch
from rfbfn.parts.coupon import port_line_width
from rfbfn.spec import Spec
from rfbfn.spec.units import SPEED_OF_LIGHT
from rfbfn.stripline import launches
from rfbfn.stripline.technology import Technology as StriplineTechnology
from rfbfn.synthesis.ideal import s_matrix
from rfbfn.synthesis.plan import Cable, NodeId, Plan

_SHAPES_THE_COPPER = (
    *("frequency", "network", "taper", "layout"),
    *("tuning", "fab", "components", "switch", "trims"),
)
_NEPERS_PER_DB = np.log(10) / 20


@displayed
@dataclass(frozen=True)
class Design:
    """A spec, the plan that was synthesised for it, and one board for each sheet of the plan.

    `boards` hold the network alone. `etched` has them as they are made, with any patches and
    any beam switch.
    """

    spec: Spec
    plan: Plan
    boards: tuple[Board, ...]
    patches: Patches | None = None
    opened: Design | None = field(default=None, compare=False, repr=False)
    """The saved build that this design came from, as it was opened."""
    saved_coupon_launch: AnyLaunch | None = field(default=None, compare=False, repr=False)
    """The launch of a saved build's coupon, which is never sized again."""

    def network(
        self,
        frequencies: ArrayLike | None = None,
        *,
        substrate: Substrate | None = None,
        shifted: bool = False,
        beam: str | None = None,
        coupling: bool = True,
    ) -> skrf.Network:
        """The circuit model of the copper, with losses. By default over the spec's sweep.

        A board that carries its patches has only its beam ports. `feed` has the others.
        One with a beam switch has the port "RF" in their place, set to `beam` or else the first.
        Without `coupling` it is the cascade alone: no radiation, crosstalk or solver's correction.
        """
        laminate = substrate or Substrate.from_spec(self.spec)

        def modelled(some: Floats) -> Complexes:
            medium = Medium(laminate, some, shifted)
            return self.s(medium, nominal=laminate) if coupling else self.cascade(medium)

        points = self._frequencies(frequencies)
        s = swept(modelled, points)
        if self.array and self.carries_patches:
            s = self.array.load(s, Medium(laminate, points)).returned
        if self.beam_switch:
            switch = self.beam_switch.s(Medium(laminate, points), {}, laminate)
            s = selected(switch, s).states[self.beam_switch.state(beam)]
        elif beam is not None:
            raise InputError(f"{self.spec.name} has no beam switch, so no beam can be chosen.")
        return as_network(s, points, self.port_names, self.spec.name)

    def beam_networks(self) -> dict[str, skrf.Network]:
        """`network` in each state of its beam switch, by the beam's name."""
        assert self.beam_switch
        behind = self.without_switch.network()
        states = selected(self._switch_s(behind.f), np.moveaxis(behind.s, 0, -1)).states
        networks = (as_network(s, behind.f, self.port_names, self.spec.name) for s in states)
        return dict(zip(self.beam_switch.beams, networks, strict=True))

    def figures(
        self, network: skrf.Network, *, shifted: bool = False, frequency: float | None = None
    ) -> Figures:
        """Those of the whole design, from the S-parameters of `feed` or of `without_switch`.

        The antennas' patterns are those at `frequency`, by default the design's.
        """
        switch = self._switch_s if self.beam_switch else None
        return state_figures(
            network, self.plan, shifted, None, self.aperture(frequency), None, switch
        )

    def _switch_s(self, frequencies: Floats) -> Complexes:
        assert self.beam_switch
        laminate = Substrate.from_spec(self.spec)
        return self.beam_switch.s(Medium(laminate, frequencies), {}, laminate)

    def verdict(self, *networks: skrf.Network) -> Verdict:
        """On the circuit model, or on other S-parameters of this copper: one for each state.

        With a beam switch, give one network that starts at the switch's outputs.
        """
        if not networks:
            return self._verdict
        if self.beam_switch and networks[0].nports == len(self.port_names):
            raise InputError(
                "this design has a beam switch. Give a network with a port for each beam, from "
                "the switch's outputs, or give sweeps of its states to `compare`."
            )
        points = networks[0].f if self.carries_patches else self.spec.frequency
        solved, models = [], []
        for network, state in zip(networks, (False, True), strict=False):
            solved.append(self.figures(network, shifted=state))
            models.append(self.figures(self.feed.network(points, shifted=state), shifted=state))
        verdict = assess_with_model(solved, models, self.plan, self.spec)
        return verdict.with_power(self.power_rating)

    @cached_property
    def _verdict(self) -> Verdict:
        rest, *_ = networks = self.feed_networks
        sweeps = [self.figures(each, shifted=bool(state)) for state, each in enumerate(networks)]
        verdict = assess_figures(sweeps, self.plan, self.spec)
        if not any(board.correction for board in self.boards):  # or else a solver has the last word
            beams = len(self.plan.beams)
            nearest = abs(rest.f - self.spec.frequency).argmin()
            cascade = self.feed.network(rest.f[nearest], coupling=False).s[0, beams:, :beams]
            coupled = rest.s[nearest, beams:, :beams]
            verdict = ModelError.of(coupled, cascade, self.spec.array.rows).added_to(verdict)
        return with_column_error(verdict).with_power(self.power_rating)

    @cached_property
    def feed_networks(self) -> tuple[skrf.Network, ...]:
        """`feed` over the spec's sweep, in each switch state."""
        states = (False, True)[: 1 + self.plan.switched]
        return tuple(self.feed.network(shifted=state) for state in states)

    @cached_property
    def power_rating(self) -> PowerRating:
        """The most power that a beam port can take, and what each part must then take."""
        return power_rating(self)

    @property
    def feed(self) -> Design:
        """The network alone, from its beam ports to its antenna ports: no patches or switch."""
        return replace(self.without_switch, patches=None)

    @cached_property
    def without_switch(self) -> Design:
        """The design from the outputs of any beam switch, which are then its beam ports."""
        if not self.plan.beam_switch:
            return self
        boards = tuple(replace(board, beam_switch=None) for board in self.boards)
        return replace(self, plan=replace(self.plan, beam_switch=False), boards=boards)

    @cached_property
    def beam_switch(self) -> BeamSwitch | None:
        board, beams = self.boards[0], tuple(beam.name for beam in self.plan.beams)
        return BeamSwitch(board.beam_switch, board.layout, beams) if board.beam_switch else None

    @property
    def carries_patches(self) -> bool:
        """Whether the patches are on the network's own board."""
        return self.patches is not None and self.patches.board is None

    @property
    def port_names(self) -> tuple[str, ...]:
        """Those of `network`."""
        names, beams = self.plan.port_names, len(self.plan.beams)
        antennas = () if self.carries_patches else names[beams:]
        return (*((COMMON,) if self.beam_switch else names[:beams]), *antennas)

    @cached_property
    def array(self) -> PatchArray | None:
        if self.patches is None:
            return None
        beams, feed = self.plan.port_names[: len(self.plan.beams)], self.patches.board
        return PatchArray(self.spec, self.patches, feed or self.boards[-1], beams, self.cable)

    @property
    def cables(self) -> dict[Cable, float]:
        """Each with its length: the plan's, and then those to the patches' own board."""
        cables, array = dict.fromkeys(self.plan.cables, self.spec.cables.length), self.array
        if array is None or self.carries_patches:
            return cables
        ends = zip(self.plan.antennas, array.names, array.cable_lengths, strict=True)
        return cables | {
            Cable(connector, NodeId(array.board.name, n)): length for connector, n, length in ends
        }

    @cached_property
    def etched(self) -> tuple[Board, ...]:
        """Every board as it is made. The last has the patches, if there are any."""
        others = self.boards[: len(self.boards) - self.carries_patches]
        first, *rest = (*others, self.array.board) if self.array else others
        return self.beam_switch.attached(first) if self.beam_switch else first, *rest

    @cached_property
    def coupon_launch(self) -> AnyLaunch | None:
        """The launch at each end of the coupon's lines: the board's own, if that is vertical."""
        if not self.spec.fab.coupon:
            return None
        layout, substrate = self.etched[0].layout, Substrate.from_spec(self.spec)
        own = (item for _, item, _ in layout.primitives() if isinstance(item, VerticalLaunch))
        known = self.saved_coupon_launch or next(own, None)
        if not known and substrate.is_stripline:
            technology = StriplineTechnology.from_spec(self.spec)
            return launches.coupon_launch(self.spec, technology, technology.tracks.lower.layer)
        return known or coupon_launch(self.spec, substrate, port_line_width(layout))

    def aperture(self, frequency: float | None = None) -> Aperture:
        """Its patches, or else the array that its spec describes."""
        if self.array:
            return self.array.aperture.at(frequency or self.spec.frequency)
        return self._assumed if frequency is None else Aperture.assumed(self.spec, frequency)

    @cached_property
    def _assumed(self) -> Aperture:
        return Aperture.assumed(self.spec)

    def circuit(self, frequencies: ArrayLike | None = None, *, shifted: bool = False) -> Circuit:
        """The network without radiation and crosstalk, with a `skrf.Network` for each of `parts`.

        It starts at the outputs of any beam switch.
        scikit-rf solves it as one dense matrix, so give a large design only a few frequencies.
        """
        medium = Medium(Substrate.from_spec(self.spec), self._frequencies(frequencies), shifted)
        patches = self.array.s(medium) if self.array and self.carries_patches else None
        cable = self.cable(medium)
        return as_circuit(self.spec.name, self.plan, self.boards, medium, cable, patches)

    @cached_property
    def parts(self) -> Mapping[str, BoardPart]:
        """Every part by its name. A line has that of the port it leaves: "1R-coupler2.out_a"."""
        return named_parts(self.spec, self.plan, self.boards)

    def trimmed(self, trims: Mapping[str, Mapping[str, float | str]]) -> Design:
        """The design with degrees added to some parts' "theta", or to some lines' "phase" lag.

        Its spec holds the trims. Its beams are still judged against those that the spec asks for.
        """
        asked = Spec.from_dict(self.spec.to_dict() | {"trims": trims}).trims
        spec, plan, boards = with_trims(self.spec, self.plan, self.boards, asked)
        return with_room(replace(self, spec=spec, plan=plan, boards=boards, opened=None))

    def ideal(self, frequencies: ArrayLike | None = None, *, shifted: bool = False) -> skrf.Network:
        """The plan with ideal parts, which is the same at every frequency."""
        points = self._frequencies(frequencies)
        s = np.repeat(s_matrix(self.plan, shifted)[..., None], len(points), axis=-1)
        return as_network(s, points, self.plan.port_names, self.spec.name)

    def under(self, overrides: Sequence[str]) -> Design:
        """The same copper under other conditions, each written as `KEY=VALUE`."""
        if not overrides:
            return self
        spec = self.spec.for_same_copper(overrides)
        if key := self.reshaped_by(spec):
            raise InputError(
                f"{key}: it would change the copper, which is already built. Set keys of "
                "substrate, sweep, cables, array or targets, or build again."
            )
        refuse_unused_keys(spec, self.plan, saved=self.spec)
        return replace(self, spec=spec)

    def reshaped_by(self, spec: Spec) -> str | None:
        """The first key of another spec that would need other copper."""
        placed = ("array.spacing", "array.shape", "array.column") if self.patches else ()
        keys = ("array.patches", *placed, *_SHAPES_THE_COPPER)
        return next((k for k in keys if attrgetter(k)(spec) != attrgetter(k)(self.spec)), None)

    def s(
        self, medium: Medium, overrides: Overrides | None = None, nominal: Substrate | None = None
    ) -> Complexes:
        """S[out, in, *medium.batch] in the order of `plan.port_names`, without any beam switch.

        The paths of `overrides` start with a board's name, or are ("cable 1",) and so on.
        Radiation and crosstalk are those on the `nominal` laminate, by default the spec's.
        """
        overrides, nominal = overrides or {}, nominal or Substrate.from_spec(self.spec)
        blocks = [b.s(medium, inside(overrides, b.name), nominal) for b in self.boards]
        return self._cabled(blocks, medium, overrides)

    def cascade(self, medium: Medium, overrides: Overrides | None = None) -> Complexes:
        """As `s`, with the parts joined only at their ports."""
        overrides = overrides or {}
        blocks = [solve(b.layout, medium, inside(overrides, b.name)) for b in self.boards]
        return self._cabled(blocks, medium, overrides)

    def _cabled(self, blocks: list[Complexes], medium: Medium, overrides: Overrides) -> Complexes:
        ends = {
            NodeId(board.name, name): (index, port)
            for index, board in enumerate(self.boards)
            for port, name in enumerate(board.layout.ports)
        }
        joints, matched = [], self.cable(medium)
        for number, cable in enumerate(self.plan.cables, 1):
            joints += [
                (ends[cable.source], (len(blocks), 0)),
                ((len(blocks), 1), ends[cable.target]),
            ]
            blocks.append(np.asarray(overrides.get((f"cable {number}",), matched)))
        outer = [*(beam.jack for beam in self.plan.beams), *self.plan.antennas]
        return connect(blocks, joints, [ends[connector] for connector in outer])

    def cable(self, medium: Medium, length: float | None = None) -> Complexes:
        """One of the matched cables between boards. Its loss grows as the root of frequency."""
        cables = self.spec.cables
        length = cables.length if length is None else length
        alpha = cables.loss * _NEPERS_PER_DB * np.sqrt(medium.frequencies / self.spec.frequency)
        beta = medium.omega / (cables.velocity_factor * SPEED_OF_LIGHT)
        return two_port(0, np.broadcast_to(np.exp(-(alpha + 1j * beta) * length), medium.batch), 0)

    def _frequencies(self, given: ArrayLike | None) -> Floats:
        return frequency_points(self.spec.frequencies if given is None else given)
