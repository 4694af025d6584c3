import gc
import io
import json
import os
import subprocess
import sys
import warnings
import zlib
from contextlib import chdir
from functools import lru_cache
from pathlib import Path
from unittest.mock import patch

import pytest
from filelock import FileLock
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores
gc.set_threshold(100_000)  # as the command does: collecting so large a heap is slow

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent
HYBRID = "network.topology=butler", "network.beams=2", "network.elements=2", "taper="
"""Makes `4x4` the smallest network, for tests in which the layout does not matter."""


def require(found, reason):
    """Skip a test that needs something from outside the project, or fail it in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_tool(found, name):
    require(found, f"{name} is not installed")


def run_rfbfn(*arguments, cwd=".", encoding="utf-8"):
    """Run the command in this process, which saves its imports. No run may end in a traceback."""
    from rfbfn.cli import main

    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    command = ["rfbfn", *map(str, arguments)]
    with (
        patch.multiple(sys, argv=command, stdout=streams[0], stderr=streams[1]),
        patch("signal.signal"),
        chdir(cwd),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    printed = (stream.buffer.getvalue().decode(encoding) for stream in streams)
    result = subprocess.CompletedProcess(command, ended.value.code, *printed)
    assert "internal error" not in result.stderr, result.stderr
    return result


def run_in_new_process(*arguments):
    """With another hash seed and time zone, neither of which may change what it writes."""
    env = os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONHASHSEED": "12345", "TZ": "Asia/Tokyo"}
    command = [sys.executable, "-m", "rfbfn", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=env)


def set_options(*overrides):
    return [f"--set={each}" for each in overrides]


def saved_figures(folder):
    """Those that a build was judged on, which a large board takes seconds to simulate again."""
    return json.loads((folder / "design.json").read_bytes())["figures"]


def open_older(folder):
    """A build whose figures may have moved since an earlier release saved it."""
    from rfbfn import open_build

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Its copper is unchanged")
        return open_build(folder)


@pytest.fixture(scope="session", autouse=True)
def read_once():
    """Many tests read copies of one build. The same bytes give them the same immutable objects.

    A board's sweep and its artwork are cached by its identity, so the tests then share those too.
    """
    from rfbfn.check import written
    from rfbfn.design import records, saved

    tree = lru_cache(64)(lambda text: records.tree_from(json.loads(text)))
    names = "read_gerber", "read_gds", "read_dxf"
    with (
        patch.object(saved, "tree_from", lambda pieces: tree(json.dumps(pieces))),
        patch.multiple(written, **{name: lru_cache(32)(getattr(written, name)) for name in names}),
    ):
        yield


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """built("4x4", "key=value") is a build folder that all tests share. Copy it to change it."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if os.environ.get("PYTEST_XDIST_WORKER") else root

    def folder(preset, *overrides):
        from rfbfn import build

        path = root / f"built-{preset}-{zlib.crc32(repr(overrides).encode()):x}"
        with FileLock(f"{path}.lock"):
            if not path.exists():
                own = tmp_path_factory.mktemp("building")
                build(preset, own, overrides)
                own.rename(path)
        return path

    return folder


@pytest.fixture(scope="session")
def public_data():
    """Other people's measurements, which are read in place and never copied."""
    folder = ROOT.parent / "shared" / "public-data"
    require(folder.is_dir(), "the third-party measurements in ../shared/public-data are absent")
    return folder
