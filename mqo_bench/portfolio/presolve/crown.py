"""The reduction by linear programming (Nemhauser and Trotter), for independent sets.

Let each vertex be in the set by 0, ½ or 1. Some optimal set agrees with any optimum of that program wherever it is
0 or 1. The program is a minimum cut between two copies of the vertices. It solves any bipartite graph.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Reduction, WithoutSolved
from mqo_bench.model.rounding import Rounding
from mqo_bench.portfolio.presolve import flows
from mqo_bench.solvers.budget import Budget


class Relaxation(NamedTuple):
    bound: float
    taken: Array
    dropped: Array
    """The vertices that it decides. Both are empty if rounding leaves any doubt."""

    def reduction(self, graph: Graph) -> Reduction | None:
        if not self.taken.any():
            return None
        return WithoutSolved(graph, self.taken | self.dropped, self.taken, float(graph.worth[self.taken].sum()))


def relaxation(graph: Graph, budget: Budget) -> Relaxation | None:
    """Solve the program, if the budget allows."""
    weights, rounding = np.maximum(graph.worth, 0), Rounding.of(graph.vertex_weights)
    if not rounding.tells_light_weights_apart or not budget.spend(flows.SECONDS_PER_EDGE * graph.m):
        return None
    rows = graph.as_sparse()
    crosses = np.ones(len(rows.indices), np.bool_)
    cover = flows.DoubleCover(rows, crosses, np.repeat([np.inf, 0.0], len(rows.indices)), weights, rounding)
    if not cover.maximise(budget):
        return None
    taken, dropped = cover.decisions()
    is_feasible = dropped[rows.indices[np.repeat(taken, rows.degrees)]].all()
    shortfall = (weights.sum() - cover.flow) - (weights[taken].sum() - weights[dropped].sum())
    is_sure = is_feasible and shortfall <= flows.TOLERATED_ERROR * rounding.error
    is_useless = graph.worth <= 0
    bound = float(weights.sum() - cover.flow / 2)
    return Relaxation(bound, taken & ~is_useless & is_sure, (dropped | is_useless) & is_sure)


def without_crown(graph: Graph, budget: Budget) -> Reduction | None:
    """Fix the vertices that the program decides, if there are any and the budget allows."""
    solved = relaxation(graph, budget)
    return solved.reduction(graph) if solved else None
