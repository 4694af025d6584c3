"""The artwork and models kept in the repository are today's. `python layouts/remake.py` mends."""

import gdstk
import numpy as np
import pytest

from layouts.remake import PRESETS, STRIDE
from rfbfn import open_build, read_touchstone
from tests.conftest import ROOT


def polygons(path):
    """Those of the top copper, or of a stripline board's upper strips."""
    (cell,) = gdstk.read_gds(path, unit=1e-3).top_level()
    return cell.get_polygons(layer=102, datatype=0) or cell.get_polygons(layer=1, datatype=0)


@pytest.mark.parametrize("preset", PRESETS)
def test_kept_artwork_and_models_are_not_stale(preset, built):
    folder = built(preset)
    for board in open_build(folder).boards:
        kept, fresh = (polygons(root / "layouts" / f"{board.name}.gds") for root in (ROOT, folder))
        difference = gdstk.boolean(kept, fresh, "xor", precision=1e-6)
        assert not gdstk.offset(difference, -0.003, precision=1e-6)  # 2 µm is one step of tuning
    for path in folder.glob("touchstone/network*"):
        kept = read_touchstone(ROOT / "touchstone" / path.name.replace("network", preset))
        np.testing.assert_allclose(kept.s, read_touchstone(path).s[::STRIDE], atol=2e-3)
