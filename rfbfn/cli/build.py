"""`rfbfn build`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.check import print_check_verdict, print_outcome
from rfbfn.cli.common import (
    JsonOption,
    OutputOption,
    SetOption,
    SpecArgument,
    app,
    print_json,
    status,
)
from rfbfn.cli.verdicts import exit_unless_passed, print_figures

if TYPE_CHECKING:
    from rfbfn.building import Build


@app.command()
def build(
    source: SpecArgument,
    output: OutputOption,
    overrides: SetOption = None,
    as_json: JsonOption = False,
    set_aside: Annotated[
        bool,
        typer.Option("--set-aside", help="Move files that are in the way into DIR/set-aside."),
    ] = False,
) -> None:
    """Lay out, simulate, check and package a network."""
    from rfbfn.spec import load_spec

    spec = load_spec(source, overrides or ())

    from rfbfn import building
    from rfbfn.technologies import stripline_advice

    with status() as progress:
        result = building.build(spec, output, progress=progress, set_aside=set_aside)
        misses_band = any(finding.scope == "band" for finding in result.verdict.failures)
        advice = stripline_advice(spec, progress) if misses_band and not as_json else ""
    if as_json:
        print_json(result.to_dict())
    else:
        print_build(result, advice)
    exit_unless_passed(result.verdict)


def print_build(result: Build, advice: str = "") -> None:
    from rfbfn.analysis.plan_summary import compromises
    from rfbfn.antenna import spec_of_patches
    from rfbfn.export.boards import board_layers
    from rfbfn.export.order import ORDER_SHEET, order_choices, order_notes

    print_check_verdict(result.check)
    if advice:
        print(advice)
    print_figures(result.verdict, result.design.spec.name)
    print()
    for layers, checked in zip(board_layers(result.design), result.check.boards, strict=True):
        outline = layers.artwork.outline
        print(f"Board {layers.name}: {outline.width:.1f} x {outline.height:.1f} mm")
        print_outcome(checked, result.folder)
    spec = result.design.spec
    orders = {"To order": spec}
    if spec.array.substrate:
        orders["For the patches' board"] = spec_of_patches(spec)
    for heading, each in orders.items():
        choices = order_choices(each)
        chief = [f"{key.lower()} {choices[key]}" for key in ("Thickness", "Copper", "Finish")]
        print(f"{heading}: {choices.get('Stack-up', choices['Material'])}, {', '.join(chief)}.")
    print(f"The rest of the order form is in {result.folder / ORDER_SHEET}.")
    for note in (*compromises(result.design.plan), *order_notes(spec)):
        print(f"note: {note}")
    print(f"Wrote {result.folder}. Open {result.folder / 'report.html'} to review it.")
