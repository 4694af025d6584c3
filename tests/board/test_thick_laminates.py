"""Networks whose 50 Ω lines would be too wide for their length."""

import numpy as np
import pytest

from rfbfn import build, load_spec, make_design, open_build
from rfbfn.microstrip.scattering import renormalised
from rfbfn.parts.library import PartLibrary
from tests.conftest import ROOT

BRIEFS = ROOT / "benchmarks" / "briefs"


@pytest.mark.parametrize(
    "brief", ["thick-butler4-9G5", "thick-butler4-28G", "thick-butler4-5G8-fr4"]
)
def test_a_matrix_with_narrow_lines_is_matched_to_50_ohms_and_can_be_trimmed(brief, tmp_path):
    result = build(BRIEFS / f"{brief}.toml", tmp_path, ["sweep.points=5"])
    assert result.passed
    assert result.verdict.states[0].centre.efficiency.min() > 0.5
    design = open_build(tmp_path)
    assert design.boards[0].line_width < PartLibrary(design.spec).technology.width / 2
    trimmed = design.trimmed({"coupler1": {"theta": 2}})
    change = trimmed.parts["coupler1"].theta_deg - design.parts["coupler1"].theta_deg
    assert change == pytest.approx(2, abs=0.1)


def test_bare_ports_are_still_of_50_ohms():
    keys = ["layout.connectors=false", "targets.phase_step_error=3"]
    design = make_design(load_spec(BRIEFS / "thick-butler4-9G5.toml", keys))
    widths = {port.width for port in design.boards[0].layout.ports.values()}
    assert widths == {PartLibrary(design.spec).technology.width}
    assert design.verdict().states[0].centre.return_loss.min() > 20


def test_renormalising_agrees_with_scikit_rf():
    design = make_design(BRIEFS / "butler4-915M-fr4.toml")
    network = design.network(915e6, coupling=False)
    ours = renormalised(np.moveaxis(network.s, 0, -1), 50, 90)
    network.renormalize(90)
    np.testing.assert_allclose(ours[..., 0], network.s[0], atol=1e-9)


def test_a_feed_has_no_wilkinsons_where_their_resistors_are_long():
    design = make_design(BRIEFS / "thick-feed1x8-24G.toml")
    assert {part.layout.kind for part in design.parts.values() if part.kind == "divider"} == {
        "tee divider"
    }
    assert design.verdict().passed
