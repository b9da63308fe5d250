"""Weighted sets, QUBOs and Ising models, starts and interruptions, as a user meets them."""

import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support import heaviest_set, random_graph

import mqo_bench
from mqo_bench.inputs.formats.writers import write_graph

pytestmark = pytest.mark.filterwarnings("ignore::mqo_bench.InputWarning")


@pytest.mark.parametrize("solver", ["auto", "exact", "greedy", "mqo", "highs", "chils", "penalties", "recombine"])
def test_real_vertex_weights(solver):
    pytest.importorskip({"highs": "highspy", "chils": "chszlablib"}.get(solver, "numpy"))
    graph, weights = random_graph(12, 0.3, 1), np.random.default_rng(0).normal(1, 1, 12)
    budget = {"time_limit": 1} if solver in ("highs", "chils") else {"iterations": 300}
    result = mqo_bench.solve(graph, "mwis", solver=solver, weights=weights, **budget)
    assert result.value == pytest.approx(heaviest_set(graph.with_vertex_weights(weights)))
    assert result.optimal == (solver in ("auto", "exact", "highs")) and (weights[result.solution] > 0).all()


def test_where_vertex_weights_come_from(cli, tmp_path):
    path = nx.path_graph([1, 2, 3])
    nx.set_node_attributes(path, {1: 1.5, 2: 7.0, 3: 2.0}, "weight")
    nx.write_graphml(path, tmp_path / "g.graphml")
    files = {"g.clq": "p edge 3 2\nn 1 1.5\nn 2 7\nn 3 2\ne 1 2\ne 2 3\n", "g.graph": "3 2 10\n1 2\n7 1 3\n2 2\n"}
    for name, text in (files | {"g.txt": "1 2\n2 3\n", "w.csv": "node,weight\n1,1\n2,7\n3,2\n"}).items():
        (tmp_path / name).write_text(text)
    for given in ("g.clq", "g.graph", "g.graphml", "g.txt --weights w.csv"):
        [row] = cli(f"solve {given} --problem mwis --json").rows
        assert (row["value"], row["solution"], row["bound"], row["optimal"]) == (7, [2], 7, True)
    assert mqo_bench.solve(path, "mwis").value == 7 and mqo_bench.solve(path, "mwis", complement=True).value == 9
    assert cli("solve g.clq --problem mis --json").rows[0]["value"] == 2
    assert "does not solve mwis" in cli("solve g.clq --problem mwis --solver rlsa").err


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("a.qubo", "c x\np qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 -3\n", -6),
        ("a.sparse", "2 3\n1 1 -1\n2 2 -2\n1 2 -3\n", -9),
        ("orlib.txt", "1\n2 3\n1 1 1\n2 2 -2\n1 2 3\n", 5),
    ],
)
def test_each_qubo_format_has_its_own_reading(cli, tmp_path, name, text, value):
    (tmp_path / name).write_text(text)
    answer = cli(f"solve {name} --problem qubo --json -o x")
    assert (answer.rows[0]["value"], answer.rows[0]["n"]) == (value, 2) and "warning" not in answer.err
    assert cli(f"verify {name} x --problem qubo --json").rows[0]["value"] == value
    assert "qubo" in cli(f"solve {name} --problem maxcut").err.replace(name, "")
    assert cli(f"run --file {name} --problem qubo --solver auto,greedy --iterations 9").code == cli("report").code == 0


@pytest.mark.parametrize("problem", ["qubo", "ising"])
def test_models_are_scored_in_their_own_terms(problem):
    matrix = np.random.default_rng(0).normal(size=(8, 8))
    fields, couplings = np.diag(matrix), matrix - np.diag(np.diag(matrix))
    points = np.array(list(itertools.product([0 if problem == "qubo" else -1, 1], repeat=8)))
    values = points @ fields + ((points @ couplings) * points).sum(1)
    for model in (matrix, dict(np.ndenumerate(matrix))):
        result = mqo_bench.solve(model, problem)
        assert result.value == result.bound == pytest.approx(values.min())
        assert result.solution == np.flatnonzero(points[values.argmin()] == 1).tolist()


def test_the_dimod_sampler():
    dimod = pytest.importorskip("dimod")
    from mqo_bench.dimod_sampler import AutoSampler

    model = dimod.generators.gnp_random_bqm(9, 0.6, "SPIN", random_state=0)
    assert AutoSampler().sample(model).first.energy == pytest.approx(dimod.ExactSolver().sample(model).first.energy)


def test_heavy_penalties_do_not_defeat_the_search():
    points = np.random.default_rng(0).random((8, 2))
    distance, same = np.linalg.norm(points[:, None] - points, axis=2), np.eye(8)
    once = 1000 * (np.ones((8, 8)) - 2 * same)
    matrix = np.kron(same, once) + np.kron(once, same) + np.kron(np.roll(same, 1, 1), distance)
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    shortest = distance[tours, np.roll(tours, 1, 1)].sum(1).min()
    assert mqo_bench.solve(matrix, "qubo", iterations=300).value + 16_000 == pytest.approx(shortest)


def test_the_answer_is_never_worse_than_the_start():
    graph = random_graph(300, 0.1, 0)
    good = mqo_bench.solve(graph, iterations=30)
    assert mqo_bench.solve(graph, solver="greedy", iterations=1).value < good.value
    for solver in ("greedy", "auto"):
        assert mqo_bench.solve(graph, solver=solver, iterations=1, start=good).value >= good.value
    with pytest.raises(mqo_bench.InputError, match="start is not valid"):
        mqo_bench.solve(graph, start=range(300))


def test_ctrl_c_keeps_the_best_so_far(cli, tmp_path):
    write_graph(random_graph(600, 0.1, 0), tmp_path / "g.clq")
    script = """
import os, signal, sys
from mqo_bench.bench.in_process import Call
from mqo_bench.cli.main import main
keep = Call.solution
def keep_and_interrupt(call, seconds, value, chosen):
    keep(call, seconds, value, chosen)
    if value > 30:
        Call.solution = keep
        os.kill(os.getpid(), signal.SIGTERM)  # it counts as Ctrl-C, which a background job ignores
Call.solution = keep_and_interrupt
main()
"""
    process = subprocess.run(
        [sys.executable, "-c", script, *["solve", "g.clq", "--problem", "mis", "--time-limit", "200", "-o", "x"]]
    )
    assert process.returncode == 130 and cli("verify g.clq x --problem mis --json").rows[0]["value"] > 30


def test_an_ising_file_is_minimised_with_each_entry_once(cli, tmp_path):
    (tmp_path / "a.txt").write_text("2 3\n1 1 1\n2 2 -2\n1 2 4\n")
    [row] = cli("solve a.txt --problem ising --json").rows
    assert (row["value"], row["solution"], row["bound"]) == (-7, [2], -7)


def test_solve_tells_its_peak_memory(cli, tmp_path):
    (tmp_path / "a.txt").write_text("1 2\n2 3\n3 4\n")
    assert cli("solve a.txt --problem mis --json").rows[0]["peak_memory_mb"] > 10
