"""One patch by itself, on a ground plane without edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rfbfn.analysis.lobes import power_db
from rfbfn.antenna.column import Probe
from rfbfn.antenna.elements import Radiator
from rfbfn.antenna.mutual import mutual_admittances, space_reflections
from rfbfn.antenna.nodes import ended
from rfbfn.antenna.walls import Monopoles, Walls, directions
from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.core.geometry import Move
from rfbfn.core.tree import Part
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.patch import Patch

_MATCHED = 10 ** (-10 / 20)


class PatchPattern(NamedTuple):
    """Realised gain in dBi, at degrees from broadside."""

    angles: Floats
    e_plane: Floats
    h_plane: Floats

    def csv(self) -> str:
        rows = (f"{angle:g},{e:.2f},{h:.2f}\n" for angle, e, h in zip(*self, strict=True))
        return "Angle (deg),E plane gain (dBi),H plane gain (dBi)\n" + "".join(rows)


def patch_in(part: Part) -> Radiator | None:
    """The patch or the column, if that is what this part is."""
    return next((c.item for c in part.children if isinstance(c.item, Radiator)), None)


def patch_pattern(patch: Radiator, medium: Medium) -> PatchPattern:
    """In a medium of one point, for the power that reaches its port."""
    angles, walls = np.arange(-90.0, 91.0), Walls.of(patch, medium)
    sines, (_, voltages) = np.sin(np.radians(angles)), radiated(patch, medium)
    planes = (directions(sines, 0 * sines), directions(0 * sines, sines))
    monopoles = Monopoles.of(patch, medium)
    fields = (
        np.stack([each.field(plane) for each in walls], -1) @ voltages
        + monopoles.field(walls[0].wavenumber, plane)
        for plane in planes
    )
    return PatchPattern(angles, *(power_db((abs(field) ** 2).sum(axis=0)) for field in fields))


def patch_figures(patch: Radiator, medium: Medium) -> dict[str, float]:
    """Its dimensions, its gain, and the band in which its return loss is 10 dB or more."""
    shares = np.linspace(-0.2, 0.2, 4001)
    swept = solve(patch, Medium(medium.substrate, medium.frequencies * (1 + shares)))[0, 0]
    stretches = np.cumsum(abs(swept) >= _MATCHED)  # each matched one has a number of its own
    matched = (stretches == stretches[len(shares) // 2]) & (abs(swept) < _MATCHED)
    sizes = {"width": patch.width, "length": patch.bounds.width}
    if isinstance(patch, Patch):
        sizes |= {"inset": patch.inset, "gap": patch.gap}
    elif isinstance(patch.feed, Probe):
        sizes["inset"] = patch.feed.depth
    pattern = patch_pattern(patch, medium)
    figures = {
        **{f"{name}_mm": size * 1e3 for name, size in sizes.items()},
        "realised_gain_dbi": max(pattern.e_plane.max(), pattern.h_plane.max()),
        "efficiency_percent": 100 * radiated(patch, medium)[0],
        "band_percent": 100 * matched.sum() * (shares[1] - shares[0]),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


def radiated(patch: Radiator, medium: Medium) -> tuple[float, Complexes]:
    """The share of the accepted power that is radiated, and what drives each patch's field."""
    coupling = mutual_admittances(patch.cavities(medium), [Move()], patch.under_patches(medium))
    space = space_reflections(coupling)
    reflection, waves = ended(patch.radiating(medium)[..., 0], space)
    power = (abs(waves) ** 2 - abs(space @ waves) ** 2).sum()
    return float(power / (1 - abs(reflection.item()) ** 2)), (waves + space @ waves)[:, 0]
