"""Proving what can be proved of a reduced graph, component by component."""

import math
from functools import cache

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import WithoutSolved
from mqo_bench.model.subgraphs import components_by_size, induced
from mqo_bench.portfolio.proofs.provers import Prover
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.budget import Bounded, Budget

_BRIEF, _SMALL_SHARE = 44, 0.1
"""A report passes over the whole graph, which a component of so few vertices, or so small a share, does not repay."""
_BOUND_SHARE = 0.05
"""Of the budget, for a bound on the components that wait behind a hard one."""


class _Components:
    """The reduced graph's solution, as its components are solved one by one."""

    def __init__(self, reduced: Reduced, prover: Prover, budget: Budget) -> None:
        self._reduced, self._prover, self._budget, n = reduced, prover, budget, reduced.graph.n
        self.chosen = np.zeros(n, np.bool_) if reduced.best is None else reduced.best.copy()
        self.is_solved, self.solved_value = np.zeros(n, np.bool_), 0.0

    def _bound_of_the_rest(self, vertices: Array) -> float:
        is_waiting = ~self.is_solved
        is_waiting[vertices] = False
        if not is_waiting.any():
            return 0.0
        rest = induced(self._reduced.graph, np.flatnonzero(is_waiting))
        return self._prover.bound(rest, self._budget.part(_BOUND_SHARE * self._budget.left()))

    def solve(self, vertices: Array, part: Graph) -> bool:
        """Search one component, and pass on what is found on the way. Return whether it was solved."""
        bound_of_the_rest, best_value = cache(lambda: self._bound_of_the_rest(vertices)), -math.inf

        def report(found: Bounded) -> None:
            nonlocal best_value
            if found.value > best_value:
                self.chosen[vertices], best_value = found.chosen, found.value
                self._reduced.keep(self.chosen)
            if found.bound < math.inf:
                self._reduced.prove(self.solved_value + found.bound + bound_of_the_rest())

        budget = self._budget.part(math.inf)
        if part.n > max(_BRIEF, _SMALL_SHARE * len(self.chosen)):
            budget.report = report
        found = self._prover.search(part, self.chosen[vertices], budget)
        self.chosen[vertices] = found.chosen
        if found.bound > found.value:
            report(found)
            return False
        self.is_solved[vertices] = True
        self.solved_value += found.value
        return True


def solve_components(reduced: Reduced, prover: Prover, budget: Budget) -> None:
    """Solve components exactly, the smallest first, and take them out of `reduced`. Then bound the whole."""
    graph = reduced.graph
    if not graph.n:
        reduced.prove(0)
        return
    components = _Components(reduced, prover, budget)
    for vertices, part in components_by_size(graph, prover.largest):
        if not components.solve(vertices, part):
            break
    if components.chosen.any():
        reduced.keep(components.chosen)
    if components.is_solved.any():
        reduced.apply(WithoutSolved(graph, components.is_solved, components.chosen, components.solved_value))
    if components.is_solved.all():
        reduced.prove(0)  # nothing is left


def bound(reduced: Reduced, prover: Prover, budget: Budget) -> None:
    """Prove a bound that takes no search."""
    reduced.prove(prover.bound(reduced.graph, budget))
