"""Using a partition into cliques: as a bound, and where that is nearly tight, to look for one vertex of each clique."""

import threading
from collections.abc import Callable

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.presolve.set_rules import is_reducible
from mqo_bench.portfolio.proofs.partition import (
    clique_partition,
    has_large_cliques,
    has_many_triangles,
    seconds_to_partition,
)
from mqo_bench.portfolio.proofs.satisfiability import search_by_cliques
from mqo_bench.portfolio.search.choices import ChoiceSearch, fits
from mqo_bench.portfolio.search.method import SECONDS_PER_ITERATION
from mqo_bench.solvers.budget import Bounded, Budget
from mqo_bench.solvers.run import Run

_PARTITION_SHARE, _PROMISING_PARTITION_SHARE = 0.1, 0.5
"""The most of the budget that the partition may be estimated to take. The second is for a graph of large cliques."""
_NEARLY_TIGHT = 0.05
"""A partition is searched at length if it has at most this share more cliques than the best set has vertices."""
_FIRST_WALK_SHARE, _LONG_WALK_SHARE = 0.05, 0.85
"""A short walk tells whether the partition is nearly tight. On large cliques a long one beats the race."""


def _walk(run: Run, searches: list[ChoiceSearch], budget: Budget) -> None:
    """Let each thread go on with its own walk."""
    lock = threading.Lock()

    def work(thread: int) -> None:
        while not run.is_proved and budget.spend(SECONDS_PER_ITERATION):
            searches[thread].advance()
            with lock:
                searches[thread].offer(run)

    budget.on_each_thread(work)


def ask_sat_solver(run: Run, clique: Array, budget: Budget) -> None:
    def take(found: Bounded) -> None:
        run.offer_set(found.chosen)
        run.prove(found.bound)

    assert run.solution is not None
    budget.report = take
    take(search_by_cliques(run.graph, clique, run.solution, budget))


def may_be_tight(graph: Graph) -> bool:
    return has_many_triangles(graph) if is_reducible(graph) else fits(graph) and has_large_cliques(graph)


def try_cliques(run: Run, share_of_the_rest: Callable[[float], Budget], *, may_walk: bool) -> Array | None:
    """Bound the whole graph, and perhaps look for a set that meets that. Return the partition if SAT should get it."""
    graph = run.graph
    walks = may_walk and fits(graph)
    is_promising = walks and not is_reducible(graph)
    allowed = share_of_the_rest(_PROMISING_PARTITION_SHARE if is_promising else _PARTITION_SHARE)
    if seconds_to_partition(graph) > allowed.left():
        return None
    clique = clique_partition(graph)
    run.prove(count := int(clique.max()) + 1)

    def is_worth_searching() -> bool:
        return not run.is_proved and count - run.best <= _NEARLY_TIGHT * count

    if walks and not run.is_proved:
        first = ChoiceSearch(graph, clique, np.random.default_rng(run.seed))
        budget = share_of_the_rest(_FIRST_WALK_SHARE)
        searches = [first, *(first.another(run.rng) for _ in range(budget.threads - 1))]
        _walk(run, searches, budget)
        if is_promising and is_worth_searching():
            _walk(run, searches, share_of_the_rest(_LONG_WALK_SHARE))
    return clique if is_reducible(graph) and is_worth_searching() else None
