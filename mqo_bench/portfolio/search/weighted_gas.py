"""`weighted-gas`: annealing of one weighted independent set, for dense graphs.

It is `lattice_gas` with vertex weights. Bit rows only.
"""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, unpack, vector
from mqo_bench.kernels.bitsets import assign, members, nth_member
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import NOISE_SPAN, below, new_state
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MWIS
from mqo_bench.portfolio.search.lattice_gas import FREE, SINGLE, DenseGas, DenseGasState, exchange, only_neighbour
from mqo_bench.portfolio.search.method import between, passes
from mqo_bench.portfolio.search.penalties import GasMethod
from mqo_bench.portfolio.search.recombine import weights_follow_degrees
from mqo_bench.solvers.base import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.loading import SPARSE, WarmUp
from mqo_bench.solvers.run import Run


@hot
def anneal(
    adj: Adjacency,
    gas: DenseGasState,
    weights: Array,
    best: Array,
    listed: Array,
    noise: Array,
    heat: float,
    tries: int,
) -> None:
    """Try insertions, swaps and removals alike, each by Metropolis's rule. `noise` holds exponential variates.

    `best` is one number, the weight of the gas's best set, and `listed` is scratch space.
    """
    size, value = members(gas.chosen, adj.n, listed), 0.0
    free, single = gas.counts[FREE], gas.counts[SINGLE]
    for i in range(size):
        value += weights[listed[i]]
    for _ in range(tries):
        draw, entering, leaving, gain = below(gas.rng, free + single + size), -1, -1, 0.0
        allowed = heat * noise[below(gas.rng, NOISE_SPAN)]
        if draw < free:
            entering = nth_member(gas.free, draw)
            gain = weights[entering]
        elif draw < free + single:
            entering = nth_member(gas.single, draw - free)
            leaving = only_neighbour(adj, entering, gas.chosen)
            gain = weights[entering] - weights[leaving]
        else:
            leaving = np.int64(listed[draw - free - single])  # type: ignore[assignment]  # Numba needs one type
            gain = -weights[leaving]
        if gain + allowed < 0:
            continue
        place = size
        for i in range(size):
            place = i if listed[i] == leaving else place
        size += (entering >= 0) - (leaving >= 0)
        listed[place] = entering if entering >= 0 else listed[size]
        free, single = exchange(adj, gas, entering, leaving)
        value += gain
        if value > best[0]:
            best[0] = value
            assign(gas.best, gas.chosen, adj.n)
    gas.counts[FREE], gas.counts[SINGLE] = free, single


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
        return [WarmUp(type(self), str(MWIS), SPARSE)]

    def solve(self, run: Run) -> None:
        n, params, weights = run.graph.n, run.params, np.maximum(run.graph.worth, 0)
        gas, best, listed = DenseGas(run.graph, new_state(run.rng)), np.zeros(1), vector(n + 1, np.int32)
        noise, scale = run.rng.standard_exponential(NOISE_SPAN), float(weights.mean())
        for span in passes(run, params["slices"]):
            heat = scale * between(params["hot"], params["cold"], span)[1]
            anneal(gas.adj, gas.state, weights, best, listed, noise, heat, 3 * gas.steps_per_slice)
            run.offer_set(chosen := unpack(gas.state.best, n) & (weights > 0))
            scale = float(best[0]) / max(1, int(chosen.sum()))
