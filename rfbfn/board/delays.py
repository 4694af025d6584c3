"""The whole wavelengths and flips of a board, and what they do to its band.

They fix the delay round every loop, so they alone decide how fast the beams go wrong off centre.
Matching the delays is a problem of integer least squares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from rfbfn.analysis.dispersion import Dispersion
from rfbfn.analysis.integers import nearest_integers
from rfbfn.arrays import Floats
from rfbfn.board.phasing import Phasing

_TIE = 1e-3
"""Costs that differ by less are equal, and the first of them is taken."""
_MOST_REPAIRS = 3
"""How many steps may follow the first, to restore the band."""


class BandGoal(NamedTuple):
    """The band over which a board's delays should be matched."""

    half_width: float
    """As a share of the design frequency."""
    weight: float
    """The cost of a band that is e times narrower."""


class Delays:
    """A setting is a vector of whole numbers, one for each of `choices`."""

    def __init__(self, phasing: Phasing, dispersion: Dispersion, band: BandGoal) -> None:
        self._dispersion, self._weight = dispersion, band.weight
        self.choices, lags = [*phasing.choices], [*phasing.choices.values()]
        rows = dispersion.rows * band.half_width
        self._plain_rates = rows @ np.append(phasing.plain_lags, 1)
        self._effects = np.reshape(lags, (-1, rows.shape[1] - 1)) @ rows[:, :-1].T
        self._independent = [*map(self.choices.index, phasing.independent)]
        self._flips = {
            self.choices.index(flip): [*map(self.choices.index, wavelengths)]
            for flip, wavelengths in phasing.flipped_links.items()
        }
        self._steps, self._needs = self._all_steps()
        self._touched = self._steps != 0
        self._step_effects = (self._steps @ self._effects).T.astype(np.float32)

    def cost(self, setting: Floats) -> float:
        """That of its band."""
        return float(self._costs(self._rates(setting)[:, None])[0])

    def matched(self) -> Floats:
        """The setting that gives the widest band, whatever the geometry."""
        weights, chosen = self._dispersion.weights, self._independent
        binary = np.isin(chosen, list(self._flips))
        matrix = (self._effects[chosen] * weights).T
        found = nearest_integers(matrix, self._plain_rates * weights, binary)
        settings = np.zeros((len(found), len(self.choices)))
        settings[:, chosen] = found
        worst = self._dispersion.worst(self._rates(settings))
        return np.asarray(settings[_first_best(np.log(worst.max(0) + worst.mean(0) + _TIE))])

    def neighbours(self, now: Callable[[], Floats]) -> Iterator[Floats]:
        """Each setting that one step leads to from the one that holds `now`.

        A step that narrows the band is followed by the few that do most to restore it.
        """
        for first in range(len(self._steps)):
            start = setting = now()
            open_, step, goal = self._open(start), first, self.cost(start) + _TIE
            for _ in range(1 + _MOST_REPAIRS if open_[first] else 0):
                yield (setting := setting + self._steps[step])
                if (now() != start).any() or (cost := self.cost(setting)) < goal:
                    break
                open_ &= ~self._touched[:, self._touched[step]].any(axis=1)
                rates = self._rates(setting).astype(np.float32)[:, None] + self._step_effects
                costs = np.where(open_, self._costs(np.asarray(rates)), np.inf)
                if costs[step := _first_best(costs)] > cost - _TIE:
                    break

    def _all_steps(self) -> tuple[Floats, np.ndarray]:
        """A wavelength more or less on a link; or a flip, with 180° either way on its links.

        With each is the choice that it changes, and the value that a flip must have before it.
        """
        unit, steps, needs = np.eye(len(self.choices)), [], []
        for choice in range(len(self.choices)):
            if (links := self._flips.get(choice)) is None:
                steps += [-unit[choice], unit[choice]]
                needs += [(choice, -1)] * 2
                continue
            for before, longer in product((0, 1), product((0, 1), repeat=len(links))):
                steps.append(unit[choice] * (1 - 2 * before))
                np.add.at(steps[-1], links, np.array(longer) - before)
                needs.append((choice, before))
        return np.reshape(steps, (len(steps), len(unit))), np.array(needs, int).reshape(-1, 2).T

    def _open(self, setting: Floats) -> np.ndarray:
        choices, befores = self._needs
        return np.asarray((befores < 0) | (setting[choices] == befores))

    def _rates(self, settings: Floats) -> Floats:
        """Indexed [figure, ...setting]."""
        return np.asarray((settings @ self._effects + self._plain_rates).T)

    def _costs(self, rates: Floats) -> Floats:
        """Half goes by the worst beam and limit, and half by the mean of them all."""
        narrowing = np.log(np.maximum(self._dispersion.worst(rates), 1))
        return np.asarray(self._weight * (narrowing.max(axis=0) + narrowing.mean(axis=0)) / 2)


def _first_best(costs: Floats) -> int:
    return int((costs <= costs.min() + _TIE).argmax())
