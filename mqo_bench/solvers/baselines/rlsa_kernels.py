"""One chain of RLSA, regularised Langevin simulated annealing (Feng and Yang, 2025).

It minimises H = (a/2)·xᵀAx − bᵀx over bits x, which covers both problems. Flipping bit i lowers H by
Δᵢ = (2xᵢ − 1)·(a·(Ax)ᵢ − bᵢ).
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.instructions import drop_lowest, lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import NOISE_SPAN, below
from mqo_bench.kernels.simd import load, splat, store, total, where


class Chain(NamedTuple):
    a: float
    b: Array
    x: Array
    best: Array
    product: Array
    drops: Array
    change: Array
    rows: Array
    heap: Array
    """The d largest Δ, as a min-heap."""
    noise: Array
    """Logistic variates: Δ − θ > 2τ·L happens with probability sigmoid((Δ − θ)/(2τ))."""
    rng: Array


@inline
def _replace_least(heap: Array, value: float) -> None:
    i = 0
    while 2 * i + 1 < heap.size:
        child = 2 * i + 1
        child += child + 1 < heap.size and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[i], i = heap[child], child
    heap[i] = value


@inline
def _threshold(n: int, chain: Chain, guess: float) -> float:
    """Return the d-th largest Δ. Starting from a guess just below it spares most of the heap's work."""
    heap = chain.heap
    for floor in (guess, -np.inf):
        for i in range(heap.size):
            heap[i] = floor
        for i in range(0, n, 16):
            larger = load(chain.drops, i) > heap[0]
            while larger:
                if chain.drops[i + lowest(larger)] > heap[0]:
                    _replace_least(heap, chain.drops[i + lowest(larger)])
                larger = drop_lowest(larger)
        if heap[0] > np.float32(floor):
            break
    return heap[0]


@hot
def run_chain(adj: Adjacency, chain: Chain, tau: float, steps: int, deadline: float) -> None:
    """Anneal from `chain.x`, and leave the state of lowest H in `chain.best`.

    If the steps would not end by the deadline the chain cools by the clock, as one that is stopped hot is worth little.
    """
    n, x = adj.n, chain.x
    multiply(adj, x, chain.rows, chain.product)
    started, time_spent = now(), 0.0
    lowest_energy, theta, slack = np.inf, -np.inf, 0.0
    for step in range(steps + 1):
        energy = splat(x, 0)
        for i in range(0, n, 16):
            bits, pull, b = load(x, i), load(chain.product, i) * chain.a, load(chain.b, i)
            energy = energy + bits * (pull * 0.5 - b)
            live = first_bits(n - i)
            store(chain.drops, i, where(live, (bits * 2 - 1) * (pull - b), -np.inf))
        if total(energy) < lowest_energy:
            lowest_energy = total(energy)
            for i in range(0, n, 16):
                store(chain.best, i, load(x, i))
        if step & 15 == 0 or n > 5000:
            time_spent = (now() - started) / (deadline - started) if deadline > started else 1.0
        if step == steps or time_spent >= 1:
            return
        previous, theta = theta, np.float64(_threshold(n, chain, theta - 3 * slack - 1e-3))
        slack = 0.9 * slack + 0.1 * abs(theta - previous) if step else 0.0
        spread, count = 2 * tau * (1 - max(step / steps, time_spent)), np.int64(0)
        for first in range(0, n, 64):
            offset, flipped = below(chain.rng, NOISE_SPAN), 0
            for i in range(first, min(first + 64, n), 16):
                flips = load(chain.drops, i) - theta > load(chain.noise, offset + i - first) * spread
                bits = load(x, i)
                store(chain.change, i, 1 - bits * 2)
                store(x, i, where(flips, 1 - bits, bits))
                flipped |= flips << (i - first)
            count = append_bits(flipped, first, chain.rows, count)
        add_rows(adj, chain.rows, count, chain.change, chain.product)
