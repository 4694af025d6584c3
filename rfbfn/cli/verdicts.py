"""How every command shows a verdict: first the result, then what failed, then the figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from rfbfn.cli.common import BAD_INPUT, FAILED, print_table

if TYPE_CHECKING:
    from rfbfn.analysis.verdict import Verdict
    from rfbfn.report.table import Table

IN_THE_MODEL = "in the circuit model"

_MOST_REASONS = 20


def print_verdict(verdict: Verdict, headline: str) -> None:
    """The headline, each failure with what to try, and what could not be judged."""
    print(headline)
    reasons = verdict.reasons
    for reason in reasons[:_MOST_REASONS]:
        print(f"  FAIL: {reason}")
    if (more := len(reasons) - _MOST_REASONS) > 0:
        print(f"  And {more} more.")
    for gap in verdict.gaps:
        print(f"  note: {gap}.")


def print_figures(verdict: Verdict, name: str, source: str = "circuit model, with losses") -> None:
    """Every target, and then each beam's figures."""
    import numpy as np

    from rfbfn.report.merit_tables import band_sentence, beam_table, radiated_table, target_table

    print()
    show(target_table(verdict.findings))
    for state in verdict.states:
        which = ", shifted state" * state.shifted
        print(f"{name} at {verdict.frequency / 1e9:g} GHz{which} ({source})")
        show(beam_table(state.centre))
        if np.isfinite(state.centre.excitations).any():
            print(f"Radiated beams, from {state.centre.aperture}")
            show(radiated_table(state.centre))
        print(band_sentence(state))
    if verdict.power_rating:
        print(verdict.power_rating.summary)
    for note in verdict.notes:
        print(f"note: {note}")


def show(table: Table) -> None:
    print_table(table.headings, table.rows)
    print()


def exit_unless_passed(verdict: Verdict) -> None:
    """Exit with the verdict's status. If nothing could be judged, that is the one for bad input."""
    if not verdict.passed:
        raise typer.Exit(FAILED if verdict.failed else BAD_INPUT)
