"""Touchstone 1 text that is the same on every run, and that any tool can read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from skrf import Network

UNMEASURED = "Unmeasured, written as zero:"
"""Starts a comment that lists entries as S(2,1). The reader restores their marks from it."""

_PAIRS_A_LINE = 4
_DIRECTIVE = re.compile(r"\W*(gamma|port|unmeasured)", re.IGNORECASE)
"""Comments that readers take for data when they start a line."""


def touchstone_text(network: Network, comments: Iterable[str] = (), *, decimals: int = 10) -> str:
    """`network` as a Touchstone 1 file in ASCII, with its `port_names` in comments.

    An entry that holds NaN is unmeasured. The format has no mark for that, so it is written as
    zero and listed in a comment.
    """
    reference = complex(network.z0[0, 0])
    if reference.imag or np.any(network.z0 != reference):
        raise ValueError("Touchstone 1 needs one real reference impedance: renormalise first")
    unmeasured = np.isnan(network.s).any(axis=0)
    names = enumerate(network.port_names or (), start=1)
    header = [
        *(f"! {line}".rstrip() for line in _comment_lines(comments)),
        *(f"! Port[{number}] = {_ascii(' '.join(name.split()))}" for number, name in names),
        *(
            f"! {UNMEASURED} " + " ".join(f"S({out},{i + 1})" for i in np.flatnonzero(row))
            for out, row in enumerate(unmeasured, start=1)
            if row.any()
        ),
        f"# Hz S RI R {reference.real:.12g}",
    ]
    s = np.where(unmeasured, 0j, network.s)
    if network.nports == 2:
        s = s.transpose(0, 2, 1)  # two-ports alone are written by columns
    values = np.stack([s.real, s.imag], axis=-1).reshape(len(s), -1)
    values = values.round(decimals) + 0.0  # adding zero clears the sign of -0.0
    record = _record_format(network.nports, decimals)
    records = (record % (f, *row) for f, row in zip(network.f, values.tolist(), strict=True))
    return "\n".join([*header, *records, ""])


def _record_format(ports: int, decimals: int) -> str:
    """One point's layout: each row of the matrix starts a line of at most four pairs."""
    row = [min(_PAIRS_A_LINE, ports - done) for done in range(0, ports, _PAIRS_A_LINE)]
    lines = [ports**2] if ports <= 2 else row * ports
    return "%.15g" + "\n".join(f" %.{decimals}f" * 2 * pairs for pairs in lines)


def _comment_lines(comments: Iterable[str]) -> Iterator[str]:
    for comment in [comments] if isinstance(comments, str) else comments:
        for line in comment.splitlines():
            yield _ascii(f"Note: {line}" if _DIRECTIVE.match(line) else line)


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", lambda found: found[0].encode("unicode_escape").decode(), text)
