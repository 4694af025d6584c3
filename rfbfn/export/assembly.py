"""The parts list and the pick-and-place file."""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence

from rfbfn.export.artwork import Artwork, first_pin


def parts_list(artwork: Artwork) -> str:
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for reference, _, part in artwork.components:
        checked = "yes" if part.confirmed else "no"
        groups[part.value, part.package, part.maker, part.part_number, checked].append(reference)
    headings = ("Value", "Package", "Manufacturer", "Part number", "Footprint checked")
    rows = ((",".join(names), str(len(names)), *part) for part, names in groups.items())
    return _csv(("Designator", "Quantity", *headings), rows)


def pick_and_place(artwork: Artwork) -> str:
    """Centres in mm from the Gerber files' origin, and degrees anticlockwise.

    Libraries differ on which way is 0°, so pin 1 is given for each part that has a direction.
    """
    rows = []
    for reference, path, part in artwork.components:
        x, y = (round(value, 4) + 0.0 for value in part.centre)
        fitting = "by hand" if artwork.overhangs(part) else "reflow"
        place = x, y, "Top", 90 * part.turns
        pin = first_pin(part)
        first = [round((pin[axis] + pin[axis + 2]) / 2, 4) if pin else "" for axis in (0, 1)]
        rows.append((reference, *place, part.value, part.package, fitting, path[0], *first))
    headings = ("Mid X", "Mid Y", "Layer", "Rotation", "Value", "Package", "Fitting", "Belongs to")
    return _csv(("Designator", *headings, "Pin 1 X", "Pin 1 Y"), rows)


def _csv(headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows([headings, *([_inert(cell) for cell in row] for row in rows)])
    return stream.getvalue()


def _inert(cell: str | float) -> str | float:
    """A cell that no spreadsheet runs as a formula, or garbles for want of UTF-8."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("Ω", "ohm")
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) else cell
