"""`rfbfn explore`."""

from __future__ import annotations

from typing import Any

import typer

from rfbfn.cli.common import (
    FAILED,
    JsonOption,
    SetOption,
    SpecArgument,
    app,
    print_json,
    print_table,
    status,
)


@app.command()
def explore(source: SpecArgument, overrides: SetOption = None, as_json: JsonOption = False) -> None:
    """Design the spec in every topology and both technologies, and compare the results."""
    from rfbfn.spec import load_spec

    spec = load_spec(source, overrides or ())

    from rfbfn.explore import rank_topologies

    with status() as progress:
        ranking = rank_topologies(spec, progress=progress)
    if as_json:
        print_json(ranking.to_dict())
    else:
        _print_choice(ranking.to_dict(), spec.network.is_outright)
        print(f"\n{spec.name} at {spec.frequency / 1e9:g} GHz (circuit model, with losses)")
        _print_ranking(ranking.to_dict())
    if ranking.best is None:
        raise typer.Exit(FAILED)


def _print_choice(ranking: dict[str, Any], outright: bool) -> None:
    if best := ranking["best"]:
        choice = best if outright else f"--set network.topology={best}"
        print(f"The most efficient that meets every target: {choice}")
    else:
        print("FAIL: No topology meets every target.")
    if other := ranking["other_technology"]:
        meets = "misses a target" if other["faults"] else "meets every target"
        print(f"In {other['technology']}, {other['topology']} {meets}: {other['options']}")
    for entry in ranking["topologies"]:
        for fault in entry["faults"]:
            print(f"  - {entry['topology']}: {fault}")
    for topology, reason in ranking["refused"].items():
        print(f"  - {topology} is not possible: {reason}")


def _print_ranking(ranking: dict[str, Any]) -> None:
    entries = {entry["topology"]: entry for entry in ranking["topologies"]}
    if other := ranking["other_technology"]:
        entries[f"{other['topology']}, {other['technology']}"] = other
    if columns := [*map(_column, entries.values())]:
        print_table(["", *entries], [[row, *(c[row] for c in columns)] for row in columns[0]])
    print(f"\nStein's limit on the efficiency of these beams is {ranking['stein_limit']:.1%}.")
    for entry in ranking["topologies"]:
        for note in entry["notes"]:
            print(f"note on {entry['topology']}: {note}")


def _column(entry: dict[str, Any]) -> dict[str, str]:
    width, height = max((b["size_mm"] for b in entry["boards"]), key=lambda s: s[0] * s[1])
    band = entry["bandwidth"]
    return {
        "Meets the spec": "no" if entry["faults"] else "yes",
        "Efficiency": f"{entry['efficiency']:.1%}",
        "Ideal efficiency": f"{entry['ideal_efficiency']:.1%}",
        "Sidelobes": f"{entry['sidelobe_level']:.1f} dB",
        "Return loss": f"{entry['return_loss']:.1f} dB",
        "Usable band": "-" if band is None else f"{'> ' * entry['bandwidth_clipped']}{band:.1%}",
        "Boards": str(len(entry["boards"])),
        "Largest board": f"{width:.0f} x {height:.0f} mm",
        "Total area": f"{entry['area_cm2']:.0f} cm²",
        "Couplers, crossovers": str(entry["couplers"]),
        "Soldered parts": str(entry["components"]),
        "Cables": str(entry["cables"]),
    }
