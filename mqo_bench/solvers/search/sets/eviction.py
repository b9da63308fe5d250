"""`eviction`: annealing of one weighted set on a large sparse graph.

Where a graph has no locality, the better regions of many sets cannot be combined, and one slow cooling beats 32 fast.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.problems import MIS, MWIS
from mqo_bench.solvers.built_in import SPARSE, WarmUp
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.lanes.couplings import Couplings, sweep_order
from mqo_bench.solvers.search.lanes.recombine import MOST_EDGES_PER_WEIGHTED_VERTEX, absorb_regions
from mqo_bench.solvers.search.method import Method
from mqo_bench.solvers.search.schedule import between, passes
from mqo_bench.solvers.search.sets import eviction_kernels as kernels
from mqo_bench.solvers.search.sets.vertex_weights import typical_weight

_TYPICAL_SIZE, _LARGEST_SIZE = 2000, 200_000
"""Weights are scaled to whole sizes. One that is a hundred times the typical weight wins any contest as it is."""
_THRESHOLDS = 2048
_LARGEST_NOISE = 16
_WORK_PER_SLICE = 4_000_000
_WORK_PER_ENTRY = 150
_SURCHARGE = 2.0
"""In temperatures. No one move undoes a double eviction, so without this the set stays too small as it cools."""
_QUENCH = 3
_FIRST_PASS = 300
"""In sweeps. A shorter pass would be mostly the cost of scoring its result."""


class _Search:
    def __init__(self, run: Run) -> None:
        graph = run.graph
        self._order = sweep_order(graph, run.rng)
        self._rows = Couplings.of(graph).in_order(self._order)[:2]
        self._weights = np.maximum(graph.worth[self._order], 0)
        sizes = np.minimum(self._weights * _TYPICAL_SIZE / typical_weight(self._weights), _LARGEST_SIZE)
        heaviest_neighbourhood = np.diff(np.append(0, np.cumsum(sizes[self._rows[1]]))[self._rows[0]]).max()
        factor = min(1.0, kernels.IN_THE_SET / 4 / (heaviest_neighbourhood or 1))
        self._unit, sizes = factor * _TYPICAL_SIZE, np.maximum(1, np.rint(sizes * factor)).astype(np.int32)
        gains = vector(graph.n, np.int32)
        gains[: graph.n], gains[graph.n :] = sizes, -kernels.IN_THE_SET
        noise = run.rng.logistic(size=NOISE_SPAN + _THRESHOLDS)
        noise = noise.clip(-_LARGEST_NOISE, _LARGEST_NOISE).astype(np.float32)
        self._chain = kernels.Chain(
            *self._rows,
            sizes,
            gains,
            np.empty(graph.n + 1, np.uint32),
            noise,
            np.empty(_THRESHOLDS, np.int32),
            new_state(run.rng),
        )
        self._best = np.zeros(graph.n, np.bool_)

    def sweep(self, temperatures: Array) -> None:
        kernels.sweep(self._chain, (temperatures * self._unit).astype(np.float32), _SURCHARGE)

    def take(self, chosen: Array) -> None:
        absorb_regions(self._rows, self._weights, self._best, chosen[self._order])

    def harvest(self, run: Run) -> None:
        self.sweep(np.zeros(_QUENCH))
        is_member = self._chain.gains[: len(self._best)] < -kernels.IN_THE_SET // 2
        absorb_regions(self._rows, self._weights, self._best, is_member & (self._weights > 0))
        chosen = np.empty_like(self._best)
        chosen[self._order] = self._best
        run.offer_set(chosen)


class Eviction(Method):
    name = "eviction"
    summary = "Annealing of one set on neighbour lists, for large sparse graphs with weights and without locality"
    problems: tuple[str, ...] = (MIS, MWIS)
    state: _Search | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "sweeps": Parameter(int, "sweeps in the longest pass", 1_000_000, COUNT),
            "hot": Parameter(float, "first temperature of a pass, in typical weights", 0.48, "(0, 2]"),
            "cold": Parameter(float, "last temperature of a pass, in typical weights", 0.075, "(0, 2]"),
        }

    def memory(self, run: Run) -> float:
        return 100 * run.graph.m + 100 * run.graph.n

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_ENTRY * (graph.m + graph.n)

    def suits(self, graph: Graph) -> bool:
        return not graph.is_dense or graph.m <= MOST_EDGES_PER_WEIGHTED_VERTEX * graph.n

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MWIS), SPARSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _Search(run)
        search, params = self.state, run.params
        if run.start is not None:
            search.take(run.start)
        sweeps = max(1, _WORK_PER_SLICE // (2 * run.graph.m + 2 * run.graph.n + _THRESHOLDS))
        for span in passes(run, params["sweeps"] / sweeps, first=max(1, min(params["sweeps"], _FIRST_PASS) / sweeps)):
            search.sweep(np.linspace(*between(params["hot"], params["cold"], span), sweeps))
            if span[1] == 1 or run.solution is None:
                search.harvest(run)
        if span[1] < 1:
            search.harvest(run)
