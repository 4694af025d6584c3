import io

import numpy as np
import pytest
import skrf

from rfbfn.touchstone import touchstone_text


def random_network(ports, seed=0, points=3):
    rng = np.random.default_rng(seed)
    s = rng.uniform(-0.5, 0.5, (points, ports, ports, 2)) @ [1, 1j] / ports
    network = skrf.Network(f=np.linspace(1e9, 3e9, points), f_unit="Hz", s=s, z0=50)
    network.port_names = [f"A{number + 1}" for number in range(ports)]
    return network


def read_with_scikit_rf(text, ports):
    stream = io.StringIO(text)
    stream.name = f"written.s{ports}p"
    return skrf.Network(stream)


@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5, 8, 12])
def test_scikit_rf_reads_back_the_values_and_names(ports):
    network = random_network(ports)
    text = touchstone_text(network, ["made for a test"])
    back = read_with_scikit_rf(text, ports)
    np.testing.assert_allclose(back.s, network.s, atol=1e-10)
    np.testing.assert_array_equal(back.f, network.f)
    assert back.port_names == network.port_names
    assert max(len(line.split()) for line in text.splitlines()) <= 9


def test_rounding_noise_does_not_change_the_text():
    above, below = random_network(2), random_network(2)
    above.s[:, 0, 0], below.s[:, 0, 0] = 1e-17, -1e-17
    assert touchstone_text(above) == touchstone_text(below)


def test_a_comment_cannot_become_data():
    network = random_network(2)
    comments = ["Gamma feed\n# MHz Z DB\r9 9 9", "Port Impedance 75 0 75 0", "Größe\x1a"]
    text = touchstone_text(network, comments)
    back = read_with_scikit_rf(text, 2)
    assert text.isascii()
    np.testing.assert_allclose(back.s, network.s, atol=1e-10)
    np.testing.assert_array_equal(back.z0, 50)


def test_mixed_references_are_not_written_as_one():
    network = random_network(2)
    network.z0 = [50, 75]
    with pytest.raises(ValueError, match="renormalise"):
        touchstone_text(network)
