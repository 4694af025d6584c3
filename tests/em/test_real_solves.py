"""Small runs of the real openEMS."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

from rfbfn import InputError, load_spec, make_part, read_touchstone, verify_tiles
from rfbfn.em import openems, solver
from rfbfn.em.copper import scene_of, solve_part
from rfbfn.em.mesh import Mesh
from rfbfn.em.pool import SolverPool
from rfbfn.em.process import SolveError
from rfbfn.em.solver import Job, solve_all
from rfbfn.microstrip.primitives import Straight
from rfbfn.microstrip.sketch import trace
from tests.conftest import run_rfbfn
from tests.microstrip.test_junction_references import DATA, SHEET, WIDTH, hybrid

COARSE = 0.4e-3
LINE = scene_of(Straight(WIDTH, 5e-3), SHEET, (2.55e9, 3.45e9))


def test_a_hybrid_agrees_with_a_solve_made_without_rfbfn(pool):
    theirs = read_touchstone(DATA / "hybrid-corrected.s4p")["2.6-3.4ghz"]
    part = hybrid(1.955e-3, 7.822e-3, 8.0865e-3)
    ours = solve_part(part, SHEET, theirs.f, pool=pool)
    assert abs(ours.s - theirs.s).max() < 0.012
    assert abs(np.angle(ours.s[:, 1:3, 0] / theirs.s[:, 1:3, 0], deg=True)).max() < 0.6


def test_a_lossy_laminate_s_loss_and_delay_follow_the_model_across_the_sweep(pool):
    """The solver's own laminate would lose as much at the bottom of the sweep as at the top."""
    keys = "substrate.material=FR-4", "substrate.thickness=0.8mm", "sweep.points=5"
    line = make_part("line", load_spec("4x4", keys), phase=720)
    solved = verify_tiles(line, cell=0.5e-3, one_mesh=True, pool=pool).network()
    change = (solved.s / line.network().s)[:, 1, 0]
    assert np.ptp(20 * np.log10(abs(change))) < 0.04
    assert np.ptp(np.angle(change, deg=True)) < 0.8


def test_the_cache_repeats_a_solve_and_survives_damage(pool, monkeypatch):
    def through():
        return solve_all([Job(LINE, COARSE)], pool)[0].s(np.array([3e9]))[1, 0, 0]

    first = through()
    (kept,) = pool.cache.iterdir()
    kept.write_bytes(kept.read_bytes()[:100])
    assert through() == first
    monkeypatch.setenv("PATH", "")
    assert through() == first
    with pytest.raises(InputError, match="apt install openems"):
        solve_all([Job(LINE, 0.3e-3)], pool)


def test_a_run_that_still_rings_is_reported_and_not_kept(pool, monkeypatch):
    monkeypatch.setattr(openems, "_LONGEST_RING", 0)
    (outcome,) = solve_all([Job(LINE, COARSE, tolerance=1e-12)], pool)
    assert isinstance(outcome, SolveError) and "not decayed" in str(outcome)
    assert not list(pool.cache.glob("*"))


def test_a_run_with_gain_is_reported_and_not_kept(pool):
    job = Job(LINE, COARSE)
    record = solve_all([job], pool)[0].records[0]
    louder = np.array([[1.0], [1.05]])
    record = record._replace(voltages=record.voltages * louder, currents=record.currents * louder)
    np.savez(next(pool.cache.iterdir()), **record._asdict())
    (outcome,) = solve_all([job], pool)
    assert isinstance(outcome, SolveError) and "not passive" in str(outcome)
    assert not list(pool.cache.glob("*"))


def test_a_dask_cluster_gives_the_same_record(pool):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        far = SolverPool(pool.cache.with_name("far"), scheduler=cluster.scheduler_address)
        (remote,) = solve_all([Job(LINE, COARSE)], far)
        assert cluster.scheduler.n_tasks == 1
    (local,) = solve_all([Job(LINE, COARSE)], pool)
    assert np.array_equal(remote.records[0].voltages, local.records[0].voltages)


def test_a_run_that_shares_two_cores_gives_the_same_record(pool, monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda c, **k: started.append(c[-1]) or popen(c, **k))
    both = SolverPool(pool.cache.with_name("both"), jobs=2)
    (shared,), (alone,) = (solve_all([Job(LINE, COARSE)], each) for each in (both, pool))
    assert started == ["--numThreads=2", "--numThreads=1"]
    assert np.array_equal(shared.records[0].voltages, alone.records[0].voltages)


def test_an_exported_load_runs_by_itself_and_comes_back(pool, tmp_path):
    run_rfbfn("part", "load", "4x4", "-o", tmp_path)
    run_rfbfn("em", "export", tmp_path, "--solver", "openems", "--cell", "0.4mm")
    runs = tmp_path / "em" / "export" / "part" / "openems"
    back = ("em", "verify", tmp_path, "--use", f"part={runs}", "--json")
    assert "has no results" in run_rfbfn(*back).stderr
    subprocess.run(
        ["openEMS", "model.xml", "--numThreads=1"],
        cwd=runs / "port1",
        capture_output=True,
        check=True,
    )
    (tile,) = json.loads(run_rfbfn(*back).stdout)["tiles"]
    assert tile["source"] == "openems" and tile["return_loss_db"] > 22


@pytest.mark.skipif(sys.platform != "linux", reason="finds the solver through /proc")
def test_an_interrupt_leaves_no_solver_running(pool, tmp_path):
    run_rfbfn("part", "hybrid", "4x4", "-o", tmp_path / "part")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "rfbfn", "em", "verify", tmp_path / "part", "--cell", "0.05mm"]
    with subprocess.Popen(
        [*command, "--cache", pool.cache],
        env={**os.environ, "TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as verify:
        solvers = []
        while not solvers and verify.poll() is None:
            time.sleep(0.2)
            if list(scratch.glob("*/log")):
                lists = Path(f"/proc/{verify.pid}/task").glob("*/children")
                solvers = [pid for each in lists for pid in each.read_text().split()]
        verify.send_signal(signal.SIGINT)
        said = verify.communicate()[1]
    assert verify.returncode == 130 and "carries on" in said
    assert solvers and not any(Path("/proc", pid).exists() for pid in solvers)
    assert not list(scratch.iterdir()) and not list(pool.cache.glob("*"))


def meander():
    x = 2.5 * WIDTH
    return trace([(-0.01, 0), (-x, 0), (-x, 0.01), (x, 0.01), (x, 0), (0.01, 0)], WIDTH)


def test_a_coarse_mesh_gives_what_a_fine_one_made_without_rfbfn_does(pool):
    theirs = read_touchstone(DATA / "meander-gap-4w.s2p").s[0, 1, 0]  # with 0.1 mm cells
    ours = solve_part(meander(), SHEET, [3e9], cell=0.25e-3, pool=pool).s[0, 1, 0]
    assert np.angle(ours / theirs, deg=True) == pytest.approx(0, abs=0.4)


def test_edge_corrections_make_a_result_the_same_wherever_the_mesh_lies(pool, monkeypatch):
    class Shifted(openems.Model):
        """As on a whole board, whose lines were laid for other copper."""

        @cached_property
        def mesh(self):
            x, y, z = openems.Model(self.scene, self.cell).mesh
            return Mesh(x + 0.45 * self.cell, y + 0.45 * self.cell, z)

    def phase():
        (solution,) = solve_all([Job(scene_of(meander(), SHEET, LINE.band), 0.3e-3)], pool)
        return np.angle(solution.s(np.array([3e9]))[1, 0, 0], deg=True)

    suited = phase()
    monkeypatch.setattr(solver, "Model", Shifted)
    corrected = phase()
    monkeypatch.setattr(openems, "edge_corrections", lambda *_: {})
    assert abs(corrected - suited) < min(1, abs(phase() - suited) / 3)
