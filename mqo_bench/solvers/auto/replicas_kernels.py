"""Metropolis sweeps over 32 replicas of a cut at once, each in a lane of a vector.

A vertex has a byte per replica: 0 on one side and −1 on the other. Its field is summed afresh from its neighbours'
vectors, so nothing is stored and nothing depends on which lanes flip.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import VectorType, above, convert, loader, minimum, splat, store, where

LANES = 32
BYTE = 127
"""The largest sum that a byte holds."""
PADDING = 4
"""Rows of bytes are filled up to a multiple of this with weights of 0, so that a short one needs no loop."""
NOISE = 1 << 14
"""A table of exponential variates has twice so many, and is read from a random place in its first half."""

_load = loader(LANES)


@intrinsic
def _bytes_of(_: Any, word: Any) -> Any:
    """Repeat four bytes across the lanes. Unlike a single byte, a load can do that by itself."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(32), LANES // 4)
        first = builder.insert_element(ir.Constant(words, ir.Undefined), args[0], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.Constant(words, None))
        return builder.bitcast(repeated, ir.VectorType(ir.IntType(8), LANES))

    return VectorType(types.int8, LANES)(types.uint32), emit


@hot
def pack_rows(
    indptr: Array,
    indices: Array,
    sizes: Array,
    starts: Array,
    places: Array,
    weights: Array,
    stretches: Array,
    totals: Array,
) -> None:
    """Fill the last five arrays for `sweep_bytes`, from CSR with int8 `sizes`. They start as zeros."""
    filled = 0
    for v in range(totals.size):
        heaviest, absolute, first = 1, 0, filled
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            size = np.int64(sizes[e])
            if size != 0:
                places[filled], weights[filled] = np.int64(indices[e]) * LANES, (size & 255) * 0x01010101
                totals[v] += size
                heaviest = abs(size) if abs(size) > heaviest else heaviest
                absolute += abs(size)
                filled += 1
        starts[v + 1] = filled = (filled + PADDING - (filled > first)) & -PADDING
        stretches[v] = BYTE // heaviest if absolute > BYTE else 0


@hot
def sweep_bytes(
    indptr: Array,
    places: Array,
    weights: Array,
    stretches: Array,
    totals: Array,
    lanes: Array,
    noise: Array,
    limits: Array,
    rng: Array,
    temperatures: Array,
) -> None:
    """Sweep once at each temperature, on small whole weights.

    `places` are the neighbours' offsets in `lanes`, and each of `weights` is a byte four times over. `totals` are the
    rows' sums. A row's entry of `stretches` is 0 if its field fits in a byte, and otherwise how many of its entries
    can be summed in one. `limits` is scratch space for a power of two of thresholds, and a vector more.
    """
    span = np.uint64(limits.size - LANES - 1)
    for temperature in temperatures:
        first, draw = below(rng, NOISE), np.uint64(below(rng, 1 << 30))
        for i in range(0, limits.size, LANES):
            store(limits, i, -1 - convert(minimum(_load(noise, first + i) * temperature, BYTE - 1), limits))
        for v in range(np.uint64(totals.size)):
            draw = draw * np.uint64(6364136223846793005) + np.uint64(1)
            at = (draw >> np.uint64(40)) & span
            own, start, end = _load(lanes, v * np.uint64(LANES)), indptr[v], indptr[v + np.uint64(1)]
            if stretches[v] == 0:
                across = splat(own, 0)
                while True:
                    for e in (start, start + np.uint64(1), start + np.uint64(2), start + np.uint64(3)):
                        across = across + (_load(lanes, places[e]) & _bytes_of(weights[e]))
                    start += np.uint64(PADDING)
                    if start >= end:
                        break
                gain = ((totals[v] - across - across) ^ own) - own
                store(lanes, v * np.uint64(LANES), own ^ above(gain, _load(limits, at)))
                continue
            wide = splat(_load(noise, 0), 0)
            while start < end:
                across, stop = splat(own, 0), start + stretches[v] if start + stretches[v] < end else np.uint64(end)
                for e in range(start, stop):
                    across = across + (_load(lanes, places[e]) & _bytes_of(weights[e]))
                wide, start = wide + convert(across, noise), stop
            loss = (wide + wide - totals[v]) * convert(own | 1, noise)
            flips = loss <= _load(noise, first + np.int64(at)) * temperature
            store(lanes, v * np.uint64(LANES), own ^ where(flips, splat(own, -1), 0))


@hot
def sweep_floats(
    indptr: Array, places: Array, weights: Array, spins: Array, noise: Array, rng: Array, temperatures: Array
) -> None:
    """Do the same on any float32 weights, with `spins` of ±1."""
    for temperature in temperatures:
        for v in range(np.uint64(indptr.size - 1)):
            own = _load(spins, v * np.uint64(LANES))
            field = splat(own, 0)
            for e in range(indptr[v], indptr[v + np.uint64(1)]):
                field = field + _load(spins, places[e]) * weights[e]
            flips = field * own >= _load(noise, below(rng, NOISE)) * -temperature
            store(spins, v * np.uint64(LANES), where(flips, 0 - own, own))
