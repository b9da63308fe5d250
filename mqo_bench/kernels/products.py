"""Products of the adjacency matrix with a float32 vector, one row at a time.

Solvers keep A·x up to date by adding the rows of the coordinates that changed. A bit row serves as the lane mask of
a vector addition, so one instruction covers 16 matrix entries. Many rows at once go faster by table lookup.
"""

import numba
import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.jit import hot, inline, parallel
from mqo_bench.kernels.lookup_products import add_rows_by_lookup, has_lookup
from mqo_bench.kernels.machine import mask16, prefetch
from mqo_bench.kernels.simd import Vec, load, splat, store, where

_WORDS_WORTH_A_THREAD = 100_000

numba.get_num_threads()  # starts the threading layer, which a cached caller of a parallel kernel fails to do


@inline
def _add_masked(sums: Vec, bits: Array, row: int, piece: int, value: Vec) -> Vec:
    return where(mask16(bits, row, piece), sums + value, sums)


@inline
def add_row(adj: Adjacency, v: int, value: float, out: Array) -> None:
    """Add `value` times row v to `out`."""
    if adj.stride:
        wide = splat(out, value)
        for piece in range((adj.n + 15) >> 4):
            store(out, piece << 4, _add_masked(load(out, piece << 4), adj.bits, v * adj.stride, piece, wide))
    elif adj.weights.size:
        for e in range(np.uint64(adj.indptr[v]), np.uint64(adj.indptr[v + 1])):
            out[adj.indices[e]] += np.float32(value) * np.float32(adj.weights[e])
    else:
        for e in range(np.uint64(adj.indptr[v]), np.uint64(adj.indptr[v + 1])):
            out[adj.indices[e]] += np.float32(value)


@inline
def _pick(rows: Array, i: int, count: int, stride: int, values: Array) -> tuple[int, Vec]:
    """Return the offset and the factor of the i-th row; past the end, a row that adds nothing."""
    v = rows[min(i, count - 1)]
    return v * stride, splat(values, values[v] if i < count else np.float32(0))


@hot
def _add_bit_rows(
    bits: Array, stride: int, rows: Array, count: int, values: Array, out: Array, first: int, last: int
) -> None:
    """Do the 16-column pieces from `first` to `last`, eight rows at a time to spare loads and stores of `out`."""
    if has_lookup() and count > 8:
        add_rows_by_lookup(bits, stride, rows, count, values, out, first >> 5, (last + 31) >> 5)
        return
    in_cache = bits.size < 1 << 17
    for i in range(0, count, 8):
        row0, value0 = _pick(rows, i, count, stride, values)
        row1, value1 = _pick(rows, i + 1, count, stride, values)
        row2, value2 = _pick(rows, i + 2, count, stride, values)
        row3, value3 = _pick(rows, i + 3, count, stride, values)
        row4, value4 = _pick(rows, i + 4, count, stride, values)
        row5, value5 = _pick(rows, i + 5, count, stride, values)
        row6, value6 = _pick(rows, i + 6, count, stride, values)
        row7, value7 = _pick(rows, i + 7, count, stride, values)
        for line in range(first, last, 32):
            if not in_cache:
                for ahead in range(i + 8, min(i + 16, count)):
                    prefetch(bits, rows[ahead] * stride + (line >> 2))
            for piece in range(line, min(line + 32, last)):
                sums = _add_masked(load(out, piece << 4), bits, row0, piece, value0)
                sums = _add_masked(sums, bits, row1, piece, value1)
                sums = _add_masked(sums, bits, row2, piece, value2)
                sums = _add_masked(sums, bits, row3, piece, value3)
                sums = _add_masked(sums, bits, row4, piece, value4)
                sums = _add_masked(sums, bits, row5, piece, value5)
                sums = _add_masked(sums, bits, row6, piece, value6)
                store(out, piece << 4, _add_masked(sums, bits, row7, piece, value7))


@parallel
def _add_bit_rows_threaded(
    bits: Array, stride: int, rows: Array, count: int, values: Array, out: Array, threads: int
) -> None:
    """Each thread has its own columns, so the sums are the same for any number of threads.

    It makes them in a copy. In `out` itself, its core would prefetch the lines that the next thread is writing.
    """
    lines, width = stride >> 3, stride << 6
    copies = np.empty(threads * (width + 16) + 16, np.float32)
    to_cache_line = (-np.int64(copies.ctypes.data) & 63) >> 2
    for part in numba.prange(threads):
        first, last = lines * np.int64(part) // threads, lines * (np.int64(part) + 1) // threads
        copy = copies[to_cache_line + np.int64(part) * (width + 16) :]
        for i in range(first << 9, last << 9, 16):
            store(copy, i, load(out, i))
        _add_bit_rows(bits, stride, rows, count, values, copy, first << 5, last << 5)
        for i in range(first << 9, last << 9, 16):
            store(out, i, load(copy, i))


@hot
def add_rows(adj: Adjacency, rows: Array, count: int, values: Array, out: Array) -> None:
    """Add `values[v]` times row v to `out`, for each v in `rows[:count]`."""
    if adj.stride == 0 or count < 4:
        for i in range(count):
            add_row(adj, rows[i], values[rows[i]], out)
    elif adj.threads > 1 and count * adj.stride > _WORDS_WORTH_A_THREAD:
        _add_bit_rows_threaded(adj.bits, adj.stride, rows, count, values, out, adj.threads)
    else:
        _add_bit_rows(adj.bits, adj.stride, rows, count, values, out, np.int64(0), (adj.n + 15) >> 4)


@hot
def multiply(adj: Adjacency, x: Array, rows: Array, out: Array) -> None:
    """Set `out` to A·x. `rows` is scratch space."""
    count = np.int64(0)
    for i in range(0, adj.n, 64):
        nonzero = 0
        for lane in range(0, 64, 16):
            nonzero |= (load(x, i + lane) != 0) << lane
            store(out, i + lane, 0)
        count = append_bits(nonzero & first_bits(adj.n - i), i, rows, count)
    add_rows(adj, rows, count, x, out)
