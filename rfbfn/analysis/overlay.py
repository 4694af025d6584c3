"""A beam's pattern from a solver or a chamber, laid over the predicted one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import degrees, isfinite
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from rfbfn.analysis.cuts import Cut
from rfbfn.analysis.figures import Figures
from rfbfn.analysis.lobes import power_db
from rfbfn.arrays import Floats


@dataclass(frozen=True, eq=False)
class Overlay:
    """Both are cuts along the array's rows. `absolute` says whether both are gains in dBi."""

    beam: str
    found: Cut
    predicted: Cut
    absolute: bool

    @classmethod
    def of(
        cls, centre: Figures, beam: int, angles: Floats, gains: Floats, *, absolute: bool
    ) -> Overlay:
        """From `gains` in dB at rising `angles`. Unless `absolute`, the peaks are matched."""
        predicted = centre.cuts[beam][0]
        size = CubicSpline(angles, 10 ** (gains / 20), extrapolate=False)(predicted.angles)
        field = np.nan_to_num(size)[None].astype(complex)
        if not absolute:
            field *= np.sqrt(predicted.power.max()) / abs(field).max()
        return cls(centre.beams[beam].name, replace(predicted, fields=field), predicted, absolute)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.beam,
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
