"""A partition of a graph into few cliques, the largest first. An independent set has at most one vertex of each."""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, unpack
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph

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


_SECONDS_PER_VERTEX, _SECONDS_PER_PATH = 5e-7, 1.5e-8
_LONGEST_LIST_READ = 400
_EDGES_SAMPLED = 100
_SHARE_IN_TRIANGLES, _BY_CHANCE = 0.1, 0.3
"""So many of the edges must lie in a triangle, beyond at most that share which would by chance."""
_VERTICES_SAMPLED, _LARGER_THAN_BY_CHANCE = 5, 2
"""A dense graph is made of cliques if its typical vertex lies in one so many times a random graph's largest."""


def seconds_to_partition(graph: Graph) -> float:
    """Most of the work is on paths of two edges."""
    paths = graph.degrees.astype(np.float64) @ np.minimum(graph.degrees, _LONGEST_LIST_READ)
    return _SECONDS_PER_VERTEX * graph.n + _SECONDS_PER_PATH * float(paths)


def clique_partition(graph: Graph) -> Array:
    """Return the number of each vertex's clique."""
    n, rows = graph.n, graph.as_sparse()
    members, candidates, sizes = np.zeros((3, n + 1), np.int64)
    is_candidate, is_near = np.zeros((2, n), np.bool_)
    partition = Partition(
        clique=np.full(n, -1),
        degree=graph.degrees.astype(np.int64),
        members=members,
        candidates=candidates,
        is_candidate=is_candidate,
        is_near=is_near,
        pending=np.zeros(n + 1, np.int64),
    )
    take_cliques(rows.indptr, rows.indices, partition, np.arange(n), n + 1, sizes)  # only measures
    while len(left := np.flatnonzero(partition.clique < 0)):
        least = sizes[left].max()
        order = left[sizes[left] == least]
        order = order[np.argsort(partition.degree[order], kind="stable")]
        take_cliques(rows.indptr, rows.indices, partition, order, least, sizes)
    return np.unique(partition.clique, return_inverse=True)[1]


def _clique_around(graph: Graph, v: int) -> int:
    """Return the size of a clique that grows from v as in `clique_partition`, on bit rows."""
    candidates, size = graph.bits[v], 1
    while len(listed := np.flatnonzero(unpack(candidates, graph.n))):
        kept = np.bitwise_count((graph.bits[listed] & candidates).view(np.uint64)).sum(axis=1)
        candidates, size = candidates & graph.bits[listed[kept.argmax()]], size + 1
    return size


def has_large_cliques(graph: Graph) -> bool:
    """Tell from a sample of a dense graph's vertices whether it is made of cliques."""
    if not graph.is_dense or graph.density > 0.5:  # in a denser graph, the cliques of a partition are too few to matter
        return False
    sample = np.linspace(0, graph.n - 1, _VERTICES_SAMPLED).astype(np.int64)
    by_chance = 2 * math.log(graph.n) / -math.log(graph.density)
    return bool(np.median([_clique_around(graph, v) for v in sample]) >= _LARGER_THAN_BY_CHANCE * by_chance)


def has_many_triangles(graph: Graph) -> bool:
    """Tell from a sample of edges whether a partition into cliques may be nearly tight."""
    rows = graph.as_sparse()
    entries = np.linspace(0, len(rows.indices) - 1, min(_EDGES_SAMPLED, graph.m)).astype(np.int64)
    in_a_triangle = 0
    for ends in zip(np.searchsorted(rows.indptr, entries, "right") - 1, rows.indices[entries], strict=True):
        first, second = (rows.indices[rows.indptr[v] : rows.indptr[v + 1]] for v in ends)
        in_a_triangle += bool(np.isin(first, second).any())
    # In a random graph, two vertices of the mean degree d share a neighbour with a probability of about d²/n.
    return in_a_triangle > len(entries) * (
        _SHARE_IN_TRIANGLES + min(_BY_CHANCE, (2 * graph.m / graph.n) ** 2 / graph.n)
    )
