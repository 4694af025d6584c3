"""The examples run as a notebook runs them: cell by cell, showing each cell's last value."""

import ast
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.axes import Axes

import rfbfn
from tests.conftest import ROOT
from tests.measurement.vna import save


@pytest.fixture
def run(tmp_path, monkeypatch):
    """run("respin") gives the names that the example leaves."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def names_of(example):
        path, names = ROOT / "docs" / "examples" / f"{example}.py", {}
        cells = re.split("(?m)^# %%.*", path.read_text("utf-8"))
        for *statements, last in filter(None, (ast.parse(cell).body for cell in cells)):
            statements += [] if isinstance(last, ast.Expr) else [last]
            exec(compile(ast.Module(statements, []), path, "exec"), names)
            if isinstance(last, ast.Expr):
                shown = eval(compile(ast.Expression(last.value), path, "eval"), names)
                assert shown.lines if isinstance(shown, Axes) else "<img" in shown._repr_html_()
            plt.close("all")
        return names

    return names_of


def test_comparing_topologies(run):
    ranking = run("compare_topologies")["ranking"]
    assert len(ranking.candidates) == 4
    assert ranking.best.figure("sidelobe_level") < -24


def test_a_network_of_one_s_own(run):
    result = run("own_network")["result"]
    assert result.passed
    assert rfbfn.open_build("comparator").spec == result.design.spec
    waves, outer = result.network["5ghz"].s[0, 2:, :2], 1 / np.tan(np.radians(55))
    expected = np.array([[outer, 1, 1, outer], [outer, 1, -1, -outer]]).T
    assert waves / waves[1] == pytest.approx(expected, abs=0.02)
    s = np.moveaxis(result.network.s, 0, -1)
    assert rfbfn.compare("comparator", save(result.folder / "x.s6p", result.network.f, s)).passed


def test_a_respin_mends_the_board(run):
    names = run("respin")
    assert not names["comparison"].passed
    assert names["diagnosis"].permittivity == pytest.approx(3.9, abs=0.02)
    assert names["respun"].under(names["as_made"]).network([5e9]).s_db[0, 0, 0] < -28
