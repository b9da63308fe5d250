"""Packing short frustrated cycles. One has an odd number of positive edges, so no cut satisfies all its edges."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step

HIGHEST_DEGREE = 12
"""The work at a vertex is the cube of its degree, so cycles through a vertex of a higher one are passed over."""


@step
def _take_off(weights: Array, reverse: Array, cycle: Array, length: int) -> float:
    """If the cycle of these entries is frustrated, take its lightest weight off each, and return that."""
    lightest, positives = np.inf, 0
    for i in range(length):
        lightest, positives = min(lightest, abs(weights[cycle[i]])), positives + (weights[cycle[i]] > 0)
    if positives % 2 == 0:
        return 0.0
    for i in range(length):
        entry = cycle[i]
        weights[entry] = weights[reverse[entry]] = weights[entry] - (lightest if weights[entry] > 0 else -lightest)
    return lightest


@hot
def pack_cycles(indptr: Array, indices: Array, reverse: Array, weights: Array, closing: Array, cycle: Array) -> float:
    """Take cycles of three and four edges off `weights`, and return their weight. `closing` starts as −1."""
    packed = 0.0
    for u in range(len(closing)):
        if indptr[u + 1] - indptr[u] > HIGHEST_DEGREE:
            continue
        for entry in range(indptr[u], indptr[u + 1]):
            if indptr[indices[entry] + 1] - indptr[indices[entry]] <= HIGHEST_DEGREE:
                closing[indices[entry]] = entry
        for first in range(indptr[u], indptr[u + 1]):
            v, cycle[0] = indices[first], first
            for second in range(indptr[v], indptr[v + 1] if closing[v] >= 0 else 0):
                w, cycle[1] = indices[second], second
                if w <= u or indptr[w + 1] - indptr[w] > HIGHEST_DEGREE:
                    continue
                if closing[w] >= 0:
                    cycle[2] = closing[w]
                    packed += _take_off(weights, reverse, cycle, np.int64(3))
                for third in range(indptr[w], indptr[w + 1]):
                    if indices[third] > v and closing[indices[third]] >= 0:
                        cycle[2], cycle[3] = third, closing[indices[third]]
                        packed += _take_off(weights, reverse, cycle, np.int64(4))
        for entry in range(indptr[u], indptr[u + 1]):
            closing[indices[entry]] = -1
    return packed
