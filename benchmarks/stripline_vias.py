"""Stripline parts with vias in openEMS, beside their circuit models.

    python benchmarks/stripline_vias.py                 compare the stored solves with the models
    python benchmarks/stripline_vias.py --solve NAME... size those parts again, and solve them
    python benchmarks/stripline_vias.py --fit           refit `rfbfn.stripline.vias.FIT`

A solve takes up to three minutes of one core, and replaces the one in tests/data/stripline/vias.
Those on the stack-up `THIN` take no part in the fit.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light
from scipy.optimize import least_squares

from rfbfn import SolverPool, load_spec, make_part, open_part
from rfbfn.circuit import solve
from rfbfn.design.single import PART_FILE, part_text
from rfbfn.em.copper import SolverMedium, with_connectors, without_connectors
from rfbfn.em.feeds import LEAD
from rfbfn.em.solver import Job, every, solve_all
from rfbfn.em.tiles import Subject
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.stripline.vias import FIT

FOLDER = Path(__file__).parents[1] / "tests" / "data" / "stripline" / "vias"
ROGERS, JLCPCB = {"name": "RO4003C-stripline"}, {"name": "JLC06161H-3313"}


def four_layers(*dielectrics):
    """From three of (thickness in mm, permittivity, loss tangent), from the top down."""
    top, bond, bottom = (
        {"thickness": f"{mm} mm", "permittivity": permittivity, "loss_tangent": loss}
        for mm, permittivity, loss in dielectrics
    )
    ground, signal = {"kind": "ground"}, {"kind": "signal"}
    return {"layers": [ground, top, signal, bond, signal, bottom, ground]}


PTFE = four_layers((0.508, 3.0, 0.001), (0.127, 2.35, 0.002), (0.762, 3.0, 0.001))
THIN = four_layers((0.508, 3.66, 0.004), (0.102, 3.52, 0.004), (0.508, 3.66, 0.004))
WIFI, HIGH, CELLULAR, OCTAVE = (2.4, 7.125), (8.5, 10.6), (1.7, 4.2), (4, 8)
CASES = {  # the kind, the stack-up, the band in GHz, the edge cells in mm, and the driven port
    "layer-change-wifi": ("layer-change", ROGERS, WIFI, 0.06, 0),
    "load-wifi": ("load", ROGERS, WIFI, 0.1, 0),
    "load-fr4": ("load", JLCPCB, WIFI, 0.09, 0),
    "hop-wifi-coarse": ("hop", ROGERS, WIFI, 0.12, 0),
    "hop-wifi-under": ("hop", ROGERS, WIFI, 0.1, 2),
    "hop-fr4": ("hop", JLCPCB, WIFI, 0.08, 0),
    "edge-launch-wifi": ("edge-launch", ROGERS, WIFI, 0.14, 0),
    "layer-change-ptfe": ("layer-change", PTFE, HIGH, 0.08, 0),
    "load-ptfe": ("load", PTFE, HIGH, 0.08, 0),
    "hop-ptfe": ("hop", PTFE, HIGH, 0.09, 0),
    "vertical-launch-ptfe": ("vertical-launch", PTFE, HIGH, 0.12, 0),
    "edge-launch-fr4": ("edge-launch", JLCPCB, CELLULAR, 0.11, 0),
    "hop-wifi": ("hop", ROGERS, WIFI, 0.09, 0),
    "layer-change-thin": ("layer-change", THIN, OCTAVE, 0.08, 0),
    "load-thin": ("load", THIN, OCTAVE, 0.09, 0),
}
WEIGHTS = dict.fromkeys(("load-fr4", "hop-fr4", "hop-wifi-coarse", "vertical-launch-ptfe"), 0.3)
WEIGHTS |= dict.fromkeys(("layer-change-wifi", "load-wifi", "edge-launch-wifi", "hop-wifi"), 2)
"""In the fit. The first have necks or slots under two cells wide. The second are the parts that a
wide-band matrix on the catalogue's low-loss stack-up needs, where reflections matter most."""


def medium_of(part, frequencies):
    return SolverMedium(Medium(Substrate.from_spec(part.spec), frequencies))


def solve_and_store(name):
    """A part is sized for real copper, and then both solved and modelled in sheet copper."""
    kind, stackup, (low, high), cell, port = CASES[name]
    spec = {
        "frequency": f"{(low + high) / 2} GHz",
        "band": f"{low} to {high} GHz",
        "sweep": {"start": f"{low} GHz", "stop": f"{high} GHz"},
        "network": {"topology": "butler", "beams": 4, "elements": 4},
        "stackup": stackup,
    }
    part = make_part(kind, load_spec(spec))
    medium, layout = medium_of(part, np.linspace(low, high, 21) * 1e9), part.layout
    job = Job(Subject(part).scene(layout), cell * 1e-3, driven=(port,), tolerance=1e-3)
    (solution,) = every(solve_all([job], SolverPool(jobs=1)))
    guess = without_connectors(layout, solve(layout, medium), medium)
    s = solution.s(medium.frequencies, guess=guess)
    s = with_connectors(layout, np.where(np.isnan(s), guess, s), medium)
    store(name, part, medium.frequencies, s[:, port])


def store(name, part, frequencies, waves):
    (FOLDER / name).mkdir(parents=True, exist_ok=True)
    (FOLDER / name / PART_FILE).write_text(part_text(part), "utf-8")
    table = np.column_stack([frequencies, np.ascontiguousarray(waves.T).view(float)])
    header = (
        f"Hz, then Re and Im of the wave from each port, with port {CASES[name][-1] + 1} driven"
    )
    np.savetxt(FOLDER / name / "openems.csv", table, "%.7g", ",", header=header)


def stored(name):
    table = np.loadtxt(FOLDER / name / "openems.csv", delimiter=",").T
    return open_part(FOLDER / name), table[0], table[1::2] + 1j * table[2::2], CASES[name][-1]


def errors(part, frequencies, waves, port):
    """The model's, in each weak wave and in the logarithm of the through wave."""
    model = solve(part.layout, medium_of(part, frequencies))[:, port]
    through = abs(model).min(axis=1) > 0.5
    return (model - waves)[~through], np.log(model[through] / waves[through])


def in_real_copper(name):
    """The worst level of each wave in dB, with the model's change from sheet copper added."""
    part, frequencies, waves, port = stored(name)
    sheet = solve(part.layout, medium_of(part, frequencies))
    real = solve(part.layout, Medium(Substrate.from_spec(part.spec), frequencies))
    return -20 * np.log10(abs(waves + (real - sheet)[:, port]).max(axis=1))


def without_slot_error(part, frequencies, reflection):
    """An edge launch's error, less what another impedance of its long, narrow slots explains.

    In the solver that is 3% high, from the probes on the feed line to the taper.
    """
    launch, substrate = part.layout.children[0].item, medium_of(part, frequencies).substrate
    inductance, capacitance, *_ = launch.top.constants(substrate)
    beta = 2 * np.pi * frequencies * np.sqrt(inductance * capacitance)
    ends = -LEAD * Subject(part).scene(part.layout).height, launch.land_length
    shape = np.subtract(*(np.exp(-2j * beta * x) for x in ends))
    shape *= np.exp(-4j * np.pi * frequencies * launch.delay_length / speed_of_light)
    return reflection - shape * (shape.conj() @ reflection).real / (abs(shape) ** 2).sum()


def refit():
    solves = {name: stored(name) for name, case in CASES.items() if case[1] is not THIN}
    start = np.array([*FIT.values()])

    def residuals(values):
        FIT.update(zip(FIT, values, strict=True))
        rows = [0.01 * (values - start)]
        for name, solved in solves.items():
            weak, through = errors(*solved)
            if name == "edge-launch-wifi":
                weak = without_slot_error(*solved[:2], weak[0])
            weight = WEIGHTS.get(name, 1)
            rows += [weight * each.ravel() for each in (weak.real, weak.imag, through.imag)]
        return np.concatenate(rows)

    residuals(least_squares(residuals, start).x)
    print(*(f'    "{name}": {value:.3f},' for name, value in FIT.items()), sep="\n")


def report(name):
    weak, through = errors(*stored(name))
    levels, port = in_real_copper(name), CASES[name][-1]
    crossing = (
        f", {np.delete(levels, [port, port ^ 1]).min():.1f} dB of isolation"
        if levels[2:].size
        else ""
    )
    print(
        f"{name}: {levels[port]:.1f} dB of match{crossing}. "
        f"The model is within {abs(weak).max():.3f} of that, "
        f"{np.degrees(abs(through.imag).max(initial=0)):.2f}° and "
        f"{20 / np.log(10) * abs(through.real).max(initial=0):.2f} dB",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--solve", nargs="+", choices=CASES, default=[], metavar="NAME")
    parser.add_argument("--fit", action="store_true")
    options = parser.parse_args()
    if options.fit:
        refit()
    for name in options.solve or [name for name in CASES if (FOLDER / name).is_dir()]:
        if options.solve:
            solve_and_store(name)
        report(name)
