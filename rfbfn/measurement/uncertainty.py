"""The uncertainty that the circuit model's own error adds to a fitted value.

A fit sees only the part of the model's error that no value can absorb. The rest passes for a
change of laminate: a junction that is a little too capacitive looks like a wider line. The sizes
here are those of the false changes that `python -m benchmarks.model_error` finds in full-wave
solves of perfect boards.
"""

from __future__ import annotations

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.measurement.fit import Fit
from rfbfn.stripline.variation import bond_layers

GEOMETRY = [2, 3]
"""The places of the etch and the thickness among a fit's values."""

_PERMITTIVITY = 0.003
_LOSS_TANGENT = 0.001
_HEIGHTS = 0.05
"""Of the etch and of the thickness, in laminate heights."""
_PORT_PHASE = np.radians(2)


def model_covariance(fit: Fit) -> Floats:
    """The covariance that the model's own error adds to `fit.covariance`."""
    copper, fitted = fit.problem.copper, fit.covariance
    own = np.zeros(len(fitted))
    own[:2] = _PERMITTIVITY * fit.values[0], _LOSS_TANGENT
    own[len(own) - len(fit.delays) :] = _PORT_PHASE / (2 * np.pi * copper.frequency)
    own[GEOMETRY] = _HEIGHTS * copper.substrate.to_ground
    if copper.substrate.is_stripline:  # an estimate: a pair's field is as fine as its two layers
        bond = bond_layers(copper.substrate.stackup)
        own[GEOMETRY[0]] = 2 * _HEIGHTS * sum(layer.thickness for layer in bond)
    # The model's error affects a value only as far as the data determined that value.
    own *= 1 - fitted.diagonal() / np.square([unknown.spread for unknown in fit.unknowns])
    # An error in the etch or the thickness also moves the values that correlate with it.
    drags = np.eye(len(own))
    drags[:, GEOMETRY] = _regression(fitted, GEOMETRY)
    return np.asarray((drags * own**2) @ drags.T)


def _regression(covariance: Floats, given: list[int]) -> Floats:
    """How far each value moves for a unit move of each `given` one, as [value, given]."""
    return np.asarray(np.linalg.solve(covariance[np.ix_(given, given)], covariance[given]).T)
