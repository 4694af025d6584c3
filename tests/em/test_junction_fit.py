"""The fitted models: made from their data, and right for copper that took no part in the fit."""

import pytest

from rfbfn.em.fitting.fit import agreement, fit_corrections, stored
from rfbfn.em.fitting.specimens import SPECIMENS
from rfbfn.microstrip.fitted import FITTED


def test_the_shipped_coefficients_come_from_the_shipped_solves():
    data = stored()
    assert list(data) == list(SPECIMENS)
    again = fit_corrections({each: s for each, s in data.items() if each.kind in ("bend", "end")})
    for name, coefficients in again.items():
        assert coefficients == pytest.approx(FITTED[name], abs=1e-3)
    assert all(row.fitted < row.published for row in agreement(data, FITTED))
