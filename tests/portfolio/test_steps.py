"""What `auto` and `exact` do with their steps, as a user sees it."""

import math

import networkx as nx
import numpy as np
import pytest
from support import children, from_networkx, new_run, random_graph, solved

import mqo_bench
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.presolve import first_solutions
from mqo_bench.portfolio.schedules import AUTO
from mqo_bench.solvers.registry import load_solver


def plane(side, weights):
    heads, tails, _ = from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))).edges()
    return Graph.from_edges(side**2, heads, tails, np.random.default_rng(0).choice(weights, len(heads)).astype(float))


def kings(side):
    points = np.argwhere(np.random.default_rng(0).random((side, side)) < 0.8)
    return Graph.from_edges(len(points), *np.nonzero(np.abs(points[:, None] - points).max(axis=2) == 1))


@pytest.mark.parametrize(
    ("problem", "first", "reducing"), [("mis", "greedy", "set-rules"), ("maxcut", "descent", "low-degrees")]
)
def test_each_step_is_recorded_with_what_it_took_and_did(problem, first, reducing):
    steps = solved("auto", problem, random_graph(900, 0.01, 0), iterations=100).details["steps"]
    assert next(iter(steps)) == first and steps[first]["solutions"] == 1 and steps[reducing]["removed"] > 0
    assert steps[reducing]["vertices"] - steps[reducing]["removed"] == list(steps.values())[-1]["vertices"]
    assert all(each["seconds"] > 0 for each in steps.values()) and any(each["bounds"] for each in steps.values())


def test_the_command_prints_the_steps(cli, tmp_path):
    nx.write_edgelist(nx.gnp_random_graph(300, 0.02, 0), tmp_path / "g.edges", data=False)
    lines = cli("solve g.edges --problem mis --iterations 20 --steps").err.splitlines()
    assert lines[0].split() == ["step", "seconds", "vertices", "removed", "solutions", "bounds"]
    assert any(line.startswith("set-rules") for line in lines)


@pytest.mark.parametrize(("problem", "graph"), [("mis", random_graph(600, 0.015, 0)), ("maxcut", plane(26, [-1, 1]))])
def test_any_step_can_be_left_out(problem, graph):
    for name in solved("auto", problem, graph, iterations=100).details["steps"]:
        without = solved("auto", problem, graph, {f"{name}.races": False}, iterations=100)
        assert name not in without.details["steps"] and without.best > 0


def test_every_step_has_a_name_that_can_be_set():
    names = {step.name for stages in AUTO.values() for stage in stages for step in stage.every_step()}
    assert "" not in names and {f"{name}.races" for name in names} <= set(load_solver("exact").inner_parameters("mis"))


def test_a_parameter_of_one_method_can_be_set():
    graph = random_graph(600, 0.1, 0).with_vertex_weights(np.arange(600.0))
    run = solved("auto", "mwis", graph, {"weighted-gas.hot": 0.5}, iterations=60)
    assert run.params["weighted-gas.hot"] == 0.5 and "weighted-gas" in run.details["steps"]
    assert "weighting.limit" in load_solver("auto").inner_parameters("mwis")


def test_a_sparse_graph_needs_memory_for_each_thread():
    graph = random_graph(900, 0.005, 0)
    one, three = (load_solver("auto").memory(new_run("auto", "mis", graph, threads=threads)) for threads in (1, 3))
    assert three > one > graph.nbytes


@pytest.mark.parametrize("n", [5, 100])
def test_the_empty_set_is_optimal_where_all_weights_are_negative(n):
    run = solved("auto", "mwis", random_graph(n, 0.5, 0).with_vertex_weights(-np.arange(1.0, n + 1)), iterations=99)
    assert run.best == 0 and run.is_proved


@pytest.mark.parametrize("start", [None, np.arange(200) % 3 == 0])
def test_even_one_iteration_ends_where_no_flip_gains(start):
    graph = random_graph(200, 0.9, 0, [1.5, -2.25, 0.7])
    off = {f"{name}.races": False for name in ("replicas", "population", "flip-tabu", "anneal", "bifurcation")}
    spins = np.where(solved("auto", "maxcut", graph, off, iterations=1, start=start).solution, 1, -1)
    assert (spins * (graph.matrix() @ spins)).max() < 1e-3


@pytest.mark.parametrize("name", ["population", "replicas"])
def test_a_method_whose_first_pass_does_not_end_has_a_local_optimum(name):
    graph = random_graph(1500, 0.5, 0, [-1, 1])
    spins = np.where(solved(name, "maxcut", graph, iterations=1).solution, 1, -1)
    assert (spins * (graph.matrix() @ spins)).max() <= 0


def test_a_graph_too_large_for_its_budget_still_gets_a_maximal_set_and_no_set_up(monkeypatch):
    monkeypatch.setattr(first_solutions, "_GREEDY_SECONDS_PER_EDGE", 1.0)
    graph = random_graph(900, 0.01, 0)
    run = solved("auto", "mis", graph, time_limit=60)
    assert np.array_equal(graph.matrix() @ run.solution == 0, run.solution) and list(run.details["steps"]) == ["greedy"]


def test_only_a_model_is_searched_for_constraints():
    graph = random_graph(99, 0.5, 0, [1.0, 2.0])
    steps = {
        asked: solved("auto", "maxcut", graph, iterations=5, asked_as=asked).details["steps"]
        for asked in ("qubo", "maxcut")
    }
    assert "constraints" in steps["qubo"] and "constraints" not in steps["maxcut"]


@pytest.mark.parametrize(
    ("problem", "graph", "prover"),
    [
        ("maxcut", plane(30, [-3, -2, -1, 1, 2, 5]), "odd-cycles"),
        ("maxcut", random_graph(60, 0.5, 0), "semidefinite"),
        ("mis", random_graph(280, 0.4, 0), "branch-and-bound"),
    ],
)
def test_a_prover_that_will_finish_gets_the_time_and_repeats(problem, graph, prover):
    first, second = (solved("auto", problem, graph, iterations=1500) for _ in range(2))
    assert first.is_proved and first.details["steps"][prover]["bounds"]
    assert np.array_equal(first.solution, second.solution)


def test_a_graph_of_many_small_cliques_is_proved_by_highs_and_no_process_is_left():
    pytest.importorskip("highspy")
    others = {step.name for stage in AUTO["sets"] for step in stage.every_step()} - {"greedy", "clique-mip"}
    before, off = children(), {f"{name}.races": False for name in others}
    result = mqo_bench.solve(kings(28), time_limit=100, params=off)
    assert result.optimal and result.steps["clique-mip"]["bounds"] and not children() - before
    assert result.value == mqo_bench.solve(kings(28), solver="exact", iterations=10_000).value


def test_exact_searches_a_graph_that_no_prover_takes():
    run = solved("exact", "maxcut", random_graph(1400, 0.02, 0), iterations=50)
    assert run.best >= 0.995 * solved("auto", "maxcut", run.graph, iterations=50).best and run.bound < math.inf
