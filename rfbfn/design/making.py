"""From a spec to a design: laid out afresh, or trimmed from an earlier build's copper."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from rfbfn.analysis.unused_keys import refuse_unused_keys
from rfbfn.analysis.verdict import Verdict
from rfbfn.antenna import patches_for, resized_patches
from rfbfn.board import Board
from rfbfn.board.layout import lay_out, retuned
from rfbfn.board.libraries import library_for
from rfbfn.board.size_limit import check_size
from rfbfn.circuit.correction import Correction
from rfbfn.design.beam_tuning import tuned_for_its_beams
from rfbfn.design.model import Design
from rfbfn.design.parasitics import warn_of_unchecked
from rfbfn.design.room import with_best_feed_point, with_room
from rfbfn.design.saved import open_build
from rfbfn.errors import InputError
from rfbfn.spec import Spec, SpecSource, load_spec
from rfbfn.spec.section import plain_key
from rfbfn.spec.trims import Trim, trims_table
from rfbfn.synthesis import synthesise, with_rated_parts
from rfbfn.synthesis.plan import Plan
from rfbfn.synthesis.stack import axis_specs, original_name, stacked

_MOST_RETUNING = 0.06
"""The largest relative change of frequency in a respin. Its hybrids can follow little more."""


def make_design(spec: SpecSource, *, progress: Callable[[str], None] = lambda _: None) -> Design:
    """Synthesise, lay out, optimise and trim."""
    asked = load_spec(spec)
    saved = open_build(asked.layout.trim_from) if asked.layout.trim_from else None
    refuse_unused_keys(asked, synthesise(asked), saved=saved.spec if saved else None)
    spec = with_rated_parts(asked)
    if saved:
        progress("Trimming the saved copper")
        return _respun(spec, saved)
    plain, patches = spec.model_copy(update={"trims": ()}), patches_for(spec)

    def laid_out(network: Spec) -> Design:
        plan, boards = _network(network, progress)
        return with_room(with_best_feed_point(Design(plain, plan, boards, patches)))

    design = laid_out(spec.for_network())
    if _misses_its_band(design):
        progress("Laying it out without its band, which may give a wider one")
        design = max(
            design, laid_out(spec.for_network().model_copy(update={"band": None})), key=_merit
        )
    if design.carries_patches:
        progress("Tuning it for the beams that it radiates")
        design = tuned_for_its_beams(design)
    warn_of_unchecked(spec, [board.layout for board in design.boards])
    return design.trimmed(trims_table(spec.trims)) if spec.trims else design


def retuned_design(design: Design, corrections: Mapping[str, Correction] | None = None) -> Design:
    """The design's own copper, tuned for its spec as that now is, with some boards' corrections."""
    patches = design.patches and resized_patches(design.patches, design.spec)
    spec, plan, boards = design.spec.for_network(), design.plan, []
    if axes := axis_specs(spec):
        if corrections:
            raise InputError(
                "array.shape: a stack's boards cannot be tuned together. Build and tune the "
                "network of one row, or of one column, as a line array."
            )
        return replace(design, boards=_retuned_stack(design, axes), patches=patches)
    for board, sheet in zip(design.boards, plan.sheets, strict=True):
        correction = (corrections or {}).get(board.name, board.correction)
        boards.append(retuned(replace(board, correction=correction), sheet, plan, spec))
    return tuned_for_its_beams(with_room(replace(design, boards=tuple(boards), patches=patches)))


def _retuned_stack(design: Design, axes: tuple[Spec, Spec]) -> tuple[Board, ...]:
    """Rows stay in phase only as copies of one board, so trims are undone and then made again."""
    plain, tuned = _with_trims_of(design, ()), dict[str, Board]()
    copies = {
        original_name(board.name): (board, sheet)
        for board, sheet in zip(plain.boards, plain.plan.sheets, strict=True)
    }
    for axis in axes:
        plan = synthesise(axis)
        sheets = tuple(replace(copies[s.name][1], name=s.name) for s in plan.sheets)
        boards = tuple(replace(copies[s.name][0], name=s.name) for s in plan.sheets)
        line = retuned_design(Design(axis, replace(plan, sheets=sheets), boards))
        tuned |= {board.name: board for board in line.boards}
    boards = tuple(replace(tuned[original_name(b.name)], name=b.name) for b in plain.boards)
    return _with_trims_of(replace(plain, boards=boards), design.spec.trims).boards


def _with_trims_of(design: Design, wanted: Sequence[Trim]) -> Design:
    """The design trimmed by the difference between the trims that it has and those `wanted`."""
    changes: dict[tuple[str, str], float] = defaultdict(float)
    for sign, trims in ((1, wanted), (-1, design.spec.trims)):
        for part, setting, angle in trims:
            changes[plain_key(part), setting] += sign * angle
    needed = tuple(Trim(*key, angle) for key, angle in changes.items() if angle)
    return design.trimmed(trims_table(needed)) if needed else design


def _misses_its_band(design: Design) -> bool:
    if not (asked := design.spec.band):
        return False
    band = _feed_verdict(design).states[0].band
    return band is not None and (band.low.frequency > asked[0] or band.high.frequency < asked[1])


def _feed_verdict(design: Design) -> Verdict:
    """The layout can do nothing for a band that the patches or a beam switch limit."""
    if design.patches or design.beam_switch:
        design = replace(design.feed, spec=design.spec.for_network())
    return design.verdict()


def _merit(design: Design) -> tuple[bool, float]:
    verdict = _feed_verdict(design)
    return verdict.passed, band.fraction if (band := verdict.states[0].band) else 0.0


def _network(spec: Spec, progress: Callable[[str], None]) -> tuple[Plan, tuple[Board, ...]]:
    """A stack's row and column are each laid out once, and copied."""
    if axes := axis_specs(spec):
        (column, columns), (row, rows) = (_network(each, progress) for each in axes)
        plan, drawn = stacked(column, row), {board.name: board for board in columns + rows}
        return plan, tuple(replace(drawn[original_name(s.name)], name=s.name) for s in plan.sheets)
    plan, library = synthesise(spec), library_for(spec)
    for sheet in plan.sheets:
        check_size(sheet, library)
    boards, sheets = zip(*(lay_out(s, plan, library, progress) for s in plan.sheets), strict=True)
    return replace(plan, sheets=sheets), boards


def _respun(spec: Spec, saved: Design) -> Design:
    spec = spec.model_copy(update={"layout": spec.layout.model_copy(update={"trim_from": None})})
    trims, spec = spec.trims, spec.fitted_like(saved.spec)
    spec = spec.model_copy(update={"trims": saved.spec.trims})
    if abs(spec.frequency / saved.spec.frequency - 1) > _MOST_RETUNING:
        raise InputError(
            f"frequency: it is over {_MOST_RETUNING:.0%} from that of the build in "
            "layout.trim_from, whose copper can only be trimmed. Remove that key to lay the spec "
            "out afresh."
        )
    if key := saved.reshaped_by(spec.model_copy(update={"frequency": saved.spec.frequency})):
        raise InputError(
            f"{key}: it differs from that of the build in layout.trim_from, whose copper can "
            "only be trimmed. Remove that key to lay the spec out afresh."
        )
    return _with_trims_of(retuned_design(replace(saved, spec=spec)), trims)
