"""Files saved in a released format keep opening. Never remake those in `tests/data/format-1`."""

import json
from dataclasses import fields, replace
from functools import cache

import pytest
from pydantic import TypeAdapter

from rfbfn import InputWarning, build, load_spec, make_part, open_build, open_part
from rfbfn.core.tree import Primitive
from rfbfn.design.migration import migrated_tree
from rfbfn.design.records import tree_from, tree_record
from rfbfn.microstrip.primitives import Straight, Tee
from rfbfn.microstrip.sketch import trace
from rfbfn.parts.hybrid import branch_line
from tests.conftest import ROOT

SAVED = ROOT / "tests" / "data" / "format-1"
adapter_for = cache(TypeAdapter)


def copper_of(pieces, index=-1):
    """A saved tree with its pieces spelt out, less what only their models need."""
    piece = json.loads(json.dumps(pieces[index]))
    if "children" in piece:
        children = [[n, copper_of(pieces, child), *move] for n, child, *move in piece["children"]]
        return piece | {"children": children, "parameters": None}
    return adapter_for(plain_kind(piece)).validate_python(piece)


def plain_kind(piece):
    kind = Primitive.kinds[piece["primitive"]]
    return next(plain for plain in (Straight, Tee, kind) if issubclass(kind, plain))


@pytest.mark.parametrize("name", ["wideband", "switched"])
def test_a_build_opens_whole_and_says_how_its_figures_have_moved(name, tmp_path):
    record = json.loads((SAVED / name / "design.json").read_bytes())
    with pytest.warns(InputWarning, match="saved by rfbfn 0.1") as moved:
        design = open_build(SAVED / name)
    assert (design.spec.substrate.permittivity, design.spec.substrate.roughness) == (3.55, 2.8e-6)
    (board,) = design.boards
    assert copper_of(tree_record(board.layout)) == copper_of(record["copper"][board.name])
    result = build(design, tmp_path, ["sweep.points=21"])
    assert result.check.artwork_passed
    centre = result.verdict.states[0].centre
    now, saved = centre.sidelobe_level.max(), record["figures"]["sidelobe_level_db"]
    assert f"sidelobes {now:.1f} dB (saved as {saved:.1f} dB)" in str(moved[0].message)


def saved_plain(part):
    """As the first release saved it, and opened again."""

    def plain(piece):
        kind = plain_kind(piece)
        return {"primitive": kind.kind} | {each.name: piece[each.name] for each in fields(kind)}

    def bare(piece):
        return {key: value for key, value in piece.items() if key != "parameters"}

    pieces = [bare(each) if "part" in each else plain(each) for each in tree_record(part)]
    return tree_from(migrated_tree(pieces))


def test_a_line_saved_without_its_jogs_and_folds_is_modelled_with_them():
    line = trace([(0, 0), (4, 0), (4, 2), (8, 2), (8, 0), (12, 0), (12, -3), (9, -3)], 1.0)
    assert {"jog", "fold"} <= {child.item.kind for child in line.children}
    assert saved_plain(line).children == line.children


def test_a_hybrid_saved_without_its_ring_is_modelled_with_it():
    hybrid = branch_line(1.0, [2.0], [1.0, 1.0], 10.0, 12.0)
    opened = saved_plain(hybrid)
    assert opened.children == hybrid.children
    assert opened.named["shunt arm 1"].item.role == "shunt"


@pytest.mark.parametrize(
    ("kind", "options", "piece"),
    [("coupler", {"theta": 30}, "coupler-lead"), ("wilkinson", {}, "fork")],
)
def test_a_part_saved_with_plain_pieces_has_the_model_of_one_drawn_today(kind, options, piece):
    part = make_part(kind, "4x4", **options)
    opened = replace(part, layout=saved_plain(part.layout))
    assert piece in {leaf.kind for _, leaf, _ in opened.layout.primitives()}
    assert opened.network(3e9).s == pytest.approx(part.network(3e9).s, abs=1e-9)


FORMAT_1_BUILDS = sorted(
    path.parent
    for folder in (SAVED, ROOT / "touchstone" / "fullwave")
    for path in folder.glob("*/design.json")
    if json.loads(path.read_bytes())["format"] == 1
)


@pytest.mark.parametrize("folder", FORMAT_1_BUILDS, ids=lambda folder: folder.name)
def test_every_release_s_parts_get_their_parameters_and_keep_their_copper(folder):
    for pieces in json.loads((folder / "design.json").read_bytes())["copper"].values():
        migrated = migrated_tree(pieces)
        assert copper_of(migrated) == copper_of(pieces)
        tuned = {"line", "coupler", "branch-line", "wilkinson", "divider", "attenuator"}
        parts = [child.item for child in tree_from(migrated).children if child.item.kind in tuned]
        assert parts
        assert [part.kind for part in parts if part.parameters is None] == []


@pytest.mark.parametrize(
    ("kind", "options"),
    [("coupler", {"theta": 30}), ("crossover", {}), ("wilkinson", {}), ("attenuator", {"loss": 3})],
)
def test_a_saved_part_keeps_the_parameters_that_draw_it(kind, options):
    layout = make_part(kind, "4x4", **options).layout
    opened = tree_from(json.loads(json.dumps(tree_record(layout))))
    parameters = opened.named[kind].item.parameters
    assert parameters == layout.named[kind].item.parameters
    assert parameters.part().shape == opened.named[kind].item.shape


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
