"""The largest inputs that are accepted. Anything larger is refused before memory is set aside for it."""

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array

MAX_VERTICES = 100_000_000
MAX_EDGES = 1_000_000_000
"""For edge lists and CSR. A bit matrix is limited by its vertices alone."""
MAX_DENSE_VERTICES = 200_000
EVERY_PAIR_UP_TO = 50_000
"""Up to this size ER is `gnp_random_graph`; above it, `fast_gnp_random_graph`."""
MAX_FILE_BYTES = 8 << 30
"""After decompression."""
MAX_EXPANSION = 100
"""How many times its own size an archive may unpack to, once it is past `FREE_EXPANSION_BYTES`."""
FREE_EXPANSION_BYTES = 256 << 20
MIN_WEIGHT, MAX_WEIGHT = 1e-20, 1e15
"""Bounds on the largest absolute edge weight, which keep the kernels' float32 sums in range."""


def check_size(n: int, m: float = 0) -> None:
    if n > MAX_VERTICES:
        raise InputError(f"{n:,} vertices is above the limit of {MAX_VERTICES:,}")
    if m > MAX_EDGES:
        raise InputError(f"{m:,.0f} edges is above the limit of {MAX_EDGES:,}")


def weight_fault(weights: Array, kind: str) -> str:
    """Say why these weights of an "edge" or a "vertex" cannot be used, if they cannot."""
    heaviest = max(abs(weights.min(initial=0)), abs(weights.max(initial=0)))  # NaN if any weight is
    if not np.isfinite(heaviest):
        article = "an" if kind == "edge" else "a"
        return f"{article} {kind} weight is {weights[~np.isfinite(weights)][0]}, which is not a finite number"
    if heaviest > MAX_WEIGHT or 0 < heaviest < MIN_WEIGHT:
        return f"the largest {kind} weight, {heaviest:g}, is outside [{MIN_WEIGHT:g}, {MAX_WEIGHT:g}]"
    return ""


def check_dense_size(n: int) -> None:
    if n > MAX_DENSE_VERTICES:
        raise InputError(f"{n:,} vertices is above the limit of {MAX_DENSE_VERTICES:,} for a dense graph")


def check_unpacked_size(size: int, packed_size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_FILE_BYTES >> 30} GiB")
    if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(
            f"the archive unpacks to more than {FREE_EXPANSION_BYTES >> 20} MiB and {MAX_EXPANSION} times its size,"
            " which is the limit; unpack it first if that is intended"
        )
