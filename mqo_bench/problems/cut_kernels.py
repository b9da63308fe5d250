"""Cuts, held as float32 spins of ±1: exact values, and the 1- and 2-flip local search.

With the field h = A·s, flipping v raises the cut by s[v]·h[v].
"""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import contains, neighbours, neighbours_in
from mqo_bench.kernels.jit import hot, inline, kernel
from mqo_bench.kernels.machine import now
from mqo_bench.kernels.products import add_row, multiply
from mqo_bench.kernels.simd import load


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


@kernel
def flip_search(adj: Adjacency, spins: Array, field: Array, pairs: bool, least: float, deadline: float) -> None:
    """Flip single vertices and, if `pairs`, the two ends of a cut edge, while that gains more than `least`."""
    near = np.zeros(adj.n, np.int32)
    multiply(adj, spins, near, field)
    heaviest = adj.weights.max() if adj.weights.size else 1.0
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
