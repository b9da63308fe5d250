"""mQO for MaxCut: the resets around the ascent, and what is kept of their results."""

from typing import NamedTuple

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.machine import now
from mqo_bench.kernels.rng import below
from mqo_bench.problems.cut_kernels import cut_by_component
from mqo_bench.solvers.mqo.ascent_kernels import Ascent, ascend


class Incumbent(NamedTuple):
    """The best cut so far, and what it takes to reset and improve each connected component by itself."""

    best: Array
    cuts: Array
    component: Array
    sizes: Array
    quota: Array
    unvisited: Array
    candidate_cuts: Array
    side: Array


@hot
def keep_better(adj: Adjacency, x: Array, state: Incumbent) -> bool:
    """Take the signs of x in each component where they cut more. Tell whether any did."""
    cut_by_component(adj, x, state.component, state.side, state.candidate_cuts)
    for v in range(adj.n):
        if state.candidate_cuts[state.component[v]] > state.cuts[state.component[v]]:
            state.best[v] = 1 if x[v] > 0 else -1
    improved = False
    for c in range(state.cuts.size):
        if state.candidate_cuts[c] > state.cuts[c]:
            state.cuts[c] = state.candidate_cuts[c]
            improved = True
    return improved


@hot
def reset(adj: Adjacency, work: Ascent, state: Incumbent, rho: float, rounds: int, deadline: float) -> tuple[int, bool]:
    """Reset and ascend until the cut grows, `rounds` are done or time is up. Return the rounds done, and if it grew."""
    for done in range(rounds):
        if now() > deadline:
            return done, False
        for c in range(state.sizes.size):
            state.quota[c], state.unvisited[c] = int(rho * state.sizes[c]), state.sizes[c]
        for v in range(adj.n):
            c = state.component[v]
            selected = below(work.rng, state.unvisited[c]) < state.quota[c]
            work.x[v] = state.best[v] * (not selected)
            state.quota[c] -= selected
            state.unvisited[c] -= 1
        ascend(adj, work, deadline)
        if keep_better(adj, work.x, state):
            return done + 1, True
    return rounds, False
