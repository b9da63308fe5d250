"""Single machine instructions, and the clock, for kernels. Bit words are int64 throughout."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mqo_bench.kernels.jit import cpu_features, inline
from mqo_bench.kernels.simd import VectorType, address, call

_I32, _I64 = ir.IntType(32), ir.IntType(64)


HAS_AVX512, HAS_AVX2, _HAS_BMI2 = (feature in cpu_features() for feature in ("avx512f", "avx2", "bmi2"))


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """Count the set bits of a word, or of each lane of a vector."""
    kind, name = (word, word.llvm_name) if isinstance(word, VectorType) else (types.int64, "i64")
    return kind(kind), lambda context, builder, _, args: call(builder, f"llvm.ctpop.{name}", args[0].type, [args[0]])


@intrinsic
def lowest(_: Any, word: Any) -> Any:
    """Return the position of the lowest set bit, or 64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.cttz.i64", _I64, [args[0], ir.IntType(1)(0)])

    return types.int64(types.int64), emit


@intrinsic
def drop_lowest(_: Any, word: Any) -> Any:
    """Clear the lowest set bit. Numba's own `word - 1` is undefined for the top bit alone."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.and_(args[0], builder.sub(args[0], _I64(1)))


@intrinsic
def extract(_: Any, word: Any, mask: Any) -> Any:
    """Gather the bits of `word` that `mask` selects into the low end."""

    def portable(word: int, mask: int) -> int:
        result, position = 0, 0
        while mask:
            result |= ((word >> lowest(mask)) & 1) << position
            position += 1
            mask = drop_lowest(mask)
        return result

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _HAS_BMI2:
            return call(builder, "llvm.x86.bmi.pext.64", _I64, list(args))
        return context.compile_internal(builder, portable, signature, args)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def mask32(_: Any, words: Any, word: Any, piece: Any) -> Any:
    """Read the `piece`-th group of 32 bits, counting from `words[word]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(address(context, builder, signature, args), _I32.as_pointer())
        return builder.zext(builder.load(builder.gep(start, [args[2]])), _I64)

    return types.int64(words, word, types.int64), emit


def _byte_table(module: Any) -> Any:
    """Return a constant with a row for each byte: its eight bits, as floats."""
    if "bits_as_floats" not in module.globals:
        row = ir.VectorType(ir.FloatType(), 8)
        table = ir.GlobalVariable(module, ir.ArrayType(row, 256), "bits_as_floats")
        table.initializer = table.value_type([row([float(byte >> i & 1) for i in range(8)]) for byte in range(256)])
        table.linkage, table.global_constant, table.align = "linkonce_odr", True, 64
    return module.globals["bits_as_floats"]


@intrinsic
def add_where(_: Any, words: Any, word: Any, piece: Any, sums: Any, value: Any) -> Any:
    """Add the vector `value` to the lanes of `sums` that the `piece`-th 16 bits from `words[word]` select.

    AVX-512 has masked addition. Elsewhere, spreading bits to lanes takes more than the addition itself, so each byte
    is looked up as eight floats, and multiplied.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = builder.bitcast(address(context, builder, signature, args), ir.IntType(16).as_pointer())
        start, (before, addend) = builder.gep(pieces, [args[2]]), args[3:]
        if HAS_AVX512:
            flags = builder.bitcast(builder.load(start), ir.VectorType(ir.IntType(1), 16))
            return builder.select(flags, builder.fadd(before, addend), before)
        table, start = _byte_table(builder.module), builder.bitcast(start, ir.IntType(8).as_pointer())
        rows = (builder.zext(builder.load(builder.gep(start, [_I64(i)])), _I64) for i in range(2))
        low, high = (builder.load(builder.gep(table, [_I64(0), row], inbounds=True), align=32) for row in rows)
        ones = builder.shuffle_vector(low, high, ir.Constant(ir.VectorType(_I32, 16), list(range(16))))
        return call(builder, "llvm.fmuladd.v16f32", before.type, [ones, addend, before])

    return sums(words, word, types.int64, sums, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading the cache line of `array[index]`. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.bitcast(address(context, builder, signature, args), cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, _I32(0), _I32(2), _I32(1)])

    return types.void(array, index), emit


@intrinsic
def fetch_and_increment(_: Any, counters: Any, index: Any) -> Any:
    """Add 1 to an int64 counter and return what it was. No two threads get the same number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(address(context, builder, signature, args), _I64.as_pointer())
        return builder.atomic_rmw("add", pointer, _I64(1), "monotonic")

    return types.int64(counters, index), emit


@intrinsic
def now(_: Any) -> Any:
    """Return `time.clock_gettime(time.CLOCK_MONOTONIC)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once(builder, ir.ArrayType(_I64, 2))
        call(builder, "clock_gettime", _I32, [_I32(time.CLOCK_MONOTONIC), slot])
        parts = builder.load(slot)
        seconds, nanoseconds = (builder.sitofp(builder.extract_value(parts, i), ir.DoubleType()) for i in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanoseconds, ir.DoubleType()(1e-9)))

    return types.float64(), emit


@inline
def is_late(n: int, step: int, deadline: float) -> bool:
    """On a small graph a step costs little more than reading the clock, so only every 64th looks."""
    return (n > 2000 or step & 63 == 63) and now() > deadline
