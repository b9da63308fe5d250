"""The reduction by linear programming (Nemhauser and Trotter), for independent sets.

Let each vertex be in the set by 0, ½ or 1. Some optimal set agrees with any optimum of that program wherever it is
0 or 1. The program is a minimum cut between two copies of the vertices. It solves any bipartite graph.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.problems.rounding import Rounding
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions import flows
from mqo_bench.solvers.reductions.reduction import Reduction, WithoutSolved


def without_crown(graph: Graph, effort: Effort) -> Reduction | None:
    """Fix the vertices that the program decides, if there are any and the effort allows."""
    weights, rounding = graph.worth, Rounding.of(graph.vertex_weights)
    if weights.min() <= 0 or not rounding.tells_light_weights_apart:
        return None
    if not effort.spend(flows.SECONDS_PER_EDGE * graph.m):
        return None
    rows = graph.as_sparse()
    crosses = np.ones(len(rows.indices), np.bool_)
    cover = flows.DoubleCover(rows, crosses, np.repeat([np.inf, 0.0], len(rows.indices)), weights, rounding)
    if not cover.maximise(effort):
        return None
    taken, dropped = cover.decisions()
    is_feasible = dropped[rows.indices[np.repeat(taken, rows.degrees)]].all()
    shortfall = (weights.sum() - cover.flow) - (weights[taken].sum() - weights[dropped].sum())
    if not (taken.any() and is_feasible and shortfall <= flows.TOLERATED_ERROR * rounding.error):
        return None
    return WithoutSolved(graph, taken | dropped, taken, float(weights[taken].sum()))
