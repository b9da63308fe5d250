"""One-flip tabu search for cuts, on a dense matrix of int16 or floats. Gains are float64, so they do not drift."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import lowest
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import largest, load, maximum, minimum, splat

VALUE, BEST, STEP, RISE, RISEN_AT, KICKS, TENURE, FIGURES = range(8)
"""The places in `figures`: the cut, the best one, the step, the best since the last kick and its step, the random
flips still to make, and the shortest tenure."""
_NEVER = 1e290
_TENURE_SPREAD = 10


class Walk(NamedTuple):
    spins: Array
    field: Array
    best: Array
    barred_until: Array
    """The step until which a vertex may not flip, plus a half. For the padding, for ever."""
    figures: Array
    rng: Array


@hot
def fill(indptr: Array, indices: Array, weights: Array, matrix: Array) -> None:
    """Write twice each weight into a matrix of zeros. Without weights, each is 1."""
    for v in range(len(matrix)):
        for e in range(indptr[v], indptr[v + 1]):
            matrix[v, indices[e]] = 2 * weights[e] if len(weights) else 2


@hot
def walk(n: int, matrix: Array, state: Walk, patience: int, steps: int) -> None:
    """Flip the best vertex that is not barred, or any that gives a new best cut.

    After `patience` steps without a rise, flip a random share of the vertices, and draw a new tenure.
    """
    spins, field, until, figures, width = state.spins, state.field, state.barred_until, state.figures, matrix.shape[1]
    for _ in range(steps):
        step = figures[STEP] = figures[STEP] + 1
        if step > figures[RISEN_AT] + patience:
            figures[KICKS], figures[RISE] = 1 + below(state.rng, n // 2), -np.inf
            figures[TENURE] = n // 150 + below(state.rng, 1 + n // (4 + 40 * below(state.rng, 2) + n // 50))
        v = below(state.rng, n)
        if figures[KICKS]:
            figures[KICKS], figures[RISEN_AT] = figures[KICKS] - 1, step
        else:
            free = every = splat(field, -np.inf)
            for i in range(0, width, 8):
                gain = load(spins, i) * load(field, i)
                free, every = maximum(free, minimum(gain, (step - load(until, i)) * _NEVER)), maximum(every, gain)
            top, allowed_from = largest(free), step
            if figures[VALUE] + largest(every) > figures[BEST] + 1e-12 * abs(figures[BEST]):
                top, allowed_from = largest(every), 1e17
            i = v & -8  # ties go to the first from a random place
            for _ in range(0, width, 8):
                found = (load(spins, i) * load(field, i) == top) & (load(until, i) < allowed_from)
                if found:
                    v = i + lowest(found)
                    break
                i = i + 8 if i + 8 < width else 0
        figures[VALUE] += spins[v] * field[v]
        spins[v] = -spins[v]
        until[v] = step + figures[TENURE] + below(state.rng, _TENURE_SPREAD if n > 40 else 1 + n // 4) + 1.5
        change = 2 * spins[v]
        for u in range(np.uint64(width)):
            field[u] += change * matrix[np.uint64(v), u]
        if figures[VALUE] > figures[RISE] and not figures[KICKS]:
            figures[RISE], figures[RISEN_AT] = figures[VALUE] + 1e-12 * abs(figures[VALUE]), step
        if figures[VALUE] > figures[BEST]:
            figures[BEST] = figures[VALUE]
            for u in range(np.uint64(width)):
                state.best[u] = spins[u]
