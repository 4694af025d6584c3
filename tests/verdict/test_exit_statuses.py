"""Every command gives one verdict on one board, leads with it, and exits accordingly."""

import json
import shutil
import subprocess
import sys

import pytest

import rfbfn
from rfbfn.tolerance import estimate_yield
from tests.antenna.conftest import SMALL
from tests.conftest import run_rfbfn


@pytest.fixture(scope="module")
def missing(small_antenna, tmp_path_factory):
    """A build whose artwork is good, and which misses a target."""
    settings = ["targets.return_loss=70", "sweep.points=11"]
    return rfbfn.build(small_antenna, tmp_path_factory.mktemp("missing"), settings).folder


@pytest.mark.parametrize("command", ["check", "simulate", "tolerance", "compare"])
def test_a_missed_target_comes_first_and_exits_1(missing, tmp_path, command):
    options = {
        "simulate": ["-o", tmp_path / "x"],
        "tolerance": ["--samples", 10],
        "compare": [missing / "touchstone/network.s2p"],
    }
    result = run_rfbfn(command, missing, *options.get(command, ()))
    headline, failure, *_ = result.stdout.splitlines()
    assert result.returncode == 1
    assert headline.startswith("FAIL") and "Return loss" in failure


def test_the_library_and_the_report_agree(missing):
    check = rfbfn.check_build(missing, package=False)
    assert check.artwork_passed and not check.passed and not check.to_dict()["passed"]
    assert "banner fail" in (missing / "report.html").read_text("utf-8")


def test_targets_that_are_met_never_stand_above_a_failed_check(built, tmp_path):
    folder = shutil.copytree(built("4x4-antenna", *SMALL), tmp_path / "copy")
    assert run_rfbfn("check", folder).stdout.startswith("PASS: Every target is met")
    next(folder.glob("fab/*/*-F_Cu.gbr")).unlink()
    result = run_rfbfn("check", folder)
    assert result.returncode == 1 and result.stdout.startswith("FAIL: 1 check fails")
    assert "Every target is met" not in result.stdout


def test_a_yield_under_a_half_fails_unless_the_spec_allows_it(built, tmp_path):
    folder = shutil.copytree(built("4x4-antenna", *SMALL), tmp_path / "copy")
    wide = "tolerance", folder, "--samples", 40, "--json", "--set", "tolerance.permittivity=1"
    result = run_rfbfn(*wide)
    assert result.returncode == 1 and json.loads(result.stdout)["yield"] < 0.5
    assert "Every target is met" not in (folder / "report.html").read_text("utf-8")
    allowed = rfbfn.open_build(folder).under(
        ["tolerance.least_yield=1%", "tolerance.samples=40", wide[-1]]
    )
    assert estimate_yield(allowed).passed


def test_a_comparison_that_judges_nothing_does_not_exit_0(missing):
    names = ("return_loss", "isolation", "mismatch_loss", "loss_difference")
    dropped = [word for name in names for word in ("--limit", f"{name}=none")]
    result = run_rfbfn("compare", missing, missing / "touchstone/network.s2p", *dropped)
    assert result.returncode == 2 and result.stdout.startswith("NOT JUDGED")


def test_a_fault_of_our_own_has_a_status_of_its_own():
    program = (
        "import rfbfn.spec, rfbfn.cli; "
        "rfbfn.spec.load_spec = lambda *_: {}['crossover']; rfbfn.cli.main()"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, "synth", "4x4"], capture_output=True, text=True
    )
    assert result.returncode == 3
    assert result.stderr.startswith("internal error: KeyError") and "synth.py" in result.stderr
