"""How far the model's sidelobes along a series-fed column can be trusted."""

from __future__ import annotations

from math import ceil

import numpy as np

from rfbfn.analysis.lobes import wave_db
from rfbfn.analysis.targets import COLUMN_SIDELOBES
from rfbfn.analysis.verdict import Verdict

_MISSED = 0.04
"""The field that openEMS finds in a column's sidelobes beyond the model's, over the beam's peak.

`python benchmarks/columns.py table` prints the solves that this covers.
"""


def with_column_error(verdict: Verdict) -> Verdict:
    """The verdict, with a fault if it claims lower sidelobes than the model can vouch for."""
    centre = verdict.states[0].centre
    if not (centre.aperture and centre.aperture.column):
        return verdict
    modelled = np.fmax.reduce([cuts[1].sidelobe_level for cuts in centre.cuts])
    possible = float(wave_db(10 ** (modelled / 20) + _MISSED))
    met = (f for f in verdict.findings if f.merit.name == "sidelobe_level" and f.passed)
    target = min((finding.limit for finding in met), default=0.0)
    if not target < min(possible, COLUMN_SIDELOBES):
        return verdict
    fault = (
        f"The model has sidelobes of {modelled:.1f} dB along the columns. A real board may have "
        f"{possible:.1f} dB, and miss its target of {target:g} dB. Check it with `rfbfn em verify "
        f"--whole`, or set targets.sidelobe_level = {min(ceil(possible), COLUMN_SIDELOBES):g}."
    )
    return verdict.adding(faults=[fault])
