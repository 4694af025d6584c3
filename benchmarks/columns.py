"""Via-fed patches and series-fed columns in openEMS: those that the model is fitted to, and others.

    python benchmarks/columns.py solve    # the specimens, into tests/data/columns/fitted.json
    python benchmarks/columns.py fit      # from those, rfbfn/microstrip/data/column.json
    python benchmarks/columns.py check    # as rfbfn sizes them on other laminates: not-fitted.json
    python benchmarks/columns.py table    # today's model against both files

`solve` and `check` each take about ten minutes of one core, and carry on from what their file
holds. Each element is alone on a small board in free space, and its copper has zero thickness.
"""

import json
import sys
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from rfbfn import SolverPool, load_spec
from rfbfn.antenna.column import Corrections, Probe
from rfbfn.antenna.column_sizing import Surroundings, sized
from rfbfn.antenna.elements import column_on, narrowest_line
from rfbfn.design.records import primitive_record
from rfbfn.em.copper import band_around, scene_of
from rfbfn.em.free_space import FreeSpaceJob, realised_gain
from rfbfn.em.solver import every, solve_all
from rfbfn.microstrip.medium import Medium, width_for
from rfbfn.microstrip.sketch import armed
from rfbfn.spec.units import SPEED_OF_LIGHT

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))
from tests.antenna.solved_columns import DATA, Solved, substrate_of, toward  # noqa: E402

FAB = load_spec("4x4").fab
POINTS, GROUND = 41, 0.25
UNIFORM, TAPERED = (1.0,) * 4, (0.5761, 1.0, 1.0, 0.5761)
LONG = 0.5799, 0.6603, 0.8751, 1.0, 1.0, 0.8751, 0.6603, 0.5799
# GHz, the taper, the patch that a via feeds, and plies of (mm, permittivity, loss tangent) from
# the top. The first ply is under the lines, and any others are under patches on the other face.
FITTED = [
    (5.8, (1.0,), 0, [(0.5, 3.0, 0.004), (1.5, 3.0, 0.004)]),
    (5.8, UNIFORM, None, [(1.5, 2.5, 0.003)]),
    (5.8, (1.0,), 0, [(0.4, 5.0, 0.02), (1.2, 5.0, 0.02)]),
    (18.0, (0.6, 1.0, 0.6), None, [(0.35, 4.0, 0.01)]),
    (5.8, (1.0,), 0, [(0.8, 2.4, 0.005), (2.2, 2.0, 0.005), (0.4, 4.0, 0.005)]),
    (5.8, TAPERED, 0, [(0.7, 4.0, 0.004), (1.6, 4.0, 0.004)]),
    (5.8, (1.0,), 0, [(0.6, 4.0, 0.025), (0.9, 3.3, 0.025)]),
    (5.8, (1.0, 1.0), None, [(1.3, 6.5, 0.005)]),
]
NOT_FITTED = [
    (5.8, (1.0,), 0, [(0.2104, 4.4, 0.017), (1.065, 4.6, 0.017), (0.2104, 4.4, 0.017)]),
    (5.8, UNIFORM, 0, [(0.508, 3.55, 0.0027), (0.102, 3.52, 0.004), (1.524, 3.55, 0.0027)]),
    (24.125, LONG, None, [(0.254, 3.66, 0.0037)]),
]


def drawn(gigahertz, taper, fed, plies):
    """The element as rfbfn sizes it alone, and its board."""
    frequency = gigahertz * 1e9
    substrate = substrate_of(plies, frequency)
    medium, width = Medium(substrate, frequency), round(width_for(50, substrate, frequency), 6)
    start = column_on(medium, FAB, taper, width, fed)
    return sized(start, medium, Surroundings(), narrowest_line(FAB)), substrate


def lead_of(column):
    """The length of line that takes the solver's port clear of a via's opening in the ground."""
    return column.feed.antipad if isinstance(column.feed, Probe) else 0.0


def job_for(column, substrate):
    frequency, lead = substrate.reference_frequency, lead_of(column)
    scene = scene_of(
        armed(column, lead) if lead else column,
        substrate,
        band_around(substrate, np.array([frequency])),
    )
    cell = column.link_width / 1.6
    if isinstance(column.feed, Probe):
        cell = min(column.feed.diameter / 1.8, column.feed_width / 2.2)
    outline = column.bounds.grown(GROUND * SPEED_OF_LIGHT / frequency)
    return FreeSpaceJob(scene, round(cell, 6), outline=outline, tolerance=4e-3)


def solved(*case):
    """The element's record: its copper, its board, its reflection and its two principal cuts."""
    column, substrate = drawn(*case)
    job = job_for(column, substrate)
    (solution,) = every(solve_all([job], SolverPool(jobs=1)))
    sweep = (substrate.reference_frequency * np.linspace(0.94, 1.06, 3 * POINTS - 2)).round(-3)
    delay = np.exp(-Medium(substrate, sweep).line(column.feed_width).gamma * lead_of(column))
    s = (solution.s(sweep)[0, 0] / delay**2).round(4)
    gains = [realised_gain(solution, 0, cut) for cut in toward(column)]
    record = {
        "column": primitive_record(column),
        "plies": case[-1],
        "frequency": substrate.reference_frequency,
        "ground": job.model.ground,
        "cell": job.cell,
        "sweep": np.column_stack([sweep, s.real, s.imag]).tolist(),
        "gains_dbi": (10 * np.log10(gains)).round(2).tolist(),
    }
    print(Solved(record).row(), flush=True)
    return record


def save(name, cases):
    """Solve the cases that the file does not have yet."""
    path = DATA / name
    records = json.loads(path.read_text()) if path.exists() else []
    for case in islice(cases, len(records), None):
        records.append(solved(*case))
        path.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")


def fit():
    cases, theory = Solved.read("fitted.json"), np.array(Corrections())
    doubts = np.array(Corrections(0.1, 0.5, 0.5, 0.5, 0.3, 0.2, 0.5, 0.5, 1.0, 1.0, 2.0))

    def residuals(x):
        fit = Corrections(*x)
        found = [(each.reflection(fit) - each.s) * each.weights for each in cases]
        shapes = [each.shape_error(fit) for each in cases]
        return np.concatenate(
            [np.concatenate(found).view(float), *shapes, (x - theory) / doubts / 40]
        )

    best = Corrections(*least_squares(residuals, theory, x_scale=doubts).x.round(4).tolist())
    text = json.dumps(best._asdict(), indent=1)
    (ROOT / "rfbfn/microstrip/data/column.json").write_text(text + "\n")
    print(text)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["solve"]:
            save("fitted.json", FITTED)
        case ["fit"]:
            fit()
        case ["check"]:
            save("not-fitted.json", NOT_FITTED)
        case ["table"]:
            for name in ("fitted.json", "not-fitted.json"):
                print(name, *(each.row() for each in Solved.read(name)), sep="\n")
        case _:
            sys.exit(__doc__)
