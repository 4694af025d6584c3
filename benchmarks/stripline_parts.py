"""Stripline parts in openEMS, beside their circuit models. The solver takes no part in sizing them.

    python benchmarks/stripline_parts.py [--save FOLDER] [NAME ...]

Each part is sized for sheet copper, which is what the solver draws, and its first port is driven.
Each takes up to five minutes of one core. `--save tests/data/stripline` renews the stored solves.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from stripline_vias import JLCPCB, PTFE, ROGERS, four_layers

from rfbfn import SolverPool, Spec, load_spec, make_part
from rfbfn.circuit import solve
from rfbfn.core.geometry import Move
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.design.single import PART_FILE, SinglePart, part_text, with_leads
from rfbfn.em.copper import SolverMedium, band_around, scene_of
from rfbfn.em.solver import Job, every, solve_all
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.coupler_sizing import Need, sized_coupler
from rfbfn.stripline.shifter_sizing import sized_shifter
from rfbfn.stripline.technology import Technology

THIN = four_layers((0.762, 3.0, 0.001), (0.076, 2.9, 0.002), (0.762, 3.0, 0.001))
CASES = {  # the kind, its setting, the stack-up, the band in GHz, and the edge cells in mm
    "hybrid-wifi": ("hybrid", {}, ROGERS, (2.4, 7.125), 0.08),
    "hybrid-uwb": ("hybrid", {}, ROGERS, (3.1, 10.6), 0.055),
    "hybrid-fr4": ("hybrid", {}, JLCPCB, (5.15, 7.125), 0.06),
    "hybrid-cellular": ("hybrid", {}, JLCPCB, (1.7, 2.7), 0.06),
    "hybrid-n78": ("hybrid", {}, JLCPCB, (3.3, 3.8), 0.06),
    "coupler-lopsided": ("coupler", {"theta": 65}, PTFE, (8.5, 10.6), 0.04),
    "shifter-wifi": ("shifter", {"phase": 22.5}, ROGERS, (2.4, 7.125), 0.1),
    "floating-wifi": ("floating", {"phase": 67.5}, ROGERS, (2.4, 7.125), 0.04),
    "floating-wifi-45": ("floating", {"phase": 45}, ROGERS, (2.4, 7.125), 0.04),
    "floating-cellular": ("floating", {"phase": 90}, JLCPCB, (1.7, 2.7), 0.04),
    "floating-fr4": ("floating", {"phase": 45}, JLCPCB, (2.4, 7.125), 0.04),
    "floating-lopsided": ("floating", {"phase": 90}, PTFE, (5, 7), 0.04),
    "floating-thin": ("floating", {"phase": 67.5}, THIN, (3, 7), 0.04),
    "line-fr4": ("line", {"phase": 360}, JLCPCB, (5.15, 7.125), 0.08),
    "coupler-folded": ("folded", {}, JLCPCB, (1.4, 2.6), 0.05),
}


def folded_coupler(spec: Spec) -> SinglePart:
    """One stage, folded as a board's couplers are."""
    need = Need(np.radians(25), ripple=0.2, crossed=True, span=16e-3)
    coupler = sized_coupler(Technology.from_spec(spec), need)
    return SinglePart(spec, with_leads(Placed("coupler", coupler.part())))


def floating_shifter(spec: Spec, phase: float) -> SinglePart:
    """One stage with a floating strip. Its leads turn apart at once, as they do on a board."""
    technology, shift, sketch = Technology.from_spec(spec), np.radians(phase), Sketch()
    track, corner = technology.tracks.lower, technology.lead
    shifter = sized_shifter(technology, shift, track, ripple=shift / 30)
    assert shifter.sections[-1].floating
    placed, lead = (
        sketch.place("shifter", shifter.part(), Move()),
        [(0, 0), (corner, 0), (corner, corner)],
    )
    for port in "ab":
        sketch.attach(port, track.along(lead), "a", placed.port(port), mirror=port == "b")
    part = Part("shifter", tuple(sketch.children), {port: Pin(port, "b") for port in "ab"})
    return SinglePart(spec, with_leads(Placed("shifter", part)))


OWN_PARTS = {"folded": folded_coupler, "floating": floating_shifter}

parser = argparse.ArgumentParser()
parser.add_argument("names", nargs="*", default=CASES)
parser.add_argument("--save", type=Path)
options = parser.parse_args()

for name in options.names:
    kind, setting, stackup, (low, high), cell = CASES[name]
    spec = {
        "name": name,
        "frequency": f"{(low + high) / 2} GHz",
        "band": f"{low} to {high} GHz",
        "network": {"topology": "butler", "beams": 4, "elements": 4},
        "stackup": stackup | {"copper": "0 um"},
    }
    spec = load_spec(spec)
    part = OWN_PARTS.get(kind, partial(make_part, kind))(spec, **setting)
    substrate, frequencies = Substrate.from_spec(part.spec), np.linspace(*part.spec.band, 41)
    model = solve(part.layout, SolverMedium(Medium(substrate, frequencies)))
    scene = scene_of(part.layout, substrate, band_around(substrate, frequencies))
    (solution,) = every(solve_all([Job(scene, cell * 1e-3, driven=(0,))], SolverPool(jobs=1)))
    waves, model = solution.s(frequencies, guess=model)[:, 0], model[:, 0]
    main = abs(model).min(axis=1) > 0.2
    change = np.log(waves[main] / model[main])
    print(
        f"{name}: {-20 * np.log10(abs(waves[~main]).max()):.1f} dB of match and isolation, and "
        f"within {np.degrees(abs(change.imag).max()):.2f}° and "
        f"{20 / np.log(10) * abs(change.real).max():.2f} dB of the model",
        flush=True,
    )
    if main.sum() == 2:
        apart = np.angle(waves[main][1] / waves[main][0], deg=True)
        print(f"    within {abs(abs(apart) - 90).max():.2f}° of quadrature")
    if options.save:
        folder = options.save / name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PART_FILE).write_text(part_text(part), "utf-8")
        table = np.column_stack([frequencies, np.ascontiguousarray(waves.T).view(float)])
        np.savetxt(
            folder / "openems.csv", table, "%.7g", ",", header="Hz, then Re and Im of each Sn1"
        )
