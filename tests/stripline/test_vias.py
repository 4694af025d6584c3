"""Launches, loads, layer changes and hops, against formulas, openEMS and the fab's rules."""

from math import log, pi, sqrt

import numpy as np
import pytest
import shapely
from scipy.constants import epsilon_0
from scipy.sparse import csgraph, lil_array, linalg
from scipy.special import ellipk

from benchmarks.stripline_vias import CASES, errors, in_real_copper, stored
from rfbfn import InputError, load_spec, make_part, open_part
from rfbfn.circuit import solve
from rfbfn.core.geometry import Box
from rfbfn.core.shape import Hole
from rfbfn.core.stackup import TOP_COPPER, Layer, Stackup
from rfbfn.design.single import PART_FILE, part_text
from rfbfn.em.barrels import barrel_nodes, barrel_slivers
from rfbfn.em.mesh import Mesh
from rfbfn.export.artwork import Artwork
from rfbfn.export.planar import disc, rectangle
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.laplace import foil_box, solve_section
from rfbfn.stripline.technology import Technology
from rfbfn.stripline.transitions import hop
from tests.stripline.boards import JLCPCB, MM, ROGERS, decibels, four_layers, spec_on

KINDS = "edge-launch", "vertical-launch", "load", "layer-change", "hop"
SLAB = Stackup.of(
    [Layer("", "ground", 0), Layer("", "dielectric", 40 * MM, 3.0), Layer("", "ground", 0)]
)
THIN = four_layers((0.254, 3.66), (0.1, 3.5), (0.338, 3.66))
PLANES = {"layers": [*THIN["layers"][:2], *THIN["layers"]]}
"""With two planes above the strips."""
BOARDS = {
    "wifi": spec_on(ROGERS),
    "cellular": spec_on(JLCPCB, 1.7, 2.7),
    "uhf": spec_on("JLC06161H-7628", 0.4, 0.45).with_overrides(["components.edge=U.FL"]),
    "thin": spec_on(THIN, 8.5, 10.6),
    "planes": spec_on(PLANES, 5.1, 5.9).with_overrides(["fab.min_gap=0.2 mm"]),
}

CLOSE = "layer-change-wifi", "load-wifi", "hop-wifi", "hop-wifi-under", "edge-launch-fr4"
"""The solves whose reflections the model gives within 0.02."""
LIMITS = {
    "hop-ptfe": (1.2, 0.2),
    "edge-launch-fr4": (1.2, 0.2),
    "hop-wifi-coarse": (2.7, 0.2),
    "vertical-launch-ptfe": (2.5, 0.3),
}
"""In degrees and dB, where the model misses the usual 1° and 0.2 dB. Each has had only one mesh."""


def test_a_coplanar_line_has_the_capacitance_of_its_conformal_map():
    signal, ground = (foil_box(SLAB, TOP_COPPER, *x) for x in ((0, 0.5 * MM), (0.7 * MM, 30 * MM)))
    ratio = ellipk((5 / 7) ** 2) / ellipk(1 - (5 / 7) ** 2)
    found = solve_section(SLAB, [signal], [ground]).charges.sum()
    assert found == pytest.approx(2 * epsilon_0 * (3 + 1) * ratio, rel=0.015, abs=0)


def test_a_long_barrel_has_the_capacitance_of_a_coaxial_line():
    barrel, wall = Box(0, 0, 0.15 * MM, 40 * MM), Box(0.6 * MM, 0, 2 * MM, 40 * MM)
    found = solve_section(SLAB, [barrel], [wall], radial=True).charges.sum()
    assert found == pytest.approx(2 * pi * epsilon_0 * 3 * 40 * MM / log(4), rel=0.01, abs=0)


@pytest.mark.parametrize("cell", [0.06, 0.11, 0.2, 0.35])
def test_the_solver_s_barrel_has_its_true_diameter_on_any_mesh(cell):
    """Laplace's equation on the corrected mesh, with a round wire's potential on its border."""
    lines = np.arange(-14, 15) * cell * MM
    hole, mesh = Hole((0.3 * cell * MM, -0.2 * cell * MM), 0.3 * MM), Mesh(lines, lines, lines)
    nodes, count = barrel_nodes(hole, mesh), len(lines)
    slivers = [*barrel_slivers(hole, nodes, mesh)]
    links = lil_array((count**2, count**2))
    for i, j in np.ndindex(count, count):
        for k, m in ((i + 1, j), (i, j + 1)):
            if max(k, m) < count:
                x, y = (lines[i] + lines[k]) / 2, (lines[j] + lines[m]) / 2
                own = (f for f, b in slivers if b.left < x < b.right and b.bottom < y < b.top)
                links[i * count + j, k * count + m] = next(own, 1.0)
    matrix = csgraph.laplacian((links + links.T).tocsr()).tocsr()
    x, y = np.meshgrid(lines, lines, indexing="ij")
    potential = np.log(np.hypot(x - hole.centre[0], y - hole.centre[1]) / (0.15 * MM))
    metal, free = np.zeros((2, count, count), bool)
    metal[tuple(np.transpose([*nodes]))] = free[1:-1, 1:-1] = True
    free, potential = (free & ~metal).ravel(), np.where(metal, 0, potential).ravel()
    potential[free] = linalg.spsolve(
        matrix[free][:, free], -matrix[free][:, ~free] @ potential[~free]
    )
    assert -(matrix @ potential)[metal.ravel()].sum() == pytest.approx(2 * pi, rel=0.02)


@pytest.mark.parametrize("name", CASES)
def test_the_model_agrees_with_the_solver(name):
    weak, through = errors(*stored(name))
    degrees, level = LIMITS.get(name, (1, 0.2))
    assert abs(weak).max() < (0.02 if name in CLOSE else 0.05)
    assert np.degrees(abs(through.imag)).max(initial=0) < degrees
    assert 20 / log(10) * abs(through.real).max(initial=0) < level


@pytest.mark.parametrize(("name", "least"), [("hop-wifi", 35), ("hop-fr4", 60), ("hop-ptfe", 30)])
def test_a_hop_is_isolated_in_the_solver(name, least):
    """As the manual gives it, with the foil's thickness added by the model."""
    assert in_real_copper(name)[2:].min() > least


@pytest.mark.parametrize("kind", ["edge-launch", "load", "layer-change", "hop"])
@pytest.mark.parametrize("board", ["wifi", "cellular", "uhf"])
def test_a_part_is_matched_across_the_band(board, kind):
    spec = BOARDS[board]
    s = make_part(kind, spec).network(np.linspace(*spec.band, 31)).s
    assert decibels(s.diagonal(axis1=1, axis2=2)).max() < -30
    assert s == pytest.approx(s.mT, abs=1e-9)
    assert np.linalg.svd(s, compute_uv=False).max() < 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("board", BOARDS)
def test_a_part_keeps_the_fab_s_clearances_on_every_layer(board, kind):
    spec = BOARDS[board]
    artwork = Artwork.of_part(make_part(kind, spec).layout, stackup=spec.layers)
    gap, ring, clearance = (
        1e3 * rule - 1e-3 for rule in (spec.fab.min_gap, spec.fab.min_ring, spec.fab.hole_clearance)
    )
    holes = shapely.union_all([disc(*hole) for hole in artwork.ground_vias])
    for layer, (signal, ground, _) in artwork.copper_by_layer.items():
        if layer in artwork.planes:
            ground |= rectangle(artwork.outline.grown(-1e-3)) - artwork.openings[layer]
        if layer != TOP_COPPER:
            assert signal.is_empty or signal.distance(holes) > clearance, layer
        assert signal.is_empty or ground.is_empty or signal.distance(ground) > gap, layer
        assert layer != TOP_COPPER or signal.distance(holes) > gap + ring


def test_a_hop_has_the_same_ports_on_any_layers():
    spec = BOARDS["thin"]
    technology = Technology.from_spec(spec)
    lower, upper = (track.layer for track in technology.tracks)
    one, other = (
        hop(spec, technology, lower, upper, upper),
        hop(spec, technology, upper, lower, lower),
    )
    assert [port.layer for port in one.ports.values()] == [lower, upper, upper, upper]
    for first, second in zip(one.ports.values(), other.ports.values(), strict=True):
        assert first.point == pytest.approx(second.point, abs=1e-9)
        assert first.width == technology.track(first.layer).width
    through = abs(solve(one, Medium(Substrate.from_spec(spec), spec.frequency))[..., 0])
    assert min(through[1, 0], through[3, 2]) > 1 / sqrt(1.05)


@pytest.mark.parametrize(
    ("kind", "keys"), [*((kind, []) for kind in KINDS), ("load", ["components.load=connector"])]
)
def test_a_part_reopens_as_it_was_saved(tmp_path, kind, keys):
    part = make_part(kind, BOARDS["wifi"].with_overrides(keys))
    (tmp_path / PART_FILE).write_text(part_text(part), "utf-8")
    again = open_part(tmp_path)
    assert again.layout.shape == part.layout.shape
    assert again.network([3e9]).s == pytest.approx(part.network([3e9]).s)


def test_a_hop_needs_stripline():
    with pytest.raises(InputError, match="a hop is a stripline part"):
        make_part("hop", load_spec("4x4"))
