"""Patches in openEMS: the specimens that the model is fitted to, and those that test it.

    python benchmarks/patches.py solve    # the specimens, into tests/data/patches/fitted.json
    python benchmarks/patches.py fit      # from those, rfbfn/microstrip/data/patch.json
    python benchmarks/patches.py check    # patches as rfbfn sizes them, into not-fitted.json

`solve` and `check` each take about a quarter of an hour of one core, and carry on from what their
file holds. docs/validation.md has the result. Copper has zero thickness, as in the solver.
"""

import json
import sys
from dataclasses import asdict, replace
from itertools import islice
from math import pi, sqrt
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light
from scipy.optimize import least_squares
from scipy.stats import qmc

from rfbfn import SolverPool, load_spec, make_part
from rfbfn.em.copper import band_around, scene_of
from rfbfn.em.solver import Job, every, solve_all
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.patch import matched_patch
from rfbfn.parts.technology import Technology

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data" / "patches"
SPECIMENS, FREQUENCY, POINTS = 32, 5.8e9, 41
CORRECTIONS = {"length": 1.0, "radiation": 0.03, "reactance": 0.03, "shift": 0.1}
"""Each, and how much a unit of it matters. That weighs the pull of its coefficients to zero."""
NOT_FITTED = [
    ("28 GHz", "RT/duroid 5880", "10 mil"),
    ("28 GHz", "RO4003C", "20 mil"),
    ("24 GHz", "RO3003", "20 mil"),
    ("24 GHz", "RO4350B", "10 mil"),
    ("10 GHz", "RT/duroid 5880", "31 mil"),
    ("5.8 GHz", "RO4350B", "30 mil"),
    ("5.8 GHz", "ZYF255DA", "60 mil"),
    ("2.44 GHz", "FR-4", "1.6 mm"),
    ("1 GHz", "FR-4", "1.6 mm"),
    ("1.575 GHz", "RF-35", "60 mil"),
    ("3 GHz", "RO4003C", "20 mil"),
    ("28 GHz", "RT/duroid 5880", "20 mil"),
    ("5.8 GHz", "FR-4", "1.6 mm"),
]


def solved(patch, substrate):
    """The patch's record: its dimensions, its laminate, and its reflection about resonance."""
    band = band_around(substrate, np.array([substrate.reference_frequency]))
    cell = min(patch.gap / 2, patch.feed_width / 3)
    job = Job(scene_of(patch, substrate, band), cell)
    (solution,) = every(solve_all([job], SolverPool(jobs=1)))
    sweep = np.linspace(*band, 3001)
    size = abs(solution.s(sweep)[0, 0])
    half = max(np.ptp(sweep[size**2 < (size.min() ** 2 + 1) / 2]), 0.012 * sweep.mean())
    near = (sweep[size.argmin()] + half * np.linspace(-1, 1, POINTS)).round(-3)
    s = solution.s(near)[0, 0].round(4)
    print(f"{sweep[size.argmin()] / sweep.mean():.4f} {size.min():.3f} {patch}", flush=True)
    return {
        "patch": asdict(patch),
        "substrate": asdict(substrate),
        "cell": cell,
        "sweep": np.column_stack([near, s.real, s.imag]).tolist(),
    }


def specimens():
    """Spread over the laminates, with gaps and insets to each side of those that rfbfn draws."""
    for material, thick, loss, gap, inset in qmc.Halton(5, seed=1).random(SPECIMENS):
        permittivity = 4 / (4 / 10.8 + material * (2 - 4 / 10.8))
        wavenumber = 2 * pi * FREQUENCY * sqrt(permittivity) / speed_of_light
        height = (sqrt(0.05) + thick * (sqrt(0.62) - sqrt(0.05))) ** 2 / wavenumber
        substrate = Substrate(
            round(permittivity, 2),
            round(height, 6),
            round(0.002 + 0.025 * loss**3, 4),
            reference_frequency=FREQUENCY,
        )
        usual = matched_patch(Technology(substrate, FREQUENCY, 0), 0)
        changes = {
            "gap": usual.gap * 1.4 ** (2 * gap - 0.7),
            "inset": usual.inset * (0.9 + inset / 5),
        }
        yield replace(usual, **{key: round(size, 6) for key, size in changes.items()}), substrate


def not_fitted():
    for frequency, material, thickness in NOT_FITTED:
        keys = {"material": material, "thickness": thickness, "copper": "0 um"}
        settings = [f"frequency={frequency}", *(f"substrate.{k}={v}" for k, v in keys.items())]
        part = make_part("patch", load_spec("4x4", settings))
        yield part.layout.named["patch"].item, Substrate.from_spec(part.spec)


def save(name, cases):
    """Solve the cases that the file does not have yet."""
    path = DATA / name
    records = json.loads(path.read_text()) if path.exists() else []
    for case in islice(cases, len(records), None):
        records.append(solved(*case))
        path.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")


def fit():
    cases = []
    for record in json.loads((DATA / "fitted.json").read_text()):
        frequencies, real, imag = np.transpose(record["sweep"])
        medium = Medium(Substrate(**record["substrate"]), frequencies)
        cases.append((Patch(**record["patch"]), medium, real + 1j * imag))
    count = cases[0][0].terms(cases[0][1]).shape[-1]
    weights = np.repeat(list(CORRECTIONS.values()), count)

    def named(x):
        return dict(zip(CORRECTIONS, x.reshape(-1, count).round(12).tolist(), strict=True))

    def errors(x):
        """They count for less away from resonance, where one mode is not the whole story."""
        found = [patch.radiating(medium, named(x))[0, 0] - s for patch, medium, s in cases]
        return np.array(found) / (1 + np.linspace(-4, 4, POINTS) ** 2)

    def residuals(x):
        return np.concatenate([errors(x).ravel().view(float), 0.5 * weights * x])

    best = least_squares(
        residuals, np.zeros(len(weights)), x_scale=0.01 / weights, diff_step=1e-5
    ).x
    rows = (f' "{name}": {row}' for name, row in named(best.round(5)).items())
    (ROOT / "rfbfn/microstrip/data/patch.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    print(
        "The largest error near each specimen's resonance:", abs(errors(best)).max(axis=1).round(2)
    )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["solve"]:
            save("fitted.json", specimens())
        case ["fit"]:
            fit()
        case ["check"]:
            save("not-fitted.json", not_fitted())
        case _:
            sys.exit(__doc__)
