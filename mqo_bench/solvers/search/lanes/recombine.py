"""`recombine`: 32 independent sets annealed in lanes, whose better regions go into the best set."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MIS, MWIS
from mqo_bench.solvers.built_in import DENSE, WarmUp
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.search.lanes import recombine_kernels as kernels
from mqo_bench.solvers.search.lanes.couplings import Couplings, sweep_order, threshold_count
from mqo_bench.solvers.search.lanes.recombine_kernels import LANES
from mqo_bench.solvers.search.lanes.regions import has_locality, is_worth_splitting, split_by_region
from mqo_bench.solvers.search.lanes.team import Team
from mqo_bench.solvers.search.method import Method
from mqo_bench.solvers.search.schedule import between, passes
from mqo_bench.solvers.search.sets.vertex_weights import (
    has_wide_spread,
    spread_of,
    typical_weight,
    weights_follow_degrees,
)

_HEAVIEST, _TYPICAL = 16_000, 1000
"""Weights are scaled to int16 so that a typical one is the second, and are cut off at the first."""
_LARGEST_NOISE = 16
_MOST_EDGES, _MOST_EDGES_PER_VERTEX = 20_000_000, 25
MOST_EDGES_PER_WEIGHTED_VERTEX = 100
"""On a denser graph with similar weights, the methods on bit rows are far ahead of those on lists."""
_NEEDS_REGIONS_FROM = 2000
_ENTRIES_PER_SLICE = 600_000
_WORK_PER_ENTRY = 300
"""For the set-up and a first hundred sweeps."""
_SECONDS_TO_ABSORB_A_VERTEX = 1e-6
"""From all lanes."""
_WITHOUT_WEIGHTS = {"hot": 0.2, "cold": 0.07}
_HOT_PER_SPREAD, _HOTTEST, _COLD_WITH_WEIGHTS = 0.25, 2.0, 0.03
"""A pass must start hot enough to move the heavy vertices, which make up most of a set's weight."""
_QUENCH = 2


def _temperatures(graph: Graph) -> dict[str, float]:
    if not graph.has_vertex_weights:
        return _WITHOUT_WEIGHTS
    return {"hot": round(min(_HOTTEST, _HOT_PER_SPREAD * spread_of(graph.worth)), 2), "cold": _COLD_WITH_WEIGHTS}


def absorb_regions(rows: tuple[Array, ...], weights: Array, chosen: Array, other: Array) -> None:
    kernels.absorb(*rows, weights, chosen, other, np.empty(len(chosen), np.bool_), np.empty(len(chosen) + 1, np.uint32))


def _share(first: int, end: int, rng: np.random.Generator) -> kernels.Share:
    return kernels.Share(first, end, np.empty(threshold_count(end - first) + LANES, np.int16), new_state(rng))


class _Sets:
    def __init__(self, run: Run) -> None:
        graph = run.graph
        self.order, ends = split_by_region(graph, sweep_order(graph, run.rng), run.threads)
        self._team, self.temperatures = Team(len(ends)), _temperatures(graph)
        *self._interiors, self._borders = (_share(*span, run.rng) for span in pairwise([0, *ends]))
        self.rows, self.weights = Couplings.of(graph).in_order(self.order)[:2], np.maximum(graph.worth[self.order], 0)
        sizes = np.minimum(self.weights * _TYPICAL / typical_weight(self.weights), _HEAVIEST)
        self.sizes, self.scale = np.ceil(sizes).astype(np.int16), _TYPICAL
        self.lanes, self.best = aligned(graph.n * LANES, np.int16), np.zeros(graph.n, np.bool_)
        noise = run.rng.logistic(size=2 * kernels.NOISE + 2 * LANES)
        self.noise = noise.clip(-_LARGEST_NOISE, _LARGEST_NOISE).astype(np.float32)

    @property
    def threads(self) -> int:
        return max(1, len(self._interiors))

    def sweep(self, temperatures: Array) -> None:
        heats = (temperatures * self.scale).astype(np.float32)

        def sweep_share(share: kernels.Share) -> None:
            kernels.sweep(*self.rows, self.sizes, self.lanes, self.noise, share, heats)

        self._team.each(sweep_share, self._interiors)
        sweep_share(self._borders)

    def absorb(self, other: Array) -> None:
        absorb_regions(self.rows, self.weights, self.best, other)

    def each_lane(self) -> Iterator[Array]:
        packed = np.ascontiguousarray(np.packbits(self.lanes > 0).reshape(-1, LANES // 8).T)
        return ((byte >> bit & 1).view(np.bool_) for byte in packed for bit in range(8))

    def offer(self, run: Run) -> None:
        chosen = np.empty_like(self.best)
        chosen[self.order] = self.best
        run.offer_set(chosen)


class Recombine(Method):
    name = "recombine"
    summary = "32 independent sets annealed in vector lanes and combined region by region, for large sparse graphs"
    problems: tuple[str, ...] = (MIS, MWIS)
    state: _Sets | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "sweeps": Parameter(int, "sweeps in the longest pass", 20_000, COUNT),
            "hot": Parameter(float, "first temperature of a pass, in typical weights", None, "(0, 2]"),
            "cold": Parameter(float, "last temperature of a pass, in typical weights", None, "(0, 2]"),
        }

    def decline(self, run: Run) -> str | None:
        return f"it takes at most {_MOST_EDGES:,} edges" if run.graph.m > _MOST_EDGES else None

    def memory(self, run: Run) -> float:
        return 100 * run.graph.m + 200 * run.graph.n

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_ENTRY * (graph.m + graph.n)

    def suits(self, graph: Graph) -> bool:
        if graph.is_dense and graph.has_vertex_weights:
            is_uneven = has_wide_spread(graph.worth) or weights_follow_degrees(graph)
            return graph.m <= (_MOST_EDGES if is_uneven else MOST_EDGES_PER_WEIGHTED_VERTEX * graph.n)
        if graph.is_dense:
            return graph.m <= _MOST_EDGES_PER_VERTEX * graph.n
        # Without locality there are no regions to combine, and with weights `eviction` then wins.
        return not graph.has_vertex_weights or graph.n < _NEEDS_REGIONS_FROM or has_locality(graph)

    def shares_threads(self, graph: Graph) -> bool:
        return is_worth_splitting(graph)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MIS), DENSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _Sets(run)
        graph, sets = run.graph, self.state
        params = run.derive(**sets.temperatures)
        if run.start is not None:
            sets.absorb(run.start[sets.order])
        sweeps = max(1, _ENTRIES_PER_SLICE * sets.threads // (2 * graph.m + 2 * graph.n))
        run.reserve += min(_SECONDS_TO_ABSORB_A_VERTEX * graph.n, 0.2 * run.remaining())
        first = min(params["sweeps"], 1 if graph.n < 10_000 else 60)  # a shorter pass would not repay its absorbing
        for span in passes(run, params["sweeps"] / sweeps, first=max(1, first / sweeps)):
            sets.sweep(np.linspace(*between(params["hot"], params["cold"], span), sweeps))
            if span[1] == 1 or run.solution is None:
                self._harvest(run, sets, LANES if span[1] == 1 else 1)
        if span[1] < 1:
            self._harvest(run, sets, LANES)

    def _harvest(self, run: Run, sets: _Sets, count: int) -> None:
        sets.sweep(np.zeros(_QUENCH))
        for other in islice(sets.each_lane(), count):
            sets.absorb(other)
            if clock() > run.deadline + run.reserve / 2:
                break
        sets.offer(run)
