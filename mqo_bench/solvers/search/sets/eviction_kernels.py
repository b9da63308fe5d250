"""Annealing one independent set on neighbour lists. A vertex enters by evicting its neighbours from the set."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import NOISE_SPAN, below, quick_draw
from mqo_bench.kernels.simd import load

IN_THE_SET = 1 << 30
"""This is taken off a member's gain, so that no threshold lets it enter again."""


class Chain(NamedTuple):
    indptr: Array
    indices: Array
    sizes: Array
    """The weights, scaled to whole numbers so that the gains do not drift."""
    gains: Array
    """For each vertex, its size less those of its neighbours in the set. It is padded with members."""
    evicted: Array
    noise: Array
    thresholds: Array
    rng: Array


@inline
def _toggle(chain: Chain, v: int, sign: int) -> None:
    size = np.int32(sign * chain.sizes[v])
    chain.gains[v] -= sign * IN_THE_SET
    for e in range(np.uint64(chain.indptr[v]), np.uint64(chain.indptr[v + np.uint64(1)])):
        chain.gains[chain.indices[e]] -= size


@inline
def _is_member(chain: Chain, v: int) -> bool:
    """No vertex outside the set has lost so much, as the sizes of any one's neighbours add up to less."""
    return chain.gains[v] < -(IN_THE_SET >> 1)


@inline
def _try_to_enter(chain: Chain, v: int, margin: int, surcharge: float) -> None:
    """`margin` is by how much v's gain beats its threshold. Each eviction after the first needs `surcharge` more."""
    count = np.uint64(0)
    for e in range(np.uint64(chain.indptr[v]), np.uint64(chain.indptr[v + np.uint64(1)])):
        chain.evicted[count] = chain.indices[e]
        count += np.uint64(_is_member(chain, chain.indices[e]))
    if margin > surcharge * (np.int64(count) - 1):
        for i in range(count):
            _toggle(chain, np.uint64(chain.evicted[i]), -1)
        _toggle(chain, v, 1)


@hot
def sweep(chain: Chain, heats: Array, surcharge: float) -> None:
    """Sweep once at each temperature. Few vertices may enter, so sixteen at a time are compared with thresholds."""
    span = np.uint64(len(chain.thresholds) // 2 - 1)
    for heat in heats:
        first, draw = below(chain.rng, NOISE_SPAN), np.uint64(below(chain.rng, 1 << 30))
        noise = chain.noise[first:]
        for i in range(np.uint64(len(chain.thresholds))):
            chain.thresholds[i] = noise[i] * heat
        for start in range(0, len(chain.sizes), 16):
            draw = quick_draw(draw)
            at = np.int64((draw >> np.uint64(40)) & span)
            entering = load(chain.gains, start) > load(chain.thresholds, at)
            while entering:
                lane, entering = lowest(entering), drop_lowest(entering)
                margin = chain.gains[start + lane] - chain.thresholds[at + lane]
                if margin > 0:
                    _try_to_enter(chain, np.uint64(start + lane), margin, surcharge * heat)
