"""The plain line that continues each of a scene's ports."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from rfbfn.arrays import Complexes, Floats
from rfbfn.core.geometry import Port
from rfbfn.core.stackup import BOTTOM_COPPER, TOP_COPPER, as_one
from rfbfn.em.scene import Scene
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.cross_section import LineConstants, Mode, Trace, line_constants
from rfbfn.stripline.guide import Foil, Guide, Slab
from rfbfn.stripline.top_line import top_constants


class PortLine(NamedTuple):
    impedance: Floats
    gamma: Complexes


def planes_of(scene: Scene, port: Port) -> list[str]:
    """The ground planes that carry a port's return current, the nearer first."""
    stackup = scene.stackup
    if port.layer == TOP_COPPER and (opened := scene.opened_under(port)):
        return [next(plane for plane in stackup.grounds if plane not in opened)]
    planes = [plane for plane in stackup.planes_around(port.layer) if plane]
    buried = port.layer not in (TOP_COPPER, BOTTOM_COPPER)
    if port.layer in stackup.grounds or len(planes) != 1 + buried:
        raise InputError(
            f"a port on {port.layer} cannot be solved. A port must be on an outer signal layer "
            "over a ground plane, or on an inner one between two."
        )
    return sorted(planes, key=lambda plane: abs(scene.levels[plane] - scene.levels[port.layer]))


def port_line(scene: Scene, port: Port, frequencies: Floats | float) -> PortLine:
    """A microstrip, a stripline or a coplanar line as wide as the port, on its layer."""
    if port.layer == TOP_COPPER and (opened := scene.opened_under(port)):
        layers = tuple(dict.fromkeys((TOP_COPPER, *opened)))
        per_metre = top_constants(scene.substrate, layers, port.width, min(opened.values()))
        return _of_mode(LineConstants(*per_metre[:, None, None]).mode(), scene, frequencies)
    sides = [as_one(scene.stackup.between(port.layer, plane)) for plane in planes_of(scene, port)]
    if len(sides) == 2:
        return _stripline(scene, port, frequencies)
    (side,) = sides
    substrate = replace(
        scene.substrate,
        permittivity=side.permittivity,
        height=side.thickness,
        loss_tangent=side.loss_tangent,
    )
    line = Medium(substrate, frequencies).line(port.width)
    return PortLine(line.impedance, line.gamma)


def _stripline(scene: Scene, port: Port, frequencies: Floats | float) -> PortLine:
    low, high = sorted(scene.levels[plane] for plane in planes_of(scene, port))
    plies = (layer for layer, bottom, top in scene.slabs if low < (bottom + top) / 2 < high)
    slabs = tuple(Slab(ply.thickness, ply.permittivity, ply.loss_tangent) for ply in plies)
    guide = Guide(slabs, (Foil(port.layer, scene.levels[port.layer] - low),))
    return _of_mode(line_constants(guide, Trace(port.layer, port.width)).mode(), scene, frequencies)


def _of_mode(mode: Mode, scene: Scene, frequencies: Floats | float) -> PortLine:
    """A line from its cross-section, with the solver's constant dielectric conductivity."""
    frequencies = np.atleast_1d(frequencies)
    loss = np.sqrt(1 - 1j * mode.loss_tangent * scene.centre / frequencies)
    beta = 2 * np.pi * frequencies * np.sqrt(mode.effective_permittivity) / speed_of_light
    return PortLine(np.full(frequencies.shape, mode.impedance), 1j * beta * loss)
