"""The 50 Ω lines and matched pairs of one stack-up, from which its parts are sized."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light
from scipy.optimize import brentq

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.core.geometry import Point
from rfbfn.core.parameters import DesignRules, centre_line
from rfbfn.core.tree import Part, Primitive
from rfbfn.errors import InputError
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.interface import BaseTechnology
from rfbfn.spec import Spec
from rfbfn.stripline.cross_section import Trace, constants_over, line_constants
from rfbfn.stripline.guide import Guide, guide_of
from rfbfn.stripline.junctions import junction_slices
from rfbfn.stripline.primitives import Track, TrackLine
from rfbfn.stripline.prototype import across

_CLEAR = 1.5
"""The gap between strips that should not couple, in ground spacings. It gives about -50 dB."""
_INSIDE_A_PART = 1.1
"""The same inside a part, for strips that soon part. A quarter wave gives -40 dB."""
_SETBACK = 0.4
"""From a part's last junction to the bend of its lead, in ground spacings."""
_TREND_POINTS = 64
"""Enough to follow the phase through sixteen wavelengths of change."""
_FENCE, _TO_A_FENCE = 0.9e-3, 0.7
"""In metres from the edge, and in ground spacings."""
_MITRES = 0.52, 0.75
_USUAL_BAND = 0.1
"""That of a spec which names none, as a share of its frequency."""
_WIDEST_SPACING = 1 / 6
"""Between the grounds, in wavelengths. At a half, the junctions' fields would propagate."""


def on_grid(length: float) -> float:
    """`length` to the nearest micrometre, so that artwork does not hang on the last digits."""
    return round(float(length), 6)


class Tracks(NamedTuple):
    """The plain lines of the two signal layers."""

    lower: Track
    upper: Track

    @property
    def width(self) -> float:
        """Their mean."""
        return (self.lower.width + self.upper.width) / 2

    def pair(self, width: float, offset: float) -> tuple[Trace, Trace]:
        """A strip on each layer, with the upper one's centre `offset` north of the lower one's.

        Where the plain lines differ in width, so do the strips, and `width` is their mean.
        """
        scale = width / self.width
        return (
            Trace(self.lower.layer, self.lower.width * scale, -offset / 2),
            Trace(self.upper.layer, self.upper.width * scale, offset / 2),
        )


@dataclass(frozen=True)
class Technology(BaseTechnology):
    """A board, the band that its parts must cover, and the narrowest copper that can be etched."""

    substrate: Substrate
    band: tuple[float, float]
    narrowest: float = 0.15e-3
    narrowest_gap: float = 0.15e-3
    drawn: tuple[Track, ...] = ()
    """Those of a finished board's lines, which may have been sized for another laminate."""

    @classmethod
    def from_spec(cls, spec: Spec) -> Technology:
        usual = spec.frequency * (1 - _USUAL_BAND / 2), spec.frequency * (1 + _USUAL_BAND / 2)
        rules = spec.fab.min_width, spec.fab.min_gap
        return cls(Substrate.from_spec(spec), spec.band or usual, *rules)

    def __post_init__(self) -> None:
        widest = _WIDEST_SPACING * self.wavelength(self.band[1])
        if self.guide.height > widest:
            raise InputError(
                f"stackup: its ground planes are {self.guide.height * 1e3:.2f} mm apart, and at "
                f"{self.band[1] / 1e9:g} GHz the stripline models hold up to {widest * 1e3:.2f} "
                "mm. Use thinner dielectrics, or a lower band."
            )

    @property
    def guide(self) -> Guide:
        return guide_of(self.substrate)

    @cached_property
    def frequency(self) -> float:  # type: ignore[override]
        return self.substrate.reference_frequency

    @cached_property
    def trend_medium(self) -> Medium:
        """The whole band, since a wide-band part's delay ripples across it."""
        return Medium(self.substrate, across(self.band, _TREND_POINTS))

    @cached_property
    def tracks(self) -> Tracks:
        """With 50 Ω lines and matched bends."""
        drawn = {track.layer: track for track in self.drawn}
        layers = (foil.layer for foil in self.guide.foils)
        return Tracks(*(drawn.get(layer) or self._matched_track(layer) for layer in layers))

    def track(self, layer: str) -> Track:
        return next(track for track in self.tracks if track.layer == layer)

    @property
    def width(self) -> float:
        """That of the wider layer's line."""
        return max(track.width for track in self.tracks)

    @property
    def gap(self) -> float:
        """It holds between the two layers as on one, and is never under three widths."""
        return on_grid(max(_CLEAR * self.guide.height, 3.012 * self.width))

    @property
    def inner_gap(self) -> float:
        return on_grid(_INSIDE_A_PART * self.guide.height)

    @property
    def port_pitch(self) -> float:
        """Between the two strips at each end of a coupler or a shifter."""
        return on_grid(self.tracks.width) + self.inner_gap

    @property
    def setback(self) -> float:
        return on_grid(_SETBACK * self.guide.height)

    @property
    def lead(self) -> float:
        return self.setback + 2 * max(track.reach for track in self.tracks)

    @property
    def border(self) -> float:
        """Room for a fence of vias, and for a line's field to die away before it."""
        return _FENCE + _TO_A_FENCE * self.guide.height

    @property
    def slack(self) -> float:
        """The two layers' launches differ in delay by about the ply between them."""
        return self.setback / 2

    @property
    def rules(self) -> DesignRules:
        narrowest = self.narrowest_drawn
        return DesignRules(narrowest, sqrt(2) * narrowest, self.lead, 2 * pi / self.beta)

    @cached_property
    def bend_shortfall(self) -> float:
        track = self.tracks.lower
        return 2 * track.reach + float(np.angle(self.s(track.bend)[1, 0])) / self.beta

    def gamma(self, medium: Medium, track: Track | None = None) -> Complexes:
        """By default, on the lower layer."""
        length, line = self.guide.height, track or self.tracks.lower
        return np.asarray(-np.log(solve(line.straight(length), medium)[1, 0]) / length)

    def trace(self, points: Sequence[Point], layer: str) -> Part:
        return TrackLine(tuple(points), self.track(layer)).part()

    def lag_slopes(self, lines: Sequence[Primitive | Part]) -> list[Floats]:
        betas = {track.layer: self.gamma(self.medium, track).imag[0] for track in self.tracks}
        return [
            np.full(len(centre_line(line).points) - 1, betas[line.ports["a"].layer])
            for line in lines
        ]

    def wavelength(self, frequency: float) -> float:
        """In the mean dielectric, which is within a few per cent of any line's."""
        return float(speed_of_light / sqrt(self.guide.permittivity) / frequency)

    @property
    def narrowest_drawn(self) -> float:
        """The fab's least width, or more if etching would take over half of that."""
        return max(self.narrowest, 2 * self.guide.etch)

    def matched_pair(self, offset: float) -> tuple[float, float]:
        """As `matched`, for a strip on each layer."""
        return self.matched(lambda width: self.tracks.pair(width, offset))

    def matched(
        self,
        pair: Callable[[float], tuple[Trace, Trace]],
        floating: Callable[[float], Trace] | None = None,
    ) -> tuple[float, float]:
        """The width at which a pair's two modes are matched to 50 Ω, and its voltage coupling."""

        def impedances(width: float) -> tuple[float, float]:
            constants = constants_over(
                self.guide, pair(width), floating(width) if floating else None
            )
            return constants.mode(1, 1).impedance, constants.mode(1, -1).impedance

        def mismatch(etched_log: float) -> float:
            return float(np.log(np.prod(impedances(np.exp(etched_log) + etch)) / Z0**2))

        etch = self.guide.etch
        low, high = [log(share * (self.tracks.width - etch)) for share in (0.02, 1.5)]
        width = float(np.exp(brentq(mismatch, low, high, xtol=1e-5))) + etch
        even, odd = impedances(width)
        return width, (even - odd) / (even + odd)

    def _matched_track(self, layer: str) -> Track:
        """Its mitre matches a bend's inductance to its capacitance, if that can be etched."""
        width = self._matched_width(layer)

        def excess(mitre: float) -> float:
            slices = junction_slices(self.guide, *Track(layer, width, mitre).bend.strips)
            return float(slices.inductance.sum() - Z0**2 * slices.capacitance.sum())

        least, most = _MITRES
        most = max(least, min(most, 1 - 1.02 * self.narrowest / (sqrt(2) * width)))
        if excess(least) * excess(most) > 0:
            return Track(layer, width, least if excess(least) > 0 else most)
        return Track(layer, width, round(brentq(excess, least, most, xtol=1e-5), 3))

    def _matched_width(self, layer: str) -> float:
        def excess(width: float) -> float:
            return line_constants(self.guide, Trace(layer, width)).mode().impedance - Z0

        # A line must be wide enough to be etched across the narrowest part of its mitres.
        least = self.narrowest_drawn / (sqrt(2) * (1 - _MITRES[0]))
        if excess(least) < 0:
            raise InputError(
                f"stackup: a 50 Ω line on {layer} would be under {least * 1e3:.3f} mm wide, which "
                f"is too narrow to bend with fab.min_width = {self.narrowest * 1e3:g} mm. Use "
                "thicker dielectrics between that layer and the grounds."
            )
        return on_grid(brentq(excess, least, 3 * self.guide.height, xtol=1e-9))
