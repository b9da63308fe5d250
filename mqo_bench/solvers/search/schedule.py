"""Annealing schedules that fit themselves to the budget."""

from collections.abc import Iterator

from mqo_bench.graphs.graph import Graph
from mqo_bench.solvers.run import Run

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
