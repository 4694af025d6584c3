"""Antennas in one piece in openEMS, kept with their designs in `touchstone/fullwave/`.

    python benchmarks/antennas.py [NAME ...]

Each takes from a quarter of an hour to an hour of one core. It lays the board out afresh, and
replaces the saved design. docs/validation.md has the result and its pictures.
"""

import sys
from pathlib import Path

from rfbfn import SolverPool, load_spec, make_design, verify_whole, write_fullwave
from rfbfn.design.saved import DESIGN_FILE, design_text
from rfbfn.export.package import artwork_files
from rfbfn.report.chart_files import plot
from rfbfn.report.overlays import overlay_chart, overlay_table

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
CASES = {  # the preset, its changes, and what `verify_whole` is given
    "4x4-antenna": ("4x4-antenna", [], {}),
    "4x4-antenna-fr4": (
        "4x4-antenna",
        ["frequency=2.44GHz", "substrate.material=FR-4", "substrate.thickness=1.6mm"],
        {},
    ),
    "switched-5G8-fr4": (
        "4x4-switched-antenna",
        [
            "band=5.65 to 5.95 GHz",
            "layout.max_size=125 x 70 mm",
            "targets.sidelobe_level=-7",
            "targets.realised_gain=0.5",
        ],
        {"beams": ["2L", "1L"], "cell": 0.19e-3},
    ),
}

for name in sys.argv[1:] or CASES:
    preset, changes, options = CASES[name]
    design = make_design(load_spec(preset, changes))
    result = verify_whole(design, pool=SolverPool(jobs=1), **options)
    if result.failures:
        sys.exit(f"{name} was not solved: {result.failures[0].failure}")
    folder = ROOT / "touchstone" / "fullwave" / name
    write_fullwave(result, folder)
    (folder / DESIGN_FILE).write_text(design_text(design, design.verdict().to_dict()), "utf-8")
    print(name, overlay_table(result.patterns, "openEMS").csv(), sep="\n")
    print("Return loss:", result.verdict.states[0].centre.return_loss.round(1))
    if not changes:
        picture = plot(overlay_chart(result.patterns, "openEMS"), "png")
        (IMAGES / f"{name}-beams.png").write_bytes(picture)
        (IMAGES / f"{name}.svg").write_text(artwork_files(design)[f"layouts/{name}.svg"], "utf-8")
