"""A network behind a beam switch, as it is seen from the switch's common port.

Such a board has one port where others have one for each beam. Its figures still come from one
matrix, in which a beam's port stands for the common port with the switch set to that beam.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rfbfn.analysis.aperture import Loaded
from rfbfn.arrays import Complexes


class Selected(NamedTuple):
    """A switch and its network, in every state."""

    states: Complexes
    """S[state, out, in, *batch] of the common port and then the antenna ports."""
    drives: Complexes
    """The waves into the network's beam ports, for a unit wave: [port, state, *batch]."""

    @property
    def by_beam(self) -> Complexes:
        """One S[out, in, *batch] with a port for each state.

        No wave can pass from one state to another. The antenna ports' own are those of the first.
        """
        states, beams = self.states, range(len(self.states))
        s = np.zeros((len(beams) + states.shape[1] - 1,) * 2 + states.shape[3:], complex)
        s[beams, beams] = states[:, 0, 0]
        s[: len(beams), len(beams) :] = states[:, 0, 1:]
        s[len(beams) :, : len(beams)] = states[:, 1:, 0].swapaxes(0, 1)
        s[len(beams) :, len(beams) :] = states[0, 1:, 1:]
        return s


def selected(switch: Complexes, s: Complexes) -> Selected:
    """Join switch[state, out, in, *batch] to s[out, in, *batch], whose beam ports come first.

    The switch's ports are the common one and then the beams'. A state is NaN wherever its beam's
    own waves are.
    """
    beams, others = len(switch), len(s) - len(switch)
    front = np.moveaxis(switch, (0, 1, 2), (-3, -2, -1))
    network = np.moveaxis(np.nan_to_num(s), (0, 1), (-2, -1))[..., None, :, :]
    # Each matrix below has a column for each outer port: the common one, and then the antennas.
    padding = [(0, 0)] * (network.ndim - 1)
    direct = np.pad(network[..., beams:], [*padding, (1, 0)])
    from_common = np.pad(front[..., :1], [*[(0, 0)] * (front.ndim - 1), (0, others)])
    throws, returned = front[..., 1:, 1:], network[..., :beams, :beams]
    sent = from_common[..., 1:, :] + throws @ direct[..., :beams, :]
    into = np.asarray(np.linalg.solve(np.eye(beams) - throws @ returned, sent), complex)
    out = direct + network[..., :beams] @ into
    at_common = from_common[..., :1, :] + front[..., :1, 1:] @ out[..., :beams, :]
    states = np.concatenate([at_common, out[..., beams:, :]], axis=-2)
    states = np.moveaxis(states, (-3, -2, -1), (0, 1, 2))
    for beam, state in enumerate(states):
        ports = [beam, *range(beams, len(s))]
        np.copyto(state, np.nan, where=np.isnan(s[np.ix_(ports, ports)]))
    return Selected(states, np.moveaxis(into[..., 0], (-1, -2), (0, 1)))


def selected_load(switch: Complexes, loaded: Loaded) -> Loaded:
    """A network that ends in its antennas, for a unit wave into the common port in each state."""
    through = selected(switch, loaded.returned)

    def driven(waves: Complexes) -> Complexes:
        mixed = np.einsum("ap...,ps...->as...", np.nan_to_num(waves), through.drives)
        return np.where(np.isnan(waves), np.nan, mixed)

    return loaded._replace(
        returned=through.by_beam,
        excitations=driven(loaded.excitations),
        line_waves=driven(loaded.line_waves),
    )
