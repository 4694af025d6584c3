"""`rfbfn diagnose`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import FAILED, JsonOption, app, print_json, status
from rfbfn.cli.compare import (
    Assume50Option,
    BoardOption,
    ExtensionOption,
    FixtureOption,
    MapOption,
    print_measurement,
)
from rfbfn.cli.verdicts import show
from rfbfn.errors import InputError

if TYPE_CHECKING:
    from rfbfn.measurement.diagnosis import Diagnosis


@app.command()
def diagnose(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A `build` or `part` folder.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="The VNA's files, or their folder."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A folder for diagnosis.html.")
    ] = None,
    respin: Annotated[
        Path | None,
        typer.Option("--respin", metavar="FILE", help="Write a spec for the laminate as measured."),
    ] = None,
    coupon: Annotated[
        tuple[Path, Path] | None,
        typer.Option("--coupon", metavar="SHORT LONG", help="Sweeps of the coupon's two lines."),
    ] = None,
    coupon_size: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--coupon-size",
            metavar="WIDTH DIFFERENCE",
            help="For your own coupon, such as 3mm 100mm.",
        ),
    ] = None,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="The VNA was calibrated at the connectors.")
    ] = False,
    mapping: MapOption = None,
    extensions: ExtensionOption = None,
    fixtures: FixtureOption = None,
    board: BoardOption = None,
    assume_50_ohms: Assume50Option = False,
    as_json: JsonOption = False,
) -> None:
    """Fit the laminate to a VNA's files, and look for faults."""
    from rfbfn.measurement import diagnosis
    from rfbfn.measurement.bench import Setup
    from rfbfn.report.bench import write_diagnosis, write_respin
    from rfbfn.spec.units import LENGTH

    try:
        size = (LENGTH.read(coupon_size[0]), LENGTH.read(coupon_size[1])) if coupon_size else None
    except ValueError as error:
        raise InputError(f"--coupon-size: {error}") from None
    setup = Setup(mapping, extensions or (), fixtures or (), board, assume_50_ohms)
    with status() as progress:
        progress("Fitting the model, and trying each fault")
        result = diagnosis.diagnose(
            folder, files or (), setup, coupon=coupon or (), coupon_size=size, calibrated=calibrated
        )
    if not as_json:
        _print_diagnosis(result)
    written = [write_diagnosis(result, output)] if output else []
    written += [write_respin(result, respin)] if respin else []
    if as_json:
        print_json({**result.to_dict(), "files": [str(path) for path in written]})
    for path in () if as_json else written:
        print(f"Wrote {path}")
    if not result.healthy:
        raise typer.Exit(FAILED)


def _print_diagnosis(result: Diagnosis) -> None:
    from rfbfn.report import bench_tables as tables

    print(f"{tables.diagnosis_headline(result)}.")
    for sentence in tables.fault_sentences(result):
        print(f"  fault: {sentence}.")
    for sentence in tables.fit_sentences(result):
        print(sentence)
    print()
    show(tables.estimate_table(result))
    print_measurement(result.measurement)
    for note in result.notes:
        print(f"note: {note}.")
