"""Tabu search for MIS on dense graphs.

On a large graph each round first fixes a few vertices of low degree, and searches among the vertices that are joined
to none of them. That subgraph fits in the cache, and already carries the advantage of the greedy choices.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels import bitsets
from mqo_bench.kernels.arrays import bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MIS
from mqo_bench.solvers.baselines import greedy_kernels
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.parameters import COUNT, NON_NEGATIVE, Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.method import BitRowMethod
from mqo_bench.solvers.search.sets import tabu_kernels

_WORK_PER_BYTE = 2


class Tabu(BitRowMethod):
    name = "tabu"
    summary = "Tabu search at a fixed set size, on greedily chosen subgraphs of a large dense graph"
    problems: tuple[str, ...] = (MIS,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "candidates": Parameter(int, "the most vertices to search among", None, COUNT),
            "steps": Parameter(int, "swaps per round", None, COUNT),
            "noise": Parameter(float, "blur on the degrees when fixing vertices, in deviations", 2.0, NON_NEGATIVE),
        }

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_BYTE * graph.nbytes

    def suits(self, graph: Graph) -> bool:
        return graph.is_dense

    def solve(self, run: Run) -> None:
        graph, n, rng = run.graph.as_dense(), run.graph.n, new_state(run.rng)
        run.offer_set(greedy_set(graph, rng))
        params = run.derive(candidates=1500, steps=200_000)
        adj, room = graph.adjacency(), graph.room()
        fixed, alive, listed, scratch = bitmap(n), bitmap(n), vector(n, np.int32), vector(n, np.int32)
        work = tabu_kernels.Tabu(
            keys=vector(n, np.int16),
            inside=np.zeros(n + 1, np.int64),
            stays_until=np.zeros(n + 1, np.int64),
            resting=np.zeros(n + 1, np.int64),
            rests_until=np.zeros(n + 1, np.int64),
            ties=np.zeros(n + 1, np.int64),
            candidates=bitmap(n),
            found=bitmap(n),
            rng=rng,
        )
        for round_number in run.loop():
            count = greedy_kernels.pick_low_degree(
                adj, params["noise"], params["candidates"], rng, fixed, alive, listed
            )
            chosen = unpack(fixed, n)
            part = bitsets.induce(adj, alive, listed, count, room, scratch)
            wanted = int(run.best) + 1 - np.count_nonzero(chosen)
            # Quick restarts find sets that are hidden among high degrees; long runs suit random graphs.
            patience = params["steps"] if count < n or round_number % 2 else 4 * count
            steps = int(min(params["steps"], 1e4 * 2 ** min(round_number, 30)))
            if found := tabu_kernels.search(part, work, max(wanted, 1), patience, steps, run.deadline):
                chosen[listed[:count][unpack(work.found, count)]] = True
            if found or wanted <= 0:
                run.offer_set(chosen)
