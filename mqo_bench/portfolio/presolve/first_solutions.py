"""What `auto` offers before it spends any time on reductions or set-up: a trivial solution, and then a quick one."""

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.baselines.greedy import greedy_set, take_in_turn
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.swaps import swapped

_GREEDY_SECONDS_PER_EDGE = 1.2e-7
"""For the rule of the lowest remaining degree on a graph beyond the cache, which cannot be interrupted."""
_NOTICEABLE_SECONDS = 0.05


def in_turn(graph: Graph, order: Array) -> Array:
    """Return the set that takes each of these vertices, unless it has a neighbour already or no weight to add."""
    chosen = bitmap(graph.n)
    useful = order[graph.worth[order] > 0] if graph.has_vertex_weights else order
    take_in_turn(graph.adjacency(), useful, chosen, bitmap(graph.n))
    return unpack(chosen, graph.n)


def _call_what_all_steps_use(graph: Graph) -> None:
    graph.components()
    graph.as_dense().as_sparse()


class FirstSet(Step):
    """Maximal independent sets, the quickest first."""

    name = "greedy"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        graph, rng = sub.graph, sub.run.rng

        def keep(chosen: Array) -> None:
            sub.keep(chosen, float(graph.worth[chosen].sum()))

        keep(np.zeros(graph.n, np.bool_))
        seconds = 0 if graph.is_dense else _GREEDY_SECONDS_PER_EDGE * graph.m
        if seconds > _NOTICEABLE_SECONDS:
            keep(in_turn(graph, np.arange(graph.n)))
        has_time = budget.is_counted or seconds <= max(_NOTICEABLE_SECONDS, budget.left())
        if has_time or graph.has_vertex_weights:
            keep(greedy_set(graph, new_state(rng)))
        else:
            by_degree = np.argsort(np.minimum(graph.degrees, 255).astype(np.uint8), kind="stable")  # bytes sort at once
            keep(chosen := in_turn(graph, by_degree))
            keep(swapped(graph.adjacency(), chosen, sub.budget().deadline))
        sub.is_over = not has_time  # nothing that builds on the greedy rule would fit either

    def warm_up(self, sample: Run) -> None:
        _call_what_all_steps_use(graph := sample.graph)
        for each in (graph, graph.as_dense(), graph.with_vertex_weights(sample.rng.random(graph.n))):
            greedy_set(each, new_state(sample.rng))
        swapped(graph.adjacency(), in_turn(graph, np.arange(graph.n)), sample.deadline)


class FirstCut(Step):
    """Flips while they gain. For a QUBO this is a descent from all zeros."""

    name = "descent"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        nothing = np.zeros(sub.graph.n, np.bool_)
        start = nothing if sub.best is None else sub.best
        sub.keep(nothing, 0)
        if not sub.graph.is_dense:  # on bit rows there is no set-up, and each method begins with a descent
            cuts = Cuts(sub.graph)
            spins = cuts.descent_on_lists(start, budget.deadline)
            sub.keep(cuts.side(spins), cuts.value(spins))

    def warm_up(self, sample: Run) -> None:
        _call_what_all_steps_use(sample.graph)
        self.run(Subproblem(sample), ample())
        cuts = Cuts(sample.graph)
        cuts.multiply(cuts.random_spins(sample.rng), vector(sample.graph.n))
