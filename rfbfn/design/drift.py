"""Saying so when today's model gives an older build other figures than it saved."""

from __future__ import annotations

from rfbfn import __version__
from rfbfn.analysis.figures import MERITS
from rfbfn.analysis.states import state_figures
from rfbfn.design.model import Design
from rfbfn.design.records import Record

_MODEL_CHANGES = {
    (0, 2): "the model has gained radiation and crosstalk",
    (0, 3): "its junctions have been fitted again, with those in place and on a truer mesh",
    (0, 4): "its rings and folds have been fitted more closely on the paths that form a beam",
    (0, 5): "it has gained the ends of a connector's lands, and tells shallow folds from deep ones",
    (0, 6): "it has gained what bends do close to a Wilkinson's fork or a coupler's rings",
}
"""What each version changed in the model."""
_NOTICEABLE = {
    "sidelobe_level": 0.2,
    "amplitude_error": 0.1,
    "phase_step_error": 0.2,
    "efficiency": 0.3,
}
"""In the units in which each is shown."""


def moved_figures(record: Record, design: Design) -> str | None:
    """A sentence with both values of each figure that has moved, and the reason."""
    version = tuple(int(number) for number in str(record["rfbfn"]).split(".")[:2])
    if not (reasons := [text for since, text in _MODEL_CHANGES.items() if version < since]):
        return None
    centre, moved = (
        state_figures(design.feed.network(design.spec.frequency), design.plan, False),
        [],
    )
    for name, least in _NOTICEABLE.items():
        merit, now = MERITS[name], float(centre.overall(name).item())
        saved, shown = record["figures"].get(merit.key), merit.json(now)
        if saved is not None and shown is not None and abs(shown - saved) > least:
            before = merit.text(saved / merit.scale)
            moved.append(f"{merit.label.lower()} {merit.text(now)} (saved as {before})")
    if not moved:
        return None
    return (
        f"rfbfn {__version__} gives this build {', '.join(moved)}. Its copper is unchanged. "
        f"Since rfbfn {'.'.join(map(str, version))}, which saved it, {'; and '.join(reasons)}."
    )
