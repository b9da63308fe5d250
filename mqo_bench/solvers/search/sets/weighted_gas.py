"""`weighted-gas`: annealing of one weighted independent set, for dense graphs."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import unpack, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.problems import MWIS
from mqo_bench.solvers.built_in import SPARSE, WarmUp
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.schedule import between, passes
from mqo_bench.solvers.search.sets import weighted_gas_kernels
from mqo_bench.solvers.search.sets.gases import DenseGas
from mqo_bench.solvers.search.sets.penalties import GasMethod
from mqo_bench.solvers.search.sets.vertex_weights import weights_follow_degrees

_MOST_EDGES_FOR_LISTS = 2_000_000
"""With more, the methods that evict several vertices at once may be too slow to start."""


class WeightedGas(GasMethod):
    name = "weighted-gas"
    summary = "Simulated annealing of a weighted independent set, on bit rows"
    problems: tuple[str, ...] = (MWIS,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "hot": Parameter(float, "first temperature of a pass, in mean weights of a member", 0.28, POSITIVE),
            "cold": Parameter(float, "last temperature of a pass, in mean weights of a member", 0.11, POSITIVE),
            "slices": Parameter(int, "slices of work in the longest pass", 200, COUNT),
        }

    def suits(self, graph: Graph) -> bool:
        return super().suits(graph) and (graph.m > _MOST_EDGES_FOR_LISTS or not weights_follow_degrees(graph))

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MWIS), SPARSE)]

    def solve(self, run: Run) -> None:
        n, params, weights = run.graph.n, run.params, np.maximum(run.graph.worth, 0)
        gas, best, listed = DenseGas(run.graph, new_state(run.rng)), np.zeros(1), vector(n + 1, np.int32)
        noise, scale = run.rng.standard_exponential(NOISE_SPAN), float(weights.mean())
        for span in passes(run, params["slices"]):
            heat = scale * between(params["hot"], params["cold"], span)[1]
            weighted_gas_kernels.anneal(gas.adj, gas.state, weights, best, listed, noise, heat, 3 * gas.steps_per_slice)
            run.offer_set(chosen := unpack(gas.state.best, n) & (weights > 0))
            scale = float(best[0]) / max(1, int(chosen.sum()))
