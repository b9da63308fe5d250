"""`choices`: local search for one vertex of each clique, for graphs that encode a constraint satisfaction problem."""

import copy
import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MIS
from mqo_bench.solvers.built_in import DENSE, CompiledSolver, WarmUp
from mqo_bench.solvers.proofs.sets.partition import clique_partition
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.sets import choice_kernels as kernels

_MOST_VERTICES, _MOST_EDGES = 10_000, 1_000_000
"""The tables grow with the vertices times the cliques, and the partition takes seconds at this size."""
_WORK_PER_SLICE, _WORK_OF_ANY_STEP = 5e5, 20


def fits(graph: Graph) -> bool:
    return graph.n <= _MOST_VERTICES and graph.m <= _MOST_EDGES


class ChoiceSearch:
    def __init__(self, graph: Graph, clique: Array, rng: np.random.Generator) -> None:
        """A clique that does not fit in a word is split."""
        self._order = np.argsort(clique, kind="stable")
        rank = np.arange(graph.n) - np.searchsorted(clique[self._order], clique[self._order])
        is_first = rank % kernels.LARGEST_CLIQUE == 0
        self._firsts = np.flatnonzero(is_first)
        clique, member = np.empty((2, graph.n), np.int64)
        clique[self._order], member[self._order] = np.cumsum(is_first) - 1, rank % kernels.LARGEST_CLIQUE
        sizes = np.bincount(clique)
        self.cliques = _tables(graph, clique, member, sizes)
        self._begin(rng)

    def _begin(self, rng: np.random.Generator) -> None:
        count, counters = len(self._firsts), np.zeros(kernels.COUNTERS, np.int64)
        counters[[kernels.LAST_CHANGED, kernels.DRAW, kernels.FEWEST_DROPPED]] = -1, rng.integers(2**62), count + 1
        self.walk = kernels.Walk(
            choice=rng.integers(np.bitwise_count(self.cliques.members)).astype(np.uint32),
            changed_at=rng.permutation(count) - count,
            ends=np.zeros((len(self.cliques.beside) + 1, 2), np.uint32),
            counters=counters,
            best=np.full(count, -1),
            load=np.zeros(count, np.int64),
        )
        kernels.begin(self.cliques, self.walk)

    def another(self, rng: np.random.Generator) -> "ChoiceSearch":
        """Return a new walk on the same tables."""
        other = copy.copy(self)
        other._begin(rng)
        return other

    def advance(self) -> None:
        work_per_step = _WORK_OF_ANY_STEP + len(self.cliques.beside) / len(self._firsts)
        work_per_step += self.walk.counters[kernels.CONFLICTS]
        kernels.search(self.cliques, self.walk, math.ceil(_WORK_PER_SLICE / work_per_step))

    def offer(self, run: Run) -> None:
        count, best = len(self._firsts), self.walk.best
        if count - self.walk.counters[kernels.FEWEST_DROPPED] > run.best:
            run.offer_set(run.as_mask(self._order[(self._firsts + best)[best >= 0]]))
        run.prove(count)  # no set has two vertices of one clique


def _tables(graph: Graph, clique: Array, member: Array, sizes: Array) -> kernels.Cliques:
    heads, tails, _ = graph.entries(0, graph.n)
    crosses = clique[heads] != clique[tails]
    heads, tails = heads[crosses], tails[crosses]
    pairs, pair_of = np.unique(clique[heads] * len(sizes) + clique[tails], return_inverse=True)
    rows, beside = np.divmod(pairs, len(sizes))
    tables = np.cumsum(sizes[beside]) - sizes[beside]
    joined = np.zeros(sizes[beside].sum(), np.int64)
    np.add.at(joined, tables[pair_of] + member[tails], 1 << member[heads])
    starts = np.searchsorted(rows, np.arange(len(sizes) + 1)).astype(np.uint32)
    return kernels.Cliques(~(-1 << sizes), starts, beside.astype(np.uint32), tables.astype(np.uint32), joined)


class Choices(CompiledSolver):
    name = "choices"
    summary = "Local search for one vertex of each clique, after ULSA, for constraint satisfaction problems"
    problems: tuple[str, ...] = (MIS,)

    def decline(self, run: Run) -> str | None:
        limits = f"it takes at most {_MOST_VERTICES:,} vertices and {_MOST_EDGES:,} edges"
        return None if fits(run.graph) else limits

    def memory(self, run: Run) -> float:
        return 1000 * run.graph.m

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MIS), DENSE)]

    def solve(self, run: Run) -> None:
        search = ChoiceSearch(run.graph, clique_partition(run.graph), run.rng)
        for _ in run.loop():
            search.advance()
            search.offer(run)
