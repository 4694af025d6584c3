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


@pytest.mark.parametrize(
    ("name", "degrees", "decibels"),
    [
        ("line-2.4GHz", 1.5, 0.15),
        ("line-5.8GHz", 1.5, 0.15),
        # These two miss the aim of 1.5° and 0.15 dB, as docs/validation.md says.
        ("coupler-2.4GHz", 1.5, 0.26),
        ("coupler-5.8GHz", 1.9, 0.2),
    ],
)
def test_parts_on_other_laminates_agree_with_the_solver(name, degrees, decibels):
    part = open_part(HELD_OUT / name)
    ports, frequency = len(part.layout.ports), part.spec.frequency
    solved = read_touchstone(HELD_OUT / name / f"fullwave.s{ports}p")
    theirs, ours = solved.s[abs(solved.f - frequency).argmin()], part.network(frequency).s[0]
    change = (theirs / ours)[ports // 2 :, : ports // 2]
    assert abs(np.angle(change, deg=True)).max() < degrees
    assert abs(20 * np.log10(abs(change))).max() < decibels
    assert abs(theirs.diagonal()).max() < 10 ** (-25 / 20)
