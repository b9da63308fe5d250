"""Quadratic models in binary variables or spins."""

from dataclasses import dataclass

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import summed_pairs
from mqo_bench.graphs.limits import check_size
from mqo_bench.kernels.arrays import Array

MINIMISE, MAXIMISE = -1, 1


@dataclass(frozen=True, eq=False)
class Model:
    """offset + Σ linear[i]·x[i] + Σ c·x[i]·x[j], over the `pairs` (i, j, c), each once with i < j."""

    linear: Array
    pairs: tuple[Array, Array, Array]
    has_spins: bool
    sense: int = MINIMISE
    offset: float = 0.0

    @staticmethod
    def summing(
        n: int, rows: Array, columns: Array, values: Array, has_spins: bool, sense: int = MINIMISE, offset: float = 0.0
    ) -> "Model":
        """Add up terms, of which those on the diagonal are linear."""
        check_size(n, len(values))
        if not np.isfinite(values).all() or not np.isfinite(offset):
            raise InputError("a coefficient is not a finite number")
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        apart = rows != columns
        pairs = summed_pairs(n, rows[apart], columns[apart], values[apart])
        return Model(np.bincount(rows[~apart], values[~apart], n).astype(np.float64), pairs, has_spins, sense, offset)
