"""How far the circuit model's phase steps can be trusted, on a board with much crosstalk."""

from __future__ import annotations

from math import ceil, degrees, radians
from typing import NamedTuple

from rfbfn.analysis.factors import steps_between
from rfbfn.analysis.verdict import Verdict
from rfbfn.arrays import Complexes

_FIRST_ORDER_ERROR = 0.2
"""The share of what radiation and crosstalk do to the steps by which their model may be wrong.

`python benchmarks/whole_boards.py` prints the solve of an 8 x 8 matrix that this covers.
"""
_CHECKED = radians(2)
"""The error that whole-board solves of smaller networks have stayed within."""
_FED = 0.1
"""The steps of antennas that get less than this share of the strongest one's wave do not count."""


class ModelError(NamedTuple):
    crosstalk: float
    """The most that radiation and crosstalk move a phase step by, which the layout cancels."""

    @classmethod
    def of(cls, coupled: Complexes, cascade: Complexes, rows: int) -> ModelError:
        """The weights [antenna, beam] are with radiation and crosstalk, and without."""
        fed = abs(coupled) > _FED * abs(coupled).max(axis=0)
        return cls(float(abs(steps_between(coupled * cascade.conj() * fed, rows)).max(initial=0)))

    @property
    def size(self) -> float:
        return _FIRST_ORDER_ERROR * self.crosstalk

    def over(self, target: float) -> float:
        """Above one, the model cannot vouch for a target on the phase steps."""
        return self.size / max(target, _CHECKED)

    def added_to(self, verdict: Verdict) -> Verdict:
        """The verdict, with a fault if it claims steps that the model cannot vouch for."""
        steps = (f for f in verdict.findings if f.merit.name == "phase_step_error")
        target = min((finding.limit for finding in steps), default=None)
        if target is None or self.over(target) <= 1:
            return verdict
        crosstalk, size = degrees(self.crosstalk), degrees(self.size)
        fault = (
            f"Radiation and crosstalk move the phase steps by up to {crosstalk:.0f}°, and their "
            f"model may be {size:.1f}° off. So the real board may miss its target of "
            f"{degrees(target):g}°. Use a thinner laminate or stripline, correct the board with "
            f"`rfbfn em tune --whole`, or set targets.phase_step_error = {ceil(size)}."
        )
        return verdict.adding(faults=[fault])
