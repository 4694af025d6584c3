"""What `rfbfn build` writes, and opening it again."""

import json
import re
import shutil

import numpy as np
import pytest

import rfbfn
from rfbfn import InputError, open_build, read_touchstone
from tests.conftest import HYBRID, run_in_new_process, run_rfbfn, set_options


def assert_same_files(folder, other):
    written = [path for name in ("fab", "layouts") for path in (folder / name).rglob("*.*")]
    assert len(written) == 24
    for path in written:
        assert path.read_bytes() == (other / path.relative_to(folder)).read_bytes(), path.name


def test_the_command_writes_the_same_files_every_time(built, tmp_path):
    result = run_in_new_process("build", "4x4", "-o", tmp_path, "--json")
    assert result.returncode == 0
    assert json.loads(result.stdout)["passed"]
    assert_same_files(tmp_path, built("4x4"))
    assert (tmp_path / "design.json").read_bytes() == (built("4x4") / "design.json").read_bytes()


def test_a_saved_build_is_written_again_as_the_same_bytes(built, tmp_path):
    rfbfn.build(open_build(built("4x4")), tmp_path)
    assert_same_files(tmp_path, built("4x4"))


def test_the_touchstone_file_is_the_saved_copper_with_its_ports_in_order(built):
    saved = read_touchstone(built("4x4") / "touchstone" / "network.s8p")
    assert saved.port_names == ["2L", "1L", "1R", "2R", "A1", "A2", "A3", "A4"]
    assert (saved.f[0], saved.f[-1]) == (2.55e9, 3.45e9)
    np.testing.assert_allclose(saved.s, open_build(built("4x4")).network().s, atol=1e-9)
    np.testing.assert_allclose(saved.s, saved.s.mT, atol=1e-9)
    assert np.linalg.svd(saved.s, compute_uv=False).max() < 1
    waves = saved.s[list(saved.f).index(3e9), 4:, :4]
    steps = np.angle(waves[1:] / waves[:-1], deg=True)
    np.testing.assert_allclose(steps, [[135, 45, -45, -135]] * 3, atol=0.5)


def test_the_ideal_network_has_the_paper_s_levels(built):
    ideal = read_touchstone(built("4x4") / "touchstone" / "ideal.s8p")
    levels = 20 * np.log10(abs(ideal.s[0, 4:, 0]))
    np.testing.assert_allclose(levels, [-14.10, -6.75, -6.75, -14.10], atol=0.01)


def test_design_json_names_the_beams_and_boards(built):
    record = json.loads((built("4x4") / "design.json").read_text(encoding="utf-8"))
    assert record["format"] == 2
    assert record["beams"][0] == {"name": "2L", "phase_step": 135}
    assert [board["name"] for board in record["boards"]] == ["4x4"]


def test_simulate_keeps_the_copper_and_changes_the_laminate(built, tmp_path):
    output = tmp_path / "denser.s8p"
    denser = open_build(built("4x4")).spec.substrate.permittivity * 3.7 / 3.55
    result = run_rfbfn(
        "simulate", built("4x4"), "-o", output, "--set", f"substrate.permittivity={denser}"
    )
    assert result.returncode == 1  # it misses its targets, but the file is written

    def best_match(network):
        return network.f[abs(network.s[:, range(4), range(4)]).max(axis=1).argmin()]

    before = read_touchstone(built("4x4") / "touchstone" / "network.s8p")
    shift = best_match(read_touchstone(output)) / best_match(before) - 1
    assert shift == pytest.approx(-0.019, abs=0.003)  # 0.9 times half the change in permittivity


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "x.s8p", "--set", "network.elements=6"], "already built"),
        (["-o", "x.s2p"], "ends in .s8p"),
        (["-o", "x.s8p", "--shifted"], "no switched lines"),
        (["-o", "mine.s8p"], "not written by rfbfn"),
    ],
)
def test_simulate_refuses_what_it_cannot_do(arguments, message, built, tmp_path):
    (tmp_path / "mine.s8p").write_text("my measurement")
    result = run_rfbfn("simulate", built("4x4"), *arguments, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.s8p"]


def test_a_missed_target_exits_1_and_says_what_was_reached(tmp_path):
    keys = set_options(*HYBRID, "targets.efficiency=99%")
    result = run_rfbfn("build", "4x4", "-o", tmp_path, *keys)
    assert (result.returncode, "FAIL: Mean efficiency" in result.stdout) == (1, True)


def shortened(record):
    piece = next(p for p in record["copper"]["4x4"] if p.get("primitive") == "straight")
    piece["length"] /= 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record.update(format=3), "Upgrade rfbfn"),
        (lambda record: record.pop("plan"), "'plan' is missing"),
        (lambda record: record["boards"][0].update(name="../x"), "not a board's name"),
        (lambda record: record["copper"]["4x4"].pop(), "not those of its plan"),
        (shortened, "meet nothing"),
    ],
)
def test_a_damaged_build_is_named_as_such(damage, message, built, tmp_path):
    record = json.loads((built("4x4") / "design.json").read_bytes())
    damage(record)
    (tmp_path / "design.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        open_build(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_build_that_windows_saved_again_still_opens(encoding, built, tmp_path):
    text = (built("4x4") / "design.json").read_text(encoding="utf-8")
    (tmp_path / "design.json").write_text(text, encoding=encoding, newline="\r\n")
    assert open_build(tmp_path).plan == open_build(built("4x4")).plan


def test_a_folder_that_is_no_build_is_refused(tmp_path):
    with pytest.raises(InputError, match="rfbfn build"):
        open_build(tmp_path)


def test_building_again_leaves_the_user_s_files_alone(built, tmp_path):
    folder = shutil.copytree(built("4x4"), tmp_path / "out")
    (folder / "layouts" / "4x4.dxf").write_text("edited by hand")
    result = run_rfbfn("build", "4x4", "-o", folder, *set_options(*HYBRID))
    assert (result.returncode, "has changed" in result.stderr) == (2, True)
    assert (folder / "layouts" / "4x4.dxf").read_text() == "edited by hand"
    assert len(open_build(folder).plan.beams) == 4


def test_the_version_and_the_commands_are_listed():
    assert run_in_new_process("--version").stdout == f"rfbfn {rfbfn.__version__}\n"
    listed = re.findall(r"(?m)^  (\w+)  ", run_rfbfn("--help").stdout.partition("Commands:")[2])
    assert listed.index("init") < listed.index("build") < listed.index("compare")
