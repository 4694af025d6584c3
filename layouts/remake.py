"""Remake the presets' artwork in `layouts/`, their models in `touchstone/`, and the README's plot.

python layouts/remake.py
"""

from __future__ import annotations

from pathlib import Path

from rfbfn import Design, load_spec, make_design, study_beams
from rfbfn.building import model_text
from rfbfn.export.package import artwork_files
from rfbfn.files import replace_atomically
from rfbfn.report.beams import beam_chart
from rfbfn.report.chart_files import plot

ROOT = Path(__file__).parent.parent
PRESETS = ("4x4", "4x4-wideband", "4x4-wifi", "4x8", "4x8-switched", "8x8")
STRIDE = 5
"""Only every fifth point of the sweep is kept, so that the files stay small."""


def preset_files(design: Design) -> dict[str, str | bytes]:
    files = {name: data for name, data in artwork_files(design).items() if "-R12" not in name}
    for shifted in (False, True)[: 1 + design.plan.switched]:
        network = design.network(design.spec.frequencies[::STRIDE], shifted=shifted)
        state = "-shifted" * shifted
        network.name += state
        files[f"touchstone/{design.spec.name}{state}.s{network.nports}p"] = model_text(network)
    return files


def main() -> None:
    for preset in PRESETS:
        design = make_design(load_spec(preset))
        files = preset_files(design)
        if preset == "4x4":
            study = study_beams(design)
            files["docs/images/4x4-beams.png"] = plot(
                beam_chart(study.radiation, study.source), "png"
            )
        for name, content in files.items():
            replace_atomically(
                ROOT / name, content.encode() if isinstance(content, str) else content
            )
            print(name)


if __name__ == "__main__":
    main()
