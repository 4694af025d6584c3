"""`rfbfn patterns`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import FAILED, JsonOption, SetOption, app, print_json, print_table, status
from rfbfn.errors import InputError

if TYPE_CHECKING:
    from rfbfn.analysis.deepening import Deepened
    from rfbfn.analysis.radiation import Radiation


class Picture(StrEnum):
    svg = "svg"
    png = "png"


@app.command()
def patterns(
    source: Annotated[
        str, typer.Argument(help="A build's folder, a Touchstone file, or a spec or preset.")
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A folder for plots and tables.")
    ] = None,
    kind: Annotated[
        Picture, typer.Option("--format", case_sensitive=False, help="How plots are saved.")
    ] = Picture.svg,
    frequency: Annotated[
        str | None, typer.Option(help="By default the design's, or the middle of a file's sweep.")
    ] = None,
    beams: Annotated[
        int | None, typer.Option(help="How many of a file's first ports are beam ports.")
    ] = None,
    grating_lobes: Annotated[
        float | None, typer.Option(metavar="DB", help="Find the widest spacing for this level.")
    ] = None,
    deepen: Annotated[
        bool, typer.Option("--deepen", help="Find the taper whose pattern meets the target.")
    ] = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the beams that a network radiates. Describe the array with --set array.spacing=0.4,
    array.element=cosine or array.touchstone=FILE."""
    from rfbfn.spec.units import FREQUENCY

    try:
        hertz = (
            None if frequency is None else FREQUENCY.between("100 MHz", "100 GHz").read(frequency)
        )
    except ValueError as error:
        raise InputError(f"--frequency: {error}") from None

    from rfbfn.report.beams import spacing_sentence
    from rfbfn.studies import study_beams

    with status() as progress:
        study = study_beams(source, overrides or (), frequency=hertz, beams=beams)
        spacing = None if grating_lobes is None else study.widest_spacing(grating_lobes)
        deeper = study.deepened(progress) if deepen else None
        if output:
            progress("Plotting")
            study.write(output, "png" if kind is Picture.png else "svg", deeper and deeper.spec)
    if as_json:
        found = {"widest_spacing_wavelengths": spacing, "deepened": deeper and deeper.to_dict()}
        print_json(study.to_dict() | found)
    else:
        if deeper:
            _print_deepened(deeper, study.source)
            print("\nAs it is now:")
        _print_beams(study.radiation, study.source)
        if spacing is not None and grating_lobes is not None:
            print(spacing_sentence(study.radiation, spacing, -abs(grating_lobes)))
        if study.needs_deepening and not deeper:
            print(
                f"With the element, sidelobes miss the target of {study.sidelobe_target:g} dB. "
                "Add --deepen to search for a taper that meets it."
            )
        if output:
            print(f"Wrote {output}")
    if deeper and not deeper.met:
        raise typer.Exit(FAILED)


def _print_beams(radiation: Radiation, source: str) -> None:
    from rfbfn.report.beams import pattern_table, sector_sentence
    from rfbfn.report.hemisphere import planar_table
    from rfbfn.report.merit_tables import radiated_table

    table = (planar_table if radiation.has_columns else pattern_table)(radiation, source)
    names, units = zip(*(heading.partition(" (")[::2] for heading in table.headings), strict=True)
    print(f"Source: {table.source}")
    print_table(names, [[unit.rstrip(")") for unit in units], *table.rows])
    if not (radiation.planar or radiation.has_columns):
        print(sector_sentence(radiation.centre))
    if "null_depth" in radiation.figures.merits:
        table = radiated_table(radiation.figures)
        print_table(table.headings, table.rows)


def _print_deepened(deeper: Deepened, source: str) -> None:
    depth, level = deeper.spec.taper.sidelobe_level, deeper.radiation.centre.worst("sidelobe_level")
    if deeper.met:
        print(f"A {depth:g} dB taper meets the target, with sidelobes of {level:.1f} dB.")
        print(f"Build it with --set taper.sidelobe_level={depth:g}")
    else:
        print(f"FAIL: no taper meets the target. The best, of {depth:g} dB, gives {level:.1f} dB.")
    _print_beams(deeper.radiation, source if source.startswith("ideal") else "circuit model")
