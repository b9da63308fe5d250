"""What a solver must offer to take part in the race of `auto`."""

import math
from typing import Any

from mqo_bench.graphs.graph import Graph
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.parameters import Params
from mqo_bench.solvers.run import Run

SECONDS_PER_ITERATION = 0.002
"""What a method's iteration is taken to last, when the budget is counted in iterations."""
_LARGEST_SPARSE_GRAPH = 20_000
"""Its bit matrix takes 50 MB."""


def seconds_left(run: Run) -> float:
    """A budget in iterations counts in full throughout, so that a run repeats exactly."""
    return min(run.remaining(), (run.iterations or math.inf) * SECONDS_PER_ITERATION)


class Method(CompiledSolver):
    """A solver that can race. The race gives it several turns, each a call of `solve`."""

    is_the_last_resort = False
    """Whether it takes a graph that it does not suit, if no method that does can start in time."""
    improves_the_best = False
    """Whether it works on the best solution so far, and so gets that in each of its turns."""
    is_racing = False
    """In a race there is a first solution already."""
    state: Any = None
    """What it keeps from one turn to the next. It is None at the start of a run."""

    def prepare(self, run: Run) -> None:
        self.state = None
        super().prepare(run)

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


class BitRowMethod(Method):
    """A method that turns any graph into a bit matrix."""

    def decline(self, run: Run) -> str | None:
        if run.graph.n > _LARGEST_SPARSE_GRAPH and not run.graph.is_dense:
            return f"needs a bit matrix, so takes sparse graphs only up to {_LARGEST_SPARSE_GRAPH:,} vertices"
        return None

    def memory(self, run: Run) -> float:
        return run.graph.n**2 / 4
