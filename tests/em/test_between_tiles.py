"""The coupling between tiles, which they miss, and the difference between two meshes."""

import numpy as np
import pytest

from rfbfn import load_spec
from rfbfn.coupling import solve_coupled
from rfbfn.design import SinglePart
from rfbfn.em.tiles import Subject, Tile
from rfbfn.em.uncertainty import Uncertainty
from rfbfn.em.verify import OPENEMS, TileResult, Verification
from rfbfn.microstrip.medium import Medium
from tests.coupling.test_coupling import line_and_u

CELL = 0.2e-3


@pytest.fixture(scope="module")
def line_and_u_by_tiles():
    """S by tiles that each hold their own radiation, from openEMS, and from the model."""
    part, _, solved = line_and_u("crosstalk-fr4")
    laminate = "permittivity=4.4", "thickness=1.6mm", "copper=0um", "loss_tangent=0.0001"
    settings = "frequency=2.44GHz", "sweep.points=3", *(f"substrate.{key}" for key in laminate)
    subject = Subject(SinglePart(load_spec("4x4", settings), part))
    medium = Medium(subject.substrate, subject.built.spec.frequencies)
    tiles = tuple(
        TileResult(Tile(name, ("part", name), item), OPENEMS, solve_coupled(item, medium))
        for name, item, _ in part.children
    )
    by_tiles = Verification(subject, tiles, CELL).network().s[1]
    return by_tiles, solved["2.44ghz"].s[0], solve_coupled(part, medium)[..., 1]


def test_the_cascade_has_the_crosstalk_between_tiles(line_and_u_by_tiles):
    ours, theirs, _ = line_and_u_by_tiles
    assert abs(theirs[3, 0]) > 0.03
    assert ours[2:, :2] == pytest.approx(theirs[2:, :2], abs=0.005)


def test_a_tiles_own_radiation_counts_once(line_and_u_by_tiles):
    by_tiles, _, at_once = line_and_u_by_tiles
    assert (abs(at_once[:, 2]) ** 2).sum() < 0.997
    assert by_tiles == pytest.approx(at_once, abs=1e-6)


def test_a_delay_that_all_antennas_share_is_no_doubt_about_steps():
    one = np.full((3, 3), np.nan, complex)
    one[:, 0] = 0.02, 0.7, 0.7j
    other = one * np.array([[0.5], [np.exp(0.03j)], [1.01 * np.exp(0.04j)]])
    assert Uncertainty.between(one, other) == pytest.approx((0.01, 0.04, 0.0864, 0.01), rel=1e-3)
