"""mQO for MaxCut: momentum ascent on a quadratic over [−1, 1]ⁿ, and the resets around it."""

from typing import NamedTuple

import numpy as np

from mqo_bench.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.cuts import cut_by_component
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.machine import now
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import load, maximum, minimum, store, where


class Ascent(NamedTuple):
    """The gradient is `diagonal`·x − `coupling`·Ax − `bias`, which covers all four of the paper's objectives."""

    alpha: float
    momentum: float
    coupling: float
    bias: float
    tolerance: float
    max_steps: int
    diagonal: Array
    x: Array
    velocity: Array
    product: Array
    change: Array
    rows: Array
    rng: Array
    tally: Array
    """Ascents, steps, and ascents that hit `max_steps`."""


class Incumbent(NamedTuple):
    """The best cut so far, and what it takes to reset and improve each connected component by itself."""

    best: Array
    cuts: Array
    component: Array
    sizes: Array
    quota: Array
    unvisited: Array
    candidate_cuts: Array
    side: Array


@hot
def ascend(adj: Adjacency, work: Ascent, deadline: float) -> None:
    """Ascend from `work.x` until it has converged.

    That is when neither the step taken nor a plain projected gradient step moves any coordinate by more than
    α·tolerance. The second part matters because momentum can hold a coordinate against the wall for a while.
    """
    n, x, velocity, product = adj.n, work.x, work.velocity, work.product
    multiply(adj, x, work.rows, product)
    for i in range(0, (n + 63) & ~63, 16):
        store(velocity, i, 0)
    still = work.alpha * work.tolerance
    work.tally[0] += 1
    for _ in range(work.max_steps):
        work.tally[1] += 1
        count, restless = np.int64(0), 0
        for i in range(0, n, 64):
            live = first_bits(n - i)
            moved = 0
            for lane in range(0, 64, 16):
                old = load(x, i + lane)
                gradient = load(work.diagonal, i + lane) * old - load(product, i + lane) * work.coupling - work.bias
                speed = load(velocity, i + lane) * work.momentum + gradient
                new = where(live >> lane, minimum(maximum(old + speed * work.alpha, -1), 1), old)
                change = new - old
                store(velocity, i + lane, speed)
                store(x, i + lane, new)
                store(work.change, i + lane, change)
                moved |= (change != 0) << lane
                restless |= (maximum(change, 0 - change) > still) | (gradient * new < -work.tolerance) & (live >> lane)
            count = append_bits(moved, i, work.rows, count)
        if not restless or (n > 2000 and now() > deadline):
            return
        add_rows(adj, work.rows, count, work.change, product)
    work.tally[2] += 1


@hot
def keep_better(adj: Adjacency, x: Array, state: Incumbent) -> bool:
    """Take the signs of x in each component where they cut more. Tell whether any did."""
    cut_by_component(adj, x, state.component, state.side, state.candidate_cuts)
    for v in range(adj.n):
        if state.candidate_cuts[state.component[v]] > state.cuts[state.component[v]]:
            state.best[v] = 1 if x[v] > 0 else -1
    improved = False
    for c in range(state.cuts.size):
        if state.candidate_cuts[c] > state.cuts[c]:
            state.cuts[c] = state.candidate_cuts[c]
            improved = True
    return improved


@hot
def reset(adj: Adjacency, work: Ascent, state: Incumbent, rho: float, rounds: int, deadline: float) -> tuple[int, bool]:
    """Reset and ascend until the cut grows, `rounds` are done or time is up. Return the rounds done, and if it grew."""
    for done in range(rounds):
        if now() > deadline:
            return done, False
        for c in range(state.sizes.size):
            state.quota[c], state.unvisited[c] = int(rho * state.sizes[c]), state.sizes[c]
        for v in range(adj.n):
            c = state.component[v]
            selected = below(work.rng, state.unvisited[c]) < state.quota[c]
            work.x[v] = state.best[v] * (not selected)
            state.quota[c] -= selected
            state.unvisited[c] -= 1
        ascend(adj, work, deadline)
        if keep_better(adj, work.x, state):
            return done + 1, True
    return rounds, False
