"""How much power a design can take, and which part sets that limit."""

from __future__ import annotations

from dataclasses import dataclass
from math import floor, inf, log10
from typing import Any, Literal, TypeAlias

from rfbfn.analysis.figures import Merit
from rfbfn.analysis.findings import Finding
from rfbfn.microstrip.heating import MOST_RISE
from rfbfn.synthesis.power import VSWR

Kind: TypeAlias = Literal["resistor", "outside load", "switch", "connector", "line"]

_MAX_POWER = Merit("max_power", "Power handling", "W", "max_power_w", True, 2)
_ADVICE = {
    "resistor": "A new build chooses parts for the power, but keeps any components.resistor, "
    "components.load, network.high_power and network.parts that its spec gives.",
    "connector": "Describe a stronger connector in [components], with its power.",
    "switch": "Describe a stronger switch in [switch], with its power.",
    "line": f"It would run over {MOST_RISE:g} K hotter than the ground plane. Use a laminate "
    "with less loss, or one that conducts heat better.",
}


@dataclass(frozen=True)
class Stress:
    """The stress on one part for each watt into a beam port, with the worst beam driven.

    It is a temperature rise for a line, and a dissipated power for any other part.
    """

    kind: Kind
    part: str
    """The part's name in the design."""
    description: str
    """Its part number, or a line's width."""
    beam: str
    matched: float
    mismatched: float
    """When every antenna has a mismatch of `VSWR`, in the worst phase."""
    rating: float
    """Infinite for an external load, which the user chooses for the power."""
    confirmed: bool
    """Whether the rating was checked against the maker's data sheet."""

    @property
    def unit(self) -> str:
        return "K" if self.kind == "line" else "W"

    @property
    def max_power(self) -> float:
        """The power into the beam port at which this part reaches its rating."""
        return self.rating / self.matched if self.matched else inf

    @property
    def max_power_mismatched(self) -> float:
        return self.rating / self.mismatched if self.mismatched else inf

    def __str__(self) -> str:
        if self.kind == "line":
            return f"the {self.description} line in {self.part}"
        if self.part.endswith(f"-{self.kind}"):
            return f"the {self.part.replace('-', ' ')} ({self.description})"
        return f"the {self.kind} of {self.part} ({self.description})"

    def to_dict(self, power: float) -> dict[str, Any]:
        return {
            "part": self.part,
            "kind": self.kind,
            "description": self.description,
            "beam": self.beam,
            "unit": self.unit,
            "takes": three_figures(power * self.matched),
            "takes_mismatched": three_figures(power * self.mismatched),
            "rating": three_figures(self.rating) if self.rating < inf else None,
            "rating_confirmed": self.confirmed,
        }


@dataclass(frozen=True)
class PowerRating:
    """A design's stresses, the most limiting first, at the design frequency and across its band."""

    stresses: tuple[Stress, ...]
    asked: float | None
    """The spec's `power`."""
    heat: float
    """The most that the boards turn into heat, as a share of the power into a beam port."""

    @property
    def limit(self) -> Stress:
        return self.stresses[0]

    @property
    def mismatched_limit(self) -> Stress:
        return min(self.stresses, key=lambda stress: stress.max_power_mismatched)

    @property
    def max_power(self) -> float:
        """The most continuous power that any one beam port can take, in watts."""
        return self.limit.max_power

    @property
    def power(self) -> float:
        """The power at which stresses are shown: the spec's, or else the most that is allowed."""
        return self.asked or (self.max_power if self.max_power < inf else 1.0)

    @property
    def worst_of_each_kind(self) -> list[Stress]:
        kinds = dict.fromkeys(stress.kind for stress in self.stresses)
        return [next(stress for stress in self.stresses if stress.kind == kind) for kind in kinds]

    @property
    def findings(self) -> list[Finding]:
        """Against the spec's `power`: the limit, and the worst of each other kind that fails."""
        if self.asked is None:
            return []
        failing = [stress for stress in self.worst_of_each_kind if stress.max_power < self.asked]
        return [
            Finding(
                _MAX_POWER,
                stress.max_power,
                self.asked,
                where=str(stress),
                advice=_ADVICE[stress.kind] if failing else "",
            )
            for stress in failing or [self.limit]
        ]

    @property
    def outside_loads(self) -> list[Stress]:
        return [stress for stress in self.stresses if stress.kind == "outside load"]

    @property
    def summary(self) -> str:
        if self.max_power == inf:
            return "No part of this lossless design limits its power."
        matched, mismatched = self.limit, self.mismatched_limit
        other = f", set by {_marked(mismatched)}" * (mismatched is not matched)
        loads = self.outside_loads
        most = self.power * max((load.mismatched for load in loads), default=0)
        count = "1 outside load" if len(loads) == 1 else f"{len(loads)} outside loads"
        outside = f" It needs {count}, for up to {most:.3g} W."
        return (
            f"Any one beam port can take {watts(self.max_power)}, set by {_marked(matched)}. "
            f"With antennas of VSWR {VSWR:g}:1 that is {watts(mismatched.max_power_mismatched)}"
            f"{other}.{outside * bool(loads)}"
        )

    @property
    def cooling(self) -> str:
        return (
            f"At {self.power:.3g} W, up to {self.power * self.heat:.3g} W becomes heat on the "
            "board. The ratings hold with its ground plane kept at 25 °C."
        )

    def to_dict(self) -> dict[str, Any]:
        most, mismatched = self.max_power, self.mismatched_limit.max_power_mismatched
        return {
            "max_power_w": _rounded_down(most) if most < inf else None,
            "power": {
                "limited_by": self.limit.part,
                "mismatched_vswr": VSWR,
                "max_mismatched_w": _rounded_down(mismatched) if mismatched < inf else None,
                "at_w": three_figures(self.power),
                "heat_w": three_figures(self.power * self.heat),
                "parts": [stress.to_dict(self.power) for stress in self.stresses],
            },
        }


def three_figures(value: float) -> float:
    return float(f"{value:.3g}")


def watts(limit: float) -> str:
    """A limit, which is rounded down."""
    return f"{_rounded_down(limit):g} W"


def _rounded_down(value: float) -> float:
    step = 10.0 ** (floor(log10(value)) - 2)
    return three_figures(floor(value / step) * step)


def _marked(stress: Stress) -> str:
    return f"{stress}{', whose rating is not confirmed' * (not stress.confirmed)}"
