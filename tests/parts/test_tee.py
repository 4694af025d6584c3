"""Feeds of tees and transformers."""

from math import radians, tan

import numpy as np
import pytest

from rfbfn import InputError, load_spec, make_design, synthesise
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.tee import tee_divider
from rfbfn.synthesis.plan import Divider

FEED = {
    "frequency": "24 GHz",
    "network": {"beams": 1, "elements": 8},
    "taper": {"sidelobe_level": -20},
    "substrate": {"material": "RO4350B", "thickness": "0.254 mm"},
    "sweep": {"points": 11},
}


@pytest.mark.parametrize("degrees", [25, 41, 45, 60])
def test_a_tee_is_matched_splits_as_asked_and_does_not_isolate(degrees):
    technology = PartLibrary(load_spec(FEED)).technology
    part = tee_divider(technology, radians(degrees)).part()
    s = abs(technology.s(part) + technology.fields(part))
    assert s[0, 0] < 0.02
    assert s[1, 0] / s[2, 0] == pytest.approx(tan(radians(degrees)), rel=0.02)
    # No lossless three-port is matched at every port (Pozar, 7.1).
    assert s[1, 2] == pytest.approx(s[1, 0] * s[2, 0], abs=0.06)


@pytest.mark.parametrize(
    ("keys", "isolated"),
    [
        ([], False),
        (["frequency=5.8 GHz"], True),
        (["network.divider=wilkinson"], True),
        (["frequency=5.8 GHz", "network.divider=tee"], False),
    ],
)
def test_tees_are_used_where_a_chip_is_too_long_or_where_they_are_asked_for(keys, isolated):
    (sheet,) = synthesise(load_spec(FEED, keys)).sheets
    assert [n.isolated for n in sheet.nodes if isinstance(n, Divider)] == [isolated] * 7


def test_a_network_with_several_beams_has_no_use_for_the_key():
    with pytest.raises(InputError, match=r"^network\.divider: it would have no effect"):
        make_design(load_spec(FEED, ["network.beams=4", "network.divider=tee"]))


@pytest.mark.parametrize("elements", [5, 6])
def test_a_feed_of_tees_has_no_resistor_and_meets_its_targets(elements):
    design = make_design(load_spec(FEED, [f"network.elements={elements}"]))
    (board,) = design.boards
    assert {each.prefix for each in board.layout.shape.components} == {"J"}
    assert design.verdict().passed
    if elements % 2 == 0:
        weights = design.verdict().states[0].centre.weights
        assert weights == pytest.approx(weights[::-1], abs=2e-3)
        widths = sorted(
            p.item.parameters.stem for p in board.layout.children if "tee" in p.item.kind
        )
        assert len({*np.round(widths, 5)}) <= 3
