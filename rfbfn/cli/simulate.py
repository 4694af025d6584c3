"""`rfbfn simulate`."""

from __future__ import annotations

from typing import Annotated

import typer

from rfbfn.cli.build import print_verdict
from rfbfn.cli.common import (
    FAILED,
    BuildArgument,
    JsonOption,
    OutputOption,
    SetOption,
    app,
    print_json,
)


@app.command()
def simulate(
    folder: BuildArgument,
    output: OutputOption,
    overrides: SetOption = None,
    shifted: Annotated[bool, typer.Option("--shifted", help="Write the shifted state.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if a target is missed.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write the built copper's S-parameters under other conditions."""
    from rfbfn.building import write_simulation
    from rfbfn.design import open_build

    design = open_build(folder).under(overrides or ())
    path, verdict = write_simulation(design, output, shifted=shifted)
    if as_json:
        print_json({"file": str(path), "figures": verdict.to_dict()})
    else:
        print_verdict(verdict, design.spec.name)
        print(f"Wrote {path}")
    if strict and not verdict.passed:
        raise typer.Exit(FAILED)
