"""Reducing a tree from its leaves up, with each distinct part solved once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.circuit.reduction import Joined, connect
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.tree import Part, Primitive

Override: TypeAlias = Complexes | Primitive | Part | Medium
Overrides: TypeAlias = Mapping[tuple[str, ...], Override]
"""What to use in place of the child at a path of names: its S-matrix, another item with the
same ports, or another medium with the same frequencies."""


def solve(item: Primitive | Part, medium: Medium, overrides: Overrides | None = None) -> Complexes:
    """S[port out, port in, *medium.batch] in the order of `item.ports`. Do not write to it."""
    return _solve_overridden(item, medium, overrides) if overrides else _solve(item, medium, {})


def inside(overrides: Overrides, name: str) -> Overrides:
    """The overrides that apply to the child called `name`, by paths that start from it."""
    return {path[1:]: value for path, value in overrides.items() if path[:1] == (name,)}


def _solve(item: Primitive | Part, medium: Medium, known: Joined) -> Complexes:
    s = medium.solved.get(item)
    if s is None:
        if isinstance(item, Part):
            blocks = [_solve(child.item, medium, known) for child in item.children]
            s = connect(blocks, *item.wiring, known)
        else:
            s = _over_batch(item.s(medium), medium)
        medium.solved[item] = s
    return s


def _solve_overridden(item: Primitive | Part, medium: Medium, overrides: Overrides) -> Complexes:
    deeper = {path: value for path, value in overrides.items() if path}
    match overrides.get(()):
        case Medium() as local:
            return _over_batch(solve(item, local, deeper), medium)
        case Primitive() | Part() as substitute:
            return solve(substitute, medium, deeper)
        case np.ndarray() as s:
            return _over_batch(s, medium)
    touched = {path[0] for path in deeper}
    if not isinstance(item, Part) or not touched <= item.named.keys():
        raise KeyError(f"a {item.kind} has no child among {sorted(touched)}")
    blocks = [
        solve(child, medium, inside(deeper, name) if name in touched else None)
        for name, child, _ in item.children
    ]
    return connect(blocks, *item.wiring)


def _over_batch(s: Complexes, medium: Medium) -> Complexes:
    if s.shape[2:] == medium.batch:
        return s
    missing = range(2, 2 + len(medium.batch) - (s.ndim - 2))
    return np.broadcast_to(np.expand_dims(s, tuple(missing)), (*s.shape[:2], *medium.batch))
