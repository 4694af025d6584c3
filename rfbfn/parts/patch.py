"""The patch antenna, sized to resonate at the design frequency and to match a 50 Ω line."""

from __future__ import annotations

from collections.abc import Iterator
from math import log, sqrt

from scipy.optimize import least_squares

from rfbfn.arrays import Floats
from rfbfn.errors import LaminateError
from rfbfn.microstrip.patch import THICKEST, Patch
from rfbfn.microstrip.scattering import Z0
from rfbfn.parts.technology import Technology, on_grid
from rfbfn.spec import Spec
from rfbfn.spec.array import under_patches
from rfbfn.spec.fab import Fab
from rfbfn.spec.units import SPEED_OF_LIGHT

_INSETS = 0.02, 0.46
"""The shallowest and the deepest, over the patch's length."""
_WIDEST_NOTCH = 0.75
_GAP_MARGIN = 0.03e-3
_LEAST_EFFICIENCY = 0.25
_VIA, _DRILL_STEP, _WIDEST_VIA = 0.4, 0.05e-3, 1e-3
"""A via's diameter in heights of its patch. A thinner one has more inductance to cancel."""


def matched_patch(technology: Technology, narrowest_gap: float) -> Patch:
    """Its width is the usual one (Balanis, Antenna Theory, 14-6), and its inset sets the match."""
    medium, height = technology.medium, float(technology.substrate.height)
    wavelength, permittivity = SPEED_OF_LIGHT / technology.frequency, medium.permittivity.item()
    width = on_grid(wavelength / sqrt(2 * (permittivity + 1)))
    gap = on_grid(max(1 / (1 / (1.5 * height) + 12 / width), narrowest_gap + _GAP_MARGIN))
    if technology.width + 2 * gap > _WIDEST_NOTCH * width:
        raise LaminateError(
            f"substrate.thickness: a patch for {technology.frequency / 1e9:g} GHz is "
            f"{width * 1e3:.2f} mm wide, which leaves no room to let in a 50 Ω line of "
            f"{technology.width * 1e3:.2f} mm between gaps of {gap * 1e3:.2f} mm.",
            f"Use a laminate about {0.04 * wavelength * 1e3:.2f} mm thick or less, or finer fab "
            "rules.",
        )
    half_wave = technology.wavelength(width) / 2

    def drawn(shares: Floats) -> Patch:
        length = shares[0] * half_wave
        return Patch(width, length, shares[1] * length, technology.width, gap)

    def errors(shares: Floats) -> list[float]:
        mode = drawn(shares).resonance(medium)
        return [100 * log(mode.detuning.item()), log(mode.resistance.item() / Z0)]

    bounds = (0.5, _INSETS[0]), (1.2, _INSETS[1])
    best = drawn(least_squares(errors, (0.95, 0.3), bounds=bounds).x)
    return Patch(width, on_grid(best.length), on_grid(best.inset), technology.width, gap)


def patch_via(height: float, fab: Fab) -> tuple[float, float, float]:
    """The drill, the pad and the opening in the ground, for a via to a patch of this height."""
    drill = max(round(min(_VIA * height, _WIDEST_VIA) / _DRILL_STEP) * _DRILL_STEP, fab.min_drill)
    pad = drill + 2 * fab.min_ring
    antipad = max(pad + 2 * fab.min_gap, drill + 2 * fab.hole_clearance) + 2 * _GAP_MARGIN
    return on_grid(drill), on_grid(pad), on_grid(antipad)


def via_reach(spec: Spec) -> float:
    """The radius of the pad at the end of each antenna's line, which is zero if it has no via."""
    if spec.array.patches != "other-face":
        return 0.0
    return patch_via(under_patches(spec.layers).thickness, spec.fab)[1] / 2


def patch_departures(patch: Patch, technology: Technology) -> Iterator[str]:
    height, mode = float(technology.substrate.height), patch.resonance(technology.medium)
    return departures(patch.length, height, (mode.q / mode.radiation_q).item())


def departures(length: float, height: float, efficiency: float) -> Iterator[str]:
    """A sentence for each way in which a patch is out of its model's range, or a poor antenna."""
    if height > THICKEST * length:
        yield (
            f"the patch's model holds up to a laminate {THICKEST * length * 1e3:.2f} mm "
            "thick at this frequency, and is extrapolated here. Check it with `rfbfn em verify`."
        )
    if efficiency < _LEAST_EFFICIENCY:
        yield (
            f"on {height * 1e3:g} mm of this laminate a patch radiates only {efficiency:.0%} of "
            "its power. Use a thicker laminate, or one of lower loss."
        )
