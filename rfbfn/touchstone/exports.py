"""The tables of traces that analysers and simulators export as CSV or text."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rfbfn.touchstone.sweep import Sweep
from rfbfn.touchstone.tables import Table, read_tables, split_headings
from rfbfn.touchstone.traces import is_frequency, names_an_entry, sweep_of


def are_headings(cells: list[str]) -> bool:
    return any(map(is_frequency, cells))


def parse_export(lines: Iterable[tuple[int, str]]) -> Sweep:
    return sweep_of([_with_parameters(table) for table in read_tables(lines, are_headings)])


def _with_parameters(table: Table) -> Table:
    """Anritsu heads a column "LOGMAG3", and says in a remark which parameter trace 3 is."""
    rows = (split_headings(remark)[0] for remark in table.remarks)
    listed = {row[0].strip("!: "): row[1:] for row in rows if row}
    names = listed.get("parameter", [])
    traces = listed.get("trace") or map(str, range(1, len(names) + 1))
    parameters = {
        re.sub(r"\D", "", trace): name for trace, name in zip(traces, names, strict=False)
    }

    def named(heading: str) -> str:
        trace = re.search(r"\d+", heading)
        if not trace or is_frequency(heading) or names_an_entry(heading):
            return heading
        return f"{heading} {parameters.get(trace[0], '')}".strip()

    return table._replace(columns=[c._replace(heading=named(c.heading)) for c in table.columns])
