"""Where the power goes, as a bar for each beam."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rfbfn.analysis.power import PowerBudget
from rfbfn.report.markup import Markup, svg, tag
from rfbfn.report.table import Table, number

_SHARES = ("Antennas", "Components", "Copper", "Dielectric", "Radiated", "Returned")
_FILLS = ("#8fd0b4", "#c5cad1", "#f0b27a", "#f7e1a0", "#8ec5e8", "#cc79a7")
_LEFT, _WIDTH, _PITCH = 60, 920, 26
_LEAST_LABELLED = 0.045


def budget_table(budget: PowerBudget, names: Sequence[str], source: str) -> Table:
    rows = [
        [name, *(number(100 * share) for share in shares)]
        for name, shares in zip(names, np.transpose(budget), strict=True)
    ]
    return Table("Power budget", ["Beam", *(f"{s} (%)" for s in _SHARES)], rows, source)


def budget_bars(budget: PowerBudget, names: Sequence[str], source: str) -> Markup:
    shapes = []
    for row, (name, shares) in enumerate(zip(names, np.transpose(budget).clip(0), strict=True)):
        x, y = float(_LEFT), 8 + row * _PITCH
        shapes.append(tag("text", name, x=x - 8, y=y + 15, text_anchor="end"))
        for label, fill, share in zip(_SHARES, _FILLS, shares.tolist(), strict=True):
            width, words = share * _WIDTH, f"{share:.1%}"
            bar = tag("rect", x=x, y=y, width=width, height=_PITCH - 5, fill=fill)
            text = tag("text", words, x=x + width / 2, y=y + 15, text_anchor="middle")
            shown = (bar, text) if share >= _LEAST_LABELLED else (bar,)
            shapes.append(tag("g", *shown, data_name=f"{name}: {label.lower()} {words}"))
            x += width
    y = 16 + len(names) * _PITCH
    for column, (label, fill) in enumerate(zip(_SHARES, _FILLS, strict=True)):
        x = _LEFT + 130 * column
        shapes += [
            tag("rect", x=x, y=y, width=12, height=12, fill=fill),
            tag("text", label, x=x + 17, y=y + 10),
        ]
    drawing = svg(_LEFT + _WIDTH + 20, y + 20, "Where the power goes", *shapes)
    return tag("figure", drawing, tag("p", f"Source: {source}", class_="source"))
