"""Solves the matrices' own parts in openEMS, and saves each with its dimensions for the tests.

Run `python -m tests.matrices.solve_parts [NAME...]`. Each part takes a minute or two on one core.
"""

import json
import sys
from pathlib import Path

import numpy as np

from rfbfn import load_spec
from rfbfn.core.tree import Placed
from rfbfn.coupling import solve_coupled
from rfbfn.design.records import tree_from, tree_record
from rfbfn.design.single import with_leads
from rfbfn.em.copper import solve_part, with_zero_thickness_copper
from rfbfn.microstrip.medium import Medium
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.slope import slope_line
from rfbfn.synthesis.plan import Attenuator, Coupler, Site

FOLDER = Path(__file__).parent.parent / "data" / "matrix-parts"
FREQUENCIES = [2.82e9, 3e9, 3.18e9]
SHEET = "substrate.copper=0", "substrate.permittivity=3.55"
PLAIN = PartLibrary(load_spec("4x4", ["network.topology=blass", *SHEET]))
WIDE = PartLibrary(load_spec("4x4-wideband", SHEET))
NODES = {
    "crossover": (PLAIN, Coupler("", Site(0, 0), 0.0)),
    **{f"ring-{t}": (PLAIN, Coupler("", Site(0, 0), np.radians(t))) for t in (40, 45, 57, 63)},
    **{f"pad-{db}": (PLAIN, Attenuator("", Site(0, 0), 10 ** (-db / 20))) for db in (1.8, 11.6)},
    "wide-hybrid": (WIDE, Coupler("", Site(0, 0), np.pi / 4)),
    "slope-line": (WIDE, None),
}


def save(name):
    library, node = NODES[name]
    slope = np.radians(135)
    item = library.part(node) if node else slope_line(library.technology, slope).part()
    part = with_leads(Placed(name, item))
    s = solve_part(part, library.technology.substrate, FREQUENCIES).s[:, :, 0]
    record = {"from_port_1": [s.real.round(6).tolist(), s.imag.round(6).tolist()]}
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.json").write_text(json.dumps(record | {"part": tree_record(part)}) + "\n")


def solved_and_modelled(name):
    """The waves from port 1, as [frequency, port]: openEMS's, and today's circuit model's."""
    record = json.loads((FOLDER / f"{name}.json").read_text())
    real, imaginary = np.array(record["from_port_1"])
    medium = Medium(with_zero_thickness_copper(NODES[name][0].technology.substrate), FREQUENCIES)
    return real + 1j * imaginary, solve_coupled(tree_from(record["part"]), medium)[:, 0].T


if __name__ == "__main__":
    for name in sys.argv[1:] or NODES:
        save(name)
        for source, waves in zip(("openEMS", "model"), solved_and_modelled(name), strict=True):
            levels = (
                f"{20 * np.log10(abs(w)):7.2f} dB {np.angle(w, True):6.1f}°" for w in waves[1]
            )
            print(f"{name:12}{source:8}", *levels, flush=True)
