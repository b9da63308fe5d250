"""`recombine`: 32 independent sets annealed in lanes, whose better regions go into the best set."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import below, new_state, quick_draw
from mqo_bench.kernels.simd import above, convert, load, loader, saturating_sum, splat, store
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS, MWIS
from mqo_bench.portfolio.search.method import Method, between, passes
from mqo_bench.portfolio.search.regions import (
    Couplings,
    Team,
    has_locality,
    is_worth_splitting,
    split_by_region,
    sweep_order,
    threshold_count,
)
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.loading import DENSE, WarmUp
from mqo_bench.solvers.run import Run, clock

LANES = 32
NOISE = 1 << 14
"""A table of logistic variates has twice so many, and is read from a random place in its first half."""

_load_noise = loader(LANES)


class Share(NamedTuple):
    """The vertices that one thread sweeps, and what it needs of its own."""

    first: int
    end: int
    limits: Array
    """Scratch space for a power of two of thresholds, and a vector more."""
    rng: Array


@hot
def sweep(indptr: Array, indices: Array, sizes: Array, lanes: Array, noise: Array, share: Share, heats: Array) -> None:
    """Sweep once at each temperature. A vertex pushes its neighbours out of the set, by what that gains and by chance.

    `sizes` are the weights as int16, and a lane holds its vertex's size or 0.
    """
    limits, rng = share.limits, share.rng
    span = np.uint64(limits.size - LANES - 1)
    for heat in heats:
        first, draw = below(rng, NOISE), np.uint64(below(rng, 1 << 30))
        for i in range(0, limits.size, LANES):
            store(limits, i, convert(_load_noise(noise, first + i) * heat, limits))
        for v in range(np.uint64(share.first), np.uint64(share.end)):
            draw = quick_draw(draw)
            start, end, lost = np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)]), splat(lanes, 0)
            for e in range(start, end):
                lost = saturating_sum(lost, load(lanes, np.uint64(indices[e]) * np.uint64(LANES)))
            enters = above(sizes[v] - lost, load(limits, (draw >> np.uint64(40)) & span))
            store(lanes, v * np.uint64(LANES), load(lanes, v * np.uint64(LANES)) | (enters & sizes[v]))
            for e in range(start, end):
                at = np.uint64(indices[e]) * np.uint64(LANES)
                store(lanes, at, load(lanes, at) & (enters ^ -1))


@hot
def absorb(
    indptr: Array, indices: Array, weights: Array, chosen: Array, other: Array, unseen: Array, queue: Array
) -> None:
    """Take over from `other` every connected region in which it differs from `chosen` and is no lighter."""
    for v in range(np.uint64(chosen.size)):
        unseen[v] = chosen[v] != other[v]
    for root in range(chosen.size):
        if unseen[root]:
            queue[0], unseen[root] = root, False
            size, done, gain = 1, 0, 0.0
            while done < size:
                v = np.int64(queue[done])
                done += 1
                gain += weights[v] if other[v] else -weights[v]
                for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                    # Every neighbour is written, and only an unseen one kept: a branch here is unpredictable.
                    queue[size] = indices[e]
                    size += unseen[indices[e]]
                    unseen[indices[e]] = False
            if gain >= 0:
                for i in range(size):
                    chosen[queue[i]] = other[queue[i]]


_OUTLIER = 3
"""A weight counts for at most so many times the ninth decile."""
_OUTLIER = 16
"""In typical weights. A few heavier vertices should not make the spread of all."""
_WIDE_SPREAD = 1.5
"""Beyond this, a vertex often outweighs several others."""
_CORRELATED = 0.5
"""Random weights have next to no correlation with the degrees, and those of boxes or bids about 0.8."""


def typical_weight(weights: Array) -> float:
    """Return the unit of temperatures: a mean that a few very heavy vertices do not set."""
    positive = weights[weights > 0]
    return float(np.minimum(positive, _OUTLIER * np.quantile(positive, 0.9)).mean()) if len(positive) else 1.0


def spread_of(weights: Array) -> float:
    """Return the mean weight, in typical ones, if each counts by its size. Equal weights give 1, and uniform 4/3."""
    sizes = np.clip(weights / typical_weight(weights), 0, _OUTLIER)
    return float(sizes @ sizes / sizes.sum()) if sizes.any() else 1.0


def has_wide_spread(weights: Array) -> bool:
    return spread_of(weights) > _WIDE_SPREAD


def weights_follow_degrees(graph: Graph) -> bool:
    """Then a heavy vertex can enter a set only by evicting many light ones, and swapping one for one gets nowhere."""
    weights, degrees = (values - values.mean() for values in (graph.worth, graph.degrees))
    return bool(weights @ degrees > _CORRELATED * np.linalg.norm(weights) * np.linalg.norm(degrees))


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
    absorb(*rows, weights, chosen, other, np.empty(len(chosen), np.bool_), np.empty(len(chosen) + 1, np.uint32))


def _share(first: int, end: int, rng: np.random.Generator) -> Share:
    return Share(first, end, np.empty(threshold_count(end - first) + LANES, np.int16), new_state(rng))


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
        noise = run.rng.logistic(size=2 * NOISE + 2 * LANES)
        self.noise = noise.clip(-_LARGEST_NOISE, _LARGEST_NOISE).astype(np.float32)

    @property
    def threads(self) -> int:
        return max(1, len(self._interiors))

    def sweep(self, temperatures: Array) -> None:
        heats = (temperatures * self.scale).astype(np.float32)

        def sweep_share(share: Share) -> None:
            sweep(*self.rows, self.sizes, self.lanes, self.noise, share, heats)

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
        return [WarmUp(type(self), str(MIS), DENSE)]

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
