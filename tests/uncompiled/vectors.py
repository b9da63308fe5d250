"""`mqo_bench.kernels.simd` in NumPy."""

import numpy as np

VectorType = address = call = None
"""Only the code that emits LLVM instructions uses these."""


def wrapped(number, dtype):
    span = 1 << 8 * dtype.itemsize
    lowest = -span // 2 if dtype.kind == "i" else 0
    return (number - lowest) % span + lowest


def _lanes(value, like):
    if isinstance(value, Vec):
        return value.lanes
    return np.full_like(like, value if like.dtype.kind == "f" else wrapped(int(value), like.dtype))


def _both(left, right):
    like = (left if isinstance(left, Vec) else right).lanes
    return _lanes(left, like), _lanes(right, like)


def _lanewise(function):
    return lambda left, right: Vec(function(*_both(left, right)))


def _reflected(function):
    return lambda right, left: Vec(function(*_both(left, right)))


def _comparison(function):
    return lambda left, right: int.from_bytes(np.packbits(function(*_both(left, right)), bitorder="little"), "little")


def _shift_in_zeros(lanes, counts):
    unsigned = f"u{lanes.itemsize}"
    return (lanes.view(unsigned) >> counts.view(unsigned)).view(lanes.dtype)


class Vec:
    def __init__(self, lanes):
        self.lanes = np.array(lanes)

    __add__ = __radd__ = _lanewise(np.add)
    __mul__ = __rmul__ = _lanewise(np.multiply)
    __and__ = __rand__ = _lanewise(np.bitwise_and)
    __or__ = __ror__ = _lanewise(np.bitwise_or)
    __xor__ = __rxor__ = _lanewise(np.bitwise_xor)
    __sub__, __rsub__ = _lanewise(np.subtract), _reflected(np.subtract)
    __lshift__, __rshift__ = _lanewise(np.left_shift), _lanewise(_shift_in_zeros)
    __lt__, __le__, __eq__ = map(_comparison, (np.less, np.less_equal, np.equal))
    __gt__, __ge__, __ne__ = map(_comparison, (np.greater, np.greater_equal, np.not_equal))


def loader(count):
    def load(array, index):
        lanes = np.asarray(array)[index : index + (count or 64 // array.itemsize)]
        assert len(lanes) == (count or 64 // array.itemsize), "a vector is read beyond its array"
        return Vec(lanes)

    return load


load = loader(None)
maximum, minimum = _lanewise(np.maximum), _lanewise(np.minimum)
above = _lanewise(lambda left, right: -(left > right).astype(left.dtype))


@_lanewise
def saturating_sum(left, right):
    limits = np.iinfo(left.dtype)
    return np.clip(left.astype(np.int64) + right, limits.min, limits.max).astype(left.dtype)


def splat(like, value):
    return Vec(_lanes(value, like.lanes if isinstance(like, Vec) else np.empty(64 // like.itemsize, like.dtype)))


def store(array, index, value):
    lanes = splat(array, value).lanes
    np.asarray(array)[index : index + len(lanes)] = lanes


def convert(vector, like):
    return Vec(vector.lanes.astype(like.lanes.dtype if isinstance(like, Vec) else like.dtype))


def where(mask, chosen, other):
    chosen, other = _both(chosen, other)
    return Vec(np.where([mask >> lane & 1 for lane in range(len(chosen))], chosen, other))


def largest(vector):
    return vector.lanes.max().item()


def smallest(vector):
    return vector.lanes.min().item()


def total(vector):
    return vector.lanes.sum(dtype=vector.lanes.dtype).item()
