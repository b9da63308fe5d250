"""Products of the adjacency matrix with a float32 vector, one row at a time.

Solvers keep A·x up to date by adding the rows of the coordinates that changed. A bit row serves as the lane mask of
a vector addition, so one instruction covers 16 matrix entries. Many rows at once go faster by table lookup.

Adding many bit rows by table lookup (the method of four Russians), on a CPU with AVX2 or AVX-512.

The 16 sums of four rows' factors fit in one AVX-512 register. Each column's four bits pick one of them, so a
permutation and an addition cover 64 matrix entries, where a masked addition covers 16. An AVX2 register holds the 8
sums of three rows.
A lane reads 32 adjacent columns of the matrix,
so the output is transposed in blocks while the sums are made.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.instructions import HAS_AVX2, HAS_AVX512, add_where, prefetch
from mqo_bench.kernels.jit import hot, inline, parallel, step
from mqo_bench.kernels.simd import Vec, address, call, load, splat, store, where

_LANES = ir.VectorType(ir.IntType(32), 16)
_FLOATS = ir.VectorType(ir.FloatType(), 16)
_Rows = tuple[int, int, int, int]
_GROUP = 4 if HAS_AVX512 else 3
"""The rows in one table. With three, the fourth bit of each index is ignored."""
ROWS_PER_PASS = 3 * _GROUP
WORDS_IN_CACHE = 1 << 17
"""A matrix of more than a megabyte has its next rows prefetched."""


@intrinsic
def _lookup(_: Any, table: Any, indices: Any) -> Any:
    """Pick a lane of `table` by the low `_GROUP` bits of each 32 of `indices`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:

        sums, picks = args[0], builder.bitcast(args[1], _LANES)
        if HAS_AVX512:
            return call(builder, "llvm.x86.avx512.permvar.sf.512", _FLOATS, [sums, picks])

        def lanes(first: Any, second: Any, start: int, count: int) -> Any:
            order = ir.Constant(ir.VectorType(ir.IntType(32), count), list(range(start, start + count)))
            return builder.shuffle_vector(first, second, order)

        sums = lanes(sums, sums, 0, 8)
        low, high = (
            call(builder, "llvm.x86.avx2.permps", sums.type, [sums, lanes(picks, picks, i, 8)]) for i in (0, 8)
        )
        return lanes(low, high, 0, 16)

    return table(table, indices), emit


@intrinsic
def _transpose(_: Any, array: Any, index: Any) -> Any:
    """Transpose the 16 × 16 floats whose rows start at `array[index]`, 32 apart."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = builder.bitcast(address(context, builder, signature, args), _FLOATS.as_pointer())
        places = [builder.gep(start, [ir.IntType(64)(2 * i)]) for i in range(16)]
        rows = [builder.load(place, align=1) for place in places]
        zips = [ir.Constant(_LANES, [half + lane // 2 + 16 * (lane % 2) for lane in range(16)]) for half in (0, 8)]
        for _ in range(4):
            rows = [builder.shuffle_vector(rows[i], rows[i + 8], order) for i in range(8) for order in zips]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, 1)

    return types.void(array, index), emit


@step
def _transpose_lines(out: Array, first: int, last: int) -> None:
    for half in range(2 * first, 2 * last):
        _transpose(out, ((half >> 1) << 9) + ((half & 1) << 4))


@inline
def _group(rows: Array, i: int, count: int, stride: int, values: Array) -> tuple[_Rows, Vec]:
    """Return the offsets of four rows and the table of their factors' sums. Rows past the end add nothing."""
    end = count - 1
    a, b, c, d = rows[min(i, end)], rows[min(i + 1, end)], rows[min(i + 2, end)], rows[min(i + _GROUP - 1, end)]
    table = where(0xAAAA * (i < count), splat(values, values[a]), 0)
    table = table + where(0xCCCC * (i + 1 < count), splat(values, values[b]), 0)
    table = table + where(0xF0F0 * (i + 2 < count), splat(values, values[c]), 0)
    table = table + where(0xFF00 * (i + 3 < count), splat(values, values[d]), 0)
    return (a * stride, b * stride, c * stride, d * stride), table


@inline
def _interleave(a: Vec, b: Vec, width: int, even: int) -> tuple[Vec, Vec]:
    """Pair the even fields of `width` bits of a and b, and the odd ones."""
    return (a & even) | ((b << width) & ~even), ((a >> width) & even) | (b & ~even)


@inline
def _nibbles(bits: Array, rows: _Rows, word: int) -> tuple[Vec, Vec, Vec, Vec]:
    """Return four vectors: nibble p of the k-th holds the rows' bits in column 4p + k."""
    ab0, ab1 = _interleave(load(bits, rows[0] + word), load(bits, rows[1] + word), 1, 0x5555555555555555)
    cd0, cd1 = _interleave(load(bits, rows[2] + word), load(bits, rows[3] + word), 1, 0x5555555555555555)
    k0, k2 = _interleave(ab0, cd0, 2, 0x3333333333333333)
    k1, k3 = _interleave(ab1, cd1, 2, 0x3333333333333333)
    return k0, k1, k2, k3


@inline
def _add_columns(out: Array, start: int, tables: tuple[Vec, Vec, Vec], a: Vec, b: Vec, c: Vec) -> None:
    for nibble in range(8):
        place, shift = start + ((nibble & 3) << 7) + ((nibble >> 2) << 4), nibble << 2
        sums = _lookup(tables[0], a >> shift) + _lookup(tables[1], b >> shift)
        store(out, place, sums + (load(out, place) + _lookup(tables[2], c >> shift)))


@step
def add_rows_by_lookup(
    bits: Array, stride: int, rows: Array, count: int, values: Array, out: Array, first: int, last: int
) -> None:
    """Do the 512-column lines from `first` to `last`, three tables at a time."""
    in_cache = bits.size < WORDS_IN_CACHE
    _transpose_lines(out, first, last)
    for i in range(0, count, ROWS_PER_PASS):
        rows_a, table_a = _group(rows, i, count, stride, values)
        rows_b, table_b = _group(rows, i + _GROUP, count, stride, values)
        rows_c, table_c = _group(rows, i + 2 * _GROUP, count, stride, values)
        tables = (table_a, table_b, table_c)
        for line in range(first, last):
            word, start = line << 3, line << 9
            if not in_cache:
                for ahead in range(i + ROWS_PER_PASS, min(i + 2 * ROWS_PER_PASS, count)):
                    prefetch(bits, rows[ahead] * stride + word)
            a, b, c = _nibbles(bits, rows_a, word), _nibbles(bits, rows_b, word), _nibbles(bits, rows_c, word)
            _add_columns(out, start, tables, a[0], b[0], c[0])
            _add_columns(out, start + 32, tables, a[1], b[1], c[1])
            _add_columns(out, start + 64, tables, a[2], b[2], c[2])
            _add_columns(out, start + 96, tables, a[3], b[3], c[3])
    _transpose_lines(out, first, last)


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
