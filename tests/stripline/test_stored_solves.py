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
OFF_IN_LEVEL = "coupler-lopsided", "coupler-folded"
"""The model of these is 0.3 dB from the solver, on two meshes."""
NAMES = sorted(path.parent.name for path in SOLVES.glob("*/part.json"))


@cache
def solved(name):
    """The frequencies, and the waves out of each port for a unit wave into the first."""
    table = np.loadtxt(SOLVES / name / "openems.csv", delimiter=",").T
    return table[0], table[1::2] + 1j * table[2::2]


@cache
def modelled(name):
    part = open_part(SOLVES / name)
    medium = SolverMedium(Medium(Substrate.from_spec(part.spec), solved(name)[0]))
    return solve(part.layout, medium)[:, 0]


def on_main_paths(name):
    """The solver's waves over the model's."""
    main = abs(modelled(name)).min(axis=1) > 0.2
    return solved(name)[1][main] / modelled(name)[main]


@pytest.mark.parametrize("name", NAMES)
def test_the_model_agrees_with_the_solver(name):
    assert abs(np.angle(on_main_paths(name), deg=True)).max() < 1
    assert abs(solved(name)[1] - modelled(name)).max() < 0.02


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=pytest.mark.xfail(n in OFF_IN_LEVEL, reason="0.3 dB", strict=True))
        for n in NAMES
    ],
)
def test_the_model_has_the_solver_s_levels(name):
    assert abs(decibels(on_main_paths(name))).max() < 0.2


@pytest.mark.parametrize(
    ("name", "least"),
    [(name, 20 if name == "hybrid-uwb" else 26) for name in NAMES if "hybrid" in name],
)
def test_a_hybrid_is_matched_isolated_and_in_quadrature_in_the_solver(name, least):
    reflected, through, coupled, isolated = solved(name)[1]
    assert decibels(np.array([reflected, isolated])).max() < -least
    assert abs(np.angle(coupled / through, deg=True) - 90).max() < 2
    assert abs(decibels(coupled / through)).max() < 0.8
