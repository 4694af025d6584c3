"""Every format, read by a reader that is not ours and set against the design's own outlines."""

import csv
import io
import json
import shutil
import subprocess
import xml.etree.ElementTree as ET
import zipfile
from dataclasses import dataclass, replace

import ezdxf
import gerbonara
import numpy as np
import pytest
import shapely

from rfbfn import load_spec, make_part, open_build
from rfbfn.check.gerber import read_gerber
from rfbfn.core.geometry import Box
from rfbfn.core.shape import Shape
from rfbfn.core.tree import Part, Placed
from rfbfn.export.artwork import Artwork
from rfbfn.export.boards import board_layers, coupon_lines
from rfbfn.export.gerber import _Plot
from rfbfn.export.layers import Layers
from rfbfn.export.package import board_files, part_files
from rfbfn.files import write_files
from tests.conftest import require_tool, run_rfbfn
from tests.fab.readers import gerbonara_area, gerbonara_holes, klayout_area, pygerber_parse

AGREEMENT = 0.01
"""In mm², over a whole board."""
HOSTILE = "=é \"q\" 'r' *M02*% ../../x, <b>&${A}\\ 波"


def designed(layout, kinds=("copper", "ground", "control")):
    outlines = [outline for kind in kinds for outline in getattr(layout.shape, kind)]
    return shapely.union_all([shapely.Polygon(np.array(outline) * 1e3) for outline in outlines])


def readings(folder, name):
    yield klayout_area(folder / f"{name}.gds", (1, 0))
    yield klayout_area(folder / f"{name}.dxf", "TOP_COPPER")
    yield klayout_area(folder / f"{name}-R12.dxf", "TOP_COPPER")


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


@pytest.fixture(scope="module")
def folder(built):
    return built("4x4")


@pytest.fixture(scope="module")
def design(folder):
    return open_build(folder)


@pytest.fixture(scope="module")
def layer(folder):
    return lambda name: gerbonara_area(folder / "fab" / "4x4" / f"4x4-{name}.gbr")


def test_gds_dxf_and_gerber_hold_the_designs_copper_on_one_origin(folder, design, layer):
    board = design.boards[0]
    for copper in (*readings(folder / "layouts", "4x4"), layer("F_Cu")):
        assert (copper ^ designed(board.layout)).area < AGREEMENT
    outline = 0, 0, board.size[0] * 1e3, board.size[1] * 1e3
    assert klayout_area(folder / "layouts/4x4.gds", (10, 0)).bounds == pytest.approx(outline)
    assert klayout_area(folder / "layouts/4x4.dxf", "OUTLINE").bounds == pytest.approx(outline)
    assert layer("Edge_Cuts").bounds == pytest.approx(outline, abs=0.026)


def test_dxf_comes_in_two_releases_and_the_later_states_millimetres(folder):
    new, old = (ezdxf.readfile(folder / "layouts" / name) for name in ("4x4.dxf", "4x4-R12.dxf"))
    assert (new.acad_release, new.units, old.acad_release) == ("R2000", 4, "R12")
    assert not new.audit().has_errors and not old.audit().has_errors


def test_a_hybrid_keeps_its_hole(tmp_path):
    hybrid = make_part("hybrid", load_spec("4x4")).layout
    write_files(tmp_path, part_files(hybrid))
    for copper in readings(tmp_path, "part"):
        assert len(copper.interiors) == 1
        assert (copper ^ designed(hybrid)).area < AGREEMENT


@dataclass(frozen=True)
class Gear:
    """Stands in for a primitive: one outline of 9000 corners."""

    kind = "gear"
    ports = property(lambda _: {})
    bounds = property(lambda self: self.shape.bounds)

    @property
    def shape(self):
        corners = np.arange(9000)
        points = (0.03 + 0.0005 * (corners % 2)) * np.exp(2j * np.pi * corners / 9000)
        return Shape(copper=(tuple(zip(points.real, points.imag, strict=True)),))


def test_a_polygon_of_over_8190_corners(tmp_path):
    gear = Part("gear", (Placed("gear", Gear()),), {})
    artwork, plot = Artwork("part", gear, Box(-40, -40, 40, 40)), _Plot()
    plot.fill(artwork.top, "Conductor")
    gerber = plot.text(Layers(artwork, load_spec("4x4"), 1.1, "gear"), "F_Cu")
    write_files(tmp_path, part_files(gear) | {"part.gbr": gerber})
    for copper in (*readings(tmp_path, "part"), gerbonara_area(tmp_path / "part.gbr")):
        assert (copper ^ designed(gear)).area < AGREEMENT


def test_drills_are_the_designs_and_screws_keep_clear(folder, design, layer):
    fab, shape = folder / "fab" / "4x4", design.boards[0].layout.shape
    plated = gerbonara_holes(fab / "4x4-PTH.drl")
    wanted = [(*np.round(np.array(centre) * 1e3, 4), size * 1e3, 1) for centre, size in shape.holes]
    assert np.array(plated) == pytest.approx(np.array(sorted(wanted)), abs=2e-4)
    screws = gerbonara_holes(fab / "4x4-NPTH.drl")
    assert len(screws) >= 8 and not any(is_plated for *_, is_plated in screws)
    centres = shapely.MultiPoint([hole[:2] for hole in screws])
    assert centres.distance(designed(design.boards[0].layout, ["copper"])) > 3.5 + 3 * 1.09
    assert centres.distance(layer("B_Cu")) == pytest.approx(1.6 + 0.3, abs=1e-3)


def test_mask_stays_off_the_lines_but_dams_every_resistor(design, layer):
    layout, openings, paste = design.boards[0].layout, layer("F_Mask"), layer("F_Paste")
    components = layout.shape.components
    pads = [shapely.box(*np.array(pad.box) * 1e3) for each in components for pad in each.pads]
    masked = designed(layout, ["copper"]) - openings
    assert (masked - shapely.union_all(pads).buffer(0.6)).area < 1e-3
    assert (shapely.union_all(pads) - openings).area < 1e-3
    windows = shapely.get_parts(openings)
    for pad in (p for each in components if each.prefix == "R" for p in each.pads):
        box = shapely.box(*np.array(pad.box) * 1e3)
        (window,) = windows[shapely.intersects(windows, box)]
        assert window.area < 1.4 * box.area
        assert (box - paste).area < 1e-4


def test_silkscreen_names_everything_and_keeps_clear(design, layer):
    layers = board_layers(design)[0]
    references = [fitted.reference for fitted in layers.artwork.components]
    words = {label.words for label in layers.labels}
    assert words >= {*design.plan.port_names, *references, "4x4 rev A"}
    ink = layer("F_Silkscreen")
    assert ink.distance(layer("F_Mask")) > 0.2
    assert ink.distance(designed(design.boards[0].layout, ["copper"])) > 1.0


def test_the_zip_holds_what_the_job_file_lists(folder, design):
    with zipfile.ZipFile(folder / "fab" / "4x4.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    job = json.loads(files["4x4-job.gbrjob"])
    listed = {entry["Path"] for entry in job["FilesAttributes"]}
    assert len(listed) == 9 and set(files) == {*listed, "4x4-job.gbrjob", "4x4-drawing.pdf"}
    assert all((folder / "fab" / "4x4" / name).read_bytes() == files[name] for name in files)
    assert job["GeneralSpecs"]["Size"]["X"] == pytest.approx(design.boards[0].size[0] * 1e3, 1e-5)
    assert {"Material": "RO4003C", "Thickness": 0.508}.items() <= job["MaterialStackup"][3].items()


def test_gerbonara_knows_each_layer_of_the_zip(folder, tmp_path):
    shutil.unpack_archive(folder / "fab" / "4x4.zip", tmp_path)
    stack = gerbonara.LayerStack.open(tmp_path)
    sides = {side for side, use in stack.graphic_layers if use in ("copper", "mask")}
    assert sides == {"top", "bottom"} and len(stack.graphic_layers) == 7
    assert stack.drill_pth and stack.drill_npth


def test_the_drawing_is_one_page_that_states_the_stack_up(folder):
    require_tool(shutil.which("pdftotext"), "pdftotext")
    command = ["pdftotext", "-enc", "UTF-8", folder / "fab" / "4x4" / "4x4-drawing.pdf", "-"]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert not result.stderr and result.stdout.count("\f") == 1
    for fact in (
        "RO4003C, 0.508 mm thick",
        "35 µm",
        "Immersion silver",
        "±0.025",
        "Size: ",
        "Notes",
    ):
        assert fact in result.stdout


def test_every_component_is_listed_and_placed(folder, design):
    fab, components = folder / "fab" / "4x4", design.boards[0].layout.shape.components
    parts, places = rows(fab / "4x4-bom.csv"), rows(fab / "4x4-pos.csv")
    counts = {row["Part number"]: int(row["Quantity"]) for row in parts}
    assert counts == {"32K243-40ML5": 4, "132134-10": 4, "FC0603E1000BTBST1": 4 + 2 * 4}
    listed = [name for row in parts for name in row["Designator"].split(",")]
    assert sorted(listed) == sorted({row["Designator"] for row in places})
    for chip in (each for each in components if each.prefix == "R"):
        first, second = (complex(*np.add(box[:2], box[2:])) * 500 for _, box in chip.pads)
        at = {complex(float(row["Mid X"]), float(row["Mid Y"])): row for row in places}
        (row,) = (row for place, row in at.items() if abs(place - (first + second) / 2) < 1e-3)
        assert int(row["Rotation"]) == round(np.angle(second - first, deg=True)) % 360


def test_a_hostile_name_stays_text_in_every_format(tmp_path):
    keys = ("name", "revision", "components.resistor.maker", "components.edge.maker")
    overrides = [f"{key}={json.dumps(HOSTILE, ensure_ascii=False)}" for key in keys]
    overrides += ["network.beams=2", "network.elements=3"]
    out = tmp_path / "deep" / "out"
    result = run_rfbfn("build", "4x4", "-o", out, *(f"--set={each}" for each in overrides))
    assert "passes every check" in result.stdout, result.stdout + result.stderr
    assert all(out in path.parents for path in tmp_path.rglob("*") if path.is_file())
    (fab,) = (path for path in (out / "fab").iterdir() if path.is_dir())
    for path in fab.glob("*.gbr"):
        assert path.read_bytes().isascii() and path.read_text().count("M02*") == 1
        assert not gerbonara_area(path).is_empty
        pygerber_parse(path.read_text())
    copper = designed(open_build(out).boards[0].layout)
    for read in (
        *readings(out / "layouts", fab.name),
        gerbonara_area(fab / f"{fab.name}-F_Cu.gbr"),
    ):
        assert (read ^ copper).area < AGREEMENT
    job = json.loads((fab / f"{fab.name}-job.gbrjob").read_text())
    assert job["GeneralSpecs"]["ProjectId"]["Name"] == HOSTILE
    assert rows(fab / f"{fab.name}-bom.csv")[0]["Manufacturer"] == f"'{HOSTILE}"
    assert ET.parse(out / "layouts" / f"{fab.name}.svg").getroot().get("aria-label") == fab.name


def test_pygerber_objects_to_bad_syntax():
    with pytest.raises(Exception, match="Expected"):
        pygerber_parse("%FSLAX46Y46*%\n%TF.ProjectId,a*b%c*%\nM02*\n")


def test_the_picture_names_every_part(folder, design):
    titles = ET.parse(folder / "layouts" / "4x4.svg").iterfind(".//{*}g/{*}title")
    assert [title.text.partition(" (")[0] for title in titles] == list(
        design.boards[0].layout.named
    )


def variant(design, *overrides):
    return replace(design, spec=design.spec.with_overrides(overrides))


def test_etch_compensation_changes_only_the_top_gerber_and_the_drawing(design):
    plain, wider = (
        board_layers(d)[0] for d in (design, variant(design, "fab.etch_compensation=30um"))
    )
    before, after = board_files(plain), board_files(wider)
    assert {n for n in before if before[n] != after[n]} == {"4x4-F_Cu.gbr", "4x4-drawing.pdf"}
    assert wider.artwork.top.equals_exact(plain.artwork.top, 0)
    old, new = (read_gerber(files["4x4-F_Cu.gbr"].encode()) for files in (before, after))
    assert (new.area - old.area) / old.length == pytest.approx(0.015, rel=0.02)


def test_mask_in_the_model_is_mask_on_the_board(design):
    layers = board_layers(variant(design, "substrate.mask=20um"))[0]
    lines = layers.artwork.copper.signal
    assert (lines & layers.top_openings).area < 0.03 * lines.area


def test_the_coupon_is_two_lines_beside_the_board(design):
    assert coupon_lines(design) is None
    with_coupon = variant(design, "fab.coupon=true")
    coupon, layers = coupon_lines(with_coupon), board_layers(with_coupon)[0]
    short, long = (layers.artwork.parts[f"coupon-{name}"].signal for name in ("short", "long"))
    assert coupon.long - coupon.short == pytest.approx(0.1)
    assert long.area - short.area == pytest.approx(100 * coupon.width * 1e3)
    board = shapely.box(0, 0, *np.array(design.boards[0].size) * 1e3)
    assert not board.intersects(short | long)
    assert shapely.box(*layers.artwork.outline).contains(short | long | board)
    assert {"coupon-short", "coupon-long"} <= {label.words for label in layers.labels}
