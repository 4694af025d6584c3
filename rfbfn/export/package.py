"""The files of a build, keyed by their paths inside its folder."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import gdstk

from rfbfn.core.geometry import Box
from rfbfn.core.stackup import Stackup
from rfbfn.core.tree import Part
from rfbfn.design import Design, SinglePart
from rfbfn.export.artwork import Artwork
from rfbfn.export.assembly import assemblers_list, parts_list, pick_and_place
from rfbfn.export.boards import board_layers
from rfbfn.export.dxf import dxf_text
from rfbfn.export.excellon import drill_files, drill_name, drills
from rfbfn.export.fab_drawing import drawing_pdf
from rfbfn.export.footprint import footprint_text
from rfbfn.export.gds import gds_bytes, gds_library
from rfbfn.export.gerber import file_functions, gerber_files, gerber_name
from rfbfn.export.job import job_name, job_text
from rfbfn.export.kicad import kicad_files
from rfbfn.export.layers import Layers
from rfbfn.export.order import ORDER_SHEET, order_sheet
from rfbfn.export.planar import box_mm
from rfbfn.export.svg import svg_text
from rfbfn.export.system import ASSEMBLY_SHEET, assembly_sheet, truth_table_lines

Files = dict[str, str | bytes]


def artwork_files(design: Design) -> Files:
    """Each board as GDS, DXF and SVG, in `layouts/`, and one with bare ports as a footprint."""
    boards = [drawn_files(layers.artwork) for layers in board_layers(design)]
    for board, layers in zip(design.etched, board_layers(design), strict=False):
        alone = Artwork(
            board.name, board.layout, box_mm(Box(0, 0, *board.size)), None, layers.stackup
        )
        outer = [name for name in design.plan.port_names if name in board.layout.ports]
        names = list(dict.fromkeys([*outer, *board.layout.ports]))
        if all(port.width for port in board.layout.ports.values()):
            footprint = footprint_text(replace(layers, artwork=alone), names)
            boards.append({f"{board.name}.kicad_mod": footprint})
    return {f"layouts/{name}": content for files in boards for name, content in files.items()}


def part_files(part: Part, name: str = "part", stackup: Stackup | None = None) -> Files:
    """One part as GDS, DXF and SVG, in the frame of its own ports."""
    return drawn_files(Artwork.of_part(part, name, stackup))


def fab_files(design: Design, missed: Sequence[str] = ()) -> Files:
    """All that is in `fab/` but the zips, which only a passed check writes.

    `missed` are the targets that the design does not meet, in words.
    """
    boards = board_layers(design)
    files = {
        f"fab/{layers.name}/{name}": content
        for layers in boards
        for name, content in board_files(layers, missed).items()
    }
    control = ["", *truth_table_lines(design.beam_switch)] if design.beam_switch else []
    return files | {
        ASSEMBLY_SHEET: assembly_sheet(design),
        ORDER_SHEET: order_sheet(boards, missed) + "".join(f"{line}\n" for line in control),
    }


def gds_cells(source: Design | SinglePart) -> dict[str, gdstk.Cell]:
    """The artwork of each board, or of a part, by name. Coordinates are in micrometres.

    Each port is a label. That of a bare line is rotated to face outwards, and has its width as
    GDS property 1.
    """
    if isinstance(source, SinglePart):
        artworks = [Artwork.of_part(source.layout, "part", source.spec.layers)]
    else:
        artworks = [layers.artwork for layers in board_layers(source)]
    return {artwork.name: cast(gdstk.Cell, gds_library(artwork).cells[0]) for artwork in artworks}


def board_files(layers: Layers, missed: Sequence[str] = ()) -> Files:
    name, artwork = layers.name, layers.artwork
    return {
        **gerber_files(layers),
        **drill_files(artwork, layers.stackup),
        job_name(name): job_text(layers),
        f"{name}-drawing.pdf": drawing_pdf(layers, missed),
        f"{name}-bom.csv": parts_list(artwork),
        f"{name}-bom-assembler.csv": assemblers_list(artwork, layers.spec.fab.profile),
        f"{name}-pos.csv": pick_and_place(artwork),
        **kicad_files(layers),
    }


def zipped_names(layers: Layers) -> list[str]:
    """The files that a fab needs."""
    name = layers.name
    return [
        *(gerber_name(name, layer) for layer in file_functions(layers.stackup)),
        *(drill_name(name, kind) for kind in drills(layers.artwork)),
        job_name(name),
        f"{name}-drawing.pdf",
    ]


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    """A flat archive without dates, so that equal files give equal bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def drawn_files(artwork: Artwork) -> Files:
    """The artwork as GDS, DXF and SVG."""
    return {
        f"{artwork.name}.gds": gds_bytes(artwork),
        f"{artwork.name}.dxf": dxf_text(artwork),
        f"{artwork.name}-R12.dxf": dxf_text(artwork, "R12"),
        f"{artwork.name}.svg": svg_text(artwork),
    }
