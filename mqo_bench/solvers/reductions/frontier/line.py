"""Laying a graph out along a line, so that few vertices lie on the frontier at any place.

The frontier is the vertices that are still to come and have a neighbour that has been passed. For intervals the walk
finds the order of their ends, and the frontier is a clique. An edge whose ends have hardly a neighbour in common is a
stray. One of those may reach anywhere, so the walk does not follow it.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.frontier import line_kernels as kernels
from mqo_bench.solvers.reductions.frontier.pace import pace_for

_SECONDS_PER_READ = 1.7e-9


class Line(NamedTuple):
    order: Array
    is_stray: Array
    """For each entry of the graph's rows."""
    width: int
    """The most vertices that are on the frontier at once."""


def line_through(rows: Graph, widest: int, looking: Effort, solving: Effort) -> Line | None:
    """Return an order whose frontier has at most so many vertices, if the walk finds one."""
    n = rows.n
    walk = kernels.Walk(
        indptr=rows.indptr,
        indices=rows.indices,
        is_judged=np.zeros(n, np.bool_),
        is_stray=np.zeros(len(rows.indices), np.bool_),
        marks=np.full(n, -1, np.int32),
        stage=np.empty(n, np.uint8),
        news=np.empty(n, np.int32),
        candidates=np.empty(n, np.int64),
        counters=np.zeros(kernels.COUNTERS, np.int64),
    )
    # The first walk may start in the middle, and then has two fronts. It ends at an end, where the second starts.
    roots, order = np.arange(n), np.empty(n, np.int64)
    for allowed_width in (2 * widest, widest):
        walk.stage[:], walk.counters[:] = kernels.FAR, 0
        pace = pace_for(n, looking, solving, _SECONDS_PER_READ)
        if not kernels.walk_along(walk, roots, order, allowed_width, pace):
            return None
        solving.charge(_SECONDS_PER_READ * walk.counters[kernels.READS])
        roots = order[::-1].copy()
    return Line(order, walk.is_stray, int(walk.counters[kernels.GREATEST_WIDTH]))
