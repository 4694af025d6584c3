"""Why a target is missed, and what to try. A cause is named only if the figures show it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rfbfn.analysis.band import Band
from rfbfn.analysis.figures import Figures
from rfbfn.analysis.findings import Finding
from rfbfn.analysis.targets import with_exact_weights

if TYPE_CHECKING:
    from rfbfn.spec import Spec

_COMPARABLE = 6.0
"""A field that is this many dB below a limit has half of the limit's amplitude."""
_QUIETER_FEED = (
    "The feed radiates less into the beam on a thinner laminate, or with array.patches = "
    '"other-face".'
)


def with_advice(finding: Finding, spec: Spec, centre: Figures, band: Band | None) -> Finding:
    """`centre` has the figures at the design frequency, and `band` is the usable band."""
    if finding.passed is not False:
        return finding
    if finding.scope == "band" and spec.band:
        return replace(finding, advice=_narrower_band(band))
    beams = [f"beam {beam.name}" for beam in centre.beams]
    if finding.where not in beams:
        return finding
    return replace(finding, advice=_cause(finding, spec, centre, beams.index(finding.where)))


def _narrower_band(band: Band | None) -> str:
    if band is None or not band.fraction:
        return ""
    low, high = band.low.frequency / 1e9, band.high.frequency / 1e9
    return f"This board meets the band's targets only from {low:.3f} to {high:.3f} GHz."


def _cause(finding: Finding, spec: Spec, centre: Figures, beam: int) -> str:
    name, merit = finding.merit.name, finding.merit
    if name not in ("sidelobe_level", "grating_lobe_level", "null_depth"):
        return ""
    exact = with_exact_weights(centre, name)
    if merit.margin(exact[beam], finding.limit) < 0:
        if name == "grating_lobe_level":
            return (
                f"The antennas are too far apart for this beam, at {spec.array.spacing:.3g} "
                "wavelengths. Use a smaller array.spacing, or allow the lobe with "
                "targets.grating_lobe_level = 0."
            )
        key = "the taper" if spec.network.follows_taper else "the weights"
        return f"Even exact weights give only {merit.text(exact[beam])}. Change {key}."
    if name == "sidelobe_level" and centre.aperture and centre.loaded:
        on_one_face = spec.array.patches == "same-board"
        level = float(centre.line_gain[beam] - centre.realised_gain[beam])
        if level > finding.limit - _COMPARABLE:
            return (
                f"The feed lines on the patches' board radiate at {level:.1f} dB relative to "
                f"the beam. No taper removes that. {_QUIETER_FEED * on_one_face}"
            ).strip()
    return ""
