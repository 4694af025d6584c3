"""`rfbfn part`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from rfbfn.cli.common import (
    JsonOption,
    OutputOption,
    SetOption,
    SpecArgument,
    app,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from rfbfn.design.single import SinglePart

_KINDS = (
    "hybrid, coupler, line, wilkinson, branch-line, crossover, attenuator, shifter, load, patch, "
    "edge-launch or vertical-launch."
)
_PATCH = (
    "It is {width_mm:.2f} mm wide and {length_mm:.2f} mm long{inset}.\n"
    "Realised gain {realised_gain_dbi:.1f} dBi, efficiency {efficiency_percent:.0f}%, and "
    "{band_percent:.1f}% of band at 10 dB of return loss."
)


@app.command()
def part(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    source: SpecArgument,
    output: OutputOption,
    theta: Annotated[float | None, typer.Option(metavar="DEG", help="A coupler's theta.")] = None,
    phase: Annotated[
        float | None, typer.Option(metavar="DEG", help="A line's lag, or a shifter's step.")
    ] = None,
    loss: Annotated[float | None, typer.Option(metavar="DB", help="An attenuator's loss.")] = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one part's artwork and S-parameters."""
    from rfbfn.spec import load_spec

    spec = load_spec(source, overrides or ())

    from rfbfn.analysis.waves import first_column
    from rfbfn.antenna.alone import patch_figures, patch_in
    from rfbfn.building import build_part
    from rfbfn.design.single import make_part, port_records
    from rfbfn.microstrip.medium import Medium
    from rfbfn.microstrip.substrate import Substrate

    made = make_part(kind.lower(), spec, theta=theta, phase=phase, loss=loss)
    build_part(made, output)
    waves = first_column(made.network(spec.frequency))
    ports = [port | wave for port, wave in zip(port_records(made.layout), waves, strict=True)]
    patch = patch_in(made.layout)
    medium = Medium(Substrate.from_spec(made.spec), spec.frequency)
    figures = patch_figures(patch, medium) if patch else {}
    if as_json:
        print_json({"folder": str(output), "kind": made.layout.kind, "ports": ports, **figures})
        return
    print(f"{made.layout.kind} at {spec.frequency / 1e9:g} GHz (circuit model, with losses)")
    rows = [
        [f"{number} {p['name']}", f"{p['level_db']:.2f}", f"{p['phase_deg']:z.1f}"]
        for number, p in enumerate(ports, 1)
    ]
    print_table(["Port", "From port 1 (dB)", "Phase (°)"], rows)
    if figures:
        inset = f", inset by {figures['inset_mm']:.2f} mm" if "inset_mm" in figures else ""
        print(_PATCH.format(**figures, inset=inset))
    if made.layout.kind == "shifter" and "in_b" in made.layout.ports:
        print(_shift_in_words(made))
    print(f"Wrote {output}")


def _shift_in_words(shifter: SinglePart) -> str:
    """The table shows only the first of a stripline shifter's two paths."""
    import numpy as np

    spec = shifter.spec
    s = shifter.network(np.linspace(*spec.band, 41) if spec.band else spec.frequency).s
    lags = np.unwrap(np.angle(s[:, 2, 0] / s[:, 3, 1], deg=True), period=360)
    lags -= 360 * np.floor((lags.mean() + 1) / 360)
    span = (
        f"{lags.min():z.1f}° to {lags.max():z.1f}° in the band" if spec.band else f"{lags[0]:z.1f}°"
    )
    return f"The line from in_b to out_b lags the path from in_a to out_a by {span}."
