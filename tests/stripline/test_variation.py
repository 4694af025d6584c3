"""The linearised models, against parts that are solved again on the other stack-up."""

from dataclasses import replace

import numpy as np
import pytest

from rfbfn import make_part, open_part
from rfbfn.circuit import solve
from rfbfn.core.geometry import Move
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.cross_section import Trace
from rfbfn.stripline.layer_shift import change_by_shift
from rfbfn.stripline.primitives import Lines
from tests.conftest import ROOT
from tests.stripline.boards import MM, four_layers, spec_on

POINTS = np.array([2.4e9, 7e9])


def laminate(core=0.813, bond=0.102, permittivity=3.55, loss_tangent=0.003, **more):
    plies = [(thickness, permittivity) for thickness in (core, bond, core)]
    return Substrate.from_spec(spec_on(four_layers(*plies, loss_tangent=loss_tangent), **more))


@pytest.mark.parametrize(
    ("fields", "stackup"),
    [
        ({"permittivity": 3.7}, {"permittivity": 3.7}),
        ({"loss_tangent": 0.01}, {"loss_tangent": 0.01}),
        ({"height": 1.728 * 1.05 * MM}, {"core": 0.813 * 1.05, "bond": 0.102 * 1.05}),
        ({"thicker_bond": 0.01 * MM}, {"bond": 0.112}),
        ({"etch": 0.015 * MM}, {"etch": "0.015 mm"}),
    ],
    ids=lambda each: next(iter(each)),
)
@pytest.mark.parametrize("kind", ["hybrid", "edge-launch"])
def test_a_changed_laminate_acts_as_that_stackup_does(kind, fields, stackup):
    hybrid = open_part(ROOT / "tests" / "data" / "stripline" / "hybrid-wifi")
    spec = spec_on(four_layers((0.813, 3.55), (0.102, 3.55), (0.813, 3.55)))
    part = (hybrid if kind == "hybrid" else make_part(kind, spec)).layout
    nominal = laminate()
    samples = {
        name: np.array([[getattr(nominal, name)], [value]]) for name, value in fields.items()
    }
    unchanged, changed = np.moveaxis(solve(part, Medium(replace(nominal, **samples), POINTS)), 2, 0)
    before, after = (solve(part, Medium(each, POINTS)) for each in (nominal, laminate(**stackup)))
    assert unchanged == pytest.approx(before, abs=1e-5)
    assert abs(changed - after).max() < 0.1 * abs(after - before).max() + 0.002


@pytest.mark.parametrize("offset", [0, 0.4])
def test_a_layer_shift_is_fixed_on_the_board(offset):
    def pair(more):
        upper = Trace("COPPER_L2", 0.5 * MM, (offset + more) * MM)
        return Lines((Trace("COPPER_L3", 0.5 * MM), upper), 8 * MM)

    medium, east = Medium(laminate(), POINTS), np.array([[[0.06 * MM]], [[0.0]]])
    for move, more in (
        (Move(), 0),
        (Move(quarter_turns=1), -0.06),
        (Move(quarter_turns=3), 0.06),
        (Move(quarter_turns=3, mirror=True), -0.06),
    ):
        exact = pair(more).s(medium) - pair(0).s(medium)
        found = change_by_shift(pair(0), move, east, medium)[:, :, 0]
        assert abs(found - exact).max() <= 0.1 * abs(exact).max()
