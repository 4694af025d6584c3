"""Antennas against openEMS. `benchmarks/antennas.py` made the kept solves."""

import shutil
from importlib.util import find_spec

import numpy as np
import pytest

from rfbfn import SolverPool, read_touchstone
from rfbfn.antenna.walls import Walls
from rfbfn.em.copper import scene_of
from rfbfn.em.free_space import FreeSpaceJob, realised_gain
from rfbfn.em.results import saved_results
from rfbfn.em.solver import solve_all
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.patch import matched_patch
from rfbfn.parts.technology import Technology
from tests.conftest import ROOT, open_older, require_tool

KEPT = ROOT / "touchstone" / "fullwave"


@pytest.mark.parametrize("name", ["4x4-antenna", "4x4-antenna-fr4"])
def test_each_beam_of_a_whole_antenna_is_where_the_model_has_it(name):
    design = open_older(KEPT / name)
    saved = saved_results(KEPT / name, design, whole=True)
    assert saved, "the results are not those of the design that is kept with them"
    assert [each.beam for each in saved.patterns] == ["2L", "1L", "1R", "2R"]
    for each, (modelled, *_) in zip(
        saved.patterns, design.verdict().states[0].centre.cuts, strict=True
    ):
        assert abs(np.degrees(each.found.direction - modelled.direction)) < 2
        assert abs(10 * np.log10(each.found.peak / modelled.peak)) < 1
    frequency = design.spec.frequency
    solved = saved.network.s[abs(saved.network.f - frequency).argmin()]
    assert abs(solved - design.network(frequency).s[0]).max() < 0.12


def test_a_switched_antenna_with_its_patches_behind_across_its_band():
    design = open_older(KEPT / "switched-5G8-fr4")
    saved = saved_results(KEPT / "switched-5G8-fr4", design, whole=True)
    assert len(saved.patterns) == 6
    for each in saved.patterns:
        assert abs(np.degrees(each.found.direction - each.predicted.direction)) < 3
        assert each.found.peak > each.predicted.peak, "the model promises too much gain"


@pytest.mark.xfail(strict=True, reason="the model's gain is up to 1.7 dB too low")
def test_the_switched_antenna_has_the_model_s_gain():
    design = open_older(KEPT / "switched-5G8-fr4")
    for each in saved_results(KEPT / "switched-5G8-fr4", design, whole=True).patterns:
        assert abs(10 * np.log10(each.found.peak / each.predicted.peak)) < 1


def test_the_far_field_of_a_lossless_patch_holds_the_power_that_it_took(tmp_path):
    require_tool(shutil.which("nf2ff") and find_spec("h5py"), "openEMS's nf2ff, or h5py,")
    technology = Technology(Substrate(3.0, 1.6e-3, reference_frequency=6e9), 6e9)
    patch = matched_patch(technology, 1e-3)
    scene = scene_of(patch, technology.substrate, (5.1e9, 6.9e9))
    job = FreeSpaceJob(scene, 0.9e-3, outline=patch.bounds.grown(14e-3), tolerance=5e-3)
    (solution,) = solve_all([job], SolverPool(tmp_path, jobs=1))

    ups, weights = np.polynomial.legendre.leggauss(16)
    level = np.outer(np.sqrt(1 - ups**2), np.exp(2j * np.pi * np.arange(32) / 32)).ravel()
    gains = realised_gain(solution, 0, [level.real, level.imag, ups.repeat(32)]).reshape(16, 32)
    taken = 1 - abs(solution.s(np.array([6e9]))[0, 0, 0]) ** 2
    assert weights @ gains.mean(axis=1) / 2 == pytest.approx(taken, rel=0.08)

    up = np.array([[0.0], [0.0], [1.0]])
    modelled = Walls.of(patch, technology.medium)[0].field(up, job.model.ground)
    ratio = realised_gain(solution, 0, up)[0] / taken / (abs(modelled) ** 2).sum()
    assert abs(10 * np.log10(ratio)) < 1


def test_neighbouring_patches_couple_as_they_do_in_the_solver():
    """`benchmarks/mutual_coupling.py` made this solve."""
    solved = read_touchstone(KEPT / "4x4-antenna-array" / "array.s4p")
    model = open_older(KEPT / "4x4-antenna-array").array.network(solved.f)
    ratios = (solved.s / model.s).diagonal(1, axis1=1, axis2=2)[len(solved.f) // 2]
    assert abs(20 * np.log10(abs(ratios))).max() < 1.5
    assert abs(np.angle(ratios, deg=True)).max() < 15
    assert abs(solved.s[len(solved.f) // 2].diagonal()).max() < 10 ** (-15 / 20)
