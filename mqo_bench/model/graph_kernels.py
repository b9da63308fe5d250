"""Building and converting adjacency matrices."""

from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import insert, neighbours
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import hot, kernel


@hot
def _transpose(block: Array) -> None:
    """Transpose 64 × 64 bits in place, by swapping ever smaller quarters."""
    width, mask = 32, 0xFFFFFFFF
    while width:
        for start in range(0, 64, 2 * width):
            for i in range(start, start + width):
                differing = ((block[i] >> width) ^ block[i + width]) & mask
                block[i] ^= differing << width
                block[i + width] ^= differing
        width >>= 1
        mask ^= mask << width


@kernel
def symmetrise(bits: Array) -> None:
    """Replace a bit matrix by its union with its transpose."""
    n = bits.shape[0]
    block = np.zeros(64, np.int64)
    for a in range((n + 63) >> 6):
        for b in range((n + 63) >> 6):
            anything = 0
            for i in range(64):
                block[i] = bits[a * 64 + i, b] if a * 64 + i < n else 0
                anything |= block[i]
            if anything:
                _transpose(block)
                for i in range(min(64, n - b * 64)):
                    bits[b * 64 + i, a] |= block[i]


@hot
def fill_bits(indptr: Array, indices: Array, bits: Array) -> None:
    for v in range(bits.shape[0]):
        row = bits[v]
        for e in range(indptr[v], indptr[v + 1]):
            insert(row, indices[e])


@hot
def fill_indices(adj: Adjacency, indptr: Array, indices: Array) -> None:
    for v in range(adj.n):
        neighbours(adj, v, indices[indptr[v] :])


@kernel
def sorted_rows(n: int, heads: Array, tails: Array, weights: Array) -> tuple[Array, Array, Array, int]:
    """Return the symmetric CSR form of an edge list, in linear time, and how many repeats had another weight.

    Loops are dropped. Of repeated edges the first is kept. `weights` is empty if there are none.
    """
    start = np.zeros(n + 1, np.int64)
    for e in range(heads.size):
        if heads[e] != tails[e]:
            start[heads[e] + 1] += 1
            start[tails[e] + 1] += 1
    for v in range(n):
        start[v + 1] += start[v]
    weighted = weights.size > 0
    unsorted, unsorted_weights = np.empty(start[n], np.int32), np.empty(start[n] if weighted else 0, np.float64)
    cursor = start.copy()
    for e in range(heads.size):
        if heads[e] != tails[e]:
            for u, v in ((heads[e], tails[e]), (tails[e], heads[e])):
                unsorted[cursor[u]] = v
                if weighted:
                    unsorted_weights[cursor[u]] = weights[e]
                cursor[u] += 1

    # The matrix is symmetric, so transposing it sorts every row and keeps repeats in file order.
    indices, values = np.empty_like(unsorted), np.empty_like(unsorted_weights)
    cursor = start.copy()
    for v in range(n):
        for e in range(start[v], start[v + 1]):
            indices[cursor[unsorted[e]]] = v
            if weighted:
                values[cursor[unsorted[e]]] = unsorted_weights[e]
            cursor[unsorted[e]] += 1

    indptr = np.zeros(n + 1, np.int64)
    kept, conflicts = 0, 0
    for v in range(n):
        for e in range(start[v], start[v + 1]):
            if kept == indptr[v] or indices[kept - 1] != indices[e]:
                indices[kept] = indices[e]
                if weighted:
                    values[kept] = values[e]
                kept += 1
            elif weighted and values[kept - 1] != values[e]:
                conflicts += 1
        indptr[v + 1] = kept
    return indptr, indices[:kept], values[:kept], conflicts // 2


@hot
def label_components(adj: Adjacency, unseen: Array, queue: Array, labels: Array) -> int:
    """Number the connected components, and return how many there are. `unseen` starts with all bits set."""
    count, queued, done = 0, 0, 0
    for root in range(adj.n):
        if not (unseen[root >> 6] >> (root & 63)) & 1:
            continue
        unseen[root >> 6] ^= 1 << (root & 63)
        queue[queued], labels[root] = root, count
        queued += 1
        while done < queued < adj.n:
            v = queue[done]
            done += 1
            for i in range(adj.stride if adj.stride else adj.indptr[v + 1] - adj.indptr[v]):
                if adj.stride:
                    w, fresh = i, adj.bits[v * adj.stride + i] & unseen[i]
                else:
                    u: Any = np.int64(adj.indices[adj.indptr[v] + i])
                    w, fresh = u >> 6, unseen[u >> 6] & (1 << (u & 63))
                unseen[w] ^= fresh
                while fresh:
                    queue[queued] = (w << 6) + lowest(fresh)
                    labels[queue[queued]] = count
                    queued += 1
                    fresh = drop_lowest(fresh)
        count += 1
    return count
