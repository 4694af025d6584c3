"""Patches on a network's outputs: their boards, their mutual coupling and their far field."""

from rfbfn.antenna.array import PatchArray
from rfbfn.antenna.boards import (
    Patches,
    patches_for,
    resized_patches,
    spec_of_patches,
    with_room_for_patches,
)

__all__ = [
    "PatchArray",
    "Patches",
    "patches_for",
    "resized_patches",
    "spec_of_patches",
    "with_room_for_patches",
]
