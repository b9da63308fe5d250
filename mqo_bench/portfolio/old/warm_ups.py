"""The build of `auto`: the kernels that it may call for a family of problems, in parts that compile side by side."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mqo_bench.kernels.arrays import vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.portfolio.old import first_answers
from mqo_bench.portfolio.old.portfolio import every_method
from mqo_bench.portfolio.presolve import elimination, frontier, frustration, orders, roof
from mqo_bench.portfolio.presolve.frustration import NO_ANCHOR, without_stray_signs
from mqo_bench.portfolio.presolve.orders import terms_of
from mqo_bench.portfolio.presolve.simplicial import without_simplicial
from mqo_bench.portfolio.proofs import branch_and_bound, clique_program, semidefinite
from mqo_bench.portfolio.proofs.cores import CliqueSearch
from mqo_bench.portfolio.proofs.cut_search import HAS_HIGHS
from mqo_bench.portfolio.proofs.partition import clique_partition
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.choices import Choices
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.built_in import DENSE, PROGRAM, SPARSE, WarmUp, toy_graph
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Run


def _ample() -> Budget:
    return Budget(1, is_counted=True)


def _components(toy: Run) -> None:
    toy.graph.components()
    toy_graph(DENSE).as_sparse()


def _greedy(toy: Run) -> None:
    for graph in (toy.graph, toy.graph.as_dense()):
        greedy_set(graph, new_state(toy.rng))
        greedy_set(graph.with_vertex_weights(toy.rng.random(graph.n)), new_state(toy.rng))
    first_answers.warm_up_large_sets(toy)


def _reductions(toy: Run) -> None:
    toy.start = toy.as_mask(toy.rng.integers(toy.graph.n, size=1))
    Reduced(toy).reduce()


def _set_proofs(toy: Run) -> None:
    graph = toy_graph(DENSE).as_sparse()
    branch_and_bound.search_set(graph, np.zeros(graph.n, np.bool_), _ample())
    branch_and_bound.set_bound(toy.graph, _ample())
    CliqueSearch(toy.graph).search(_ample())


def _partition(toy: Run) -> None:
    clique_partition(toy_graph(DENSE))


def _products(toy: Run) -> None:
    cuts = Cuts(toy.graph)
    cuts.multiply(cuts.random_spins(toy.rng), vector(toy.graph.n))


def _semidefinite(toy: Run) -> None:
    graph = toy_graph(DENSE)
    graph.as_sparse().as_dense()
    semidefinite.warm_up(toy.graph)


def _odd_cycles(toy: Run) -> None:
    if HAS_HIGHS:
        from mqo_bench.portfolio.proofs.odd_cycles import OddCycles

        OddCycles(toy.graph).violated(np.ones(toy.graph.m), 1)


def _flows(toy: Run) -> None:
    roof.roof_dual(toy.graph, 0, _ample())
    if toy.problem == MAXCUT:
        frustration.short_cycles(toy.graph)
    else:
        without_stray_signs(toy.graph, NO_ANCHOR, toy.deadline)


def _elimination(toy: Run) -> None:
    if toy.problem == MAXCUT:
        orders.on_short_cycles(terms := terms_of(toy.graph, toy.problem))
        orders.on_triangles(terms)
    elimination.improved(toy.graph, toy.problem, np.zeros(toy.graph.n, np.bool_), _ample(), toy.rng)


def _frontier(toy: Run) -> None:
    heads = np.repeat(np.arange(30), 2)
    strip_of_triangles = Graph.from_simple_edges(32, heads, heads + np.tile([1, 2], 30))
    assert list(frontier.relaxed_optima(strip_of_triangles, _ample(), _ample()))


def _simplicial(toy: Run) -> None:
    step = without_simplicial(Graph.from_simple_edges(2, np.array([0]), np.array([1])), _ample())
    assert step is not None
    step.lift(np.zeros(0, np.bool_))


Parts = dict[str, Callable[[Run], None]]
CUT_PARTS: Parts = {
    "semidefinite": _semidefinite,
    "elimination": _elimination,
    "flows": _flows,
    "odd cycles": _odd_cycles,
    "products": _products,
    "descent": first_answers.offer_descent,
    "components": _components,
}
SET_PARTS: Parts = {
    "reductions": _reductions,
    "set proofs": _set_proofs,
    "elimination": _elimination,
    "frontier": _frontier,
    "flows": _flows,
    "greedy": _greedy,
    "simplicial": _simplicial,
    "cliques for the linear program": lambda toy: clique_program.warm_up(toy.graph),
    "partition": _partition,
    "components": _components,
}
"""The slowest to compile come first, so that the cores finish together."""


@cache
def of_family(problem: str, threads: int) -> list[WarmUp]:
    """There are three families: cuts, sets with or without weights, and programs."""
    if problem == BINARY:
        return [each for kind, _ in every_method(BINARY) for each in kind().warm_ups(Run(BINARY, toy_graph(PROGRAM)))]
    if problem == MAXCUT:
        own, methods = [WarmUp("auto", str(MAXCUT), SPARSE, part=part) for part in CUT_PARTS], every_method(MAXCUT)
    else:
        own = [WarmUp("auto", str(MIS), SPARSE, part=part) for part in SET_PARTS] + Choices().every_warm_up(1)
        methods = every_method(MWIS)
    of_methods = (each for kind, _ in methods for count in {1, threads} for each in kind().every_warm_up(count))
    is_of_the_family = (each for each in of_methods if (each.problem in (MIS, MWIS)) == (problem in (MIS, MWIS)))
    return list(dict.fromkeys([*own, *is_of_the_family]))
