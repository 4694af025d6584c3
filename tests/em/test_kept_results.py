"""The kept full-wave results belong to the designs kept with them, and show what is claimed."""

import numpy as np
import pytest

from rfbfn.analysis.verdict import assess
from rfbfn.em.results import saved_results
from tests.conftest import ROOT, open_older

KEPT = ROOT / "touchstone" / "fullwave"
STALE = "the results are not those of the design that is kept with them"


def test_every_beam_by_tiles():
    design = open_older(KEPT / "4x4")
    saved = saved_results(KEPT / "4x4", design)
    assert saved, STALE
    assert {row[1] for row in saved.tiles} == {"openEMS"}
    centre = assess(saved.network, design.plan, design.spec).states[0].centre
    assert (centre.sidelobe_level <= -27).all()
    assert (np.degrees(centre.phase_step_error) <= 3).all()
    assert (centre.return_loss >= 20).all()


@pytest.fixture
def whole_and_tiles():
    """S[out, in] at 3 GHz: the whole board's, and that of its tiles on the same mesh lines."""
    design = open_older(KEPT / "4x4-0.1.0")
    whole = saved_results(KEPT / "4x4-0.1.0", design, whole=True)
    tiles = saved_results(KEPT / "4x4-0.1.0-board-mesh", design)
    assert whole and tiles, STALE
    at = abs(whole.network.f - design.spec.frequency).argmin()
    return whole.network.s[at], tiles.network.s[at]


def test_the_whole_board_beside_tiles_on_the_same_mesh(whole_and_tiles):
    whole, tiles = whole_and_tiles
    change = whole[4:, 0] / tiles[4:, 0]
    assert abs(20 * np.log10(abs(change))).max() < 0.15
    assert np.angle(change, deg=True) == pytest.approx([0.5, 0.7, 1.5, 3.1], abs=0.05)
    assert np.isnan(whole[1:, 1:]).all()  # the other beams were not driven


@pytest.mark.xfail(strict=True, reason="A4 is 3.1° off: tiles miss the coupling between them")
def test_tiles_give_the_whole_boards_phases(whole_and_tiles):
    whole, tiles = whole_and_tiles
    assert abs(np.angle(whole[4:, 0] / tiles[4:, 0], deg=True)).max() < 1.5
