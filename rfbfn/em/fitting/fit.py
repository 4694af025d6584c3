"""From solved specimens to the coefficients in `microstrip/data/junctions.json`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.resources import files
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from rfbfn.arrays import Complexes, Floats
from rfbfn.em.fitting.rings import RINGS, Ring, TwoHybrids
from rfbfn.em.fitting.specimens import FILM, SPECIMENS, STUB, Specimen, port_impedances
from rfbfn.em.gauge import solve_gauged
from rfbfn.em.pool import SolverPool
from rfbfn.em.solver import every, solve_all
from rfbfn.microstrip import junctions
from rfbfn.microstrip.fitted import Fit, terms
from rfbfn.microstrip.lands import past_lands
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.primitives import Bend
from rfbfn.microstrip.scattering import Z0, cascade, renormalised, series, terminated

Data: TypeAlias = Mapping[Specimen | Ring, Complexes]
"""What `measured` gave for each specimen."""


def _with_shapes(count: int, *names: str) -> dict[str, int]:
    return dict.fromkeys(names, count)


def _arms(*roles: junctions.ArmRole) -> dict[str, int]:
    return {f"{role} {what}": 2 for role in roles for what in ("impedance", "length")}


_CORRECTIONS = {
    "bend": _with_shapes(2, "bend length", "bend capacitance"),
    "jog": _with_shapes(2, "jog inductance", "jog length"),
    "fold": _with_shapes(2, "fold backward", "fold forward", "fold length", "fold mouth"),
    "tee": _with_shapes(3, "tee arm", "tee stem", "tee capacitance", "tee turns"),
    "end": _with_shapes(1, "end"),
    "step": _with_shapes(2, "step inductance", "step capacitance"),
    "pad": _with_shapes(1, "pad length", "pad capacitance"),
    "flanked": _with_shapes(2, "flanked impedance", "flanked delay")
    | _with_shapes(1, "land inductance", "land corner", "land end")
    | _with_shapes(1, "stair inductance", "stair capacitance"),
    "ring": _arms("series", "shunt"),
    "ladder": _arms("rail", "end rung", "middle rung"),
    "coupler": _with_shapes(0, "coupler mouth"),
}
"""Each kind's corrections, in the order of fitting, with how many shape terms each has."""
_RIDGES = {0: 1e-3, 1: 3e-3, 2: 3e-3, 3: 2e-2}
"""The error that is worth a coefficient of one, by the number of shape terms. It holds down what
the data leave free. The tee's was chosen by leaving out one shape at a time."""
_USUAL_HEIGHT = 0.08


class Agreement(NamedTuple):
    """The largest difference from openEMS in any S-parameter, over one kind of junction."""

    kind: str
    specimens: int
    published: float
    fitted: float


def measure(pool: SolverPool) -> Data:
    """Solve every specimen."""
    outcomes = [
        *solve_all([job for each in SPECIMENS for job in each.jobs], pool),
        *solve_gauged([job for each in RINGS for job in each.jobs], pool),
    ]
    solutions, specimens = iter(every(outcomes)), SPECIMENS + RINGS
    return {each: each.measured([next(solutions) for _ in each.jobs]) for each in specimens}


def stored() -> Data:
    """The solved specimens that come with rfbfn."""
    data: dict[Specimen | Ring, Complexes] = {}
    for row in json.loads(files(__package__).joinpath("specimens.json").read_bytes()):
        s = np.array(row.pop("real")) + 1j * np.array(row.pop("imaginary"))
        if "theta" in row:
            del row["kind"]
            data[(TwoHybrids if "mitre" in row else Ring)(**row)] = s
        else:
            data[Specimen(**row | {"impedances": tuple(row["impedances"])})] = s
    return data


def fitted_files(data: Data, fit: Fit) -> dict[str, str]:
    """The text of `specimens.json` and `junctions.json`, with one entry a line."""
    rows = (
        {
            "kind": specimen.kind,
            **asdict(specimen),
            "real": s.real.round(5).tolist(),
            "imaginary": s.imag.round(5).tolist(),
        }
        for specimen, s in data.items()
    )
    specimens = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    corrections = ",\n".join(f"{json.dumps(k)}: {json.dumps(list(v))}" for k, v in fit.items())
    return {"specimens.json": f"[\n{specimens}\n]\n", "junctions.json": f"{{\n{corrections}\n}}\n"}


def fit_corrections(data: Data) -> Fit:
    fit: Fit = {}
    for kind in _CORRECTIONS:
        if own := {specimen: s for specimen, s in data.items() if specimen.kind == kind}:
            fit = _with_kind(fit, kind, own)
    return fit


def agreement(data: Data, fit: Fit) -> list[Agreement]:
    rows = []
    for kind in _CORRECTIONS:
        own = [(specimen, s) for specimen, s in data.items() if specimen.kind == kind]
        published, fitted = (
            max(float(np.abs(modelled(specimen, each) - s).max()) for specimen, s in own)
            for each in ({}, fit)
        )
        rows.append(Agreement(kind, len(own), published, fitted))
    return rows


def modelled(specimen: Specimen | Ring, fit: Fit) -> Complexes:
    """The model of what `measured` gives, with radiation and crosstalk."""
    if isinstance(specimen, Ring):
        return specimen.modelled(fit) + specimen.fields
    medium = specimen.medium
    s = _junction(specimen, medium, specimen.widths, fit)
    return renormalised(s, Z0, port_impedances(specimen.item, medium)) + specimen.fields


def _junction(specimen: Specimen, medium: Medium, widths: list[float], fit: Fit) -> Complexes:
    width, line = widths[0], medium.line(widths[0])
    match specimen.kind:
        case "bend":
            return junctions.mitred_bend(medium, width, specimen.mitre, fit)
        case "tee":
            return junctions.tee(medium, width, widths[1], widths[2], fit)
        case "end":
            return terminated(line.s(STUB), 1 / junctions.open_end(medium, width, fit))
        case "step":
            step = junctions.step(medium, width, widths[1], fit)
            return cascade(line.s(STUB), step, medium.line(widths[1]).s(STUB))
        case "pad":
            pad = junctions.pad(medium, width, STUB, specimen.gap * width, fit)
            return cascade(pad, series(FILM), pad[::-1, ::-1])
        case "flanked":
            return past_lands(medium, specimen.strips, specimen.opening, fit)
    bend = junctions.mitred_bend(medium, width, specimen.mitre, fit)
    reach, depth, pitch = Bend(width, specimen.mitre).reach, specimen.legs, specimen.pitch
    lead, jog = line.s(width - reach), junctions.jog(medium, width, depth - 2 * reach, depth, fit)
    side = cascade(lead, bend, jog, bend)
    if specimen.kind == "jog":
        return cascade(side, lead)
    base = junctions.fold(medium, width, pitch - 2 * reach, pitch, depth - width, fit)
    return cascade(side, base, side[::-1, ::-1])


def _with_kind(earlier: Fit, kind: str, data: Data) -> Fit:
    shapes, medium = _CORRECTIONS[kind], next(iter(data)).medium
    counts = [terms(medium, *[0.0] * count).shape[-1] for count in shapes.values()]
    ridges = np.repeat([_RIDGES[count] for count in shapes.values()], counts)

    def named(values: Floats) -> Fit:
        rows = (row.tolist() for row in np.split(values, np.cumsum(counts)[:-1]))
        return {**earlier, **dict(zip(shapes, rows, strict=True))}

    def residuals(values: Floats) -> Floats:
        fit = named(values)
        # Errors grow with frequency, and most boards are electrically thin.
        errors = np.concatenate(
            [
                (each.errors(modelled(each, fit), s) * _USUAL_HEIGHT / each.heights).ravel()
                for each, s in data.items()
            ]
        )
        return np.concatenate([errors.real, errors.imag, ridges * values])

    best = least_squares(residuals, np.zeros(len(ridges)), method="lm", ftol=1e-6).x
    return named(best.round(4) + 0.0)
