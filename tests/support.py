"""Small graphs, and plain statements of what the package computes, to check it against."""

import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest

from mqo_bench.bench.record import Record
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "mqo_bench"]
THE_PAPERS_GRAPHS = {
    "experiment": "er-mis",
    "instance": "er-n1000-p0.1001",
    "graph": {"family": "er", "n": 1000, "p": 0.1001},
    "solver_revision": "2",
}
"""What marks a stored run as one of the first row of Table 1."""
needs_data = pytest.mark.skipif(not (SHARED / "data/index.csv").exists(), reason="the public graphs are not here")


def from_matrix(matrix):
    heads, tails = np.nonzero(np.triu(matrix, 1))
    return Graph.from_edges(len(matrix), heads, tails, matrix[heads, tails])


def from_networkx(graph):
    return from_matrix(nx.to_numpy_array(graph, nodelist=sorted(graph)))


def matrix_of(graph):
    matrix, (heads, tails, weights) = np.zeros((graph.n, graph.n)), graph.edges()
    matrix[heads, tails] = matrix[tails, heads] = weights
    return matrix


def random_graph(n, p, seed, weights=None):
    rng = np.random.default_rng(seed)
    return from_matrix((rng.random((n, n)) < p) * (1.0 if weights is None else rng.choice(weights, (n, n))))


def value_of(problem, matrix, chosen):
    if problem == "maxcut":
        return matrix[chosen][:, ~chosen].sum()
    assert not matrix[chosen][:, chosen].any(), "the set is not independent"
    return chosen.sum()


def heaviest_set(graph):
    sets = (np.arange(1 << graph.n)[:, None] >> np.arange(graph.n) & 1).astype(float)
    return (sets @ graph.worth)[((sets @ matrix_of(graph)) * sets).sum(1) == 0].max()


def optimum(problem, matrix):
    sets = (np.arange(1 << len(matrix))[:, None] >> np.arange(len(matrix)) & 1).astype(float)
    if problem == "maxcut":
        return ((sets @ matrix) * (1 - sets)).sum(1).max()
    return sets.sum(1)[((sets @ matrix) * sets).sum(1) == 0].max()


def blank_record(problem, n):
    names = dict.fromkeys(("instance", "solver", "device", "experiment", "label", "solver_revision", "run_id"), "")
    budget = {"time_limit": 1, "iterations": None, "threads": 1}
    return Record(problem=problem, n=n, seed=0, settings={}, overrides={}, graph={}, **names, **budget)


def new_run(name, problem, graph, params=None, **budget):
    return Run(problem, graph, params=load_solver(name).settings(problem, params or {}), **budget)


def solved(name, problem, graph, params=None, **budget):
    """Run a solver in this process."""
    solver, run = load_solver(name), new_run(name, problem, graph, params, **budget)
    solver.prepare(run)
    run.started = time.monotonic()
    if run.start is not None:  # as the harness does
        run.offer(run.start)
    solver.solve(run)
    assert "false_bound" not in run.details, f"{name} claimed a bound below its own solution"
    return run


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result


def children():
    return {each.pid for each in psutil.Process().children()}


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def fake_binary(folder, name, body, extra=""):
    """Write a shell script as a MIS solver that gets $1 = graph, $2 = output and $3 = seed. Return its TOML file."""
    script = folder / f"{name}.sh"
    script.write_text(f"#!/bin/sh\n{body}\n")
    script.chmod(0o755)
    (path := folder / f"{name}.toml").write_text(
        f'problems = ["mis"]\n[command]\nexecutable = "./{name}.sh"\n'
        'arguments = ["{graph}", "{output}", "{seed}"]\n'
        f'grace_seconds = 1\n[input]\nformat = "dimacs"\n[answer]\nin = "file"\nkind = "vertices"\n{extra}'
    )
    return path
