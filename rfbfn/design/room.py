"""Room for the patches on a network's own board."""

from __future__ import annotations

from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING

from rfbfn.antenna import patches_for, with_room_for_patches
from rfbfn.antenna.boards import fits
from rfbfn.antenna.elements import rough_column
from rfbfn.antenna.other_face import piercing
from rfbfn.errors import InputError

if TYPE_CHECKING:
    from rfbfn.design.model import Design


def with_best_feed_point(design: Design) -> Design:
    """With the via at whichever edge of its patches on the other face gives the best board.

    That board has no hole through a patch, and is then the smallest. Among equals, a via near the
    middle of the column tilts its beam least across the band.
    """
    patches, spec = design.patches, design.spec
    if not (patches and patches.behind):
        return design

    def cost(fed: int) -> tuple[bool, bool, float, float]:
        rough = replace(patches, patch=rough_column(spec, patches.patch.feed_width, fed))
        board = _enlarged(replace(design, patches=rough)).etched[0]
        off_centre = abs(fed + 0.5 - spec.array.column)
        pierced, too_large = bool(piercing(board, spec)), not fits(board.size, spec)
        return pierced, too_large, round(prod(board.size), 6), off_centre

    return replace(design, patches=patches_for(spec, min(range(2 * spec.array.column), key=cost)))


def with_room(design: Design) -> Design:
    """With a board that is large enough for the patches that it carries."""
    if not (design.patches and design.carries_patches):
        return design
    behind, design = design.patches.behind, _enlarged(design)
    board = design.etched[0]
    if behind and (part := piercing(board, design.spec)):
        raise InputError(
            f"array.patches: the vias of {part} would come through a patch on the other face. "
            'Use a shorter array.column, another array.spacing, or patches = "own-board".'
        )
    if not fits(board.size, design.spec):
        raise InputError(
            "layout.max_size: with its patches the board is {:.0f} x {:.0f} mm. Allow that, or set "
            'array.patches = "own-board".'.format(*(side * 1e3 for side in board.size))
        )
    return design


def _enlarged(design: Design) -> Design:
    assert design.patches
    (board,), ends = design.boards, [connector.node for connector in design.plan.antennas]
    board = with_room_for_patches(board, ends, design.patches, design.spec)
    return replace(design, boards=(board,))
