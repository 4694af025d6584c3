"""Sizing the strips of a coupon's launch. Changing the result changes saved builds.

`design.json` does not hold the coupon, which is drawn again whenever a build is checked. So this
stays as it was released, and has its own copy of the junction models of that time, while
`launch_match` and `microstrip` are free to improve.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.microstrip.fitted import electrical_height
from rfbfn.microstrip.junctions import open_end
from rfbfn.microstrip.lands import flanked
from rfbfn.microstrip.launch import Launch, VerticalLaunch
from rfbfn.microstrip.line import Line
from rfbfn.microstrip.medium import Medium, guided_wavelength
from rfbfn.microstrip.scattering import Z0, cascade, series, shunt
from rfbfn.microstrip.substrate import Substrate
from rfbfn.parts.launch_match import Limits
from rfbfn.spec.units import MU_0, SPEED_OF_LIGHT

_Launch = TypeVar("_Launch", bound=Launch)

_BAND, _STIFFNESS, _MATCHED = (0.92, 1.0, 1.08), 0.01, 10 ** (-36 / 20)
_END = 0.1349, 0.0983, -0.1251, -0.0112, -0.1339, 0.0435, -0.0047, 0.0313, 0.0126
_INDUCTANCE = -0.1076, -0.2014, -0.3129, -0.0561, 0.4439, -0.2209, -0.6402, 0.222, 0.6505
_CAPACITANCE = -0.7567, 0.3101, -0.5473, -0.105, -0.2579, 1.4544, 0.2552, -0.0625, -0.2696
_IMPEDANCE = 0.0542, -0.0248, 0.1392, 0.0059, 0.1153, 0.0512, -0.1544, 0.0135, 0.1905
_DELAY = -0.0613, 0.0376, 0.0395, 0.0133, 0.2144, 0.9728, 0.0022, 0.0133, 0.001


def matched_for_coupon(
    launch: _Launch, substrate: Substrate, frequency: float, limits: Limits
) -> _Launch:
    """The shortest launch that is well matched, or else the best.

    A line much wider than the connector's opening needs its third strip further out.
    """
    medium = Medium(substrate, frequency * np.array(_BAND)).with_fit({})
    eighth = round(guided_wavelength(launch.width, substrate, frequency) / 8, 4)
    longer = [replace(launch, spacer=n * eighth / 4, third_length=eighth) for n in range(16)]
    tried = {}
    for start in (launch, *longer):
        fitted = _fitted(start, medium, limits)
        tried[fitted] = abs(_reflection(fitted, medium)[1])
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
        reflection = _reflection(sized(launch.width * np.exp(logs)), medium) * (1, 2, 1)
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


def _reflection(launch: Launch, medium: Medium) -> Complexes:
    sections = [series(1j * medium.omega * launch.inductance)]
    if isinstance(launch, VerticalLaunch):
        sections.append(shunt(_open_end(medium, launch.pad)))
    for before, strip in pairwise((launch.strips[0], *launch.strips)):
        if before.width != strip.width:
            sections.append(_step(medium, before.width, strip.width))
        line = medium.line(strip.width)
        line = _flanked(line, launch.opening, medium) if strip.flanked else line
        sections.append(line.s(strip.length))
    delay = np.exp(-2j * medium.omega * launch.delay_length / SPEED_OF_LIGHT)
    return np.asarray(delay * cascade(*sections)[0, 0])


def _step(medium: Medium, width_a: float, width_b: float) -> Complexes:
    if width_a > width_b:
        return _step(medium, width_b, width_a)[::-1, ::-1]
    narrow, wide = medium.line(width_a), medium.line(width_b)
    shape = _narrowness(narrow) - _narrowness(wide)
    slowing = np.sqrt(wide.effective_permittivity / narrow.effective_permittivity)
    opening = np.sin(np.pi / 2 * slowing * wide.impedance / narrow.impedance)
    inductance = -MU_0 * medium.substrate.height / np.pi * np.log(opening)
    fringe = _open_end(medium, width_b) * (1 - width_a / width_b)
    return cascade(
        series(1j * medium.omega * inductance * np.exp(_correction(_INDUCTANCE, medium, shape))),
        shunt(fringe * (1 + _correction(_CAPACITANCE, medium, shape))),
    )


def _open_end(medium: Medium, width: float) -> Complexes:
    extra = _correction(_END, medium, _narrowness(medium.line(width)))
    return open_end(medium, width) * (1 + extra)


def _flanked(line: Line, opening: float, medium: Medium) -> Line:
    gaps = np.maximum(opening + medium.substrate.etch, 1.01 * line.width) - line.width
    near, line = 1 / (1 + gaps / (2 * medium.substrate.height)), flanked(line, opening, medium)
    lower, faster = (near**2 * _correction(c, medium, near - 0.5) for c in (_IMPEDANCE, _DELAY))
    return replace(
        line, impedance=line.impedance * np.exp(lower), gamma=line.gamma * np.exp(faster)
    )


def _narrowness(line: Line) -> Floats:
    return np.asarray(np.log(line.impedance.clip(25, 80) / Z0))


def _correction(coefficients: tuple[float, ...], medium: Medium, shape: Floats) -> Floats:
    m = 4 / np.clip(medium.permittivity, 2.0, 10.8) - 1
    h = np.minimum(electrical_height(medium) / 0.25, 1) ** 2
    terms: tuple[Quantity, ...] = 1, m, shape, m * m, m * shape, shape * shape, h, h * m, h * shape
    return np.asarray(sum(c * term for c, term in zip(coefficients, terms, strict=True)))
