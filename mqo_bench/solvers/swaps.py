"""Independent sets: the maximality test, greedy completion and the (1,2)-swap local search."""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, pack, unpack
from mqo_bench.kernels.bitsets import (
    adjacent,
    clear,
    contains,
    insert,
    mark_neighbours,
    neighbours,
    remove,
    size_of,
    words_for,
)
from mqo_bench.kernels.instructions import drop_lowest, lowest, now
from mqo_bench.kernels.jit import hot, inline, kernel
from mqo_bench.kernels.products import add_row


@hot
def is_maximal_independent(adj: Adjacency, chosen: Array, covered: Array) -> bool:
    """Tell whether a set is a fixed point of the ascent on h, for any γ > 1. `covered` is scratch space."""
    clear(covered, adj.n)
    for w in range(words_for(adj.n)):
        word = chosen[w]
        while word:
            v = (w << 6) + lowest(word)
            if contains(covered, v):
                return False
            mark_neighbours(adj, v, covered)
            word = drop_lowest(word)
    return size_of(covered, adj.n) + size_of(chosen, adj.n) == adj.n


@hot
def decode(adj: Adjacency, x: Array, first: int, chosen: Array, covered: Array) -> None:
    """Round x to a maximal independent set: take what fits of those above ½, then above 0, then the rest.

    Each pass starts at vertex `first` and wraps around.
    """
    clear(covered, adj.n)
    clear(chosen, adj.n)
    for floor in (0.5, 0.0, -np.inf):
        for i in range(first, first + adj.n):
            v = i - adj.n if i >= adj.n else i
            if not contains(covered, v) and x[v] > floor:
                insert(chosen, v)
                insert(covered, v)
                mark_neighbours(adj, v, covered)


@inline
def _move(adj: Adjacency, v: int, entering: bool, chosen: Array, tightness: Array) -> None:
    if entering:
        insert(chosen, v)
    else:
        remove(chosen, v)
    add_row(adj, v, 1.0 if entering else -1.0, tightness)


@inline
def _unjoined_pair(adj: Adjacency, vertices: Array, count: int) -> tuple[int, int]:
    for i in range(count):
        for j in range(i):
            if not adjacent(adj, vertices[i], vertices[j]):
                return i, j
    return -1, -1


@kernel
def one_two_swap(adj: Adjacency, chosen: Array, deadline: float) -> None:
    """Replace one member of a maximal independent set by two, for as long as that is possible."""
    tightness = np.zeros(adj.n + 16, np.float32)
    near = np.zeros(adj.n, np.int32)
    for v in range(adj.n):
        if contains(chosen, v):
            add_row(adj, v, 1.0, tightness)
    improved = True
    while improved:
        improved = False
        for v in range(adj.n):
            if not contains(chosen, v):
                continue
            if now() > deadline:
                return
            count = 0
            for i in range(neighbours(adj, v, near)):
                near[count] = near[i]
                count += tightness[near[i]] == 1
            i, j = _unjoined_pair(adj, near, count)
            if i >= 0:
                improved = True
                _move(adj, v, False, chosen, tightness)
                _move(adj, near[i], True, chosen, tightness)
                _move(adj, near[j], True, chosen, tightness)
                for u in near[:count]:
                    if tightness[u] == 0 and not contains(chosen, u):
                        _move(adj, u, True, chosen, tightness)


def rounded(adj: Adjacency, x: Array) -> Array:
    """Round a vector to a maximal independent set, preferring its large entries. Return one boolean per vertex."""
    chosen = bitmap(adj.n)
    decode(adj, np.ascontiguousarray(x, np.float32), 0, chosen, bitmap(adj.n))
    return unpack(chosen, adj.n)


def swapped(adj: Adjacency, chosen: Array, deadline: float) -> Array:
    """Return a maximal independent set after all the (1,2)-swaps that it allows."""
    words = pack(chosen)
    one_two_swap(adj, words, deadline)
    return unpack(words, adj.n)
