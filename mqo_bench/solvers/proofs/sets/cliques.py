"""The heaviest independent set of one graph by branch and bound, and a bound for a graph too large for that."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import induced
from mqo_bench.kernels.arrays import Array, aligned, pack, unpack, vector
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import clique_kernels as kernels

LARGEST = 5000
"""The stack grows with the square of the vertices, and a search on more would not end."""
_NODES_PER_SECOND = 1e6
_SECONDS_PER_PAIR, _SECONDS_PER_VERTEX = 1e-8, 1.5e-5
"""What it takes to order a graph's vertices."""
_SECONDS_PER_COVERED_EDGE, _SECONDS_PER_COVERED_VERTEX = 2e-8, 3e-7


def _order(graph: Graph) -> Array:
    """Put last the vertex whose neighbours outweigh it most, again and again. It leaves the fewest candidates."""
    weights = np.maximum(graph.worth, 0)
    crowding = np.array([weights @ unpack(row, graph.n) for row in graph.bits]) - weights
    order = np.flatnonzero(weights > 0)
    crowding[weights <= 0] = -np.inf
    for place in reversed(range(len(order))):
        order[place] = v = crowding.argmax()
        crowding -= weights[v] * unpack(graph.bits[v], graph.n)
        crowding[v] = -np.inf
    return order


def search_set(graph: Graph, known: Array, effort: Effort) -> Finding:
    """Improve on the set `known`, as far as the effort goes."""
    known = known & (graph.worth > 0)  # the search passes over the other vertices, so it could not drop them
    value = float(graph.worth[known].sum())
    if not effort.spend(_SECONDS_PER_PAIR * graph.n**2 + _SECONDS_PER_VERTEX * graph.n):
        return Finding(known, value, np.inf)
    order = _order(dense := graph.as_dense())
    part, n = induced(dense, order), len(order)
    stride, stack = part.bits.shape[1], (n + 2) * (n + 1) // 2
    tree = kernels.Tree(
        candidates=aligned((n + 2) * stride, np.int64),
        path=np.zeros(n + 1, np.int64),
        gained=np.zeros(n + 2),
        branches=np.empty(stack, np.int32),
        bounds=np.empty(stack),
        tops=np.zeros(n + 3, np.int64),
        best=np.full(n + 1, -1),
        uncovered=np.zeros(stride, np.int64),
        rows=np.zeros(n + 1, np.uint64),
        clique=np.zeros(n + 1, np.uint32),
        unspent=np.zeros(n + 1),
    )
    tree.candidates[:stride] = pack(np.ones(n, np.bool_))
    nodes = int(min(effort.seconds * _NODES_PER_SECOND, 2**62)) if effort.is_counted else 2**62
    best, bound = kernels.search(part.adjacency(), tree, part.vertex_weights, value, nodes, effort.deadline)
    if best > value:
        known = np.zeros(graph.n, np.bool_)
        known[order[tree.best[: np.flatnonzero(tree.best < 0)[0]]]] = True
    return Finding(known, best, max(best, bound))


def set_bound(graph: Graph, effort: Effort) -> float:
    """Return the weight of a greedy cover with cliques, if there is time to find one."""
    if not effort.spend(_SECONDS_PER_COVERED_EDGE * graph.m + _SECONDS_PER_COVERED_VERTEX * graph.n):
        return np.inf
    weights = np.maximum(graph.worth, 0)
    clique, unmet = np.full(graph.n, -1, np.int64), np.zeros(graph.n, np.int64)
    order, near = np.lexsort((graph.degrees, -weights)), vector(graph.n, np.int32)
    return float(kernels.cover_weight(graph.adjacency(), order, weights, clique, unmet, near))
