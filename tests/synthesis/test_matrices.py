from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rfbfn import InputError, load_spec, synthesise
from rfbfn.analysis.plan_summary import compromises
from rfbfn.synthesis.ideal import transmission
from rfbfn.synthesis.plan import Attenuator, Coupler, Inlet, Load, Outlet
from rfbfn.synthesis.tapers import amplitudes
from tests.conftest import run_rfbfn


def spec_of(topology, beams, elements, *overrides):
    size = [f"network.beams={beams}", f"network.elements={elements}"]
    return load_spec("4x4", [f"network.topology={topology}", *size, *overrides])


def nodes_of(plan, kind):
    return [node for node in plan.sheets[0].nodes if isinstance(node, kind)]


def dumps_of(plan):
    targets = {link.target.node for link in plan.sheets[0].links}
    return [load for load in nodes_of(plan, Load) if load.name in targets]


def depth_of(plan):
    return max((coupler.site.stage for coupler in nodes_of(plan, Coupler)), default=0)


def steered(spec, plan):
    taper = amplitudes(spec.taper, spec.network.elements)
    steps = [beam.phase_step for beam in plan.beams]
    return taper[:, None] * np.exp(1j * np.outer(range(len(taper)), steps))


def assert_makes(plan, wanted, efficiency):
    """Each beam has the wanted weights, but for its overall phase, at that efficiency."""
    made, wanted = transmission(plan), wanted / np.linalg.norm(wanted, axis=0)
    turn = np.exp(1j * np.angle((wanted.conj() * made).sum(axis=0)))
    assert_allclose(made, np.sqrt(efficiency) * wanted * turn, rtol=0, atol=1e-9)
    assert_planar(plan.sheets[0])


def assert_planar(sheet):
    """Every port has one link, and the links pass each column in an order that never changes."""
    nodes = {node.name: node for node in sheet.nodes}
    ends = Counter(end for link in sheet.links for end in (link.source, link.target))
    assert ends == {(n.name, port): 1 for n in sheet.nodes for port in {*n.inputs, *n.outputs}}

    def place(end):
        stage, lane = nodes[end.node].site
        return stage, lane + end.port.endswith("_b")

    lines = [link for link in sheet.links if not isinstance(nodes[link.source.node], Load)]
    spans = [(*place(link.source), *place(link.target)) for link in lines]
    assert all(start < stop for start, _, stop, _ in spans)
    for one, other in combinations(spans, 2):
        if max(one[0], other[0]) < min(one[2], other[2]):
            assert (one[1] - other[1]) * (one[3] - other[3]) > 0


def limit_of(wanted):
    unit = wanted / np.linalg.norm(wanted, axis=0)
    return 1 / np.linalg.eigvalsh(unit.conj().T @ unit).max()


@pytest.mark.parametrize(
    ("beams", "elements", "limit", "loads", "depth"),
    [(4, 4, 0.592, 2, 4), (4, 8, 0.934, 2, 5), (8, 8, 0.499, 6, 8), (16, 16, 0.495, 14, 16)],
)
def test_blass_reaches_steins_limit(beams, elements, limit, loads, depth):
    spec = spec_of("blass", beams, elements)
    plan = synthesise(spec)
    wanted = steered(spec, plan)
    assert limit_of(wanted) == pytest.approx(limit, abs=1e-3)
    assert_makes(plan, wanted, limit_of(wanted))
    assert len(dumps_of(plan)) == loads
    assert depth_of(plan) <= depth


@given(
    beams=st.integers(1, 7),
    elements=st.integers(2, 12),
    seed=st.integers(0, 2**32),
    sparse=st.booleans(),
)
def test_blass_makes_any_complex_weights(beams, elements, seed, sparse):
    random = np.random.default_rng(seed)
    sizes = random.uniform(0.05, 1, (beams, elements))
    sizes[1:, 2:] *= random.integers(1 - sparse, 2, sizes[1:, 2:].shape)
    phases = random.integers(-180, 180, sizes.shape)
    rows = np.dstack([sizes, phases]).tolist()
    plan = synthesise(spec_of("blass", beams, elements, f"network.weights={rows}"))
    wanted = (sizes * np.exp(1j * np.radians(phases))).T
    assert_makes(plan, wanted, limit_of(wanted))
    assert len(dumps_of(plan)) <= beams - 1
    assert depth_of(plan) <= elements + beams - 1


@given(
    angles=st.lists(st.integers(-70, 70), min_size=1, max_size=8, unique=True),
    elements=st.integers(2, 20),
    taper=st.sampled_from(["chebyshev", "taylor", "binomial", "uniform"]),
)
def test_blass_steers_to_any_angles(angles, elements, taper):
    steering = f"network.angles={angles}", f"taper.kind={taper}"
    spec = spec_of("blass", len(angles), elements, *steering)
    plan = synthesise(spec)
    wanted = steered(spec, plan)
    assert_makes(plan, wanted, limit_of(wanted))


def test_each_blass_beam_keeps_its_own_taper():
    tapers = 'network.tapers=[{kind="uniform"}, {kind="binomial"}]'
    left, right = synthesise(spec_of("blass", 2, 4, "network.angles=[20, -20]", tapers)).beams
    assert_allclose(np.abs(right.weights), 0.5)
    assert_allclose(np.abs(left.weights) * np.sqrt(20), [1, 3, 3, 1])


@pytest.mark.parametrize("size", [2, 3, 4, 5, 8])
def test_a_square_nolen_matrix_is_a_lossless_dft(size):
    spec = spec_of("nolen", size, size, "taper.kind=uniform")
    plan = synthesise(spec)
    assert_makes(plan, steered(spec, plan), 1)
    assert len(nodes_of(plan, Coupler)) == size * (size - 1) // 2
    assert not nodes_of(plan, Load)
    assert not plan.notes


def test_a_nolen_matrix_of_two_beams_is_the_papers_subnetwork():
    plan = synthesise(spec_of("nolen", 2, 4))
    thetas = sorted(np.degrees([coupler.theta for coupler in nodes_of(plan, Coupler)]))
    assert_allclose(thetas, [16.2, 16.86, 42.6, 57.88, 66.93], atol=0.3)


def test_a_square_nolen_matrix_loses_its_taper_and_says_so():
    plan = synthesise(spec_of("nolen", 4, 4))
    assert_allclose(abs(transmission(plan)), 0.5)
    assert "-11.3 dB, in place of -30.0 dB" in compromises(plan)[-1]


@pytest.mark.parametrize(("size", "hybrids", "crossovers"), [(2, 1, 0), (4, 4, 1), (8, 12, 8)])
def test_a_uniform_butler_matrix_is_hybrids_and_crossovers(size, hybrids, crossovers):
    spec = spec_of("butler", size, size, "taper.kind=uniform")
    plan = synthesise(spec)
    assert_makes(plan, steered(spec, plan), 1)
    thetas = Counter(round(np.degrees(coupler.theta), 9) for coupler in nodes_of(plan, Coupler))
    assert thetas == Counter({45: hybrids, 0: crossovers})
    assert len(plan.sheets[0].nodes) - len(nodes_of(plan, Inlet | Outlet)) == thetas.total()


@pytest.mark.parametrize(("beams", "elements", "pads"), [(4, 4, 2), (8, 8, 6), (4, 8, 4)])
def test_attenuators_taper_a_butler_matrix(beams, elements, pads):
    spec = spec_of("butler", beams, elements)
    plan = synthesise(spec)
    wanted = steered(spec, plan)
    assert_makes(plan, wanted, limit_of(wanted))
    assert len(nodes_of(plan, Attenuator)) == pads


def test_lines_stand_in_for_couplers_that_do_not_split():
    plan = synthesise(spec_of("blass", 2, 4, "network.weights=[[1, 1, 0, 0], [0, 0, 1, 1]]"))
    assert_makes(plan, np.array([[1, 1, 0, 0], [0, 0, 1, 1]]).T, 1)
    assert len(nodes_of(plan, Coupler)) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("nolen", 5, 4), "no more beams than elements"),
        (("nolen", 3, 8, "network.angles=[0, 0.05, 0.1]"), "almost a sum"),
        (("butler", 3, 3), "network.beams.*not 3"),
        (("butler", 2, 4, "network.angles=[0, 20]"), "180° apart"),
        (("blass", 2, 3, "taper.amplitudes=[1, 1, 0]"), "A3"),
        (("blass", 1, 3, "network.switched=true"), "network.switched"),
    ],
)
def test_a_topology_says_why_it_cannot_serve(arguments, words):
    with pytest.raises(InputError, match=words):
        synthesise(spec_of(*arguments))


@pytest.mark.parametrize(
    ("topology", "words"),
    [("nolen", "in place of -30.0 dB"), ("blass", "efficiency 93.4%"), ("butler", "0.61 dB")],
)
def test_synth_prints_every_topology(topology, words):
    result = run_rfbfn("synth", "4x8-switched", "--set", f"network.topology={topology}")
    assert words in result.stdout
    assert "1L-1R" in result.stdout
