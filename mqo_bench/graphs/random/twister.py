"""Python's `random.Random`, compiled, so that generators make the very draws that NetworkX makes.

The state is a uint32 array: the 624 words of the Mersenne Twister, their tempered outputs, and the read position.
"""

import random

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, inline

_WORDS, _SHIFT = 624, 397
_POSITION = 2 * _WORDS


def new_twister(seed: int) -> Array:
    state = np.zeros(_POSITION + 1, np.uint32)
    state[:_WORDS] = random.Random(seed).getstate()[1][:_WORDS]
    state[_POSITION] = _WORDS
    return state


@inline
def _twist(state: Array, i: int, following: int, far: int) -> None:
    joined = (state[i] & 0x80000000) | (state[following] & 0x7FFFFFFF)
    state[i] = state[far] ^ (joined >> 1) ^ ((joined & 1) * 0x9908B0DF)


@hot
def _refill(state: Array) -> None:
    for i in range(_WORDS - _SHIFT):
        _twist(state, i, i + 1, i + _SHIFT)
    for i in range(_WORDS - _SHIFT, _WORDS - 1):
        _twist(state, i, i + 1, i + _SHIFT - _WORDS)
    _twist(state, _WORDS - 1, 0, _SHIFT - 1)
    for i in range(_WORDS):
        y = np.int64(state[i])
        y ^= y >> 11
        y ^= (y << 7) & 0x9D2C5680
        y ^= (y << 15) & 0xEFC60000
        state[_WORDS + i] = y ^ (y >> 18)
    state[_POSITION] = 0


@inline
def _next_word(state: Array) -> np.int64:
    if state[_POSITION] == _WORDS:
        _refill(state)
    state[_POSITION] += 1
    return np.int64(state[_WORDS - 1 + state[_POSITION]])


@inline
def next_double(state: Array) -> float:
    """Return what `Random.random()` would."""
    high = _next_word(state) >> 5
    return ((high << 26) + (_next_word(state) >> 6)) * 2.0**-53


@hot
def fill_below(state: Array, bound: int, out: Array, count: int) -> None:
    """Draw `count` indices as `Random.choice` does from a sequence of length `bound`, which is below 2^32."""
    unused = 32
    while bound >> (32 - unused):
        unused -= 1
    filled = 0
    while filled < count:
        out[filled] = _next_word(state) >> unused
        filled += out[filled] < bound


@hot
def skip_double(state: Array) -> None:
    next_double(state)
