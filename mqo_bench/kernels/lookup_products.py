"""Adding many bit rows by table lookup (the method of four Russians), on a CPU with AVX2 or AVX-512.

The 16 sums of four rows' factors fit in one AVX-512 register. Each column's four bits pick one of them, so a
permutation and an addition cover 64 matrix entries, where a masked addition covers 16. An AVX2 register holds the 8
sums of three rows.
A lane reads 32 adjacent columns of the matrix,
so the output is transposed in blocks while the sums are made.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import HAS_AVX512, prefetch
from mqo_bench.kernels.jit import inline, step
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
