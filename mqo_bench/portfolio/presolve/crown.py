"""The reduction by linear programming (Nemhauser and Trotter), for independent sets.

Let each vertex be in the set by 0, ½ or 1. Some optimal set agrees with any optimum of that program wherever it is
0 or 1. The program is a minimum cut between two copies of the vertices. It solves any bipartite graph.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Reduction, WithoutSolved
from mqo_bench.model.rounding import Rounding
from mqo_bench.portfolio.presolve import flows
from mqo_bench.portfolio.presolve.first_solutions import in_turn
from mqo_bench.portfolio.presolve.frustration import NO_ANCHOR, without_stray_signs
from mqo_bench.portfolio.presolve.roof import looks_balanced
from mqo_bench.portfolio.presolve.set_rules import ReducedSet, is_reducible
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run

_SECONDS_PER_EDGE_OF_A_FLOW = 2e-6
"""For a whole one. One that is cut short gives no set, and the race would have done better."""
_MOST_CROWNS = 8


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


def _has_time_for_a_flow(graph: Graph, budget: Budget) -> bool:
    return 0 < _SECONDS_PER_EDGE_OF_A_FLOW * graph.m <= budget.left()


class Bipartite(Step):
    """A flow solves a bipartite graph. With a few odd cycles it gives a good set and a bound."""

    name = "bipartite"
    imports = (flows.LIBRARY,)

    def applies(self, sub: Subproblem) -> bool:
        """The cut between the sides satisfies all edges."""
        return _has_time_for_a_flow(sub.graph, sub.budget()) and looks_balanced(sub.graph, sub.glance())

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if not _has_time_for_a_flow(sub.graph, budget) or not (solved := relaxation(sub.graph, budget)):
            return
        sub.prove(solved.bound)
        if reduction := solved.reduction(sub.graph):
            sub.reduce(reduction)
        if _has_time_for_a_flow(graph := sub.graph, budget):
            heads, tails, is_kept = without_stray_signs(graph, NO_ANCHOR, budget.deadline).edges()
            bipartite = Graph.from_simple_edges(graph.n, heads[is_kept > 0], tails[is_kept > 0])
            if nearly := relaxation(bipartite.with_vertex_weights(graph.worth), budget):
                sub.keep(in_turn(graph, np.lexsort((-graph.worth, ~nearly.taken))))

    def warm_up(self, sample: Run) -> None:
        relaxation(sample.graph, ample())
        without_stray_signs(sample.graph, NO_ANCHOR, sample.deadline)


class SetRules(Step):
    """The local rules and the linear program, each of which opens the way for the other."""

    name = "set-rules"
    imports = (flows.LIBRARY,)

    def applies(self, sub: Subproblem) -> bool:
        return is_reducible(sub.graph)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        for_flows = Budget(math.inf, is_counted=True) if budget.is_counted else budget
        sub.reduce(ReducedSet(sub.graph, budget.deadline))
        for _ in range(_MOST_CROWNS):
            solved = relaxation(sub.graph, for_flows) if sub.graph.n else None
            if not solved or not (reduction := solved.reduction(sub.graph)):
                return
            sub.reduce(reduction)
            sub.reduce(ReducedSet(sub.graph, budget.deadline))

    def warm_up(self, sample: Run) -> None:
        sample.start = np.arange(sample.graph.n) == 0
        self.run(Subproblem(sample), ample())
