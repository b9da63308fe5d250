"""Vectors for kernels, 512 bits wide unless a `loader` says otherwise, as portable LLVM vector code.

LLVM lowers each operation to one AVX-512 instruction, or to several on a narrower CPU. Vectors support arithmetic and
bit operators, with a scalar on either side; `>>` shifts in zeros. A comparison gives an integer with one bit per lane.
Loads and stores are unchecked, which is why work vectors are padded (see `mqo_bench.kernels.arrays`).
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vec = Any
"""The annotation for a vector inside a kernel."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int | None = None) -> None:
        self.dtype = dtype
        self.lanes = lanes or 512 // dtype.bitwidth
        self.is_float = isinstance(dtype, types.Float)
        self.llvm_name = f"v{self.lanes}{'f' if self.is_float else 'i'}{dtype.bitwidth}"
        super().__init__(f"Vector({dtype}, {self.lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def call(builder: Any, name: str, result: Any, args: list[Any]) -> Any:
    """Emit a call to an LLVM intrinsic or a C library function."""
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Emit the address of `args[0][args[1]]`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.int64)])


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, vector.dtype), _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, vector.lanes), None))


def loader(lanes: int | None) -> Any:
    """Return a function that reads so many lanes, from `array[index]` on."""

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = context.get_value_type(signature.return_type).as_pointer()
            return builder.load(builder.bitcast(address(context, builder, signature, args), pointer), align=1)

        return VectorType(array.dtype, lanes)(array, index), emit

    return load


load = loader(None)


@intrinsic
def convert(_: Any, vector: Any, like: Any) -> Any:
    """Convert each lane to `like`'s element type, between floats or between floats and signed integers."""
    result = VectorType(like.dtype, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if vector == result:
            return args[0]
        if vector.is_float and result.is_float:
            cast = builder.fpext if result.dtype.bitwidth > vector.dtype.bitwidth else builder.fptrunc
        else:
            cast = builder.sitofp if result.is_float else builder.fptosi
        return cast(args[0], context.get_value_type(result))

    return result(vector, like), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a scalar in every lane, from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        wide = _widen(context, builder, args[2], value, VectorType(array.dtype))
        builder.store(wide, builder.bitcast(address(context, builder, signature, args), wide.type.as_pointer()), 1)

    return types.void(array, index, value), emit


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """Return a vector like `like`, or of that array's element type, with `value` in every lane."""
    vector = like if isinstance(like, VectorType) else VectorType(like.dtype)
    return vector(like, value), lambda context, builder, _, args: _widen(context, builder, args[1], value, vector)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Take lanes from `chosen` where their bit of `mask` is set, and from `other` elsewhere."""
    vector = chosen if isinstance(chosen, VectorType) else other

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.trunc(args[0], ir.IntType(vector.lanes))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), vector.lanes))
        return builder.select(flags, *(_widen(context, builder, args[i], signature.args[i], vector) for i in (1, 2)))

    return vector(types.int64, chosen, other), emit


def _emit_lanewise(build: Callable[..., Any], context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = next(kind for kind in signature.args if isinstance(kind, VectorType))
    return build(builder, vector, *(_widen(context, builder, args[i], signature.args[i], vector) for i in (0, 1)))


def _lanewise(build: Callable[[Any, VectorType, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return (left if isinstance(left, VectorType) else right)(left, right), partial(_emit_lanewise, build)

    return apply


def _flags(builder: Any, vector: VectorType, symbol: str, left: Any, right: Any) -> Any:
    return (builder.fcmp_ordered if vector.is_float else builder.icmp_signed)(symbol, left, right)


def _arithmetic(name: str) -> Any:
    return lambda builder, vector, a, b: getattr(builder, f"f{name}" if vector.is_float else name)(a, b)


def _comparison(symbol: str) -> Any:
    def build(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        bits = builder.bitcast(_flags(builder, vector, symbol, left, right), ir.IntType(vector.lanes))
        return builder.zext(bits, _I64)

    return build


def _bind(python_operator: Any, build: Callable[[Any, VectorType, Any, Any], Any], result: Any = None) -> None:
    """Give vectors an operator. Numba's `overload` would compile a function for each pair of types that meet."""

    @type_callable(python_operator)
    def _(context: Any) -> Any:
        def result_type(left: Any, right: Any) -> Any:
            vector = next((kind for kind in (left, right) if isinstance(kind, VectorType)), None)
            return vector and (result or vector)

        return result_type

    for kinds in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(python_operator, *kinds)(partial(_emit_lanewise, build))


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _bind(getattr(operator, _name), _arithmetic(_name))
_bind(operator.lshift, _arithmetic("shl"))
_bind(operator.rshift, _arithmetic("lshr"))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _bind(getattr(operator, _name), _comparison(_symbol), types.int64)

above = _lanewise(lambda builder, vector, a, b: builder.sext(_flags(builder, vector, ">", a, b), a.type))
"""For integers: −1 in the lanes where the first is the larger, and 0 elsewhere."""
saturating_sum = _lanewise(
    lambda builder, vector, a, b: call(builder, f"llvm.sadd.sat.{vector.llvm_name}", a.type, [a, b])
)
maximum = _lanewise(lambda builder, vector, a, b: builder.select(_flags(builder, vector, ">", a, b), a, b))
minimum = _lanewise(lambda builder, vector, a, b: builder.select(_flags(builder, vector, "<", a, b), a, b))


def _reduction(symbol: str) -> Any:
    @intrinsic
    def reduce(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value, half = args[0], vector.lanes // 2
            while half:
                order = ir.Constant(ir.VectorType(_I32, vector.lanes), [i ^ half for i in range(vector.lanes)])
                other = builder.shuffle_vector(value, value, order)
                if symbol == "+":
                    value = (builder.fadd if vector.is_float else builder.add)(value, other)
                else:
                    value = builder.select(_flags(builder, vector, symbol, value, other), value, other)
                half //= 2
            return builder.extract_element(value, _I32(0))

        return vector.dtype(vector), emit

    return reduce


largest, smallest, total = _reduction(">"), _reduction("<"), _reduction("+")
