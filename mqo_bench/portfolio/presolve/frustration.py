"""Taking short frustrated cycles out of a graph. No cut satisfies all edges of one, so each lowers the bound.

Roof duality sees only the frustrated cycles through the anchor, so a few stray signs elsewhere spoil it.
A cycle is frustrated if it has an odd number of positive edges.

To find the few edges that keep a graph from having a cut that satisfies all its edges, clusters are grown.
Each cluster of vertices joins the neighbouring one with which it has the strongest tie, on the side that satisfies
that tie. A tie is the sum of the edges between two clusters, so as the clusters grow, a stray sign is outvoted.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Contracted, Renumbered
from mqo_bench.model.rounding import Rounding
from mqo_bench.model.subgraphs import local_order_around
from mqo_bench.portfolio.presolve import flows, roof
from mqo_bench.portfolio.presolve.elimination import improve_the_incumbent
from mqo_bench.portfolio.presolve.flows import reverse_entries
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Run

HIGHEST_DEGREE = 12
"""The work at a vertex is the cube of its degree, so cycles through a vertex of a higher one are passed over."""


class Cycle(NamedTuple):
    entries: Array
    """Those of the cycle in hand."""
    reverse: Array
    is_unsatisfied: Array
    """For each entry of the graph."""


@step
def _take_off(weights: Array, cycle: Cycle, length: int) -> float:
    """If the cycle is frustrated and has at most one unsatisfied edge, take its lightest weight off each edge."""
    lightest, positives, unsatisfied = np.inf, 0, 0
    for i in range(length):
        entry = cycle.entries[i]
        lightest, positives = min(lightest, abs(weights[entry])), positives + (weights[entry] > 0)
        unsatisfied += cycle.is_unsatisfied[entry]
    if positives % 2 == 0 or unsatisfied > 1:
        return 0.0
    for i in range(length):
        entry = cycle.entries[i]
        weights[entry] -= lightest if weights[entry] > 0 else -lightest
        weights[cycle.reverse[entry]] = weights[entry]
    return lightest


@hot
def pack_cycles(indptr: Array, indices: Array, weights: Array, closing: Array, cycle: Cycle) -> float:
    """Take cycles of three and four edges off `weights`, and return their weight. `closing` starts as −1."""
    packed = 0.0
    for u in range(len(closing)):
        if indptr[u + 1] - indptr[u] > HIGHEST_DEGREE:
            continue
        for entry in range(indptr[u], indptr[u + 1]):
            if indptr[indices[entry] + 1] - indptr[indices[entry]] <= HIGHEST_DEGREE:
                closing[indices[entry]] = entry
        for first in range(indptr[u], indptr[u + 1]):
            v, cycle.entries[0] = indices[first], first
            for second in range(indptr[v], indptr[v + 1] if closing[v] >= 0 else 0):
                w, cycle.entries[1] = indices[second], second
                if w <= u or indptr[w + 1] - indptr[w] > HIGHEST_DEGREE:
                    continue
                if closing[w] >= 0:
                    cycle.entries[2] = closing[w]
                    packed += _take_off(weights, cycle, np.int64(3))
                for third in range(indptr[w], indptr[w + 1]):
                    if indices[third] > v and closing[indices[third]] >= 0:
                        cycle.entries[2], cycle.entries[3] = third, closing[indices[third]]
                        packed += _take_off(weights, cycle, np.int64(4))
        for entry in range(indptr[u], indptr[u + 1]):
            closing[indices[entry]] = -1
    return packed


class Packing(NamedTuple):
    lighter: Graph
    """The graph with the cycles' weights taken off their edges."""
    difference: float
    """The most by which a cut is worth less there."""

    def mixed(self, other: "Packing", share: float) -> "Packing":
        """A mixture of two packings is one too, and its bound is at least as good as the mixture of theirs."""
        rows = self.lighter
        weights = (1 - share) * rows.weights + share * other.lighter.weights
        lighter = Graph(rows.n, indptr=rows.indptr, indices=rows.indices, weights=weights)
        return Packing(lighter, (1 - share) * self.difference + share * other.difference)


def short_cycles(graph: Graph, sides: Array | None = None) -> Packing | None:
    """Pack greedily. Given a cut, take only the cycles of which it leaves just one edge unsatisfied."""
    rows = graph.as_sparse()
    tails, heads, weights = rows.entries(0, graph.n)
    is_unsatisfied = (
        np.zeros(len(weights), np.bool_) if sides is None else (sides[tails] != sides[heads]) != (weights > 0)
    )
    lighter, cycle = weights.copy(), Cycle(np.empty(4, np.int64), reverse_entries(rows), is_unsatisfied)
    packed = pack_cycles(rows.indptr, rows.indices, lighter, np.full(graph.n, -1), cycle)
    if not packed:
        return None
    positive_weight_lost = float(np.maximum(weights - lighter, 0).sum()) / 2
    return Packing(
        Graph(graph.n, indptr=rows.indptr, indices=rows.indices, weights=lighter), positive_weight_lost - packed
    )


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


_HEAVY_ANCHOR = 0.1
"""With this share of all weight at one vertex, as in a model with strong linear terms, a flow decides many others."""
_WORTH_A_NEW_GRAPH = 0.01
"""The share of the vertices that a flow must decide."""
_MOSTLY_DECIDED = 0.5
"""A flow that decides a smaller share of the vertices does not give a good cut."""
_RENUMBERED_FROM = 10_000
"""The network of a larger graph outgrows the cache, and a flow is much quicker if neighbours lie near each other."""
_FIRST_POLISH_SHARE, _TIGHTENING_SHARE = 0.5, 0.5
_MOST_TIGHTENINGS, _STEP = 3, 0.25
"""Further flows gain little. A step of a quarter keeps whole weights exact."""
_CLOSE_BOUND = 0.04
"""Within this share of the best value, the time is better spent on the search."""


def _apply_roof_duality(sub: Subproblem, budget: Budget) -> None:
    graph = sub.graph
    dual = roof.roof_dual(graph, roof.anchor_of(graph), budget)
    sub.keep(dual.sides)
    sub.prove(dual.bound)
    if not sub.run.is_proved and not graph.is_dense:  # the guesses for the undecided vertices are rough
        cuts = Cuts(graph)
        sub.keep(cuts.side(cuts.descent_on_lists(dual.sides, sub.run.deadline)))
    if not sub.run.is_proved and np.count_nonzero(dual.is_decided) > 1 + _WORTH_A_NEW_GRAPH * graph.n:
        sub.reduce(Contracted(graph, dual.is_decided, dual.sides))


def _bound_by(sub: Subproblem, packing: Packing, budget: Budget) -> roof.RoofDual:
    dual = roof.roof_dual(packing.lighter, roof.anchor_of(sub.graph), budget)
    sub.keep(dual.sides)
    sub.prove(dual.bound + packing.difference + Rounding.of(packing.lighter.weights).error)
    return dual


def _tighten(sub: Subproblem, packing: Packing, dual: roof.RoofDual, budget: Budget) -> None:
    """Move the packing towards cycles that the flow's own cut does not break twice over (Frank and Wolfe's method)."""
    run = sub.run
    for _ in range(_MOST_TIGHTENINGS):
        if sub.best is None or run.bound - run.best <= _CLOSE_BOUND * abs(run.best) or not budget.left():
            return
        best = sub.best != sub.best[dual.anchor]
        if not (other := short_cycles(sub.graph, np.where(dual.is_decided, dual.sides, best))):
            return
        packing = packing.mixed(other, _STEP)
        dual = _bound_by(sub, packing, budget)


def _solve_without_frustration(sub: Subproblem, budget: Budget) -> None:
    """Where a few stray signs spoil the balance, get a good cut and a close bound from graphs without them."""
    graph, anchor = sub.graph, roof.anchor_of(sub.graph)
    packing = short_cycles(graph)
    dual = _bound_by(sub, packing, budget) if packing else None
    if (not dual or dual.is_decided.mean() < _MOSTLY_DECIDED) and budget.left():  # longer frustrated cycles are left
        balanced = without_stray_signs(graph, anchor, budget.deadline)
        sub.keep(roof.roof_dual(balanced, anchor, budget).sides)
    if not sub.run.is_proved:
        improve_the_incumbent(sub, budget.share(_FIRST_POLISH_SHARE))
    if packing and dual:
        _tighten(sub, packing, dual, budget.share(_TIGHTENING_SHARE))


class RoofDuality(Step):
    """A flow bounds the cut, and fixes the vertices that it decides."""

    name = "roof-duality"
    imports = (flows.LIBRARY,)

    def applies(self, sub: Subproblem) -> bool:
        graph, glance = sub.graph, sub.glance()
        if not 0 < flows.SECONDS_PER_EDGE * graph.m <= sub.budget().left():
            return False
        self._is_balanced, sizes = roof.looks_balanced(graph, glance), graph.absolute_degrees
        has_a_heavy_anchor = sizes[roof.anchor_of(graph)] >= _HEAVY_ANCHOR * sizes.sum() / 2
        return self._is_balanced or (has_a_heavy_anchor and glance.spend(flows.SECONDS_PER_EDGE * graph.m))

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if not self._is_balanced:
            _apply_roof_duality(sub, sub.glance())
            return
        if sub.graph.n >= _RENUMBERED_FROM and not sub.graph.is_dense:
            sub.reduce(Renumbered(sub.graph, local_order_around(sub.graph, roof.anchor_of(sub.graph))))
        if has_stray_signs(sub.graph, roof.anchor_of(sub.graph)):
            _solve_without_frustration(sub, budget)
        if budget.left():
            _apply_roof_duality(sub, budget)

    def warm_up(self, sample: Run) -> None:
        roof.roof_dual(sample.graph, 0, ample())
        short_cycles(sample.graph)
