from dataclasses import replace

import numpy as np
import pytest
import skrf

from rfbfn import InputError, InputWarning, open_build
from rfbfn.analysis.deepening import deepen_taper, ideal_radiation
from rfbfn.analysis.figures import figures
from rfbfn.analysis.foreign import beam_figures, read_network
from rfbfn.analysis.power import power_budget
from rfbfn.analysis.radiation import loaded, read_array
from rfbfn.design.parasitics import radiated
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import load_spec
from rfbfn.touchstone import touchstone_text
from tests.analysis.paper import MEASURED, beams_of, s_of, weights_of

FREQUENCIES = np.array([2.9e9, 3e9, 3.1e9])


def network_of(s, names=None):
    network = skrf.Network(f=FREQUENCIES, s=np.broadcast_to(s, (3, *s.shape[-2:])), f_unit="Hz")
    network.port_names = names
    return network


def reciprocal(ports, seed):
    s = np.random.default_rng(seed).normal(size=(3, ports, ports, 2)).view(complex)[..., 0]
    return network_of((s + s.mT) / (3 * ports))


def test_a_loaded_network_agrees_with_scikit_rfs_circuit():
    feed, array = reciprocal(8, 1), reciprocal(4, 2)
    feed.name, array.name = "feed", "array"
    ports = [skrf.circuit.Circuit.Port(feed.frequency, f"port {n}") for n in range(4)]
    joints = [[(port, 0), (feed, n)] for n, port in enumerate(ports)]
    circuit = skrf.circuit.Circuit(joints + [[(feed, 4 + n), (array, n)] for n in range(4)])
    found = {
        drive: loaded(figures(feed, beams_of()), FREQUENCIES, np.moveaxis(array.s, 0, -1), drive)
        for drive in ("wave", "voltage", "current")
    }
    np.testing.assert_allclose(np.moveaxis(found["wave"].s[:4, :4], -1, 0), circuit.network.s)
    volts = circuit.voltages([1, 0, 0, 0], [0] * 4)
    volts = volts[:, 9::2] / np.sqrt(2 * 50)
    np.testing.assert_allclose(found["voltage"].weights[:, 0].T, volts)
    np.testing.assert_allclose(
        found["voltage"].weights + found["current"].weights, 2 * found["wave"].weights
    )


def test_an_arrays_named_ports_are_taken_by_name(tmp_path):
    network = network_of(np.diag([0.3, 0.1, 0.4, 0.2]))
    network.port_names = ["ant3:1", "ant1:1", "ant4:1", "ant2:1"]
    (tmp_path / "array.s4p").write_text(touchstone_text(network))
    _, s = read_array(tmp_path / "array.s4p", 4, 3e9)
    assert s[..., 0].diagonal() == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_an_arrays_file_sets_the_return_loss(tmp_path):
    """Each beam comes back through the two-way loss of the combiners, into its mirror image."""
    path = tmp_path / "array.s4p"
    path.write_text(touchstone_text(network_of(0.2 * np.eye(4)[::-1])))
    radiation = ideal_radiation(load_spec("4x4", [f"array.touchstone={path}"]))
    assert list(radiation.return_losses.values()) == pytest.approx([20] * 4)
    assert radiation.frequencies[[0, -1]] == pytest.approx([2.9e9, 3.1e9])
    with pytest.raises(InputError, match="has 4 ports, but the network feeds 8"):
        ideal_radiation(load_spec("4x8", [f"array.touchstone={path}"]))
    with pytest.raises(InputError, match="holds 2 GHz"):
        ideal_radiation(load_spec("4x4", [f"array.touchstone={path}", "frequency=2 GHz"]))


def test_fixed_phase_steps_squint_by_the_tangent_of_the_scan():
    radiation = ideal_radiation(load_spec("4x8", ["array.element=isotropic"]))
    directions = np.array([lobes.direction for lobes in radiation.centre.lobes])
    assert radiation.squint == pytest.approx(-np.tan(directions) / 100, rel=0.01)


def test_a_difference_beam_has_no_squint():
    network = {"topology": "blass", "elements": 4, "weights": [[1, 1, 1, 1], [1, 1, -1, -1]]}
    squint = ideal_radiation(load_spec({"frequency": 3e9, "network": network})).squint
    assert np.isnan(squint).sum() == 1 and np.nanmax(abs(squint)) < 1e-6


def test_a_deeper_taper_makes_up_for_the_patch():
    spec = load_spec("4x4")
    deeper = deepen_taper(spec, -30)
    depth = deeper.spec.taper.sidelobe_level
    assert deeper.met
    assert -35 <= depth <= -33  # the paper suggests 3 to 5 dB
    assert deeper.spec.targets == spec.targets
    shallower = ideal_radiation(spec.with_overrides([f"taper.sidelobe_level={depth + 0.5}"]))
    assert shallower.centre.worst("sidelobe_level") > -30
    assert (
        deepen_taper(spec.with_overrides(["array.element=isotropic"]), -30).spec.taper == spec.taper
    )


def test_deepening_says_when_the_real_network_falls_short():
    spec = load_spec("4x4")
    assert not deepen_taper(spec, -30, build=lambda _: ideal_radiation(spec)).met
    with pytest.raises(InputError, match="Chebyshev or Taylor"):
        deepen_taper(load_spec("4x4", ["taper.kind=uniform"]), -30)


def test_named_ports_may_come_in_any_order():
    s, order = s_of(weights_of(MEASURED)), [7, 0, 5, 1, 2, 4, 6, 3]
    names = np.array([*MEASURED, "A1", "A2", "A3", "A4"])[order].tolist()
    found = beam_figures(network_of(s[order][:, order], names), 3e9)
    assert found.at(3e9).overall("sidelobe_level") == pytest.approx(-22.3, abs=0.05)
    assert np.sign([beam.phase_step for beam in found.beams]).tolist() == [1, 1, -1, -1]
    with pytest.raises(InputError, match="Give --beams"):
        beam_figures(network_of(s), 3e9)


def test_a_path_that_was_never_measured_makes_no_beam(tmp_path):
    s = s_of(weights_of(MEASURED) / 4)
    s[5, 0] = s[0, 5] = s[6, 1] = 0
    (tmp_path / "m.s8p").write_text(touchstone_text(network_of(s)))
    with pytest.warns(InputWarning, match="unmeasured|reciprocity"):
        network = read_network(tmp_path / "m.s8p")
    with pytest.warns(InputWarning, match="has no beam"):
        found = beam_figures(network, 3e9, beams=4)
    assert np.isnan(found.at(3e9).sidelobe_level).tolist() == [True, False, False, False]


def test_the_power_budget_has_the_combiners_half_and_adds_up(built):
    design = open_build(built("4x4"))
    spec, plan, substrate = design.spec, design.plan, Substrate.from_spec(design.spec)

    def budget(laminate):
        s, lost = design.s(Medium(laminate, 3e9))[..., 0], radiated(spec, plan, design.boards)
        return power_budget(
            s, lost, lambda each: design.cascade(Medium(each, 3e9))[..., 0], laminate
        )

    real = budget(substrate)
    assert np.sum(real, axis=0) == pytest.approx(1)
    assert real.components == pytest.approx(0.5, abs=0.01)
    assert (real.copper > real.dielectric).all()
    assert (real.dielectric > real.radiated).all()
    assert (real.radiated > 0.002).all()
    assert budget(replace(substrate, loss_tangent=0.0)).dielectric == pytest.approx(0, abs=1e-6)
