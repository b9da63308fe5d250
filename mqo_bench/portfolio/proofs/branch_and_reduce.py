"""Branch and reduce for a large sparse graph, with or without weights (after Akiba and Iwata, 2016).

Every node applies the reductions again, and splits what is left into components, each bounded by a cover with cliques.
A small or dense component goes to the search on bit rows, and another is split on a vertex of the highest degree.
"""

import math

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.subgraphs import components_by_size, induced
from mqo_bench.portfolio.presolve.set_rules import ReducedSet, is_reducible
from mqo_bench.portfolio.proofs import branch_and_bound
from mqo_bench.portfolio.proofs.prover import (
    Bounded,
    Components,
    ExactSearch,
    Prover,
    Report,
    ignore,
    largest_component,
)
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import WarmUp
from mqo_bench.solvers.run import Run

SMALL = 220
"""Up to here the search on bit rows is quicker, as its nodes cost a thousandth of these."""
_DEEPEST = 200
"""A search so deep will not end, and Python's stack would."""
_SECONDS_PER_NODE, _SECONDS_PER_EDGE = 1e-3, 2e-6
_LARGEST = 20_000
"""A larger component is what the reductions could not break up, and a few branchings will not do so either."""
_WITHIN_REACH = 260


def suits_bit_rows(graph: Graph) -> bool:
    return graph.n <= SMALL or (graph.n <= branch_and_bound.LARGEST and not is_reducible(graph))


def _nothing(graph: Graph, bound: float) -> Bounded:
    return Bounded(np.zeros(graph.n, np.bool_), 0.0, bound)


def _mirrors(rows: Graph, v: int) -> list[int]:
    """Some optimum holds v, or else none of these: the vertices that leave only a clique of v's neighbours free."""

    def neighbours(u: int) -> set[int]:
        return set(rows.indices[rows.indptr[u] : rows.indptr[u + 1]].tolist())

    around = {u: neighbours(u) for u in neighbours(v)}
    mirrors = []
    for u in set().union(*around.values()) - around.keys() - {v}:
        free = around.keys() - neighbours(u)
        if all(free - {w} <= around[w] for w in free):
            mirrors.append(u)
    return mirrors


def _branch(graph: Graph, needed: float, budget: Budget, depth: int) -> Bounded:
    """Take a vertex of the highest degree, or leave it out."""
    rows = graph.as_sparse()
    v = int(graph.degrees.argmax())
    best, bound = _nothing(graph, 0), -math.inf
    for is_taken in (False, True):
        is_left = np.arange(graph.n) != v
        if is_taken:
            is_left[rows.indices[rows.indptr[v] : rows.indptr[v + 1]]] = False
        elif not graph.has_vertex_weights:
            is_left[_mirrors(rows, v)] = False
        left, gain = np.flatnonzero(is_left), float(graph.worth[v]) if is_taken else 0.0
        found = _reduce(induced(rows, left), max(needed, best.value) - gain, budget, depth + 1)
        bound = max(bound, found.bound + gain)
        if found.value + gain > best.value:
            best = Bounded(np.zeros(graph.n, np.bool_), found.value + gain, 0)
            best.chosen[left], best.chosen[v] = found.chosen, is_taken
    return best._replace(bound=bound)


def _reduce(graph: Graph, needed: float, budget: Budget, depth: int) -> Bounded:
    """Look for a set worth more than `needed`. Unless the budget runs out, the bound is that or the value found."""
    if not graph.n:
        return _nothing(graph, 0.0)
    if depth > _DEEPEST or not budget.spend(_SECONDS_PER_NODE + _SECONDS_PER_EDGE * graph.m):
        return _nothing(graph, math.inf)
    reduced = ReducedSet(graph, budget.deadline)
    parts = list(components_by_size(reduced.graph, reduced.graph.n)) if reduced.graph.n else []
    bounds = [branch_and_bound.set_bound(part, budget) for _, part in parts]
    chosen, value = np.zeros(reduced.graph.n, np.bool_), reduced.offset
    for i, (vertices, part) in enumerate(parts):
        if not needed < reduced.offset + sum(bounds) < math.inf:
            break
        needed_here = needed - reduced.offset - sum(bounds[:i]) - sum(bounds[i + 1 :])
        if suits_bit_rows(part):
            found = branch_and_bound.search_set(part, np.zeros(part.n, np.bool_), budget, needed=needed_here)
        else:
            found = _branch(part, needed_here, budget, depth)
        chosen[vertices], bounds[i] = found.chosen, min(bounds[i], found.bound)
        value += found.value
    return Bounded(reduced.lift(chosen), value, max(value, reduced.offset + sum(bounds)))


def branch_and_reduce(graph: Graph, known: Array, budget: Budget, report: Report = ignore) -> Bounded:
    """Improve on the set `known`, as far as the budget goes."""
    if suits_bit_rows(graph):
        return branch_and_bound.search_set(graph, known, budget, report)
    value = float(graph.worth[known].sum())
    found = _reduce(graph, value, budget, 0) if is_reducible(graph) else _nothing(graph, math.inf)
    return found if found.value > value else Bounded(known, value, max(value, found.bound))


class BranchAndReduce(Prover):
    name = "branch-and-reduce"
    exact = ExactSearch(branch_and_reduce, branch_and_bound.set_bound, _LARGEST)

    def applies(self, sub: Subproblem) -> bool:
        return SMALL < largest_component(sub.graph) <= _LARGEST and is_reducible(sub.graph)

    def is_within_reach(self, sub: Subproblem) -> bool:
        return largest_component(sub.graph) <= _WITHIN_REACH

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return SmallSets().warm_ups(run)


class SmallSets(Step):
    """The components that take next to no time are solved exactly, and taken out."""

    name = "components"

    def applies(self, sub: Subproblem) -> bool:
        return bool(sub.graph.components()[1].min() <= _LARGEST)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if solved := Components(sub, BranchAndReduce.exact, budget, sub.prove).solve():
            sub.reduce(solved)

    def warm_up(self, sample: Run) -> None:
        self.run(Subproblem(sample), ample())
        branch_and_bound.set_bound(sample.graph, ample())
        ReducedSet(sample.graph, math.inf).lift(np.zeros(sample.graph.n, np.bool_))
