"""What a solver is given, and how it answers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from time import CLOCK_MONOTONIC, clock_gettime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import InvalidSolution, Problem, problem_named
from mqo_bench.model.rounding import Rounding

if TYPE_CHECKING:
    from mqo_bench.solvers.loading import Needs

Params = dict[str, Any]
FALSE_BOUND = "false_bound"
"""The key in a run's details for a bound that one of its own solutions has exceeded."""
BEST_ATTEMPT = "best_attempt_breaks"
"""The key for the constraints that are broken, in words, while a run has no feasible point."""
_SECONDS_PER_BYTE_IN_ORDER, _SECONDS_PER_SCATTERED_BYTE = 0.6e-9, 4e-9
"""What a last step and the scoring of its result cost, by the size of the graph."""
_SECONDS_TO_OFFER = 0.005
_LARGEST_RESERVE = 0.3
"""The share of a short budget that may go unsearched."""


def clock() -> float:
    """The clock that solvers, kernels and the harness all read. Patching the `time` module does not change it."""
    return clock_gettime(CLOCK_MONOTONIC)


def never() -> bool:
    return False


class Recorder:
    """Receives what a solver reports. This one forgets it; the harness supplies one that does not."""

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        """Take a better solution, or just its value from a solver that hands over the solution at its end."""

    def bound(self, value: float) -> None:
        """Take a lower limit on the optimum than any before it."""

    def alternatives(self, solutions: list[Array]) -> None:
        """Take all the different solutions that have been picked so far."""

    def facts(self, params: Params, details: Params) -> None:
        """Take the parameters in force, and the solver's notes."""


class SolutionPool(NamedTuple):
    """The user's wish for several solutions."""

    solutions: int
    distance: int
    """Each two must differ in so many places."""
    has_mirror_images: bool = False
    """Whether a solution and its opposite are one and the same, as a cut's two sides are."""


@dataclass
class Run:
    """One solver's attempt at one graph. The budget is `time_limit` seconds, `iterations`, or whichever ends first."""

    problem: Problem
    graph: Graph
    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    params: Params = field(default_factory=dict)
    threads: int = 1
    device: str = "cpu"
    scratch: Path | None = None
    """A folder for the solver's files, removed after the run."""
    recorder: Recorder = field(default_factory=Recorder)
    start: Array | None = None
    """A valid solution to begin from, as one boolean per vertex. The answer is no worse, whatever the solver does."""
    asked_as: str = ""
    """The problem that the user posed, of which `problem` and `graph` may be a translation."""
    is_called_off: Callable[[], bool] = never
    """Ends the budget early. A solver that is made of others stops them by it."""
    pool: SolutionPool | None = None
    load: "Callable[[Needs], None] | None" = None
    """Loads libraries and kernels while the clock stands still. Without it, all was loaded before the clock started."""
    best: float = field(default=-math.inf, init=False)
    """The value of the best solution offered."""
    bound: float = field(default=math.inf, init=False)
    """What no solution exceeds, as far as has been proved."""
    solution: Array | None = field(default=None, init=False)
    details: Params = field(default_factory=dict, init=False)
    started: float = field(default_factory=clock, init=False)
    iterations_done: int = field(default=0, init=False)
    _claimed_bound: float = field(default=math.inf, init=False)

    def __post_init__(self) -> None:
        self.problem = problem_named(self.problem)  # a plug-in's own tests may give just the name

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def rounding(self) -> Rounding:
        return self.problem.rounding(self.graph)

    @property
    def deadline(self) -> float:
        """The `clock` time at which to stop searching. It leaves a moment to finish a step and offer its result."""
        return math.inf if self.time_limit is None else self.started + self.time_limit - self.reserve

    @cached_property
    def reserve(self) -> float:
        """The seconds between `deadline` and the time limit."""
        per_byte = _SECONDS_PER_BYTE_IN_ORDER if self.graph.has_long_rows else _SECONDS_PER_SCATTERED_BYTE
        one_pass = self.graph.nbytes * per_byte
        return min(_SECONDS_TO_OFFER + one_pass, _LARGEST_RESERVE * (self.time_limit or 0))

    @property
    def is_proved(self) -> bool:
        """Whether the best solution is known to be optimal, or it is known that there is none."""
        return self.best >= self.bound

    @property
    def needs_a_solver(self) -> bool:
        """The harness answers a graph without edges itself, unless several solutions are wanted."""
        return self.problem.needs_a_solver(self.graph) or (self.pool is not None and self.graph.n > 0)

    def remaining(self) -> float:
        """Return the seconds left to search."""
        return max(0.0, self.deadline - clock())

    def spent(self) -> float:
        """Return the share of the budget that is used."""
        if self.is_proved or self.is_called_off():
            return 1.0
        by_count = self.iterations_done / self.iterations if self.iterations else 0.0
        return min(1.0, max(by_count, (clock() - self.started) / (self.deadline - self.started)))

    def loop(self) -> Iterator[int]:
        """Count iterations until the budget is spent. The first is always allowed."""
        while self.iterations_done == 0 or self.spent() < 1:
            self.iterations_done += 1
            yield self.iterations_done - 1

    def offer(self, solution: ArrayLike, value: float | None = None, *, seconds: float | None = None) -> None:
        """Report a solution: one boolean per vertex, or a list of vertices. It is kept if it is the best so far.

        Giving its value spares the time to compute it. The harness checks the last solution in any case. `seconds` is
        when it was found, for a solver that hands it over later.
        """
        if value is not None and value <= self.best:
            return
        chosen = np.asarray(solution)
        if chosen.dtype != np.bool_:
            chosen = self.as_mask(chosen)
        if value is None or chosen.shape != (self.graph.n,):
            value = self.problem.score(self.graph, chosen)
        if value > self.best:
            self.best, self.solution = value, chosen.copy()
            self.recorder.solution(clock() - self.started if seconds is None else seconds, value, chosen)
            self._review_bound()

    def offer_set(self, chosen: Array) -> None:
        """Offer an independent set, as one boolean per vertex, without the time that checking it takes."""
        weights = self.graph.vertex_weights
        self.offer(chosen, float(weights[chosen].sum()) if len(weights) else int(np.count_nonzero(chosen)))

    def prove(self, bound: float) -> None:
        """Report that no solution is worth more than `bound`. With `run.best`, that says it is optimal.

        Minus infinity says that a program is infeasible. Rounding errors are allowed for here.
        A bound that a solution exceeds by more is false, and ends all claims.
        """
        if bound < self._claimed_bound:
            self._claimed_bound = bound
            self.recorder.bound(bound)
            self._review_bound()

    def _review_bound(self) -> None:
        if self._claimed_bound == math.inf:
            return
        if self.solution is None:
            self.bound = self._claimed_bound
        elif self.rounding.contradicts(self._claimed_bound, self.best):
            self.bound = math.inf
            self.note(**{FALSE_BOUND: self._claimed_bound})
        else:
            self.bound = self.rounding.safe_bound(self._claimed_bound, self.best)

    def as_mask(self, vertices: Array) -> Array:
        """Turn a list of vertices into one boolean per vertex."""
        if vertices.size and (vertices.dtype.kind not in "iu" or vertices.min() < 0 or vertices.max() >= self.graph.n):
            raise InvalidSolution(f"the solution names something that is not among the {self.graph.n} vertices")
        chosen = np.zeros(self.graph.n, np.bool_)
        chosen[vertices.astype(np.int64)] = True
        if chosen.sum() != vertices.size:
            raise InvalidSolution("the solution lists a vertex twice")
        return chosen

    def derive(self, **values: Any) -> Params:
        """Set the parameters that have no value yet, record all of them with the run, and return them."""
        self.params.update({name: value for name, value in values.items() if self.params.get(name) is None})
        self.note()
        return self.params

    def note(self, **details: Any) -> None:
        """Record facts about the run, such as a count of steps."""
        self.details.update(details)
        self.recorder.facts(self.params, self.details)
