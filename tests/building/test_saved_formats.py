"""Files saved in a released format keep opening. Never remake those in `tests/data/format-1`."""

import json

import pytest

from rfbfn import InputWarning, build, load_spec, open_build, open_part
from rfbfn.design.records import tree_from, tree_record
from rfbfn.microstrip.sketch import trace
from rfbfn.parts.hybrid import branch_line
from tests.conftest import ROOT

SAVED = ROOT / "tests" / "data" / "format-1"
CASCADE_SIDELOBES = {"wideband": -24.4, "switched": -29.2}


@pytest.mark.parametrize("name", ["wideband", "switched"])
def test_a_build_opens_whole_and_says_how_its_figures_have_moved(name, tmp_path):
    record = json.loads((SAVED / name / "design.json").read_bytes())
    with pytest.warns(InputWarning, match="Since rfbfn 0.1.*radiation and crosstalk") as moved:
        design = open_build(SAVED / name)
    assert (design.spec.substrate.permittivity, design.spec.substrate.roughness) == (3.55, 2.8e-6)
    (board,) = design.boards
    pieces = json.loads(json.dumps(tree_record(board.layout)))
    for saved, opened in zip(record["copper"][board.name], pieces, strict=True):
        assert saved.items() <= opened.items()
    result = build(design, tmp_path, ["sweep.points=21"])
    assert result.check.passed
    centre = result.verdict.states[0].centre
    now, saved = centre.sidelobe_level.max(), record["figures"]["sidelobe_level_db"]
    assert f"sidelobes {now:.1f} dB (saved as {saved:.1f} dB)" in str(moved[0].message)
    cascade = design.verdict(design.network(coupling=False)).states[0].centre
    assert cascade.sidelobe_level.max() == pytest.approx(CASCADE_SIDELOBES[name], abs=0.2)


def test_a_line_saved_without_its_jogs_is_modelled_with_them():
    line = trace([(0, 0), (4, 0), (4, 2), (8, 2), (8, 0), (12, 0), (12, -3), (9, -3)], 1.0)
    pieces = tree_record(line)
    assert sum(piece.pop("jog", False) for piece in pieces) == 2
    assert tree_from(pieces).children == line.children


def test_a_hybrid_saved_without_its_ring_is_modelled_with_it():
    hybrid = branch_line(1.0, [2.0], [1.0, 1.0], 10.0, 12.0)
    pieces = tree_record(hybrid)
    assert {piece.pop("ring", None) for piece in pieces} == {None, "series", "shunt"}
    assert tree_from(pieces).children == hybrid.children
    assert hybrid.named["shunt arm 1"].item.ring == "shunt"


def test_a_part_opens():
    assert open_part(SAVED / "part").network(3e9).s_db[0, 1, 0] == pytest.approx(-3.2, abs=0.1)


@pytest.mark.parametrize(("name", "permittivity"), [("typed.toml", 3.61), ("complete.toml", 3.55)])
def test_a_spec_opens(name, permittivity):
    """One that leaves the permittivity to the catalogue gets today's estimate."""
    spec = load_spec(SAVED / name)
    assert (spec.frequency, spec.network.beams, spec.substrate.permittivity) == (
        3e9,
        4,
        permittivity,
    )
