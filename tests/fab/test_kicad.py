"""Each preset's boards, opened and checked by KiCad itself."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from rfbfn import open_build
from rfbfn.export.boards import board_layers
from rfbfn.spec import preset_names
from tests.conftest import require_tool

SYSTEM_PYTHON = os.environ.get("KICAD_PYTHON", "/usr/bin/python3")


@cache
def has_kicad():
    command = [SYSTEM_PYTHON, "-c", "import pcbnew"]
    return (
        shutil.which(SYSTEM_PYTHON) and not subprocess.run(command, capture_output=True).returncode
    )


def kicad(board):
    """KiCad's reports, with the ground as saved and as refilled, and its list of pads."""
    require_tool(has_kicad(), "KiCad")
    command = [SYSTEM_PYTHON, Path(__file__).with_name("kicad_drc.py"), board]
    pads = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    reports = [Path(f"{board}.{state}").read_text() for state in ("saved", "refilled")]
    return reports, [line.split() for line in pads.splitlines()]


def assert_kicad_passes(board):
    reports, pads = kicad(board)
    for report in reports:
        assert re.findall(r"Found (\d+)", report) == ["0", "0", "0"], report
    return pads


@pytest.mark.filterwarnings("ignore:.*the junction models are extrapolated")
@pytest.mark.parametrize("preset", preset_names())
def test_kicad_finds_no_violation_and_nothing_unconnected(preset, built, tmp_path):
    fab = shutil.copytree(built(preset) / "fab", tmp_path / "fab")
    for layers in board_layers(open_build(built(preset))):
        pads = assert_kicad_passes(fab / layers.name / f"{layers.name}.kicad_pcb")
        for reference, _, component in layers.artwork.components:
            found = np.array([pad[1:5] for pad in pads if pad[0] == reference], float) / 1e6
            for _, box in component.pads:
                wanted = *np.add(box[:2], box[2:]) / 2, box.width, box.height
                assert abs(found - wanted).max(axis=1).min() < 1e-4, reference
        assert "GND" in {pad[-1] for pad in pads}
        assert any(pad[-1].startswith("RF-") for pad in pads)


def test_kicad_does_object_to_a_missing_via_and_to_tighter_rules(built, tmp_path):
    fab = shutil.copytree(built("4x4") / "fab" / "4x4", tmp_path / "fab")
    board, project = fab / "4x4.kicad_pcb", fab / "4x4.kicad_pro"
    board.write_text(re.sub(r"(?m)^\(via .*", "", board.read_text()))
    project.write_text(project.read_text().replace('"min_clearance": 0.15', '"min_clearance": 0.6'))
    (report, _), _ = kicad(board)
    assert "[unconnected_items]" in report and "[clearance]" in report
