"""The artwork and models kept in the repository are today's. `python layouts/remake.py` mends."""

import gdstk
import numpy as np
import pytest
import shapely

from layouts.remake import PRESETS, STRIDE
from rfbfn import open_build, read_touchstone
from tests.conftest import ROOT


def copper(path):
    """The top layer's, or a stripline board's upper strips, in mm."""
    (cell,) = gdstk.read_gds(path, unit=1e-3).top_level()
    found = cell.get_polygons(layer=102, datatype=0) or cell.get_polygons(layer=1, datatype=0)
    return shapely.union_all([shapely.make_valid(shapely.Polygon(each.points)) for each in found])


@pytest.mark.parametrize("preset", PRESETS)
def test_kept_artwork_and_models_are_not_stale(preset, built):
    folder = built(preset)
    for board in open_build(folder).boards:
        kept, fresh = (copper(root / "layouts" / f"{board.name}.gds") for root in (ROOT, folder))
        assert kept.area
        assert kept.buffer(0.006).covers(fresh) and fresh.buffer(0.006).covers(kept)
    for path in folder.glob("touchstone/network*"):
        kept = read_touchstone(ROOT / "touchstone" / path.name.replace("network", preset))
        np.testing.assert_allclose(kept.s, read_touchstone(path).s[::STRIDE], atol=2e-3)
