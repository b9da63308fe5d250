"""Splitting a graph's vertices into few cliques."""

from typing import NamedTuple

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step

_MOST_CANDIDATES = 400
"""The work grows with the cube of this, so the further neighbours of a hub are passed over."""


class Partition(NamedTuple):
    clique: Array
    """For each vertex, the vertex that names its clique, or −1."""
    degree: Array
    """The number of its neighbours that are in no clique yet."""
    members: Array
    candidates: Array
    is_candidate: Array
    is_near: Array
    pending: Array
    """Scratch space. The last is a stack of the vertices with one neighbour left."""


@step
def _grow(indptr: Array, indices: Array, p: Partition, v: int) -> int:
    """Fill `members` with a clique around v. Each new member is the one that keeps the most candidates."""
    count, size = 0, 1
    p.members[0] = v
    for u in indices[indptr[v] : indptr[v + 1]]:
        if p.clique[u] < 0 and count < _MOST_CANDIDATES:
            p.candidates[count], p.is_candidate[u] = u, True
            count += 1
    while count:
        best, most = -1, -1
        for u in p.candidates[:count]:
            kept = 0
            if count > 1 and indptr[u + 1] - indptr[u] < 20 * _MOST_CANDIDATES:
                for w in indices[indptr[u] : indptr[u + 1]]:
                    kept += p.is_candidate[w]
            if kept > most or (kept == most and p.degree[u] < p.degree[best]):
                best, most = u, kept
        p.members[size] = best
        size += 1
        if most:
            for w in indices[indptr[best] : indptr[best + 1]]:
                p.is_near[w] = p.is_candidate[w]
        left = 0
        for u in p.candidates[:count]:
            p.is_candidate[u], p.candidates[left] = p.is_near[u], u
            left += p.is_near[u]
            p.is_near[u] = False
        count = left
    return size


@hot
def take_cliques(indptr: Array, indices: Array, p: Partition, order: Array, least: int, sizes: Array) -> None:
    """Grow a clique around each vertex in turn, and take it if it has `least` members. Note its size in `sizes`.

    Once pairs are taken, a vertex with one neighbour left goes first, as in Karp and Sipser's matching.
    """
    waiting = 0
    for root in order:
        p.pending[waiting] = root
        waiting += 1
        while waiting:
            waiting -= 1
            v = p.pending[waiting]
            if p.clique[v] >= 0:
                continue
            sizes[v] = size = _grow(indptr, indices, p, v)
            if size < least:
                continue
            for u in p.members[:size]:
                p.clique[u] = v
            for u in p.members[:size]:
                for w in indices[indptr[u] : indptr[u + 1]]:
                    p.degree[w] -= 1
                    if least <= 2 and p.degree[w] == 1 and p.clique[w] < 0:
                        p.pending[waiting] = w
                        waiting += 1
