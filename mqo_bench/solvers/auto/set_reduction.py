"""MIS on what is left of a sparse graph after exact reductions."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.auto import set_reduction_kernels
from mqo_bench.solvers.run import Run, clock

_SHARE_OF_BUDGET = 0.15


class Reduced:
    """`graph` is the part still to be solved. Its sets are merged by component, lifted and offered."""

    def __init__(self, run: Run, *, reduce: bool) -> None:
        self.run, self.graph, n = run, run.graph, run.graph.n
        self._taken, self._folds, self._left = np.zeros(n, np.bool_), np.zeros((0, 3), np.int32), np.arange(n)
        if reduce:
            deadline = clock() + _SHARE_OF_BUDGET * run.remaining()
            self._taken, self._folds, self._left, *ends = set_reduction_kernels.reduce(
                run.graph.as_sparse().adjacency(), deadline
            )
            self.graph = Graph.from_simple_edges(len(self._left), *ends).in_best_form()
            run.note(vertices_after_reduction=self.graph.n)
        self._component, sizes = self.graph.components()
        self._best, self._best_sizes = np.zeros(self.graph.n, np.bool_), np.zeros_like(sizes)
        self.is_connected = len(sizes) == 1
        if self.graph.n == 0:
            self._offer()

    def keep(self, chosen: Array) -> None:
        """Take over an independent set of `graph` in the components where it is larger."""
        sizes = np.bincount(self._component[chosen], minlength=len(self._best_sizes))
        if (better := sizes > self._best_sizes).any():
            self._best = np.where(better[self._component], chosen, self._best)
            self._best_sizes = np.maximum(sizes, self._best_sizes)
            self._offer()

    def _offer(self) -> None:
        chosen = self._taken.copy()
        chosen[self._left] = self._best
        set_reduction_kernels.unfold(chosen, self._folds)
        self.run.offer_set(chosen)
