"""How well `diagnose` does on a simulated 4x4: many laminates, and every single fault.

Run from the project's root as `python -m benchmarks.diagnosis`. It takes a few minutes.
"""

from dataclasses import replace
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfbfn import diagnose, load_spec, make_design
from rfbfn.export.boards import board_layers
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.scattering import cascade, series
from tests.measurement.test_diagnosis import imperfections, leaves, measure, named
from tests.measurement.vna import medium_of

SOUND = {"healthy": 12, "imperfect": 12}
"""How many boards of each kind have no fault."""


def planted(design):
    """Each board to try: a fault's kind and sites, what it replaces, and the order of the ports."""
    names = design.plan.port_names
    plain = list(range(len(names)))
    labels = {each.path: each.reference for each in board_layers(design)[0].artwork.components}
    for kind, count in SOUND.items():
        yield from [(kind, set(), {}, plain)] * count
    for a, b in combinations(plain, 2):
        yield "swapped-cables", {names[a], names[b]}, {}, [{a: b, b: a}.get(p, p) for p in plain]
    for path, launch in leaves(design, lambda leaf: isinstance(leaf, Launch)):
        yield "open-joint", {path[1]}, {path: launch}, plain
    for path, chip in leaves(design, lambda leaf: hasattr(leaf, "resistance")):
        for kind, ohms in (("missing-resistor", 1e12), ("wrong-resistor", 68.0)):
            yield kind, {labels[path[1:]]}, {path: replace(chip, resistance=ohms)}, plain


def main():
    design, rng, results = make_design(load_spec("4x4")), np.random.default_rng(0), {}
    for kind, sites, overrides, order in planted(design):
        permittivity = design.spec.substrate.permittivity * rng.uniform(0.94, 1.06)
        medium = medium_of(design, permittivity=permittivity)
        if kind == "imperfect":
            overrides = imperfections(design, permittivity, rng)
        if kind == "open-joint":
            gap = series(1 / (2e-15j * medium.omega))
            overrides = {path: cascade(leaf.s(medium), gap) for path, leaf in overrides.items()}
        s = design.s(medium, overrides)[np.ix_(order, order)]
        with TemporaryDirectory() as folder:
            diagnosis = diagnose(design, measure(Path(folder), design, s, rng)[0])
        found = named(diagnosis)
        right = [(k, sites <= where) for k, where in found] == [(kind, True)] * bool(sites)
        if not right:
            print(f"planted {kind} at {sites}, found {found}")
        results.setdefault(kind, []).append((right, abs(diagnosis.permittivity - permittivity)))
    for kind, rows in results.items():
        right, errors = np.array(rows).T
        print(
            f"{kind:17} {right.sum():.0f} of {len(rows)} right, "
            f"permittivity within {errors.max():.4f}"
        )


if __name__ == "__main__":
    main()
