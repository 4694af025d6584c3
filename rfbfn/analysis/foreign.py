"""The beams of a network that comes without a plan, such as one measured or solved elsewhere."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.analysis.figures import Figures, figures, s_at
from rfbfn.analysis.lobes import main_lobe
from rfbfn.errors import InputError, InputWarning
from rfbfn.synthesis.plan import Beam, Jack
from rfbfn.touchstone.reader import read_reciprocal

if TYPE_CHECKING:
    from skrf import Network

_ANTENNA = re.compile(r"a(?:nt(?:enna)?)?[ _-]?(\d+)", re.IGNORECASE)


def read_network(path: Path) -> Network:
    """The file's network, with NaN for each entry that was measured in neither direction."""
    sweep = read_reciprocal(path, ideal=False)
    return replace(sweep, s=np.moveaxis(sweep.marked, -1, 0)).network(path.stem)


def beam_figures(network: Network, frequency: float, beams: int | None = None) -> Figures:
    """The network's figures, with each beam's step taken from its own weights at `frequency`."""
    names = list(network.port_names or (f"Port {n + 1}" for n in range(network.nports)))
    order, beams = _port_order(names, beams, network.name or "the network")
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
        found.append(Beam(name, Jack("", name), step, tuple(weights), tuple(weights)))
    return figures(s, found, network.f)


def _port_order(names: list[str], beams: int | None, whose: str) -> tuple[list[int], int]:
    """The beam ports and then the antennas, and how many of them are beam ports."""
    if len(names) < 3:
        raise InputError(
            f"{whose} has {len(names)} ports, too few for a beam and two antennas. "
            "`rfbfn compare` assembles two-port sweeps into one file."
        )
    numbers = {
        port: int(match[1])
        for port, name in enumerate(names)
        if (match := _ANTENNA.fullmatch(name))
    }
    others = [port for port in range(len(names)) if port not in numbers]
    if len(numbers) > 1 and others:
        if beams not in (None, len(others)):
            raise InputError(f"{whose} names {len(others)} beam ports, not {beams}. Omit --beams.")
        return others + sorted(numbers, key=numbers.__getitem__), len(others)
    if beams is None or not 1 <= beams <= len(names) - 2:
        raise InputError(
            f"{whose} does not name its antenna ports. Give --beams, from 1 to {len(names) - 2}: "
            "that many ports come first, and the rest are the antennas in order."
        )
    return list(range(len(names))), beams
