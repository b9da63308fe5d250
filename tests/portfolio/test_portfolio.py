"""Which methods a graph gets, and what is compiled for it."""

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, new_run, random_graph, solved

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.race import entrants
from mqo_bench.portfolio.schedules import CUT_SEARCH, SET_SEARCH
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run

TRIANGLES = nx.circulant_graph(2100, [1, 2])
SQUARES = nx.circulant_graph(2100, [1, 5])


def racing(problem, graph, seconds):
    sub, methods = Subproblem(Run(problem, graph)), [kind() for kind in SET_SEARCH + CUT_SEARCH]
    methods = methods[len(SET_SEARCH) :] if problem == "maxcut" else methods[: len(SET_SEARCH)]
    return [each.name for each in entrants([each for each in methods if each.applies(sub)], graph, 1e9 * seconds)]


@pytest.mark.parametrize(
    ("shape", "favourite"), [(TRIANGLES, "recombine"), (nx.random_regular_graph(4, 2100, 0), "eviction")]
)
def test_a_large_weighted_graph_without_locality_favours_one_chain(shape, favourite):
    assert racing("mwis", from_networkx(shape).with_vertex_weights(np.arange(2100.0)), 1)[0] == favourite


def test_a_dense_graph_with_widely_spread_weights_gets_moves_that_evict_several():
    shape, rng = random_graph(1000, 0.4, 0), np.random.default_rng(0)
    assert racing("mwis", shape.with_vertex_weights(rng.uniform(0, 1, 1000)), 5) == ["weighted-gas"]
    assert "recombine" in racing("mwis", shape.with_vertex_weights(rng.exponential(1, 1000)), 5)
    assert "eviction" in racing("mwis", random_graph(1000, 0.1, 0).with_vertex_weights(rng.uniform(0, 1, 1000)), 5)


def test_weights_that_follow_the_degrees_are_not_left_to_swaps_even_in_a_short_run():
    shape = from_networkx(nx.barabasi_albert_graph(1000, 150, seed=0))
    assert racing("mwis", shape.with_vertex_weights(shape.degrees * 1.0), 0.1) == ["recombine"]


def test_widely_spread_weights_start_hotter():
    def hot(weights):
        return solved(
            "recombine", "mwis", random_graph(500, 0.02, 0).with_vertex_weights(weights), iterations=1
        ).params["hot"]

    rng = np.random.default_rng(0)
    assert 2 * hot(rng.uniform(0, 1, 500)) < hot(rng.lognormal(0, 1.5, 500))


def test_tabu_search_has_a_full_real_matrix_for_nearly_all_of_a_short_budget():
    n = 2000
    graph = Graph.from_simple_edges(n, *np.triu_indices(n, 1), np.random.default_rng(0).normal(size=n * (n - 1) // 2))
    assert Run("maxcut", graph, time_limit=0.5).reserve < 0.05 and racing("maxcut", graph, 0.4) == ["flip-tabu"]


@pytest.mark.parametrize("problems", [["maxcut"], ["mis", "mwis"]])
def test_every_graph_and_budget_of_a_family_has_the_same_build(problems):
    graphs = [random_graph(70, 0.5, 0), random_graph(900, 0.004, 0), random_graph(600, 0.02, 0)]
    builds = {
        frozenset(load_solver(name).warm_ups(new_run(name, problem, graph, time_limit=seconds)))
        for name in ("auto", "exact")
        for problem in problems
        for graph in graphs
        for seconds in (0.01, 9.9, 100)
    }
    assert len(builds) == 1 and frozenset() < builds.pop() <= set(load_solver("auto").every_warm_up(1))


def test_one_chain_anneals_a_sparse_cut_only_if_the_lanes_cannot_start():
    graph = from_networkx(SQUARES)
    assert "anneal" not in racing("maxcut", graph, 1) and racing("maxcut", graph, 0.001) == ["anneal"]
