"""What is particular to single solvers."""

import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support import ROOT, from_networkx, matrix_of, new_run, optimum, random_graph, solved, value_of

from mqo_bench.model.families import settle
from mqo_bench.portfolio.search import eviction
from mqo_bench.solvers.registry import load_solver

NOTHING_COMPILES_WHILE_TIMED = """
import numba.core.dispatcher, pytest
from programs import random_program, roster
from support import new_run, random_graph
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.solvers.built_in import BUILT_IN
from mqo_bench.solvers.registry import load_solver
graphs = [random_graph(300, 0.3, 0), random_graph(900, 0.004, 0), random_graph(900, 0.01, 0)]
models = roster(10, 7), random_program(4, 40).cqm()
programs = [take_in(model, "binary", InputOptions()).graph for model in models]
add, timed = numba.core.dispatcher.Dispatcher.add_overload, None
def watch(self, result):
    assert not timed, f"{timed} loaded {self.py_func.__name__} on the clock"
    add(self, result)
numba.core.dispatcher.Dispatcher.add_overload = watch
for solver in map(load_solver, reversed(BUILT_IN)):
    for problem in solver.problems if solver.counts_iterations else ():
        own = graphs + [random_graph(90, 0.3, 0, [0.3, -1])] * (problem == "maxcut")
        for graph in programs if problem == "binary" else own:
            solver.prepare(new_run(solver.name, problem, graph))
            timed = solver.name
            solver.solve(new_run(solver.name, problem, graph, time_limit=0.05))
            timed = None
"""


def test_nothing_compiles_on_the_clock():
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    subprocess.run([sys.executable, "-c", NOTHING_COMPILES_WHILE_TIMED], env=environment, check=True)


@pytest.mark.parametrize("seed", range(30))
def test_reductions_keep_the_optimum(seed):
    graph = random_graph(15, 0.1 + 0.01 * seed, seed).as_sparse()
    run = solved("anneal", "mis", graph, {"reduce": True}, iterations=3)
    assert value_of("mis", matrix_of(graph), run.solution) == run.best == optimum("mis", matrix_of(graph))


def test_auto_proves_a_tree_optimal_and_stops():
    tree = nx.random_labeled_tree(400, seed=0)
    run = solved("auto", "mis", from_networkx(tree), iterations=10**9)
    assert run.details["optimal"] and run.best == 400 - len(nx.bipartite.maximum_matching(tree)) // 2


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
@pytest.mark.parametrize("name", ["mqo-printed", "auto"])
def test_components_are_solved_one_by_one(name, problem):
    part = nx.gnp_random_graph(10, 0.5, 1)
    run = solved(name, problem, from_networkx(nx.disjoint_union_all([part] * 150)), iterations=30)
    assert run.best == 150 * optimum(problem, nx.to_numpy_array(part))


def test_the_papers_first_graph_has_its_known_cut():
    assert solved("mqo", "maxcut", settle("er", {"n": 100, "d": 50}).generate(0), iterations=30).best == 1417


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
def test_mqos_gains_add_up(problem):
    run = solved("mqo", problem, random_graph(300, 0.1, 0), iterations=3)
    assert run.details["reset_gain"] > 0
    assert sum(run.details[key] for key in ("after_ascent", "reset_gain", "local_search_gain")) == run.best


def test_an_rlsa_chain_too_long_for_the_budget_still_cools():
    graph = random_graph(1000, 0.1, 0)
    whole = solved("rlsa", "maxcut", graph, {"tau": 20.0, "steps": 5000}, iterations=1)
    hurried = solved("rlsa", "maxcut", graph, {"tau": 20.0, "steps": 10**9}, time_limit=1)
    assert hurried.best > 0.995 * whole.best


def test_gurobi_declines_what_its_licence_does_not_cover(cli, monkeypatch):
    pytest.importorskip("gurobipy")
    if (reason := load_solver("gurobi").decline(new_run("gurobi", "maxcut", random_graph(100, 0.5, 0)))) is None:
        pytest.skip("there is a full licence")
    assert "licence" in reason
    monkeypatch.setenv("MQO_BENCH_MEMORY_MB", "300")
    [row] = cli("run --problem maxcut --n 100 --d 50 --solver gurobi --seeds 0 --json").rows
    assert (row["status"], row["reason"][:30]) == ("unavailable", reason[:30])


def test_evictions_keep_the_set_independent_and_its_gains_true():
    graph = random_graph(900, 0.008, 0).with_vertex_weights(np.append(1e9, np.arange(899.0) % 50 + 1))
    search = eviction._Search(run := new_run("eviction", "mwis", graph, iterations=1))
    search.sweep(np.linspace(0.5, 0.07, 300))
    search.harvest(run)
    chain, matrix = search._chain, graph.matrix()[np.ix_(search._order, search._order)]
    is_member = chain.gains[:900] < -eviction.IN_THE_SET // 2
    lost = matrix @ (chain.sizes * is_member) + is_member * eviction.IN_THE_SET
    assert np.array_equal(chain.gains[:900], chain.sizes - lost) and not is_member @ matrix @ is_member
    assert run.solution[0] and run.best - 1e9 > 1.03 * (solved("greedy", "mwis", graph, iterations=1).best - 1e9)
