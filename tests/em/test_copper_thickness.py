"""The foil's effect on a line, against Laplace's equation on a grid graded into the corners."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate


def graded(start, end):
    steps = 1.25 ** np.arange(np.log1p(abs(end - start) / 8e-4) // np.log(1.25) + 2) - 1
    return start + (end - start) * steps / steps[-1]


def capacitance(width, height, foil, permittivity):
    """Of half the strip, in units of ε0. Lengths are in mm."""
    edge, top, middle = width / 2, height + foil, height + foil / 2
    x = np.unique(np.r_[graded(edge, 0), graded(edge, 200)].round(9))
    spans = (height, 0), (height, middle), (top, middle), (top, 200)
    z = np.unique(np.concatenate([graded(*span) for span in spans]).round(9))
    filling = np.where(z[1:] < height + 1e-9, permittivity, 1)

    def stiffness(weights):
        slope = sparse.diags([-1.0, 1.0], [0, 1], (len(weights), len(weights) + 1))
        return slope.T @ sparse.diags(weights) @ slope

    def shared(weights):
        return sparse.diags((np.r_[weights, 0] + np.r_[0, weights]) / 2)

    across = sparse.kron(stiffness(1 / np.diff(x)), shared(filling * np.diff(z)))
    energy = (across + sparse.kron(shared(np.diff(x)), stiffness(filling / np.diff(z)))).tocsr()
    strip = np.outer(x < edge + 1e-9, (z > height - 1e-9) & (z < top + 1e-9)).ravel()
    free, potential = ~strip & np.tile(z > 0, len(x)), strip * 1.0
    potential[free] = spsolve(energy[free][:, free].tocsc(), -(energy @ potential)[free])
    return potential @ energy @ potential


@pytest.mark.parametrize("line", [(1.176, 0.508, 3.38), (0.6, 0.635, 10.2), (2.4, 0.787, 2.2)])
def test_35_microns_lower_the_effective_permittivity_as_the_model_says(line):
    width, height, permittivity = line
    static, model = [], []
    for foil in (0.0, 0.035):
        static.append(np.divide(*(capacitance(width, height, foil, e) for e in (permittivity, 1))))
        medium = Medium(Substrate(permittivity, height / 1e3, copper=foil / 1e3), 1e7)
        model.append(medium.line(width / 1e3).effective_permittivity[0])
    assert model[0] == pytest.approx(static[0], rel=2e-3)
    assert model[1] / model[0] - 1 == pytest.approx(static[1] / static[0] - 1, rel=0.08)
