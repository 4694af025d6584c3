"""A planar array's beams: a map of each over the hemisphere, and the cuts through it."""

from __future__ import annotations

import base64
import io
from math import ceil, degrees, isqrt
from typing import Literal

import numpy as np

from rfbfn.analysis.lobes import power_db
from rfbfn.analysis.radiation import Radiation
from rfbfn.arrays import Floats
from rfbfn.report.chart import Chart, Series
from rfbfn.report.markup import Markup, tag
from rfbfn.report.table import Table, number

_AXES = ("rows", "columns")
_FLOOR_DB = -40.0
_TILT_FLOOR_DB = -6.0
_RINGS = (30, 60, 90)


def hemisphere_picture(radiation: Radiation, kind: Literal["svg", "png"]) -> bytes:
    """Each beam as seen from in front, with the first row at the top and A1 on the left."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figures, aperture = radiation.figures, radiation.figures.aperture
    assert aperture
    u, v = aperture.hemisphere
    power = aperture.patterns(u, v, figures.sources)
    levels = np.where(u**2 + v**2 <= 1, power_db(power / np.nanmax(power)), np.nan)
    across = ceil(len(levels) / isqrt(len(levels))) if len(levels) > 4 else len(levels)
    down, side = ceil(len(levels) / across), isqrt(len(u))
    with matplotlib.rc_context({"svg.hashsalt": "rfbfn", "text.parse_math": False}):
        figure = Figure(figsize=(2 * across + 1, 2.15 * down), dpi=100)
        right = 1 - 1 / (2 * across + 1)
        figure.subplots_adjust(0.01, 0.01, right - 0.01, 1 - 0.15 / down, wspace=0.05, hspace=0.16)
        panels = figure.subplots(down, across, squeeze=False).ravel()
        for axes in panels:
            axes.set_axis_off()
        for axes, beam, level in zip(panels, figures.beams, levels, strict=False):
            image = axes.imshow(
                level.reshape(side, side), extent=(-1, 1, 1, -1), clim=(_FLOOR_DB, 0)
            )
            for angle in _RINGS:
                axes.add_patch(
                    Circle((0, 0), np.sin(np.radians(angle)), fill=False, ec="w", lw=0.5)
                )
            axes.set_title(beam.name, size="medium")
        scale = figure.add_axes((right, 0.1, (1 - right) / 5, 0.8))
        figure.colorbar(image, cax=scale, label="Level (dB)")
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()


def hemisphere_figure(radiation: Radiation, source: str) -> Markup:
    data = base64.b64encode(hemisphere_picture(radiation, "png")).decode()
    title = "Beams over the hemisphere"
    caption = (
        f"Source: {_source(radiation, source)}. Seen from in front, with A1 at the top left, in "
        "direction cosines. The rings are 30° and 60° from broadside. 0 dB is the highest peak."
    )
    return tag(
        "figure",
        tag("figcaption", tag("b", title)),
        Markup(f'<img src="data:image/png;base64,{data}" alt="{title}" style="max-width:100%">'),
        tag("p", caption, class_="source"),
    )


def cut_chart(radiation: Radiation, source: str, axis: int) -> Chart:
    """Each beam along the rows (0) or the columns (1), through its own peak."""
    figures = radiation.figures
    cuts = [both[axis] for both in figures.cuts]
    peak = np.fmax.reduce([cut.peak for cut in cuts])
    series = [
        Series(beam.name, np.degrees(cut.angles), _levels(cut.power / peak), colour)
        for colour, (beam, cut) in enumerate(zip(figures.beams, cuts, strict=True))
    ]
    return Chart(
        f"Cuts along the {_AXES[axis]}",
        f"Angle from broadside along the {_AXES[axis]} (°)",
        "Level below the highest peak (dB)",
        series,
        _source(radiation, source),
        y_range=(_FLOOR_DB, 0.0),
        x_step=15,
    )


def tilt_chart(radiation: Radiation, source: str) -> Chart:
    """How far each beam tilts along its columns, within the span in which it holds its gain."""
    swept, frequencies = radiation.states[0], radiation.states[0].frequencies
    assert frequencies is not None
    series = []
    for colour, (beam, (_, cut)) in enumerate(zip(swept.beams, swept.cuts, strict=True)):
        strong = cut.peak > np.nanmax(cut.peak) * 10 ** (_TILT_FLOOR_DB / 10)
        series.append(
            Series(beam.name, frequencies[strong] / 1e9, np.degrees(cut.direction[strong]), colour)
        )
    return Chart(
        "Tilt along the columns",
        "Frequency (GHz)",
        "Angle from broadside (°)",
        series,
        f"{source}; {radiation.figures.aperture}; where a beam is within {-_TILT_FLOOR_DB:g} dB "
        "of its highest gain",
    )


def planar_table(radiation: Radiation, source: str) -> Table:
    figures = radiation.figures
    rows = [
        {
            "Beam": beam.name,
            **{
                f"Along {a} (°)": number(degrees(c.direction))
                for a, c in zip(_AXES, cuts, strict=True)
            },
            **{
                f"Width, {axis} (°)": number(degrees(cut.half_power_width))
                for axis, cut in zip(_AXES, cuts, strict=True)
            },
            "Sidelobes (dB)": number(np.fmax.reduce([cut.sidelobe_level for cut in cuts])),
            "Grating (dB)": number(figures.grating_lobe_level[index]),
        }
        | ({"Realised gain (dBi)": number(figures.realised_gain[index])} if figures.loaded else {})
        for index, (beam, cuts) in enumerate(zip(figures.beams, figures.cuts, strict=True))
    ]
    cells = [list(row.values()) for row in rows]
    return Table("Patterns", list(rows[0]), cells, _source(radiation, source))


def _levels(power: Floats) -> Floats:
    """With a gap where a cut has passed below the horizon."""
    return power_db(np.where(power > 0, power, np.nan))


def _source(radiation: Radiation, source: str) -> str:
    return f"{source} at {radiation.frequency / 1e9:.3f} GHz; {radiation.figures.aperture}"
