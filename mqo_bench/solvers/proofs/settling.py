"""Proving what can be proved of a reduced graph, component by component."""

import numpy as np

from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.proofs.provers import Prover
from mqo_bench.solvers.reductions.reduction import WithoutSolved
from mqo_bench.solvers.reductions.shrunk import Shrunk


def settle(shrunk: Shrunk, prover: Prover, effort: Effort) -> None:
    """Solve components exactly, the smallest first, and take them out of `shrunk`. Prove what follows for the whole."""
    graph = shrunk.graph
    if not graph.n:
        shrunk.prove(0)
        return
    chosen = np.zeros(graph.n, np.bool_) if shrunk.best is None else shrunk.best.copy()
    is_solved, solved_value = np.zeros(graph.n, np.bool_), 0.0
    for vertices, part in prover.components(graph, prover.largest):
        found = prover.search(part, chosen[vertices], effort)
        chosen[vertices] = found.chosen
        if found.bound > found.value:
            is_last_component = len(vertices) + np.count_nonzero(is_solved) == graph.n
            if is_last_component:
                shrunk.prove(solved_value + found.bound)
            break
        is_solved[vertices] = True
        solved_value += found.value
    if chosen.any():
        shrunk.keep(chosen)
    if is_solved.any():
        shrunk.apply(WithoutSolved(graph, is_solved, chosen, solved_value))
    if is_solved.all():
        shrunk.prove(0)  # nothing is left


def bound(shrunk: Shrunk, prover: Prover, effort: Effort) -> None:
    """Prove a bound that takes no search."""
    shrunk.prove(prover.bound(shrunk.graph, effort))
