"""Array types and allocation shared by graphs, kernels and solvers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

BLOCK = 512
"""Bit rows and work vectors are padded to a multiple of this many entries, so that kernels need no tail loops."""


class Adjacency(NamedTuple):
    """An adjacency matrix as kernels see it: bit rows if `stride` is positive, otherwise CSR."""

    n: int
    stride: int
    """The int64 words in a bit row."""
    bits: Array
    indptr: Array
    indices: Array
    weights: Array
    """One float64 per CSR entry, or empty if every weight is 1."""
    threads: int | None
    """How many may share a product, or None for one."""


def padded(n: int) -> int:
    return max(1, -(-n // BLOCK)) * BLOCK


def aligned(size: int, dtype: DTypeLike) -> Array:
    """Return zeros that start on a cache line; a vector load across two lines costs double."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + length].view(dtype)


def vector(n: int, dtype: DTypeLike = np.float32) -> Array:
    """Return a padded work vector with an entry per vertex."""
    return aligned(padded(n), dtype)


def bitmap(n: int) -> Array:
    """Return an empty set of vertices, a bit each."""
    return aligned(padded(n) // 64, np.int64)


def bit_matrix(n: int) -> Array:
    stride = padded(n) // 64
    return aligned(n * stride, np.int64).reshape(n, stride)


def pack(mask: Array) -> Array:
    """Turn a 0/1 vector into a bitmap."""
    words = bitmap(len(mask))
    packed = np.packbits(mask, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    return words


def unpack(words: Array, n: int) -> Array:
    """Turn a bitmap, or rows of them, into booleans."""
    return np.unpackbits(words.view(np.uint8), axis=-1, count=n, bitorder="little").view(np.bool_)
