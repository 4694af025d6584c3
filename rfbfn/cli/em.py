"""`rfbfn em`: field solvers."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import (
    FAILED,
    BuildArgument,
    JsonOption,
    OutputOption,
    SetOption,
    app,
    print_json,
    print_table,
    status,
)
from rfbfn.cli.verdicts import exit_unless_passed, print_figures, print_verdict, show
from rfbfn.errors import InputError

if TYPE_CHECKING:
    from rfbfn.analysis.verdict import Verdict
    from rfbfn.em.pool import Progress, SolverPool
    from rfbfn.em.tiles import Subject
    from rfbfn.em.verify import Verification

em = typer.Typer(
    help="Verify the artwork in a field solver, and correct it.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(em, name="em")

_INTERRUPTED = 130
_LOG_SECONDS = 30

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder made by `build` or `part`.")]
Cell = Annotated[
    str | None, typer.Option(metavar="LENGTH", help="The cell size at copper edges, such as 0.2mm.")
]
Jobs = Annotated[int | None, typer.Option(min=1, max=1024, help="Cores to use [all].")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
]
Cache = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where solves are kept [~/.cache/rfbfn/openems].")
]
Use = Annotated[
    list[str] | None,
    typer.Option(metavar="TILE=FILE", help="Take a tile or part from a Touchstone file."),
]
Lossy = Annotated[
    bool, typer.Option("--lossy", help="Those files include the foil's thickness and loss.")
]
NoSolve = Annotated[
    bool, typer.Option("--no-solve", help="Keep the circuit model for tiles that have no file.")
]
Whole = Annotated[bool, typer.Option("--whole", help="Solve the board in one piece.")]
OneMesh = Annotated[bool, typer.Option("--one-mesh", help="Leave out the second, coarser mesh.")]


@em.command()
def export(
    folder: Folder,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="[DIR/em/export]")] = None,
    solver: Annotated[
        list[str] | None, typer.Option(help="openems, emerge, hfss, sonnet or dxf [all].")
    ] = None,
    tile: Annotated[
        list[str] | None, typer.Option(help="A tile, a part such as hybrid, or all [each board].")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Only list the tiles.")] = False,
    cell: Cell = None,
    as_json: JsonOption = False,
) -> None:
    """Write a part, a tile or a whole board for a field solver, ready to run."""
    from rfbfn.em.export import solver_files
    from rfbfn.em.tiles import Subject
    from rfbfn.files import write_files

    subject = Subject.open(folder)
    if listing:
        tiles = subject.tiled()[1]
        if as_json:
            rows = [{"name": t.name, "kind": t.item.kind, "ports": t.numbered_ports} for t in tiles]
            print_json({"tiles": rows})
        else:
            print_table(
                ["Tile", "Kind", "Ports"],
                ([t.name, t.item.kind, " ".join(t.numbered_ports)] for t in tiles),
            )
        return
    output = output or folder / "em" / "export"
    files = solver_files(subject.built, tile or (), solver or (), cell=_length(cell))
    write_files(output, files)
    if as_json:
        print_json({"folder": str(output), "files": list(files)})
    else:
        print(f"Wrote {len(files)} files to {output}. Each README.txt says how to run them.")


@em.command()
def verify(
    folder: Folder,
    cell: Cell = None,
    one_mesh: OneMesh = False,
    whole: Whole = False,
    beam: Annotated[
        list[str] | None, typer.Option(help="With --whole: a beam to drive [all].")
    ] = None,
    use: Use = None,
    lossy: Lossy = False,
    no_solve: NoSolve = False,
    overrides: SetOption = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    as_json: JsonOption = False,
) -> None:
    """Solve the copper in openEMS, tile by tile, and compare the result with the circuit model."""
    from rfbfn.em.results import summary, write_fullwave
    from rfbfn.em.tiles import Subject
    from rfbfn.report.build_report import refresh_report

    verified = _solver(whole, beam, cell, one_mesh, use, lossy, no_solve)
    subject = Subject.open(folder)
    subject = Subject(subject.design.under(overrides)) if overrides else subject
    with _solving(jobs, scheduler, cache) as pool:
        result = verified(subject, pool)
    home = write_fullwave(result, folder)
    if result.verdict:
        refresh_report(folder)
    if as_json:
        print_json({"folder": str(home), **summary(result)})
    else:
        _print_verification(result)
        print(f"Wrote {home}")
    if not result.passed:
        raise typer.Exit(FAILED)


@em.command()
def tune(
    folder: BuildArgument,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="[DIR-tuned]")] = None,
    cell: Cell = None,
    one_mesh: OneMesh = False,
    whole: Whole = False,
    use: Use = None,
    lossy: Lossy = False,
    no_solve: NoSolve = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    as_json: JsonOption = False,
) -> None:
    """Correct the dimensions from full-wave results, and write a new build."""
    from rfbfn.building import build
    from rfbfn.cli.check import print_check_verdict, print_outcome
    from rfbfn.design import open_build
    from rfbfn.em.tiles import Subject
    from rfbfn.em.tune import check_tunable_whole, tune_design

    verified = _solver(whole, None, cell, one_mesh, use, lossy, no_solve)
    design, home = open_build(folder), folder.resolve()
    output = output or home.with_name(f"{home.name}-tuned")
    if output.resolve() == home:
        raise InputError(f"{output} holds the build that is being tuned. Write to another folder.")
    if whole:
        check_tunable_whole(design)
    with _solving(jobs, scheduler, cache) as pool:
        solved = verified(Subject(design), pool)
        tuned = tune_design(solved)
    with status() as progress:
        result = build(tuned.design, output, progress=progress)
    assert solved.verdict
    if as_json:
        figures = {"before": solved.verdict.to_dict(), "expected": tuned.expected.to_dict()}
        print_json(result.to_dict() | figures | {"method": solved.method})
    else:
        print_check_verdict(result.check, "as expected after tuning, but not yet solved")
        print_figures(tuned.expected, design.spec.name, "tuned: expected, and not yet solved")
        print_figures(solved.verdict, design.spec.name, f"before tuning: {solved.method}")
        print()
        for checked in result.check.boards:
            print_outcome(checked, output)
        print(f"Wrote {output}. Confirm it with `rfbfn em verify {output}`.")
    exit_unless_passed(result.verdict)


@em.command()
def fit(
    output: OutputOption,
    stored: Annotated[
        bool, typer.Option("--stored", help="Fit the solves that come with rfbfn.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    as_json: JsonOption = False,
) -> None:
    """Fit the built-in junction models to openEMS again. For rfbfn's developers."""
    from rfbfn.em.fitting import fit as fitting
    from rfbfn.files import write_files

    with _solving(jobs, scheduler, cache) as pool:
        data = fitting.stored() if stored else fitting.measure(pool)
    corrections = fitting.fit_corrections(data)
    write_files(output, fitting.fitted_files(data, corrections))
    rows = fitting.agreement(data, corrections)
    if as_json:
        print_json({"folder": str(output), "junctions": [row._asdict() for row in rows]})
        return
    print("The largest difference from openEMS in any S-parameter")
    cells = ([r.kind, str(r.specimens), f"{r.published:.4f}", f"{r.fitted:.4f}"] for r in rows)
    print_table(["Junction", "Specimens", "Published", "Fitted"], cells)
    print(f"Wrote {output}")


def _solver(
    whole: bool,
    beams: list[str] | None,
    cell: str | None,
    one_mesh: bool,
    use: list[str] | None,
    lossy: bool,
    no_solve: bool,
) -> Callable[[Subject, SolverPool], Verification]:
    """The solve that these options ask for, once they are found to go together."""
    from rfbfn.em.verify import verify_tiles, verify_whole

    files, size = _files(use, lossy, no_solve), _length(cell)
    if beams and not whole:
        raise InputError("--beam is for --whole. Tiles give every beam at once.")
    if files and whole:
        raise InputError("--whole solves the board in one piece, so it cannot --use a tile.")

    def solved(subject: Subject, pool: SolverPool) -> Verification:
        if whole:
            return verify_whole(
                subject.design, beams or (), cell=size, one_mesh=one_mesh, pool=pool
            )
        return verify_tiles(
            subject.built,
            cell=size,
            one_mesh=one_mesh,
            pool=pool,
            use=files,
            lossy=lossy,
            solver=not no_solve,
        )

    return solved


def _files(use: list[str] | None, *needing_them: bool) -> dict[str, str]:
    if any(needing_them) and not use:
        raise InputError("--lossy and --no-solve are for files. Give one with --use TILE=FILE.")
    if bad := [entry for entry in use or () if not all(entry.partition("="))]:
        raise InputError(f"--use {bad[0][:80]!r}: write it as TILE=FILE, such as hybrid=a.s4p.")
    return dict(entry.split("=", 1) for entry in use or ())


def _print_verification(result: Verification) -> None:
    from rfbfn.em.results import TILE_HEADINGS, summary, tile_rows

    spec, verdict = result.subject.built.spec, result.verdict
    if verdict:
        print_verdict(verdict, verdict.headline("in the full-wave result"))
    elif result.failures:
        print(f"FAIL: the part has no result, because {result.failures[0].failure}.")
    else:
        print("The part is solved. It has no targets, so compare it with its model below.")
    if verdict and not result.failures:
        _print_solved_beams(result, verdict)
    print(f"\nEach tile's main paths against the circuit model, at {spec.frequency / 1e9:g} GHz")
    print_table(TILE_HEADINGS, tile_rows(summary(result)["tiles"]))


def _print_solved_beams(result: Verification, verdict: Verdict) -> None:
    from rfbfn.report.merit_tables import beam_table
    from rfbfn.report.overlays import overlay_table

    design = result.subject.design
    print_figures(verdict, design.spec.name, f"full-wave: {result.method}")
    if result.patterns:
        show(overlay_table(result.patterns, "full-wave"))
    elif result.uncertainty:
        print(f"Uncertainty: a second mesh differs by {result.uncertainty}.")
    elif any(tile.uncorrected is not None for tile in result.tiles):
        print("Uncertainty: not known from one mesh. Leave out --one-mesh to measure it.")
    print(f"\n{design.spec.name} at {verdict.frequency / 1e9:g} GHz (circuit model, with losses)")
    table = beam_table(design.verdict().states[0].centre)
    print_table(table.headings, table.rows)


def _length(text: str | None) -> float | None:
    from rfbfn.spec.units import LENGTH

    try:
        return None if text is None else float(LENGTH.read(text))
    except ValueError as error:
        raise InputError(f"--cell: {error}") from None


def _time_left(seconds: float, fraction: float) -> str:
    """The time left, in words. None is given near the end, since a run may decay very slowly."""
    if fraction < 0.01 or fraction >= 1:
        return ""
    if fraction > 0.94:
        return ", waiting for the fields to die away"
    return f", about {seconds * (1 - fraction) / fraction / 60 + 0.5:.0f} min left"


@contextmanager
def _solving(jobs: int | None, scheduler: str | None, cache: Path | None) -> Iterator[SolverPool]:
    """A pool that shows its progress, and whose solvers end when this process is told to."""
    from rfbfn.em.pool import SolverPool, default_cache
    from rfbfn.em.process import SolveError

    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    start, shown = time.monotonic(), -float("inf")

    def show_progress(progress: Progress) -> None:
        nonlocal shown
        now, (finished, runs, cached, fraction) = time.monotonic(), progress
        if sys.stderr.isatty() or now - shown > _LOG_SECONDS:
            shown, estimate = now, _time_left(now - start, fraction)
            report(
                f"Solving: {finished} of {runs} runs done, {cached} more from the cache{estimate}"
            )

    try:
        with status() as report:
            yield SolverPool(cache or default_cache(), jobs, scheduler, show_progress)
    except KeyboardInterrupt:
        print("Stopped. Finished solves are kept, so the same command carries on.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    except SolveError as error:
        print(f"FAIL: {error}", file=sys.stderr)
        raise typer.Exit(FAILED) from None
