"""Files saved in a released format keep opening. Never remake those in `tests/data/format-1`."""

import json

import pytest
from pydantic import TypeAdapter

from rfbfn import InputWarning, build, load_spec, open_build, open_part
from rfbfn.design.records import tree_from, tree_record
from rfbfn.microstrip.sketch import trace
from rfbfn.microstrip.tree import Primitive
from rfbfn.parts.hybrid import branch_line
from tests.conftest import ROOT

SAVED = ROOT / "tests" / "data" / "format-1"


def copper_of(pieces, index=-1):
    """A saved tree with its pieces spelt out, less what only their models need."""
    piece = json.loads(json.dumps(pieces[index]))
    if "children" in piece:
        children = [[n, copper_of(pieces, child), *move] for n, child, *move in piece["children"]]
        return piece | {"children": children}
    if piece["primitive"] in ("straight", "jog", "fold", "ring-arm"):
        return piece["width"], piece["length"]
    return TypeAdapter(Primitive.kinds[piece["primitive"]]).validate_python(piece)


@pytest.mark.parametrize("name", ["wideband", "switched"])
def test_a_build_opens_whole_and_says_how_its_figures_have_moved(name, tmp_path):
    record = json.loads((SAVED / name / "design.json").read_bytes())
    with pytest.warns(InputWarning, match="Since rfbfn 0.1.*radiation and crosstalk") as moved:
        design = open_build(SAVED / name)
    assert (design.spec.substrate.permittivity, design.spec.substrate.roughness) == (3.55, 2.8e-6)
    (board,) = design.boards
    assert copper_of(tree_record(board.layout)) == copper_of(record["copper"][board.name])
    result = build(design, tmp_path, ["sweep.points=21"])
    assert result.check.passed
    centre = result.verdict.states[0].centre
    now, saved = centre.sidelobe_level.max(), record["figures"]["sidelobe_level_db"]
    assert f"sidelobes {now:.1f} dB (saved as {saved:.1f} dB)" in str(moved[0].message)


def as_straights(part):
    """As earlier releases saved it."""
    plain = {"primitive": "straight"}
    pieces = tree_record(part)
    kinds = [piece.get("primitive") for piece in pieces]
    return kinds, [
        plain | {key: piece[key] for key in ("width", "length")} if "length" in piece else piece
        for piece in pieces
    ]


def test_a_line_saved_without_its_jogs_and_folds_is_modelled_with_them():
    line = trace([(0, 0), (4, 0), (4, 2), (8, 2), (8, 0), (12, 0), (12, -3), (9, -3)], 1.0)
    kinds, pieces = as_straights(line)
    assert {"jog", "fold"} <= set(kinds)
    assert tree_from(pieces).children == line.children


def test_a_hybrid_saved_without_its_ring_is_modelled_with_it():
    hybrid = branch_line(1.0, [2.0], [1.0, 1.0], 10.0, 12.0)
    opened = tree_from(as_straights(hybrid)[1])
    assert opened.children == hybrid.children
    assert opened.named["shunt arm 1"].item.role == "shunt"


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
