"""Sizing the strips of a coupon's launch. Changing the result changes saved builds.

`design.json` does not hold the coupon, which is drawn again whenever a build is checked. So this
stays as it was released, while `launch_match` is free to find shorter launches for new boards.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium, guided_wavelength
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.launch_match import Limits

_Launch = TypeVar("_Launch", bound=Launch)

_BAND, _STIFFNESS, _MATCHED = (0.92, 1.0, 1.08), 0.01, 10 ** (-36 / 20)


def matched_for_coupon(
    launch: _Launch, substrate: Substrate, frequency: float, limits: Limits
) -> _Launch:
    """The shortest launch that is well matched, or else the best.

    A line much wider than the connector's opening needs its third strip further out.
    """
    medium = Medium(substrate, frequency * np.array(_BAND))
    eighth = round(guided_wavelength(launch.width, substrate, frequency) / 8, 4)
    longer = [replace(launch, spacer=n * eighth / 4, third_length=eighth) for n in range(16)]
    tried = {}
    for start in (launch, *longer):
        fitted = _fitted(start, medium, limits)
        tried[fitted] = abs(fitted.s(medium)[0, 0, 1])
        if tried[fitted] < _MATCHED:
            break
    return min(tried, key=tried.__getitem__)


def _fitted(launch: _Launch, medium: Medium, limits: Limits) -> _Launch:
    """The strip widths with the least reflection, by bounded Gauss-Newton steps."""
    low, high = np.log(np.array(limits) / launch.width).T

    def sized(widths: Floats) -> _Launch:
        first, second, third = map(float, widths)
        return replace(launch, first_width=first, second_width=second, third_width=third)

    def residuals(logs: Floats) -> Floats:
        reflection = sized(launch.width * np.exp(logs)).s(medium)[0, 0] * (1, 2, 1)
        return np.concatenate([reflection.real, reflection.imag, _STIFFNESS * logs])

    logs = np.clip(0.0, low, high)
    for _ in range(30):
        here = residuals(logs)
        slopes = np.array([residuals(logs + nudge) - here for nudge in 1e-4 * np.eye(3)]).T / 1e-4
        downhill = -slopes.T @ here
        slopes[:, ((logs <= low) & (downhill < 0)) | ((logs >= high) & (downhill > 0))] = 0
        step = np.linalg.lstsq(slopes, -here)[0]
        before, logs = logs, np.clip(logs + step / max(1, 3 * abs(step).max()), low, high)
        if abs(logs - before).max() < 2e-3:
            break
    return sized(np.where(abs(logs) < 0.03, launch.width, (launch.width * np.exp(logs)).round(5)))
