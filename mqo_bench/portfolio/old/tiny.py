"""Graphs of a few dozen vertices that plain Python proves in a moment. They need not wait for anything to be compiled.

The work is counted and not timed, so `is_enough` and `solve` always agree.
"""

from dataclasses import replace

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.proofs.enumeration import search_cut
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.budget import Bounded, Budget
from mqo_bench.solvers.run import Recorder, Run

MOST_VERTICES = 64
_MOST_SECONDS, _SHARE_OF_THE_BUDGET = 0.1, 0.25
"""Beyond these, the compiled searches are so much quicker that they are worth waiting for."""
_SECONDS_PER_VERTEX_OF_A_NODE = 1.5e-6


class _Search:
    """Branch and bound for sets. A set of vertices is an integer with a bit for each."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.weights, self.budget, self.is_complete = graph.worth.tolist(), budget, True
        self.neighbours = [0] * graph.n
        heads, tails, _ = graph.edges()
        for u, v in zip(heads.tolist(), tails.tolist(), strict=True):
            self.neighbours[u] |= 1 << v
            self.neighbours[v] |= 1 << u
        self.best, self.best_value = 0, 0.0

    def cover(self, vertices: list[int]) -> float:
        """Cover vertices, heaviest first, with cliques. A set has one of each at most, so sum their heaviest."""
        total, may_join = 0.0, list[int]()
        for v in vertices:
            for clique, allowed in enumerate(may_join):
                if allowed >> v & 1:
                    may_join[clique] &= self.neighbours[v]
                    break
            else:
                total += self.weights[v]
                may_join.append(self.neighbours[v])
        return total

    def branch(self, vertices: list[int], free: int, taken: int, value: float) -> None:
        """Add to the set `taken` from the vertices that are `free`."""
        if value > self.best_value:
            self.best_value, self.best = value, taken
        vertices = [v for v in vertices if free >> v & 1]
        self.is_complete = self.is_complete and self.budget.spend(_SECONDS_PER_VERTEX_OF_A_NODE * len(vertices))
        if not self.is_complete or value + self.cover(vertices) <= self.best_value:
            return
        degrees = {v: (self.neighbours[v] & free).bit_count() for v in vertices}
        v = min(vertices, key=degrees.__getitem__)
        if self.weights[v] < sum(self.weights[u] for u in vertices if self.neighbours[v] >> u & 1):
            v = max(vertices, key=degrees.__getitem__)
            self.branch(vertices, free & ~(1 << v), taken, value)
        self.branch(vertices, free & ~self.neighbours[v] & ~(1 << v), taken | 1 << v, value + self.weights[v])


def search_set(graph: Graph, budget: Budget) -> Bounded:
    search, useful = _Search(graph, budget), np.flatnonzero(graph.worth > 0).tolist()
    useful.sort(key=lambda v: (-search.weights[v], search.neighbours[v].bit_count()))
    search.branch(useful, free=sum(1 << v for v in useful), taken=0, value=0.0)
    chosen: Array = np.array([search.best >> v & 1 for v in range(graph.n)], np.bool_)
    return Bounded(chosen, search.best_value, search.best_value if search.is_complete else np.inf)


def solve(run: Run) -> bool:
    """Offer what is found, and tell whether the search was complete."""
    if run.graph.n > MOST_VERTICES:
        return False
    budget = Budget(min(_MOST_SECONDS, _SHARE_OF_THE_BUDGET * (run.time_limit or np.inf)), is_counted=True)
    if run.problem != MAXCUT:
        found = search_set(run.graph, budget)
        run.offer_set(found.chosen)
        bound = found.bound
    else:
        # A run without a deadline, so that the reductions go as far every time.
        reduced = Reduced(untimed := Run(run.problem, run.graph))
        reduced.reduce()
        run.note(**untimed.details)
        nothing = np.zeros(reduced.graph.n, np.bool_)
        found = search_cut(reduced.graph, nothing, budget) if reduced.graph.n else Bounded(nothing, 0, 0)
        reduced.keep(found.chosen)
        assert untimed.solution is not None
        run.offer(untimed.solution)
        bound = found.bound + reduced.offset
    if bound == np.inf:
        return False
    run.prove(run.rounding.rounded_down(bound))
    run.note(optimal=run.is_proved)
    return True


def is_enough(run: Run) -> bool:
    """Tell, by trying it on a copy of the run, whether `solve` will complete its search."""
    return solve(replace(run, recorder=Recorder()))
