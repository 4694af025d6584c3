"""The coupling between patches, by space waves, surface waves and near fields.

Each patch carries the half sine of current of its TM10 mode, and the mutual impedance of two is
the reaction of those currents and their charges, through the grounded slab's Green's functions.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import pi

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.geometry import Box, Move
from rfbfn.coupling.kernels import Kernel, green
from rfbfn.microstrip.medium import Medium

_ALONG, _ACROSS = 5, 4
"""The Gauss points on each patch."""
_SAMPLES = 1500


def mutual_admittances(cavities: Sequence[Box], moves: Sequence[Move], medium: Medium) -> Complexes:
    """For a copy of `cavities` at each of `moves`, in a medium of one point.

    Each is over the two patches' own radiation conductances, and the diagonal is zero.
    """
    (along, dx), (across, dy) = map(np.polynomial.legendre.leggauss, (_ALONG, _ACROSS))
    u, v = (each.ravel() for each in np.meshgrid((1 + along) / 2, (1 + across) / 2))
    weights = np.outer(dy, dx).ravel() / 4
    points, moments, charges = [], [], []
    for move in moves:
        origin = complex(*move.point((0, 0)))
        east, north = (complex(*move.point(unit)) - origin for unit in ((1, 0), (0, 1)))
        for box in cavities:
            x, y = box.left + u * box.width, box.bottom + v * box.height
            points.append(origin + x * east + y * north)
            moments.append(weights * np.sin(pi * u) * box.width * east)
            charges.append(weights * np.cos(pi * u) * pi)
    count, omega, height = len(points), medium.omega.item(), float(medium.substrate.height)
    places, moment, charge = map(np.ravel, (points, moments, charges))
    distances = abs(places[:, None] - places)
    samples = np.geomspace(height, max(distances.max(), 2 * height), _SAMPLES)
    samples = np.append(0.0, samples)
    (table,) = green(medium.permittivity, height, medium.frequencies, samples)
    of_currents, of_charges = (
        np.interp(distances, samples, table[kernel]) for kernel in (Kernel.CURRENTS, Kernel.CHARGES)
    )
    reactions = 1j * omega * of_currents * np.outer(moment, moment.conj()).real
    reactions += of_charges * np.outer(charge, charge) / (1j * omega)
    impedances = reactions.reshape(count, len(u), count, len(u)).sum(axis=(1, 3))
    own = np.sqrt(impedances.diagonal().real)
    return np.asarray(impedances / np.outer(own, own) * (1 - np.eye(count)))


def space_reflections(admittances: Complexes) -> Complexes:
    """The S-matrix that space presents to the patches' radiation ports."""
    return np.asarray(-np.linalg.solve(2 * np.eye(len(admittances)) + admittances, admittances))
