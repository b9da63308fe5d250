"""Proving what can be proved of a reduced graph, component by component."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import components_by_size
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.exact import cuts, sets
from mqo_bench.solvers.exact.effort import Effort
from mqo_bench.solvers.reductions.reduction import WithoutSolved
from mqo_bench.solvers.reductions.shrunk import Shrunk

TINY = 64
"""Up to so many vertices, a graph is solved with next to nothing compiled, so that a first answer comes at once."""


def settle(shrunk: Shrunk, effort: Effort) -> None:
    """Solve components exactly, the smallest first, and take them out of `shrunk`. Prove what follows for the whole."""
    graph, is_cut = shrunk.graph, shrunk.problem == MAXCUT
    if not graph.n:
        shrunk.prove(shrunk.value)
        return
    if shrunk.run.graph.n <= TINY:
        search, parts = cuts.search_cut if is_cut else sets.search_tiny_set, iter([(np.arange(graph.n), graph)])
    else:
        search = cuts.search_cut if is_cut else sets.search_set
        parts = components_by_size(graph, cuts.LARGEST if is_cut else sets.LARGEST)
    chosen = np.zeros(graph.n, np.bool_) if shrunk.best is None else shrunk.best.copy()
    is_solved, solved_value = np.zeros(graph.n, np.bool_), 0.0
    for vertices, part in parts:
        found = search(part, chosen[vertices], effort)
        chosen[vertices] = found.chosen
        if found.bound > found.value:
            if len(vertices) + np.count_nonzero(is_solved) == graph.n:
                shrunk.prove(solved_value + found.bound)
            break
        is_solved[vertices], solved_value = True, solved_value + found.value
    if chosen.any():
        shrunk.keep(chosen)
    if is_solved.any():
        shrunk.apply(WithoutSolved(graph, is_solved, chosen, solved_value))
    if is_solved.all():
        shrunk.prove(shrunk.value)


def rehearse(toy: Graph) -> None:
    """Load the kernels for sets."""
    sets.search_set(toy, np.zeros(toy.n, np.bool_), Effort(1, is_counted=True))
    sets.set_bound(toy, Effort(1, is_counted=True))


def bound(shrunk: Shrunk, effort: Effort) -> None:
    """Prove a bound that takes no search."""
    if shrunk.graph.n and (shrunk.problem == MAXCUT or shrunk.run.graph.n > TINY):
        shrunk.prove((cuts.cut_bound if shrunk.problem == MAXCUT else sets.set_bound)(shrunk.graph, effort))
