"""The kernels of `simplicial`, on sorted CSR rows."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step

_PAIRS_BETWEEN_CLOCKS = 10_000


class Work(NamedTuple):
    weights: Array
    """A vertex is gone once its weight is 0 or less."""
    witnesses: Array
    """By vertex, two of its neighbours that are not adjacent. While both are there, it needs no further test."""
    pending: Array
    is_pending: Array
    """A stack of the vertices to test, which starts with all of them."""
    near: Array
    passed_on: Array
    amounts: Array
    """The simplicial vertices in their order, and the weight that each passed on."""


@step
def _are_adjacent(indptr: Array, indices: Array, u: int, v: int) -> bool:
    low, high = indptr[u], indptr[u + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if indices[middle] <= v:
            low = middle
        else:
            high = middle
    return bool(indices[low] == v)


@step
def _pairs_tested(indptr: Array, indices: Array, work: Work, v: int, count: int) -> int:
    """Look for two of the first `count` of `near` that are not adjacent, and store them as v's witnesses."""
    work.witnesses[v, 0], pairs = -1, 0
    for i in range(count):
        for j in range(i):
            pairs += 1
            if not _are_adjacent(indptr, indices, np.int64(work.near[i]), np.int64(work.near[j])):
                work.witnesses[v, 0], work.witnesses[v, 1] = work.near[i], work.near[j]
                return pairs
    return pairs


@hot
def pass_on_weights(indptr: Array, indices: Array, work: Work, most_pairs: float, deadline: float) -> int:
    """Remove simplicial vertices until there is none, and return their number."""
    weights, top, removed, pairs, next_clock = work.weights, len(work.pending), 0, 0, 0
    while top and pairs < most_pairs:
        if pairs >= next_clock:
            if now() > deadline:
                break
            next_clock = pairs + _PAIRS_BETWEEN_CLOCKS
        top -= 1
        v = np.int64(work.pending[top])
        work.is_pending[v] = False
        one, other = work.witnesses[v, 0], work.witnesses[v, 1]
        if weights[v] <= 0 or (one >= 0 and weights[one] > 0 and weights[other] > 0):
            continue
        count = 0
        for entry in range(indptr[v], indptr[v + 1]):
            work.near[count] = indices[entry]
            count += weights[indices[entry]] > 0
        pairs += count // 8 + _pairs_tested(indptr, indices, work, v, count)
        if work.witnesses[v, 0] >= 0:
            continue
        work.passed_on[removed], work.amounts[removed] = v, weights[v]
        work.near[count] = v
        for i in range(count + 1):
            u = work.near[i]
            weights[u] -= work.amounts[removed]
            if weights[u] > 0:
                continue
            for entry in range(indptr[u], indptr[u + 1]):
                if not work.is_pending[indices[entry]]:
                    work.is_pending[indices[entry]], work.pending[top] = True, indices[entry]
                    top += 1
        removed += 1
    return removed


@hot
def take_where_free(indptr: Array, indices: Array, passed_on: Array, chosen: Array) -> None:
    """Add the simplicial vertices, the last first, wherever no neighbour is in the set."""
    for i in range(len(passed_on) - 1, -1, -1):
        v, is_free = passed_on[i], True
        for entry in range(indptr[v], indptr[v + 1]):
            is_free &= not chosen[indices[entry]]
        chosen[v] = is_free
