"""A target, and the result of comparing a network's figures with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from rfbfn.analysis.figures import Merit
from rfbfn.arrays import Floats

Scope: TypeAlias = Literal["centre", "band"]


class ByBeam(Protocol):
    """Figures that can be held to targets, such as `Figures`."""

    def by_beam(self, name: str) -> tuple[Sequence[str], Floats]:
        """The beams' names, and the figure [beam, *batch]. It is NaN where it is not known."""


class Swept(ByBeam, Protocol):
    """Such figures over a sweep of frequencies."""

    @property
    def frequencies(self) -> Floats | None: ...

    def at(self, frequency: float) -> ByBeam: ...


@dataclass(frozen=True)
class Finding:
    """One target, and the worst value that was reached."""

    merit: Merit
    value: float
    limit: float
    scope: Scope = "centre"
    shifted: bool = False
    where: str = ""
    """The beam or the part that has this value, such as "beam 2L"."""
    basis: str = ""
    """Where the limit comes from, if it is not simply a value of the spec."""
    advice: str = ""
    """The cause of a miss and what to try, where that is known."""

    @property
    def passed(self) -> bool | None:
        """None if the figure was not measured."""
        margin = self.merit.margin(np.asarray(self.value), self.limit)
        return None if isnan(self.value) else bool(margin >= 0)

    @property
    def label(self) -> str:
        name = "Mean efficiency" if self.merit.name == "efficiency" else self.merit.label
        return name + " in band" * (self.scope == "band") + ", shifted" * self.shifted

    @property
    def target(self) -> str:
        side = "or more" if self.merit.higher_is_better else "or less"
        return f"{self.merit.text(self.limit)} {side}"

    def __str__(self) -> str:
        value = self.merit.text(self.value) + f" for {self.where}" * bool(self.where)
        target = self.target + f" ({self.basis})" * bool(self.basis)
        return f"{self.label}: {value}, against a target of {target}"

    def to_dict(self) -> dict[str, Any]:
        words = {"where": self.where, "basis": self.basis, "advice": self.advice}
        return {
            "figure": self.merit.key,
            "scope": self.scope,
            "shifted": self.shifted,
            "value": self.merit.json(self.value),
            "limit": self.merit.json(self.limit),
            "passed": self.passed,
            **{key: text for key, text in words.items() if text},
        }


@dataclass(frozen=True)
class Target:
    """A limit on one figure, at the design frequency or across the band."""

    merit: Merit
    limit: float | Mapping[str, float]
    """One for all beams, or one for each by its name. A beam that is left out is not judged."""
    scope: Scope = "centre"
    basis: str = ""

    @property
    def loosest(self) -> float:
        """The limit that every beam must at least meet."""
        limits = self.limit.values() if isinstance(self.limit, Mapping) else [self.limit]
        return min(limits) if self.merit.higher_is_better else max(limits)

    @property
    def varies_by_beam(self) -> bool:
        return isinstance(self.limit, Mapping) and len({*self.limit.values()}) > 1

    def limits(self, beams: Sequence[str]) -> Floats:
        if isinstance(self.limit, Mapping):
            return np.array([self.limit.get(beam, nan) for beam in beams])
        return np.full(len(beams), self.limit)

    def margins(self, figures: ByBeam) -> Floats:
        """How far the worst beam is on the good side of its limit, [*batch]. NaN if not known."""
        beams, values = figures.by_beam(self.merit.name)
        return np.asarray(np.fmin.reduce(self.merit.margin(values.T, self.limits(beams)).T))

    def finding(self, beams: Sequence[str], values: Floats, shifted: bool = False) -> Finding:
        """The finding for the beam and the point of values[beam, *points] with the least margin."""
        values, limits = values.reshape(len(beams), -1), self.limits(beams)
        margins = self.merit.margin(values, limits[:, None])
        if np.isnan(margins).all():
            return Finding(self.merit, nan, self.loosest, self.scope, shifted, basis=self.basis)
        beam, point = np.argwhere(margins == np.nanmin(margins))[0]
        value, limit = float(values[beam, point]), float(limits[beam])
        where = f"beam {beams[beam]}" if beams[beam] else ""
        return Finding(self.merit, value, limit, self.scope, shifted, where, self.basis)


def judge(
    target: Target, centre: ByBeam, swept: Swept, band: Sequence[float] | None, shifted: bool
) -> Finding:
    """Compare the figures at the design frequency, or over their sweep, with a target."""
    name, sweep = target.merit.name, swept.frequencies
    if target.scope == "centre" or band is None or sweep is None:
        return target.finding(*centre.by_beam(name), shifted)
    edges = [edge for edge in band if sweep[0] <= edge <= sweep[-1]]
    beams, values = swept.by_beam(name)
    inside = values[:, (sweep > band[0]) & (sweep < band[1])]
    values = np.column_stack([inside, *(swept.at(edge).by_beam(name)[1] for edge in edges)])
    finding = target.finding(beams, values, shifted)
    if len(edges) < 2 and finding.passed:  # a sweep of part of the band can fail, but not pass
        return target.finding(beams, values * nan, shifted)
    return finding
