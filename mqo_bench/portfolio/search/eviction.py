"""`eviction`: annealing of one weighted set on a large sparse graph.

Where a graph has no locality, the better regions of many sets cannot be combined, and one slow cooling beats 32 fast.
A vertex enters by evicting its neighbours from the set.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, vector
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import NOISE_SPAN, below, new_state, quick_draw
from mqo_bench.kernels.simd import load
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS, MWIS
from mqo_bench.portfolio.search.method import Method, between, passes
from mqo_bench.portfolio.search.recombine import MOST_EDGES_PER_WEIGHTED_VERTEX, absorb_regions, typical_weight
from mqo_bench.portfolio.search.regions import Couplings, sweep_order
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.loading import SPARSE, WarmUp
from mqo_bench.solvers.run import Run

IN_THE_SET = 1 << 30
"""This is taken off a member's gain, so that no threshold lets it enter again."""


class Chain(NamedTuple):
    indptr: Array
    indices: Array
    sizes: Array
    """The weights, scaled to whole numbers so that the gains do not drift."""
    gains: Array
    """For each vertex, its size less those of its neighbours in the set. It is padded with members."""
    evicted: Array
    noise: Array
    thresholds: Array
    rng: Array


@inline
def _toggle(chain: Chain, v: int, sign: int) -> None:
    size = np.int32(sign * chain.sizes[v])
    chain.gains[v] -= sign * IN_THE_SET
    for e in range(np.uint64(chain.indptr[v]), np.uint64(chain.indptr[v + np.uint64(1)])):
        chain.gains[chain.indices[e]] -= size


@inline
def _is_member(chain: Chain, v: int) -> bool:
    """No vertex outside the set has lost so much, as the sizes of any one's neighbours add up to less."""
    return chain.gains[v] < -(IN_THE_SET >> 1)


@inline
def _try_to_enter(chain: Chain, v: int, margin: int, surcharge: float) -> None:
    """`margin` is by how much v's gain beats its threshold. Each eviction after the first needs `surcharge` more."""
    count = np.uint64(0)
    for e in range(np.uint64(chain.indptr[v]), np.uint64(chain.indptr[v + np.uint64(1)])):
        chain.evicted[count] = chain.indices[e]
        count += np.uint64(_is_member(chain, chain.indices[e]))
    if margin > surcharge * (np.int64(count) - 1):
        for i in range(count):
            _toggle(chain, np.uint64(chain.evicted[i]), -1)
        _toggle(chain, v, 1)


@hot
def sweep(chain: Chain, heats: Array, surcharge: float) -> None:
    """Sweep once at each temperature. Few vertices may enter, so sixteen at a time are compared with thresholds."""
    span = np.uint64(len(chain.thresholds) // 2 - 1)
    for heat in heats:
        first, draw = below(chain.rng, NOISE_SPAN), np.uint64(below(chain.rng, 1 << 30))
        noise = chain.noise[first:]
        for i in range(np.uint64(len(chain.thresholds))):
            chain.thresholds[i] = noise[i] * heat
        for start in range(0, len(chain.sizes), 16):
            draw = quick_draw(draw)
            at = np.int64((draw >> np.uint64(40)) & span)
            entering = load(chain.gains, start) > load(chain.thresholds, at)
            while entering:
                lane, entering = lowest(entering), drop_lowest(entering)
                margin = chain.gains[start + lane] - chain.thresholds[at + lane]
                if margin > 0:
                    _try_to_enter(chain, np.uint64(start + lane), margin, surcharge * heat)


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
        factor = min(1.0, IN_THE_SET / 4 / (heaviest_neighbourhood or 1))
        self._unit, sizes = factor * _TYPICAL_SIZE, np.maximum(1, np.rint(sizes * factor)).astype(np.int32)
        gains = vector(graph.n, np.int32)
        gains[: graph.n], gains[graph.n :] = sizes, -IN_THE_SET
        noise = run.rng.logistic(size=NOISE_SPAN + _THRESHOLDS)
        noise = noise.clip(-_LARGEST_NOISE, _LARGEST_NOISE).astype(np.float32)
        self._chain = Chain(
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
        sweep(self._chain, (temperatures * self._unit).astype(np.float32), _SURCHARGE)

    def take(self, chosen: Array) -> None:
        absorb_regions(self._rows, self._weights, self._best, chosen[self._order])

    def harvest(self, run: Run) -> None:
        self.sweep(np.zeros(_QUENCH))
        is_member = self._chain.gains[: len(self._best)] < -IN_THE_SET // 2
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

    def applies(self, sub: Subproblem) -> bool:
        return sub.problem == MWIS

    def suits(self, graph: Graph) -> bool:
        return not graph.is_dense or graph.m <= MOST_EDGES_PER_WEIGHTED_VERTEX * graph.n

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(MWIS), SPARSE)]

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
