"""Gerber X2, as Ucamco's Gerber Layer Format Specification defines it."""

from __future__ import annotations

from collections.abc import Iterable
from uuid import NAMESPACE_OID, uuid5

from rfbfn import __version__
from rfbfn.core.geometry import Box, Point
from rfbfn.core.shape import Hole
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, Stackup
from rfbfn.export import mask
from rfbfn.export.excellon import LARGEST_VIA
from rfbfn.export.layers import Layers
from rfbfn.export.planar import Area, pieces

_OTHER_FUNCTIONS = {
    "F_Mask": "Soldermask,Top",
    "B_Mask": "Soldermask,Bot",
    "F_Paste": "Paste,Top",
    "F_Silkscreen": "Legend,Top",
    "Edge_Cuts": "Profile,NP",
}
_OUTLINE_PEN = 0.05


def copper_names(stackup: Stackup) -> dict[str, str]:
    """What each copper layer is called in a file's name, which fabs know from KiCad."""
    inner = (f"In{number}_Cu" for number in range(1, len(stackup.copper) - 1))
    names = "F_Cu", *inner, "B_Cu"
    return {layer.name: name for layer, name in zip(stackup.copper, names, strict=True)}


def file_functions(stackup: Stackup) -> dict[str, str]:
    """The X2 file function of each Gerber file, by its layer's name."""
    sides = {"F_Cu": "Top", "B_Cu": "Bot"}
    names = enumerate(copper_names(stackup).values(), start=1)
    return {name: f"Copper,L{n},{sides.get(name, 'Inr')}" for n, name in names} | _OTHER_FUNCTIONS


def gerber_name(board: str, layer: str) -> str:
    return f"{board}-{layer}.gbr"


def polarity(layer: str) -> str:
    return "Negative" if layer.endswith("Mask") else "Positive"


def project_guid(layers: Layers) -> str:
    return str(uuid5(NAMESPACE_OID, f"rfbfn {layers.title} {layers.spec.revision}"))


def gerber_files(layers: Layers) -> dict[str, str]:
    artwork = layers.artwork
    plots = {layer: _Plot() for layer in file_functions(layers.stackup)}
    for layer, name in copper_names(layers.stackup).items():
        plots[name].fill(layers.copper[layer], "Conductor")
    for reference, _, component in artwork.components:
        for number, box in component.pads:
            plots["F_Cu"].flash(box, "SMDPad,CuDef", f"{field(reference)},{field(number)}")
    for layer, name in ((TOP_COPPER, "F_Cu"), (BOTTOM_COPPER, "B_Cu")):
        in_plane = set(artwork.stitches if layer in artwork.planes else ())
        for hole in (hole for hole in artwork.ground_vias if hole not in in_plane):
            plots[name].flash_disc(hole.centre, layers.land(hole), _pad_function(hole))
    for via in artwork.signal_vias:
        for layer in via.pad_layers:
            plots[copper_names(layers.stackup)[layer]].flash_disc(via.centre, via.pad, "ViaPad")
    plots["F_Mask"].fill(layers.top_openings, "Material")
    plots["B_Mask"].fill(layers.bottom_openings, "Material")
    for box in mask.paste(artwork):
        plots["F_Paste"].flash(box, "Material")
    for label in layers.labels:
        for stroke in label.strokes:
            plots["F_Silkscreen"].draw(stroke.tolist(), label.pen, "Material")
    corners = artwork.outline.corners
    plots["Edge_Cuts"].draw((*corners, corners[0]), _OUTLINE_PEN, "Profile")
    return {
        gerber_name(layers.name, layer): plot.text(layers, layer) for layer, plot in plots.items()
    }


def _pad_function(hole: Hole) -> str:
    """A larger plated hole takes a connector's screw. "WasherPad" is for bare holes only."""
    return "ViaPad" if hole.diameter <= LARGEST_VIA else "ComponentPad"


def field(words: str) -> str:
    """Text that cannot end an attribute or a command early, by the format's own escapes."""
    return "".join(
        letter if letter.isascii() and letter not in "%*,\\" else _escaped(ord(letter))
        for letter in words
    )


def _escaped(code: int) -> str:
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def _xy(point: Iterable[float]) -> str:
    x, y = point
    return f"X{round(x * 1e6)}Y{round(y * 1e6)}"


class _Plot:
    """One layer's apertures and commands."""

    def __init__(self) -> None:
        self._apertures: dict[tuple[str, str], int] = {}
        self._commands: list[str] = []
        self._current = 0

    def fill(self, area: Area, function: str) -> None:
        self._commands.append(f"%TA.AperFunction,{function}*%")
        for corners in pieces(area):
            self._commands += ["G36*", *self._path([*corners.tolist(), corners[0]]), "G37*"]
        self._commands.append("%TD*%")

    def draw(self, points: Iterable[Point], pen: float, function: str) -> None:
        self._select(f"C,{pen:.6f}", function)
        self._commands += self._path(points)

    def flash(self, box: Box, function: str, pin: str = "") -> None:
        self._select(f"R,{box.width:.6f}X{box.height:.6f}", function)
        flash = f"{_xy(((box.left + box.right) / 2, (box.bottom + box.top) / 2))}D03*"
        self._commands += [f"%TO.P,{pin}*%", flash, "%TD*%"] if pin else [flash]

    def flash_disc(self, centre: Point, diameter: float, function: str) -> None:
        self._select(f"C,{diameter:.6f}", function)
        self._commands.append(f"{_xy(centre)}D03*")

    def text(self, layers: Layers, layer: str) -> str:
        project = field(layers.title), project_guid(layers), field(layers.spec.revision)
        lines = [
            f"%TF.GenerationSoftware,rfbfn,rfbfn,{__version__}*%",
            f"%TF.ProjectId,{','.join(project)}*%",
            "%TF.SameCoordinates,Original*%",
            "%TF.Part,Single*%",
            f"%TF.FileFunction,{file_functions(layers.stackup)[layer]}*%",
            f"%TF.FilePolarity,{polarity(layer)}*%",
            "%FSLAX46Y46*%",
            "%MOMM*%",
            "%LPD*%",
            "G01*",
        ]
        if not self._apertures:  # older readers take a file without any for RS-274D
            lines.append("%ADD10C,0.100000*%")
        for (shape, function), code in self._apertures.items():
            lines += [f"%TA.AperFunction,{function}*%", f"%ADD{code}{shape}*%", "%TD*%"]
        return "\n".join([*lines, *self._commands, "M02*\n"])

    def _select(self, shape: str, function: str) -> None:
        code = self._apertures.setdefault((shape, function), 10 + len(self._apertures))
        if code != self._current:
            self._commands.append(f"D{code}*")
        self._current = code

    @staticmethod
    def _path(points: Iterable[Iterable[float]]) -> list[str]:
        return [f"{_xy(point)}D0{1 if index else 2}*" for index, point in enumerate(points)]
