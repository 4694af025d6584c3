"""Boards solved in one piece in openEMS, beside the model. They are kept in touchstone/fullwave.

python benchmarks/whole_boards.py           print the kept results
python benchmarks/whole_boards.py NAME...   lay these out afresh, solve them, and keep them

docs/validation.md has the table, and the commands that solve a kept design as it is. Each board
takes from ten minutes to hours of one core.
"""

from __future__ import annotations

import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import rfbfn
from rfbfn.em.results import saved_results

ROOT = Path(__file__).parent.parent
BRIEFS, KEPT = ROOT / "benchmarks" / "briefs", ROOT / "touchstone" / "fullwave"


class Case(NamedTuple):
    source: str
    cell_mm: float
    overrides: tuple[str, ...] = ()
    beams: tuple[str, ...] = ()
    tuned_from: str = ""
    """Whether `em tune` is given "tiles" or the "whole" board, if it is run."""


DENSE = (
    "frequency=3.5GHz",
    "substrate={material='Dk 6.15',permittivity=6.15,loss_tangent=0.002,thickness='0.635mm'}",
    "substrate.roughness=3.2um",
)
NOLEN_20G = (
    *("frequency=20GHz", "network.beams=4", "network.elements=4"),
    "substrate={material='RO4350B',thickness='0.254mm'}",
)
CASES = {
    "4x4": Case("4x4", 0.14, beams=("2L", "1L")),
    "4x4-default-mesh": Case("4x4", 0.2, beams=("2L",)),
    "butler4-2G44-fr4": Case("butler4-2G44-fr4", 0.3),
    "butler4-3G5-er6": Case("thick-butler4-9G5", 0.11, DENSE),
    "butler4-wifi": Case("multilayer/butler4-wifi", 0.14, beams=("1L", "2R")),
    "8x8-stripline": Case("8x8-stripline", 0.14, beams=("2L",)),
    "butler8-3G5-fr4": Case("butler8-3G5-fr4", 0.3, beams=("4L",)),
    "nolen3-5G8-ro3003": Case("nolen3-5G8", 0.11, ("substrate.material=RO3003",)),
    "nolen4-20G": Case("nolen3-5G8", 0.099, NOLEN_20G, beams=("1R",)),
    "thick-butler4-5G8-fr4": Case("thick-butler4-5G8-fr4", 0.22),
    "thick-butler4-9G5": Case("thick-butler4-9G5", 0.18),
    "thick-butler4-28G": Case("thick-butler4-28G", 0.083),
    "thick-butler4-5G8-fr4-tuned": Case("thick-butler4-5G8-fr4", 0.22, tuned_from="whole"),
    "thick-butler4-9G5-tuned": Case("thick-butler4-9G5", 0.18, tuned_from="whole"),
    "thick-butler4-28G-tuned": Case("thick-butler4-28G", 0.083, tuned_from="tiles"),
}


class Figures(NamedTuple):
    """In degrees and decibels, on the worst beam. The last four are full-wave less model."""

    sidelobe_level: float
    step_error: float
    return_loss: float
    shared_phase: float
    """The mean over a beam's antennas, which does not change the beam."""
    phase: float
    """At any antenna, less that."""
    path: float
    """At any antenna, with it."""
    level: float


def solve(name: str) -> None:
    case = CASES[name]
    brief, cell = BRIEFS / f"{case.source}.toml", case.cell_mm * 1e-3
    keys = [f"name={name}", "sweep.points=21", *case.overrides]
    design = rfbfn.make_design(rfbfn.load_spec(brief if brief.exists() else case.source, keys))
    if case.tuned_from == "whole":
        design = rfbfn.tune_design(rfbfn.verify_whole(design, cell=cell)).design
    elif case.tuned_from:
        design = rfbfn.tune_design(rfbfn.verify_tiles(design)).design
    with TemporaryDirectory() as folder:
        rfbfn.build(design, folder)
        design = rfbfn.open_build(folder)
        rfbfn.write_fullwave(rfbfn.verify_whole(design, case.beams, cell=cell), folder)
        for file in (Path(folder, "design.json"), *Path(folder).glob("em/whole-board.*")):
            kept = KEPT / name / file.relative_to(folder)
            kept.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, kept)


def figures(name: str) -> Figures:
    design = rfbfn.open_build(KEPT / name)
    saved = saved_results(KEPT / name, design, whole=True)
    assert saved, "the results are not those of the design that is kept with them"
    centre, frequency = design.verdict(saved.network).states[0].centre, design.spec.frequency
    solved, count = (
        saved.network.s[abs(saved.network.f - frequency).argmin()],
        len(design.plan.beams),
    )
    driven = ~np.isnan(solved.diagonal()[:count])
    change = (solved / design.network(frequency).s[0])[count:, :count][:, driven]
    shared = np.angle(change.sum(axis=0), deg=True)
    return Figures(
        centre.sidelobe_level[driven].max(),
        np.degrees(centre.phase_step_error[driven].max()),
        centre.return_loss[driven].min(),
        shared[abs(shared).argmax()],
        abs(np.angle(change, deg=True) - shared).max(),
        abs(np.angle(change, deg=True)).max(),
        abs(20 * np.log10(abs(change))).max(),
    )


def uncertainty(name: str) -> dict[str, float]:
    return json.loads((KEPT / name / "em" / "whole-board.json").read_bytes())["uncertainty"]


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        if sys.argv[1:]:
            solve(name)
        shown = (f"{key} {value:.2f}" for key, value in figures(name)._asdict().items())
        print(f"{name:28}", *shown, f"two meshes {uncertainty(name)}", sep="  ", flush=True)
