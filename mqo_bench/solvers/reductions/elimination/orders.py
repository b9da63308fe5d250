"""Orders in which to eliminate. A sweep suits long and thin graphs, and the minimum degree those like trees."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.elimination import order_kernels as kernels
from mqo_bench.solvers.reductions.elimination.terms import Terms
from mqo_bench.solvers.reductions.flows import reverse_entries

_READS_PER_SECOND = 2e8


def around(terms: Terms, roots: Array, size: int, is_seen: Array) -> Array:
    """Return up to so many variables that have not been seen, breadth first from the roots, and mark them as seen."""
    order = np.empty(size, np.int64)
    return order[: kernels.breadth_first(terms.indptr, terms.indices, np.array(roots, np.int64), is_seen, order)]


def sweep(terms: Terms) -> Array:
    """Go through each component breadth first, from one of its far ends."""
    n = len(terms.linear)
    outward = around(terms, np.arange(n), n, np.zeros(n, np.bool_))
    return around(terms, outward[::-1], n, np.zeros(n, np.bool_))


def by_minimum_degree(terms: Terms, widest: int, effort: Effort, *, may_leave_out: bool = False) -> Array:
    """Return the variables that can be eliminated within this width and effort. Unused pages cost no memory."""
    n, entries, degrees = len(terms.linear), len(terms.indices), np.diff(terms.indptr)
    pool = np.empty(4 * entries + 16 * n * (widest + 1), np.int32)
    pool[:entries] = terms.indices
    graph = kernels.Filling(
        pool=pool,
        start=terms.indptr[:-1].copy(),
        length=degrees.copy(),
        room=degrees.copy(),
        degree=degrees,
        marks=np.zeros(n, np.int64),
        top_card=np.full(widest + 1, -1),
        cards=np.empty((entries + 2 * n * (widest + 1), 2), np.int32),
        near=np.empty(n, np.int32),
        counters=np.zeros(kernels.COUNTERS, np.int64),
    )
    order, most_reads = np.empty(n, np.int64), _READS_PER_SECOND * effort.left() if effort.is_counted else np.inf
    return order[: kernels.minimum_degree(graph, order, may_leave_out, most_reads, effort.deadline)]


def on_short_cycles(terms: Terms) -> Array:
    """Tell for each entry whether its edge lies on a cycle of three or four edges."""
    is_on_one = np.zeros(len(terms.indices), np.bool_)
    kernels.mark_short_cycles(terms.indptr, terms.indices, np.full(len(terms.linear), -1), is_on_one)
    return is_on_one


def on_triangles(terms: Terms) -> Array:
    """Tell for each entry whether its edge lies on a triangle. That is quick also beside a hub."""
    n, is_on_one = len(terms.linear), np.zeros(len(terms.indices), np.bool_)
    kernels.mark_triangles(terms.indptr, terms.indices, np.full(n, -1), is_on_one)
    return is_on_one | is_on_one[reverse_entries(Graph(n, indptr=terms.indptr, indices=terms.indices))]
