import numpy as np
import pytest

from rfbfn.design import open_build


@pytest.fixture(scope="session")
def design(built):
    return open_build(built("4x4"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)
