import pytest

from rfbfn import open_build

SMALL = ("network.beams=2", "network.elements=2")
"""Makes `4x4-antenna` a hybrid and two patches."""


@pytest.fixture(scope="session")
def antenna(built):
    return open_build(built("4x4-antenna"))
