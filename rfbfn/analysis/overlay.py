"""A beam's pattern from a solver or a chamber, laid over the predicted one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import degrees, inf, isfinite, isnan
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.figures import LOBES, Figures, Merit
from rfbfn.analysis.findings import Finding, Target
from rfbfn.analysis.lobes import power_db
from rfbfn.arrays import Floats

DIRECTION_DIFFERENCE = Merit(
    "direction_difference",
    "Beam direction difference from the model",
    "°",
    "direction_difference_deg",
    False,
    1,
    degrees(1),
)
BEAMWIDTH_DIFFERENCE = Merit(
    "beamwidth_difference",
    "Beamwidth difference from the model",
    "%",
    "beamwidth_difference_percent",
    False,
    0,
    100.0,
)
ON_PATTERNS = (
    *(DIRECTION_DIFFERENCE.name, BEAMWIDTH_DIFFERENCE.name),
    *(*LOBES, "realised_gain", "direction_error", "null_depth"),
)
"""The figures that a pattern can show."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """Two cuts in one plane. `absolute` says whether both are gains in dBi."""

    beam: str
    found: Cut
    predicted: Cut
    absolute: bool
    of_patches: bool
    """Whether the predicted one is of the design's own patches."""
    axis: int = 0
    """0 along the array's rows, and 1 along its columns."""
    band_edge: float | None = None
    """Their frequency, if that is not the design's."""

    @property
    def label(self) -> str:
        edge = f" at {self.band_edge / 1e9:g} GHz" if self.band_edge else ""
        return self.beam + " along the columns" * self.axis + edge

    @classmethod
    def of(
        cls, centre: Figures, beam: int, angles: Floats, gains: Floats, *, absolute: bool
    ) -> Overlay:
        """A cut along the rows at the design frequency, `with_gains`."""
        cut, of_patches = centre.cuts[beam][0], centre.loaded is not None
        return cls(centre.beams[beam].name, cut, cut, absolute, of_patches).with_gains(
            angles, gains
        )

    def with_gains(self, angles: Floats, gains: Floats) -> Overlay:
        """With `gains` in dB found at rising `angles`. Unless `absolute`, the peaks are matched."""
        predicted = self.predicted
        size = CubicSpline(angles, 10 ** (gains / 20), extrapolate=False)(predicted.angles)
        field = np.nan_to_num(size)[None].astype(complex)
        if not self.absolute:
            field *= np.sqrt(predicted.power.max()) / abs(field).max()
        return replace(self, found=replace(predicted, fields=field))

    def shows(self, name: str) -> bool:
        """Whether this beam has one of `ON_PATTERNS`, or a direction error."""
        difference = self.predicted.factor.difference
        if name == "direction_error":
            return self.of_patches and not self.axis
        lacking = {
            "realised_gain": not self.absolute,
            "direction_error": not self.of_patches,
            "null_depth": not difference,
            BEAMWIDTH_DIFFERENCE.name: difference,
        }
        return name in ON_PATTERNS and not lacking.get(name)

    def value(self, name: str) -> float:
        """One of `ON_PATTERNS`. A lobe that is absent has a level of -inf."""
        found, predicted = self.found, self.predicted
        if name in (DIRECTION_DIFFERENCE.name, "direction_error"):
            direction = found.direction
            if (
                not predicted.factor.difference
                and np.nan_to_num(found.peak) < found.power.max() / 2
            ):
                direction = found.angles[found.power.argmax()]  # outside the model's main lobe
            wanted = predicted if name == DIRECTION_DIFFERENCE.name else predicted.exact
            return float(abs(direction - wanted.direction))
        if name == BEAMWIDTH_DIFFERENCE.name:
            return float(abs(found.half_power_width / predicted.half_power_width - 1))
        if name == "direction_error":
            return float(abs(found.direction_error))
        if name in LOBES:
            return -inf if isnan(level := float(getattr(found, name))) else level
        return float(power_db(found.peak) if name == "realised_gain" else found.null.depth)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.beam,
            **({"along": "columns"} if self.axis else {}),
            **({"frequency_hz": self.band_edge} if self.band_edge else {}),
            **self.figures(self.found),
            "model": self.figures(self.predicted),
        }

    def figures(self, cut: Cut) -> dict[str, float | None]:
        values = {
            "direction_deg": degrees(cut.direction),
            "half_power_width_deg": degrees(cut.half_power_width),
            "sidelobe_level_db": float(cut.sidelobe_level),
            "grating_lobe_level_db": float(cut.grating_lobe_level),
            **({"null_depth_db": float(cut.null.depth)} if cut.factor.difference else {}),
            **({"realised_gain_dbi": float(power_db(cut.peak))} if self.absolute else {}),
        }
        return {key: round(value, 3) if isfinite(value) else None for key, value in values.items()}


def judge_patterns(target: Target, overlays: Sequence[Overlay], shifted: bool = False) -> Finding:
    """The worst of some patterns, each of which shows the target's figure."""
    values = np.array([overlay.value(target.merit.name) for overlay in overlays])
    finding = target.finding([overlay.beam for overlay in overlays], values, shifted)
    return replace(finding, where=finding.where and f"the pattern of {finding.where}")
