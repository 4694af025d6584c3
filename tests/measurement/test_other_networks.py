"""Switched, multi-board and matrix networks, on the simulated VNA."""

from dataclasses import replace

import numpy as np
import pytest

from rfbfn import InputError, Setup, compare, diagnose, load_spec, make_design, write_comparison
from rfbfn.coupling import solve_coupled
from tests.measurement.test_diagnosis import measure, named
from tests.measurement.vna import medium_of, save, sweep_plan, through_cables


@pytest.fixture(scope="module")
def switched():
    return make_design(load_spec("4x8-switched", ["network.elements=4", "network.beams=2"]))


@pytest.fixture(scope="module")
def brick():
    keys = ["network.elements=4", "taper.sidelobe_level=-20", "sweep.span=10%", "sweep.points=41"]
    return make_design(load_spec("8x8", keys))


def test_both_states_are_assembled_and_judged(switched, rng, tmp_path):
    sweep_plan(tmp_path, switched, switched.s(medium_of(switched)), rng)
    assert compare(switched, tmp_path).verdict.gaps == [
        "only one of the two switch states is known"
    ]
    sweep_plan(tmp_path, switched, switched.s(medium_of(switched, True)), rng, shifted=True)
    result = compare(switched, tmp_path)
    assert result.passed and result.to_dict()["shifted"]["phase_step_error_deg"] < 3
    written = [path.name for path in write_comparison(result, tmp_path / "out")]
    assert written == ["measured.s6p", "measured-shifted.s6p", "report.html"]


def test_a_stuck_switch_is_named(switched, rng, tmp_path):
    rest, shifted = (medium_of(switched, state, permittivity=3.66) for state in (False, True))
    delays, stuck = rng.uniform(0, 5e-9, 6), {(switched.boards[0].name, "A3-shifter"): rest}
    for medium in (rest, shifted):
        s = through_cables(switched.s(medium, stuck), medium.frequencies, delays)
        sweep_plan(tmp_path, switched, s, rng, shifted=medium.shifted)
    diagnosis = diagnose(switched, tmp_path)
    assert named(diagnosis) == [("stuck-switch", {"A3-shifter"})]
    assert diagnosis.permittivity == pytest.approx(3.66, abs=0.01)


def test_cables_swapped_between_boards_are_named(brick, rng, tmp_path):
    one, *rest, other = brick.plan.cables
    crossed = replace(one, target=other.target), replace(other, target=one.target), *rest
    miswired = replace(brick, plan=replace(brick.plan, cables=crossed))
    folder, _ = measure(tmp_path, brick, miswired.s(medium_of(brick, permittivity=3.45)), rng)
    diagnosis = diagnose(brick, folder)
    assert named(diagnosis) == [("swapped-cables", {"/".join(c.target) for c in (one, other)})]
    assert diagnosis.permittivity == pytest.approx(3.45, abs=0.01)


def test_one_board_of_a_brick_is_compared_alone(brick, rng, tmp_path):
    board, medium = brick.boards[0], medium_of(brick)
    names, s = list(board.layout.ports), solve_coupled(board.layout, medium)
    pair = [names.index("1R"), names.index("O3")]
    file = save(tmp_path / "1R_O3.s2p", medium.frequencies, s[np.ix_(pair, pair)], rng)
    result = compare(brick, file, Setup(board=board.name))
    assert result.passed and result.to_dict()["magnitude_error_db"] < 0.1
    with pytest.raises(InputError, match=f"Its boards are {board.name}"):
        compare(brick, file, Setup(board="top"))


def test_a_lossless_matrix_is_diagnosed(rng, tmp_path):
    nolen = make_design(load_spec("4x4", ["network.topology=nolen", "taper.kind=uniform"]))
    order = [0, 1, 2, 3, 7, 6, 5, 4]
    s = nolen.s(medium_of(nolen, permittivity=3.7))[np.ix_(order, order)]
    diagnosis = diagnose(nolen, measure(tmp_path, nolen, s, rng)[0])
    assert named(diagnosis) == [("swapped-cables", {"A1", "A2", "A3", "A4"})]
    assert diagnosis.permittivity == pytest.approx(3.7, abs=0.01)
