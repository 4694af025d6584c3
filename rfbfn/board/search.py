"""The choices that are not continuous: whole wavelengths, flips, and the form of each meander.

Each choice is scored by a linear program that compacts the board. The delays are chosen first,
with every meander left free, and then the meanders are given their forms, the longest first. After
each stage, single changes are tried in a fixed order, and kept if they lower the cost by enough.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf, log

import numpy as np

from rfbfn.analysis.dispersion import Dispersion
from rfbfn.arrays import Floats
from rfbfn.board.clearance import MM
from rfbfn.board.compaction import Compaction
from rfbfn.board.coordinates import Coordinates
from rfbfn.board.delays import BandGoal, Delays
from rfbfn.board.paths import Paths
from rfbfn.board.phasing import Loops, Phasing
from rfbfn.board.program import Linear, ReducedCosts, total, weighted
from rfbfn.board.requirements import misalignment, oversize, untidiness
from rfbfn.board.segments import STRAIGHT, Form, Meander, U
from rfbfn.spec.layout import Layout

_Setting = float | Form | None
_Settings = Mapping[Linear | Meander, _Setting]

# Costs are in units of ln(area).
_LOSS_WEIGHT = 1.5
"""Of ln(loss in dB)."""
_PHASE_WEIGHT = 8.0
"""Of each radian by which a link misses its phase."""
_BEND_WEIGHT = 0.2
"""Of one more bend in every link."""
_DEPTH_WEIGHT = 0.015
"""Of a radian of a meander's outer legs, on a board that is too large."""
_IDLE_POWER = 0.02
"""What a link with no power counts as carrying, so that it too is kept short."""
_SPARE_ROOM = 1.2
"""The area that a length of meander is expected to take, over its length times its pitch."""
_WORTHWHILE = 2e-3
_BOXED_IN = 0.5
"""A meander whose form costs this much more than its length had no room to spread sideways."""
_BAND_STILL_HELD = 0.6
"""A band that costs more is missed. It is not given up for a size, since both were asked for."""
_SWEEPS = 3
"""The most times that each change is tried."""
_ROUGH_SIZE = 25.0
"""In radians: the side that a board is taken to have, before it has been solved once."""
_IN_PHASE = 0.01
_PLAIN_FORMS = STRAIGHT, Form(out=True), Form(back=True), U
_MOST_NOTCHES = 40


class Search:
    """The least board that holds its beams over a band."""

    def __init__(
        self, coordinates: Coordinates, paths: Paths, loops: Loops, layout: Layout, band: BandGoal
    ) -> None:
        self.coordinates, self._layout = coordinates, layout
        self._program, self._compaction = coordinates.program, Compaction(coordinates)
        self.phasing = Phasing(coordinates, loops)
        self._lines = [coordinates.lines[link] for link in coordinates.placement.sheet.links]
        self._meanders = [*dict.fromkeys(m for line in self._lines for m in line.meanders.values())]

        targets = coordinates.library.spec.targets
        dispersion = Dispersion(paths.transmission, paths.shares, paths.slope, targets)
        self._delays = Delays(self.phasing, dispersion, band)

        technology = coordinates.library.technology
        alpha = float(technology.gamma(technology.medium).real[0]) / MM
        lengths = [line.length for line in self._lines]
        self._loss = weighted(alpha * (paths.powers + _IDLE_POWER), lengths) + paths.loss + 0.02
        bends = total(line.bends for line in self._lines) * (_BEND_WEIGHT / len(self._lines))
        self._penalties = (
            self.phasing.error * _PHASE_WEIGHT + bends + misalignment(coordinates, layout)
        )
        self._penalties += untidiness(coordinates)
        self._settings: dict[Linear | Meander, _Setting] = dict.fromkeys(self._meanders)
        self._settings |= dict.fromkeys(self._delays.choices)
        self._most_band_cost = inf
        self._cost = inf
        """That of the linear program, which leaves out the band."""

    @property
    def in_phase(self) -> bool:
        return self._program[self.phasing.error] < _IN_PHASE

    @property
    def is_crowded(self) -> bool:
        return self._compaction.overlap > 1e-4

    @property
    def is_too_large(self) -> bool:
        """Than the spec allows."""
        sides = sorted(self._program[side] for side in self.coordinates.size)
        most = sorted(self._layout.max_size or (inf, inf))
        return any(side > limit * MM + 1e-3 for side, limit in zip(sides, most, strict=True))

    @property
    def score(self) -> float:
        """What ranks this board against others. It can hardly fall once the delays are chosen."""
        program = self._program
        width, height = (program[side] for side in self.coordinates.size)
        size = log(width * height) + _LOSS_WEIGHT * log(program[self._loss])
        return size + program[self._penalties] + self._band_cost(self._settings)

    def choose_delays(self) -> bool:
        """Start from the best matched delays, and give up band wherever that saves more.

        Returns whether the placement can be drawn at all.
        """
        self._set(self._change_to(self._delays.matched()))
        lengths = total(line.length for line in self._lines)
        spares = total(meander.spare for meander in self._meanders)
        beta = self.coordinates.library.technology.beta / MM
        size = total([*self.coordinates.size, lengths * 0.05, spares])
        self._program.minimise(size * (beta / _ROUGH_SIZE) + self.phasing.error * _PHASE_WEIGHT)
        self._settle()
        if not self._program.values.size:
            return False
        self._linearise_cost()
        self._improve(self._delay_changes)
        self._linearise_cost()
        return True

    def choose_meanders(self) -> None:
        width, height = (self._program[side] for side in self.coordinates.size)
        upright = (height > width) != self.coordinates.placement.crosswise
        self._penalties += oversize(self.coordinates, self._layout, upright)
        if self._layout.max_size and self.coordinates.library.spec.band:
            self._most_band_cost = _BAND_STILL_HELD
        self._linearise_cost()
        free = list(self._meanders)
        while free:
            longest = max(meander.added for meander in free)
            if longest < 1e-4:
                break
            meander = next(each for each in free if each.added > longest - 1e-5)
            free.remove(meander)
            faults, cost = self._faults, self._cost
            self._give_form(meander)
            if self._faults > faults + _IN_PHASE or self._cost > cost + _BOXED_IN:
                # Those before it left it no room, so they become Us, which leave the most.
                self._set({m: U for m in self._meanders if m.form and not all(m.form[:2])})
                self._give_form(meander)
        self._set(dict.fromkeys(free, STRAIGHT))
        self._linearise_cost()
        self._improve(self._form_changes)
        if self._improve(self._delay_changes):
            self._improve(self._form_changes)
        if self.is_too_large:
            self._make_shallower()

    def _make_shallower(self) -> None:
        """Where several deep meanders hold the outline, no one change gains unless depth costs."""
        penalties, beta = self._penalties, self.coordinates.library.technology.beta / MM
        legs = total(leg for meander in self._meanders for leg in meander.pieces[1::2])
        for weight in (_DEPTH_WEIGHT, 0.0):
            self._penalties = penalties + legs * (weight * beta)
            self._linearise_cost()
            self._improve(self._form_changes)

    @property
    def _faults(self) -> float:
        """In radians: the phase that is missed, and the clearance that is broken."""
        beta = self.coordinates.library.technology.beta / MM
        return self._program[self.phasing.error] + self._compaction.overlap * beta

    def _numbers(self, settings: _Settings) -> Floats:
        return np.array([settings[choice] for choice in self._delays.choices], float)

    def _band_cost(self, settings: _Settings) -> float:
        return self._delays.cost(self._numbers(settings))

    def _change_to(self, numbers: Floats) -> _Settings:
        pairs = zip(self._delays.choices, numbers.tolist(), strict=True)
        return {choice: number for choice, number in pairs if number != self._settings[choice]}

    def _linearise_cost(self) -> None:
        """Make the cost the tangent of ln(area) and ln(loss) at the latest solution."""
        program, (width, height) = self._program, self.coordinates.size
        room = _SPARE_ROOM * self.coordinates.library.technology.pitch * MM
        spare = total(each.spare for line in self._lines for each in line.meanders.values())
        area = width * program[height] + height * program[width] + spare * room
        loss = self._loss * (_LOSS_WEIGHT / program[self._loss])
        self._compaction.loosen()
        program.minimise(area * (1 / (program[width] * program[height])) + loss + self._penalties)
        self._settle()

    def _settle(self) -> None:
        self._cost = self._compaction.solve()
        self._compaction.accept()

    def _set(self, settings: _Settings) -> _Settings:
        """Apply settings, of which None leaves a meander free. Returns those that undo them."""
        before = {choice: self._settings[choice] for choice in settings}
        for choice, setting in settings.items():
            if isinstance(choice, Meander):
                choice.take(setting if isinstance(setting, Form) else None)
            else:
                self._program.bound(*next(_bounds({choice: setting})))
        self._settings.update(settings)
        return before

    def _take_best(self, meander: Meander, forms: Sequence[Form]) -> None:
        """Of forms that cost about the same, the first."""
        best, least = forms[-1], inf
        for form in forms:
            self._set({meander: form})
            if (cost := self._compaction.solve(least - _WORTHWHILE)) < inf:
                best, least = form, cost
        self._set({meander: best})
        self._settle()

    def _give_form(self, meander: Meander) -> None:
        cramped = self._program[meander.spare] > 1e-4
        self._take_best(meander, _PLAIN_FORMS)
        while cramped and (form := meander.form or STRAIGHT).notches < _MOST_NOTCHES:
            deeper = [Form(True, True, form.notches + more) for more in (1, 2)]
            self._take_best(meander, (form, *deeper))
            cramped = meander.form != form

    def _improve(self, changes: Callable[[], Iterator[_Settings]]) -> bool:
        """Make each change that lowers the cost by enough, until none does. Did any?"""
        before = dict(self._settings)
        for _ in range(_SWEEPS):
            self._compaction.loosen()
            self._settle()
            improved = False
            reduced, band = self._program.reduced_costs(), self._band_cost(self._settings)
            for change in changes():
                new_band = self._band_cost({**self._settings, **change})
                to_beat = self._cost + band - new_band - _WORTHWHILE
                loses_band = new_band > max(band, self._most_band_cost)
                if loses_band or self._cost + _least_change(change, reduced) > to_beat:
                    continue
                undo = self._set(change)
                if (cost := self._compaction.solve(to_beat)) < inf:
                    self._compaction.accept()
                    self._cost, band, reduced = cost, new_band, self._program.reduced_costs()
                    improved = True
                else:
                    self._set(undo)
            self._settle()
            if not improved:
                break
        return self._settings != before

    def _delay_changes(self) -> Iterator[_Settings]:
        return map(self._change_to, self._delays.neighbours(lambda: self._numbers(self._settings)))

    def _form_changes(self) -> Iterator[_Settings]:
        """Fewer notches in all the deepest meanders, which set a side together; then one form.

        Between those, a node's outputs are straightened together, since each jog needs the other.
        """
        most = max((each.form.notches for each in self._meanders if each.form), default=0)
        for count in range(most, 0, -1):
            over = [each for each in self._meanders if each.form and each.form.notches >= count]
            yield dict.fromkeys(over, Form(True, True, count - 1))
        lines = self.coordinates.lines
        for node in self.coordinates.placement.blocks:
            leaving = (
                m for k in lines if k.source.node == node for m in lines[k].meanders.values()
            )
            jogs = [each for each in leaving if each.form and each.form.out != each.form.back]
            if jogs[1:]:
                yield dict.fromkeys(jogs, STRAIGHT)
        for meander in self._meanders:
            form = meander.form or STRAIGHT
            counts = (form.notches - 1, form.notches + 1) if form.out and form.back else ()
            for other in (*_PLAIN_FORMS, *(Form(True, True, n) for n in counts if n > 0)):
                if other != meander.form:
                    yield {meander: other}


def _bounds(settings: _Settings) -> Iterator[tuple[Linear, float, float]]:
    for choice, setting in settings.items():
        if isinstance(choice, Meander):
            yield from choice.bounds(setting if isinstance(setting, Form) else None)
        else:
            assert isinstance(setting, float)
            yield choice, setting, setting


def _least_change(change: _Settings, reduced: ReducedCosts) -> float:
    """What a change must add to the cost. Notches change a row too, so nothing follows for them."""
    if any(isinstance(setting, Form) and setting.notches for setting in change.values()):
        return -inf
    return reduced.least_change(_bounds(change))
