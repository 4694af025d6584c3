"""`rfbfn init`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from rfbfn.cli.common import JsonOption, app, print_json


@app.command()
def init(
    preset: Annotated[
        str, typer.Argument(metavar="PRESET", help="Such as 4x4, 4x8 or 8x8: beams x elements.")
    ] = "4x4",
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write this file instead of printing.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print a commented spec to start from."""
    from rfbfn.files import write_file
    from rfbfn.spec import preset_names, preset_text

    text = preset_text(preset)
    if output:
        write_file(output, text)
    if as_json:
        print_json({"preset": preset, "text": text, "presets": preset_names()})
    else:
        print(f"Wrote {output}\n" if output else text, end="")
