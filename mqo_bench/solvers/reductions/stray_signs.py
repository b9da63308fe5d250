"""Finding the few edges that keep a graph from being balanced, which is to have a cut that satisfies all its edges.

Each cluster of vertices joins the neighbouring one with which it has the strongest tie, on the side that satisfies
that tie. A tie is the sum of the edges between two clusters, so as the clusters grow, a stray sign is outvoted.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.cuts import Cuts

NO_ANCHOR = -1


def components_and_spins(n: int, heads: Array, tails: Array, is_cut: Array) -> tuple[Array, Array]:
    """Return each vertex's component under these edges, and spins that differ just where `is_cut`, if any do."""
    from scipy import sparse
    from scipy.sparse import csgraph

    ends = np.concatenate([heads, heads + n]), np.concatenate([tails + n * is_cut, tails + n * ~is_cut])
    copies = sparse.coo_array((np.ones(2 * len(heads)), ends), (2 * n, 2 * n))
    first, second = csgraph.connected_components(copies, directed=False)[1].reshape(2, n)
    return np.unique(np.minimum(first, second), return_inverse=True)[1], np.where(first < second, 1, -1)


def _agreeing_cut(graph: Graph) -> Array:
    from scipy import sparse

    heads, tails, weights = graph.entries(0, graph.n)
    cluster, spins, count = np.arange(graph.n), np.ones(graph.n, np.int64), graph.n
    while len(weights):
        ties = sparse.csr_array((weights, (heads, tails)), (count, count))
        ties.eliminate_zeros()
        heads, tails, weights = np.repeat(np.arange(count), np.diff(ties.indptr)), ties.indices, ties.data
        strength = np.zeros(count)
        np.maximum.at(strength, heads, np.abs(weights))
        strongest = np.flatnonzero(np.abs(weights) == strength[heads])
        chosen = strongest[np.diff(heads[strongest], prepend=-1) > 0]
        merged, flips = components_and_spins(count, heads[chosen], tails[chosen], weights[chosen] > 0)
        cluster, spins, count = merged[cluster], spins * flips[cluster], int(merged.max()) + 1
        between = merged[heads] != merged[tails]
        weights = (weights * flips[heads] * flips[tails])[between]
        heads, tails = merged[heads[between]], merged[tails[between]]
    return spins < 0


def has_stray_signs(graph: Graph, anchor: int) -> bool:
    """Tell whether every cut leaves some edge away from the anchor unsatisfied."""
    heads, tails, weights = graph.edges()
    counts = (heads != anchor) & (tails != anchor) & (weights != 0)
    heads, tails, is_cut = heads[counts], tails[counts], weights[counts] > 0
    spins = components_and_spins(graph.n, heads, tails, is_cut)[1]
    return bool(np.any((spins[heads] != spins[tails]) != is_cut))


def without_stray_signs(graph: Graph, anchor: int, deadline: float) -> Graph:
    """Return the graph with a weight of 0 on a few edges, so that one cut satisfies all those away from the anchor."""
    rows = graph.as_sparse()
    heads, tails, weights = rows.entries(0, graph.n)
    at_anchor = (heads == anchor) | (tails == anchor)
    apart = Graph(graph.n, indptr=rows.indptr, indices=rows.indices, weights=np.where(at_anchor, 0, weights))
    cuts = Cuts(apart)
    side = cuts.side(cuts.descent_on_lists(_agreeing_cut(apart), deadline))
    is_kept = at_anchor | ((side[heads] != side[tails]) == (weights > 0))
    return Graph(graph.n, indptr=rows.indptr, indices=rows.indices, weights=np.where(is_kept, weights, 0))
