"""Which methods a graph gets, and what is compiled for it."""

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, new_run, random_graph, solved

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.old import first_answers
from mqo_bench.portfolio.old.allocation import entrants
from mqo_bench.portfolio.old.attempt import Attempt, may_have_constraints
from mqo_bench.portfolio.old.portfolio import METHODS
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run

TRIANGLES = nx.circulant_graph(2100, [1, 2])
SQUARES = nx.circulant_graph(2100, [1, 5])


@pytest.mark.parametrize(("seconds", "has_time", "offers"), [(0.01, True, 1), (3, True, 2), (5, False, 3)])
def test_the_first_sets_suit_what_the_greedy_rule_would_cost_of_ten_seconds(monkeypatch, seconds, has_time, offers):
    graph, offered = random_graph(900, 0.01, 0), []
    run = new_run("auto", "mis", graph, time_limit=10)
    monkeypatch.setattr(first_answers, "_GREEDY_SECONDS_PER_EDGE", seconds / graph.m)
    monkeypatch.setattr(run, "offer_set", lambda chosen: offered.append(chosen.sum()))
    assert first_answers.offer_greedy_set(run) == has_time
    assert len(set(offered)) == offers and offered == sorted(offered)


def test_constraints_change_the_race_only_while_the_model_is_whole():
    def racing():
        return [method.name for method in attempt._methods()]

    attempt = Attempt(new_run("auto", "maxcut", random_graph(99, 0.5, 0)))
    usual = racing()
    attempt.structure = "some constraints"
    assert "chains" not in usual and racing()[0] == "chains" and {"flip-tabu"} <= set(racing()[1:]) < set(usual)
    attempt.reduced.graph = random_graph(90, 0.5, 0)
    assert racing() == usual


@pytest.mark.parametrize("start", [None, np.arange(200) % 3 == 0])
def test_the_first_descent_ends_where_no_flip_gains(start):
    matrix = np.triu(np.random.default_rng(0).integers(-5, 9, (200, 200)), 1)
    run = Run("maxcut", Graph.from_edges(200, *np.nonzero(matrix), matrix[matrix != 0]), start=start)
    first_answers.offer_descent(run)
    spins = np.where(run.solution, 1, -1)
    assert (spins * ((matrix + matrix.T) @ spins)).max() <= 0 and run.best == matrix[np.outer(spins, spins) < 0].sum()


def racing(problem, graph, seconds):
    return [each.name for each in entrants([kind() for kind in METHODS[problem]], graph, 1e9 * seconds)]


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


@pytest.mark.parametrize(
    ("asked_as", "n", "is_looked_at"),
    [("qubo", 99, True), ("ising", 99, True), ("qubo", 9, False), ("maxcut", 99, False)],
)
def test_only_a_model_of_some_size_is_searched_for_constraints(asked_as, n, is_looked_at):
    assert may_have_constraints(new_run("auto", "maxcut", random_graph(n, 0.5, 0), asked_as=asked_as)) == is_looked_at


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


@pytest.mark.parametrize(("problem", "best"), [("mis", 20), ("mwis", 20), ("maxcut", 179)])
def test_a_tiny_graph_is_proved_with_nothing_compiled(problem, best):
    graph = from_networkx(nx.karate_club_graph())
    graph = graph if problem == "maxcut" else graph.unweighted()
    run = solved("auto", problem, graph, time_limit=5)
    assert (run.best, run.is_proved) == (best, True) and not load_solver("auto").warm_ups(run)


def test_a_tiny_graph_that_is_not_proved_at_once_gets_the_whole_of_auto():
    run = solved("auto", "maxcut", random_graph(60, 0.5, 0), iterations=20)
    assert load_solver("auto").warm_ups(run) and run.details["stages"]


def test_a_method_can_be_left_out_of_the_race():
    graph = random_graph(600, 0.5, 0)
    whole, without = (solved("auto", "mis", graph, given, iterations=100) for given in ({}, {"tabu.races": False}))
    assert "tabu" in whole.details["stages"] and "tabu" not in without.details["stages"]


def test_one_chain_anneals_a_sparse_cut_only_if_the_lanes_cannot_start():
    graph = from_networkx(SQUARES)
    assert "anneal" not in racing("maxcut", graph, 1) and racing("maxcut", graph, 0.001) == ["anneal"]
