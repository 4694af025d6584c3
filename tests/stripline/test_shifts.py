"""Which lines of a stripline board get phase shifters, and which layer each runs on."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfbfn import load_spec, synthesise
from rfbfn.stripline.constant_phases import least_shifts
from rfbfn.stripline.layers import assigned_layers
from rfbfn.synthesis.crossovers import runs
from rfbfn.synthesis.ideal import transmission
from rfbfn.synthesis.plan import Coupler, Terminal

PORTS = "in_a", "in_b", "out_a", "out_b"
QUADRATURE = {"odd": (0, -pi / 2, pi / 2, pi), "even": (0, pi / 2, 0, -pi / 2)}


def network(topology, count, order="any", **targets):
    network = {"topology": topology, "beams": count, "elements": count}
    tables = {"taper": {"kind": "uniform"}, "layout": {"antenna_order": order}, "targets": targets}
    spec = load_spec({"frequency": "3 GHz", "network": network, **tables})
    return spec, synthesise(spec)


def at_ports(sheet, values):
    couplers = [node for node in sheet.nodes if isinstance(node, Coupler) and node.theta]
    return {
        Terminal(node.name, port): value
        for index, node in enumerate(couplers)
        for port, value in zip(PORTS, values(index), strict=True)
    }


def shifts_of(spec, plan, stages, detuning):
    (sheet,) = plan.sheets
    phases = at_ports(sheet, lambda _: QUADRATURE[stages])
    in_order = spec.layout.antenna_order == "in-order"
    return least_shifts(sheet, phases, spec.targets, detuning, in_order=in_order, cabled=False)


@pytest.mark.parametrize("stages", QUADRATURE)
@pytest.mark.parametrize(
    ("count", "order", "textbook"),
    [
        (4, "any", [45, 45]),
        (4, "in-order", [45, 45]),
        (8, "any", [22.5, 22.5, 45, 45, 45, 45, 67.5, 67.5]),
    ],
)
def test_a_butler_matrix_gets_the_textbook_s_shifters(count, order, textbook, stages):
    spec, plan = network("butler", count, order, band_phase_step_error=2)
    shifts = shifts_of(spec, plan, stages, 0.5)
    assert np.degrees(sorted(shifts.leads.values())) == pytest.approx(textbook, abs=0.01)

    before, after = (transmission(replace(plan, sheets=(s,))) for s in (*plan.sheets, shifts.sheet))
    assert abs((before.conj() * after).sum(axis=0)) == pytest.approx(1), "the beams have changed"


@pytest.mark.parametrize(("detuning", "shifters"), [(0.02, 0), (0.06, 2)])
def test_plain_lines_serve_while_they_hold_the_band(detuning, shifters):
    """A line of 45° is 0.9° wrong at 2%, and 2.7° at 6%."""
    spec, plan = network("butler", 4, band_phase_step_error=2)
    assert len(shifts_of(spec, plan, "even", detuning).leads) == shifters


@given(st.sampled_from([("butler", 8), ("nolen", 5)]), st.lists(st.booleans(), min_size=12))
def test_each_line_meets_its_couplers_on_their_own_layers(kind, odd):
    (sheet,) = network(*kind)[1].sheets
    upright = at_ports(sheet, lambda index: (False, True, odd[index], not odd[index]))
    layers = assigned_layers(sheet, upright)
    for end, upper in upright.items():
        own = upper != layers.swapped[end.node]
        assert layers.upper[end] == (own != (end in layers.vias))
    for run in runs(sheet):
        for into, onward in zip(run.links, run.links[1:], strict=False):
            passes_under = into.target.port == "in_a"
            assert not passes_under or layers.upper[into.target] == layers.upper[onward.source]
    loops = len(runs(sheet)) - len(layers.swapped) - 2 * kind[1] + 1
    assert len(layers.vias) <= loops
