"""Patches as the load on a network, and as the source of its beams."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import skrf
from numpy.typing import ArrayLike

from rfbfn.analysis.aperture import AlongColumn, Aperture, Loaded
from rfbfn.antenna.boards import ARRAY, Patches, attached, spec_of_patches
from rfbfn.antenna.column import Column
from rfbfn.antenna.far_field import FarField
from rfbfn.antenna.mutual import mutual_admittances, space_reflections
from rfbfn.antenna.nodes import ended
from rfbfn.arrays import Complexes, Floats
from rfbfn.board import Board
from rfbfn.circuit import Overrides, solve
from rfbfn.circuit.networks import as_network, frequency_points, swept
from rfbfn.core.geometry import Box, Move, Point
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import extended
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec


@dataclass(frozen=True, eq=False)
class PatchArray:
    """`patches` on the bare ports of `feed`: the network's board, or the lines of their own.

    `beams` are the network's beam ports, in order. `cable` gives the S-matrix of a cable.
    """

    spec: Spec
    patches: Patches
    feed: Board
    beams: tuple[str, ...]
    cable: Callable[[Medium, float], Complexes]

    @property
    def board(self) -> Board:
        """The board with its patches, as it is etched."""
        return self._attached[0]

    @cached_property
    def substrate(self) -> Substrate:
        return Substrate.from_spec(spec_of_patches(self.spec))

    @cached_property
    def centres(self) -> list[Point]:
        """The centre of each patch on `board`, starting with A1."""
        return [move.point(self.patches.patch.centre) for move in self._moves]

    @cached_property
    def axes(self) -> Floats:
        """The unit vectors on `board` along a row and along a column, [axis, component]."""
        row = np.subtract(self.centres[1], self.centres[0])
        row /= np.linalg.norm(row)
        return np.array([row, [row[1], -row[0]]]).round()

    @property
    def cable_lengths(self) -> list[float]:
        """The length of the cable to each connector of the patches' own board.

        The first of two rows is fed from the far edge, so its patches face the other way. An extra
        half wavelength of cable puts them back in phase and, unlike a meander, does not radiate.
        """
        cables = self.spec.cables
        half_wave = cables.velocity_factor * self.spec.wavelength / 2
        return [cables.length + half_wave * (facing < 0) for facing in self._facings.tolist()]

    def network(self, frequencies: ArrayLike | None = None) -> skrf.Network:
        """The patches' match and coupling: at their own connectors, or where the network ends."""
        points = frequency_points(self.spec.frequencies if frequencies is None else frequencies)
        s = swept(lambda some: self.s(Medium(self.substrate, some)), points)
        return as_network(s, points, self.names, self.board.name)

    def s(self, medium: Medium, overrides: Overrides | None = None) -> Complexes:
        """As `network`, [out, in, *batch]. `overrides` are for the lines of their own board."""
        s, _ = self._patches(medium)
        s = ended(self._lines(medium, overrides), s)[0] if self.patches.board else s
        return _batch_last(s)

    def patches_s(self, medium: Medium) -> Complexes:
        """The patches' own S-matrix, where the lines of `feed` end: [out, in, *batch]."""
        return _batch_last(self._patches(medium)[0])

    def load(self, s: Complexes, medium: Medium, cables: Complexes | None = None) -> Loaded:
        """End the network s[out, in, *batch] in the patches, whose laminate is `medium`.

        `cables` multiplies each cable's transmission, [antenna, *batch].
        """
        returned, excitations, accepted, others = self._loaded(s, medium, cables)
        return Loaded(
            _batch_last(returned),
            _batch_last(excitations),
            np.moveaxis(accepted, -1, 0),
            _batch_last(others),
        )

    @cached_property
    def aperture(self) -> Aperture:
        """The patches' fields on the finished board, with what its lines radiate."""
        spec = self.spec
        far_field = FarField(
            self.patches.patch,
            tuple(self._moves),
            self._facings,
            self._taper,
            None if self.patches.behind else self.feed.layout,
            (*(self.names if self.patches.board else self.beams), *self._ends),
            self._attached[1].point((0.0, 0.0)),
            Box(0, 0, *self.board.size),
            self.axes,
            self.substrate,
            spec.frequency,
        )
        return Aperture(
            spec.array.rows,
            spec.network.elements // spec.array.rows,
            spec.array.spacing,
            spec.frequency,
            lambda: far_field.element(spec.frequency),
            far_field,
            lambda s, frequencies: self.load(s, Medium(self.substrate, frequencies)),
            self._along_column,
        )

    @property
    def _along_column(self) -> AlongColumn | None:
        column = self.patches.patch
        if not (isinstance(column, Column) and column.links):
            return None
        return AlongColumn(column.taper, column.pitch / self.spec.wavelength)

    @cached_property
    def _taper(self) -> Floats:
        """The amplitudes that one antenna's patches should have, with a norm of one."""
        taper = self._along_column.taper if self._along_column else (1.0,)
        return np.asarray(np.divide(taper, np.linalg.norm(taper)))

    @property
    def names(self) -> list[str]:
        return [f"A{n + 1}" for n in range(self.spec.network.elements)]

    @cached_property
    def _ends(self) -> list[str]:
        return [self.patches.end(n + 1) for n in range(self.spec.network.elements)]

    @cached_property
    def _attached(self) -> tuple[Board, Move]:
        return attached(self.feed, self.patches, self.spec)

    @cached_property
    def _moves(self) -> list[Move]:
        _, array, move = self.board.layout.named[ARRAY]
        assert isinstance(array, Part)
        return [child.move.then(move) for child in array.children]

    @cached_property
    def _facings(self) -> Floats:
        """1 for a patch that faces the same way as the last, and -1 for one that is rotated by
        180°.
        """
        return np.array(
            [1.0 - 2 * (m.quarter_turns != self._moves[-1].quarter_turns) for m in self._moves]
        )

    @cached_property
    def _space(self) -> Complexes:
        """The reflection matrix at the patches' radiation ports, which holds their mutual coupling.

        A patch works only near the design frequency, so the admittances are taken there.
        """
        medium = Medium(self.substrate, self.spec.frequency)
        cavities, face = (
            self.patches.patch.cavities(medium),
            self.patches.patch.under_patches(medium),
        )
        return space_reflections(mutual_admittances(cavities, self._moves, face))

    def _patches(self, medium: Medium) -> tuple[Complexes, Complexes]:
        """The patches' S-matrix at the ends of their leads, and the radiated waves. Batch first."""
        patch = self.patches.patch
        one = extended(
            patch.radiating(medium), 0, medium.line(patch.feed_width).s(self.patches.lead)
        )
        return ended(_side_by_side(np.array([one] * len(self._ends))), self._space)

    def _lines(self, medium: Medium, overrides: Overrides | None = None) -> Complexes:
        """The S-matrix of the lines on the patches' own board, connectors first. Batch first."""
        ports = [*self.feed.layout.ports]
        order = [ports.index(name) for name in (*self.names, *self._ends)]
        return _batch_first(solve(self.feed.layout, medium, overrides)[np.ix_(order, order)])

    def _loaded(self, s: Complexes, medium: Medium, cables: Complexes | None = None) -> _Waves:
        """Reflections are gathered from the patches backwards, and waves then go forwards."""
        count, network = len(self._ends), _batch_first(s)
        stages = [np.nan_to_num(network)]
        if self.patches.board:
            phasors = np.ones((count, *medium.batch)) if cables is None else cables
            each = np.array([self.cable(medium, length) for length in self.cable_lengths])
            stages += [
                _side_by_side(each * phasors[:, None, None]),
                self._lines(medium),
            ]
        own, radiated = self._patches(medium)
        reflection, throughs = own, list[Complexes]()
        for stage in reversed(stages):
            reflection, through = ended(stage, reflection)
            throughs.insert(0, through)
        reaching = np.broadcast_to(np.eye(len(self.beams), dtype=complex), reflection.shape)
        for through in throughs:
            entering, reaching = reaching, through @ reaching
        met, refused = ((abs(w) ** 2).sum(axis=-2) for w in (reaching, own @ reaching))
        patches = (np.eye(len(self._space)) + self._space) @ radiated @ reaching
        patches = patches.reshape(*patches.shape[:-2], count, len(self._taper), -1)
        patches = patches * self._facings[:, None, None]
        voltages = self._taper @ patches
        others = []
        if self._along_column:
            departures = patches - self._taper[:, None] * voltages[..., None, :]
            others.append(departures.reshape(*voltages.shape[:-2], -1, voltages.shape[-1]))
        lines = np.concatenate([entering, own @ reaching], axis=-2)
        others.append(lines[..., :0, :] if self.patches.behind else lines)

        unknown = np.asarray(np.isnan(network[..., -count:, :-count]).any(axis=-2))
        missing = np.isnan(network[..., :-count, :-count])
        return _Waves(
            np.where(missing | unknown[..., None] | unknown[..., None, :], np.nan, reflection),
            np.where(unknown[..., None, :], np.nan, voltages),
            1 - refused / np.where(unknown | (met == 0), np.nan, met),
            np.concatenate(others, axis=-2),
        )


class _Waves(NamedTuple):
    """`Loaded`'s fields with the batch first."""

    returned: Complexes
    excitations: Complexes
    accepted: Floats
    others: Complexes


def _batch_first(s: Complexes) -> Complexes:
    return np.moveaxis(s, (0, 1), (-2, -1))


def _batch_last(s: Complexes) -> Complexes:
    return np.moveaxis(s, (-2, -1), (0, 1))


def _side_by_side(networks: Complexes) -> Complexes:
    """From [network, out, in, *batch] to one matrix [*batch, out, in].

    Every network's first port comes first, and then the other ports of each in turn.
    """
    count, ports = networks.shape[:2]
    s = np.zeros((*networks.shape[3:], count * ports, count * ports), complex)
    for number, network in enumerate(networks):
        own = np.append(number, count + number * (ports - 1) + np.arange(ports - 1))
        s[..., own[:, None], own] = _batch_first(network)
    return s
