"""Today's models, on the parts that `benchmarks/stripline_parts.py` solved in openEMS."""

from functools import cache

import numpy as np
import pytest

from rfbfn import open_part
from rfbfn.circuit import solve
from rfbfn.em.copper import SolverMedium
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from tests.conftest import ROOT
from tests.stripline.boards import decibels

SOLVES = ROOT / "tests" / "data" / "stripline"
LIMITS = {"hybrid-uwb": (1.5, 0.2), "coupler-lopsided": (1, 0.25), "coupler-folded": (1, 0.35)}
"""In degrees and dB, where a stored solve is outside the usual 1° and 0.2 dB. Its cells are
larger than the default, and no finer mesh has been solved."""


@cache
def solved(name):
    """The frequencies, and the waves out of each port for a unit wave into the first."""
    table = np.loadtxt(SOLVES / name / "openems.csv", delimiter=",").T
    return table[0], table[1::2] + 1j * table[2::2]


@pytest.mark.parametrize("name", sorted(path.parent.name for path in SOLVES.glob("*/part.json")))
def test_the_model_agrees_with_the_solver(name):
    part, (frequencies, waves) = open_part(SOLVES / name), solved(name)
    medium = SolverMedium(Medium(Substrate.from_spec(part.spec), frequencies))
    model = solve(part.layout, medium)[:, 0]
    main = abs(model).min(axis=1) > 0.2
    degrees, level = LIMITS.get(name, (1, 0.2))
    assert abs(np.angle(waves[main] / model[main], deg=True)).max() < degrees
    assert abs(decibels(waves[main] / model[main])).max() < level
    assert abs(waves - model).max() < 0.02


@pytest.mark.parametrize(
    ("name", "least"), [("hybrid-wifi", 26), ("hybrid-fr4", 26), ("hybrid-uwb", 20)]
)
def test_a_hybrid_is_matched_isolated_and_in_quadrature_in_the_solver(name, least):
    reflected, through, coupled, isolated = solved(name)[1]
    assert decibels(np.array([reflected, isolated])).max() < -least
    assert abs(np.angle(coupled / through, deg=True) - 90).max() < 2
    assert abs(decibels(coupled / through)).max() < 0.8
