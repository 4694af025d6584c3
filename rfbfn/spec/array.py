"""The `[array]` table: the antennas that the network feeds."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from math import sqrt
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, ValidationInfo, model_validator

from rfbfn.core.stackup import BOTTOM_COPPER, Layer, Stackup, as_one
from rfbfn.spec.fab import Fab
from rfbfn.spec.laminate import Core, Laminate, at_frequency, find_material
from rfbfn.spec.network import MOST_ELEMENTS, Network
from rfbfn.spec.section import (
    FilePath,
    KeyFault,
    Section,
    Table,
    count,
    find_name,
    one_of,
    plain_keys,
    read_list,
    read_path,
    suggestion,
)
from rfbfn.spec.stackup import StackupTable
from rfbfn.spec.stock import cores_on_sale, from_stock, offer_for
from rfbfn.spec.units import LENGTH, SPEED_OF_LIGHT, WAVELENGTHS, quoted

ELEMENTS = ("isotropic", "cosine", "patch")
LEAST_GROUND = 3.0
"""How far the board must reach past patches on the other face, in their heights above the plane."""

_BEST_HEIGHT = 0.03
"""The best thickness, in wavelengths. More gives a wider band, but more surface-wave loss."""
_THICKEST_BOARD = 1.6e-3
"""The thickest finished board. Thicker ones cost more, and few connectors fit them."""
_MOST_ROWS_OF_PATCHES = 2
_LONGEST_COLUMN = 16


def _read_pair(value: Any) -> list[Any]:
    pair = read_list(
        re.sub(r"(?<=\d) ?[x×] ?", ", ", value) if isinstance(value, str) else value, 100
    )
    if len(pair) != 2:
        raise ValueError(f"{quoted(value)} is not two numbers. Write it like [2, 4].")
    return pair


_Count: TypeAlias = Annotated[int, count(1, MOST_ELEMENTS)]
_Pair: TypeAlias = Annotated[tuple[_Count, _Count], BeforeValidator(_read_pair)]
_PATCHES = one_of("none", "same-board", "other-face", "own-board")


def _read_element(value: Any, info: ValidationInfo) -> str:
    if name := find_name(value, ELEMENTS):
        return name
    if not Path(str(value)).suffix[1:2].isalpha():
        raise ValueError(
            f"{quoted(value)} is neither an element nor a file. {suggestion(value, ELEMENTS)}"
        )
    return read_path(value, info)


class Array(Section):
    """The antenna array that the network feeds."""

    spacing: Annotated[float, WAVELENGTHS.between(0.05, 5)] = 0.5
    """In free-space wavelengths at the design frequency."""
    element: Annotated[str, BeforeValidator(_read_element)] = "patch"
    """One of `ELEMENTS`, or the path of a pattern's file."""
    touchstone: FilePath | None = None
    """The array's own S-parameters, which load the antenna ports."""
    drive: Annotated[str, one_of("wave", "current", "voltage")] = "wave"
    """The port quantity that drives each element's field, when `touchstone` couples them."""
    patches: Annotated[Literal["none", "same-board", "other-face", "own-board"], _PATCHES] = "none"
    column: Annotated[int, count(1, _LONGEST_COLUMN)] = 1
    """The number of patches in each antenna, which are fed in series."""
    substrate: Laminate | None = None
    """The laminate of the patches' own board."""
    shape: _Pair | None = None
    """Rows and columns. Antennas are numbered along each row in turn."""
    beams: _Pair | None = None
    """The number of beams that a stack of boards makes along a column, and along a row."""

    @property
    def rows(self) -> int:
        return self.shape[0] if self.shape else 1

    @property
    def on_board(self) -> bool:
        """Whether patches are on the network's own board, on either face."""
        return self.patches in ("same-board", "other-face")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.substrate and self.patches != "own-board":
            raise KeyFault("substrate", 'it is for patches = "own-board". Set that, or remove it.')
        if self.shape and self.shape[1] == 1:
            raise KeyFault(
                "shape", f"one column is a line. Write [1, {self.rows}], or leave it out."
            )
        if self.touchstone and self.rows > 1:
            raise KeyFault("touchstone", "it is for a line of antennas. Remove it, or array.shape.")
        if self.column > 1 and self.patches == "none":
            raise KeyFault("column", "it needs array.patches. Set that, or remove it.")
        if self.column > 1 and self.rows > 1:
            raise KeyFault("column", "columns stand in one row. Remove this key, or array.shape.")
        if self.patches == "none":
            return self
        for key, usual in (("element", "patch"), ("touchstone", None)):
            if getattr(self, key) != usual:
                raise KeyFault(key, "rfbfn models the patches that it draws. Remove this key.")
        if self.on_board and self.rows > 1:
            raise KeyFault("patches", 'a planar array needs a board of its own. Use "own-board".')
        if self.rows > _MOST_ROWS_OF_PATCHES:
            raise KeyFault(
                "patches",
                f"lines from the board's edges can feed {_MOST_ROWS_OF_PATCHES} rows of patches, "
                f"and array.shape has {self.rows}. Leave the key out, and bring your own array.",
            )
        return self


def under_patches(board: Stackup) -> Layer:
    """The dielectrics between the first ground plane and patches on the other face, as one."""
    return as_one(board.between(board.grounds[0], BOTTOM_COPPER))


def room_for_patch(board: Stackup, wavelength: float) -> float:
    """The least board that a patch on the other face needs beyond its via, with its ground.

    The via is up to a quarter of the way in from the patch's edge.
    """
    core = under_patches(board)
    return wavelength / (8 * sqrt(core.permittivity)) + LEAST_GROUND * core.thickness


def check_other_face(stackup: StackupTable | None) -> None:
    """Refuse a board that has no face for patches behind the network's ground plane."""
    if stackup is None:
        fault = "a two-layer board's other face is its ground plane"
    elif stackup.is_stripline:
        fault = f"{stackup.name} has its lines between two ground planes"
    elif stackup.as_ordered.grounds[0] == BOTTOM_COPPER:
        fault = f"{stackup.name} has no ground plane inside it"
    else:
        return
    raise KeyFault(
        "array.patches",
        f'"other-face" needs lines on top, a ground plane under them and patches below, but '
        f'{fault}. Use stackup.name = "JLC04161H-7628" or "RO4003C-antenna", or set '
        'array.patches to "same-board" or "own-board".',
    )


def filled_array(table: Table, earlier: Mapping[str, Any]) -> Table:
    """An `[array]` table with the defaults that depend on the spec's earlier tables."""
    frequency = earlier.get("frequency", 1e9)
    with suppress(ValueError):  # it is in wavelengths already
        table = {**table, "spacing": LENGTH.read(table.get("spacing")) * frequency / SPEED_OF_LIGHT}
    own = table.get("substrate", {})
    known = "fab" in earlier and "substrate" in earlier and isinstance(own, Mapping)
    if known and find_name(table.get("patches"), ["own-board"]):
        laminate = _own_laminate(plain_keys(own), earlier["substrate"], earlier["fab"], frequency)
        return {**table, "substrate": at_frequency(laminate, frequency)}
    return table


def stacked_beams(array: Array, network: Network) -> tuple[int, int] | None:
    """How many beams a stack of boards makes along a column and a row. None if it is no stack."""
    if array.shape and array.shape[0] * array.shape[1] != network.elements:
        raise KeyFault(
            "array.shape",
            f"it holds {array.shape[0] * array.shape[1]} antennas, but network.elements = "
            f"{network.elements}. Make them agree.",
        )
    if not array.shape or array.rows == 1 or not (network.follows_taper or network.tapers):
        if array.beams:
            raise KeyFault(
                "array.beams",
                "it is for a planar array whose beams are counted by network.beams. Remove it.",
            )
        return None
    for key in ("phase_steps", "angles", "tapers", "switched"):
        if getattr(network, key):
            raise KeyFault(
                f"network.{key}",
                "it is for a line of antennas. For a planar array give network.beams, or each "
                "beam's network.weights.",
            )
    side = round(network.beams**0.5)
    beams = array.beams or (array.shape if network.beams == network.elements else (side, side))
    if beams[0] * beams[1] != network.beams:
        raise KeyFault(
            "array.beams",
            f"give the beams along a column and along a row, whose product is network.beams = "
            f"{network.beams}. Write it like [2, 4].",
        )
    return beams


def _own_laminate(table: Table, network: Laminate, fab: Fab, frequency: float) -> Table:
    """By default the network's material and finish, as thick as is good for a patch."""
    material, entry = find_material(table.get("material", network.material))
    if not entry and material == network.material:
        return network.model_dump(mode="json") | table
    usual = _made_like(network, material, fab)
    if entry:
        best = _BEST_HEIGHT * SPEED_OF_LIGHT / frequency
        cores = cores_on_sale(material, fab)
        boards = cores if offer_for(material, fab) else filter(_is_usual, cores)
        sold = [core.thickness for core in boards] or [LENGTH.read(entry["thickness"])]
        thickness = max((each for each in sold if each <= best), default=min(sold))
        usual |= {"material": material, "thickness": LENGTH.write(thickness)}
    if "permittivity_range" in entry and material == network.material:  # one grade of a class
        usual |= network.model_dump(mode="json", include={"permittivity", "measured"})
    if "finish" in table:
        usual.pop("nickel", None)
    return from_stock(usual | table, fab)


def _is_usual(core: Core) -> bool:
    return (core.ordered or 0) <= _THICKEST_BOARD


def _made_like(network: Laminate, material: str, fab: Fab) -> Table:
    """The network board's options, such as its finish, that the fab also offers on `material`."""
    offer = offer_for(material, fab)
    usual = offer_for(network.material, fab)
    keys = {"etch"}
    chosen = not usual or network.finish != usual.finishes[0]
    if chosen and (not offer or network.finish in offer.finishes):
        keys |= {"finish", "nickel"}
    if not offer or network.copper in offer.foils:
        keys.add("copper")
    if network.foil in find_material(material)[1].get("foils", ()):
        keys.add("foil")
    return network.model_dump(mode="json", include=keys)
