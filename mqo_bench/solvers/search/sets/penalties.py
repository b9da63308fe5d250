"""`penalties`: phased local search, for sets that are hidden among high degrees, and for weighted dense graphs."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MIS, MWIS
from mqo_bench.solvers.built_in import SPARSE, WarmUp
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.method import BitRowMethod
from mqo_bench.solvers.search.sets import penalties_kernels as kernels
from mqo_bench.solvers.search.sets.gases import DenseGas

_LARGEST_UNWEIGHTED = 2500
"""Without weights, on a larger graph it would take a day to find what is hidden."""
_LEAST_DENSITY = 0.01
_WORK_PER_VERTEX = 3000
_GREEDINESS = 10
"""How many times a deviation of the vertices' appeal outweighs the noise that breaks ties."""


class GasMethod(BitRowMethod):
    """A search that moves one vertex at a time on bit rows."""

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_VERTEX * graph.n

    def suits(self, graph: Graph) -> bool:
        return graph.n <= _LARGEST_UNWEIGHTED or (graph.has_vertex_weights and graph.density > _LEAST_DENSITY)


def _begin(run: Run) -> tuple[DenseGas, kernels.Phases]:
    n, weights = run.graph.n, np.maximum(run.graph.worth, 0)
    appeal = weights / (run.graph.degrees + 1)
    appeal *= _GREEDINESS / (appeal.std() or 1)
    phases = kernels.Phases(
        weights=weights,
        appeal=appeal,
        penalty=np.zeros(n, np.int32),
        used=bitmap(n),
        listed=vector(n, np.int32),
        marks=np.zeros(kernels.MARKS, np.int64),
        best=np.zeros(1),
    )
    return DenseGas(run.graph, new_state(run.rng)), phases


class Penalties(GasMethod):
    name = "penalties"
    summary = "Phased local search with vertex penalties, after Pullan, for hidden sets and for weights"
    problems: tuple[str, ...] = (MIS, MWIS)
    state: tuple[DenseGas, kernels.Phases] | None = None

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MIS), SPARSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _begin(run)
        gas, phases = self.state
        for _ in run.loop():
            kernels.search(gas.adj, gas.state, phases, gas.steps_per_slice)
            run.offer_set(unpack(gas.state.best, run.graph.n) & (phases.weights > 0))
