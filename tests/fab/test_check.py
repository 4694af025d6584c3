"""Faults are planted in the written files, and each must be found in its place."""

import json
import shutil
import xml.etree.ElementTree as ET
import zipfile
from contextlib import suppress
from dataclasses import replace
from math import dist

import gdstk
import gerbonara
import numpy as np
import pytest
import shapely

from rfbfn import InputError, InputWarning, build, check_build, open_build
from rfbfn.check.circuit import _mirror_images
from rfbfn.check.gds_dxf import read_dxf, read_gds
from rfbfn.check.gerber import read_drills, read_gerber
from rfbfn.core.geometry import Box, Move
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.export.artwork import Artwork
from rfbfn.export.boards import board_layers
from rfbfn.export.package import artwork_files, fab_files
from rfbfn.export.planar import polygons
from rfbfn.files import write_files
from rfbfn.microstrip.primitives import Straight
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.shifter import switched_line
from tests.conftest import HYBRID, run_rfbfn, set_options

TOP = "fab/4x4/4x4-F_Cu.gbr"


@pytest.fixture(scope="module")
def design(built):
    return open_build(built("4x4"))


@pytest.fixture(scope="module")
def artwork(design):
    return board_layers(design)[0].artwork


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built("4x4"), tmp_path / "build")


@pytest.fixture(scope="module")
def window(artwork):
    """The opening of one hybrid."""
    (copper,) = polygons(artwork.parts["1R-coupler2"].signal)
    return max(map(shapely.Polygon, copper.interiors), key=lambda hole: hole.area / hole.length)


@pytest.fixture(scope="module")
def arm(window):
    """A point on the inner edge of that hybrid's upper arm."""
    return window.centroid.x, window.bounds[3]


def paint(path, area, dark=True):
    """Add regions to a Gerber file, or rub them out of it."""
    commands = ["%LPD*%" if dark else "%LPC*%"]
    for polygon in polygons(area):
        corners = enumerate(polygon.exterior.coords)
        draws = [f"X{x * 1e6:.0f}Y{y * 1e6:.0f}D0{1 if n else 2}*" for n, (x, y) in corners]
        commands += ["G36*", *draws, "G37*"]
    path.write_text(path.read_text().replace("M02*", "\n".join([*commands, "M02*"])))


def found(folder, design, rule, words, place, within=2.0):
    """The one fault of this rule, which must lie by `place` and cost the board its zip."""
    (board,) = check_build(folder, design).boards
    (fault,) = (fault for fault in board.faults if fault.rule == rule and words in fault.message)
    assert dist(fault.place, place) < within
    assert not (folder / "fab" / "4x4.zip").exists()
    assert words in "".join(ET.parse(folder / "fab" / "4x4-faults.svg").getroot().itertext())
    return fault


def test_a_sound_board_passes_with_its_figures(folder):
    result = run_rfbfn("check", folder, "--json")
    (board,) = json.loads(result.stdout)["boards"]
    worst = {rule["rule"]: rule["worst_mm"] for rule in board["rules"]}
    assert (result.returncode, board["faults"], board["zip"]) == (0, [], "fab/4x4.zip")
    assert (worst["edge"], worst["ring"], worst["drill"]) == (0.3, 0.2, 0.3)
    assert worst["RF spacing"] > 3 * open_build(folder).boards[0].line_width * 1e3


@pytest.mark.parametrize("width", [0.3, 0.01])
def test_a_cut_arm(folder, design, arm, width):
    x, y = arm
    paint(folder / TOP, shapely.box(x, y - 0.1, x + width, y + 2.5), dark=False)
    assert found(folder, design, "circuit", "is cut", arm).part == "1R-coupler2"


def test_a_filled_hybrid(folder, design, window):
    paint(folder / TOP, window)
    found(folder, design, "circuit", "is filled", window.centroid.coords[0])


def test_a_bridged_meander(folder, design, artwork):
    base = max(artwork.leaves, key=lambda leaf: getattr(leaf.primitive, "legs", 0))
    line = artwork.parts[base.path[0]].signal
    start, end = np.array([point for point, _ in base.ports])
    along = (end - start) / dist(start, end)
    across = np.array([-along[1], along[0]])
    bridges = (
        shapely.LineString([start - along / 2 + side * across, end + along / 2 + side * across])
        for side in (-5, 5)
    )
    bridge = next(each for each in bridges if line.contains(each.boundary))
    paint(folder / TOP, bridge.buffer(0.2, cap_style="flat"))
    assert (
        found(folder, design, "circuit", "bridges", bridge.centroid.coords[0]).part == base.path[0]
    )


def test_a_neck_of_60_microns(folder, design, arm):
    x, y = arm
    paint(folder / TOP, shapely.box(x, y + 0.06, x + 0.1, y + 2.5), dark=False)
    found(folder, design, "width", "0.060 mm", arm, within=0.2)


def test_a_narrow_gap(folder, design, arm):
    x, y = arm
    paint(folder / TOP, shapely.box(x, y - 0.6, x + 0.5, y - 0.1))
    found(folder, design, "gap", "0.100 mm", arm, within=0.7)


def test_a_missing_via(folder, design, artwork):
    (x, y), _ = artwork.vias[-1]
    path = folder / "fab/4x4/4x4-PTH.drl"
    path.write_text(path.read_text().replace(f"X{x:.4f}Y{y:.4f}\n", ""))
    found(folder, design, "holes", "a via is missing", (x, y), within=0.01)


def test_a_via_off_its_land(folder, design, artwork):
    (x, y), _ = artwork.vias[0]
    path = folder / "fab/4x4/4x4-PTH.drl"
    outwards = shapely.shortest_line(shapely.Point(x, y), artwork.top.boundary)
    ((u, v),) = outwards.interpolate(0.1).coords
    path.write_text(path.read_text().replace(f"X{x:.4f}Y{y:.4f}", f"X{u:.4f}Y{v:.4f}"))
    rules = {rule.name: rule for rule in check_build(folder, design).boards[0].rules}
    assert rules["ring"].worst == pytest.approx(0.1, abs=1e-3)
    assert [len(rules[name].faults) for name in ("ring", "holes")] == [1, 2]


@pytest.mark.parametrize("clearance", [0.1, -0.5])
def test_copper_at_the_edge(folder, design, clearance):
    paint(folder / TOP, shapely.box(1, clearance, 2, 1))  # no connector is in a corner
    found(folder, design, "edge", f"{max(clearance, 0):.3f} mm", (1.5, 0))


def test_a_void_in_the_ground_plane(folder, design, arm):
    paint(folder / "fab/4x4/4x4-B_Cu.gbr", shapely.Point(arm).buffer(1), dark=False)
    found(folder, design, "ground plane", "a void", arm)


def test_mask_on_a_line(folder, design, arm):
    paint(folder / "fab/4x4/4x4-F_Mask.gbr", shapely.Point(arm).buffer(1), dark=False)
    found(folder, design, "mask", "should be bare", arm)


def test_a_fault_in_the_gds_alone(folder, design, window):
    library = gdstk.read_gds(folder / "layouts/4x4.gds")
    library.cells[0].add(gdstk.Polygon(np.array(window.exterior.coords) * 1e3, layer=1))
    library.write_gds(folder / "layouts/4x4.gds")
    fault = found(folder, design, "circuit", "is filled", window.centroid.coords[0])
    assert fault.file == "4x4.gds"


def with_stray_line(design, place, folder):
    """Files that are true to a design, which is itself wrong by a line 1 mm square."""
    board, (x, y) = design.boards[0], place
    stray = Placed("stray", Straight(1e-3, 1e-3), Move(x / 1e3, y / 1e3))
    pins = {**board.layout.pins, "a": Pin("stray", "a"), "b": Pin("stray", "b")}
    layout = replace(board.layout, children=(*board.layout.children, stray), pins=pins)
    wrong = replace(design, boards=(replace(board, layout=layout),))
    write_files(folder, artwork_files(wrong) | fab_files(wrong))
    return wrong


@pytest.mark.parametrize(
    ("gap", "rule", "words"), [(2.0, "RF spacing", "2.000 mm"), (-0.2, "circuit", "not joined")]
)
def test_a_layout_with_a_line_too_near_another(design, arm, tmp_path, gap, rule, words):
    place = arm[0], arm[1] - gap - 0.5
    found(tmp_path, with_stray_line(design, place, tmp_path), rule, words, place, within=2.5)


def test_a_layout_with_a_line_too_near_a_connectors_ground(design, artwork, tmp_path):
    left, bottom, right, top = artwork.parts["1R"].ground.bounds
    place = (2, top + 1) if left < 1 else (right + 0.5, 2.5)  # whichever edge it is on
    assert min(left, bottom) < 1
    found(tmp_path, with_stray_line(design, place, tmp_path), "RF to ground", "0.500 mm", place)


def test_connectors_too_close_for_the_wrench(folder, design):
    strict = replace(design, spec=design.spec.with_overrides(["fab.connector_pitch=60mm"]))
    faults = check_build(folder, strict).boards[0].faults
    assert any("pitch of two connectors" in fault.message for fault in faults)


def test_a_board_too_large_for_its_panel_exits_1_and_loses_its_zip(folder):
    result = run_rfbfn("build", "4x4", "-o", folder, *set_options(*HYBRID, "fab.panel=30 x 20 mm"))
    assert result.returncode == 1 and "fab.panel is 30 x 20" in result.stdout
    assert [path.name for path in (folder / "fab").glob("4x4*.*")] == ["4x4-faults.svg"]


def test_the_zip_follows_the_files(folder, design, arm):
    sound = (folder / TOP).read_bytes()
    paint(folder / TOP, shapely.Point(arm).buffer(1))
    assert not check_build(folder, design, package=False).artwork_passed
    assert (folder / "fab" / "4x4.zip").exists()
    result = run_rfbfn("check", folder)
    assert result.returncode == 1 and f"at ({arm[0]:.2f}, " in result.stdout
    (folder / TOP).write_bytes(windows := sound.replace(b"\n", b"\r\n"))
    assert check_build(folder, design).artwork_passed
    assert [path.name for path in (folder / "fab").glob("4x4*.*")] == ["4x4.zip"]
    with zipfile.ZipFile(folder / "fab" / "4x4.zip") as archive:
        assert archive.read("4x4-F_Cu.gbr") == windows


def test_a_zip_of_the_users_own_is_left_with_a_warning(folder, design):
    (folder / "fab" / "4x4.zip").write_text("mine")
    (folder / TOP).unlink()
    with pytest.warns(InputWarning, match="Do not send"):
        (fault,) = check_build(folder, design).boards[0].faults
    assert (fault.file, (folder / "fab" / "4x4.zip").read_text()) == ("4x4-F_Cu.gbr", "mine")


def test_every_fab_option_at_once_passes(design, tmp_path):
    options = ["fab.coupon=true", "fab.etch_compensation=40um", "fab.mask=false"]
    assert build(
        replace(design, spec=design.spec.with_overrides(options)), tmp_path
    ).check.artwork_passed


def test_a_file_saved_again_by_another_tool_still_passes(folder, design):
    gerbonara.GerberFile.open(folder / TOP).save(folder / TOP)
    assert check_build(folder, design).artwork_passed


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        (b"%SRX2Y1I5J0*%D10*X0Y0D03*%SR*%", "step and repeat"),
        (b"%LR45*%D10*X0Y0D03*", "LR45"),
        (b"%ADD11C,1X0.5*%D11*X0Y0D03*", "not a plain circle"),
        (b"%AMSPOT*1,1,1,0,0*%%ADD11SPOT*%D11*X0Y0D03*", "not a plain circle"),
    ],
)
def test_gerber_commands_that_would_be_drawn_wrongly_are_refused(commands, words):
    with pytest.raises(InputError, match=words):
        read_gerber(b"%FSLAX46Y46*%%MOMM*%%ADD10R,2X1*%" + commands + b"M02*")


def test_copper_after_the_end_of_a_gerber_file_is_not_counted():
    head = b"%TF.ProjectId,board,0,M02*%%FSLAX46Y46*%%MOMM*%%ADD10R,2X1*%D10*"
    assert read_gerber(head + b"X0Y0D03*M02*X9000000Y0D03*M02*").area == pytest.approx(2)


def test_a_gds_file_with_cells_and_paths_is_flattened(tmp_path):
    library = gdstk.Library()
    path = gdstk.FlexPath([(0, 0), (2000, 0)], 500, simple_path=True, layer=1)
    line = library.new_cell("line").add(path)
    library.new_cell("top").add(gdstk.Reference(line, rows=3, columns=1, spacing=(0, 1000)))
    library.write_gds(tmp_path / "cells.gds")
    copper = read_gds((tmp_path / "cells.gds").read_bytes())
    assert (copper.area, copper.bounds) == (pytest.approx(3), (0, -0.25, 2, 2.25))


def test_the_gerber_reader_draws_inches_arcs_and_ovals():
    head = b"%FSLAX24Y24*%%MOIN*%%ADD10O,0.2X0.1*%%ADD11C,0.1*%G75*"
    disc = read_gerber(head + b"G36*X10000Y0D02*G03X10000Y0I-10000J0D01*G37*M02*")
    oval = read_gerber(head + b"D10*X0Y0D03*M02*")
    quarter = read_gerber(head + b"D11*X0Y10000D02*G02X10000Y0I0J-10000D01*M02*")
    assert disc.area == pytest.approx(np.pi * 25.4**2, rel=1e-3)
    assert oval.area == pytest.approx(2.54**2 * (1 + np.pi / 4), rel=1e-3)
    assert Box(*quarter.bounds) == pytest.approx((-1.27, -1.27, 26.67, 26.67), abs=0.01)


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        (TOP, read_gerber),
        ("fab/4x4/4x4-PTH.drl", read_drills),
        ("layouts/4x4.gds", read_gds),
        ("layouts/4x4-R12.dxf", read_dxf),
    ],
)
def test_damaged_files_are_refused_or_read_but_never_crash(built, name, reader):
    data, random = (built("4x4") / name).read_bytes(), np.random.default_rng(0)
    for damaged in (b"", data[: len(data) // 2], random.bytes(500)):
        with pytest.raises(InputError):
            reader(damaged)
    for place in random.integers(len(data), size=8):
        with suppress(InputError):
            reader(data[:place] + random.bytes(3) + data[place + 3 :])


def test_a_mirrored_switch_is_a_fault(design):
    shifter = switched_line(design.spec, PartLibrary(design.spec).technology, -np.pi / 4)
    for mirror in (False, True):
        layout = Part("board", (Placed("shifter", shifter, Move(mirror=mirror)),), {})
        assert any(_mirror_images(Artwork.of_part(layout), "")) == mirror


def test_a_small_hole_too_near_a_via_and_a_moved_outline(folder, design, artwork):
    (x, y), _ = artwork.vias[0]
    drills, outline = folder / "fab/4x4/4x4-PTH.drl", folder / "fab/4x4/4x4-Edge_Cuts.gbr"
    extra = f"T09C0.200\nX{x:.4f}Y{y - 0.35:.4f}\nM30"
    drills.write_text(drills.read_text().replace("M30", extra))
    outline.write_text(outline.read_text().replace("Y0D", "Y-1000000D"))
    rules = {rule.name: rule for rule in check_build(folder, design).boards[0].rules}
    assert [rules[name].worst for name in ("drill", "hole spacing")] == pytest.approx([0.2, 0.1])
    assert not any(rules[name].passed for name in ("drill", "hole spacing", "outline"))
