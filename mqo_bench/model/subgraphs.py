"""Parts of a graph, and the same graph in another order."""

from collections.abc import Iterator

import numpy as np

from mqo_bench.kernels.arrays import Array, bit_matrix, pack, unpack
from mqo_bench.model.graph import Complement, Graph

_ROWS_AT_ONCE = 512
_VERTICES_SAMPLED, _NEIGHBOURS_SAMPLED = 20, 20


def row_entries(indptr: Array, rows: Array) -> tuple[Array, Array]:
    """Return the row starts of a CSR matrix made of these rows, and where its entries lie in the original."""
    lengths = indptr[rows + 1] - indptr[rows]
    starts = np.concatenate([[0], np.cumsum(lengths)])
    return starts, np.repeat(indptr[rows] - starts[:-1], lengths) + np.arange(starts[-1])


def induced(graph: Graph, vertices: Array, place: Array | None = None) -> Graph:
    """Return the subgraph whose vertex i is `vertices[i]`, in the form that `graph` has.

    `place` is that mapping's inverse, with −1 for the vertices left out. Giving it spares a pass over all vertices.
    """
    if isinstance(graph, Complement):
        return induced(graph.original, vertices).complement()
    n, weights = len(vertices), graph.vertex_weights[vertices] if graph.has_vertex_weights else None
    if graph.is_dense:
        bits = bit_matrix(n)
        for first in range(0, n, _ROWS_AT_ONCE):
            rows = unpack(graph.bits[vertices[first : first + _ROWS_AT_ONCE]], graph.n)[:, vertices]
            bits.view(np.uint8)[first : first + _ROWS_AT_ONCE, : -(-n // 8)] = np.packbits(rows, 1, bitorder="little")
        return Graph(n, bits).with_vertex_weights(weights)
    if place is None:
        place = np.full(graph.n, -1)
        place[vertices] = np.arange(n)
    starts, entries = row_entries(graph.indptr, vertices)
    heads, tails = np.repeat(np.arange(n), np.diff(starts)), place[graph.indices[entries]]
    kept = heads < tails
    edge_weights = graph.weights[entries[kept]] if graph.is_weighted else None
    return Graph.from_simple_edges(n, heads[kept], tails[kept], edge_weights).with_vertex_weights(weights)


def local_order_around(graph: Graph, hub: int) -> Array:
    """Return the vertices breadth first, without passing through a hub that would make all of them near. It is last."""
    from mqo_bench.model.graph_kernels import label_components

    labels, order = np.full((2, graph.n), hub, np.int32)
    label_components(graph.adjacency(), ~pack(np.arange(graph.n) == hub), order, labels)
    return order


def components_by_size(graph: Graph, largest: int) -> Iterator[tuple[Array, Graph]]:
    """Yield the vertices and the subgraph of each component with at most `largest` vertices, smallest first."""
    sizes = graph.components()[1]
    if len(sizes) == 1:
        if graph.n <= largest:
            yield np.arange(graph.n), graph
        return
    order, starts, place = graph.local_order(), np.cumsum(sizes) - sizes, np.empty(graph.n, np.int64)
    place[order] = np.arange(graph.n) - np.repeat(starts, sizes)
    for c in np.argsort(sizes, kind="stable")[: np.count_nonzero(sizes <= largest)]:
        vertices = order[starts[c] : starts[c] + sizes[c]]
        yield vertices, induced(graph, vertices, place)


def weight_of_neighbours(graph: Graph, chosen: Array, weights: Array) -> Array:
    """Return, for each vertex, the sum of `weights` over its neighbours among the chosen ones."""
    vertices = np.flatnonzero(chosen)
    if isinstance(graph, Complement):
        return weights[vertices].sum() - weights * chosen - weight_of_neighbours(graph.original, chosen, weights)
    if not graph.is_dense:
        _, entries = row_entries(graph.indptr, vertices)
        return np.bincount(graph.indices[entries], np.repeat(weights[vertices], graph.degrees[vertices]), graph.n)
    total = np.zeros(graph.n)
    for first in range(0, len(vertices), _ROWS_AT_ONCE):
        some = vertices[first : first + _ROWS_AT_ONCE]
        total += weights[some] @ unpack(graph.bits[some], graph.n)
    return total


def clustering(rows: Graph, is_ignored: Array) -> float:
    """Return the share of the pairs of neighbours that are joined, around a sample of the vertices of low degree."""
    is_near, joined, pairs = np.zeros(rows.n, np.bool_), 0, 0
    low = np.flatnonzero((rows.degrees <= np.median(rows.degrees)) & ~is_ignored)
    for v in low[:: 1 + len(low) // _VERTICES_SAMPLED]:
        near = rows.indices[rows.indptr[v] : rows.indptr[v + 1]]
        near = near[~is_ignored[near]][:_NEIGHBOURS_SAMPLED]
        is_near[near] = True
        joined += int(is_near[rows.indices[row_entries(rows.indptr, near)[1]]].sum())
        pairs += len(near) * (len(near) - 1)
        is_near[near] = False
    return joined / max(pairs, 1)
