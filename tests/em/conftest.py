import shutil

import pytest

from rfbfn.em.pool import SolverPool
from tests.conftest import require_tool


@pytest.fixture
def pool(tmp_path):
    """Real openEMS, with an empty cache."""
    require_tool(shutil.which("openEMS"), "openEMS")
    return SolverPool(tmp_path / "cache", jobs=1)


@pytest.fixture
def board(built, tmp_path):
    """A copy of the 4x4's build, which a test may write to."""
    return shutil.copytree(built("4x4"), tmp_path / "4x4")
