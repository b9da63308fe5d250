"""The heaviest clique of a large sparse graph, without its complement (after Rossi's pmc and Chang's MC-BRB).

In the order of degeneracy each vertex has few later neighbours, and every clique lies among those of its first vertex.
Most of these neighbourhoods are too light to matter, and the others are searched on bit rows.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import row_entries
from mqo_bench.kernels.arrays import Array, bit_matrix
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import cliques
from mqo_bench.solvers.proofs.sets import core_kernels as kernels

_UNLIMITED = 2**62


def _degeneracy_order(rows: Graph) -> tuple[Array, Array, Array]:
    """Return the vertices in that order, each one's place, and by place the most later neighbours that it can have."""
    cores = rows.degrees.astype(np.int32)
    order, place = np.empty_like(cores), np.empty_like(cores)
    kernels.peel(rows.indptr, rows.indices, cores, order, np.arange(rows.n, dtype=np.int32))
    place[order] = np.arange(rows.n)
    return order, place, cores[order]


def greedy_clique(graph: Graph) -> Array:
    """Return a maximal clique, as one boolean per vertex. It takes the vertices by their degrees, and no time."""
    chosen, candidates = np.zeros(graph.n, np.bool_), np.flatnonzero(graph.worth > 0)
    while len(candidates):
        v = int(candidates[graph.degrees[candidates].argmax()])
        chosen[v] = True
        neighbours = graph.entries(v, v + 1)[1]
        candidates = neighbours[np.isin(neighbours, candidates)]
    return chosen


class CliqueSearch:
    def __init__(self, graph: Graph) -> None:
        self._rows = rows = graph.as_sparse()
        self._order, place, cores = _degeneracy_order(rows)
        weights, largest = graph.worth[self._order], int(cores.max()) + 1
        heaviest_from_here = np.maximum.accumulate(weights[::-1])[::-1]
        self._ordered = kernels.Ordered(
            indptr=rows.indptr,
            indices=rows.indices,
            order=self._order,
            place=place,
            starts=np.cumsum(cores, dtype=np.int64) - cores,
            ends=np.full(graph.n, kernels.UNLISTED),
            later=np.empty(cores.sum(), np.int32),
            weights=weights,
            bounds=np.where(weights > 0, weights + cores * heaviest_from_here, -np.inf),
            best=np.full(largest + 1, -1),
            slots=np.full(graph.n, -1, np.int32),
            local_weights=np.zeros(largest),
        )
        self._room = Graph(largest, bit_matrix(largest)).adjacency()
        self._tree = cliques.empty_tree(largest, self._room.stride)
        self._cover = cliques.empty_cover(largest, self._room.stride)
        self._value = max(0.0, float(weights.max()))
        if self._value:
            self._ordered.best[0] = weights.argmax()

    def search(self, effort: Effort, *, is_brief: bool = False) -> Finding:
        """Go on with the search. A brief one gives each neighbourhood about one dive."""
        ordered = self._ordered
        nodes = int(min(effort.left() * cliques.NODES_PER_SECOND, _UNLIMITED)) if effort.is_counted else _UNLIMITED
        nodes_each = self._room.n if is_brief else _UNLIMITED
        self._value, nodes_left = kernels.search_neighbourhoods(
            ordered, self._room, self._tree, self._cover, self._value, nodes_each, nodes, effort.deadline
        )
        effort.charge((nodes - nodes_left) / cliques.NODES_PER_SECOND)
        chosen = np.zeros(len(self._order), np.bool_)
        chosen[self._order[ordered.best[: np.argmax(ordered.best < 0)]]] = True
        return Finding(chosen, self._value, max(self._value, float(ordered.bounds.max())))

    def undecided(self) -> Array:
        """Return the vertices that may be in a heavier clique than the best so far."""
        firsts = np.flatnonzero(self._ordered.bounds > self._value)
        starts, entries = row_entries(self._rows.indptr, self._order[firsts])
        places = self._ordered.place[self._rows.indices[entries]]
        later = places[(places > np.repeat(firsts, np.diff(starts))) & (self._ordered.weights[places] > 0)]
        return np.sort(self._order[np.union1d(firsts, later)])
