"""Problems so small that Python and NumPy prove them in a moment. They need not wait for Numba or a compiler."""

import math
import sys

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import broken_in_words
from mqo_bench.model.program import as_program
from mqo_bench.portfolio.loop import Schedules, Stage
from mqo_bench.portfolio.presolve.low_degrees import ReducedCut
from mqo_bench.portfolio.proofs.enumeration import feasible_points, is_small, least_broken, search_cut
from mqo_bench.portfolio.step import CUTS, PROGRAMS, SETS, Step, Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import Needs, uncompiled
from mqo_bench.solvers.run import BEST_ATTEMPT

_MOST_VERTICES = 64
_QUICKER_COMPILED_FROM = 24
"""A search on fewer vertices takes less time than handing the graph to a kernel does."""
_COMPILED = "mqo_bench.portfolio.proofs.branch_and_bound"
_SECONDS_PER_VERTEX_OF_A_NODE = 1e-6


class _SetSearch:
    """Branch and bound for sets. A set of vertices is an integer with a bit for each."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.weights, self.work_left = graph.worth.tolist(), budget.left() / _SECONDS_PER_VERTEX_OF_A_NODE
        rows = np.packbits(graph.matrix() != 0, axis=1, bitorder="little")
        self.neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]
        self.best, self.best_value = 0, 0.0
        useful = np.flatnonzero(graph.worth > 0).tolist()
        useful.sort(key=lambda v: (-self.weights[v], self.neighbours[v].bit_count()))
        self.branch(useful, free=sum(1 << v for v in useful), taken=0, value=0.0)
        self.chosen: Array = np.array([self.best >> v & 1 for v in range(graph.n)], np.bool_)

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
        self.work_left -= len(vertices)
        if self.work_left < 0 or value + self.cover(vertices) <= self.best_value:
            return
        degrees = {v: (self.neighbours[v] & free).bit_count() for v in vertices}
        v = min(vertices, key=degrees.__getitem__)
        if self.weights[v] < sum(self.weights[u] for u in vertices if self.neighbours[v] >> u & 1):
            v = max(vertices, key=degrees.__getitem__)
            self.branch(vertices, free & ~(1 << v), taken, value)
        self.branch(vertices, free & ~self.neighbours[v] & ~(1 << v), taken | 1 << v, value + self.weights[v])


class PlainSearch(Step):
    name = "plain-search"
    _was_called = False
    """A script that calls once should not wait for the kernels to load. One that calls again is likely to go on."""

    def applies(self, sub: Subproblem) -> bool:
        if sub.graph.n > _MOST_VERTICES:
            return False
        # Under a budget in iterations, the answer must not depend on what has been loaded.
        if sub.kind == CUTS or sub.graph.n < _QUICKER_COMPILED_FROM or not sub.run.time_limit:
            return True
        is_first, PlainSearch._was_called = not PlainSearch._was_called, True
        if is_first and _COMPILED not in sys.modules:
            return True
        if sub.run.load:
            sub.run.load(Needs((_COMPILED,), []))
        from mqo_bench.portfolio.proofs.branch_and_bound import SmallSearch

        return bool(uncompiled(SmallSearch().warm_ups(sub.run)))

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if budget.is_counted:  # even a few iterations should not cost the wait for a compiler
            budget = Budget(_PLAIN.seconds, is_counted=True)
        if sub.kind == SETS:
            search = _SetSearch(sub.graph, budget)
            sub.keep(search.chosen, search.best_value)
            sub.prove(search.best_value if search.work_left >= 0 else math.inf)
            return
        reduction = ReducedCut(sub.graph, math.inf)
        chosen, bound = np.zeros(reduction.graph.n, np.bool_), 0.0
        if reduction.graph.n:
            chosen, _, bound = search_cut(reduction.graph, chosen, budget)
        sub.keep(reduction.lift(chosen))
        sub.prove(reduction.lift_bound(bound))


class EveryPoint(Step):
    name = "every-point"

    def applies(self, sub: Subproblem) -> bool:
        return is_small(as_program(sub.graph))

    def run(self, sub: Subproblem, budget: Budget) -> None:
        program = as_program(sub.graph)
        if len(points := feasible_points(program)):
            sub.keep(points[0])
            sub.run.prove(sub.run.best)
        else:
            broken = program.constraints.broken(least_broken(program))
            sub.run.note(**{BEST_ATTEMPT: broken_in_words(program.constraints, broken)})
            sub.prove(-math.inf)
        sub.is_over = True


_PLAIN = Stage(PlainSearch, 0.25, seconds=0.1)
"""Beyond that, the compiled searches are so much quicker that they are worth waiting for."""
TINY: Schedules = {SETS: (_PLAIN,), CUTS: (_PLAIN,), PROGRAMS: (Stage(EveryPoint),)}
