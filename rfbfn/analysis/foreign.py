"""The beams of a network that rfbfn did not design, such as one measured or solved elsewhere."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.figures import Figures, figures
from rfbfn.analysis.lobes import main_lobe
from rfbfn.errors import InputWarning
from rfbfn.synthesis.plan import Beam, NodeId
from rfbfn.touchstone.between import s_at
from rfbfn.touchstone.ports import port_order
from rfbfn.touchstone.reader import read_reciprocal

if TYPE_CHECKING:
    from skrf import Network


def read_network(path: Path) -> Network:
    """The file's network, with NaN for each entry that was measured in neither direction."""
    sweep = read_reciprocal(path, ideal=False)
    return replace(sweep, s=np.moveaxis(sweep.marked, -1, 0)).network(path.stem)


def beam_figures(network: Network, frequency: float, beams: int | None = None) -> Figures:
    """The network's figures, with each beam's step taken from its own weights at `frequency`."""
    names = list(network.port_names or (f"Port {n + 1}" for n in range(network.nports)))
    order, beams = port_order(names, beams, network.name or "the network", "--beams")
    s = np.moveaxis(network.s, 0, -1)[order][:, order]
    s = np.where(np.isnan(s), s.swapaxes(0, 1), s)  # a passive network is reciprocal
    found = []
    for port, weights in zip(order, s_at(s, network.f, frequency)[beams:, :beams].T, strict=False):
        step, name = 0.0, names[port]
        if np.isfinite(weights).all() and weights.any():
            start, stop, _ = main_lobe(weights, near=0.0)
            step = -(start + stop) / 2
        else:
            message = f"{name} has no beam, for not all of its paths to the antennas are known."
            warnings.warn(message, InputWarning, stacklevel=2)
        found.append(Beam(name, NodeId("", name), step, tuple(weights), tuple(weights)))
    return figures(s, found, network.f)
