"""Floorplans that put a hop wherever their lines cross."""

import numpy as np
import pytest
import shapely

from rfbfn import load_spec
from rfbfn.board.floorplans.nested import NestedRows
from rfbfn.board.floorplans.ring import Ring
from rfbfn.board.libraries import library_for
from rfbfn.board.paths import ideal_transmission
from rfbfn.report.schematic import schematic
from rfbfn.synthesis import synthesise
from rfbfn.synthesis.crossovers import is_crossover
from tests.conftest import ROOT

BRIEFS = ROOT / "benchmarks" / "briefs" / "multilayer"


def floorplans(brief):
    spec = load_spec(BRIEFS / f"{brief}.toml")
    (sheet,), in_order = synthesise(spec).sheets, spec.layout.antenna_order == "in-order"
    if sheet.has_nested_rows:
        return [NestedRows(sheet, library_for(spec), in_order)]
    asked = sheet, library_for(spec), in_order
    return [Ring(*asked, nodes) for nodes in Ring(*asked)._ways_to_place({})]


@pytest.mark.parametrize(
    ("brief", "hops"), [("butler8-wifi", 4), ("butler8-n78", 6), ("dual8x8", 26)]
)
def test_hops_and_exchanged_outputs_leave_the_network_as_it_was(brief, hops):
    ways = floorplans(brief)
    assert ways
    for way in ways:
        drawn = way.drawn_sheet
        assert sum(map(is_crossover, drawn.nodes)) == hops
        assert ideal_transmission(drawn) == pytest.approx(ideal_transmission(way.sheet), abs=1e-9)


@pytest.mark.parametrize("brief", ["butler8-wifi", "butler8-n78", "dual8x8"])
def test_lines_meet_only_at_hops(brief):
    _, routes, _ = floorplans(brief)[0]._crossed
    lines = np.array([shapely.LineString(route.points) for route in routes.values()])
    assert shapely.intersects(lines[:, None], lines).sum() == len(lines)


def test_the_schematic_shows_every_node_but_the_hops():
    (way,) = floorplans("dual8x8")
    drawing = str(schematic(way.drawn_sheet))
    assert drawing.count("data-name=") == len(way.sheet.nodes)
