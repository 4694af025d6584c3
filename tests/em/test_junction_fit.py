"""The fitted models: made from their data, and right for copper that took no part in the fit."""

import numpy as np
import pytest

from rfbfn import open_part, read_touchstone
from rfbfn.em.fitting.fit import agreement, fit_corrections, stored
from rfbfn.em.fitting.specimens import SPECIMENS
from rfbfn.microstrip.fitted import FITTED
from tests.conftest import ROOT

HELD_OUT = ROOT / "tests" / "data" / "held-out"


def test_the_shipped_coefficients_come_from_the_shipped_solves():
    data = stored()
    assert list(data) == list(SPECIMENS)
    again = fit_corrections({each: s for each, s in data.items() if each.kind in ("bend", "end")})
    for name, coefficients in again.items():
        assert coefficients == pytest.approx(FITTED[name], abs=1e-3)
    assert all(row.fitted < row.published for row in agreement(data, FITTED))


def held_out(name):
    """The worst degrees and decibels between model and solver, and the solver's return loss."""
    part = open_part(HELD_OUT / name)
    ports, frequency = len(part.layout.ports), part.spec.frequency
    solved = read_touchstone(HELD_OUT / name / f"fullwave.s{ports}p")
    theirs, ours = solved.s[abs(solved.f - frequency).argmin()], part.network(frequency).s[0]
    change = (theirs / ours)[ports // 2 :, : ports // 2]
    degrees, decibels = abs(np.angle(change, deg=True)).max(), abs(20 * np.log10(abs(change))).max()
    return degrees, decibels, -20 * np.log10(abs(theirs.diagonal()).max())


MISSES = {
    "coupler-2GHz": (1.5, 0.15, 23.4),
    "coupler-3.5GHz": (1.86, 0.15, 25),
    "coupler-4GHz": (2.55, 0.15, 25),
}
"""What the validation page admits to, in degrees, decibels and return loss."""
MISSED = pytest.mark.xfail(strict=True, reason="see docs/validation.md")
PARTS = sorted(folder.name for folder in HELD_OUT.iterdir() if folder.is_dir())


def assert_within(name, degrees, decibels, return_loss):
    found = held_out(name)
    assert found[0] < degrees
    assert found[1] < decibels
    assert found[2] > return_loss


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[MISSED] * (name in MISSES)) for name in PARTS]
)
def test_parts_on_other_laminates_agree_with_the_solver(name):
    assert_within(name, 1.5, 0.15, 25)


@pytest.mark.parametrize("name", MISSES)
def test_the_couplers_miss_by_no_more_than_the_validation_page_says(name):
    assert_within(name, *MISSES[name])
