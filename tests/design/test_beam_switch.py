"""One connector and a switch in place of the beam ports."""

import shutil

import numpy as np
import pytest
import shapely
import skrf

from rfbfn import InputError, build, compare, load_spec, open_build, read_touchstone, synthesise
from rfbfn.circuit import solve
from rfbfn.em.feeds import blocked_ports
from rfbfn.em.tiles import Subject
from rfbfn.measurement.bench import Setup
from rfbfn.measurement.sweep_plan import steps
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.library import PartLibrary
from rfbfn.tolerance.study import sample
from tests.fab.test_kicad import assert_kicad_passes
from tests.measurement.vna import save

PRESET = "4x4-switched-antenna"
BARE = ("array.patches=none", "array.column=", "targets=", "layout=", "sweep.points=11")
BEAMS = ["2L", "1L", "1R", "2R"]


def spec_of(*keys):
    return load_spec(PRESET, [*BARE, *keys])


@pytest.fixture(scope="module")
def folder(built):
    return built(PRESET, *BARE)


@pytest.fixture(scope="module")
def design(folder):
    return open_build(folder)


def test_each_state_is_the_feed_and_the_switch_as_scikit_rf_joins_them(folder, design):
    feed = read_touchstone(folder / "touchstone" / "feed.s8p")
    laminate = Substrate.from_spec(design.spec)
    states = design.beam_switch.s(Medium(laminate, feed.f), {}, laminate)
    for beam, state in zip(BEAMS, states, strict=True):
        switch = skrf.Network(frequency=feed.frequency, s=np.moveaxis(state, -1, 0), z0=50)
        joined = skrf.network.connect(switch, 1, feed, 0, num=4)
        written = read_touchstone(folder / "touchstone" / f"network-{beam}.s5p")
        assert written.port_names == ["RF", "A1", "A2", "A3", "A4"]
        assert written.s == pytest.approx(joined.s, abs=1e-5)
        assert design.network(beam=beam.lower()).s == pytest.approx(written.s, abs=1e-5)
    first = read_touchstone(folder / "touchstone" / "network.s5p")
    assert first == read_touchstone(folder / "touchstone" / "network-2L.s5p")


def test_the_verdict_and_the_power_rating_are_at_the_connector(design):
    verdict, switch = design.verdict(), design.spec.switch
    centre, behind = verdict.states[0].centre, design.without_switch.verdict().states[0].centre
    assert verdict.passed and "isolation" not in centre.merits
    loss = 10 * np.log10(behind.efficiency / centre.efficiency)
    assert (loss > switch.insertion_loss).all() and (loss < switch.insertion_loss + 1).all()
    assert centre.return_loss == pytest.approx(switch.return_loss, abs=3)
    assert behind.phase_step_error.max() < np.radians(1) < centre.phase_step_error.min()
    rating = design.power_rating
    assert str(rating.limit) == "the beam switch (PE42442A-Z)"
    assert switch.power < rating.max_power < 1.2 * switch.power


def test_random_boards_without_errors_are_the_model(design):
    weights = sample(design, (), 1).weights[..., 0]
    assert weights == pytest.approx(design.verdict().states[0].centre.weights, abs=1e-3)
    assert sample(design, ["launches"], 20).worst("return_loss").std() > 0.02


def test_the_truth_table_follows_the_copper_from_each_pin_to_its_beam(folder, design):
    pins = {"RF1": "14", "RF2": "11", "RF3": "8", "RF4": "5"}  # of the PE42442
    levels = {"RF1": ["1", "0"], "RF2": ["0", "1"], "RF3": ["1", "1"], "RF4": ["0", "0"]}
    layout = design.etched[0].layout
    switch = layout.named["beam-switch"]
    shape = switch.item.shape.moved(switch.move)
    islands = shapely.union_all([shapely.Polygon(each).buffer(1e-7) for each in shape.copper])
    pads = dict(next(each for each in shape.components if each.prefix == "U").pads)
    sheet = (folder / "fab" / "order.txt").read_text()
    rows = [line.split() for line in sheet.splitlines() if line[:2] in BEAMS]
    assert [row[0] for row in rows] == BEAMS
    for beam, throw, *controls in rows:
        (island,) = (g for g in islands.geoms if g.intersects(shapely.box(*pads[pins[throw]])))
        assert island.intersects(shapely.Point(layout.named[beam].port("a").point))
        assert controls == levels[throw]
    assert "Control levels for each beam" in (folder / "report.html").read_text("utf-8")


def test_kicad_passes_eight_throws_on_two_layers_and_finds_the_header_wired(tmp_path):
    keys = ["stackup=", "substrate.material=RO4350B", "substrate.thickness=20 mil"]
    keys += ["frequency=7 GHz", "band=", "network.beams=2", "network.elements=2"]
    result = build(spec_of(*keys), tmp_path)
    assert result.passed and result.design.spec.switch.throws == 8
    pads = assert_kicad_passes(next(tmp_path.glob("fab/*/*.kicad_pcb")))
    nets = {name: [pad[-1] for pad in pads if pad[0] == name] for name in ("U1", "P1", "C1")}
    assert nets["P1"][:5] == [*(nets["U1"][pin - 1] for pin in (11, 10, 9, 8)), "GND"]
    assert nets["C1"] == [nets["U1"][7], "GND"] and len(set(nets["P1"])) == 5


def test_a_solver_gets_the_board_from_the_switchs_outputs(design):
    subject = Subject(design)
    ((_, board),) = subject.etched
    assert board.solvable and [*board.item.ports][:4] != ["RF"]
    assert not blocked_ports(subject.scene(board.item))
    solved = design.verdict(design.feed.network())
    assert solved.passed
    assert solved.states[0].centre.efficiency == pytest.approx(
        design.verdict().states[0].centre.efficiency
    )


def test_the_builds_own_files_compare_as_its_model(folder, design, tmp_path):
    for beam in BEAMS:
        shutil.copy(folder / "touchstone" / f"network-{beam}.s5p", tmp_path)
    result = compare(design, tmp_path)
    assert result.passed and not result.verdict.gaps
    assert not result.measurement.states[0].missing_pairs
    assert result.states[0].departures["vector_error"] < -80


@pytest.mark.parametrize("named", ["{file}", "{beam}_{end}.s2p", "{beam}/rf-{end}.s2p", "mapped"])
def test_sweeps_find_their_states_and_a_wrong_state_fails(folder, design, tmp_path, named):
    states, mapping = design.beam_networks(), None
    for shift, sweeps in enumerate((tmp_path / "right", tmp_path / "wrong")):
        for step in steps(design.plan):
            network = states[BEAMS[BEAMS.index(step.beam) - shift]]
            pair = np.ix_(*[[0, design.port_names.index(step.second)]] * 2)
            name = named.format(file=step.file, beam=step.beam, end=step.second)
            if named == "mapped":
                name, mapping = step.file, folder / "bench" / "measurement-plan.csv"
            save(sweeps / name, network.f, np.moveaxis(network.s, 0, -1)[pair])
        result = compare(design, sorted(sweeps.rglob("*.s2p")), Setup(mapping))
        assert result.passed == (not shift) and not result.verdict.gaps


def test_a_sweep_with_no_state_is_not_guessed(design, tmp_path):
    network = design.network()
    path = save(tmp_path / "RF_A1.s2p", network.f, np.moveaxis(network.s, 0, -1)[:2, :2])
    with pytest.raises(InputError, match="does not give the beam that the switch was set to"):
        compare(design, path)


def test_a_makers_file_in_any_state_replaces_the_model(tmp_path):
    s = np.full((5, 5, 2), 0.002, complex)
    s[0, 3] = s[3, 0] = 0.5
    s[0, 1] = s[1, 0] = 0.01
    file = save(tmp_path / "switch.s5p", np.array([1e9, 9e9]), s)
    library = PartLibrary(spec_of(f"switch.touchstone='{file}'"))
    chip = library.beam_switch.named["switch"].item
    waves = abs(solve(chip, library.technology.medium)[:, 0, 0])
    assert waves == pytest.approx([0.002, 0.5, 0.01, 0.01, 0.01])
    save(file, np.array([1e9, 9e9]), s[::-1, ::-1])
    with pytest.raises(InputError, match="is not the common one"):
        _ = PartLibrary(spec_of(f"switch.touchstone='{file}'")).beam_switch


REFUSED = {
    "work up to 8 GHz, not at 10 GHz": ["frequency=10 GHz", "band="],
    "among 2 to 8 beams": ["network.beams=16", "network.elements=16"],
    "needs microstrip": ["stackup.name=RO4003C-stripline", "fab="],
    "cannot be combined": ["network.switched=true"],
    "has 2 throws": ["switch.part_number=HMC435AMS8GE"],
    "has 4 throws": ["switch.part_number=PE42442", "network.beams=8", "network.elements=8"],
    "takes 3 boards": ["network.topology=dual-series", "network.beams=8", "network.elements=8"],
    "alone loses more": ["switch.insertion_loss=0.1"],
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_no_switch_can_do_is_refused(words):
    with pytest.raises(InputError, match=words):
        synthesise(spec_of(*REFUSED[words]))
