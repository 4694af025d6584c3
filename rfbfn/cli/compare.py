"""`rfbfn compare`, and the options that it shares with `diagnose`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import JsonOption, app, print_json
from rfbfn.cli.verdicts import exit_unless_passed, print_verdict, show
from rfbfn.errors import InputError

if TYPE_CHECKING:
    from rfbfn.measurement.bench import Measurement
    from rfbfn.measurement.comparison import Comparison

MapOption = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE", help="Lines of: file, port on VNA 1, port on VNA 2."),
]
ExtensionOption = Annotated[
    list[str] | None,
    typer.Option(
        "--extension",
        metavar="[PORT=]DELAY[,LOSS]",
        help="Remove a matched line, such as vna2=120ps,0.1dB or A1=35ps.",
    ),
]
FixtureOption = Annotated[
    list[str] | None,
    typer.Option(
        "--fixture", metavar="[PORT=]FILE", help="Remove a two-port whose port 1 faces the VNA."
    ),
]
BoardOption = Annotated[
    str | None,
    typer.Option("--board", help="The board of a multi-board network that was measured alone."),
]
Assume50Option = Annotated[
    bool, typer.Option("--assume-50-ohms", help="Take a reference such as 1 ohm to mean 50.")
]

_MOST_PAIRS_LISTED = 12


@app.command()
def compare(
    reference: Annotated[
        Path, typer.Argument(metavar="DIR", help="A `build` or `part` folder, or Touchstone file.")
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="The VNA's files, or their folder."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="A folder for measured.sNp and report.html."),
    ] = None,
    mapping: MapOption = None,
    extensions: ExtensionOption = None,
    fixtures: FixtureOption = None,
    limits: Annotated[
        list[str] | None,
        typer.Option("--limit", metavar="NAME=VALUE", help="Such as sidelobe_level=-27."),
    ] = None,
    frequency: Annotated[
        str | None,
        typer.Option("--frequency", help='The frequency to judge at, such as "2.45 GHz".'),
    ] = None,
    patterns: Annotated[
        list[str] | None,
        typer.Option("--pattern", metavar="BEAM=FILE", help="A measured cut, such as 1R=1r.csv."),
    ] = None,
    board: BoardOption = None,
    assume_50_ohms: Assume50Option = False,
    as_json: JsonOption = False,
) -> None:
    """Compare a VNA's files with the model, and judge them against the limits."""
    from rfbfn.measurement import comparison
    from rfbfn.measurement.bench import Setup
    from rfbfn.report.bench import write_comparison
    from rfbfn.spec.units import FREQUENCY

    try:
        centre = (
            None if frequency is None else FREQUENCY.between("1 kHz", "1e4 GHz").read(frequency)
        )
    except ValueError as error:
        raise InputError(f"--frequency: {error}") from None
    if not (files or patterns):
        raise InputError("give the VNA's files or their folder, or a measured --pattern.")
    if bad := [entry for entry in patterns or () if not all(entry.partition("="))]:
        raise InputError(f"--pattern {bad[0][:80]!r}: write it as BEAM=FILE, such as 1R=1r.csv.")
    cuts = dict(entry.split("=", 1) for entry in patterns or ())
    setup = Setup(mapping, extensions or (), fixtures or (), board, assume_50_ohms)
    result = comparison.compare(
        reference, files or (), setup, limits=limits or (), frequency=centre, patterns=cuts
    )
    written = write_comparison(result, output) if output else []
    if as_json:
        print_json({**result.to_dict(), "files": [str(path) for path in written]})
    else:
        _print_comparison(result)
        for path in written:
            print(f"Wrote {path}")
    exit_unless_passed(result.verdict)


def print_measurement(measurement: Measurement) -> None:
    """The mapping that was used, what was removed, and what is missing."""
    from rfbfn.report.bench_tables import mapping_table

    if measurement.assignments:
        show(mapping_table(measurement))
    for fixture in measurement.fixtures:
        print(f"Removed {fixture.label}")
    for state in measurement.states:
        missing = [f"{a}-{b}" for a, b in state.missing_pairs]
        listed = missing[:_MOST_PAIRS_LISTED] + ["..."] * (len(missing) > _MOST_PAIRS_LISTED)
        low, high = state.frequencies[[0, -1]] / 1e9
        print(
            f"{'Shifted: ' * state.shifted}{len(state.frequencies)} points from {low:g} to "
            f"{high:g} GHz. Pairs not measured: {len(missing) or 'none'}"
            + f" ({', '.join(listed)})" * bool(missing)
            + ".\n"
        )


def _print_comparison(result: Comparison) -> None:
    from rfbfn.report import bench_tables as tables
    from rfbfn.report.merit_tables import target_table
    from rfbfn.report.overlays import overlay_table

    verdict = result.verdict
    print_verdict(verdict, tables.comparison_headline(result))
    if result.reference.frequency and any(
        f.passed is False for s in result.states for f in s.findings
    ):
        print("`rfbfn diagnose` on the same files looks for the cause.")
    if verdict.states and not verdict.judged:
        print("Make the sweeps that the build's bench/measurement-plan.txt lists.")
    print()
    if verdict.findings:
        show(target_table(verdict.findings))
    print_measurement(result.measurement)
    for state in result.states:
        if result.reference.switched:
            print("Shifted:" if state.measured.shifted else "At rest:")
        show(tables.reflection_table(state.measured, result.frequency, ""))
        if state.beams and not result.reference.is_antenna:
            show(tables.merit_table(state.beams, "", ""))
        elif result.frequency:
            paths = tables.entry_table(state, result.frequency, "", "")
            if paths.rows:
                show(paths)
    if result.patterns:
        show(overlay_table(result.patterns, tables.MEASURED))
    for note in result.notes:
        print(f"note: {note}.")
