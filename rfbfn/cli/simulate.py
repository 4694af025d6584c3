"""`rfbfn simulate`."""

from __future__ import annotations

from typing import Annotated

import typer

from rfbfn.cli.common import (
    BuildArgument,
    JsonOption,
    OutputOption,
    SetOption,
    app,
    print_json,
)
from rfbfn.cli.verdicts import IN_THE_MODEL, exit_unless_passed, print_figures, print_verdict


@app.command()
def simulate(
    folder: BuildArgument,
    output: OutputOption,
    overrides: SetOption = None,
    shifted: Annotated[bool, typer.Option("--shifted", help="Write the shifted state.")] = False,
    beam: Annotated[
        str | None, typer.Option("--beam", help="The beam that a beam switch is set to.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write the built copper's S-parameters under other conditions."""
    from rfbfn.building import write_simulation
    from rfbfn.design import open_build

    design = open_build(folder).under(overrides or ())
    path, verdict = write_simulation(design, output, shifted=shifted, beam=beam)
    if as_json:
        print_json({"file": str(path), "passed": verdict.passed, "figures": verdict.to_dict()})
    else:
        print_verdict(verdict, verdict.headline(IN_THE_MODEL))
        print_figures(verdict, design.spec.name)
        print(f"Wrote {path}")
    exit_unless_passed(verdict)
