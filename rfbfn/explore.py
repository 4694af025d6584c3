"""Designing one spec in every topology, and in both technologies, to set them side by side."""

from __future__ import annotations

import json
from cmath import phase
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import degrees
from typing import Any

from rfbfn.analysis.plan_summary import compromises
from rfbfn.analysis.unused_keys import refuse_unused_keys, without_unused_keys
from rfbfn.analysis.verdict import Verdict
from rfbfn.design import Design, make_design
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.spec import Spec, SpecSource, load_spec
from rfbfn.spec.network import TOPOLOGIES
from rfbfn.synthesis import synthesise
from rfbfn.synthesis.beams import stein_limit, wanted_beams, weight_matrix
from rfbfn.synthesis.ideal import efficiency
from rfbfn.synthesis.plan import Coupler
from rfbfn.technologies import other_technology


@dataclass(frozen=True)
class Candidate:
    """One topology, laid out, tuned and judged on the lossy circuit model."""

    design: Design
    verdict: Verdict

    @property
    def faults(self) -> list[str]:
        """The targets that it misses, and its boards that are larger than the fab's panel."""
        short, long = sorted(self.design.spec.fab.panel)
        oversize = [
            f"Board {board.name}: {_millimetres(board.size)}, against a panel of "
            f"{_millimetres((long, short))}"
            for board in self.design.etched
            if min(board.size) > short or max(board.size) > long
        ]
        return [*map(str, self.verdict.failures), *self.verdict.faults, *oversize]

    def figure(self, name: str) -> float:
        """One figure of merit at the design frequency: the worst beam's, or the mean efficiency."""
        return float(self.verdict.states[0].centre.overall(name))

    def to_dict(self) -> dict[str, Any]:
        plan, boards, band = self.design.plan, self.design.etched, self.verdict.states[0].band
        stackup = self.design.spec.stackup
        return {
            "topology": plan.topology,
            "technology": "stripline" if stackup and stackup.is_stripline else "microstrip",
            "efficiency": self.figure("efficiency"),
            "ideal_efficiency": efficiency(plan),
            "sidelobe_level": self.figure("sidelobe_level"),
            "return_loss": self.figure("return_loss"),
            "bandwidth": band.fraction if band else None,
            "bandwidth_clipped": bool(band and band.clipped),
            "area_cm2": round(sum(board.size[0] * board.size[1] for board in boards) * 1e4, 1),
            "boards": [
                {"name": board.name, "size_mm": [round(side * 1e3, 2) for side in board.size]}
                for board in boards
            ],
            "couplers": sum(isinstance(n, Coupler) for sheet in plan.sheets for n in sheet.nodes),
            "components": sum(len(board.layout.shape.components) for board in boards),
            "cables": len(plan.cables),
            "faults": self.faults,
            "notes": compromises(plan),
        }


@displayed
@dataclass(frozen=True)
class Ranking:
    """Candidates without faults come first, and then the most efficient."""

    stein_limit: float
    """Stein's limit for the beams as asked for. A topology that changes the beams can exceed it."""
    candidates: tuple[Candidate, ...]
    refusals: dict[str, str]
    """Why each of the other topologies is not possible."""
    other_technology: Candidate | None = None
    """The spec's own topology in stripline, or in microstrip if the spec is for stripline."""
    other_options: str = ""
    """The `--set` options that give it."""

    @property
    def best(self) -> Candidate | None:
        return next((each for each in self.candidates if not each.faults), None)

    def to_dict(self) -> dict[str, Any]:
        other = self.other_technology
        return {
            "best": self.best.design.plan.topology if self.best else None,
            "stein_limit": self.stein_limit,
            "topologies": [candidate.to_dict() for candidate in self.candidates],
            "refused": self.refusals,
            "other_technology": other and other.to_dict() | {"options": self.other_options},
        }


def rank_topologies(
    spec: SpecSource, *, progress: Callable[[str], None] = lambda _: None
) -> Ranking:
    """Design `spec` in each topology that can make its beams. No files are written."""
    spec = load_spec(spec)
    rivals = _with_their_own_keys(spec, _rivals(spec))
    limit = stein_limit(weight_matrix(wanted_beams(rivals["blass"])))
    candidates, refusals = [], {}
    for topology, rival in rivals.items():
        progress(f"Designing the {topology} network")
        try:
            design = make_design(rival)
        except InputError as error:
            refusals[topology] = str(error)
            continue
        candidates.append(Candidate(design, design.verdict()))
    candidates.sort(key=lambda each: (bool(each.faults), -each.figure("efficiency")))
    ranking = Ranking(limit, tuple(candidates), refusals)
    for option in other_technology(rivals[spec.network.topology])[:1]:
        progress("Designing it in the other technology")
        with suppress(InputError):
            design = make_design(option.spec)
            other = Candidate(design, design.verdict())
            return replace(ranking, other_technology=other, other_options=str(option))
    return ranking


def _rivals(spec: Spec) -> dict[str, Spec]:
    """The spec in each topology.

    A spec that lists its own network passes its beams to the others.
    """
    network, changes = spec.network, ["trims="]
    if network.is_outright:
        beams = synthesise(spec).beams
        weights = [[f"{abs(w)} @ {degrees(phase(w))}" for w in beam.wanted] for beam in beams]
        changes += [
            f"network.weights={json.dumps(weights)}",
            f"network.elements={network.elements}",
        ]
        changes += [f"network.beam_names={json.dumps([beam.name for beam in beams])}"]
    rivals = {
        each: spec.with_overrides([*changes, f"network.topology={each}"]) for each in TOPOLOGIES
    }
    return rivals | {network.topology: spec}


def _with_their_own_keys(spec: Spec, rivals: dict[str, Spec]) -> dict[str, Spec]:
    """Each without the keys that only other topologies use. A key that none uses is refused."""
    plans = {}
    for topology, rival in rivals.items():
        with suppress(InputError):  # designing it will give the reason
            plans[topology] = synthesise(rival)
    if plans:
        refuse_unused_keys(spec, *plans.values())
    return rivals | {each: without_unused_keys(rivals[each], plan) for each, plan in plans.items()}


def _millimetres(size: tuple[float, float]) -> str:
    return f"{size[0] * 1e3:.0f} x {size[1] * 1e3:.0f} mm"
