"""The paper's greedy baselines, repeated with new random choices until the budget is spent."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.baselines import greedy_kernels
from mqo_bench.solvers.parameters import NON_NEGATIVE, Parameter
from mqo_bench.solvers.run import Run


def greedy_set(graph: Graph, rng: Array, noise: float = 0.0) -> Array:
    """Build a maximal independent set from vertices of low remaining degree."""
    chosen = bitmap(graph.n)
    if graph.is_dense:
        greedy_kernels.pick_low_degree(
            graph.adjacency(), noise, 0, rng, chosen, bitmap(graph.n), vector(graph.n, np.int32)
        )
    else:
        greedy_kernels.pick_min_degree(graph.adjacency(), rng, chosen)
    return unpack(chosen, graph.n)


class Greedy(CompiledSolver):
    name = "greedy"
    summary = "Randomised greedy: low remaining degree first (MIS), the better side in a random order (MaxCut)"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        noise = Parameter(float, "blur on the degrees of a dense graph, in deviations", 2.0, NON_NEGATIVE)
        return {"noise": noise} if problem == "mis" else {}

    def solve(self, run: Run) -> None:
        rng = new_state(run.rng)
        if run.problem == "mis":
            for _ in run.loop():
                chosen = greedy_set(run.graph, rng, run.params["noise"])
                run.offer_set(chosen)
            return
        cuts, n = Cuts(run.graph), run.graph.n
        order, spins, field = np.arange(n, dtype=np.int32), vector(n), vector(n)
        for _ in run.loop():
            greedy_kernels.place_in_turn(cuts.adj, rng, order, spins, field)
            run.offer(cuts.side(spins), cuts.value(spins))
