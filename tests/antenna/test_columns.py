"""Series-fed columns, and the model that they share with patches on the other face."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rfbfn import InputError, load_spec, open_build, verify_whole
from rfbfn.antenna.alone import radiated
from rfbfn.antenna.elements import column_taper
from rfbfn.em import antenna
from rfbfn.microstrip.medium import Medium
from tests.antenna.solved_columns import Solved
from tests.conftest import run_rfbfn

PAIR = "network.topology=", "network.beams=1", "network.elements=2", "array.column=4"
TAPER = "taper.kind=chebyshev", "taper.sidelobe_level=-18", "sweep.span=8%"
FACES = {
    "same-board": ("substrate.thickness=20 mil", "targets.sidelobe_level=-15"),
    "other-face": (
        "substrate=",
        "fab=",
        "stackup.name=RO4003C-antenna",
        "array.patches=other-face",
    ),
}
NOT_FITTED = Solved.read("not-fitted.json")


@pytest.mark.parametrize("solved", NOT_FITTED, ids=lambda each: f"{each.frequency / 1e9:g} GHz")
def test_the_model_agrees_with_openems_on_laminates_that_it_was_not_fitted_to(solved):
    assert abs(solved.resonance_error) < 0.01
    assert abs(solved.gain_error) < 1
    if len(solved.column.widths) > 2:
        assert abs(np.subtract(*solved.sidelobe_levels)) < 3


def test_no_laminate_of_that_test_is_in_the_fit():
    fitted = {ply[1] for each in Solved.read("fitted.json") for ply in each.plies}
    assert not fitted & {ply[1] for each in NOT_FITTED for ply in each.plies}


@pytest.mark.parametrize("solved", NOT_FITTED[:3])
def test_a_column_is_reciprocal_and_loses_power_only_in_its_laminate(solved):
    s = solved.column.radiating(solved.centre)[..., 0]
    assert s == pytest.approx(s.T)
    assert np.linalg.norm(s, 2) <= 1
    efficiency, _ = radiated(solved.column, solved.centre)
    coated = replace(solved.centre.substrate, copper=35e-6, roughness=2e-6)
    if not coated.multilayer:
        assert 0.5 < radiated(solved.column, Medium(coated, solved.frequency))[0] < efficiency < 1


@pytest.mark.parametrize("face", FACES)
def test_a_tapered_column_has_its_sidelobes_judged_and_its_tilt_shown(built, face):
    folder = built("4x4-antenna", *PAIR, *TAPER, *FACES[face])
    design = open_build(folder)
    assert [*folder.glob("fab/*.zip")] and design.verdict().passed
    widths = design.patches.patch.widths
    assert max(widths[0], widths[3]) < 0.85 * min(widths[1:3])
    state = design.verdict().states[0]
    ((_, column),) = state.centre.cuts
    assert -23 < column.sidelobe_level < -14 and abs(np.degrees(column.direction)) < 3
    assert state.centre.sidelobe_level[0] >= column.sidelobe_level
    low, high = (state.swept.at(design.spec.frequency * k).cuts[0][1] for k in (0.98, 1.02))
    assert abs(np.degrees(high.direction - low.direction)) > 0.2
    assert "Tilt along the columns" in (folder / "report.html").read_text("utf-8")
    assert f"{state.centre.sidelobe_level[0]:.1f}" in run_rfbfn("patterns", folder).stdout


def test_sidelobes_that_the_model_cannot_vouch_for_do_not_pass(built):
    design = open_build(built("4x4-antenna", *PAIR, *TAPER, *FACES["other-face"]))
    assert design.verdict().states[0].centre.sidelobe_level[0] < -21
    verdict = design.under(["targets.sidelobe_level=-21", "sweep.span=2%"]).verdict()
    assert not verdict.passed and "A real board may have -18" in verdict.faults[0]


def test_a_whole_solve_is_read_behind_the_board_in_both_planes_and_across_the_band(
    built, monkeypatch
):
    """The model stands in for the solver, and radiates only toward the patches' side."""
    folder = built("4x4-antenna", *PAIR, *TAPER, *FACES["other-face"])
    design = open_build(folder).under(["band=5.75 to 5.85 GHz", "sweep.points=9"])
    thin = design.under([f"stackup.{key}=0 um" for key in ("copper", "roughness", "nickel")])

    def gain(solution, port, toward, frequency):
        frequency = frequency or design.spec.frequency
        figures = thin.figures(thin.feed.network(frequency)).at(frequency)
        u, v = design.array.axes @ np.array(toward[:2])
        shoulder = 3.0 * (abs(v + 0.7) < 0.1)
        return (figures.aperture.patterns(u, v, figures.sources)[0] + shoulder) * (toward[2] < 0)

    solution = SimpleNamespace(s=lambda points: np.zeros((1, 1, len(points)), complex))
    monkeypatch.setattr(antenna, "solve_all", lambda jobs, pool: [solution])
    monkeypatch.setattr(antenna, "realised_gain", gain)
    result = verify_whole(design)
    assert len({each.label for each in result.patterns}) == 6
    for each in result.patterns:
        assert each.found.peak == pytest.approx(each.predicted.peak, rel=0.03)
    missed = {(f.merit.name, f.scope) for f in result.verdict.findings if not f.passed}
    assert missed >= {("sidelobe_level", "centre"), ("sidelobe_level", "band")}


def test_listed_amplitudes_are_stretched_along_a_column():
    settings = "taper.kind=", "taper.amplitudes=1,2,2,1", "array.column=3"
    assert column_taper(load_spec("4x4-antenna", settings)) == pytest.approx((7 / 12, 1, 7 / 12))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["array.patches=none", "array.column=4"], "it needs array.patches"),
        (["array.column=17"], "16"),
        (["array.patches=own-board", "array.shape=[2, 2]", "array.column=2"], "in one row"),
    ],
)
def test_a_column_that_cannot_be_is_refused(settings, words):
    with pytest.raises(InputError, match=rf"array\.column.*{words}"):
        load_spec("4x4-antenna", settings)
