import json
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import shapely

from rfbfn import load_spec, make_design, open_build
from rfbfn.analysis.figures import figures
from rfbfn.parts.library import PartLibrary
from tests.conftest import run_rfbfn, saved_figures

OTHERS = [
    ("nolen", "network.beams=3", "network.elements=3", "taper.kind=uniform"),
    ("nolen", "network.beams=2", "network.elements=6", "frequency=5.8GHz"),
    ("blass", "network.angles=[-30, 10, 40]", "network.elements=5"),
    ("blass", "frequency=10GHz", "substrate.material=5880", "substrate.thickness=10mil"),
    ("butler", "network.beams=2", "network.elements=7", "frequency=2.4GHz"),
    ("butler", "taper.kind=uniform", "network.coupler=two-hybrid"),
]


@cache
def design_of(preset, topology, *overrides):
    return make_design(load_spec(preset, [f"network.topology={topology}", *overrides]))


def figure(design, name):
    centre = figures(design.network([design.spec.frequency]), design.plan.beams)
    return centre.overall(name).item()


def assert_lines_keep_apart(design):
    """What is not joined, directly or by one line, stays three widths apart, inside the outline."""
    (board,) = design.boards
    copper = {}
    for name, item, move in board.layout.children:
        copper[name] = shapely.union_all([*map(shapely.Polygon, item.shape.moved(move).copper)])
    joined = {frozenset((a.child, b.child)) for a, b in board.layout.joints}
    width = PartLibrary(design.spec).technology.width
    for one, other in combinations(copper, 2):
        between = [k for k in copper if {frozenset((one, k)), frozenset((other, k))} <= joined]
        in_line = any("." in name or "load" in one + other for name in between)
        if frozenset((one, other)) not in joined and not in_line:
            assert copper[one].distance(copper[other]) >= 3 * width, (one, other)
    assert (
        shapely.box(0, 0, *board.size).buffer(1e-8).contains(shapely.union_all([*copper.values()]))
    )


@pytest.mark.parametrize(("preset", "topology"), [("4x8", "blass"), ("8x8", "butler")])
def test_one_board_delivers_half_as_much_again_as_the_papers_network(preset, topology, built):
    design, paper = design_of(preset, topology), saved_figures(built(preset))
    assert 100 * figure(design, "efficiency") >= 1.5 * paper["efficiency_percent"]
    assert figure(design, "sidelobe_level") <= -29
    assert np.all(np.less_equal(design.boards[0].size, (0.590, 0.438)))
    assert_lines_keep_apart(design)


@pytest.mark.parametrize("case", OTHERS, ids=" ".join)
def test_other_matrices_make_their_beams(case):
    design = design_of("4x4", *case)
    assert figure(design, "amplitude_error") < 0.35
    assert np.degrees(figure(design, "phase_step_error")) < 1
    assert figure(design, "return_loss") > 22
    assert_lines_keep_apart(design)


def test_the_wideband_preset_holds_12_percent(built):
    design = open_build(built("4x4-wideband"))
    across = figures(design.network(np.linspace(2.82e9, 3.18e9, 49)), design.plan.beams)
    assert across.sidelobe_level.max() <= -25
    assert across.return_loss.min() >= 15
    assert np.degrees(across.phase_step_error.max()) <= 10
    assert figure(design, "sidelobe_level") <= -29
    assert_lines_keep_apart(design)


def test_explore_ranks_the_topologies_and_says_why_some_cannot_serve():
    result = run_rfbfn("explore", "4x4", "--set", "network.beams=3", "--json")
    ranking = json.loads(result.stdout)
    assert (result.returncode, ranking["best"]) == (0, "blass")
    blass, nolen = ranking["topologies"]
    assert blass["efficiency"] < blass["ideal_efficiency"] == pytest.approx(ranking["stein_limit"])
    assert nolen["efficiency"] > blass["efficiency"]
    assert "Sidelobe" in nolen["faults"][0]
    assert set(ranking["refused"]) == {"dual-series", "butler"}


def test_explore_exits_1_when_no_board_fits_the_panel():
    small = "--set=network.beams=1", "--set=fab.panel=50 x 40 mm"
    result = run_rfbfn("explore", "4x4", *small)
    assert result.returncode == 1
    assert "against a panel of 50 x 40 mm" in result.stdout
    assert "butler is not possible" in result.stdout
