"""The yield of a design, the spread of its beams, and the causes in order of harm."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isnan, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfbfn.analysis.factors import along, factors
from rfbfn.analysis.figures import MERITS, Merit
from rfbfn.analysis.findings import Finding, Scope, Target
from rfbfn.analysis.states import state_figures
from rfbfn.analysis.targets import board_targets
from rfbfn.analysis.verdict import Verdict
from rfbfn.arrays import Complexes, Floats
from rfbfn.design import Design
from rfbfn.displayed import displayed
from rfbfn.synthesis.plan import Beam
from rfbfn.tolerance.batch import OF_THE_LAMINATE, Batch, Solved, check_spreads, spreads

MOST_FOR_CAUSES = 1000
"""Causes are ranked on this many of the samples at most."""

LEAST_YIELD = 0.5
"""Unless the spec gives another. Below this, a board that is ordered will probably fail."""

_YIELD = Merit("yield", "Yield", "%", "yield_percent", True, 1, 100.0)
_Z95 = 1.959964
_ENTRIES_AT_ONCE = 250_000
"""The number of S-matrix entries that are solved at once, which bounds a batch's memory."""
_PATTERNS_AT_ONCE = 1000
_BAND_POINTS = 5
_CLEAR_GAIN = 0.02
"""Causes whose removal gains less yield than this are ranked by their weight error alone."""


class Share(NamedTuple):
    """How many boards passed."""

    passed: int
    boards: int

    @classmethod
    def of(cls, passes: NDArray[np.bool_]) -> Share:
        return cls(int(passes.sum()), len(passes))

    @property
    def value(self) -> float:
        return self.passed / self.boards

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which stays sound when all boards pass or none does."""
        middle = self.passed + _Z95**2 / 2
        half = _Z95 * sqrt(self.passed * (1 - self.value) + _Z95**2 / 4)
        total = self.boards + _Z95**2
        return max(0.0, (middle - half) / total), min(1.0, (middle + half) / total)


@dataclass(frozen=True, eq=False)
class Boards:
    """Sampled networks. The beams of both switch states stand side by side."""

    beams: tuple[Beam, ...]
    weights: Complexes = field(repr=False)
    """At the design frequency, [antenna, beam, sample]."""
    rows: int
    values: Mapping[str, Floats] = field(repr=False)
    """As `Figures.by_beam`, [beam, sample, frequency]. The design frequency comes first."""
    radiated_directions: Floats | None = field(default=None, repr=False)
    """Along the rows, [beam, sample], if the design has patches."""

    def by_beam(self, name: str) -> tuple[list[str], Floats]:
        """As `Figures.by_beam`. Efficiency has one mean for each switch state."""
        values = self.values[name]
        return [""] * len(values) if name == "efficiency" else [b.name for b in self.beams], values

    def passes(self, targets: Iterable[Target]) -> NDArray[np.bool_]:
        """Whether each board meets all of `targets`."""
        passes = np.ones(self.weights.shape[-1], bool)
        for target in targets:
            points = slice(1 if target.scope == "centre" else None)
            passes &= ~(target.margins(self)[:, points] < 0).any(axis=1)
        return passes

    def worst(self, name: str) -> Floats:
        """Each board's worst beam at the design frequency."""
        worse = np.fmin if MERITS[name].higher_is_better else np.fmax
        return np.asarray(worse.reduce(self.values[name][..., 0], axis=0))

    @property
    def along_rows(self) -> Complexes:
        """`weights` as the line array that has each beam's cut along the rows."""
        beams = zip(self.beams, self.weights.swapaxes(0, 1), strict=True)
        return np.stack([along(each, factors(b, self.rows), 0) for b, each in beams], axis=1)

    def directions(self, spacing: float) -> Floats:
        """Along a row, [beam, sample]. With no patches, it is where the mean phase step points."""
        if self.radiated_directions is not None:
            return self.radiated_directions
        wanted = [factors(beam, self.rows)[0] for beam in self.beams]
        nominal = np.array([[-factor.boresight] for factor in wanted])
        # A difference beam's null is where the same weights would peak without their signs.
        signs = np.transpose(
            [f.weights * np.exp(1j * f.boresight * np.arange(len(f.weights))) for f in wanted]
        )
        weights = (
            self.along_rows * np.where([f.difference for f in wanted], signs.conj(), 1)[..., None]
        )
        steps = (weights[1:] * weights[:-1].conj()).sum(axis=0)
        sines = -(nominal + np.angle(steps * np.exp(-1j * nominal))) / (2 * pi * spacing)
        return np.asarray(np.arcsin(sines.clip(-1, 1)))

    def weight_error(self, nominal: Boards) -> float:
        """The relative RMS error of the weights, without each beam's overall gain and phase."""
        overlap = np.abs((self.weights * nominal.weights.conj()).sum(axis=0))
        norms = np.linalg.norm(self.weights, axis=0) * np.linalg.norm(nominal.weights, axis=0)
        return sqrt(max(0.0, float(np.mean(1 - (overlap / norms) ** 2))))


class Cause(NamedTuple):
    """One kind of tolerance: its effect alone, and the effect of removing it."""

    name: str
    spread: str
    weight_error: float
    yield_alone: float
    yield_without: float


@displayed
@dataclass(frozen=True, eq=False)
class Yield:
    """The result of a Monte Carlo run. `causes` start with the one whose removal gains most."""

    design: Design = field(repr=False)
    targets: tuple[Target, ...]
    nominal: Boards = field(repr=False)
    boards: Boards = field(repr=False)
    causes: tuple[Cause, ...]

    @property
    def overall(self) -> Share:
        """The boards that meet every target at the design frequency."""
        return Share.of(self.boards.passes(self.at_centre))

    @property
    def at_centre(self) -> list[Target]:
        return [target for target in self.targets if target.scope == "centre"]

    @property
    def by_limit(self) -> dict[str, Share]:
        return {t.merit.name: Share.of(self.boards.passes([t])) for t in self.at_centre}

    @property
    def in_band(self) -> Share | None:
        """The boards that also meet the band's targets at five points, if the spec has a band."""
        return Share.of(self.boards.passes(self.targets)) if self.design.spec.band else None

    @property
    def least_yield(self) -> float:
        asked = self.design.spec.tolerance.least_yield
        return LEAST_YIELD if asked is None else asked

    @property
    def findings(self) -> list[Finding]:
        """The yields against the least that is allowed."""
        overall = Finding(
            _YIELD, self.overall.value, self.least_yield, basis="tolerance.least_yield"
        )
        in_band = [replace(overall, value=b.value, scope="band")] if (b := self.in_band) else []
        return [overall if overall.passed else replace(overall, advice=self._advice()), *in_band]

    @cached_property
    def verdict(self) -> Verdict:
        """The verdict on the design, with its yields."""
        return self.design.verdict().adding(self.findings)

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    def _advice(self) -> str:
        if not self.causes or self.causes[0].yield_without < self.overall.value + _CLEAR_GAIN:
            return ""
        cause = self.causes[0]
        name = cause.name.replace("_", " ")
        return f"With no spread in {name}, the yield is {cause.yield_without:.0%}."


def estimate_yield(design: Design, progress: Callable[[str], None] = lambda _: None) -> Yield:
    """Sample boards to `spec.tolerance`, and hold them to the targets of a real board."""
    check_spreads(design)
    spec, acting = design.spec, spreads(design)
    count = spec.tolerance.samples
    band = np.linspace(*spec.band, _BAND_POINTS) if spec.band else ()
    progress(f"Solving {count:,} boards")
    nominal = sample(design, (), 1)
    targets = tuple(t for t in _of_both_states(design) if t.merit.name in nominal.values)
    limits = [target for target in targets if target.scope == "centre"]
    fewer, solved = min(count, MOST_FOR_CAUSES), Solved()
    alike = count == fewer and not spec.band  # to the runs that rank the causes
    boards = sample(
        design, acting, count, np.append(spec.frequency, band), solved if alike else None
    )
    causes = []
    for name, spread in acting.items():
        progress(f"Weighing {name.replace('_', ' ')}")
        alone, without = (
            sample(design, some, fewer, solved=None if name in OF_THE_LAMINATE else solved)
            for some in ({name}, acting.keys() - {name})
        )
        yields = (Share.of(each.passes(limits)).value for each in (alone, without))
        causes.append(Cause(name, spread, alone.weight_error(nominal), *yields))
    clear = Share.of(boards.passes(limits)).value + _CLEAR_GAIN
    causes.sort(key=lambda cause: (-max(cause.yield_without, clear), -cause.weight_error))
    return Yield(design, targets, nominal, boards, tuple(causes))


def _of_both_states(design: Design) -> list[Target]:
    """The targets of a real board, each with its limit for every beam of either switch state."""
    limits: dict[tuple[Merit, Scope], dict[str, float]] = {}
    for state in design.verdict().states:
        for target in board_targets(design.spec, state.centre, state.shifted):
            beams = state.centre.by_beam(target.merit.name)[0]
            each = zip(beams, target.limits(beams).tolist(), strict=True)
            known = {beam: limit for beam, limit in each if not isnan(limit)}
            limits.setdefault((target.merit, target.scope), {}).update(known)
    return [Target(merit, each, scope) for (merit, scope), each in limits.items()]


def sample(
    design: Design,
    causes: Collection[str],
    count: int,
    frequencies: Floats | None = None,
    solved: Solved | None = None,
) -> Boards:
    """`count` boards in which only `causes` stray, at the design frequency by default.

    `solved` keeps the parts' S-parameters for later runs, in which the same causes act on them.
    """
    plan = design.plan
    points = np.array([design.spec.frequency]) if frequencies is None else frequencies
    size = int(np.clip(_ENTRIES_AT_ONCE // len(plan.port_names) ** 2, 50, MOST_FOR_CAUSES))
    size = min(size, _PATTERNS_AT_ONCE // len(plan.beams)) if design.array else size
    weights, values, directions, aperture = [], [], [], design.aperture()
    # Grating lobes are slow to find, and they follow the spacing and not a board's errors.
    left_out = ["grating_lobe_level"] * (design.spec.targets.grating_lobe_level is None)
    for number, start in enumerate(range(0, count, size)):
        batch = Batch(
            design, causes, min(size, count - start), number, {} if solved is None else solved
        )
        ends = batch.load, batch.switch if plan.beam_switch else None
        states = [
            state_figures(batch.s(points, shifted), plan, shifted, points, aperture, *ends)
            for shifted in (False, True)[: 1 + plan.switched]
        ]
        weights.append(np.hstack([state.excitations[..., 0] for state in states]))
        if design.array:
            directions.append([cuts[0].direction[:, 0] for state in states for cuts in state.cuts])
        names = [name for name in states[0].merits if name not in left_out]
        values.append({n: np.vstack([state.by_beam(n)[1] for state in states]) for n in names})
    return Boards(
        tuple(beam for state in states for beam in state.beams),
        np.concatenate(weights, axis=-1),
        aperture.rows,
        {name: np.hstack([each[name] for each in values]) for name in names},
        np.hstack(directions) if directions else None,
    )
