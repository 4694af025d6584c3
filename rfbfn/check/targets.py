"""The targets that a build missed, as its `design.json` records them."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from rfbfn.analysis.figures import MERITS
from rfbfn.analysis.verdict import Finding
from rfbfn.design.records import Record, opened
from rfbfn.design.saved import DESIGN_FILE
from rfbfn.errors import InputError


def missed_targets(folder: Path) -> tuple[str, ...]:
    """Each in words. Artwork that was written without a `design.json` has missed none."""
    with suppress(InputError), opened(folder, DESIGN_FILE, "rfbfn build") as record:
        targets = record["figures"]["targets"]
        return tuple(str(_finding(each)) for each in targets if each["passed"] is False)
    return ()


def _finding(saved: Record) -> Finding:
    merit = {merit.key: merit for merit in MERITS.values()}[saved["figure"]]
    value, limit = (saved[key] / merit.scale for key in ("value", "limit"))
    return Finding(merit, value, limit, saved["scope"], saved["shifted"])
