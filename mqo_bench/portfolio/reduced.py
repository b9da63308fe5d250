"""A run on a reduced graph: solutions of that graph are lifted and offered to the run on the whole."""

import math
import threading

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS, Problem
from mqo_bench.model.reduction import Reduction
from mqo_bench.portfolio.presolve import crown
from mqo_bench.portfolio.presolve.low_degrees import ReducedCut
from mqo_bench.portfolio.presolve.set_rules import ReducedSet
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run, clock

_SHARE_OF_BUDGET = 0.15
"""For the rules. Building what they leave takes about as long again."""
_MOST_CROWNS = 8


class Reduced:
    """`graph` is the part still to be solved, and `best` its best solution so far. Any thread may call `keep`."""

    def __init__(self, run: Run) -> None:
        self.run, self.graph, self._steps = run, run.graph, list[Reduction]()
        self.best: Array | None = run.start
        self.value = -math.inf if run.start is None else run.problem.score(run.graph, run.start)
        self._lock, self._seconds_to_lift = threading.Lock(), 0.0

    @property
    def problem(self) -> Problem:
        """A set problem is the unweighted one wherever it can be, as more methods solve that."""
        if self.run.problem in (MAXCUT, BINARY):
            return self.run.problem
        return MWIS if self.graph.has_vertex_weights else MIS

    @property
    def offset(self) -> float:
        return math.fsum(step.offset for step in self._steps)

    def remaining(self) -> float:
        """Return the seconds left to search, which leave time to lift a last solution."""
        return max(0.0, self.run.remaining() - 2 * self._seconds_to_lift)

    def reduce(self, *, with_crowns: bool = True) -> None:
        deadline = clock() + _SHARE_OF_BUDGET * self.run.remaining()
        if self.run.problem == MAXCUT:
            self.apply(ReducedCut(self.graph, deadline))
        else:
            self.apply(ReducedSet(self.graph, deadline))
            if with_crowns:
                self._remove_crowns(deadline)
        self.run.note(vertices_after_reduction=self.graph.n)

    def _remove_crowns(self, deadline: float) -> None:
        """The linear program and the local rules each open the way for the other."""
        for _ in range(_MOST_CROWNS):
            budget = Budget(deadline - clock(), is_counted=False)
            step = crown.without_crown(self.graph, budget) if self.graph.n else None
            if step is None:
                return
            self.apply(step)
            self.apply(ReducedSet(self.graph, deadline))

    def apply(self, step: Reduction) -> None:
        """Go on with the graph that a reduction leaves, and carry the best solution over to it."""
        self.graph, self.value = step.graph, -math.inf
        self._steps.append(step)
        if self.best is not None:
            self.keep(step.project(self.best))
        elif not self.graph.n:
            self.keep(np.zeros(0, np.bool_))

    def keep(self, chosen: Array, value: float | None = None) -> None:
        """Take a solution of `graph` if it is the best so far."""
        value = self.problem.score(self.graph, chosen) if value is None else value
        with self._lock:
            if value > self.value:
                self.best, self.value, started = chosen.copy(), value, clock()
                self._offer(self.best)
                self._seconds_to_lift = max(0.9 * self._seconds_to_lift, clock() - started)

    def _offer(self, chosen: Array) -> None:
        for step in reversed(self._steps):
            chosen = step.lift(chosen)
        if self.run.problem in (MIS, MWIS):
            self.run.offer_set(chosen)
            return
        total = self.value + self.offset  # where it may be rounded, the solution is scored afresh
        is_exact = self.graph is self.run.graph or (self.run.graph.has_whole_weights and float(total).is_integer())
        self.run.offer(chosen, total if is_exact else None)

    def prove(self, bound: float) -> None:
        """Take a limit on the optimum of `graph`, which is minus infinity if that has no solution."""
        if bound < math.inf:
            self.run.prove(self.run.rounding.rounded_down(bound + self.offset))
