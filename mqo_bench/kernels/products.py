"""Products of the adjacency matrix with a float32 vector, one row at a time.

Solvers keep A·x up to date by adding the rows of the coordinates that changed. A bit row serves as the lane mask of
a vector addition, so one instruction covers 16 matrix entries. Many rows at once go faster by table lookup.
"""

import numba
import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.instructions import HAS_AVX2, HAS_AVX512, add_where, prefetch
from mqo_bench.kernels.jit import hot, inline, parallel, step
from mqo_bench.kernels.lookup_products import WORDS_IN_CACHE, add_rows_by_lookup
from mqo_bench.kernels.simd import Vec, load, splat, store

_WORDS_WORTH_A_THREAD = 100_000
_ROWS_WORTH_A_LOOKUP = 8 if HAS_AVX512 else 24
"""A lookup transposes the output twice, which fewer rows do not repay."""


@step
def add_row(adj: Adjacency, v: int, value: float, out: Array) -> None:
    """Add `value` times row v to `out`."""
    if adj.stride:
        wide = splat(out, value)
        for piece in range((adj.n + 15) >> 4):
            store(out, piece << 4, add_where(adj.bits, v * adj.stride, piece, load(out, piece << 4), wide))
    elif adj.weights.size and adj.indptr[v + 1] - adj.indptr[v] == adj.n - 1:
        # A full row needs no indices, so these two loops run in vectors.
        first = np.uint64(adj.indptr[v])
        for u in range(np.uint64(v)):
            out[u] += np.float32(value) * np.float32(adj.weights[first + u])
        for u in range(np.uint64(v), np.uint64(adj.n - 1)):
            out[u + np.uint64(1)] += np.float32(value) * np.float32(adj.weights[first + u])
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


@step
def _add_bit_rows_masked(
    bits: Array, stride: int, rows: Array, count: int, values: Array, out: Array, first: int, last: int
) -> None:
    """Do the 16-column pieces from `first` to `last`, eight rows at a time to spare loads and stores of `out`."""
    in_cache = bits.size < WORDS_IN_CACHE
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
                sums = add_where(bits, row0, piece, load(out, piece << 4), value0)
                sums = add_where(bits, row1, piece, sums, value1)
                sums = add_where(bits, row2, piece, sums, value2)
                sums = add_where(bits, row3, piece, sums, value3)
                sums = add_where(bits, row4, piece, sums, value4)
                sums = add_where(bits, row5, piece, sums, value5)
                sums = add_where(bits, row6, piece, sums, value6)
                store(out, piece << 4, add_where(bits, row7, piece, sums, value7))


@inline
def _add_bit_rows_either_way(
    bits: Array, stride: int, rows: Array, count: int, values: Array, out: Array, first: int, last: int
) -> None:
    if count > _ROWS_WORTH_A_LOOKUP:
        add_rows_by_lookup(bits, stride, rows, count, values, out, first >> 5, (last + 31) >> 5)
    else:
        _add_bit_rows_masked(bits, stride, rows, count, values, out, first, last)


_add_bit_rows = _add_bit_rows_either_way if HAS_AVX2 else _add_bit_rows_masked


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


@inline
def _share_out(adj: Adjacency, rows: Array, count: int, values: Array, out: Array, threads: int | None) -> None:
    """Numba drops a branch on an argument that is None, so a run on one thread never compiles the threaded code."""
    if threads is not None:  # noqa: SIM102  # it does so only for a test that stands alone
        if count * adj.stride > _WORDS_WORTH_A_THREAD:
            _add_bit_rows_threaded(adj.bits, adj.stride, rows, count, values, out, threads)
            return
    _add_bit_rows(adj.bits, adj.stride, rows, count, values, out, np.int64(0), (adj.n + 15) >> 4)


@step
def add_rows(adj: Adjacency, rows: Array, count: int, values: Array, out: Array) -> None:
    """Add `values[v]` times row v to `out`, for each v in `rows[:count]`."""
    if adj.stride == 0 or count < 4:
        for i in range(count):
            add_row(adj, np.int64(rows[i]), np.float64(values[rows[i]]), out)
    else:
        _share_out(adj, rows, count, values, out, adj.threads)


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
