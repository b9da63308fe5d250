"""A pytest plug-in that runs the kernels as plain Python, so that coverage sees their lines: `pytest -p uncompiled`.

Numba's own switch for that cannot be used, as vectors and single instructions have no Python form. `vectors` and
`instructions` give them one. Inside a kernel every number is a Python int or float, which Numba's int64 and float64
are closest to.
"""

import functools
import sys

import numba
import numba.extending
import numpy as np

from mqo_bench.kernels import jit
from uncompiled import instructions, vectors
from uncompiled.vectors import wrapped


class KernelArray(np.ndarray):
    """Hands out Python's numbers, and takes in an integer modulo its type's range."""

    def __getitem__(self, index):
        item = super().__getitem__(index)
        return item.item() if isinstance(item, np.generic) else item

    def __setitem__(self, index, value):
        if type(value) is int and self.dtype.kind in "iu":
            value = wrapped(value, self.dtype)
        super().__setitem__(index, value)

    def __iter__(self):
        return (self[i] for i in range(len(self)))


class KernelNumpy:
    """NumPy as a kernel sees it."""

    def __getattr__(self, name):
        found = getattr(np, name)
        if isinstance(found, type) and issubclass(found, np.number):
            return Cast(found)
        return (lambda *arguments: inside(found(*arguments))) if callable(found) else found


class Cast:
    def __init__(self, kind):
        self.dtype = np.dtype(kind)

    def __call__(self, value):
        return float(self.dtype.type(value)) if self.dtype.kind == "f" else wrapped(int(value), self.dtype)


def inside(value):
    if isinstance(value, np.ndarray):
        return value.view(KernelArray)
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "_fields") and not any(isinstance(field, KernelArray) for field in value):
        return value._make(map(inside, value))
    return value


def interpreted(function):
    function.__globals__["np"] = KernelNumpy()

    @functools.wraps(function)
    def call(*arguments):
        return function(*map(inside, arguments))

    return call


def _draw(state):
    """The generator relies on 64-bit overflow, so it runs on NumPy's own integers."""
    with np.errstate(over="ignore"):
        return int(type(_draw)(draw_code, {"np": np})(np.asarray(state)))


jit.kernel = jit.hot = jit.step = jit.inline = jit.parallel = interpreted
numba.prange = range
numba.extending.intrinsic = lambda function: getattr(instructions, function.__name__.lstrip("_"))
sys.modules["mqo_bench.kernels.simd"] = vectors

from mqo_bench.kernels import rng  # noqa: E402  # only now, with the decorators replaced

draw_code, rng._draw = rng._draw.__wrapped__.__code__, _draw
rng.quick_draw = lambda last, step=rng.quick_draw: step(last) % 2**64
