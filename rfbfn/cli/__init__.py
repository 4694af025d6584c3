"""The `rfbfn` command. Each module here imports heavy code only inside its commands."""

from __future__ import annotations

import sys
import warnings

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
from rfbfn.errors import InputError, InputWarning

BAD_INPUT = 2


def main() -> None:
    """Run the command line, showing bad input as a message and exit status 2."""
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
