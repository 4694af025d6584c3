"""Bends, steps, ends and crossings, as short lengths of line with their own static fields.

A junction is cut into slices. Each has the constants of its own cross-section, with the copper's
thickness and every dielectric, and to these is added what a three-dimensional solve finds that the
junction's outline changes. A static solve is enough because the fields of
a stripline junction die away within the distance between the grounds.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.core.geometry import Outline, Point
from rfbfn.stripline.cross_section import LineConstants, Trace, line_constants
from rfbfn.stripline.guide import Guide
from rfbfn.stripline.panels import Statics, areas, solve_strips, solve_uniform

_CUTS = np.array([0, 0.25, 0.75])
"""Where the slices between two ribs begin. They are shortest at the corners."""
_LEADS = np.array([0.1, 0.35, 0.9, 40])
"""The ribs of the line that runs on from each port, in ground spacings. A junction's field reaches
into the first three slices, and the last stands for an endless line."""


class Rib(NamedTuple):
    """A straight cut across a strip, from its left edge to its right."""

    left: Point
    right: Point


class Strip(NamedTuple):
    """Copper whose edges run straight from each rib to the next. Its end ribs are its ports."""

    layer: str
    ribs: tuple[Rib, ...]

    @property
    def outline(self) -> Outline:
        corners = *(rib.right for rib in self.ribs), *(rib.left for rib in self.ribs[::-1])
        return tuple(dict.fromkeys(corners))

    @property
    def reversed(self) -> Strip:
        """The same copper, from its other end."""
        return Strip(self.layer, tuple(Rib(right, left) for left, right in self.ribs[::-1]))


@lru_cache(maxsize=1024)
def junction_slices(guide: Guide, *strips: Strip, joined: bool = False) -> LineConstants:
    """The totals of each slice, from port to port, indexed [slice, strip, strip].

    Two strips must have as many ribs, and those in the same place in each must be neighbours.
    If they are `joined`, their last ribs are one and the same, and no line runs on from there.
    """
    layers, ribs = [strip.layer for strip in strips], _meshed(strips, guide.height)
    ribs = ribs[:, : -len(_LEADS)] if joined else ribs
    counted = slice(1, None if joined else -1)
    heights = tuple(_facing_height(guide, layer) for layer in layers)
    lengths, widths, centres = _cross_sections(ribs[:, counted])
    if joined:  # where strips meet they have no cross-section, so the ports' stands for it
        widths[:], centres[:] = widths[0], centres[0]
    statics = _in_vacuum(replace(guide.emptied(), etch=0.0), heights, ribs.tobytes())
    solved = _filled(statics, guide)[:, counted]
    uniform = _filled(solve_uniform(guide, heights, widths, centres), guide)
    # What the panels lack varies slowly, so the middle slice of each three speaks for the others.
    exact = [
        np.array(line_constants(guide, *map(Trace, layers, *each)))
        for each in zip(widths[1::3].tolist(), centres[1::3].tolist(), strict=True)
    ]
    lacking = np.repeat(np.stack(exact, axis=1) - uniform[:, 1::3], 3, axis=1)
    spans = np.sqrt(lengths[:, :, None] * lengths[:, None, :])
    total, plain = solved + lacking * spans, (uniform + lacking) * spans
    # Lines of negative length take the leads off again, and leave what the junction adds to them.
    lead = len(_LEADS) - 1
    before, after = (-end.sum(axis=1, keepdims=True) for end in (plain[:, :lead], plain[:, -lead:]))
    return LineConstants(
        *np.concatenate([before, total] if joined else [before, total, after], axis=1)
    )


@lru_cache(maxsize=2048)
def _in_vacuum(guide: Guide, heights: tuple[float, ...], ribs: bytes) -> Statics:
    """The slowest step, which another permittivity or etch does not change."""
    return solve_strips(guide, heights, np.frombuffer(ribs).reshape(len(heights), -1, 2, 2))


def _filled(statics: Statics, guide: Guide) -> Floats:
    """As `LineConstants` in one array, with the guide's mean permittivity and no loss."""
    inductance, capacitance = statics
    return np.array([inductance, guide.permittivity * capacitance, *[0 * inductance] * 2])


def _facing_height(guide: Guide, layer: str) -> float:
    """The face of a foil that is towards the other one, which is where a sheet is most like it."""
    foil = guide.foil(layer)
    return foil.bottom + (foil.thickness if foil == guide.foils[0] else 0.0)


def _meshed(strips: tuple[Strip, ...], spacing: float) -> Floats:
    """[strip, rib, left or right, axis], with more ribs between those given, and with leads."""
    given = np.array([strip.ribs for strip in strips], float)
    cut = given[:, :-1, None] + _CUTS[:, None, None] * np.diff(given, axis=1)[:, :, None]

    def lead(rib: Floats, distances: Floats) -> Floats:
        across = rib[:, 0] - rib[:, 1]
        ahead = across[:, ::-1] * (1, -1) / np.linalg.norm(across, axis=1, keepdims=True)
        return np.asarray(rib[:, None] + spacing * distances[:, None, None] * ahead[:, None, None])

    before, after = lead(given[:, 0], -_LEADS[::-1]), lead(given[:, -1], np.append(0, _LEADS))
    return np.concatenate([before, cut.reshape(len(strips), -1, 2, 2), after], axis=1)


def _cross_sections(ribs: Floats) -> tuple[Floats, Floats, Floats]:
    """The length, width and centre of the parallel strips that are most like each slice.

    Each is indexed [slice, strip]. Slanting strips are measured square to their own direction.
    """
    middles = (ribs[:, 1:] + ribs[:, :-1]) / 2
    lengths = np.linalg.norm(np.diff(ribs.mean(axis=2), axis=1), axis=2)
    widths = areas(ribs)[..., 0] / lengths
    slant = (widths / np.linalg.norm(middles[:, :, 0] - middles[:, :, 1], axis=2)).mean(axis=0)
    centres = middles.mean(axis=2)
    return lengths.T, widths.T, (slant * np.linalg.norm(centres - centres[0], axis=2)).T
