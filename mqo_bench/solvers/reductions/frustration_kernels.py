"""Packing short frustrated cycles. One has an odd number of positive edges, so no cut satisfies all its edges."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step

HIGHEST_DEGREE = 12
"""The work at a vertex is the cube of its degree, so cycles through a vertex of a higher one are passed over."""


class Cycle(NamedTuple):
    entries: Array
    """Those of the cycle in hand."""
    reverse: Array
    is_unsatisfied: Array
    """For each entry of the graph."""


@step
def _take_off(weights: Array, cycle: Cycle, length: int) -> float:
    """If the cycle is frustrated and has at most one unsatisfied edge, take its lightest weight off each edge."""
    lightest, positives, unsatisfied = np.inf, 0, 0
    for i in range(length):
        entry = cycle.entries[i]
        lightest, positives = min(lightest, abs(weights[entry])), positives + (weights[entry] > 0)
        unsatisfied += cycle.is_unsatisfied[entry]
    if positives % 2 == 0 or unsatisfied > 1:
        return 0.0
    for i in range(length):
        entry = cycle.entries[i]
        weights[entry] -= lightest if weights[entry] > 0 else -lightest
        weights[cycle.reverse[entry]] = weights[entry]
    return lightest


@hot
def pack_cycles(indptr: Array, indices: Array, weights: Array, closing: Array, cycle: Cycle) -> float:
    """Take cycles of three and four edges off `weights`, and return their weight. `closing` starts as −1."""
    packed = 0.0
    for u in range(len(closing)):
        if indptr[u + 1] - indptr[u] > HIGHEST_DEGREE:
            continue
        for entry in range(indptr[u], indptr[u + 1]):
            if indptr[indices[entry] + 1] - indptr[indices[entry]] <= HIGHEST_DEGREE:
                closing[indices[entry]] = entry
        for first in range(indptr[u], indptr[u + 1]):
            v, cycle.entries[0] = indices[first], first
            for second in range(indptr[v], indptr[v + 1] if closing[v] >= 0 else 0):
                w, cycle.entries[1] = indices[second], second
                if w <= u or indptr[w + 1] - indptr[w] > HIGHEST_DEGREE:
                    continue
                if closing[w] >= 0:
                    cycle.entries[2] = closing[w]
                    packed += _take_off(weights, cycle, np.int64(3))
                for third in range(indptr[w], indptr[w + 1]):
                    if indices[third] > v and closing[indices[third]] >= 0:
                        cycle.entries[2], cycle.entries[3] = third, closing[indices[third]]
                        packed += _take_off(weights, cycle, np.int64(4))
        for entry in range(indptr[u], indptr[u + 1]):
            closing[indices[entry]] = -1
    return packed
