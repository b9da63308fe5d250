"""`auto` proves the problems that a textbook algorithm solves."""

import os
import runpy
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support import ROOT, random_graph, solved

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.model.graph import Complement, Graph
from mqo_bench.model.problems import InvalidSolution, problem_named
from mqo_bench.portfolio.presolve import frustration
from mqo_bench.portfolio.proofs import cores

FAMILIES = runpy.run_path(str(ROOT / "scripts/structured_families.py"))


@pytest.mark.parametrize("name", ["denoising", "balanced", "ribbon", "intervals", "matchings", "network"])
def test_a_structured_problem_is_proved(name):
    problem, matrix, weights = FAMILIES[name](np.random.default_rng(0), 2400, 0)
    assert mqo_bench.solve(matrix, problem, None, iterations=2000, weights=weights).optimal


def test_further_flows_tighten_the_bound_of_an_image_with_stray_signs(monkeypatch):
    problem, matrix, _ = FAMILIES["denoising"](np.random.default_rng(0), 10_000, 0.02)
    graph = take_in(matrix, problem, InputOptions()).graph
    tightened = solved("auto", "maxcut", graph, iterations=500)
    monkeypatch.setattr(frustration, "_MOST_TIGHTENINGS", 0)
    plain = solved("auto", "maxcut", graph, iterations=500)
    assert tightened.bound - tightened.best < 0.75 * (plain.bound - tightened.best)


def test_intervals_with_some_wrong_edges_get_a_close_bound():
    problem, matrix, weights = FAMILIES["intervals"](np.random.default_rng(0), 5000, 0.01)
    result = mqo_bench.solve(matrix, problem, None, iterations=2000, weights=weights)
    assert result.bound < 1.01 * result.value


@pytest.mark.parametrize(("odd_edges", "gap"), [(0, 0), (100, 0.02)])
def test_a_bipartite_graph_gets_its_flow_before_the_local_rules_spoil_it(odd_edges, gap):
    rng, n = np.random.default_rng(0), 3000
    ends = np.r_[rng.integers(n // 2, size=(4 * n, 2)) + np.array([0, n // 2]), rng.integers(n, size=(odd_edges, 2))]
    graph = Graph.from_edges(n, *ends.T).with_vertex_weights(rng.uniform(1, 100, n))
    run = solved("auto", "mwis", graph, iterations=500)
    assert run.bound <= (1 + gap) * run.best


def test_a_clique_needs_no_complement():
    """That of so many vertices would take 11 GB."""
    problem, matrix, _ = FAMILIES["network"](np.random.default_rng(0), 300_000, 0)
    result = mqo_bench.solve(matrix, problem, 30)
    assert result.optimal and result.value == 15 == 1 + matrix[result.solution][:, result.solution].sum(1).min()


def test_a_clique_with_fractional_weights_is_proved_in_a_large_graph():
    rng = np.random.default_rng(0)
    problem, matrix, _ = FAMILIES["network"](rng, 60_000, 0)
    assert mqo_bench.solve(matrix, problem, 30, weights=rng.random(60_000)).optimal


def test_another_solver_gets_the_complement_built():
    assert mqo_bench.solve(nx.cycle_graph(10_001), "clique", solver="greedy", iterations=1).value == 2


def test_an_unbuilt_complement_is_the_same_graph():
    sparse = random_graph(200, 0.02, 0)
    lazy, built = Complement(sparse), sparse.complement()
    with pytest.raises(InvalidSolution, match="not a clique"):
        problem_named("clique").score(lazy, np.arange(200) < 5)
    assert lazy.m == built.m and lazy.complement() is sparse and "bits" not in vars(lazy)
    assert lazy.fingerprint != sparse.fingerprint and not lazy.has_fingerprint(sparse.fingerprint)
    assert lazy.has_fingerprint(built.fingerprint), "which is what an earlier release recorded"


def test_a_core_that_the_search_leaves_open_goes_to_the_race(monkeypatch):
    heads, tails, _ = random_graph(90, 0.7, 0).edges()
    network = Graph.from_edges(2000, heads + 1000, tails + 1000)
    monkeypatch.setattr(cores, "_EXACT_SHARE", 1e-6)
    run = solved("auto", "mis", network.complement(), iterations=500)
    assert run.is_proved and run.best == max(map(len, nx.find_cliques(nx.Graph(zip(heads, tails, strict=True)))))


def test_the_summary_counts_the_users_own_edges(cli, tmp_path):
    (path := tmp_path / "paw.txt").write_text("a b\nb c\na c\nc d\nd e\ne f\n")
    assert "m = 6)" in cli("solve", path, "--problem", "clique").err


ONE_BUILD = """
import runpy, sys, numba.core.dispatcher, numpy as np
from support import new_run, random_graph
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.solvers.registry import load_solver
families, auto, posed = runpy.run_path(sys.argv[1])["FAMILIES"], load_solver("auto"), []
for family in families:
    for disturbed in (0, 0.01):
        problem, matrix, weights = family(np.random.default_rng(0), 1200, disturbed)
        options = InputOptions(weights=weights)
        posed.append((options.posed(problem).solved_as, take_in(matrix, problem, options).graph))
for problem in ("mis", "maxcut"):
    auto.prepare(new_run("auto", problem, random_graph(300, 0.3, 0)))
def refuse(self, result):
    raise AssertionError(f"{self.py_func.__name__} is not in the build")
numba.core.dispatcher.Dispatcher.add_overload = refuse
for problem, graph in posed:
    auto.solve(new_run("auto", problem, graph, iterations=200))
"""


def test_one_build_serves_every_structure():
    command = [sys.executable, "-c", ONE_BUILD, ROOT / "scripts/structured_families.py"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")}, check=True)
