"""What the provers share: working component by component, going on from turn to turn, and judging their progress."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Reduction, WithoutSolved
from mqo_bench.model.subgraphs import components_by_size, induced
from mqo_bench.portfolio.step import CUTS, Step, Subproblem
from mqo_bench.solvers.budget import Budget

_BRIEF, _SMALL_SHARE = 44, 0.1
"""A report passes over the whole graph, which a component of so few vertices, or so small a share, does not repay."""
_BOUND_SHARE = 0.05
"""Of the budget, for a bound on the components that wait behind a hard one."""


class Bounded(NamedTuple):
    chosen: Array
    value: float
    bound: float
    """It equals `value` if that is optimal."""


Report = Callable[[Bounded], Array | None]
"""A long search calls this with its best so far. It returns a solution that others have found meanwhile, if any."""


def ignore(found: Bounded) -> None:
    pass


class ExactSearch(NamedTuple):
    search: Callable[[Graph, Array, Budget, Report], Bounded]
    """Improves on a known solution of one component, and proves it optimal if the budget allows."""
    bound: Callable[[Graph, Budget], float]
    """Limits the optimum without a search."""
    largest: int
    """The most vertices that `search` takes."""


class Components:
    """A subproblem's solution, as its components are solved one by one."""

    def __init__(self, sub: Subproblem, exact: ExactSearch, budget: Budget, prove: Callable[[float], None]) -> None:
        self._sub, self._exact, self._budget, self._prove = sub, exact, budget, prove
        self._seen = sub.best
        self._chosen = np.zeros(sub.graph.n, np.bool_) if sub.best is None else sub.best.copy()
        self._is_solved, self._solved_value = np.zeros(sub.graph.n, np.bool_), 0.0

    def _bound_of_the_rest(self, vertices: Array) -> float:
        is_waiting = ~self._is_solved
        is_waiting[vertices] = False
        if not is_waiting.any():
            return 0.0
        return self._exact.bound(induced(self._sub.graph, np.flatnonzero(is_waiting)), self._budget.share(_BOUND_SHARE))

    def _solve(self, vertices: Array, part: Graph) -> bool:
        """Search one component, and pass on what is found on the way. Return whether it was solved."""
        sub, best_value = self._sub, -math.inf
        bound_of_the_rest = cache(lambda: self._bound_of_the_rest(vertices))

        def report(found: Bounded) -> Array | None:
            nonlocal best_value
            if found.value > best_value:
                self._chosen[vertices], best_value = found.chosen, found.value
                sub.keep(self._chosen)
            if found.bound < math.inf:
                self._prove(self._solved_value + found.bound + bound_of_the_rest())
            if sub.best is None or sub.best is self._seen:
                return None
            self._seen = sub.best
            return np.asarray(sub.best[vertices])

        is_large = part.n > max(_BRIEF, _SMALL_SHARE * sub.graph.n)
        found = self._exact.search(part, self._chosen[vertices], self._budget, report if is_large else ignore)
        self._chosen[vertices] = found.chosen
        if found.bound > found.value:
            report(found)
            return False
        self._is_solved[vertices] = True
        self._solved_value += found.value
        return True

    def solve(self) -> Reduction | None:
        """Solve them exactly, the smallest first. Return the reduction that takes out those that were solved."""
        graph = self._sub.graph
        for vertices, part in components_by_size(graph, self._exact.largest):
            if not self._solve(vertices, part):
                break
        if self._chosen.any():
            self._sub.keep(self._chosen)
        if self._is_solved.all():
            self._prove(self._solved_value)
        elif self._is_solved.any():
            return WithoutSolved(graph, self._is_solved, self._chosen, self._solved_value)
        return None


class Progress:
    """How a bound has fallen with the time spent on it."""

    def __init__(self) -> None:
        self.bound, self._history = math.inf, [(0.0, math.inf)]

    def note(self, seconds: float, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self._history.append((seconds, bound))

    def may_reach(self, value: float, seconds: float, most_seconds: float) -> bool:
        """Tell whether it would, by falling in each doubling of its time as much as in the last."""
        if self.bound == math.inf or not 0 < seconds < most_seconds:
            return False
        earlier = next(bound for then, bound in reversed(self._history) if then <= seconds / 2)
        return (earlier - self.bound) * math.log2(most_seconds / seconds) >= self.bound - value


class _Paused(Budget):
    """The budget of work that runs on a thread of its own, and waits in `spend` from one turn to the next."""

    def __init__(self, whole: Budget, work: Callable[[Budget], None]) -> None:
        super().__init__(whole.left(), is_counted=whole.is_counted, threads=whole.threads)
        self.is_called_off = lambda: self._is_closed or whole.is_called_off()
        self.turn: Budget | None = None
        self._changed, self._is_closed = threading.Condition(), False
        self._pool = ThreadPoolExecutor(1)
        self.ending = self._pool.submit(self._carry_out, work)

    def _carry_out(self, work: Callable[[Budget], None]) -> None:
        try:
            self.wait_for_a_turn()
            work(self)
        finally:
            self._set(is_closed=True)

    def _set(self, turn: Budget | None = None, *, is_closed: bool = False) -> None:
        with self._changed:
            self.turn, self._is_closed = turn, self._is_closed or is_closed
            self._changed.notify_all()

    def wait_for_a_turn(self) -> None:
        with self._changed:
            while not self._is_closed and not (self.turn and self.turn.left()):
                if self.turn:
                    self._set(None)
                self._changed.wait()

    def charge(self, seconds: float) -> None:
        super().charge(seconds)
        if turn := self.turn:
            turn.charge(seconds)

    def go_on(self, turn: Budget) -> bool:
        """Return when the turn or the work has ended, and tell whether there is more to do."""
        with self._changed:
            self._set(turn)
            self._changed.wait_for(lambda: self._is_closed or not self.turn)
        return not self._is_closed

    def close(self) -> None:
        self._set(is_closed=True)
        self._pool.shutdown()
        self.ending.result()


class Prover(Step):
    """A search for a proof, as a step of the race."""

    exact: ExactSearch
    takes_solutions = False
    """Whether it can use a better incumbent in the middle of its search. If not, it starts anew with that."""
    found_the_best = False
    """Whether it did in its last turn."""
    needs_the_whole = False
    """Whether it works on the graph as it was before the reductions, which break up cliques."""

    def __init__(self) -> None:
        self._work: _Paused | None = None
        self._turn: Budget | None = None
        self._seconds_before, self._incumbent, self._has_ended = 0.0, -math.inf, False
        self._progress, self._one_flip = Progress(), 0.0
        """What a typical flip changes. The last of a gap closes by branching, with little sign of progress."""

    def applies(self, sub: Subproblem) -> bool:
        return largest_component(sub.graph) <= self.exact.largest

    def work_to_start(self, graph: Graph) -> float:
        """Estimate the work before its bound says anything of its progress, in steps of about a nanosecond."""
        return math.inf

    def is_within_reach(self, sub: Subproblem) -> bool:
        """Whether it is likely to finish, even while its bound hardly moves."""
        return False

    def prove(self, sub: Subproblem, budget: Budget, prove: Callable[[float], None]) -> None:
        """Search from start to end, and hand each bound to `prove`."""
        Components(sub, self.exact, budget, prove).solve()

    @property
    def seconds(self) -> float:
        return self._seconds_before + (turn.spent() if (turn := self._turn) else 0.0)

    def may_finish(self, sub: Subproblem, most_seconds: float) -> bool:
        if self._has_ended:
            return False
        value = (sub.whole() if self.needs_the_whole else sub).value
        is_close = self._progress.bound - value <= self._one_flip
        return is_close or self.is_within_reach(sub) or self._progress.may_reach(value, self.seconds, most_seconds)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        sub = sub.whole() if self.needs_the_whole else sub

        def prove(bound: float) -> None:
            self._progress.note(self.seconds, bound)
            sub.prove(bound)

        if sub.value > self._incumbent and not self.takes_solutions:
            self.close()
            self._has_ended = False
        if self._has_ended:
            return
        if not self._work:
            self._one_flip = _typical_flip(sub)
            self._work = _Paused(sub.budget(), lambda whole: self.prove(sub, whole, prove))
        self._turn, before = budget, sub.value
        self._has_ended = not self._work.go_on(budget)
        self._seconds_before, self._turn, self._incumbent = self.seconds, None, sub.value
        self.found_the_best = sub.value > before

    def close(self) -> None:
        if work := self._work:
            self._work = None
            work.close()


def largest_component(graph: Graph) -> int:
    return int(graph.components()[1].max())


def _typical_flip(sub: Subproblem) -> float:
    graph = sub.graph
    if sub.kind != CUTS:
        return float(np.abs(graph.worth).mean())
    return math.sqrt((graph.weights @ graph.weights if graph.is_weighted else 2 * graph.m) / graph.n)
