"""Independent sets on what is left of a sparse graph. `set_kernels` has the rules."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.reductions import set_kernels
from mqo_bench.solvers.reductions.reduction import Reduction
from mqo_bench.solvers.run import clock

_REDUCIBLE_EDGES_PER_VERTEX = 20
"""A dense graph with more has no vertices of low degree for the reductions to start from."""
_CONFINEMENT = 0
_FIRST_ROUND = (1, 2, _CONFINEMENT, 3, 4, 6, set_kernels.LARGEST_DEGREE)
_LATER_ROUNDS = (_CONFINEMENT, set_kernels.LARGEST_DEGREE)
"""Vertices are tried up to each of these degrees in turn. A low one adds the fewest edges, and 1 takes any tree."""
_GROWTH = 2.0
"""How many edges a struction may add for each that it removes. More leaves fewer vertices, and a harder search."""
_LEAST_PROGRESS = 0.01
"""The rules are repeated while a round removes more than this share of the vertices left."""
_VERTICES_AT_ONCE = 20_000
_READS_PER_ENTRY, _READS_ANYWAY = 1000, 10**8
"""A limit on the work, which next to a hub would otherwise be quadratic."""
_ROOM_ANYWAY = 1 << 22


def is_reducible(graph: Graph) -> bool:
    return not graph.is_dense or graph.m < _REDUCIBLE_EDGES_PER_VERTEX * graph.n


def _editable(graph: Graph) -> set_kernels.Shrinking:
    """Pages that stay unused cost no memory, so there is ample room to grow."""
    n, entries, most = graph.n, len(graph.indices), 3 * graph.n + 1000
    pool = np.empty(8 * entries + _ROOM_ANYWAY, np.int32)
    pool[:entries] = graph.indices
    start, length, room, degree, seen, pending, border = np.zeros((7, most), np.int64)
    weight, touches = np.zeros((2, most))
    start[:n], weight[:n] = graph.indptr[:-1], graph.worth
    length[:n] = room[:n] = degree[:n] = graph.degrees
    counters = np.zeros(set_kernels.COUNTERS, np.int64)
    counters[[set_kernels.VERTICES, set_kernels.POOL_END]] = n, entries
    counters[set_kernels.READS_LEFT] = _READS_PER_ENTRY * entries + _READS_ANYWAY
    near, joined, sets, made = np.zeros((4, set_kernels.MOST_SETS), np.int64)
    return set_kernels.Shrinking(
        pool=pool,
        start=start,
        length=length,
        room=room,
        degree=degree,
        weight=weight,
        seen=seen,
        pending=pending,
        is_pending=np.zeros(most, np.bool_),
        log=np.empty(20 * n + _ROOM_ANYWAY, np.int32),
        counters=counters,
        offset=np.zeros(1),
        near=near,
        joined=joined,
        sets=sets,
        made=made,
        sums=np.zeros(set_kernels.MOST_SETS),
        touches=touches,
        border=border,
    )


def _apply_rules(g: set_kernels.Shrinking, growth: float, is_unweighted: bool, deadline: float) -> None:
    left = int(g.counters[set_kernels.VERTICES])
    set_kernels.drop_worthless(g)
    degrees: tuple[int, ...] = _FIRST_ROUND
    while left and clock() < deadline:
        for degree in degrees:
            for first in range(0, g.counters[set_kernels.VERTICES], _VERTICES_AT_ONCE):
                set_kernels.sweep(g, first, first + _VERTICES_AT_ONCE, degree, growth, is_unweighted, deadline)
        before, left = left, int(np.count_nonzero(g.degree[: g.counters[set_kernels.VERTICES]] >= 0))
        if before - left <= _LEAST_PROGRESS * left:
            return
        degrees = _LATER_ROUNDS


def _remaining_graph(g: set_kernels.Shrinking, left: Array) -> Graph:
    """Return the graph on the vertices that are left, numbered in their order."""
    place = np.full(g.counters[set_kernels.VERTICES], -1)
    place[left] = np.arange(len(left))
    lengths = g.length[left]
    row_starts = np.cumsum(lengths) - lengths
    entries = np.repeat(g.start[left] - row_starts, lengths) + np.arange(lengths.sum())
    heads, tails = np.repeat(np.arange(len(left)), lengths), place[g.pool[entries]]
    is_kept = heads < tails  # each edge once, and none to a vertex that is gone
    graph = Graph.from_simple_edges(len(left), heads[is_kept], tails[is_kept])
    return graph.with_vertex_weights(g.weight[left]).in_best_form()


class ReducedSet(Reduction):
    """If the whole has no vertex weights, nor has what is left."""

    def __init__(self, whole: Graph, deadline: float, growth: float = _GROWTH) -> None:
        g = _editable(whole.as_sparse())
        _apply_rules(g, growth, is_unweighted=not whole.has_vertex_weights, deadline=deadline)
        self._n, self._made = whole.n, int(g.counters[set_kernels.VERTICES])
        self._log = g.log[: g.counters[set_kernels.LOG_END]].copy()
        self._left = np.flatnonzero(g.degree[: self._made] >= 0)
        self.graph, self.offset = _remaining_graph(g, self._left), float(g.offset[0])

    def lift(self, chosen: Array) -> Array:
        every = np.zeros(self._made, np.bool_)
        every[self._left] = chosen
        set_kernels.lift(self._log, every)
        return every[: self._n]

    def project(self, chosen: Array) -> Array:
        every = np.zeros(self._made, np.bool_)
        every[: self._n] = chosen
        set_kernels.project(self._log, every)
        return every[self._left]
