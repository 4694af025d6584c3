"""The `[stackup]` table: a multilayer board, from the catalogue or listed by the user."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from math import isclose
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import model_validator

from rfbfn.core.stackup import TOP_COPPER, Layer, Stackup, as_one
from rfbfn.spec.laminate import FINISH, at_frequency, find_material, millimetres
from rfbfn.spec.section import (
    Flag,
    KeyFault,
    Section,
    Table,
    Text,
    catalogue,
    find_name,
    listed,
    one_of,
    plain_keys,
    read_choice,
    read_key,
    suggestion,
)
from rfbfn.spec.units import FOIL, LENGTH, NUMBER, quoted

OWN = "custom"
"""The name of a user's own list of layers, unless it is given another."""

_MOST_FOILS = 16
_KIND = one_of(
    *("signal", "ground", "dielectric"),
    **dict.fromkeys(("plane", "gnd"), "ground"),
    **dict.fromkeys(("core", "prepreg", "bondply"), "dielectric"),
)
_FOIL, _DIELECTRIC = FOIL.between(0, "210 um"), LENGTH.between("25 um", "6.5 mm")
_PERMITTIVITY, _LOSS_TANGENT = NUMBER.between(1.05, 20), NUMBER.between(0, 0.1)
_THICKEST_BOARD = 8e-3
_SAME_DIELECTRIC = 0.03
"""Plies whose permittivities differ by less than this share act as one under a microstrip."""
_MOST_CORRECTION = 0.25
"""The largest relative difference between a measured value and the stack-up's nominal one."""
_OF_THE_SURFACE = {
    "measured",
    "roughness",
    "finish",
    "nickel",
    "mask",
    "etch",
    "thermal_conductivity",
}
"""The keys that have the same meaning as in `[substrate]`."""
_USUAL_ROUGHNESS = "2 um"


class ListedLayer(Section):
    """One entry of `stackup.layers`."""

    kind: Annotated[Literal["signal", "ground", "dielectric"], _KIND]
    thickness: Annotated[float, FOIL]
    material: Text | None = None
    grade: Text | None = None
    """What else a fab needs to know of a dielectric, such as "7628 prepreg"."""
    permittivity: Annotated[float, _PERMITTIVITY] | None = None
    loss_tangent: Annotated[float, _LOSS_TANGENT] | None = None

    @classmethod
    def completed(cls, table: Table) -> Table:
        of_dielectric = table.keys() & {"material", "grade", "permittivity", "loss_tangent"}
        if "kind" not in table and not of_dielectric:
            raise KeyFault("kind", 'it is missing. Use "signal", "ground" or "dielectric".')
        kind = read_key("kind", read_choice, _KIND, table.get("kind", "dielectric"))
        if kind != "dielectric":
            if of_dielectric:
                raise KeyFault(min(of_dielectric), f"a {kind} layer is copper. Remove the key.")
            read_key("thickness", _FOIL.read, table.get("thickness", "1 oz"))
            return {"thickness": "1 oz"} | table
        if "thickness" in table:
            read_key("thickness", _DIELECTRIC.read, table["thickness"])
        for key in ("permittivity", "loss_tangent"):
            if key not in table:
                known = suggestion(table.get("material", ""), catalogue("materials"))
                raise KeyFault(key, f"it is missing. Give it, or a known material. {known}")
        return {"material": "laminate"} | table | {"kind": kind}

    @property
    def layer(self) -> Layer:
        if self.kind != "dielectric":
            return Layer("", self.kind, self.thickness)
        name = " ".join(filter(None, (self.material, self.grade)))
        figures = self.permittivity or 1.0, self.loss_tangent or 0.0
        return Layer("", self.kind, self.thickness, *figures, name)


class StackupTable(Section):
    """A multilayer board. It takes the place of `[substrate]`."""

    displaces: ClassVar = {"name": ("layers",), "layers": ("name",)}

    name: Text = OWN
    layers: Annotated[tuple[ListedLayer, ...], listed(4 * _MOST_FOILS)]
    """From the top down."""
    copper: Annotated[float, _FOIL] | None = None
    """The thickness of every foil, in place of each one's own. Zero makes it lossless."""
    permittivity: Annotated[float, _PERMITTIVITY] | None = None
    """Of the dielectric around the lines, taken as uniform. The next two keys are of it too."""
    loss_tangent: Annotated[float, _LOSS_TANGENT] | None = None
    dielectric_thickness: Annotated[float, _DIELECTRIC] | None = None
    measured: Flag = False
    roughness: Annotated[float, LENGTH.between(0, "20 um")] | None = None
    finish: Annotated[str, FINISH] = "immersion-silver"
    nickel: Annotated[float, LENGTH.between(0, "20 um")] | None = None
    mask: Annotated[float, LENGTH.between(0, "100 um")] = 0.0
    etch: Annotated[float, LENGTH.between("-0.2 mm", "0.2 mm")] = 0.0
    thermal_conductivity: Annotated[float, NUMBER.between(0.05, 500)] | None = None

    @property
    def entry(self) -> Table:
        """Its entry in the catalogue, which is empty for the user's own."""
        return dict(catalogue("stackups").get(self.name, {}))

    @property
    def board(self) -> Stackup:
        """The layers, with `copper` and any measured figures applied."""
        return _board(self)

    @property
    def with_patches_below(self) -> Stackup:
        """`board` with no plane under the first, so that patches have all the thickness below it.

        A measured `permittivity` corrects their dielectric too, by the same share.
        """
        board = self.board
        denser = line_dielectrics(board)[0].permittivity
        denser /= line_dielectrics(self.as_ordered)[0].permittivity
        kept = board.layers.index(board.layer(board.grounds[0])) + 1
        below = (
            each._replace(kind="signal")
            if each.is_copper
            else each._replace(permittivity=each.permittivity * denser)
            for each in board.layers[kept:]
        )
        return Stackup((*board.layers[:kept], *below), board.name)

    @property
    def as_ordered(self) -> Stackup:
        """The layers as they are ordered."""
        return Stackup.of([each.layer for each in self.layers], self.name)

    @property
    def is_stripline(self) -> bool:
        return bool(stripline_layers(self.as_ordered))

    def laminate(self) -> Table:
        """The dielectric that the lines run in, taken as uniform, as a `[substrate]` table."""
        board = self.board
        plies = line_dielectrics(board)
        thickest = board.layers.index(max(plies, key=lambda ply: ply.thickness))
        top, material = as_one(plies), self.layers[thickest].material
        return {
            **({} if find_material(material)[1] else {"roughness": _USUAL_ROUGHNESS}),
            **self.model_dump(mode="json", include=_OF_THE_SURFACE, exclude_none=True),
            "material": material,
            "thickness": LENGTH.write(round(top.thickness, 10)),
            "bare_core": True,
            "permittivity": round(top.permittivity, 6),
            "loss_tangent": round(top.loss_tangent, 8),
            "copper": FOIL.write(board.layers[0].thickness),
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            board = self.as_ordered
        except ValueError as error:
            raise KeyFault("layers", f"{error}. List every layer, from the top down.") from None
        read_key("layers", _check_size, board)
        read_key("layers", _check_lines, board)
        if self.entry:
            read_key("layers", _check_as_sold, self.layers, self.name, self.entry["layers"])
        nominal = as_one(line_dielectrics(board))
        for key, value, usual, write in (
            ("permittivity", self.permittivity, nominal.permittivity, "{:.3g}".format),
            ("dielectric_thickness", self.dielectric_thickness, nominal.thickness, millimetres),
        ):
            if value and abs(value / usual - 1) > _MOST_CORRECTION:
                raise KeyFault(
                    key,
                    f"it corrects the dielectric that the lines run in, which has {write(usual)}, "
                    f"by up to {_MOST_CORRECTION:.0%}. For another board, list stackup.layers.",
                )
        return self


def filled_stackup(table: Table, frequency: float) -> Table:
    """A `[stackup]` table with its catalogue entry, and its materials' figures at `frequency`."""
    entries = catalogue("stackups")
    if name := find_name(table.get("name"), entries):
        table = {key: entries[name][key] for key in ("layers", "finish")} | table | {"name": name}
    elif "layers" not in table:
        fault = (
            f"{quoted(table['name'])} is not in the catalogue"
            if "name" in table
            else "it is missing"
        )
        known = suggestion(table.get("name", ""), entries)
        raise KeyFault("name", f"{fault}. {known} For one of your own, list stackup.layers.")
    if not isinstance(table["layers"], list | tuple):
        raise KeyFault(
            "layers", "it is not a list. Give a [[stackup.layers]] table for each layer."
        )
    return table | {"layers": [_with_material(layer, frequency) for layer in table["layers"]]}


def stripline_layers(board: Stackup) -> tuple[str, ...]:
    """The first two signal layers that lie between the same two planes, if there are any."""
    for upper, lower in zip(board.signals, board.signals[1:], strict=False):
        planes = board.planes_around(upper)
        if all(planes) and planes == board.planes_around(lower):
            return upper, lower
    return ()


def line_dielectrics(board: Stackup) -> list[Layer]:
    """The dielectrics between a stripline's two planes, or else those under the top microstrip."""
    above, below = board.planes_around((*stripline_layers(board), TOP_COPPER)[0])
    assert below
    return [layer for layer in board.between(above or TOP_COPPER, below) if not layer.is_copper]


@lru_cache(maxsize=32)
def _board(table: StackupTable) -> Stackup:
    board = table.as_ordered if table.copper is None else table.as_ordered.with_copper(table.copper)
    plies = line_dielectrics(board)
    nominal = as_one(plies)
    thicker = (table.dielectric_thickness or nominal.thickness) / nominal.thickness
    denser = (table.permittivity or nominal.permittivity) / nominal.permittivity

    def corrected(layer: Layer) -> Layer:
        return layer._replace(
            thickness=layer.thickness * thicker,
            permittivity=layer.permittivity * denser,
            loss_tangent=layer.loss_tangent if table.loss_tangent is None else table.loss_tangent,
        )

    return Stackup(tuple(corrected(e) if e in plies else e for e in board.layers), board.name)


def _with_material(layer: Any, frequency: float) -> Any:
    if not isinstance(layer, Mapping) or "material" not in (layer := plain_keys(layer)):
        return layer
    name, entry = find_material(layer["material"])
    if not entry:
        return layer
    figures = {"permittivity": entry["permittivity"]} | at_frequency(layer, frequency)
    return figures | {"material": name}


def _check_size(board: Stackup) -> None:
    if len(board.copper) > _MOST_FOILS:
        raise ValueError(f"it has {len(board.copper)} copper layers. Use up to {_MOST_FOILS}.")
    if board.thickness > _THICKEST_BOARD:
        raise ValueError(
            f"the board is {millimetres(board.thickness)} thick, and the limit is "
            f"{millimetres(_THICKEST_BOARD)}. Check each thickness and its unit."
        )


def _check_lines(board: Stackup) -> None:
    """Refuse layers on which neither microstrip nor coupled stripline can be made."""
    if stripline_layers(board):
        return
    if board.layers[0].kind != "signal" or not board.grounds:
        raise ValueError(
            "no network can be made on them. Microstrip needs a signal layer on top, over a ground "
            "layer. Stripline needs two signal layers between two ground layers."
        )
    permittivities = [layer.permittivity for layer in line_dielectrics(board)]
    if max(permittivities) > (1 + _SAME_DIELECTRIC) * min(permittivities):
        raise ValueError(
            f"the dielectrics under the top layer have permittivities from {min(permittivities):g} "
            f"to {max(permittivities):g}, and the microstrip models hold for only one. Put the "
            "ground layer under the first, or use one material."
        )


def _check_as_sold(layers: tuple[ListedLayer, ...], name: str, sold: list[Table]) -> None:
    """A catalogue's name goes on the order sheet, so the layers must be those that it brings."""
    if len(layers) != len(sold) or not all(
        (layer.kind == "dielectric") == ("kind" not in entry)
        and isclose(layer.thickness, FOIL.read(entry["thickness"]), rel_tol=0.1)
        for layer, entry in zip(layers, sold, strict=True)
    ):
        raise ValueError(
            f"they are not the layers of {name}. Remove them, or give your own stack-up another "
            "stackup.name."
        )
