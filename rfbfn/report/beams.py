"""The radiated beams: their chart, its frequency slider and their tables."""

from __future__ import annotations

import json
from dataclasses import replace
from math import degrees, floor, isnan

import numpy as np

from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.patterns import Patterns
from rfbfn.analysis.radiation import Radiation
from rfbfn.arrays import Floats
from rfbfn.report.chart import Chart, Series
from rfbfn.report.hemisphere import cut_chart, hemisphere_figure, planar_table, tilt_chart
from rfbfn.report.markup import Markup, tag
from rfbfn.report.page import Block, chart_figure
from rfbfn.report.round_charts import polar_chart
from rfbfn.report.table import Table, number
from rfbfn.spec.units import SPEED_OF_LIGHT

_SLIDER_STOPS = 61
_POINTS_A_CURVE = 361
_WIDE = 1000
_SLIDER_NOTE = "0 dB is the highest peak at the starting frequency."


def beam_blocks(radiation: Radiation, source: str) -> list[Block]:
    """All that a page shows of the beams. `source` says where the network came from."""
    if radiation.planar:
        charts = [cut_chart(radiation, source, axis) for axis in (0, 1)]
        return [hemisphere_figure(radiation, source), *charts, planar_table(radiation, source)]
    return [
        beam_slider(radiation, source),
        polar_chart(
            beam_chart(radiation, source), f"{source} at {_gigahertz(radiation.frequency)}"
        ),
        pattern_table(radiation, source),
        sector_sentence(radiation.centre),
        *column_items(radiation, source),
    ]


def column_items(radiation: Radiation, source: str) -> list[Chart | Table]:
    """The other plane of the beams, if the antennas are columns of patches."""
    if not radiation.has_columns:
        return []
    table = replace(planar_table(radiation, source), title="Patterns in both planes")
    return [cut_chart(radiation, source, 1), tilt_chart(radiation, source), table]


def beam_chart(radiation: Radiation, source: str, floor_db: float = -50.0) -> Chart:
    if radiation.planar:
        return cut_chart(radiation, source, 0)
    patterns = radiation.centre
    shown = _shown(patterns)
    angles = np.degrees(patterns.angles[shown])
    series = [
        Series(name, angles, levels[shown], colour)
        for colour, (name, levels) in enumerate(zip(patterns.names, patterns.levels, strict=True))
    ]
    lowest = patterns.worst("sidelobe_level") - 15
    return Chart(
        "Beams",
        "Angle from broadside (°)",
        "Level below the highest peak (dB)",
        series,
        _source(radiation, source, radiation.frequency),
        y_range=(floor_db if isnan(lowest) else max(-80, min(floor_db, floor(lowest))), 0.0),
        x_step=15,
    )


def beam_slider(radiation: Radiation, source: str) -> Markup:
    """The beams' chart, with the data that redraws it at other frequencies."""
    sweep, centre = radiation.frequencies, radiation.centre
    picked = sweep[np.linspace(0, len(sweep) - 1, _SLIDER_STOPS).round().astype(int)]
    frequencies = np.union1d(picked, radiation.frequency)
    angles = centre.angles[_shown(centre)]
    data = {
        "angles": np.degrees(angles).round(3).tolist(),
        "element": [float(f"{power:.5g}") for power in centre.element.cut(angles)],
        "stops": [_stop(radiation, source, frequency, angles) for frequency in frequencies],
    }
    start = int(np.searchsorted(frequencies, radiation.frequency))
    control = Markup(
        f'<input type="range" min="0" max="{len(frequencies) - 1}" value="{start}" '
        'autocomplete="off">'
    )
    chart = replace(beam_chart(radiation, source), y_label="Level (dB)")
    return tag(
        "div",
        tag("label", "Frequency", control, tag("output", _gigahertz(radiation.frequency))),
        chart_figure(chart, _WIDE),
        tag("p", _SLIDER_NOTE, class_="source"),
        class_="slider",
        data_beams=json.dumps(data, separators=(",", ":")),
    )


def pattern_table(radiation: Radiation, source: str) -> Table:
    if radiation.planar:
        return planar_table(radiation, source)
    patterns = radiation.centre
    crossovers = {crossover.left: crossover.level for crossover in patterns.crossovers}
    rows = [
        {
            "Beam": name,
            "Direction (°)": number(degrees(lobes.direction)),
            "Width (°)": number(degrees(lobes.half_power_width)),
            "Sidelobes (dB)": number(lobes.sidelobe_level),
            "Grating (dB)": number(lobes.grating_lobe_level),
            "Crossover (dB)": number(crossovers.get(index, np.nan)),
            "Directivity (dBi)": number(lobes.directivity),
            "Scan loss (dB)": number(lobes.scan_loss),
            "Squint (°/%)": number(degrees(radiation.squint[index]), 2),
        }
        | (
            {"Return loss (dB)": number(radiation.return_losses[name])}
            if radiation.coupling
            else {}
        )
        | ({"Realised gain (dBi)": number(lobes.peak_level)} if patterns.gains else {})
        for index, (name, lobes) in enumerate(zip(patterns.names, patterns.lobes, strict=True))
    ]
    cells = [list(row.values()) for row in rows]
    return Table("Patterns", list(rows[0]), cells, _source(radiation, source, radiation.frequency))


def sector_sentence(patterns: Patterns) -> str:
    left, right = map(degrees, patterns.sector)
    if isnan(left):
        return "No beam can be drawn: each is unmeasured, or points beyond the horizon."
    lowest = min((crossover.level for crossover in patterns.crossovers), default=None)
    dips = "" if lowest is None else f", and their lowest crossover is {lowest:.1f} dB"
    return (
        f"The beams cover {right - left:.0f}°, from {left:+.1f}° to {right:+.1f}°{dips}. "
        "Widths are at half power, and each crossover is with the next beam to the right."
    )


def spacing_sentence(radiation: Radiation, spacing: float, level: float) -> str:
    """The widest spacing for a grating-lobe level, and what it costs."""
    millimetres = spacing * SPEED_OF_LIGHT / radiation.frequency * 1e3
    found = replace(radiation.centre, spacing=spacing, gains=None)
    lost = sum(isnan(lobes.direction) for lobes in found.lobes)
    cost = f"the worst scan loss is {found.worst('scan_loss'):.1f} dB"
    return (
        f"Grating lobes stay at {level:g} dB or lower up to a spacing of "
        f"{floor(1000 * spacing) / 1000:.3f} λ ({floor(10 * millimetres) / 10:.1f} mm). "
        f"There, {f'{lost} beams are lost' if lost else cost}."
    )


def _shown(patterns: Patterns) -> slice:
    """Enough of the angles to draw every lobe. Both ends are among them."""
    intervals = len(patterns.angles) - 1
    wanted = max(_POINTS_A_CURVE - 1, 50 * len(patterns.weights) * patterns.spacing)
    return slice(None, None, max(n for n in (1, 2, 5) if n == 1 or intervals / n >= wanted))


def _stop(radiation: Radiation, source: str, frequency: float, angles: Floats) -> dict[str, object]:
    """Weights are far smaller than curves, but cannot say what a board with patches radiates."""
    patterns, peak = radiation.at(frequency), radiation.centre.peak
    stop = {"label": _gigahertz(frequency), "source": _source(radiation, source, frequency)}
    if patterns.gains:
        levels = power_db(patterns.gains(angles) / peak).round(1)
        return {
            **stop,
            "levels": [row.tolist() if np.isfinite(row).all() else [] for row in levels],
        }
    weights = np.ascontiguousarray(patterns.weights.T / np.sqrt(peak))
    return {
        **stop,
        "spacing": round(patterns.spacing, 6),
        "beams": [
            row.round(6).tolist() if np.isfinite(row).all() else None for row in weights.view(float)
        ],
    }


def _source(radiation: Radiation, source: str, frequency: float) -> str:
    spacing = radiation.spacing * frequency / radiation.frequency
    coupling = f"coupled as in {radiation.coupling}" if radiation.coupling else "uncoupled"
    elements = f"{radiation.element.name} elements {spacing:.3f} λ apart, {coupling}"
    return f"{source} at {_gigahertz(frequency)}; {elements}"


def _gigahertz(frequency: float) -> str:
    return f"{frequency / 1e9:.3f} GHz"
