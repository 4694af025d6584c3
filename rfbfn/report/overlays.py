"""Solved or measured patterns over the predicted ones."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan

import numpy as np

from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.overlay import Overlay
from rfbfn.report.chart import Chart, Series
from rfbfn.report.table import Table, number

_HEADINGS = {
    "direction_deg": "Direction (°)",
    "half_power_width_deg": "Half-power beamwidth (°)",
    "realised_gain_dbi": "Realised gain (dBi)",
    "sidelobe_level_db": "Sidelobes (dB)",
    "grating_lobe_level_db": "Grating lobes (dB)",
    "null_depth_db": "Null depth (dB)",
}
_RANGE_DB = 35


def overlay_table(overlays: Sequence[Overlay], source: str) -> Table:
    """`source` says where the patterns came from, such as "measured"."""
    entries = [
        (each.label, whose, each.figures(cut))
        for each in overlays
        for whose, cut in ((source, each.found), ("model", each.predicted))
    ]
    keys = [key for key in _HEADINGS if any(key in figures for *_, figures in entries)]
    rows = [
        [beam, whose, *(number(nan if figures.get(k) is None else figures[k] or 0) for k in keys)]
        for beam, whose, figures in entries
    ]
    headings = ["Beam", "Pattern", *map(_HEADINGS.__getitem__, keys)]
    return Table(f"Patterns, {source}", headings, rows, f"{source} and circuit model")


def overlay_chart(overlays: Sequence[Overlay], source: str) -> Chart:
    """Those at the design frequency."""
    overlays = [each for each in overlays if not each.band_edge]
    absolute = all(each.absolute for each in overlays)
    highest = max(float(each.predicted.power.max()) for each in overlays)
    scale = 1.0 if absolute else highest
    series = [
        Series(
            "" if dashed else each.label,
            np.degrees(cut.angles),
            power_db(cut.power / scale),
            n,
            dashed,
        )
        for n, each in enumerate(overlays)
        for cut, dashed in ((each.predicted, True), (each.found, False))
    ]
    return Chart(
        f"Beams, {source}",
        "Angle from broadside (°)",
        "Realised gain (dBi)" if absolute else "Level (dB), with each peak set to the model's",
        series,
        f"{source} (solid) over circuit model (dashed)",
        y_range=(5 * round(2 * np.log10(highest / scale)) - _RANGE_DB, None),
        x_step=15,
    )
