"""Each kind of primitive in the registry, through each exporter, read back as its own copper."""

import ast
import io
from dataclasses import MISSING, fields, replace
from functools import cache
from xml.etree import ElementTree

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely

from rfbfn import InputError, load_spec, make_design, make_part
from rfbfn.core.tree import Placed, Primitive
from rfbfn.design.single import SinglePart, with_leads
from rfbfn.em.export import SOLVERS, solver_files
from rfbfn.em.tiles import Subject
from rfbfn.export.package import part_files
from tests.conftest import HYBRID
from tests.em.test_solver_exports import in_mm, sonnet

NOT_COPPER = {"spdt", "selector", "dc-block"}
LAYERED = {  # the kind of part that has each, and any connector that it needs
    "stripline-edge-launch": ("edge-launch",),
    "stripline-vertical-launch": ("vertical-launch",),
    "stripline-side-lead-launch": ("vertical-launch", "components.vertical=U.FL"),
    "stripline-load": ("load",),
    "stripline-layer-change": ("layer-change",),
    "stripline-hop": ("hop",),
    "stripline-floating-pair": ("shifter",),
}
DRAWN = Primitive.kinds.keys() - {"coaxial-load", *LAYERED}  # the first screws onto a connector
STRIPLINE = "substrate=", "stackup.name=RO4003C-stripline"


@cache
def sized():
    """The primitives that only a part knows how to size."""
    spec = load_spec("4x4")
    parts = [make_part(kind, spec) for kind in ("wilkinson", "load", "edge-launch")]
    parts += [make_part(kind, spec) for kind in ("vertical-launch", "hybrid")]
    parts += [make_part("shifter", spec, phase=45)]
    parts += [make_part("patch", load_spec("4x4-antenna", ["array.column=2"]))]
    switched = make_design(load_spec("4x4", [*HYBRID, "network.beam_switch=true"]))
    layouts = [switched.etched[0].layout, *(part.layout for part in parts)]
    return {leaf.kind: leaf for layout in layouts for _, leaf, _ in layout.primitives()}


@cache
def example(kind):
    """Any other primitive is 1 mm for each width, and 5 mm for each other dimension."""
    if kind.startswith("stripline"):
        part = make_part("shifter", load_spec("4x4", STRIPLINE), phase=20)
        plain = (leaf for _, leaf, _ in part.layout.primitives() if len(leaf.ports) == 2)
        leaf = next(leaf for leaf in plain if leaf.kind == kind)
        if kind == "stripline-turn":  # whose ports need room for a solver's two feed lines
            leaf = replace(leaf, gap=3e-3)
        return SinglePart(part.spec, with_leads(Placed(kind, leaf)))
    needed = [field.name for field in fields(Primitive.kinds[kind]) if field.default is MISSING]
    plain = {name: 1e-3 if "width" in name else 5e-3 for name in needed}
    leaf = sized().get(kind) or Primitive.kinds[kind](**plain)
    return SinglePart(load_spec("4x4"), with_leads(Placed(kind, leaf)))


def from_dxf(text, layout):
    (layer,) = layout.shape.layers
    space = ezdxf.read(io.StringIO(text)).modelspace()
    lines = space.query(f"POLYLINE LWPOLYLINE[layer=='{layer}']")
    return [[v.vec2 for v in ezdxf.path.make_path(line).control_vertices()] for line in lines]


def from_script(text):
    assignments = (node for node in ast.parse(text).body if isinstance(node, ast.Assign))
    (copper,) = (a.value for a in assignments if ast.unparse(a.targets) == "COPPER")
    return [outline for layer in ast.literal_eval(copper).values() for outline in layer]


def from_sonnet(text, port):
    """Its origin is the box's top left corner, which the first port's place gives away."""
    _, polygons, ports = sonnet(text)
    kind, _, _, values = ports[0]
    feeds = [float(line.split()[3]) for line in text.splitlines() if line.startswith("DRP1")]
    x, y = map(float, values.split()[5:7])
    wall = port.ahead(feeds[0] / 1e3 if "STD" in kind else 0)
    return [(c - [x, y]) * [1, -1] + np.multiply(wall.point, 1e3) for _, c in polygons.values()]


def openems_area(text):
    """Its axes may be turned, so only the area of its polygons is compared."""
    polygons = ElementTree.fromstring(text).iter("Polygon")
    rings = [[(float(v.get("X1")), float(v.get("X2"))) for v in p.iter("Vertex")] for p in polygons]
    return shapely.union_all([shapely.Polygon(ring) for ring in rings]).area


def covers(outlines, layout):
    drawn = shapely.union_all([shapely.Polygon(outline).buffer(1e-3) for outline in outlines])
    return in_mm(layout).difference(drawn).area < 0.01


@pytest.mark.parametrize("kind", sorted(DRAWN))
def test_artwork_holds_the_primitive(kind, tmp_path):
    layout = example(kind).layout
    files = part_files(layout)
    (tmp_path / "part.gds").write_bytes(files["part.gds"])
    (cell,) = gdstk.read_gds(tmp_path / "part.gds", unit=1e-3).top_level()
    number = 103 if kind.startswith("stripline") else 1
    assert covers([each.points for each in cell.get_polygons(layer=number, datatype=0)], layout)
    dxf = files["part.dxf"]
    assert covers(from_dxf(dxf if isinstance(dxf, str) else dxf.decode(), layout), layout)
    assert ElementTree.fromstring(files["part.svg"]).findall(".//{*}path")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", sorted(DRAWN - NOT_COPPER))
def test_a_solver_s_files_hold_the_primitive(kind, solver):
    part = example(kind)
    files, layout = solver_files(part, solvers=[solver]), part.layout
    match solver:
        case "openems":
            assert openems_area(files["part/openems/port1/model.xml"]) > 0.99 * in_mm(layout).area
        case "sonnet":
            port = Subject(part).scene(layout).ports[0]
            assert covers(from_sonnet(files["part/sonnet/part.son"], port), layout)
        case "dxf":
            assert covers(from_dxf(files["part/dxf/part.dxf"], layout), layout)
        case _:
            assert covers(from_script(files[f"part/{solver}/part.py"]), layout)


@pytest.mark.parametrize("kind", LAYERED)
def test_a_solver_s_files_hold_each_layer_of_a_layered_part(kind):
    name, *connector = LAYERED[kind]
    setting = {"phase": 100} if name == "shifter" else {}
    part = make_part(name, load_spec("4x4", [*STRIPLINE, *connector]), **setting)
    assert kind in [leaf.kind for _, leaf, _ in part.layout.primitives()]
    files = solver_files(part, solvers=["hfss", "dxf", "sonnet"])
    script = {
        ast.unparse(node.targets): node.value
        for node in ast.parse(files["part/hfss/part.py"]).body
        if isinstance(node, ast.Assign)
    }
    copper, shape = ast.literal_eval(script["COPPER"]), part.layout.shape
    for outline, layer, role in shape.polygons:
        level = round(1e3 * part.spec.layers.with_copper(0).height(layer), 6)
        drawn = shapely.union_all([shapely.Polygon(each).buffer(1e-3) for each in copper[level]])
        own = shapely.Polygon(np.multiply(outline, 1e3))
        assert role != "signal" or drawn.covers(own)
        assert role != "cleared" or own.difference(drawn).area > 0.2 * own.area
    drilled = shapely.MultiPoint([row[:2] for row in ast.literal_eval(script["VIAS"])])
    assert all(
        drilled.distance(shapely.Point(np.multiply(v.centre, 1e3))) < 1e-3 for v in shape.vias
    )


@pytest.mark.parametrize("kind", sorted(NOT_COPPER))
def test_a_bought_part_is_refused_for_a_solver(kind):
    with pytest.raises(InputError, match="a solver cannot draw"):
        solver_files(example(kind))
