"""`design.json`: all that is needed to open a build again, without laying it out again."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import degrees
from pathlib import Path

import numpy as np

from rfbfn.antenna import Patches, spec_of_patches
from rfbfn.antenna.elements import Radiator
from rfbfn.board import Board
from rfbfn.circuit.correction import Correction
from rfbfn.circuit.networks import frequency_points
from rfbfn.design.drift import moved_figures
from rfbfn.design.format_1_coupon import with_coupon_from_artwork
from rfbfn.design.migration import MIGRATIONS
from rfbfn.design.model import Design
from rfbfn.design.records import (
    Record,
    opened,
    plan_from,
    plan_record,
    primitive_from,
    primitive_record,
    record_text,
    tree_from,
    tree_record,
)
from rfbfn.design.single import port_records, stackup_records
from rfbfn.errors import InputWarning
from rfbfn.microstrip.launch import AnyLaunch
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import NodeId

DESIGN_FILE = "design.json"


def overview(design: Design) -> Record:
    """The beams in port order, and the boards."""
    specs = [*[design.spec] * len(design.boards), spec_of_patches(design.spec)]
    return {
        "beams": [
            {"name": beam.name, "phase_step": round(degrees(beam.phase_step), 9)}
            for beam in design.plan.beams
        ],
        "boards": [
            {
                **_outline(board),
                "stackup": stackup_records(spec.layers),
                "ports": port_records(board.layout),
                "patches": _patch_records(design) if board is design.etched[-1] else [],
            }
            for board, spec in zip(design.etched, specs, strict=False)
        ],
    }


def design_text(design: Design, figures: Record) -> str:
    own = [design.patches.board] if design.patches and design.patches.board else []
    return record_text(
        {
            "spec": design.spec.to_dict(),
            **overview(design),
            "figures": figures,
            "plan": plan_record(design.plan),
            "copper": {board.name: tree_record(board.layout) for board in (*design.boards, *own)},
            **({"array": _array_record(design.patches, design.boards)} if design.patches else {}),
            **({"beam_switch": tree_record(switch.part)} if (switch := design.beam_switch) else {}),
            "coupon_launch": design.coupon_launch and primitive_record(design.coupon_launch),
            "corrections": {
                board.name: _correction_record(board.correction)
                for board in design.boards
                if board.correction
            },
        },
        MIGRATIONS,
    )


def open_build(folder: str | Path) -> Design:
    """The design in a folder that `build` wrote, with its copper exactly as it was built."""
    with opened(folder, DESIGN_FILE, "rfbfn build", MIGRATIONS) as record:
        plan, spec = plan_from(record["plan"]), Spec.from_dict(record["spec"])
        array = record["array"] if spec.array.patches != "none" else None
        entries = array["network_boards"] if array else record["boards"]
        boards = [_corrected(_board_from(entry, record["copper"]), record) for entry in entries]
        if plan.beam_switch:
            boards[0] = replace(boards[0], beam_switch=tree_from(record["beam_switch"]))
        connectors = [*(beam.jack for beam in plan.beams), *plan.antennas]
        connectors += [
            connector for cable in plan.cables for connector in (cable.source, cable.target)
        ]
        if sorted(connectors) != sorted(
            NodeId(b.name, port) for b in boards for port in b.layout.ports
        ):
            raise ValueError("its boards' connectors are not those of its plan")
        design = Design(spec, plan, tuple(boards), array and _patches_from(array, record["copper"]))
        _ = [each.layout.wiring for each in design.etched]  # fails now if its ports do not meet
        if record["format"] == 1:
            path = Path(folder)
            design = with_coupon_from_artwork(design, path if path.is_dir() else path.parent)
        elif spec.fab.coupon:
            design = replace(design, saved_coupon_launch=_launch_from(record["coupon_launch"]))
        if moved := moved_figures(record, design):
            warnings.warn(moved, InputWarning, stacklevel=2)
        return replace(design, opened=design)


def _outline(board: Board) -> Record:
    return {"name": board.name, "size_mm": [round(side * 1e3, 6) for side in board.size]}


def _board_from(entry: Record, copper: Record) -> Board:
    name, (width, height) = entry["name"], entry["size_mm"]
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise ValueError(f"{name[:40]!r} is not a board's name")
    return Board(name, tree_from(copper[name]), (width / 1e3, height / 1e3))


def _launch_from(record: Record) -> AnyLaunch:
    if not isinstance(launch := primitive_from(record), AnyLaunch):
        raise ValueError("its coupon_launch is not a launch")
    return launch


def _patch_records(design: Design) -> list[Record]:
    centres = design.array.centres if design.array else ()
    return [
        {"name": f"A{number}", "x_mm": round(x * 1e3, 6), "y_mm": round(y * 1e3, 6)}
        for number, (x, y) in enumerate(centres, 1)
    ]


def _array_record(patches: Patches, boards: Sequence[Board]) -> Record:
    """The patch and its lead, and each board's outline without them."""
    return {
        "patch": primitive_record(patches.patch),
        "lead": patches.lead,
        "own_board": patches.board and _outline(patches.board),
        "network_boards": [*map(_outline, boards)],
    }


def _patches_from(array: Record, copper: Record) -> Patches:
    if not isinstance(patch := primitive_from({"primitive": "patch"} | array["patch"]), Radiator):
        raise ValueError("its patch is not an antenna")
    board = array["own_board"] and _board_from(array["own_board"], copper)
    return Patches(patch, float(array["lead"]), board)


def _correction_record(correction: Correction) -> Record:
    """Each S-parameter's changes are one line of text: real, imaginary, real and so on."""
    parts = np.stack([correction.changes.real, correction.changes.imag], axis=-1)
    lines = parts.reshape(correction.paths.size, -1).tolist()
    return {
        "frequencies_hz": " ".join(map(repr, correction.frequencies.tolist())),
        "paths": correction.paths.astype(int).tolist(),
        "changes": [" ".join(f"{part:.6f}" for part in line) for line in lines],
    }


def _corrected(board: Board, design: Record) -> Board:
    if not (record := design.get("corrections", {}).get(board.name)):
        return board
    ports = len(board.layout.ports)
    frequencies = frequency_points(np.array(record["frequencies_hz"].split(), float))
    parts = np.array([line.split() for line in record["changes"]], float)
    if not np.isfinite(parts).all():
        raise ValueError("a board's correction is not all numbers")
    changes = parts.reshape(ports, ports, len(frequencies), 2) @ [1, 1j]
    paths = np.array(record["paths"], bool).reshape(ports, ports)
    return replace(board, correction=Correction(frequencies, changes, paths))
