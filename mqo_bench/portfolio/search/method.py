"""What a solver must offer to be a step of the race, and the annealing schedules that fit themselves to a turn."""

import copy
import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.step import Step, Subproblem, kind_of
from mqo_bench.solvers.budget import SECONDS_PER_ITERATION, Budget, PassOn
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.run import Params, Run

_LARGEST_SPARSE_GRAPH = 20_000
"""Its bit matrix takes 50 MB."""


@dataclass
class Standing:
    """How a method has done in a race, by itself."""

    best: float = -math.inf
    found_after: float = 0.0
    """How many of its own seconds it took to find `best`."""
    gain: float = math.inf
    """What its last turn added to `best`."""
    seconds: float = 0.0


class Method(CompiledSolver, Step):
    """A solver that can race. Each of its turns is a call of `solve`."""

    is_the_last_resort = False
    """Whether it takes a graph that it does not suit, if no method that does can start in time."""
    improves_the_best = False
    """Whether it works on the incumbent, and so gets that in each of its turns."""
    is_racing = False
    """In a race there is a first solution already."""
    state: Any = None
    """What it keeps from one turn to the next. It is None at the start of a run."""

    def prepare(self, run: Run) -> None:
        self.state = None
        super().prepare(run)

    def applies(self, sub: Subproblem) -> bool:
        return sub.problem in self.problems

    def work_to_start(self, graph: Graph) -> float:
        """Estimate the work before its results say anything, in steps of about a nanosecond on a fast core."""
        raise NotImplementedError

    def suits(self, graph: Graph) -> bool:
        """Whether it belongs in the race on this graph. It is asked only if the budget allows its start."""
        return True

    def shares_threads(self, graph: Graph) -> bool:
        """Whether its threads work on one search. Otherwise the race gives each thread a copy of the method."""
        return False

    def racing(self, problem: str) -> Params:
        """Return its parameters in a race."""
        return self.settings(problem, {})

    def enter(self, copies: int) -> None:
        self.is_racing, self.standing, self._lock = True, Standing(), threading.Lock()
        self.copies = [copy.copy(self) for _ in range(copies)]

    def begin_turn(self, number: int, *, from_the_best: bool) -> None:
        self._turn_number, self._is_from_the_best = number, from_the_best or self.improves_the_best

    def run(self, sub: Subproblem, budget: Budget) -> None:
        standing, seconds = self.standing, budget.left()
        if self.improves_the_best and sub.value > standing.best:  # it ranks just behind whoever found that
            standing.best, standing.found_after = sub.value, math.inf
        before, workers = standing.best, range(len(self.copies))
        if len(workers) > 1 and not budget.is_counted:
            with ThreadPoolExecutor(len(workers)) as pool:
                list(pool.map(lambda worker: self._search(sub, budget, worker), workers))
        else:  # in turn, so that a budget in iterations repeats exactly
            for worker in workers:
                self._search(sub, budget, worker)
        budget.charge(seconds)
        standing.gain = math.inf if before == -math.inf else standing.best - before
        standing.seconds += seconds

    def _search(self, sub: Subproblem, budget: Budget, worker: int) -> None:
        method, standing = self.copies[worker], self.standing

        def keep(chosen: Array, value: float) -> None:
            spent = turn.iterations_done * SECONDS_PER_ITERATION if budget.is_counted else budget.spent()
            with self._lock:
                if value > standing.best:
                    standing.best, standing.found_after = value, standing.seconds + spent
                    sub.pool[self.name] = chosen.copy()
            sub.keep(chosen, value)

        turn = budget.as_run(
            sub.run,
            problem=sub.problem,
            graph=sub.graph,
            seed=int(np.random.SeedSequence([sub.run.seed, self._turn_number, worker]).generate_state(1)[0]),
            params={key: sub.given.get(f"{self.name}.{key}", own) for key, own in method.racing(sub.problem).items()},
            threads=sub.run.threads // len(self.copies),
            start=sub.best if self._is_from_the_best else None,
            recorder=PassOn(keep),
        )
        method.solve(turn)
        if kind_of(sub.problem) == kind_of(sub.run.problem):  # otherwise the user could not pass them back
            with self._lock:
                sub.run.derive(**{f"{self.name}.{key}": value for key, value in turn.params.items()})

    def facts(self, sub: Subproblem) -> dict[str, Any]:
        return {"best": sub.in_the_run(self.standing.best)} if self.standing.best > -math.inf else {}


class BitRowMethod(Method):
    """A method that turns any graph into a bit matrix."""

    def decline(self, run: Run) -> str | None:
        if run.graph.n > _LARGEST_SPARSE_GRAPH and not run.graph.is_dense:
            return f"needs a bit matrix, so takes sparse graphs only up to {_LARGEST_SPARSE_GRAPH:,} vertices"
        return None

    def memory(self, run: Run) -> float:
        return run.graph.n**2 / 4


_WORK_PER_VERTEX, _WORK_PER_BYTE = 1000, 4
_WORK_PER_BYTE_OF_FULL_ROWS = 1.5
"""An edge with its weight takes 12 bytes, and little more time than a bit."""
_GROWTH = 4
_SHORT_PASSES = 32


def passes(run: Run, longest: float, *, mixed: bool = False, first: float = 1) -> Iterator[tuple[float, float]]:
    """Cut the budget into passes, and each pass into slices of equal work, one per iteration.

    Yield each slice's span of its pass: a pass starts at 0 and ends at 1. Passes grow from `first` slices to `longest`
    slices, so that there is soon a good answer, and the last one is stretched to end with the budget.
    If `mixed`, and there is time for many long passes, each is followed by as much time in short ones: slow cooling
    always ends in the widest basin, and the optimum may lie in a narrow one.
    """
    length, position, short_passes_left = float(first), 0.0, 0
    spent = run.spent()
    cost = 0.0  # of a slice, as a share of the budget
    is_last = False
    for _ in run.loop():
        previous, spent = spent, run.spent()
        cost = spent - previous if cost == 0 else 0.8 * cost + 0.2 * (spent - previous)
        slices_left = max(1.0, (1 - spent) / max(cost, 1e-12) - 1)
        if position == 0:
            is_last = slices_left < length + min(longest, _GROWTH**2 * length)
        if is_last or slices_left < (1 - position) * length:
            end = position + (1 - position) / slices_left
        else:
            end = position + 1 / length
        end = 1.0 if end > 1 - 1e-9 else end
        yield position, end
        position = end % 1
        if end == 1:
            if mixed and length >= longest > 1 and slices_left > 4 * longest:
                length, short_passes_left = longest / _SHORT_PASSES, _SHORT_PASSES
            elif short_passes_left:
                short_passes_left -= 1
                length = length if short_passes_left else longest
            else:
                length = min(longest, _GROWTH * length)
            length = max(1.0, length)


def work_of_first_passes(graph: Graph) -> float:
    """Estimate the work for a single chain to start, and to get through its first few passes."""
    per_byte = _WORK_PER_BYTE_OF_FULL_ROWS if graph.is_weighted and graph.has_long_rows else _WORK_PER_BYTE
    return _WORK_PER_VERTEX * graph.n + per_byte * graph.nbytes


def between(first: float, last: float, span: tuple[float, float]) -> tuple[float, float]:
    """Return the values at the two ends of a slice, for a quantity that goes from `first` to `last` in a pass."""
    return first + (last - first) * span[0], first + (last - first) * span[1]
