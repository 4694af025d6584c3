"""Which pairs of ports to sweep with a two-port VNA, and what to call each file."""

from __future__ import annotations

import csv
import io
from itertools import combinations, product
from typing import NamedTuple

from rfbfn.design import Design
from rfbfn.parts.beam_switch import COMMON
from rfbfn.synthesis.plan import Plan

PLAN_FILE = "measurement-plan.csv"


class Step(NamedTuple):
    """One sweep: the ports on the VNA's ports 1 and 2, and what it is for."""

    first: str
    second: str
    shifted: bool
    purpose: str
    beam: str = ""
    """The beam that a beam switch is set to."""

    @property
    def state(self) -> str:
        return self.beam or ("shifted" if self.shifted else "rest")

    @property
    def file(self) -> str:
        stem = "_".join(
            filter(None, (self.first, self.second, "shifted" * self.shifted, self.beam))
        )
        return f"{stem}.s{2 if self.second else 1}p"


def steps(plan: Plan, *, patches: bool = False) -> list[Step]:
    """The sweeps in an order that moves one cable at a time, and each switch before any cable.

    A board that carries its `patches` has only its beam ports.
    """
    beams, antennas = plan.port_names[: len(plan.beams)], plan.port_names[len(plan.beams) :]
    if plan.beam_switch:
        ends = [("", "match")] if patches else [(antenna, "beams") for antenna in antennas]
        return [Step(COMMON, end, False, purpose, beam) for end, purpose in ends for beam in beams]
    if patches:
        return [
            Step(a, b, False, "match") for a, b in [*combinations(beams, 2)] or [(beams[0], "")]
        ]
    pairs = [
        (beam, antenna)
        for number, beam in enumerate(beams)
        for antenna in (antennas[::-1] if number % 2 else antennas)
    ]
    states = (False, True) if plan.switched else (False,)
    return [
        *(Step(*pair, shifted, "beams") for pair, shifted in product(pairs, states)),
        *(Step(*pair, False, "isolation (optional)") for pair in combinations(beams, 2)),
    ]


def plan_files(design: Design) -> dict[str, str | bytes]:
    """The plan as instructions, and as a table that `compare` also reads as a mapping."""
    return {
        "bench/measurement-plan.txt": _instructions(design),
        f"bench/{PLAN_FILE}": _table(design),
    }


def _table(design: Design) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["File", "VNA port 1", "VNA port 2", "State", "For", "Terminate in 50 ohms"])
    for step in steps(design.plan, patches=design.carries_patches):
        loads = " ".join(name for name in design.port_names if name not in step[:2])
        writer.writerow([step.file, step.first, step.second, step.state, step.purpose, loads])
    return text.getvalue()


def _instructions(design: Design) -> str:
    spec, plan = design.spec, design.plan
    sweep, every = spec.frequencies / 1e9, steps(plan, patches=design.carries_patches)
    needed = sum(step.purpose == "beams" for step in every)
    has_states = plan.switched or plan.beam_switch
    loads = max(len(design.port_names) - 2, 0)
    terminate = (
        f"Put a 50 ohm load on every port that is not on the VNA: {loads} load{'s' * (loads > 1)}, "
        "with 30 dB of return loss or more."
    )
    actions = [
        f"Sweep {sweep[0]:g} to {sweep[-1]:g} GHz in 201 points or more. Keep one sweep for all.",
        "Calibrate both ports at the ends of the cables, and from then on bend them little.",
        *["Join the boards with their phase-matched cables."] * bool(plan.cables),
        *["Power the switches, and set them to the state in the table."] * has_states,
        *["Fit the outside loads that fab/assembly.txt lists, and leave them on."]
        * bool(design.power_rating.outside_loads),
        *[terminate] * bool(loads),
        *["Face the patches at absorber, or at several wavelengths of empty space."]
        * design.carries_patches,
        "Save each sweep below as Touchstone, in one folder."
        + f" The first {needed} give the beams." * bool(needed),
        *["Sweep the coupon's lines as coupon-short.s2p and coupon-long.s2p."] * spec.fab.coupon,
        "Run `rfbfn compare BUILD FOLDER -o OUT`, and `rfbfn diagnose BUILD FOLDER`.",
    ]
    rows = [("File", "VNA port 1", "VNA port 2", "State" * has_states, "For")] + [
        (s.file, s.first, s.second, s.state * has_states, s.purpose) for s in every
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        f"Measurement plan for {spec.name}, revision {spec.revision}",
        "",
        *(f"{number}. {action}" for number, action in enumerate(actions, 1)),
        "",
        *("  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True) if w) for row in rows),
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines)
