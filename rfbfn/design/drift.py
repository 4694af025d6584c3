"""A warning for when today's model gives a saved build different figures from those it saved."""

from __future__ import annotations

from rfbfn import __version__
from rfbfn.analysis.figures import MERITS
from rfbfn.design.model import Design
from rfbfn.design.records import Record

_NOTICEABLE = {
    "sidelobe_level": 0.2,
    "amplitude_error": 0.1,
    "phase_step_error": 0.2,
    "efficiency": 0.3,
    "realised_gain": 0.2,
}
"""The smallest change that is reported, in the unit in which each figure is shown."""


def moved_figures(record: Record, design: Design) -> str | None:
    """A sentence with both values of each figure that has moved."""
    if (version := str(record["rfbfn"])[:20]) == __version__:
        return None
    frequency, moved = design.spec.frequency, []
    centre = design.figures(design.feed.network(frequency)).at(frequency)
    for name in (name for name in _NOTICEABLE if name in centre.merits):
        least = _NOTICEABLE[name]
        merit, now = MERITS[name], float(centre.overall(name).item())
        saved, shown = record["figures"].get(merit.key), merit.json(now)
        if saved is not None and shown is not None and abs(shown - saved) > least:
            before = merit.text(saved / merit.scale)
            moved.append(f"{merit.label.lower()} {merit.text(now)} (saved as {before})")
    if not moved:
        return None
    return (
        f"rfbfn {__version__} gives this build {', '.join(moved)}. Its copper is unchanged. "
        f"It was saved by rfbfn {version}, whose model differed."
    )
