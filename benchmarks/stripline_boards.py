"""The stripline briefs' figures across their bands, in the circuit model.

python benchmarks/stripline_boards.py [NAME ...]

A brief that does not fit its size is laid out at the nearest size that can be met. The last
column is its CPU time over that of the microstrip `4x4`.
"""

import re
import sys
from pathlib import Path
from time import process_time

import numpy as np

import rfbfn

BRIEFS = Path(__file__).parent / "briefs" / "multilayer"


def timed(spec: rfbfn.Spec) -> tuple[rfbfn.Design, float]:
    start = process_time()
    try:
        design = rfbfn.make_design(spec)
    except rfbfn.InputError as error:
        nearest = re.search(r'layout.max_size = "(.*?)"', str(error))
        if not nearest:
            raise
        return timed(spec.with_overrides([f"layout.max_size={nearest[1]}"]))
    design.verdict()
    return design, process_time() - start


yardstick = timed(rfbfn.load_spec("4x4"))[1]
for name in sys.argv[1:] or sorted(path.stem for path in BRIEFS.glob("*.toml")):
    design, seconds = timed(rfbfn.load_spec(BRIEFS / f"{name}.toml"))
    beams, verdict = len(design.plan.beams), design.verdict()
    s = design.network(np.linspace(*design.spec.band, 201)).s
    errors = s[:, beams:, :beams] / np.transpose([beam.wanted for beam in design.plan.beams])
    columns = (
        f"`{name}`",
        f"{abs(np.angle(errors[:, 1:] / errors[:, :-1], deg=True)).max():.1f}°",
        f"{np.ptp(20 * np.log10(abs(errors)), axis=1).max():.2f} dB",
        f"{-20 * np.log10(abs(s[:, :beams, :beams]).max()):.0f} dB",
        f"{verdict.states[0].centre.overall('efficiency'):.1%}",
        ", ".join(f"{b.size[0] * 1e3:.0f} x {b.size[1] * 1e3:.0f}" for b in design.boards),
        "; ".join(finding.label for finding in verdict.failures),
        f"{seconds / yardstick:.1f}",
    )
    print("|", " | ".join(columns), "|", flush=True)
