"""Single machine instructions, and the clock, for kernels. Bit words are int64 throughout."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mqo_bench.kernels.simd import VectorType, address, call

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def cpu_has(context: Any, feature: str) -> bool:
    """Tell whether the CPU that is being compiled for has a feature, by its name in LLVM."""
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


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
        if cpu_has(context, "bmi2"):
            return call(builder, "llvm.x86.bmi.pext.64", _I64, list(args))
        return context.compile_internal(builder, portable, signature, args)

    return types.int64(types.int64, types.int64), emit


def _mask_reader(width: int) -> Any:
    @intrinsic
    def read(_: Any, words: Any, word: Any, piece: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            start = builder.bitcast(address(context, builder, signature, args), ir.IntType(width).as_pointer())
            return builder.zext(builder.load(builder.gep(start, [args[2]])), _I64)

        return types.int64(words, word, types.int64), emit

    return read


mask16, mask32 = _mask_reader(16), _mask_reader(32)
"""`mask16(words, word, piece)` reads the `piece`-th group of 16 bits, counting from `words[word]`."""


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading the cache line of `array[index]`. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.bitcast(address(context, builder, signature, args), cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, _I32(0), _I32(2), _I32(1)])

    return types.void(array, index), emit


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
