"""The two things that a schedule is made of: what is left to solve, and a step that works on that."""

import copy
import math
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS, Problem
from mqo_bench.model.reduction import Reduction
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import PROGRAM, SPARSE, Loadable, WarmUp
from mqo_bench.solvers.run import Run, clock

if TYPE_CHECKING:
    from mqo_bench.portfolio.presolve.penalties import Structure

SETS, CUTS, PENALTIES, PROGRAMS = "sets", "cuts", "penalties", "programs"
"""The kinds of subproblem, each with a schedule. The third is a QUBO in which constraints were found."""
_GLANCING_SHARE = 0.01
"""For a look at whether the graph has a structure. On one without any, most looks end at once."""


def kind_of(problem: str) -> str:
    return PROGRAMS if problem == BINARY else CUTS if problem == MAXCUT else SETS


class Subproblem:
    """What is left of a run's problem, with the way back. Any thread may call `keep` and `prove`."""

    def __init__(self, run: Run, *, is_for_proof: bool = False, share: float = 1.0) -> None:
        """`share` is the part of the run's budget that it may take."""
        self._share = share
        self.run, self.graph, self.kind, self.is_for_proof = run, run.graph, kind_of(run.problem), is_for_proof
        self.best: Array | None = run.start
        self.value = -math.inf if run.start is None else run.problem.score(run.graph, run.start)
        """The incumbent: the best solution of `graph` so far, and what it is worth there."""
        self.pool: dict[str, Array] = {}
        """The best solution of `graph` that each heuristic has found by itself."""
        self.structure: Structure | None = None
        """The constraints that were found in a QUBO."""
        self.partition: Array | None = None
        """The number of each vertex's clique, in the graph of `whole`."""
        self.given = dict(run.params)
        """The user's parameters, as `step.name`. The run's own gain those that the heuristics derive."""
        self.steps: dict[str, dict[str, Any]] = {}
        """What each step has taken and done."""
        self.restarts = 0
        self.is_over = False
        """A step sets this if no other could do any good."""
        self._reductions: list[Reduction] = []
        self._whole: Subproblem | None = None
        self._lock, self._seconds_to_lift = threading.Lock(), 0.0

    @property
    def problem(self) -> Problem:
        """A set problem is the unweighted one wherever it can be, as more methods solve that."""
        if self.kind == SETS:
            return MWIS if self.graph.has_vertex_weights else MIS
        return BINARY if self.kind == PROGRAMS else MAXCUT

    @property
    def is_open(self) -> bool:
        return not (self.is_over or self.run.is_proved or self.run.is_called_off())

    def budget(self) -> Budget:
        """Return what is left, less the time to lift a last solution."""
        whole = Budget.of(self.run)
        if whole.is_counted:
            return whole.share(self._share)
        return whole.part(
            self.run.remaining() - (1 - self._share) * (self.run.time_limit or 0) - 2 * self._seconds_to_lift
        )

    def glance(self) -> Budget:
        return self.budget().share(_GLANCING_SHARE)

    def reduce(self, reduction: Reduction) -> None:
        """Go on with the graph that a reduction leaves, and carry the incumbent over to it."""
        if not self._whole:
            self._whole = copy.copy(self)
        self.graph, self.value, self.pool = reduction.graph, -math.inf, {}
        self._reductions = [*self._reductions, reduction]
        if self.best is not None:
            self.keep(reduction.project(self.best))
        elif not self.graph.n and self.kind != PROGRAMS:
            self.keep(np.zeros(0, np.bool_))
        if not self.graph.n and self.kind != PROGRAMS:
            self.prove(0)
            self.is_over = True  # also if the weights are too far apart for the proof to count

    def restart(self, kind: str, reduction: Reduction | None = None) -> None:
        """Go on with the schedule for this kind, from its first step."""
        self.kind, self.restarts = kind, self.restarts + 1
        if reduction:
            self.reduce(reduction)
        self._whole = None

    def whole(self) -> "Subproblem":
        """Return it as it was at the start of its schedule. That has an incumbent of its own, which is no worse."""
        return self._whole or self

    def in_the_run(self, value: float) -> float:
        for reduction in reversed(self._reductions):
            value = reduction.lift_value(value)
        return value

    def keep(self, chosen: Array, value: float | None = None) -> None:
        """Take a solution of `graph` if it is the best so far, and offer it to the run."""
        value = self.problem.score(self.graph, chosen) if value is None else value
        with self._lock:
            if value > self.value:
                self.best, self.value, started = chosen.copy(), value, clock()
                self._pass_on()
                self._seconds_to_lift = max(0.9 * self._seconds_to_lift, clock() - started)

    def _pass_on(self) -> None:
        run, whole, chosen, value = self.run, self.whole(), self.best, self.value
        assert chosen is not None
        for depth, reduction in reversed(list(enumerate(self._reductions))):
            chosen, value = reduction.lift(chosen), reduction.lift_value(value)
            if depth == len(whole._reductions) and value > whole.value:
                whole.best, whole.value = chosen, value
        if run.problem in (MIS, MWIS):
            run.offer_set(chosen)
            return
        is_exact = self.graph is run.graph or (run.rounding.unit > 0 and value % run.rounding.unit == 0)
        run.offer(chosen, value if is_exact else None)  # a value that may be rounded is computed afresh

    def prove(self, bound: float) -> None:
        """Take a limit on the optimum of `graph`, which is minus infinity if that has no solution."""
        if bound == math.inf:
            return
        for reduction in reversed(self._reductions):
            bound = reduction.lift_bound(bound)
        with self._lock:
            self.run.prove(self.run.rounding.rounded_down(bound))


class Step(Loadable):
    """A reduction, a heuristic, a bound or a proof. It calls no other step."""

    name = ""

    def applies(self, sub: Subproblem) -> bool:
        """Tell quickly whether it can do any good. Its kernels and libraries are loaded only then."""
        return True

    def run(self, sub: Subproblem, budget: Budget) -> None:
        """Call `sub.keep`, `sub.prove` or `sub.reduce`. A step of the race is called again for each of its turns."""
        raise NotImplementedError

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if type(self).warm_up is Loadable.warm_up:  # it has no kernels
            return []
        problem = MIS if run.problem == MWIS else run.problem
        return [WarmUp(type(self), str(problem), PROGRAM if problem == BINARY else SPARSE)]

    def load(self, sub: Subproblem) -> None:
        if sub.run.load:
            sub.run.load(self.needs(Run(sub.problem, sub.graph, threads=sub.run.threads)))

    def take(self, sub: Subproblem, budget: Budget) -> None:
        """Run it, and record what that took and did."""
        run, started = sub.run, clock()
        vertices, best, bound = sub.graph.n, run.best, run.bound
        self.run(sub, budget)
        added = {
            "seconds": clock() - started,
            "removed": vertices - sub.graph.n,
            "solutions": int(run.best > best),
            "bounds": int(run.bound < bound),
        }
        earlier = sub.steps.get(self.name, {})
        sums = {name: round(earlier.get(name, 0) + amount, 6) for name, amount in added.items()}
        sub.steps[self.name] = {"vertices": vertices, **sums, **self.facts(sub)}
        run.note(steps=dict(sub.steps))

    def facts(self, sub: Subproblem) -> dict[str, Any]:
        """Return what else its record should say."""
        return {}


def ample() -> Budget:
    """Return a budget for a warm-up."""
    return Budget(1, is_counted=True)
