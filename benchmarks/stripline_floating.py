"""Refit `FIT` in rfbfn/stripline/floating.py, to the stored solves of shifters.

python benchmarks/stripline_floating.py

`benchmarks/stripline_parts.py` makes those solves.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from rfbfn import open_part
from rfbfn.circuit import solve
from rfbfn.em.copper import SolverMedium
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.floating import FIT

SOLVES = Path(__file__).parents[1] / "tests" / "data" / "stripline"
FITTED = "wifi", "wifi-45", "cellular", "fr4", "lopsided"


def errors(folder):
    part, table = open_part(folder), np.loadtxt(folder / "openems.csv", delimiter=",").T
    medium = SolverMedium(Medium(Substrate.from_spec(part.spec), table[0]))
    return table[1::2] + 1j * table[2::2] - solve(part.layout, medium)[:, 0]


def residuals(values):
    """Each error is weighted by its own size, which brings the fit near to the least worst case."""
    FIT.update(zip(FIT, values, strict=True))
    found = 100 * np.ravel([errors(SOLVES / f"floating-{name}") for name in FITTED])
    return (found * abs(found)).view(float)


fitted = least_squares(residuals, [*FIT.values()]).x
print("FIT =", dict(zip(FIT, fitted.round(3).tolist(), strict=True)))
