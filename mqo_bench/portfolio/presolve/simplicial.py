"""Passing on the weight of simplicial vertices, at any degree (Frank, 1976). It solves chordal and interval graphs.

The neighbours of a simplicial vertex form a clique. A set either has one of them or can take the vertex, so the
vertex's weight is certain, and comes off each neighbour's. A vertex that has no weight left is gone.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Reduction
from mqo_bench.model.subgraphs import clustering, induced
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run

_PAIRS_BETWEEN_CLOCKS = 10_000


class Work(NamedTuple):
    weights: Array
    """A vertex is gone once its weight is 0 or less."""
    witnesses: Array
    """By vertex, two of its neighbours that are not adjacent. While both are there, it needs no further test."""
    pending: Array
    is_pending: Array
    """A stack of the vertices to test, which starts with all of them."""
    near: Array
    passed_on: Array
    amounts: Array
    """The simplicial vertices in their order, and the weight that each passed on."""


@step
def _are_adjacent(indptr: Array, indices: Array, u: int, v: int) -> bool:
    low, high = indptr[u], indptr[u + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if indices[middle] <= v:
            low = middle
        else:
            high = middle
    return bool(indices[low] == v)


@step
def _pairs_tested(indptr: Array, indices: Array, work: Work, v: int, count: int) -> int:
    """Look for two of the first `count` of `near` that are not adjacent, and store them as v's witnesses."""
    work.witnesses[v, 0], pairs = -1, 0
    for i in range(count):
        for j in range(i):
            pairs += 1
            if not _are_adjacent(indptr, indices, np.int64(work.near[i]), np.int64(work.near[j])):
                work.witnesses[v, 0], work.witnesses[v, 1] = work.near[i], work.near[j]
                return pairs
    return pairs


@hot
def pass_on_weights(indptr: Array, indices: Array, work: Work, most_pairs: float, deadline: float) -> int:
    """Remove simplicial vertices until there is none, and return their number."""
    weights, top, removed, pairs, next_clock = work.weights, len(work.pending), 0, 0, 0
    while top and pairs < most_pairs:
        if pairs >= next_clock:
            if now() > deadline:
                break
            next_clock = pairs + _PAIRS_BETWEEN_CLOCKS
        top -= 1
        v = np.int64(work.pending[top])
        work.is_pending[v] = False
        one, other = work.witnesses[v, 0], work.witnesses[v, 1]
        if weights[v] <= 0 or (one >= 0 and weights[one] > 0 and weights[other] > 0):
            continue
        count = 0
        for entry in range(indptr[v], indptr[v + 1]):
            work.near[count] = indices[entry]
            count += weights[indices[entry]] > 0
        pairs += count // 8 + _pairs_tested(indptr, indices, work, v, count)
        if work.witnesses[v, 0] >= 0:
            continue
        work.passed_on[removed], work.amounts[removed] = v, weights[v]
        work.near[count] = v
        for i in range(count + 1):
            u = work.near[i]
            weights[u] -= work.amounts[removed]
            if weights[u] > 0:
                continue
            for entry in range(indptr[u], indptr[u + 1]):
                if not work.is_pending[indices[entry]]:
                    work.is_pending[indices[entry]], work.pending[top] = True, indices[entry]
                    top += 1
        removed += 1
    return removed


@hot
def take_where_free(indptr: Array, indices: Array, passed_on: Array, chosen: Array) -> None:
    """Add the simplicial vertices, the last first, wherever no neighbour is in the set."""
    for i in range(len(passed_on) - 1, -1, -1):
        v, is_free = passed_on[i], True
        for entry in range(indptr[v], indptr[v + 1]):
            is_free &= not chosen[indices[entry]]
        chosen[v] = is_free


_SECONDS_PER_DENSE_EDGE = 1e-7
"""Listing a bit matrix's edges takes a tenth of this. The rest is a margin, as few such graphs are chordal."""
_HIGH_MEAN_DEGREE, _MOST_OF_THE_VERTICES = 12, 0.5
"""The local rules find simplicial vertices of low degree too. There a smaller gain does not pay for a new graph."""
_PAIRS_PER_SECOND = 5e7
_SECONDS_PER_EDGE, _SHARE_FOR_A_TRY, _FEW_TRIANGLES = 1e-7, 0.05, 0.2
"""A pass that takes more of the budget is not made if the clustering coefficient is so low. Intervals have 0.7."""


class _WithoutSimplicial(Reduction):
    def __init__(self, rows: Graph, weights: Array, passed_on: Array, offset: float) -> None:
        self._rows, self._passed_on, self._left = rows, passed_on, np.flatnonzero(weights > 0)
        self.graph = induced(rows, self._left).with_vertex_weights(weights[self._left]).in_best_form()
        self.offset = offset

    def lift(self, chosen: Array) -> Array:
        whole = np.zeros(self._rows.n, np.bool_)
        whole[self._left] = chosen
        take_where_free(self._rows.indptr, self._rows.indices, self._passed_on, whole)
        return whole

    def project(self, chosen: Array) -> Array:
        return chosen[self._left]


def without_simplicial(graph: Graph, budget: Budget) -> Reduction | None:
    if graph.is_dense and not budget.spend(_SECONDS_PER_DENSE_EDGE * graph.m):
        return None
    rows, n = graph.as_sparse(), graph.n
    is_costly = _SECONDS_PER_EDGE * graph.m > _SHARE_FOR_A_TRY * budget.left()
    if is_costly and clustering(rows, is_ignored=np.zeros(n, np.bool_)) < _FEW_TRIANGLES:
        return None
    work = Work(
        weights=np.array(graph.worth, np.float64),
        witnesses=np.full((n, 2), -1, np.int32),
        pending=np.arange(n, dtype=np.int32),
        is_pending=np.ones(n, np.bool_),
        near=np.empty(n, np.int32),
        passed_on=np.empty(n, np.int32),
        amounts=np.empty(n),
    )
    most_pairs = _PAIRS_PER_SECOND * budget.left() if budget.is_counted else np.inf
    count = pass_on_weights(rows.indptr, rows.indices, work, most_pairs, budget.deadline)
    has_low_degrees = 2 * graph.m < _HIGH_MEAN_DEGREE * n
    if not count or (has_low_degrees and np.mean(work.weights <= 0) < _MOST_OF_THE_VERTICES):
        return None
    return _WithoutSimplicial(rows, work.weights, work.passed_on[:count], float(work.amounts[:count].sum()))


class Simplicial(Step):
    name = "simplicial"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if reduction := without_simplicial(sub.graph, budget):
            sub.reduce(reduction)

    def warm_up(self, sample: Run) -> None:
        self.run(Subproblem(Run(sample.problem, Graph.from_simple_edges(2, np.array([0]), np.array([1])))), ample())
