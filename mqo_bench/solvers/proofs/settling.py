"""Proving what can be proved of a reduced graph, component by component."""

import math
from functools import cache

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import induced
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.provers import Prover
from mqo_bench.solvers.reductions.reduction import WithoutSolved
from mqo_bench.solvers.reductions.shrunk import Shrunk

_BRIEF, _SMALL_SHARE = 44, 0.1
"""A report passes over the whole graph, which a component of so few vertices, or so small a share, does not repay."""
_BOUND_SHARE = 0.05
"""Of the effort, for a bound on the components that wait behind a hard one."""


class _Components:
    """The reduced graph's solution, as its components are solved one by one."""

    def __init__(self, shrunk: Shrunk, prover: Prover, effort: Effort) -> None:
        self._shrunk, self._prover, self._effort, n = shrunk, prover, effort, shrunk.graph.n
        self.chosen = np.zeros(n, np.bool_) if shrunk.best is None else shrunk.best.copy()
        self.is_solved, self.solved_value = np.zeros(n, np.bool_), 0.0

    def _bound_of_the_rest(self, vertices: Array) -> float:
        is_waiting = ~self.is_solved
        is_waiting[vertices] = False
        if not is_waiting.any():
            return 0.0
        rest = induced(self._shrunk.graph, np.flatnonzero(is_waiting))
        return self._prover.bound(rest, self._effort.part(_BOUND_SHARE * self._effort.left()))

    def solve(self, vertices: Array, part: Graph) -> bool:
        """Search one component, and pass on what is found on the way. Return whether it was solved."""
        bound_of_the_rest, best_value = cache(lambda: self._bound_of_the_rest(vertices)), -math.inf

        def report(found: Finding) -> None:
            nonlocal best_value
            if found.value > best_value:
                self.chosen[vertices], best_value = found.chosen, found.value
                self._shrunk.keep(self.chosen)
            if found.bound < math.inf:
                self._shrunk.prove(self.solved_value + found.bound + bound_of_the_rest())

        effort = self._effort.part(math.inf)
        if part.n > max(_BRIEF, _SMALL_SHARE * len(self.chosen)):
            effort.report = report
        found = self._prover.search(part, self.chosen[vertices], effort)
        self.chosen[vertices] = found.chosen
        if found.bound > found.value:
            report(found)
            return False
        self.is_solved[vertices] = True
        self.solved_value += found.value
        return True


def settle(shrunk: Shrunk, prover: Prover, effort: Effort) -> None:
    """Solve components exactly, the smallest first, and take them out of `shrunk`. Prove what follows for the whole."""
    graph = shrunk.graph
    if not graph.n:
        shrunk.prove(0)
        return
    components = _Components(shrunk, prover, effort)
    for vertices, part in prover.components(graph, prover.largest):
        if not components.solve(vertices, part):
            break
    if components.chosen.any():
        shrunk.keep(components.chosen)
    if components.is_solved.any():
        shrunk.apply(WithoutSolved(graph, components.is_solved, components.chosen, components.solved_value))
    if components.is_solved.all():
        shrunk.prove(0)  # nothing is left


def bound(shrunk: Shrunk, prover: Prover, effort: Effort) -> None:
    """Prove a bound that takes no search."""
    shrunk.prove(prover.bound(shrunk.graph, effort))
