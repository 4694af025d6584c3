"""The faster engine against the stock openEMS, on a microstrip part and a stripline part.

python benchmarks/fast_openems/compare.py FOLDER

FOLDER is the one that build.sh wrote. It exits 1 if an S-parameter differs by 1e-4.
"""

import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rfbfn
from rfbfn.em.process import INSTALL_PATH

PARTS = (("wilkinson", "4x4", 0.3e-3), ("load", "4x4-wifi", 0.14e-3))


def solved(kind, preset, cell, folder):
    os.environ[INSTALL_PATH] = folder
    part = rfbfn.make_part(kind, rfbfn.load_spec(preset))
    with TemporaryDirectory() as cache:
        pool, start = rfbfn.SolverPool(Path(cache), jobs=1), time.perf_counter()
        result = rfbfn.verify_tiles(part, pool=pool, cell=cell, one_mesh=True)
        return result.network().s, time.perf_counter() - start


worst = 0.0
for case in PARTS:
    (stock, slow), (fast, quick) = (solved(*case, folder) for folder in ("", sys.argv[1]))
    worst = max(worst, difference := np.abs(stock - fast).max())
    print(f"{case[0]:10} S differs by {difference:.1e}, in {quick / slow:.2f} of the time")
sys.exit(int(worst > 1e-4))
