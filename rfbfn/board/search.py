"""The choices that no linear program makes: whole turns, flips, and the form of each fold.

Each is first left free, then settled one at a time while the rest make up for it, and then
changed while that lowers the cost. The effort is counted in solves, so it is the same on any
machine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import ceil, floor, inf, log

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.board.compaction import Compaction
from rfbfn.board.dispersion import dispersion
from rfbfn.board.lines import STRAIGHT, Fold, Form, U
from rfbfn.board.paths import Paths
from rfbfn.board.phasing import Loops, Phasing
from rfbfn.board.program import Linear, Margins, total, weighted
from rfbfn.board.spacing import MM
from rfbfn.board.turns import flattest
from rfbfn.board.wishes import misalignment, oversize
from rfbfn.spec.layout import Layout
from rfbfn.synthesis.plan import Link

_Setting = float | Form | None
_Settings = Mapping[Linear | Fold, _Setting]
_Moves = Iterator[tuple[_Settings, Sequence[Link]]]
"""Changes to try, each with the links whose lengths it changes."""

# Costs are in units of ln(area).
_LOSS_WEIGHT = 1.5
"""Of ln(loss in dB)."""
_PHASE_PRICE = 8.0
"""For each radian by which a link misses its phase."""
_BEND_PRICE = 0.2
"""For one more bend in every link."""
_IDLE_POWER = 0.02
"""What a link with no power counts as carrying, so that it too is kept short."""
_SPARE_ROOM = 1.2
"""The area that a length of folded line is expected to take, over its length times its pitch."""
_WORTHWHILE = 5e-4
_EFFORT = 40_000
"""Solves times links, in each stage of improvement."""
_IN_PHASE = 0.01
_PLAIN_FORMS = STRAIGHT, Form(out=True), Form(back=True), U
_MOST_NOTCHES, _RETREATS = 40, 40


class Search:
    """The least board that holds its beams over `half_band`, a share of the design frequency.

    `firmness` is the cost of using up twice the band's limits, and not once.
    """

    def __init__(
        self,
        compaction: Compaction,
        paths: Paths,
        loops: Loops,
        layout: Layout,
        half_band: float,
        firmness: float,
    ) -> None:
        self.compaction, self._paths, self._layout = compaction, paths, layout
        self._program = program = compaction.program
        self.phasing = Phasing(compaction, loops)
        targets = compaction.library.spec.targets
        rates = dispersion(program, self.phasing.lags, paths, targets)
        compaction.envelopes.append(rates)
        self._links = compaction.placement.sheet.links
        self._lines = [compaction.lines[link] for link in self._links]
        self._folds = [*dict.fromkeys(f for line in self._lines for f in line.folds.values())]
        self._rates, self._half_band = rates, half_band
        narrow = [program.excess(rate * half_band - 1) for rate in rates.largest]
        self._faults = (
            self.phasing.error * _PHASE_PRICE
            + (program.excess(*narrow) + total(narrow) * (1 / len(narrow))) * (firmness / 2)
            + misalignment(compaction, layout)
        )
        technology = compaction.library.technology
        alpha = float(technology.medium.line(technology.width).gamma.real[0]) / MM
        lengths = [line.length for line in self._lines]
        self._loss = weighted(alpha * (paths.powers + _IDLE_POWER), lengths) + paths.loss + 0.02
        self._settings: dict[Linear | Fold, _Setting] = dict.fromkeys(self._folds)
        self._settings |= dict.fromkeys(self.phasing.turns.values(), 0.0)
        self._flips = {self.phasing.flips[name]: links for name, links in loops.flips.items()}
        self._settings |= dict.fromkeys(self._flips)
        self._cost = inf

    def run(self) -> float:
        """Settle every choice. Returns a cost by which to rank this board against others."""
        self._settle_turns()
        return self._settle_folds() if self._cost < inf else inf

    @property
    def in_phase(self) -> bool:
        return self._cost < inf and self._program[self.phasing.error] < _IN_PHASE

    def _settle_turns(self) -> None:
        """Choose whole turns and flips, with the folds still free."""
        closing = [self.phasing.turns[link] for link in self.phasing.closing]
        self._set(dict.fromkeys(closing))
        lengths = total(line.length for line in self._lines)
        spares = total(fold.spare for fold in self._folds)
        self._program.minimise(total([*self.compaction.size, lengths * 0.05, spares]))
        if self.compaction.solve(thorough=True) == inf:
            return
        self._weigh()
        for undecided in (closing, list(self._flips)):
            while undecided:
                values = [self._program[variable] for variable in undecided]
                misfits = [round(abs(value - round(value)), 6) for value in values]
                index = misfits.index(min(misfits))
                variable, value = undecided.pop(index), round(values[index], 6)
                self._take_best([{variable: v} for v in sorted({floor(value), ceil(value)})])
        self._weigh()
        self._match_delays()
        self._improve(self._turn_moves, rework=False)

    def _match_delays(self) -> None:
        """If the band is too narrow, try the turns and flips that widen it most."""
        choices, start = list(self.phasing.delays), dict(self._settings)
        if self._cost == inf or not choices:
            return

        def after(change: Floats) -> _Settings:
            return {
                c: _number(start[c]) + more
                for c, more in zip(choices, change.tolist(), strict=True)
            }

        def moves(change: Floats) -> Floats:
            now = after(change)
            steps = (move for move, _ in self._turn_moves(now))
            return np.array(
                [
                    [_number(step.get(c, now[c])) - _number(now[c]) for c in choices]
                    for step in steps
                ]
            )

        effects = self._rates.rows[:, :-1] @ np.transpose([*self.phasing.delays.values()])
        rates = self._rates.values() * self._half_band
        change = flattest(rates, effects * self._half_band, moves, 1.0)
        self._take_best([after(0 * change), after(change)])

    def _settle_folds(self) -> float:
        width, height = (self._program[side] for side in self.compaction.size)
        self._faults += oversize(self.compaction, self._layout, height > width)
        self._weigh()
        self._form(self._folds)
        self._weigh()
        self._improve(self._fold_moves, rework=False)
        self._improve(self._turn_moves, rework=True)
        self._improve(self._fold_moves, rework=False)
        if self._solve(thorough=True) == inf:
            return inf
        width, height = (self._program[side] for side in self.compaction.size)
        size = log(width * height) + _LOSS_WEIGHT * log(self._program[self._loss])
        return size + self._program[self._faults + self._bends]

    @property
    def _bends(self) -> Linear:
        return total(line.bends for line in self._lines) * (_BEND_PRICE / len(self._lines))

    def _weigh(self) -> None:
        """Make the cost the tangent of ln(area) and ln(loss) at the latest solution."""
        program, (width, height) = self._program, self.compaction.size
        room = _SPARE_ROOM * self.compaction.library.technology.pitch * MM
        spare = total(fold.spare for line in self._lines for fold in line.folds.values())
        area = width * program[height] + height * program[width] + spare * room
        loss = self._loss * (_LOSS_WEIGHT / program[self._loss])
        scale = 1 / (program[width] * program[height])
        self.compaction.spacing.loosen()
        program.minimise(area * scale + loss + self._bends + self._faults)
        self._cost = self._solve(thorough=True)

    def _solve(self, to_beat: float = inf, *, thorough: bool = False) -> float:
        cost = self.compaction.solve(to_beat, thorough=thorough)
        if thorough and cost < inf:
            self.compaction.spacing.anchor()
        return cost

    def _set(self, settings: _Settings) -> _Settings:
        """Apply settings, of which None leaves a choice free. Returns those that undo them."""
        before = {choice: self._settings[choice] for choice in settings}
        for choice, setting in settings.items():
            if isinstance(choice, Fold):
                choice.take(setting if isinstance(setting, Form) else None)
            else:
                self._program.bound(*next(self._bounds({choice: setting})))
        self._settings.update(settings)
        return before

    def _bounds(self, settings: _Settings) -> Iterator[tuple[Linear, float, float]]:
        for choice, setting in settings.items():
            if isinstance(choice, Fold):
                yield from choice.bounds(setting if isinstance(setting, Form) else None)
            elif isinstance(setting, float | int):
                yield choice, setting, setting
            else:
                yield (choice, 0, 1) if choice in self._flips else (choice, -inf, inf)

    def _is_hopeless(self, move: _Settings, margins: Margins) -> bool:
        """Notches change a row as well as bounds, so nothing follows for them."""
        notched = any(isinstance(setting, Form) and setting.notches for setting in move.values())
        return not notched and margins.least_change(self._bounds(move)) > -_WORTHWHILE

    def _take_best(self, options: Sequence[_Settings]) -> None:
        best, least = options[-1], inf
        for option in options:
            self._set(option)
            if (cost := self._solve(least - 1e-6)) < inf:
                best, least = option, cost
        self._set(best)
        self._cost = self._solve(thorough=True)

    def _form(self, folds: Sequence[Fold], to_beat: float = inf) -> None:
        """Form the fold that adds most, and so on, until the rest may as well be straight."""
        free, retreats = list(folds), _RETREATS * (to_beat == inf)
        while free and self._cost < to_beat:
            fold = max(free, key=lambda fold: round(fold.need, 4))
            if fold.need < 1e-4:
                break
            free.remove(fold)
            error = self._program[self.phasing.error] + _IN_PHASE
            self._give_form(fold)
            near = [fold]
            while retreats and (self._cost == inf or self._program[self.phasing.error] > error):
                # Those formed before it left it no room, so they become Us, which give the most.
                wider = self._folds_near([k for k in self._links if self._has_any(k, near)])
                if len(wider) == len(near):
                    break
                near, retreats = wider, retreats - 1
                self._set({each: U for each in near if each.form and not all(each.form[:2])})
                self._give_form(fold)
        self._set(dict.fromkeys(free, STRAIGHT))

    def _give_form(self, fold: Fold) -> None:
        cramped = self._program[fold.spare] > 1e-4
        self._take_best([{fold: form} for form in _PLAIN_FORMS])
        while cramped and (form := fold.form or STRAIGHT).notches < _MOST_NOTCHES:
            deeper = [Form(True, True, form.notches + more) for more in (1, 2)]
            self._take_best([{fold: each} for each in (form, *deeper)])
            cramped = fold.form != form and self._cost < inf

    def _has_any(self, link: Link, folds: Sequence[Fold]) -> bool:
        return any(fold in folds for fold in self.compaction.lines[link].folds.values())

    def _improve(self, moves: Callable[[], _Moves], *, rework: bool) -> None:
        """Make each move that lowers the cost. With `rework`, the folds near it are formed anew."""
        last = self._program.solves + _EFFORT // len(self._lines)
        improved = True
        while improved:
            improved = False
            self.compaction.spacing.loosen()
            self._cost = self._solve(thorough=True)
            margins = self._program.margins()
            for move, links in moves():
                if self._program.solves > last:
                    break
                if self._is_hopeless(move, margins):
                    continue
                folds = self._folds_near(links) if rework else []
                to_beat, undo = (
                    self._cost - _WORTHWHILE,
                    self._set({**move, **dict.fromkeys(folds)}),
                )
                kept, self._cost = self._cost, self._solve(to_beat)
                self._form(folds, to_beat)
                if self._cost < to_beat:
                    self._cost = self._solve(to_beat, thorough=True)
                if self._cost < to_beat:
                    improved, margins = True, self._program.margins()
                else:
                    self._set(undo)
                    self._cost = kept
        self._cost = self._solve(thorough=True)

    def _folds_near(self, links: Sequence[Link]) -> list[Fold]:
        nodes = {end.node for link in links for end in (link.source, link.target)}
        near = (
            line
            for link, line in self.compaction.lines.items()
            if nodes & {link.source.node, link.target.node}
        )
        return [*dict.fromkeys(fold for line in near for fold in line.folds.values())]

    def _turn_moves(self, settings: _Settings | None = None) -> _Moves:
        """A turn more or less on a link; or a flip, with half a turn either way on its links."""
        turns = self.phasing.turns

        def now(variable: Linear) -> float:
            return _number((settings or self._settings)[variable])

        for link, change in product(turns, (-1, 1)):
            yield {turns[link]: now(turns[link]) + change}, [link]
        for flip, flipped in self._flips.items():
            links = [link for link in flipped if link in turns]
            for longer in product((0, 1), repeat=len(links)):
                pairs = zip(map(turns.__getitem__, links), longer, strict=True)
                changed = ((turn, now(turn) + more - now(flip)) for turn, more in pairs)
                yield dict((*changed, (flip, 1 - now(flip)))), links

    def _fold_moves(self) -> _Moves:
        for fold in self._folds:
            notches = (fold.form or STRAIGHT).notches
            near = [Form(True, True, n) for n in (notches - 1, notches + 1) if n > 0]
            if fold.form != U and not notches:
                near = []
            for form in (*_PLAIN_FORMS, *near):
                if form != fold.form:
                    yield {fold: form}, ()


def _number(setting: _Setting) -> float:
    assert isinstance(setting, float | int)
    return setting
