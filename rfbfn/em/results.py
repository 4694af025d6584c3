"""Full-wave results as figures and files, tied by a digest to the artwork that they came from."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skrf

from rfbfn import __version__
from rfbfn.analysis.overlay import Overlay
from rfbfn.circuit.networks import as_network
from rfbfn.core.stackup import TOP_COPPER
from rfbfn.coupling import solve_coupled
from rfbfn.design import Design
from rfbfn.design.records import Record, opened, record_text
from rfbfn.em.antenna import far_field_overlays
from rfbfn.em.tiles import Subject
from rfbfn.em.uncertainty import MAIN_PATH, Uncertainty
from rfbfn.em.verify import MODEL, TileResult, Verification
from rfbfn.files import write_files
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.touchstone import touchstone_text
from rfbfn.touchstone.reader import read_sweep

FOLDER = "em"
_GAINS = "realised_gain_dbi"
TILE_HEADINGS = (
    "Tile",
    "Source",
    "Level difference (dB)",
    "Phase difference (°)",
    "Phase change with mesh (°)",
    "Model return loss (dB)",
    "Full-wave return loss (dB)",
)


class Saved(NamedTuple):
    """What `rfbfn em verify` left in a folder."""

    network: skrf.Network
    method: str
    tiles: list[tuple[str, ...]]
    """Rows under `TILE_HEADINGS`."""
    patterns: tuple[Overlay, ...] = ()


def summary(verification: Verification) -> Record:
    """The results as JSON values. Each tile is set beside its model at the design frequency."""
    verdict, medium = verification.verdict, verification.medium
    return {
        "passed": verification.passed,
        "method": verification.method,
        "artwork": verification.subject.artwork,
        "cell_mm": round(verification.cell * 1e3, 6),
        "substrate": _laminate(verification.subject),
        "tiles": [_compared(result, medium, verification.centre) for result in verification.tiles],
        **({"uncertainty": _uncertainty(doubt)} if (doubt := verification.uncertainty) else {}),
        **({"figures": verdict.to_dict()} if verdict else {}),
        **({"beams": [p.to_dict() for p in verification.patterns]} if verification.gains else {}),
    }


def tile_rows(tiles: list[Record]) -> list[tuple[str, ...]]:
    def text(value: float | None, style: str) -> str:
        return "-" if value is None else format(value, style)

    return [
        (
            tile["name"],
            "FAILED" if tile["failure"] else tile["source"],
            text(tile["level_difference_db"], "+z.2f"),
            text(tile["phase_difference_deg"], "+z.2f"),
            text(tile["mesh_change_deg"], "+z.2f"),
            text(tile["model_return_loss_db"], ".1f"),
            text(tile["return_loss_db"], ".1f"),
        )
        for tile in tiles
    ]


def write_fullwave(verification: Verification, folder: str | Path) -> Path:
    """Write the network, each solved tile and a summary to the `em` folder of a build or part."""
    subject, stem = verification.subject, _stem(verification.whole)
    record, built = summary(verification), subject.built
    stamp = f"artwork {record['artwork']}"

    def text(network: skrf.Network, what: str) -> str:
        heading = f"rfbfn {__version__}: {network.name}, {what}"
        return touchstone_text(network, [heading, stamp], decimals=6)

    gains = {name: cut.round(4).tolist() for name, cut in verification.gains.items()}
    files = {f"{stem}.json": record_text(record | ({_GAINS: gains} if gains else {}))}
    if not verification.failures:
        switched = isinstance(built, Design) and built.plan.switched
        for shifted in (False, True)[: 1 + switched]:
            network = verification.network(shifted=shifted)
            name = f"{stem}{'-shifted' * shifted}.s{network.nports}p"
            files[name] = text(network, f"full-wave: {verification.method}")
    for result in verification.tiles:
        if result.uncorrected is not None and not verification.whole:
            tile, frequencies = result.tile, verification.medium.frequencies
            network = as_network(result.uncorrected, frequencies, [*tile.item.ports], tile.name)
            files[f"tiles/{tile.name}.s{network.nports}p"] = text(
                network, "openEMS, zero-thickness copper"
            )
    write_files(Path(folder, FOLDER), files, owner=f"em {stem}")
    return Path(folder, FOLDER)


def saved_results(folder: str | Path, design: Design, *, whole: bool = False) -> Saved | None:
    """The results in a build's folder, if there are any for this artwork on this laminate."""
    subject, stem, home = Subject(design), _stem(whole), Path(folder, FOLDER)
    names = design.without_switch.port_names if whole else subject.port_names
    file = home / f"{stem}.s{len(names)}p"
    if not (file.is_file() and (home / f"{stem}.json").is_file()):
        return None
    with opened(home, f"{stem}.json", "rfbfn em verify") as record:
        if (record["artwork"], record["substrate"]) != (subject.artwork, _laminate(subject)):
            return None
        sweep = read_sweep(file)
        network = as_network(sweep.marked, sweep.frequencies, names, design.spec.name)
        gains = {name: np.array(cut, float) for name, cut in record.get(_GAINS, {}).items()}
        patterns = far_field_overlays(design, gains) if gains else ()
        return Saved(network, str(record["method"]), tile_rows(record["tiles"]), patterns)


def _stem(whole: bool) -> str:
    return "whole-board" if whole else "fullwave"


def _laminate(subject: Subject) -> Record:
    """The laminate as it reads back from JSON. A two-layer board has no list of layers."""
    # These two say nothing more of a spec's own laminate, and saved results do not have them.
    fields = asdict(subject.substrate) | {"nominal_etch": None, "thicker_bond": None}
    record = {key: value for key, value in fields.items() if value is not None}
    return dict(json.loads(json.dumps(record)))


def _uncertainty(doubt: Uncertainty) -> Record:
    return {
        "step_deg": round(float(np.degrees(doubt.step)), 3),
        "phase_deg": round(float(np.degrees(doubt.phase)), 3),
        "level_db": round(doubt.level_db, 3),
        "leakage": round(doubt.leakage, 4),
    }


def _compared(result: TileResult, medium: Medium, centre: int) -> Record:
    item, known = result.tile.item, result.s if result.source == MODEL else result.model
    solved, model = result.s, solve_coupled(item, medium) if known is None else known
    if not np.isnan(solved).any():  # a network of narrow lines is matched to them, not to 50 Ω
        widths = (port.width * (port.layer == TOP_COPPER) for port in item.ports.values())
        lines = np.array([[medium.nominal_impedance(w) if w else Z0] for w in widths])
        solved, model = (renormalised(s, Z0, lines) for s in (solved, model))
    solved, model = solved[..., centre], model[..., centre]
    main = (np.abs(model) > MAIN_PATH) & ~np.eye(len(model), dtype=bool) & ~np.isnan(solved)
    change = np.log(solved[main] / model[main])
    driven = ~np.isnan(solved.diagonal())

    def worst(values: np.ndarray) -> float | None:
        return round(float(values[np.abs(values).argmax()]), 3) if values.size else None

    def return_loss(s: np.ndarray) -> float:
        return round(float(-20 * np.log10(max(np.abs(s.diagonal()[driven]).max(), 1e-5))), 2)

    return {
        "name": result.tile.name,
        "kind": result.tile.item.kind,
        "source": result.source,
        "failure": result.failure,
        "level_difference_db": worst(change.real * 20 / np.log(10)),
        "phase_difference_deg": worst(np.degrees(change.imag)),
        "mesh_change_deg": None
        if result.mesh_phase is None
        else worst(np.degrees(result.mesh_phase[[centre]])),
        "model_return_loss_db": return_loss(model),
        "return_loss_db": return_loss(solved),
    }
