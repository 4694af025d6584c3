"""A board with bare ports, taken into a larger design."""

import re
import subprocess
from pathlib import Path

import gdstk
import numpy as np
import pytest

from rfbfn import gds_cells, load_spec, make_part
from rfbfn.export.artwork import Artwork
from rfbfn.export.footprint import footprint_text
from rfbfn.export.layers import Layers
from rfbfn.export.package import artwork_files
from rfbfn.files import write_files
from tests.conftest import require_tool
from tests.fab.small_boards import small_design
from tests.fab.test_kicad import SYSTEM_PYTHON, has_kicad, kicad


def wired_in_kicad(footprint, ports):
    """The pads of a footprint with a track out of each port. Only their far ends may be faults."""
    require_tool(has_kicad(), "KiCad")
    ends = [complex(*port.point) * 1e3 + 2 * 1j ** int(port.direction) for port in ports]
    board, script = footprint.with_suffix(".kicad_pcb"), Path(__file__).with_name("kicad_host.py")
    places = [f"{end.real},{end.imag}" for end in ends]
    subprocess.run([SYSTEM_PYTHON, script, footprint, board, *places], check=True)
    (_, report), pads = kicad(board)
    assert re.findall(r"(?m)^\[(\w+)\]", report) == ["track_dangling"] * len(ports), report
    return pads


def test_a_footprints_pads_are_the_ports_in_touchstone_order(tmp_path):
    design = small_design("fab.coupon=true", enclosed=True)
    write_files(tmp_path, artwork_files(design))
    (footprint,) = tmp_path.glob("layouts/*.kicad_mod")
    ports = [design.boards[0].layout.ports[name] for name in design.plan.port_names]
    pads = {pad[-1]: np.array(pad[1:5], float) / 1e9 for pad in wired_in_kicad(footprint, ports)}
    assert len(pads) == len(ports)
    for count, port in enumerate(ports, start=1):
        x, y, *size = pads[f"N{count}"]
        end = complex(x, y) + max(size) / 2 * 1j ** int(port.direction)
        assert (end.real, end.imag, min(size)) == pytest.approx((*port.point, port.width), abs=1e-8)


@pytest.mark.parametrize("kind", ["wilkinson", "load"])
def test_a_footprint_carries_resistors_and_vias(kind, tmp_path):
    part = make_part(kind, load_spec("4x4"))
    layers = Layers(Artwork.of_part(part.layout), part.spec, 1.1, 'a "part" (${X})')
    text = footprint_text(layers, [*part.layout.ports])
    (tmp_path / "part.kicad_mod").write_text(text, "utf-8")
    pads = wired_in_kicad(tmp_path / "part.kicad_mod", [*part.layout.ports.values()])
    assert len({pad[-1] for pad in pads}) == len(part.layout.ports) + bool(part.layout.shape.holes)
    assert text.count('"F.Paste"') == 2 * len(part.layout.shape.components) > 0


def test_a_board_with_connectors_gets_no_footprint():
    assert not [name for name in artwork_files(small_design(connectors=True)) if "kicad" in name]


def test_a_cells_labels_give_each_bare_ports_place_direction_and_width(tmp_path):
    design = small_design(enclosed=True)
    write_files(tmp_path, artwork_files(design))
    (read,) = gdstk.read_gds(tmp_path / "layouts/small.gds").top_level()
    for cell in read, gds_cells(design)["small"]:
        labels = {label.text: label for label in cell.labels}
        for name, port in design.boards[0].layout.ports.items():
            label = labels[name]
            found = *label.origin, float(label.get_gds_property(1).rstrip("\0"))
            assert found == pytest.approx(np.array([*port.point, port.width]) * 1e6, abs=1e-3)
            assert label.rotation == pytest.approx(port.direction * np.pi / 2)
