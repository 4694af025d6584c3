"""The stripline parts that stand for a plan's nodes and links."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from math import ceil, pi, sqrt, tau

import numpy as np

from rfbfn.circuit import solve
from rfbfn.core.geometry import Point
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.errors import InputWarning
from rfbfn.microstrip.medium import Medium
from rfbfn.stripline.coupler_sizing import Need, sized_coupler
from rfbfn.stripline.primitives import Track
from rfbfn.stripline.prototype import ANY_STAGES, RIPPLE, across, angle_error
from rfbfn.stripline.shifter_sizing import against_line, sized_shifter
from rfbfn.stripline.technology import Technology, on_grid

_CROSSOVER_RIPPLE = 0.02
"""The ideal crossover then leaks no more than -36 dB, which leaves room for its junctions."""
_MOST_LEAK = 0.1
_MEANDER_PITCH = 1.4
"""Over the usual pitch, since the coupling of all its legs adds up in a meander's phase."""


def hybrid(technology: Technology) -> Part:
    """A 3 dB coupler, whose `coupled` port leads its `through` port by 90° across the band."""
    return replace(_coupler(technology, Need(pi / 4)), kind="hybrid")


def theta_coupler(technology: Technology, theta: float) -> Part:
    """`in_a` gives sin θ to `out_a` and cos θ to `out_b`, in quadrature across the band.

    The weaker of the two is the coupled wave, so that no coupler is tighter than a hybrid.
    """
    part = _coupler(technology, Need(min(theta, pi / 2 - theta)))
    outputs = ("through", "coupled") if theta >= pi / 4 else ("coupled", "through")
    return _renamed(part, "coupler", "input", "isolated", *outputs)


def crossover(technology: Technology) -> Part:
    """Couplers in tandem that pass each wave to the other strip, and so to the far corner."""
    part = _coupler(technology, Need(pi / 2, _CROSSOVER_RIPPLE, ANY_STAGES[1::2]))
    return _renamed(part, "crossover", "input", "isolated", "through", "coupled")


def shifter(technology: Technology, shift: float) -> Part:
    """Two paths, of which `in_b` to `out_b` lags `in_a` to `out_a` by `shift` across the band."""
    track, pitch = technology.tracks.lower, technology.pitch
    sized = sized_shifter(technology, shift, track)
    medium = Medium(technology.substrate, across(technology.band, 16))
    length = against_line(technology, sized, shift, medium)[0]
    near, far = -2 * pitch, -3.5 * pitch
    depth = (length + 2 * technology.bend_shortfall - (near - far)) / 2
    reference = track.along([(0, near), (depth, near), (depth, far), (0, far)])
    pins = {
        "in_a": Pin("shifter", "a"),
        "in_b": Pin("reference", "a"),
        "out_a": Pin("shifter", "b"),
        "out_b": Pin("reference", "b"),
    }
    return Part("shifter", (Placed("shifter", sized.part()), Placed("reference", reference)), pins)


def _coupler(technology: Technology, need: Need) -> Part:
    """The best that sizing finds, with a warning where the stack-up does not allow a good one."""
    part, angle = sized_coupler(technology, need).part(), need.angle
    waves = solve(part, Medium(technology.substrate, np.linspace(*technology.band, 31)))[:, 0]
    reflected, through, coupled, isolated = np.abs(waves)
    found, leak = np.arctan2(coupled, through), max(reflected.max(), isolated.max())
    if np.abs(angle_error(found, angle)).max() > 1.3 * RIPPLE or leak > _MOST_LEAK:
        warnings.warn(
            f"stackup: across the band, this coupler's θ strays by up to "
            f"{np.degrees(np.abs(found - angle).max()):.1f}°, and its match and isolation are "
            f"{-20 * np.log10(leak):.0f} dB or better. Try a narrower band, a smaller "
            "fab.min_width, or thinner dielectrics of one permittivity.",
            InputWarning,
            stacklevel=5,
        )
    return part


def _renamed(part: Part, kind: str, *ports: str) -> Part:
    names = "in_a", "in_b", "out_a", "out_b"
    pins = {name: part.pins[port] for name, port in zip(names, ports, strict=True)}
    return replace(part, kind=kind, pins=pins)


@dataclass(frozen=True)
class Meander:
    """A line from `a` to `b` with equal folds, or with none.

          +--+  +--+       ^
          |  |  |  |       | depth
    a ----+  +--+  +---- b v
     lead
    """

    track: Track
    lead: float
    folds: int
    pitch: float
    depth: float

    def part(self) -> Part:
        points: list[Point] = [(0.0, 0.0)]
        for leg in range(2 * self.folds):
            ends = (self.depth, 0.0) if leg % 2 else (0.0, self.depth)
            points += [(self.lead + leg * self.pitch, y) for y in ends]
        return self.track.along([*points, (points[-1][0] + self.lead * (2 - bool(self.folds)), 0)])


def phase_line(technology: Technology, lag: float, lead: float) -> Part:
    """A line on the lower layer that lags by `lag` radians at the design frequency.

    It runs straight for at least `lead` from each port, with whole wavelengths added if that is
    too long. A line that is long enough is folded, into a shape that is roughly square.
    """
    track, pitch = technology.tracks.lower, on_grid(_MEANDER_PITCH * technology.pitch)

    def delay(part: Part) -> complex:
        return complex(solve(part, technology.medium)[1, 0, 0])

    step = technology.guide.height
    beta = float(-np.angle(delay(track.along([(0, 0), (step, 0)])))) / step
    lag += tau * max(0, ceil((2 * lead * beta - lag) / tau))
    lead += track.reach
    spare = lag / beta - 2 * lead
    if spare < 3 * pitch:
        return Meander(track, on_grid(lag / beta / 2), 0, pitch, 0).part()
    folds = max(1, int(sqrt(spare / pitch) / 2))
    depth = (spare - (2 * folds - 1) * pitch) / (2 * folds) + track.width  # bends cut their corners
    for _ in range(2):
        early = np.angle(delay(Meander(track, lead, folds, pitch, depth).part()) * np.exp(1j * lag))
        depth += float(early) / beta / (2 * folds)
    return Meander(track, lead, folds, pitch, on_grid(depth)).part()
