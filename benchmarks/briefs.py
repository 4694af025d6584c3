"""Boards that people build, beside what release 0.6.0 made of them. Exits 1 if a target is missed.

python benchmarks/briefs.py [--thick]

The specs are in `briefs/`, and that release's figures in `briefs/BASELINE.tsv`. Loss is the power
at the antennas below the ideal network's. The band is that with steps within 10°, amplitudes within
1 dB of their mean, and 15 dB of return loss and isolation.
"""

from __future__ import annotations

import csv
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfbfn import InputError, InputWarning, build
from rfbfn.analysis.lobes import wave_db
from rfbfn.building import Build

BRIEFS = Path(__file__).parent / "briefs"
COLUMNS = "area_mm2", "loss_db", "band_percent"


def figures(result: Build) -> tuple[float, float, float]:
    design, network = result.design, result.network
    beams, frequency = len(design.plan.beams), design.spec.frequency
    got, wanted = network.s[:, beams:, :beams], design.ideal(frequency).s[0, beams:, :beams]
    relative, centre = got / wanted, abs(network.f - frequency).argmin()
    steps = np.angle(relative[:, 1:] / relative[:, :-1], deg=True)
    levels = wave_db(relative) - wave_db(relative).mean(axis=1, keepdims=True)
    faults = abs(steps) > 10, abs(levels) > 1, wave_db(network.s[:, :beams, :beams]) > -15
    runs = np.cumsum(bad := np.any([fault.any(axis=(1, 2)) for fault in faults], axis=0))
    band = network.f[(runs == runs[centre]) & ~bad & ~bad[centre]]
    return (
        sum(np.prod(board.size) for board in design.boards) * 1e6,
        20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(got[centre])),
        100 * np.ptp(band) / frequency if band.size else 0.0,
    )


def main() -> int:
    warnings.simplefilter("ignore", InputWarning)
    with (BRIEFS / "BASELINE.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    thick, ratios, passed = "--thick" in sys.argv, [], True
    print(f"{'Brief':24}{'Area (mm²)':>18}{'Loss (dB)':>18}{'Band (%)':>18}  Misses")
    for row in (row for row in rows if row["brief"].startswith("thick-") == thick):
        try:
            with TemporaryDirectory() as folder:
                result = build(BRIEFS / f"{row['brief']}.toml", folder)
        except InputError as refusal:
            print(f"{row['brief']:24}refused: {refusal}")
            passed = False
            continue
        now, before = figures(result), [float(row[column]) for column in COLUMNS]
        ratios.append(np.divide(now, before))
        cells = (
            f"{a:11.{d}f} ({r:4.2f})" for a, r, d in zip(now, ratios[-1], (0, 2, 1), strict=True)
        )
        misses = [*result.verdict.reasons, *(f for b in result.check.boards for f in b.faults)]
        print(f"{row['brief']:24}{''.join(cells)}  {'; '.join(map(str, misses))}", flush=True)
        passed &= result.passed
    if thick:
        return int(not passed)
    area, loss, band = np.prod(ratios, axis=0) ** (1 / len(ratios))
    print(f"{'Geometric mean':24}{area:17.2f}{loss:18.2f}{band:18.2f}")
    return int(not (passed and area <= 1 and loss <= 1))


if __name__ == "__main__":
    sys.exit(main())
