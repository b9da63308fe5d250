"""What a solver must offer to take part in the race of `auto`."""

import math
from collections.abc import Iterator
from typing import Any

from mqo_bench.model.graph import Graph
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.run import Params, Run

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
