"""The `[layout]` table: where a board's ports go, and how large it may be."""

from __future__ import annotations

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator

from rfbfn.spec.fab import Size
from rfbfn.spec.section import FilePath, Flag, KeyFault, Section, Table, find_name, listed, one_of
from rfbfn.spec.units import LENGTH

SIDES = ("right", "top", "left", "bottom")
"""The board's sides, anticlockwise from +x."""

_Side: TypeAlias = Annotated[
    Literal["right", "top", "left", "bottom"],
    one_of(*SIDES, east="right", north="top", west="left", south="bottom"),
]
_Sides: TypeAlias = Annotated[tuple[_Side, ...], listed(4)]
_ORDER: BeforeValidator = one_of("any", "in-order", ordered="in-order")


class Layout(Section):
    """The layout engine chooses the value of any key that is left out."""

    antenna_order: Annotated[Literal["any", "in-order"], _ORDER] = "any"
    antenna_pitch: Annotated[float, LENGTH.between("0.1 mm", "2 m")] | None = None
    max_size: Size | None = None
    """The largest outline, either way round."""
    beam_side: _Sides | None = None
    antenna_side: _Sides | None = None
    connectors: Flag = True
    """Whether ports have connectors.

    If not, each is a bare line that ends at its reference plane.
    """
    trim_from: FilePath | None = None
    """A build's folder, whose copper is trimmed for this spec in place of a new layout."""

    @classmethod
    def completed(cls, table: Table) -> Table:
        if "antenna_pitch" not in table:
            return table
        if find_name(table.get("antenna_order"), ["any"]):
            raise KeyFault(
                "antenna_order", 'it is "any", but a pitch puts the antennas in order. Remove one.'
            )
        return {"antenna_order": "in-order", **table}
