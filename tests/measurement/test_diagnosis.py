"""`diagnose`, on simulated sweeps with -60 dB of noise and unknown cables."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rfbfn import InputError, diagnose
from rfbfn.analysis.figures import figures
from rfbfn.circuit import solve
from rfbfn.coupling import solve_coupled
from rfbfn.design import make_part, open_build
from rfbfn.export.boards import board_layers, coupon_lines
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import cascade, series, shunt
from rfbfn.parts.coupon import coupon_line
from tests.conftest import ROOT, run_rfbfn
from tests.measurement.vna import medium_of, save, sweep_plan, through_cables


def measure(folder, design, s, rng):
    """The 16 needed sweeps through cables of up to 5 ns, and those delays."""
    delays = rng.uniform(0, 5e-9, len(s))
    seen = through_cables(s, design.spec.frequencies, delays)
    return sweep_plan(folder, design, seen, rng, optional=False), delays


def leaves(design, wanted):
    return [
        ((board.name, *path), leaf)
        for board in design.boards
        for path, leaf, _ in board.layout.primitives()
        if wanted(leaf)
    ]


def resistor(design, owner):
    """The path of a resistor in a part whose name holds `owner`, itself, and its designator."""
    found = leaves(design, lambda leaf: hasattr(leaf, "resistance"))
    path, leaf = next(each for each in found if owner in each[0][1])
    components = board_layers(design)[0].artwork.components
    return path, leaf, next(each.reference for each in components if each.path == path[1:])


def named(diagnosis):
    """Each fault's kind, and every site that the diagnosis offers for it."""
    return [
        (fault.kind, {site for each in (fault, *alike) for site in each.sites})
        for fault, alike in diagnosis.suspects
    ]


@pytest.mark.parametrize("seed, error", [(0, -0.06), (1, -0.023), (2, 0.031), (3, 0.06)])
def test_the_laminate_and_the_delays_are_recovered(design, tmp_path, seed, error):
    rng = np.random.default_rng(seed)
    truth = {
        "permittivity": 3.55 * (1 + error),
        "loss_tangent": rng.uniform(0.001, 0.004),
        "etch": rng.uniform(-25e-6, 25e-6),
        "height": 0.508e-3 + rng.uniform(-25e-6, 25e-6),
    }
    folder, delays = measure(tmp_path, design, design.s(medium_of(design, **truth)), rng)
    diagnosis = diagnose(design, folder)
    assert diagnosis.healthy
    assert diagnosis.permittivity == pytest.approx(truth["permittivity"], abs=0.001)
    estimates = [*diagnosis.laminate, *diagnosis.delays.values()]
    errors = [  # the model is exact here, so only the rest of each uncertainty applies
        (e.value - t) / np.sqrt(e.sigma**2 - e.model_sigma**2)
        for e, t in zip(estimates, [*truth.values(), *delays], strict=True)
    ]
    assert 0.2 < np.abs(errors).max() < 4


@pytest.mark.parametrize("order, sites", [("01234657", {"A2", "A3"}), ("21034567", {"2L", "1R"})])
def test_swapped_cables_are_named(design, rng, tmp_path, order, sites):
    order = list(map(int, order))
    s = design.s(medium_of(design, permittivity=3.7))[np.ix_(order, order)]
    diagnosis = diagnose(design, measure(tmp_path, design, s, rng)[0])
    assert named(diagnosis) == [("swapped-cables", sites)]
    assert diagnosis.permittivity == pytest.approx(3.7, abs=0.01)


@pytest.mark.parametrize("owner, ohms", [("combiner2", 1e12), ("load", 82.0)])
def test_a_missing_or_wrong_resistor_is_named(design, rng, tmp_path, owner, ohms):
    path, leaf, designator = resistor(design, owner)
    s = design.s(medium_of(design, permittivity=3.4), {path: replace(leaf, resistance=ohms)})
    diagnosis = diagnose(design, measure(tmp_path, design, s, rng)[0])
    [(kind, sites)] = named(diagnosis)
    assert kind == ("missing-resistor" if ohms > 1e3 else "wrong-resistor")
    assert designator in sites and len(sites) == (1 if "combiner" in owner else 2)  # twin loads
    assert diagnosis.suspects[0].fault.resistance in (None, pytest.approx(ohms, rel=0.02))
    if owner == "load":
        (listed,) = diagnosis.to_dict()["faults"]
        assert (listed["kind"], {*listed["sites"], *listed["or"][0]["sites"]}) == (kind, sites)
    assert diagnosis.permittivity == pytest.approx(3.4, abs=0.01)


def test_an_open_joint_and_a_second_fault_by_command(built, design, rng, tmp_path):
    medium = medium_of(design, permittivity=3.66)
    path, launch = next(
        e for e in leaves(design, lambda x: isinstance(x, Launch)) if e[0][1] == "A3"
    )
    crack = cascade(launch.s(medium), series(1 / (1j * medium.omega * 2e-15)))
    order = [1, 0, *range(2, 8)]
    s = design.s(medium, {path: crack})[np.ix_(order, order)]
    folder, _ = measure(tmp_path / "vna", design, s, rng)
    result = run_rfbfn("diagnose", built("4x4"), folder, "-o", tmp_path)
    assert result.returncode == 1 and result.stdout.count("fault:") == 2
    assert "open joint at connector A3" in result.stdout
    assert "2L and 1L are swapped" in result.stdout
    assert float(result.stdout.split("\npermittivity")[1].split()[1]) == pytest.approx(
        3.66, abs=0.01
    )
    assert "2 local faults found" in (tmp_path / "diagnosis.html").read_text("utf-8")


@pytest.mark.parametrize("part", ["line-5GHz", "line-12GHz", "coupler-3.5GHz", "coupler-5GHz"])
def test_a_solve_of_a_perfect_part_changes_nothing(part):
    folder = ROOT / "tests" / "data" / "not-fitted" / part
    assert not diagnose(folder, next(folder.glob("fullwave.s*p")), calibrated=True).changes


def imperfections(design, permittivity, rng):
    """Mismatched launches, 1% resistors, and a permittivity that wanders across the panel."""
    medium, board = medium_of(design, permittivity=permittivity), design.boards[0]
    overrides = {
        (board.name, child.name): medium_of(design, permittivity=rng.normal(permittivity, 0.005))
        for child in board.layout.children
        if child.item.kind in ("coupler", "branch-line", "line")
    }
    for path, launch in leaves(design, lambda leaf: isinstance(leaf, Launch)):
        stray = shunt(1j * medium.omega * rng.uniform(20e-15, 80e-15))
        overrides[path] = cascade(stray, launch.s(medium))
    for path, leaf in leaves(design, lambda leaf: hasattr(leaf, "resistance")):
        overrides[path] = replace(leaf, resistance=leaf.resistance * rng.uniform(0.99, 1.01))
    return overrides


def test_errors_outside_the_model_are_not_faults(design, rng, tmp_path):
    medium, overrides = medium_of(design, permittivity=3.62), imperfections(design, 3.62, rng)
    diagnosis = diagnose(design, measure(tmp_path, design, design.s(medium, overrides), rng)[0])
    permittivity = diagnosis.laminate[0]
    misfit, noise = diagnosis.levels
    assert diagnosis.healthy and misfit > noise + 2
    assert min(diagnosis.mismatch.values()) > 0.005
    assert abs(permittivity.value - 3.62) < min(0.01, 3 * permittivity.sigma)


def test_a_respin_puts_the_beams_back(built, design, rng, tmp_path):
    folder, _ = measure(
        tmp_path / "vna", design, design.s(medium_of(design, permittivity=3.79)), rng
    )
    spec = tmp_path / "respin.toml"
    result = run_rfbfn("diagnose", built("4x4"), folder, "--respin", spec, "--json")
    assert result.returncode == 0
    assert json.loads(result.stdout)["permittivity"] == pytest.approx(3.79, abs=0.01)
    assert run_rfbfn("build", spec, "-o", tmp_path / "b").returncode == 0
    respun = open_build(tmp_path / "b")
    assert respun.plan == design.plan and not respun.spec.layout.trim_from
    for before in design.boards[0].layout.children:
        after = respun.boards[0].layout.named[before.name]
        assert len(after.item.shape.copper) == len(before.item.shape.copper)
        was, now = ([*each.move.box(each.item.bounds)] for each in (before, after))
        assert now == pytest.approx(was, abs=3e-3)
    assert respun.boards[0].size == pytest.approx(design.boards[0].size, abs=3e-3)
    assert respun.spec.revision == "B" and respun.spec.substrate.thickness == 0.508e-3

    def on_that_laminate(board):
        medium = medium_of(design, frequencies=[3e9], permittivity=3.79)
        return np.degrees(figures(board.s(medium), board.plan.beams).overall("phase_step_error"))

    assert on_that_laminate(respun) < 1 and on_that_laminate(design) > 2


@pytest.mark.parametrize(
    "name", ["coupler-2.4GHz", "coupler-3.3GHz", "coupler-5.8GHz", "line-4GHz"]
)
def test_the_model_s_own_error_is_in_the_uncertainty_and_changes_nothing(name):
    """A field solver's result stands for a board made exactly as designed."""
    folder = ROOT / "tests" / "data" / "not-fitted" / name
    diagnosis = diagnose(folder, next(folder.glob("fullwave.s*p")), calibrated=True)
    assert all(abs(each.value - each.nominal) < 3 * each.sigma for each in diagnosis.laminate)
    assert diagnosis.explained and not diagnosis.changes


@pytest.mark.parametrize("etch, changed", [(30e-6, False), (100e-6, True)])
def test_a_respin_changes_the_etch_only_beyond_its_uncertainty(design, tmp_path, etch, changed):
    part, medium = make_part("coupler", design.spec, theta=30), medium_of(design, etch=etch)
    file = save(tmp_path / "part.s4p", medium.frequencies, solve_coupled(part.layout, medium))
    changes = diagnose(part, file).to_dict()["changes"]
    assert changes.get("etch_um") == (pytest.approx(etch * 1e6, abs=3) if changed else None)


def test_a_line_cannot_separate_permittivity_from_its_cables(design, rng, tmp_path):
    line = make_part("line", design.spec, phase=360)
    medium = medium_of(design, permittivity=3.7)
    file = save(tmp_path / "line.s2p", medium.frequencies, solve(line.layout, medium), rng)
    unknown = diagnose(line, file)
    assert unknown.laminate[0].sigma > 0.01
    assert "permittivity" in unknown.inseparable[0] and "delay of a" in unknown.inseparable[0]
    calibrated = diagnose(line, file, calibrated=True)
    assert calibrated.laminate[0].sigma < unknown.laminate[0].sigma
    assert calibrated.permittivity == pytest.approx(3.7, abs=3 * calibrated.laminate[0].sigma)


def test_the_coupon_alone_gives_the_permittivity(design, rng, tmp_path):
    with_coupon = replace(design, spec=design.spec.with_overrides(["fab.coupon=true"]))
    lines, medium = coupon_lines(with_coupon), medium_of(design, permittivity=3.71)
    for name, length in (("coupon-short", lines.short), ("coupon-long", lines.long)):
        s = solve(coupon_line(lines.launch, length), medium)
        seen = through_cables(s, medium.frequencies, [1e-9, 3e-9])
        save(tmp_path / f"{name}.s2p", medium.frequencies, seen, rng)
    diagnosis = diagnose(with_coupon, tmp_path)
    line = Medium(medium.substrate, 3e9).line(lines.width)
    effective = (line.gamma.imag[0] * 299_792_458 / (2 * np.pi * 3e9)) ** 2
    assert diagnosis.coupon_summary["effective_permittivity"] == pytest.approx(effective, abs=0.002)
    assert diagnosis.permittivity == pytest.approx(3.71, abs=0.01)
    assert diagnosis.to_dict()["undetermined"] == ["etch", "thickness"]
    with pytest.raises(InputError, match="--coupon-size"):
        diagnose(design, tmp_path)


def test_data_from_something_else_is_not_explained(design, rng, tmp_path):
    part, points = make_part("hybrid", design.spec), design.spec.frequencies
    other = np.full((4, 4, len(points)), 0.2) * np.exp(2j * np.pi * rng.random((4, 4, 1)))
    diagnosis = diagnose(part, save(tmp_path / "x.s4p", points, other, rng))
    assert not diagnosis.healthy and "does not explain" in diagnosis.notes[-1]
    with pytest.raises(InputError, match="nothing to respin"):
        diagnosis.respin()
