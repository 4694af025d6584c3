"""The `rfbfn` command. Each module here imports heavy code only inside its commands."""

from __future__ import annotations

import gc
import os
import sys
import warnings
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
from rfbfn.cli.common import app
from rfbfn.cli.streams import spell_out_symbols
from rfbfn.errors import InputError, InputWarning

BAD_INPUT = 2
_BETWEEN_COLLECTIONS = 100_000
"""New objects. At Python's 700, a tenth of a build goes in searching them for cycles."""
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
    """Run the command line, showing bad input as a message and exit status 2."""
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
    finally:
        gc.freeze()  # or Python searches every object again on its way out
