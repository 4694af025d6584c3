"""`rfbfn check`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import FAILED, BuildArgument, JsonOption, app, print_json, print_table

if TYPE_CHECKING:
    from rfbfn.check import BoardCheck

MISSED_TARGETS = "The network misses its targets. Do not order it unless what it reaches will do."

_MOST_PRINTED = 20


@app.command()
def check(
    folder: BuildArgument,
    as_json: JsonOption = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also exit 1 if the build missed a target.")
    ] = False,
) -> None:
    """Check the written artwork, and zip each board that passes."""
    from rfbfn.check import check_build

    result = check_build(folder)
    if as_json:
        print_json(result.to_dict())
    else:
        for board in result.boards:
            rows = [
                [name, _length(limit), _length(worst), "FAIL" if faults else "pass"]
                for name, faults, limit, worst in board.rules
            ]
            print_table([board.name, "Limit (mm)", "Worst (mm)", "Result"], rows)
            print_outcome(board, folder)
        for target in result.missed_targets:
            print(f"Missed target: {target}")
        if result.missed_targets:
            print(MISSED_TARGETS)
    if not result.passed or (strict and result.missed_targets):
        raise typer.Exit(FAILED)


def print_outcome(board: BoardCheck, folder: Path) -> None:
    for fault in board.faults[:_MOST_PRINTED]:
        print(f"FAIL: {fault}")
    if board.passed:
        print(f"{board.name} passes every check. Its zip for the fab is {folder / board.output}.")
    else:
        count = f"{len(board.faults)} fault{'s' * (len(board.faults) > 1)}"
        print(f"{board.name} has {count}, and so no zip. See {folder / board.output}.")


def _length(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"
