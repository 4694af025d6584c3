"""Heights for things that must keep their order and their distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats

_SLACK = 1e-10


class NoRoom(Exception):
    """The constraints contradict each other."""


class Joint(NamedTuple):
    """A line between two things, which is straight when the first is `flush` above the second."""

    first: int
    second: int
    flush: float
    straighten: bool
    """Whether it should be straight even where a step could be drawn."""


@dataclass(frozen=True)
class Stack:
    """Things that reach `above` and `below` their own heights, and limits on those heights."""

    above: Floats
    below: Floats
    least: Floats
    """least[i, j] ≤ y[i] - y[j], with all that follows from the limits given so far."""

    @classmethod
    def of(cls, above: Sequence[float], below: Sequence[float]) -> Stack:
        return cls(np.array(above), np.array(below), np.where(np.eye(len(above)), 0.0, -inf))

    def limits(self, upper: int, lower: int) -> tuple[float, float]:
        return self.least[upper, lower] - _SLACK, -self.least[lower, upper] + _SLACK

    def apart(self, upper: int, lower: int, least: float, most: float = inf) -> Stack:
        """This stack with `upper` from `least` to `most` above `lower`."""
        low, high = self.limits(upper, lower)
        if least > high or most < low:
            raise NoRoom
        matrix = self.least
        for i, j, distance in ((upper, lower, least), (lower, upper, -most)):
            if distance > matrix[i, j]:
                matrix = np.maximum(matrix, matrix[:, i, None] + distance + matrix[j])
        return Stack(self.above, self.below, matrix)

    def heights(self) -> Floats:
        """Half way between everything pushed up and everything pushed down, which is symmetric."""
        highest = -(self.above[:, None] + self.least).max(axis=0)
        lowest = (self.least + self.below).max(axis=1)
        return np.asarray((highest + lowest) / 2)


def settled(stack: Stack, joints: Sequence[Joint], step: float) -> Floats:
    """Heights at which every joint is either straight, or steps by `step` or more.

    Straight joints round a loop can force a tiny step on the last. Then all start again, with the
    joints that were in trouble settled first.
    """
    urgent: list[Joint] = []
    for _ in range(2 * len(joints) + 1):
        trial, waiting = stack, list(joints)
        while joint := next((j for j in urgent if j in waiting), _awkward(trial, waiting, step)):
            waiting.remove(joint)
            ranges = _ranges(trial, joint, step)
            options = (trial.apart(joint.first, joint.second, *ends) for ends in ranges)
            safe = (o for o in options if all(_ranges(o, other, step) for other in waiting))
            if (chosen := next(safe, None)) is None:
                urgent = [joint, *(other for other in urgent if other != joint)]
                break
            trial = chosen
        else:
            return trial.heights()
    raise NoRoom


def _awkward(stack: Stack, joints: Sequence[Joint], step: float) -> Joint | None:
    """The joint nearest to straight, of those that cannot stay as they are."""
    y = stack.heights()
    drops = {joint: abs(y[joint.first] - y[joint.second] - joint.flush) for joint in joints}
    awkward = [
        joint
        for joint, drop in drops.items()
        if drop > 5 * _SLACK and (joint.straighten or drop < step - 5 * _SLACK)
    ]
    return min(awkward, key=lambda joint: round(drops[joint], 7), default=None)


def _ranges(stack: Stack, joint: Joint, step: float) -> list[tuple[float, float]]:
    """Those of straight, stepping down and stepping up that are still open to a joint."""
    low, high = stack.limits(joint.first, joint.second)
    ranges = (joint.flush, joint.flush), (joint.flush + step, inf), (-inf, joint.flush - step)
    return [(least, most) for least, most in ranges if least <= high and most >= low]
