"""`flip-tabu`: tabu search for cuts on a dense matrix. It has no temperature, so weights of any sizes suit it."""

import math

import numpy as np

from mqo_bench.graphs.graph import ENTRIES_IN_THE_CACHE, Graph, are_whole
from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.built_in import DENSE, WEIGHTED, WarmUp
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.cuts import flip_tabu_kernels as kernels
from mqo_bench.solvers.search.method import Method

_LARGEST, _SPARSEST, _ANY_DENSITY_UP_TO = 12_000, 0.02, 1200
"""The matrix must fit in memory, and a step over a whole row must not be mostly zeros."""
_FOR_EVER = 1e18
_ENTRIES_PER_SLICE = 2_000_000
_WORK_PER_EDGE, _WORK_PER_PAIR = 20, 3


def _fits_int16(graph: Graph) -> bool:
    for start, stop in graph.row_blocks(ENTRIES_IN_THE_CACHE) if graph.is_weighted else ():
        doubled = 2 * graph.weights[graph.indptr[start] : graph.indptr[stop]]
        if not are_whole(doubled) or np.abs(doubled).max(initial=0) >= 2**15:
            return False
    return True


def dense_matrix(graph: Graph, dtype: type) -> Array:
    """Return twice the weights, in rows padded to whole vectors. Doubling makes a QUBO's halves whole."""
    width = 8 * math.ceil(graph.n / 8)
    matrix = aligned(graph.n * width, dtype).reshape(graph.n, width)
    rows = graph.as_sparse()
    kernels.fill(rows.indptr, rows.indices, rows.weights, matrix)
    return matrix


def begin_walk(run: Run, matrix: Array) -> kernels.Walk:
    n, width = matrix.shape
    spins, field, best, barred_until = (aligned(width, np.float64) for _ in range(4))
    side = run.rng.random(n) < 0.5 if run.start is None else run.start
    spins[:n] = best[:n] = np.where(side, 1, -1)
    barred_until[:n], barred_until[n:] = -0.5, _FOR_EVER
    for v in range(n):
        field += spins[v] * matrix[v]
    figures = np.zeros(kernels.FIGURES)
    figures[kernels.VALUE] = figures[kernels.BEST] = (matrix.sum(dtype=np.float64) - spins @ field) / 4
    figures[kernels.RISE], figures[kernels.TENURE] = -np.inf, n // 100
    return kernels.Walk(spins, field, best, barred_until, figures, new_state(run.rng))


class FlipTabu(Method):
    name = "flip-tabu"
    summary = "One-flip tabu search on a dense matrix, for weighted graphs and QUBOs with penalty terms"
    problems: tuple[str, ...] = (MAXCUT,)
    state: tuple[Array, kernels.Walk] | None = None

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
        return [WarmUp(self.name, str(MAXCUT), form) for form in (WEIGHTED, DENSE)]

    def warm_up(self, toy: Run) -> None:
        matrix = dense_matrix(toy.graph, np.int16 if toy.graph.is_dense else np.float64)
        kernels.walk(toy.graph.n, matrix, begin_walk(toy, matrix), 1, 1)

    def solve(self, run: Run) -> None:
        n = run.graph.n
        if self.state is None:
            matrix = dense_matrix(run.graph, np.int16 if _fits_int16(run.graph) else np.float64)
            self.state = matrix, begin_walk(run, matrix)
        matrix, walk = self.state
        patience, seen = run.derive(patience=200 + 5 * n)["patience"], -np.inf
        for _ in run.loop():
            kernels.walk(n, matrix, walk, patience, _ENTRIES_PER_SLICE // (n + 100))
            if walk.figures[kernels.BEST] > seen:
                seen = float(walk.figures[kernels.BEST])
                run.offer(walk.best[:n] > 0, seen / 2 if run.graph.has_whole_weights else None)
