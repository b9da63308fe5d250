"""The heaviest set of a graph that lies along a line.

All that the passed vertices mean for the rest is which vertices of the frontier they block. That is a state, and only
the best way to each is kept, as in an exact decision diagram (Bergman, Cire, van Hoeve and Hooker, 2016). A frontier of
60 intervals has about 60 states, where elimination would need a table of 2⁶⁰.
"""

from collections.abc import Iterator

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.frontier import state_kernels as kernels
from mqo_bench.solvers.reductions.frontier.line import Line, line_through
from mqo_bench.solvers.reductions.frontier.pace import pace_for

_WIDEST = 1024
"""The walk takes the square of the degree for each vertex, which is too long beyond this."""
_LENGTH_PER_WIDTH = 4
"""A graph that is not so many times as long as it is wide is better left to branch and bound."""
_BEYOND_A_CLIQUE = 32
"""A frontier that is so much wider than the largest possible clique has too many states."""
_MOST_STATES_AT_A_PLACE, _MOST_STATES = 2**16, 2**27
"""An origin takes two bytes, so that is under 300 MB. Unused pages cost no memory."""
_SECONDS_PER_STATE = 2e-8
_SECONDS_PER_DENSE_EDGE = 1e-8
"""For listing the edges of a bit matrix."""


class _Diagram:
    def __init__(self, rows: Graph, line: Line) -> None:
        n, self._order, self._words = rows.n, line.order, line.width // 64 + 1
        self._steps = kernels.Steps(slot=np.empty(n, np.int64), blocks=np.zeros((n + 1, self._words), np.int64))
        slots = np.full(n, kernels.NO_SLOT)
        kernels.fill_steps(rows.indptr, rows.indices, line.is_stray, line.order, slots, self._steps)
        self._origins = np.empty(min(_MOST_STATES, n * _MOST_STATES_AT_A_PLACE), np.uint16)

    def heaviest_set(self, weights: Array, looking: Effort, solving: Effort) -> Array | None:
        n, size = len(weights), _MOST_STATES_AT_A_PLACE
        old, new = (kernels.Layer(np.empty((size, self._words), np.int64), np.empty(size)) for _ in range(2))
        table, starts = np.empty(2 * size, np.int32), np.empty(n + 1, np.int64)
        pace = pace_for(n, looking, solving, _SECONDS_PER_STATE)
        if not kernels.forward(self._steps, weights[self._order], old, new, table, self._origins, starts, pace):
            return None
        solving.charge(_SECONDS_PER_STATE * starts[n])
        is_taken, chosen = np.empty(n, np.bool_), np.empty(n, np.bool_)
        kernels.backward(self._origins, starts, is_taken)
        chosen[self._order] = is_taken
        return chosen


def relaxed_optima(graph: Graph, looking: Effort, solving: Effort) -> Iterator[Array]:
    """Yield sets that may hold both ends of a stray edge. No independent set is heavier than the first.

    Each later one does without the lighter end of every such edge so far, until a set is independent.
    """
    widest = min(_WIDEST, int(graph.degrees.max(initial=0)) + _BEYOND_A_CLIQUE, graph.n // _LENGTH_PER_WIDTH)
    if not 0 < graph.m < widest * graph.n:
        return
    if graph.is_dense and not looking.spend(_SECONDS_PER_DENSE_EDGE * graph.m):
        return
    rows = graph.as_sparse()
    if (line := line_through(rows, widest, looking, solving)) is None:
        return
    diagram, weights = _Diagram(rows, line), np.array(graph.worth, np.float64)
    strays = np.flatnonzero(line.is_stray)
    heads, tails = np.searchsorted(rows.indptr, strays, side="right") - 1, rows.indices[strays]
    heads, tails = heads[heads < tails], tails[heads < tails]
    while (chosen := diagram.heaviest_set(weights, looking, solving)) is not None:
        yield chosen
        is_broken = chosen[heads] & chosen[tails]
        if not is_broken.any():
            return
        weights[np.where(weights[heads] < weights[tails], heads, tails)[is_broken]] = 0
