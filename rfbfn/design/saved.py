"""`design.json`: all that is needed to open a build again, without laying it out again."""

from __future__ import annotations

import re
from math import degrees
from pathlib import Path

from rfbfn.board import Board
from rfbfn.design.model import Design
from rfbfn.design.records import (
    Record,
    opened,
    plan_from,
    plan_record,
    record_text,
    tree_from,
    tree_record,
)
from rfbfn.design.single import port_records
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Jack

DESIGN_FILE = "design.json"


def overview(design: Design) -> Record:
    """The beams in port order, and the boards."""
    return {
        "beams": [
            {"name": beam.name, "phase_step": round(degrees(beam.phase_step), 9)}
            for beam in design.plan.beams
        ],
        "boards": [
            {
                "name": board.name,
                "size_mm": [round(side * 1e3, 6) for side in board.size],
                "ports": port_records(board.layout),
            }
            for board in design.boards
        ],
    }


def design_text(design: Design, figures: Record) -> str:
    return record_text(
        {
            "spec": design.spec.to_dict(),
            **overview(design),
            "figures": figures,
            "plan": plan_record(design.plan),
            "copper": {board.name: tree_record(board.layout) for board in design.boards},
        }
    )


def open_build(folder: str | Path) -> Design:
    """The design in a folder that `build` wrote, with its copper exactly as it was built."""
    with opened(folder, DESIGN_FILE, "rfbfn build") as record:
        plan, boards = plan_from(record["plan"]), []
        for entry in record["boards"]:
            name, (width, height) = entry["name"], entry["size_mm"]
            if not re.fullmatch(r"[\w-]+", name, re.ASCII):
                raise ValueError(f"{name[:40]!r} is not a board's name")
            boards.append(
                Board(name, tree_from(record["copper"][name]), (width / 1e3, height / 1e3))
            )
        jacks = [*(beam.jack for beam in plan.beams), *plan.antennas]
        jacks += [jack for cable in plan.cables for jack in (cable.source, cable.target)]
        if sorted(jacks) != sorted(Jack(b.name, port) for b in boards for port in b.layout.ports):
            raise ValueError("its boards' connectors are not those of its plan")
        return Design(Spec.from_dict(record["spec"]), plan, tuple(boards))
