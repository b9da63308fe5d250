"""Choosing the exact search for one component's independent sets."""

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import cliques
from mqo_bench.solvers.proofs.sets.branching import branch_and_reduce, suits_bit_rows
from mqo_bench.solvers.reductions.sets import is_reducible

LARGEST = 20_000
"""A larger component is what the reductions could not break up, and a few branchings will not do so either."""
_ON_BIT_ROWS_FIRST = 0.3
"""The share of the effort for the search on bit rows, where either may be the quicker."""


def search_component(graph: Graph, known: Array, effort: Effort) -> Finding:
    if suits_bit_rows(graph):
        return cliques.search_set(graph, known, effort)
    found = Finding(known, float(graph.worth[known].sum()), float("inf"))
    if graph.n <= cliques.LARGEST:
        found = cliques.search_set(graph, known, effort.part(_ON_BIT_ROWS_FIRST * effort.left()))
        effort.report(found)
    if found.bound <= found.value or not is_reducible(graph):
        return found
    further = branch_and_reduce(graph, found.chosen, effort)
    return further._replace(bound=min(further.bound, found.bound))
