"""Users' files for bought parts, as tables that a saved design keeps."""

from __future__ import annotations

import numpy as np

from rfbfn.errors import InputError
from rfbfn.microstrip.tabulated import Tabulated


def launch_table(path: str | None, frequency: float) -> str:
    """A two-port's file as `Launch.measured`, so that a saved design no longer needs the file."""
    if not path:
        return ""
    from rfbfn.touchstone import read_touchstone

    network = read_touchstone(path)
    if network.nports != 2:
        raise InputError(
            f"{path} has {network.nports} ports, but a launch has two: the coaxial side as port 1 "
            "and the line as port 2."
        )
    s = network.s
    entries = np.stack([s[:, 0, 0], (s[:, 1, 0] + s[:, 0, 1]) / 2, s[:, 1, 1]])
    return Tabulated(network.f, entries).text()
