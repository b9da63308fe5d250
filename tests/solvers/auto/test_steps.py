"""How `auto` and `exact` spend a budget."""

import ast
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from support import ROOT, from_networkx, new_run, random_graph, solved

from mqo_bench.portfolio.old import first_answers
from mqo_bench.portfolio.old.allocation import Entry
from mqo_bench.portfolio.old.attempt import Attempt
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.budget import Bounded
from mqo_bench.solvers.registry import load_solver


@pytest.mark.parametrize("folder", ["search", "reductions", "proofs"])
def test_nothing_below_auto_imports_it(folder):
    trees = [ast.parse(path.read_text()) for path in (ROOT / "mqo_bench/solvers" / folder).rglob("*.py")]
    imported = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert imported and not [name for name in imported if name.startswith("mqo_bench.solvers.auto")]


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
def test_there_is_a_solution_before_any_search(problem):
    attempt = Attempt(new_run("auto", problem, random_graph(900, 0.01, 0), iterations=1))
    attempt.begin()
    assert attempt.run.best > 0 and attempt.run.details["vertices_after_reduction"] < 900


def test_a_budget_in_iterations_counts_as_seconds():
    assert Attempt(new_run("auto", "mis", random_graph(9, 0.5, 0), iterations=500)).seconds_left() == 1
    assert 8 < Attempt(new_run("auto", "mis", random_graph(9, 0.5, 0), time_limit=9)).seconds_left() < 9


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("auto", [("prove", 0.03), ("search", 10, 0.3)]),
        ("exact", [("prove", 0.03), ("search", 0.3), ("prove", 10), ("search", 10)]),
    ],
)
def test_where_ten_seconds_go(monkeypatch, name, steps):
    taken = []
    monkeypatch.setattr(Attempt, "prove", lambda self, seconds: taken.append(("prove", seconds)))
    monkeypatch.setattr(Attempt, "search", lambda self, *a, **k: taken.append(("search", *a, *k.values())))
    load_solver(name).solve(new_run(name, "mis", random_graph(200, 0.5, 0), iterations=5000))
    assert taken == [pytest.approx(step) for step in steps]


def test_the_race_starts_anew_on_what_a_late_proof_leaves():
    hard, provable = nx.gnp_random_graph(700, 0.1, 0), nx.gnp_random_graph(90, 0.5, 0)
    attempt = Attempt(new_run("auto", "mis", from_networkx(nx.disjoint_union(hard, provable)), iterations=100))
    attempt.search(0.2, proof_seconds=0.02)
    best_of_a_stage = max(stage["best"] for stage in attempt.run.details["stages"].values())
    assert attempt.reduced.graph.n == 700 and best_of_a_stage <= attempt.run.best < attempt.run.bound < 400
    assert attempt.reduced.offset + 50 < best_of_a_stage


def test_a_parameter_of_one_method_can_be_set():
    run = solved(
        "auto",
        "mwis",
        random_graph(300, 0.1, 0).with_vertex_weights(np.arange(300.0)),
        {"weighted-gas.hot": 0.5},
        iterations=60,
    )
    assert run.details["stages"]["weighted-gas"]["hot"] == 0.5
    assert "weighting.limit" in load_solver("auto").inner_parameters("mwis")
    assert "weighted-gas.hot" not in load_solver("auto").inner_parameters("mis")


def test_a_sparse_graph_needs_memory_for_each_thread():
    graph = random_graph(900, 0.005, 0)
    one, three = (load_solver("auto").memory(new_run("auto", "mis", graph, threads=threads)) for threads in (1, 3))
    assert three - one == 1000 * 900 and one == 8 * graph.nbytes + 700 * 900


@pytest.mark.parametrize("n", [5, 100])
def test_the_empty_set_comes_at_once_and_is_optimal_where_all_weights_are_negative(n):
    run = new_run("auto", "mwis", random_graph(n, 0.5, 0).with_vertex_weights(-np.arange(1.0, n + 1)), iterations=99)
    load_solver("auto").solve(run)
    assert run.best == 0 and run.is_proved


def test_a_descent_comes_before_any_reduction(monkeypatch):
    monkeypatch.setattr(
        Reduced, "reduce", lambda self: pytest.fail("the descent must come first") if not self.run.best else None
    )
    graph = random_graph(200, 0.9, 0, [1.5, -2.25, 0.7])
    Attempt(run := new_run("auto", "maxcut", graph, iterations=1)).begin()
    spins = np.where(run.solution, 1, -1)
    assert (spins * (graph.matrix() @ spins)).max() < 1e-3


def test_a_graph_too_large_for_its_budget_still_gets_a_maximal_set_and_no_set_up(monkeypatch):
    monkeypatch.setattr(first_answers, "_GREEDY_SECONDS_PER_EDGE", 1.0)
    graph = random_graph(900, 0.01, 0)
    run = solved("auto", "mis", graph, time_limit=60)
    assert np.array_equal(graph.matrix() @ run.solution == 0, run.solution) and not run.details


@pytest.mark.parametrize(
    ("problem", "graph", "is_within_reach"),
    [
        ("mis", random_graph(250, 0.5, 0), True),
        ("mis", random_graph(300, 0.5, 0), False),
        ("maxcut", random_graph(150, 0.5, 0), True),
        ("maxcut", random_graph(200, 0.5, 0), False),
        ("maxcut", random_graph(400, 0.01, 0), True),
        ("maxcut", random_graph(500, 0.01, 0), False),
    ],
)
@pytest.mark.parametrize("found_after", [0.1, 0.9])
def test_a_proof_gets_half_the_time_where_it_is_within_reach_and_the_search_has_stalled(
    monkeypatch, problem, graph, is_within_reach, found_after
):
    given, attempt = [], Attempt(new_run("auto", problem, graph, iterations=5000))
    monkeypatch.setattr(attempt, "prove", given.append)
    entries = [Entry([], best=8, seconds=1), *(Entry([], 9, after, seconds=1) for after in (0.95, found_after))]
    attempt._prove_after_trials(SimpleNamespace(entries=entries), 0.3)
    assert given == [5 if is_within_reach and found_after == 0.1 else 0.3]


@pytest.mark.parametrize(("cliques", "short_by", "is_tried"), [(100, 4, True), (100, 6, False), (80, 1, False)])
def test_the_sat_solver_is_tried_where_a_partition_of_a_large_graph_is_nearly_tight(
    monkeypatch, cliques, short_by, is_tried
):
    budgets = []

    def search_by_cliques(graph, clique, known, budget):
        budgets.append(budget.left())
        return Bounded(np.arange(graph.n) % 3 == 0, cliques, cliques)

    monkeypatch.setattr("mqo_bench.portfolio.old.by_cliques.search_by_cliques", search_by_cliques)
    monkeypatch.setattr("mqo_bench.portfolio.old.by_cliques._walk", lambda run, searches, budget: None)
    monkeypatch.setattr(Attempt, "search", lambda self, seconds: budgets.append(seconds))
    triangles = from_networkx(nx.disjoint_union_all([nx.complete_graph(3)] * cliques))
    run = new_run("auto", "mis", triangles, iterations=5000)
    run.offer_set((np.arange(triangles.n) % 3 == 0) & (np.arange(triangles.n) >= 3 * short_by))
    Attempt(run).try_cliques(0.5)
    assert run.bound == cliques and run.is_proved == is_tried and budgets == [0.3, 5] * is_tried


@pytest.mark.parametrize(
    ("problem", "gap", "searches_again"), [("mis", 3, True), ("mis", 4, False), ("mwis", 3, False)]
)
def test_exact_bounds_a_large_graph_and_searches_again_if_the_gap_is_narrow(monkeypatch, problem, gap, searches_again):
    taken, run = [], new_run("exact", problem, random_graph(500, 0.5, 0), iterations=5000)

    def bound(self, seconds):
        taken.append(("bound", seconds))
        run.prove(run.best + gap)

    monkeypatch.setattr(Attempt, "bound", bound)
    monkeypatch.setattr(Attempt, "try_cliques", lambda self, share: None)
    monkeypatch.setattr(Attempt, "prove", lambda self, seconds: taken.append(("prove", seconds)))
    monkeypatch.setattr(Attempt, "search", lambda self, seconds: taken.append(("search", seconds)))
    load_solver("exact").solve(run)
    assert taken[2:] == [("bound", 2), *[("search", 6)] * searches_again, ("prove", 10), ("search", 10)]


def test_the_trivial_answer_is_worth_nothing():
    first_answers.offer_trivial(run := new_run("auto", "maxcut", random_graph(9, 0.5, 0)))
    assert run.best == 0 and not run.solution.any()
