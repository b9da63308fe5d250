"""The solvers' random numbers: SplitMix64, whose whole state is one uint64 in an array."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import inline

NOISE_SPAN = 1 << 14
"""Kernels that need a random threshold per vertex read a window of a table, at a random offset below this."""


def new_state(generator: np.random.Generator) -> Array:
    return generator.integers(0, 1 << 64, 1, dtype=np.uint64)


@inline
def _draw(state: Array) -> int:
    z = state[0] + np.uint64(0x9E3779B97F4A7C15)
    state[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def quick_draw(last: np.uint64) -> np.uint64:
    """Take a step of Knuth's linear congruential generator, which stays in a register. Use only its high bits."""
    return last * np.uint64(6364136223846793005) + np.uint64(1)


@inline
def uniform(state: Array) -> np.float64:
    return np.int64(_draw(state) >> np.uint64(11)) * np.float64(2.0**-53)


@inline
def below(state: Array, bound: int) -> np.int64:
    """Return an integer in [0, bound), for a bound below 2^31."""
    return (np.int64(_draw(state) >> np.uint64(32)) * bound) >> 32


@inline
def shuffle(state: Array, items: Array, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]
