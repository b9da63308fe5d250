"""`flip-tabu`: tabu search for cuts on a dense matrix. It has no temperature, so weights of any sizes suit it.

Its gains are exact in float32, or else are float64, so they do not drift.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.instructions import lowest
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import below, new_state
from mqo_bench.kernels.simd import largest, load, maximum, minimum, splat
from mqo_bench.model.graph import ENTRIES_IN_THE_CACHE, Graph, are_whole
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.search.method import Method
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.loading import DENSE, WEIGHTED, WarmUp
from mqo_bench.solvers.run import Run

VALUE, BEST, STEP, RISE, RISEN_AT, KICKS, TENURE, NEVER, FIGURES = range(9)
"""The places in `figures`: the cut, the best one, the step, the best since the last kick and its step, the random
flips still to make, the shortest tenure, and a loss that no flip has."""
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
def take_steps(n: int, matrix: Array, state: Walk, patience: int, steps: int) -> None:
    """Flip the best vertex that is not barred, or any that gives a new best cut.

    After `patience` steps without a rise, flip a random share of the vertices, and draw a new tenure.
    """
    spins, field, until, figures, width = state.spins, state.field, state.barred_until, state.figures, matrix.shape[1]
    lanes, never = 64 // field.itemsize, figures[NEVER]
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
            for i in range(0, width, lanes):
                gain = load(spins, i) * load(field, i)
                free, every = maximum(free, minimum(gain, (step - load(until, i)) * never)), maximum(every, gain)
            top, allowed_from = largest(free), step
            if figures[VALUE] + largest(every) > figures[BEST] + 1e-12 * abs(figures[BEST]):
                top, allowed_from = largest(every), 1e17
            i = v & -lanes  # ties go to the first from a random place
            for _ in range(0, width, lanes):
                found = (load(spins, i) * load(field, i) == top) & (load(until, i) < allowed_from)
                if found:
                    v = i + lowest(found)
                    break
                i = i + lanes if i + lanes < width else 0
        figures[VALUE] += spins[v] * field[v]
        spins[v] = -spins[v]
        until[v] = step + figures[TENURE] + below(state.rng, _TENURE_SPREAD if n > 40 else 1 + n // 4) + 1.5
        change = spins[v] + spins[v]  # in the type of the field
        for u in range(np.uint64(width)):
            field[u] += change * matrix[np.uint64(v), u]
        if figures[VALUE] > figures[RISE] and not figures[KICKS]:
            figures[RISE], figures[RISEN_AT] = figures[VALUE] + 1e-12 * abs(figures[VALUE]), step
        if figures[VALUE] > figures[BEST]:
            figures[BEST] = figures[VALUE]
            for u in range(np.uint64(width)):
                state.best[u] = spins[u]


_LARGEST, _SPARSEST, _ANY_DENSITY_UP_TO = 12_000, 0.02, 1200
"""The matrix must fit in memory, and a step over a whole row must not be mostly zeros."""
_FOR_EVER = 1e18
_ENTRIES_PER_SLICE = 2_000_000
_WORK_PER_EDGE, _WORK_PER_PAIR = 20, 3


def _fits_int16(graph: Graph) -> bool:
    """Then the fields are float32, which must hold them exactly, and a vector has twice as many."""
    if 2 * graph.absolute_degrees.max() >= 2**23:
        return False
    for start, stop in graph.row_blocks(ENTRIES_IN_THE_CACHE) if graph.is_weighted else ():
        doubled = 2 * graph.weights[graph.indptr[start] : graph.indptr[stop]]
        if not are_whole(doubled) or np.abs(doubled).max(initial=0) >= 2**15:
            return False
    return True


def dense_matrix(graph: Graph, dtype: type) -> Array:
    """Return twice the weights, in rows padded to whole vectors. Doubling makes a QUBO's halves whole."""
    width = 16 * math.ceil(graph.n / 16)
    matrix = aligned(graph.n * width, dtype).reshape(graph.n, width)
    rows = graph.as_sparse()
    fill(rows.indptr, rows.indices, rows.weights, matrix)
    return matrix


def begin_walk(run: Run, matrix: Array) -> Walk:
    n, width = matrix.shape
    spins, field, best, barred_until = (
        aligned(width, np.float32 if matrix.dtype == np.int16 else np.float64) for _ in range(4)
    )
    side = run.rng.random(n) < 0.5 if run.start is None else run.start
    spins[:n] = best[:n] = np.where(side, 1, -1)
    barred_until[:n], barred_until[n:] = -0.5, _FOR_EVER
    for v in range(n):
        field += spins[v] * matrix[v]
    figures = np.zeros(FIGURES)
    figures[VALUE] = figures[BEST] = (matrix.sum(dtype=np.float64) - spins.astype(np.float64) @ field) / 4
    figures[RISE], figures[TENURE] = -np.inf, n // 100
    figures[NEVER] = np.finfo(field.dtype).max / 2 / _FOR_EVER
    return Walk(spins, field, best, barred_until, figures, new_state(run.rng))


class FlipTabu(Method):
    name = "flip-tabu"
    summary = "One-flip tabu search on a dense matrix, for weighted graphs and QUBOs with penalty terms"
    problems: tuple[str, ...] = (MAXCUT,)
    state: tuple[Array, Walk] | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {"patience": Parameter(int, "steps without a rise before random flips", None, COUNT)}

    def decline(self, run: Run) -> str | None:
        return f"it takes at most {_LARGEST:,} vertices" if run.graph.n > _LARGEST else None

    def memory(self, run: Run) -> float:
        return 8 * run.graph.n**2

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_EDGE * graph.m + _WORK_PER_PAIR * graph.n**2

    def suits(self, graph: Graph) -> bool:
        return graph.n <= _ANY_DENSITY_UP_TO or (
            graph.n <= _LARGEST and graph.density >= _SPARSEST and not graph.is_dense
        )

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return self.every_warm_up(1)

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        """One for each type of matrix."""
        return [WarmUp(type(self), str(MAXCUT), form) for form in (WEIGHTED, DENSE)]

    def warm_up(self, sample: Run) -> None:
        matrix = dense_matrix(sample.graph, np.int16 if sample.graph.is_dense else np.float64)
        take_steps(sample.graph.n, matrix, begin_walk(sample, matrix), 1, 1)

    def solve(self, run: Run) -> None:
        n = run.graph.n
        if self.state is None:
            matrix = dense_matrix(run.graph, np.int16 if _fits_int16(run.graph) else np.float64)
            self.state = matrix, begin_walk(run, matrix)
        matrix, walk = self.state
        patience, seen = run.derive(patience=200 + 5 * n)["patience"], -np.inf
        for _ in run.loop():
            take_steps(n, matrix, walk, patience, _ENTRIES_PER_SLICE // (n + 100))
            # The steps are counted from 0 again, so that float32 holds their numbers.
            walk.barred_until[:n] = np.maximum(walk.barred_until[:n] - walk.figures[STEP], -0.5)
            walk.figures[[RISEN_AT, STEP]] -= walk.figures[STEP]
            if walk.figures[BEST] > seen:
                seen = float(walk.figures[BEST])
                run.offer(walk.best[:n] > 0, seen / 2 if run.graph.has_whole_weights else None)
