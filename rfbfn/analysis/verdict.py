"""A network judged against its spec's targets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import degrees, isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np

from rfbfn.analysis.aperture import Aperture
from rfbfn.analysis.band import Band, usable_band
from rfbfn.analysis.figures import MERITS, Figures, Merit
from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.states import state_figures
from rfbfn.displayed import displayed
from rfbfn.synthesis.plan import Plan

if TYPE_CHECKING:
    from skrf import Network

    from rfbfn.spec import Spec
    from rfbfn.spec.conditions import Targets

_FAINT = -40.0
"""A grating lobe that is lower than this, in dB, or than the sidelobes, earns no note."""
_IN_THE_WAY = 6.0
"""A field that is this many dB below a limit takes half of what the limit allows."""


@dataclass(frozen=True)
class Finding:
    """One target and what was reached. `scope` is "centre" or "band"."""

    merit: Merit
    value: float
    limit: float
    scope: str = "centre"
    shifted: bool = False

    @property
    def passed(self) -> bool | None:
        """None if the figure was not measured."""
        margin = self.merit.margin(np.asarray(self.value), self.limit)
        return None if isnan(self.value) else bool(margin >= 0)

    @property
    def label(self) -> str:
        name = "Mean efficiency" if self.merit.name == "efficiency" else self.merit.label
        return name + " in band" * (self.scope == "band") + ", shifted" * self.shifted

    @property
    def target(self) -> str:
        side = "or more" if self.merit.higher_is_better else "or less"
        return f"{self.merit.text(self.limit)} {side}"

    def __str__(self) -> str:
        return f"{self.label}: {self.merit.text(self.value)}, against a target of {self.target}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "figure": self.merit.key,
            "scope": self.scope,
            "shifted": self.shifted,
            "value": self.merit.json(self.value),
            "limit": self.merit.json(self.limit),
            "passed": self.passed,
        }


@dataclass(frozen=True)
class State:
    """The figures of one switch state, over the sweep and at the design frequency."""

    shifted: bool
    swept: Figures
    centre: Figures
    band: Band | None
    band_limits: Mapping[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {**summary(self.centre), "band": _band_summary(self.band) if self.band else None}


@displayed
@dataclass(frozen=True)
class Verdict:
    """`states` holds the rest state, and then the shifted one of a switched network."""

    frequency: float
    states: tuple[State, ...]
    findings: tuple[Finding, ...]
    spec: Spec = field(repr=False)

    @property
    def notes(self) -> list[str]:
        """What the beams suffer from, whether or not a target is missed."""
        centres = [state.centre for state in self.states]
        gratings = [note for centre in centres for note in _grating_notes(centre)]
        return [*gratings, *_sidelobe_notes(centres[0], self.spec)]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is False]

    @property
    def passed(self) -> bool:
        """Whether no target was missed. One that was not measured is not missed."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        rest, *shifted = (state.to_dict() for state in self.states)
        return {
            "frequency_hz": self.frequency,
            "passed": self.passed,
            **rest,
            **({"shifted": shifted[0]} if shifted else {}),
            "targets": [finding.to_dict() for finding in self.findings],
            "notes": self.notes,
        }


def assess(
    network: Network,
    plan: Plan,
    spec: Spec,
    shifted: Network | None = None,
    aperture: Aperture | None = None,
) -> Verdict:
    """Judge a network, and the shifted state of a switched one, against `spec.targets`.

    It feeds `aperture`, or else the array that the spec describes.
    """
    states, findings, aperture = [], [], aperture or Aperture.assumed(spec)
    for is_shifted, each in enumerate([network] if shifted is None else [network, shifted]):
        swept = state_figures(each, plan, bool(is_shifted), aperture=aperture)
        limits = applicable(band_limits(spec.targets), swept)
        band = usable_band(swept, spec.frequency, limits)
        state = State(bool(is_shifted), swept, swept.at(spec.frequency), band, limits)
        states.append(state)
        at_centre = applicable(centre_limits(spec.targets, state.shifted), swept)
        findings += judge(state.centre, at_centre, state.shifted)
        if spec.band:
            findings += band_findings(swept, spec.band, limits, state.shifted)
    return Verdict(spec.frequency, tuple(states), tuple(findings), spec)


def applicable(limits: Mapping[str, float], figures: Figures) -> dict[str, float]:
    """The limits on figures that these beams have. A sum beam has no null, for one."""
    return {name: limit for name, limit in limits.items() if name in figures.merits}


def judge(centre: Figures, limits: Mapping[str, float], shifted: bool = False) -> list[Finding]:
    """Set the figures at one frequency against limits, which are keyed as `MERITS` is."""
    return [
        Finding(MERITS[name], float(centre.overall(name)), limit, shifted=shifted)
        for name, limit in limits.items()
    ]


def band_findings(
    swept: Figures, band: tuple[float, float], limits: Mapping[str, float], shifted: bool = False
) -> list[Finding]:
    """Set the worst figures within a band against limits."""
    return [
        Finding(MERITS[name], _worst_across(swept, name, band, limit), limit, "band", shifted)
        for name, limit in limits.items()
    ]


def centre_limits(targets: Targets, shifted: bool = False) -> dict[str, float]:
    """The targets at the design frequency. The shifted state has its own, where it has any."""
    limits = {name: getattr(targets, name) for name in MERITS}
    if shifted:
        limits = {"return_loss": limits["return_loss"], **_limits(targets, "shifted_")}
    return {name: limits[name] for name in MERITS if limits.get(name) is not None}


def band_limits(targets: Targets) -> dict[str, float]:
    return _limits(targets, "band_")


def summary(centre: Figures) -> dict[str, Any]:
    """The figures at one frequency for JSON: the whole network's, and then each beam's."""
    merits = {name: MERITS[name] for name in centre.merits}
    beams = [
        {
            "name": beam.name,
            "phase_step_deg": round(degrees(beam.phase_step), 4),
            **{merit.key: merit.json(centre[name][index]) for name, merit in merits.items()},
        }
        for index, beam in enumerate(centre.beams)
    ]
    overall = {merit.key: merit.json(float(centre.overall(n))) for n, merit in merits.items()}
    return {**overall, "beams": beams}


def _grating_notes(centre: Figures) -> Iterator[str]:
    assert centre.aperture
    levels, spacing = np.nan_to_num(centre.grating_lobe_level, nan=-np.inf), centre.aperture.spacing
    if levels.max() > np.fmax(centre.overall("sidelobe_level"), _FAINT):
        yield (
            f"Beam {centre.beams[levels.argmax()].name} has a grating lobe of {levels.max():.1f} "
            f"dB, with antennas {spacing:.3g} λ apart. A smaller array.spacing lowers it."
        )


def _sidelobe_notes(centre: Figures, spec: Spec) -> Iterator[str]:
    """Why patches miss the sidelobe target, or else the level of the taper."""
    tapered = spec.taper.sidelobe_level if spec.network.follows_taper else None
    goal, reached = spec.targets.sidelobe_level or tapered, centre.overall("sidelobe_level")
    if not (centre.aperture and centre.loaded and goal and reached > goal):
        return
    lines = np.array([centre.aperture.feed_level(port) for port in centre.ports])
    level = np.fmax.reduce(power_db(lines) - centre.realised_gain)
    if spec.array.patches == "same-board" and level > goal - _IN_THE_WAY:
        yield (
            f"The network's own lines radiate at {level:.1f} dB of a beam, so sidelobes of "
            f"{goal:g} dB cannot hold with the patches on the same face. "
            'Set array.patches = "own-board".'
        )
    else:
        yield (
            f"The radiated sidelobes reach {reached:.1f} dB, and not {goal:g} dB. The element "
            "lowers a scanned beam's peak, and the patches' coupling bends the taper."
        )


def _limits(targets: Targets, prefix: str) -> dict[str, float]:
    limits = {name: getattr(targets, prefix + name, None) for name in MERITS}
    return {name: limit for name, limit in limits.items() if limit is not None}


def _worst_across(swept: Figures, name: str, band: tuple[float, float], limit: float) -> float:
    """The worst value in the band. A sweep that covers only part of it can fail, but not pass."""
    frequencies = swept.frequencies
    assert frequencies is not None
    edges = [edge for edge in band if frequencies[0] <= edge <= frequencies[-1]]
    inside = swept.overall(name)[(frequencies > band[0]) & (frequencies < band[1])]
    values = np.append(inside, [swept.at(edge).overall(name) for edge in edges])
    margins = MERITS[name].margin(values, limit)
    if np.isnan(margins).all() or (len(edges) < 2 and not (margins < 0).any()):
        return nan
    return float(values[np.nanargmin(margins)])


def _band_summary(band: Band) -> dict[str, Any]:
    return {
        "percent": round(100 * band.fraction, 3),
        "low_hz": round(band.low.frequency),
        "high_hz": round(band.high.frequency),
        "low_set_by": band.low.cause or "sweep",
        "high_set_by": band.high.cause or "sweep",
    }
