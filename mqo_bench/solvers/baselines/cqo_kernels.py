"""One chain of CQO (Alkhouri et al., 2025): descent on −Σx + (γ/2)·xᵀAx − (γ′/2)·xᵀA′x, A′ being the complement."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import first_bits, members, size_of
from mqo_bench.kernels.deadline import is_late
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.simd import load, maximum, minimum, splat, store, total, where
from mqo_bench.problems.set_kernels import is_maximal_independent


class Descent(NamedTuple):
    alpha: float
    momentum: float
    gamma: float
    gamma_clique: float
    period: int
    stop_when_stuck: bool
    product: Array
    change: Array
    rows: Array
    moved: Array
    support: Array
    chosen: Array
    covered: Array


@hot
def descend(adj: Adjacency, work: Descent, x: Array, velocity: Array, deadline: float) -> bool:
    """Run one period from x, whose padding is 0. Tell whether x > ½, left in `work.chosen`, is maximal independent."""
    n = adj.n
    multiply(adj, x, work.rows, work.product)
    sums = splat(x, 0)
    for i in range(0, n, 16):
        sums = sums + load(x, i)
    for step in range(work.period):
        mass, sums, pushed = total(sums), splat(x, 0), 0
        for i in range(0, n, 64):
            live = first_bits(n - i)
            moved, support, chosen = 0, 0, 0
            for lane in range(0, 64, 16):
                old = load(x, i + lane)
                gradient = load(work.product, i + lane) * (work.gamma + work.gamma_clique)
                gradient = gradient - (mass - old) * work.gamma_clique - 1
                speed = load(velocity, i + lane) * work.momentum + gradient * work.alpha
                new = where(live >> lane, minimum(maximum(old - speed, 0), 1), 0)
                store(velocity, i + lane, speed)
                store(x, i + lane, new)
                store(work.change, i + lane, new - old)
                sums = sums + new
                pushed |= (gradient * (new - 0.5) > 0) & (live >> lane)
                moved |= (new != old) << lane
                support |= (new > 0) << lane
                chosen |= (new > 0.5) << lane
            work.moved[i >> 6], work.support[i >> 6], work.chosen[i >> 6] = moved, support, chosen
        moving = size_of(work.moved, n)
        is_stuck = work.stop_when_stuck and moving == 0 and not pushed
        if is_stuck or is_late(n, step, deadline):
            break
        if size_of(work.support, n) <= moving:
            multiply(adj, x, work.rows, work.product)
        else:
            add_rows(adj, work.rows, np.int64(members(work.moved, n, work.rows)), work.change, work.product)
    return is_maximal_independent(adj, work.chosen, work.covered)
