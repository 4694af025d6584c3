"""A refusal's advice, followed."""

import shlex

import pytest

from rfbfn import InputError, build

MATRIX = ["network.topology=butler", "network.beams=2", "network.elements=2", "taper="]
W_BAND = ["frequency=100 GHz", "components.edge.highest_frequency=110 GHz"]


def test_the_laminate_that_a_refusal_names_builds(tmp_path):
    keys = [*MATRIX, "frequency=24 GHz", "substrate.thickness=60 mil", "sweep.points=5"]
    with pytest.raises(InputError, match=r"does not fit.*meets its targets with") as refusal:
        build("4x4", tmp_path, keys)
    assert not [*tmp_path.iterdir()]
    advice = shlex.split(str(refusal.value).partition("meets its targets with ")[2])
    assert set(advice[::2]) == {"--set"}
    assert build("4x4", tmp_path, [*keys, *advice[1::2]]).passed


def test_a_refusal_says_when_no_laminate_will_do(tmp_path):
    with pytest.raises(InputError, match="No laminate in the catalogue will do"):
        build("4x4", tmp_path, [*MATRIX, *W_BAND, "fab.min_width=0.4 mm"])
