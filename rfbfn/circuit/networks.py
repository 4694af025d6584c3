"""From S arrays to scikit-rf networks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import skrf
from numpy.typing import ArrayLike

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.microstrip.scattering import Z0

_POINTS_AT_ONCE = 512


def frequency_points(frequencies: ArrayLike) -> Floats:
    """Frequencies in hertz, from numbers or a `skrf.Frequency`."""
    points = np.atleast_1d(np.asarray(getattr(frequencies, "f", frequencies), float))
    if points.ndim > 1 or not len(points) or not (np.diff(points, prepend=1e3) > 0).all():
        raise InputError("frequencies must be in hertz, above 1 kHz, and in rising order.")
    return points


def swept(solve: Callable[[Floats], Complexes], frequencies: Floats) -> Complexes:
    """Solve a long sweep in pieces, so that working memory does not grow with it."""
    pieces = np.array_split(frequencies, -(-len(frequencies) // _POINTS_AT_ONCE))
    return np.concatenate([solve(piece) for piece in pieces], axis=-1)


def as_network(
    s: Complexes, frequencies: Floats, port_names: Sequence[str], name: str
) -> skrf.Network:
    """The network of S[port out, port in, frequency]."""
    frequency = skrf.Frequency.from_f(frequencies, unit="Hz")
    frequency.unit = "GHz"
    network = skrf.Network(frequency=frequency, s=np.moveaxis(s, -1, 0), z0=Z0, name=name)
    network.port_names = list(port_names)
    return network
