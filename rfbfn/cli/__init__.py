"""The `rfbfn` command. Each module here imports heavy code only inside its commands."""

from __future__ import annotations

import gc
import os
import sys
import traceback
import warnings
from pathlib import Path
from typing import Annotated

import typer

from rfbfn import __version__
from rfbfn.cli import (  # noqa: F401 (each registers its command)
    build,
    check,
    compare,
    diagnose,
    em,
    explore,
    init,
    part,
    patterns,
    simulate,
    synth,
    tolerance,
)
from rfbfn.cli.common import BAD_INPUT, INTERNAL_ERROR, app
from rfbfn.cli.streams import spell_out_symbols
from rfbfn.errors import InputError, InputWarning

_BETWEEN_COLLECTIONS = 100_000
"""New objects between garbage collections. At Python's 700, they take a tenth of a build."""
_FRAMES_SHOWN = 6
_ORDER_OF_WORK = (
    *(init.init, synth.synth, explore.explore, build.build, part.part, check.check),
    *(
        patterns.patterns,
        simulate.simulate,
        tolerance.tolerance,
        compare.compare,
        diagnose.diagnose,
    ),
)
app.registered_commands.sort(key=lambda command: _ORDER_OF_WORK.index(command.callback))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rfbfn {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, showing any error as a message with an exit status of its own."""
    gc.set_threshold(_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more only slow matrices this small
    spell_out_symbols()
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception as error:
        print(_internal_error(error), file=sys.stderr)
        sys.exit(INTERNAL_ERROR)
    finally:
        gc.freeze()  # or Python searches every object again on its way out


def _internal_error(error: Exception) -> str:
    """What went wrong and where, briefly enough to paste into a report."""
    frames = traceback.extract_tb(error.__traceback__)[-_FRAMES_SHOWN:]
    return "\n".join(
        [
            f"internal error: {type(error).__name__}: {error}",
            *(f"  in {f.name} ({Path(f.filename).name}, line {f.lineno})" for f in frames[::-1]),
            f"This is a fault in rfbfn {__version__}, and says nothing about your design. "
            "Please report it with your spec and this message.",
        ]
    )
