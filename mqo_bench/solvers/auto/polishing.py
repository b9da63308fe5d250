"""Improving the best solution of a large sparse graph by exact steps on parts of it."""

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions import roof
from mqo_bench.solvers.reductions.elimination import neighbourhoods
from mqo_bench.solvers.reductions.reduced import Reduced
from mqo_bench.solvers.search.lanes.regions import has_locality

_POLISHED_FROM, _POLISHED_MEAN_DEGREE = 25_000, 7
"""The race leaves little to gain on a smaller graph, and on a denser one a small width covers too few vertices."""
_FUSING_SHARE = 0.3


def gains_by_polishing(graph: Graph) -> bool:
    return graph.n >= _POLISHED_FROM and 2 * graph.m <= _POLISHED_MEAN_DEGREE * graph.n and has_locality(graph)


def polish(reduced: Reduced, others: list[Array], effort: Effort) -> None:
    """Fuse the best cut with the other methods' by flows, and then improve the solution by elimination."""
    best, fusing = reduced.best, effort.part(_FUSING_SHARE * effort.left())
    if best is None:
        return
    for other in others if reduced.problem == MAXCUT else ():
        best = roof.fused(reduced.graph, best, other, fusing)
    reduced.keep(neighbourhoods.improved(reduced.graph, reduced.problem, best, effort, reduced.run.rng))
