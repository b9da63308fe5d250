"""What MIS solvers share: rounding and local search."""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, pack, unpack
from mqo_bench.problems import set_kernels


def rounded(adj: Adjacency, x: Array) -> Array:
    """Round a vector to a maximal independent set, preferring its large entries. Return one boolean per vertex."""
    chosen = bitmap(adj.n)
    set_kernels.decode(adj, np.ascontiguousarray(x, np.float32), 0, chosen, bitmap(adj.n))
    return unpack(chosen, adj.n)


def swapped(adj: Adjacency, chosen: Array, deadline: float) -> Array:
    """Return a maximal independent set after all the (1,2)-swaps that it allows."""
    words = pack(chosen)
    set_kernels.one_two_swap(adj, words, deadline)
    return unpack(words, adj.n)
