"""Improving the best solution of a large sparse graph by exact steps on parts of it."""

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.presolve import elimination, roof
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.regions import has_locality
from mqo_bench.solvers.budget import Budget

_POLISHED_FROM, _POLISHED_MEAN_DEGREE = 25_000, 7
"""The race leaves little to gain on a smaller graph, and on a denser one a small width covers too few vertices."""
_FUSING_SHARE = 0.3


def gains_by_polishing(graph: Graph) -> bool:
    return graph.n >= _POLISHED_FROM and 2 * graph.m <= _POLISHED_MEAN_DEGREE * graph.n and has_locality(graph)


def polish(reduced: Reduced, others: list[Array], budget: Budget) -> None:
    """Fuse the best cut with the other methods' by flows, and then improve the solution by elimination."""
    best, fusing = reduced.best, budget.part(_FUSING_SHARE * budget.left())
    if best is None:
        return
    for other in others if reduced.problem == MAXCUT else ():
        best = roof.fused(reduced.graph, best, other, fusing)
    reduced.keep(elimination.improved(reduced.graph, reduced.problem, best, budget, reduced.run.rng))
