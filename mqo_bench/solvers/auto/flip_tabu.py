"""`flip-tabu`: tabu search for cuts on a dense matrix. It has no temperature, so weights of any sizes suit it."""

import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.auto import flip_tabu_kernels as kernels
from mqo_bench.solvers.auto.race import Method
from mqo_bench.solvers.built_in import DENSE, WEIGHTED, Rehearsal
from mqo_bench.solvers.exact.proofs import TINY
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run

_LARGEST, _SPARSEST, _ANY_DENSITY_UP_TO = 12_000, 0.02, 1200
"""The matrix must fit in memory, and a step over a whole row must not be mostly zeros."""
_ENTRIES_PER_SLICE = 2_000_000
_SECONDS_PER_EDGE, _SECONDS_PER_PAIR = 4e-8, 3e-9


def dense_matrix(graph: Graph) -> Array:
    """Return twice the weights, in rows padded to whole vectors: as int16 where that is exact, or else as float64.

    Doubling makes whole numbers of the halves that a QUBO's graph has.
    """
    doubled = 2 * graph.weights
    fits = graph.n > TINY and np.array_equal(doubled, np.rint(doubled)) and np.abs(doubled).max(initial=0) < 2**15
    width = -(-graph.n // 8) * 8
    matrix = aligned(graph.n * width, np.int16 if fits else np.float64).reshape(graph.n, width)
    for start, stop in graph.row_blocks():
        rows, columns, weights = graph.entries(start, stop)
        matrix[rows, columns] = 2 * weights
    return matrix


class FlipTabu(Method):
    name = "flip-tabu"
    summary = "One-flip tabu search on a dense matrix, for weighted graphs and QUBOs with penalty terms"
    problems: tuple[str, ...] = (MAXCUT,)
    _state: kernels.Walk | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {"patience": Parameter(int, "steps without a rise before random flips", None, COUNT)}

    def decline(self, run: Run) -> str | None:
        return f"it takes at most {_LARGEST:,} vertices" if run.graph.n > _LARGEST else None

    def memory(self, run: Run) -> float:
        return 8 * run.graph.n**2

    def warm_up(self, graph: Graph) -> float:
        if graph.n > _ANY_DENSITY_UP_TO and (graph.n > _LARGEST or graph.density < _SPARSEST or graph.is_dense):
            return math.inf
        return _SECONDS_PER_EDGE * graph.m + _SECONDS_PER_PAIR * graph.n**2

    def rehearsals(self, run: Run) -> list[Rehearsal]:
        return [Rehearsal(self.name, str(MAXCUT), form) for form in (WEIGHTED, DENSE)[: 1 + (run.graph.n > TINY)]]

    def every_rehearsal(self, threads: int) -> list[Rehearsal]:
        return [Rehearsal(self.name, str(MAXCUT), form) for form in (WEIGHTED, DENSE)]

    def rehearse(self, toy: Run) -> None:
        self._matrix = dense_matrix(toy.graph).astype(np.int16 if toy.graph.is_dense else np.float64)
        kernels.walk(toy.graph.n, self._matrix, self._begin(toy), 1, 1)

    def _begin(self, run: Run) -> kernels.Walk:
        n, width = self._matrix.shape
        spins, field, best, until = (aligned(width, np.float64) for _ in range(4))
        spins[:n], until[:], until[:n] = (
            np.where(run.rng.random(n) < 0.5 if run.start is None else run.start, 1, -1),
            1e18,
            -0.5,
        )
        for v in range(n):
            field += spins[v] * self._matrix[v]
        best[:], figures = spins, np.zeros(kernels.FIGURES)
        figures[[kernels.VALUE, kernels.BEST]] = (self._matrix.sum(dtype=np.float64) - spins @ field) / 4
        figures[[kernels.RISE, kernels.TENURE]] = -np.inf, n // 100
        return kernels.Walk(spins, field, best, until, figures, new_state(run.rng))

    def solve(self, run: Run) -> None:
        n = run.graph.n
        if self._state is None:
            self._matrix = dense_matrix(run.graph)
            self._state = self._begin(run)
        state, patience, seen = self._state, run.derive(patience=200 + 5 * n)["patience"], -np.inf
        for _ in run.loop():
            kernels.walk(n, self._matrix, state, patience, _ENTRIES_PER_SLICE // (n + 100))
            if state.figures[kernels.BEST] > seen:
                seen = float(state.figures[kernels.BEST])
                run.offer(state.best[:n] > 0, seen / 2 if run.graph.has_whole_weights else None)
