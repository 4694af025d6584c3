"""Joining S-matrices two at a time, smallest result first, over a whole batch at once."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from rfbfn.arrays import Complexes

End: TypeAlias = tuple[int, int]
"""A block's index, and the index of one of its ports."""


class _Merge(NamedTuple):
    """Two blocks, each with its ports ordered so that the `shared` joined ones come last."""

    first: int
    second: int
    first_order: list[int]
    second_order: list[int]
    shared: int


def connect(
    blocks: Sequence[Complexes], joints: Sequence[tuple[End, End]], outer: Sequence[End]
) -> Complexes:
    """The S-matrix seen at the `outer` ports, once each joint's two ports are connected.

    Blocks are indexed [port out, port in, *batch], with one batch shape. Every port must be in
    `outer` or in a joint between two different blocks.
    """
    merges, islands = _schedule(tuple(map(len, blocks)), tuple(joints), tuple(outer))
    pool = dict(enumerate(blocks))
    # A meander repeats the same few joins. Keeping their blocks alive keeps their ids distinct.
    known: dict[tuple[int, ...], tuple[Complexes, ...]] = {}
    for index, (first, second, first_order, second_order, shared) in enumerate(merges, len(blocks)):
        one, other = pool.pop(first), pool.pop(second)
        key = id(one), id(other), *first_order, *second_order, shared
        if key in known:
            pool[index] = known[key][0]
            continue
        a, b = _reordered(one, first_order), _reordered(other, second_order)
        pool[index] = _join_once(a, b) if shared == 1 else _join(a, b, shared)
        if len(a) == len(b) == 2:
            known[key] = pool[index], one, other
    s = np.zeros((len(outer), len(outer), *blocks[0].shape[2:]), complex)
    for index, places in islands:
        s[places[:, None], places] = pool[index]
    return s


@lru_cache(maxsize=1024)
def _schedule(
    sizes: tuple[int, ...], joints: tuple[tuple[End, End], ...], outer: tuple[End, ...]
) -> tuple[list[_Merge], list[tuple[int, np.ndarray]]]:
    """The merges to make, and where in `outer` the ports of each block that remains belong."""
    partner = {a: b for pair in joints for a, b in (pair, pair[::-1])}
    ends = {block: [(block, port) for port in range(size)] for block, size in enumerate(sizes)}
    home = {end: block for block in ends for end in ends[block]}
    if sorted([*partner, *outer]) != sorted(home):
        raise ValueError("every port must be joined or exposed, and only once")
    queue: list[tuple[int, int, int]] = []

    def offer(block: int) -> None:
        neighbours = Counter(home[partner[end]] for end in ends[block] if end in partner)
        for other, shared in neighbours.items():
            heapq.heappush(queue, (len(ends[block]) + len(ends[other]) - 2 * shared, block, other))

    for block in ends:
        offer(block)
    merges: list[_Merge] = []
    while queue:
        _, first, second = heapq.heappop(queue)
        if first not in ends or second not in ends:
            continue
        a, b = ends.pop(first), ends.pop(second)
        joined_a = [end for end in a if end in partner and home[partner[end]] == second]
        joined_b = [partner[end] for end in joined_a]
        free_a = [end for end in a if end not in joined_a]
        free_b = [end for end in b if end not in joined_b]
        order_a, order_b = map(a.index, free_a + joined_a), map(b.index, free_b + joined_b)
        merged = len(sizes) + len(merges)
        merges.append(_Merge(first, second, list(order_a), list(order_b), len(joined_a)))
        ends[merged] = free_a + free_b
        home.update(dict.fromkeys(ends[merged], merged))
        offer(merged)
    place = {end: index for index, end in enumerate(outer)}
    return merges, [(block, np.array([place[end] for end in ends[block]], int)) for block in ends]


def _reordered(s: Complexes, order: list[int]) -> Complexes:
    if order == sorted(order):
        return s
    return s[::-1, ::-1] if len(order) == 2 else s[np.array(order)[:, None], order]


def _join_once(a: Complexes, b: Complexes) -> Complexes:
    """Join the last port of `a` to the last port of `b`."""
    m, n = len(a) - 1, len(b) - 1
    bounce = 1 / (1 - a[m, m] * b[n, n])
    s = np.empty((m + n, m + n, *bounce.shape), complex)
    if m == n == 1:  # by far the commonest case, where broadcasting costs more than the sums
        out_of_a, out_of_b = a[0, 1] * bounce, b[0, 1] * bounce
        s[0, 0], s[0, 1] = a[0, 0] + out_of_a * b[1, 1] * a[1, 0], out_of_a * b[1, 0]
        s[1, 0], s[1, 1] = out_of_b * a[1, 0], b[0, 0] + out_of_b * a[1, 1] * b[1, 0]
        return s
    out_of_a, out_of_b = a[:m, m, None] * bounce, b[:n, n, None] * bounce
    s[:m, :m] = a[:m, :m] + out_of_a * (b[n, n] * a[m, :m])
    s[:m, m:] = out_of_a * b[n, :n]
    s[m:, :m] = out_of_b * a[m, :m]
    s[m:, m:] = b[:n, :n] + out_of_b * (a[m, m] * b[n, :n])
    return s


def _join(a: Complexes, b: Complexes, shared: int) -> Complexes:
    """Join the last `shared` ports of `a` to those of `b`: Redheffer's star product."""
    m, n = len(a) - shared, len(b) - shared
    loop = -_product(a[m:, m:], b[n:, n:])
    loop[range(shared), range(shared)] += 1
    sources = np.concatenate([a[m:, :m], _product(a[m:, m:], b[n:, :n])], axis=1)
    into_b = _product(_inverse(loop), sources)
    into_a = _product(b[n:, n:], into_b)
    into_a[:, m:] += b[n:, :n]
    s = np.concatenate([_product(a[:m, m:], into_a), _product(b[:n, n:], into_b)])
    s[:m, :m] += a[:m, :m]
    s[m:, m:] += b[:n, :n]
    return s


def _product(a: Complexes, b: Complexes) -> Complexes:
    """A matrix product over the first two axes. Small ones are quicker without BLAS."""
    if len(b) == 2:
        return np.asarray(a[:, 0, None] * b[0] + a[:, 1, None] * b[1])
    return _matrices_first(_matrices_last(a) @ _matrices_last(b))


def _inverse(a: Complexes) -> Complexes:
    if len(a) == 2:
        adjugate = np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]])
        return np.asarray(adjugate / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]))
    return _matrices_first(np.asarray(np.linalg.inv(_matrices_last(a)), complex))


def _matrices_last(a: Complexes) -> Complexes:
    return np.ascontiguousarray(np.moveaxis(a, (0, 1), (-2, -1)))


def _matrices_first(a: Complexes) -> Complexes:
    return np.moveaxis(a, (-2, -1), (0, 1))
