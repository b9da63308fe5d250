"""Passing on the weight of simplicial vertices, at any degree (Frank, 1976). It solves chordal and interval graphs.

The neighbours of a simplicial vertex form a clique. A set either has one of them or can take the vertex, so the
vertex's weight is certain, and comes off each neighbour's. A vertex that has no weight left is gone.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import clustering, induced
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions import simplicial_kernels as kernels
from mqo_bench.solvers.reductions.reduction import Reduction

_SECONDS_PER_DENSE_EDGE = 1e-7
"""Listing a bit matrix's edges takes a tenth of this. The rest is a margin, as few such graphs are chordal."""
_HIGH_MEAN_DEGREE, _MOST_OF_THE_VERTICES = 12, 0.5
"""The local rules find simplicial vertices of low degree too. There a smaller gain does not pay for a new graph."""
_PAIRS_PER_SECOND = 5e7
_SECONDS_PER_EDGE, _SHARE_FOR_A_TRY, _FEW_TRIANGLES = 1e-7, 0.05, 0.2
"""A pass that takes more of the effort is not made if the clustering coefficient is so low. Intervals have 0.7."""


class _WithoutSimplicial(Reduction):
    def __init__(self, rows: Graph, weights: Array, passed_on: Array, offset: float) -> None:
        self._rows, self._passed_on, self._left = rows, passed_on, np.flatnonzero(weights > 0)
        self.graph = induced(rows, self._left).with_vertex_weights(weights[self._left]).in_best_form()
        self.offset = offset

    def lift(self, chosen: Array) -> Array:
        whole = np.zeros(self._rows.n, np.bool_)
        whole[self._left] = chosen
        kernels.take_where_free(self._rows.indptr, self._rows.indices, self._passed_on, whole)
        return whole

    def project(self, chosen: Array) -> Array:
        return chosen[self._left]


def without_simplicial(graph: Graph, effort: Effort) -> Reduction | None:
    if graph.is_dense and not effort.spend(_SECONDS_PER_DENSE_EDGE * graph.m):
        return None
    rows, n = graph.as_sparse(), graph.n
    is_costly = _SECONDS_PER_EDGE * graph.m > _SHARE_FOR_A_TRY * effort.left()
    if is_costly and clustering(rows, is_ignored=np.zeros(n, np.bool_)) < _FEW_TRIANGLES:
        return None
    work = kernels.Work(
        weights=np.array(graph.worth, np.float64),
        witnesses=np.full((n, 2), -1, np.int32),
        pending=np.arange(n, dtype=np.int32),
        is_pending=np.ones(n, np.bool_),
        near=np.empty(n, np.int32),
        passed_on=np.empty(n, np.int32),
        amounts=np.empty(n),
    )
    most_pairs = _PAIRS_PER_SECOND * effort.left() if effort.is_counted else np.inf
    count = kernels.pass_on_weights(rows.indptr, rows.indices, work, most_pairs, effort.deadline)
    has_low_degrees = 2 * graph.m < _HIGH_MEAN_DEGREE * n
    if not count or (has_low_degrees and np.mean(work.weights <= 0) < _MOST_OF_THE_VERTICES):
        return None
    return _WithoutSimplicial(rows, work.weights, work.passed_on[:count], float(work.amounts[:count].sum()))
