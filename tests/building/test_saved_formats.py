"""Files saved in a released format keep opening. Never remake those in `tests/data/format-1`."""

import json

import pytest

from rfbfn import build, load_spec, open_build, open_part
from rfbfn.design.records import tree_record
from tests.conftest import ROOT

SAVED = ROOT / "tests" / "data" / "format-1"


@pytest.mark.parametrize("name", ["wideband", "switched"])
def test_a_build_opens_whole_and_can_be_packaged_again(name, tmp_path):
    record = json.loads((SAVED / name / "design.json").read_bytes())
    design = open_build(SAVED / name)
    (board,) = design.boards
    pieces = json.loads(json.dumps(tree_record(board.layout)))
    for saved, opened in zip(record["copper"][board.name], pieces, strict=True):
        assert saved.items() <= opened.items()
    result = build(design, tmp_path, ["sweep.points=21"])
    assert result.check.passed
    assert result.verdict.states[0].centre.sidelobe_level.max() < -27


def test_a_part_opens():
    assert open_part(SAVED / "part").network(3e9).s_db[0, 1, 0] == pytest.approx(-3.2, abs=0.1)


@pytest.mark.parametrize("name", ["typed.toml", "complete.toml"])
def test_a_spec_opens(name):
    spec = load_spec(SAVED / name)
    assert (spec.frequency, spec.network.beams, spec.substrate.permittivity) == (3e9, 4, 3.55)
