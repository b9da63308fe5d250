"""Cuts, held as float32 spins of ±1: exact values, and the 1- and 2-flip local search.

With the field h = A·s, flipping v raises the cut by s[v]·h[v].
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import contains, neighbours, neighbours_in
from mqo_bench.kernels.instructions import lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_row
from mqo_bench.kernels.simd import largest, load, maximum, splat

SPAN_BITS = 8
"""`climb` remembers the largest gain of each 2^8 vertices, so that a flip on a sparse graph rescans only a few."""


@hot
def cut_by_component(adj: Adjacency, x: Array, component: Array, side: Array, cuts: Array) -> None:
    """Set `cuts` to each component's cut between x > 0 and the rest, in float64. `side` is a scratch bitmap."""
    for c in range(cuts.size):
        cuts[c] = 0
    for i in range(0, adj.n, 64):
        word = 0
        for lane in range(0, 64, 16):
            word |= (load(x, i + lane) > 0) << lane
        side[i >> 6] = word
    for v in range(adj.n):
        if contains(side, v):
            continue
        across = 0.0
        if adj.stride:
            across = neighbours_in(adj, v, side)
        else:
            for e in range(adj.indptr[v], adj.indptr[v + 1]):
                across += contains(side, adj.indices[e]) * (adj.weights[e] if adj.weights.size else 1.0)
        cuts[component[v]] += across


@inline
def flip(adj: Adjacency, v: int, spins: Array, field: Array) -> None:
    spins[v] = -spins[v]
    add_row(adj, v, 2 * spins[v], field)


class Incumbent(NamedTuple):
    """The best cut so far of each connected component."""

    best: Array
    """float32 spins."""
    cuts: Array
    """float64, by component."""
    component: Array
    """Each vertex's component."""
    sizes: Array
    """Each component's vertices."""
    candidate_cuts: Array
    side: Array
    """Scratch space for `cut_by_component`."""


@hot
def keep_better(x: Array, state: Incumbent) -> bool:
    """Take the signs of x in each component where their `candidate_cuts` are larger. Tell whether any was."""
    for v in range(state.component.size):
        if state.candidate_cuts[state.component[v]] > state.cuts[state.component[v]]:
            state.best[v] = 1 if x[v] > 0 else -1
    improved = False
    for c in range(state.cuts.size):
        if state.candidate_cuts[c] > state.cuts[c]:
            state.cuts[c] = state.candidate_cuts[c]
            improved = True
    return improved


@inline
def _top_gain(spins: Array, field: Array, span: int) -> float:
    top = splat(field, 0)
    for i in range(span << SPAN_BITS, (span + 1) << SPAN_BITS, 16):
        top = maximum(top, load(spins, i) * load(field, i))
    return largest(top)


@inline
def _best_pair(adj: Adjacency, spins: Array, field: Array, near: Array, heaviest: float) -> tuple[float, int, int]:
    best, first, second = 0.0, 0, 0
    for v in range(adj.n):
        # A pair gains g(u) + g(v) + 2w, so one of its ends loses less than the heaviest edge.
        if spins[v] * field[v] > -heaviest:
            for i in range(neighbours(adj, v, near)):
                u, weight = near[i], adj.weights[adj.indptr[v] + i] if adj.weights.size else 1.0
                gain = spins[v] * field[v] + spins[u] * field[u] + 2 * weight
                if spins[u] != spins[v] and gain > best:
                    best, first, second = gain, v, np.int64(u)  # type: ignore[assignment]  # Numba needs one type
    return best, first, second


@hot
def climb(
    adj: Adjacency, spins: Array, field: Array, near: Array, tops: Array, heaviest: float, least: float, deadline: float
) -> float:
    """Make the best 1-flip, or failing that the best flip of a cut edge's ends, while it gains more than `least`.

    `field` is A·spins. `tops` has a padded entry per span, and starts as infinity: not known. Return the total gain.
    """
    spans, gained, second = ((adj.n - 1) >> SPAN_BITS) + 1, 0.0, -1
    while now() < deadline:
        v, second = second, -1
        if v < 0:
            gain = 0.0
            for span in range(spans):
                if tops[span] == np.inf:
                    tops[span] = _top_gain(spins, field, span)
                if tops[span] > gain:
                    gain, v = tops[span], span << SPAN_BITS
            if gain > least:
                while (load(spins, v) * load(field, v) == gain) == 0:
                    v += 16
                v += lowest(load(spins, v) * load(field, v) == gain)
            else:
                gain, v, second = _best_pair(adj, spins, field, near, heaviest)
                if gain <= least:
                    break
        gained += spins[v] * field[v]
        flip(adj, v, spins, field)
        tops[v >> SPAN_BITS] = np.inf
        for i in range(spans if adj.stride else adj.indptr[v + 1] - adj.indptr[v]):
            tops[i if adj.stride else np.int64(adj.indices[adj.indptr[v] + i]) >> SPAN_BITS] = np.inf
    return gained


@hot
def flip_search(
    adj: Adjacency, spins: Array, field: Array, near: Array, pairs: bool, heaviest: float, least: float, deadline: float
) -> None:
    """Flip single vertices and, if `pairs`, the two ends of a cut edge, while that gains more than `least`."""
    improved = True
    while improved and now() < deadline:
        improved = False
        for v in range(adj.n):
            if spins[v] * field[v] > least:
                flip(adj, v, spins, field)
                improved = True
        if improved or not pairs:
            continue
        for v in range(adj.n):
            # A pair gains g(u) + g(v) + 2w, so one of its ends loses less than the heaviest edge.
            if spins[v] * field[v] <= -heaviest:
                continue
            for i in range(neighbours(adj, v, near)):
                u = near[i]
                weight = adj.weights[adj.indptr[v] + i] if adj.weights.size else 1.0
                if spins[u] != spins[v] and spins[v] * field[v] + spins[u] * field[u] + 2 * weight > least:
                    flip(adj, v, spins, field)
                    flip(adj, u, spins, field)
                    improved = True
                    break
