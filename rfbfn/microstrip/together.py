"""Modelling many primitives in one pass, since numpy's overhead for each call dominates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np

from rfbfn.arrays import Complexes
from rfbfn.core.tree import Primitive
from rfbfn.microstrip.medium import Medium


def modelled(
    primitives: Collection[Primitive], medium: Medium
) -> Iterator[tuple[Primitive, Complexes]]:
    """Each of some distinct primitives, with its S-parameters."""
    medium.analyse(width for each in primitives for width in each.line_widths)
    families: dict[Hashable, list[Primitive]] = defaultdict(list)
    for each in primitives:
        if each.takes_columns:
            words = (value for value in _fields(each).values() if isinstance(value, str))
            families[each.kind, *words].append(each)
        else:
            yield each, each.s(medium)
    for family in families.values():
        for first in range(0, len(family), medium.at_once):
            some = family[first : first + medium.at_once]
            yield from zip(some, _each_s(some, medium), strict=True)


def _each_s(family: Sequence[Any], medium: Medium) -> Sequence[Complexes]:
    """Model one primitive that has a vector in place of each dimension in which they differ."""
    if len(family) == 1:
        return [family[0].s(medium)]
    values = {name: [getattr(each, name) for each in family] for name in _fields(family[0])}
    columns = {name: medium.column(each) for name, each in values.items() if len(set(each)) > 1}
    return list(np.moveaxis(replace(family[0], **columns).s(medium), 2, 0))


def _fields(primitive: Any) -> dict[str, Any]:
    return {name: getattr(primitive, name) for name in _names(primitive.kind)}


@cache
def _names(kind: str) -> list[str]:
    made: Any = Primitive.kinds[kind]
    return [field.name for field in fields(made)]
