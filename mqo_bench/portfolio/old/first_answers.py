"""What `auto` offers before it spends any time on reductions or set-up: a trivial solution, and then a descent."""

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, unpack
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.baselines import greedy
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.swaps import swapped

_GREEDY_SECONDS_PER_EDGE = 1.2e-7
"""For the rule of the lowest remaining degree on a graph beyond the cache, which cannot be interrupted."""
_GREEDY_SHARE = 0.4
"""If that rule takes more of the budget, nothing that builds on it will fit."""
_NOTICEABLE_SECONDS = 0.05


def offer_trivial(run: Run) -> None:
    """The empty set and the empty cut are both worth 0."""
    run.offer(np.zeros(run.graph.n, np.bool_), 0)


def offer_descent(run: Run) -> None:
    """Flip vertices while that gains. For a QUBO this is a descent from all zeros."""
    cuts = Cuts(run.graph)
    spins = cuts.descent_on_lists(np.zeros(run.graph.n, np.bool_) if run.start is None else run.start, run.deadline)
    run.offer(cuts.side(spins), cuts.value(spins))


def in_turn(graph: Graph, order: Array) -> Array:
    """Return the set that takes each of these vertices unless it has a neighbour already."""
    chosen = bitmap(graph.n)
    greedy.take_in_turn(graph.adjacency(), order, chosen, bitmap(graph.n))
    return unpack(chosen, graph.n)


def offer_greedy_set(run: Run) -> bool:
    """Offer maximal independent sets, the quickest first. Return whether there is time for anything more thorough."""
    graph = run.graph
    seconds = 0 if graph.is_dense else _GREEDY_SECONDS_PER_EDGE * graph.m
    if seconds > _NOTICEABLE_SECONDS:
        run.offer_set(
            in_turn(graph, np.flatnonzero(graph.worth > 0) if graph.has_vertex_weights else np.arange(graph.n))
        )
    has_time = seconds <= max(_NOTICEABLE_SECONDS, _GREEDY_SHARE * run.remaining())
    if has_time or graph.has_vertex_weights:
        run.offer_set(greedy_set(graph, new_state(run.rng)))
    else:
        by_degree = np.argsort(np.minimum(graph.degrees, 255).astype(np.uint8), kind="stable")  # bytes sort at once
        run.offer_set(chosen := in_turn(graph, by_degree))
        run.offer_set(swapped(graph.adjacency(), chosen, run.deadline))
    return has_time


def warm_up_large_sets(toy: Run) -> None:
    swapped(toy.graph.adjacency(), in_turn(toy.graph, np.arange(toy.graph.n)), toy.deadline)
