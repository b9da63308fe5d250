"""What every solver must do."""

import math

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, matrix_of, optimum, random_graph, solved, value_of

from mqo_bench.bench.instances import InMemory
from mqo_bench.bench.local import LocalExecutor
from mqo_bench.bench.spec import Limits, RunSpec
from mqo_bench.solvers.built_in import BUILT_IN
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Recorder

SOLVERS = {name: load_solver(name) for name in BUILT_IN}


def for_each(names):
    """Run a test for each of these solvers, on each of its problems."""
    cases = []
    for name in names:
        reason = SOLVERS[name].missing()
        unless_missing = pytest.mark.skipif(bool(reason), reason=str(reason))
        on_graphs = [problem for problem in SOLVERS[name].problems if problem != "binary"]
        cases += [pytest.param(name, problem, marks=unless_missing) for problem in on_graphs]
    return pytest.mark.parametrize(("name", "problem"), cases)


class Goal(Recorder):
    """Notices that a run has reached a value, so that a test need not wait for the rest of the budget."""

    def __init__(self, value):
        self.value, self.best = value, -math.inf

    def solution(self, seconds, value, chosen):
        self.best = value

    def is_reached(self):
        return self.best == pytest.approx(self.value)


def attempt(name, problem, graph, seed=0, iterations=40, **ending):
    if SOLVERS[name].counts_iterations:
        quick = {"t_gs": 3, "batch": 16, "max_steps": 150} if name.startswith("pmqo") else {}
        run = solved(name, problem, graph, quick, seed=seed, iterations=2 if quick else iterations, **ending)
    elif name == "redumis":  # it keeps state between calls, so it gets its own process
        outcome = through_harness(name, problem, graph, Limits(0.05))
        return outcome.record.value, outcome.solution
    else:
        run = solved(name, problem, graph, seed=seed, time_limit=0.2 if name in ("chils", "online-mis") else 20.0)
    assert run.best == pytest.approx(value_of(problem, matrix_of(graph), run.solution))
    return run.best, run.solution


def through_harness(name, problem, graph, budget):
    spec = RunSpec(problem, InMemory(graph), 0, name, name, SOLVERS[name].revision(), budget, {})
    return LocalExecutor().execute(spec)


@for_each(SOLVERS)
def test_it_finds_the_optimum_of_small_graphs(name, problem):
    graphs = [random_graph(13, 0.3, 1).as_dense(), random_graph(13, 0.5, 2).as_sparse()]
    graphs += [random_graph(12, 0.6, 3, [1.5, -0.7, 2, 0.1]), random_graph(12, 0.6, 4, [-1, 1])] * (problem == "maxcut")
    for graph in graphs:
        best = optimum(problem, matrix_of(graph))
        goal = Goal(best)
        value, _ = attempt(name, problem, graph, iterations=200, recorder=goal, is_called_off=goal.is_reached)
        # A low degree can mislead the greedy rule every time, and OnlineMIS drops vertices of high degree.
        may_miss = name in ("greedy", "online-mis") and problem != "maxcut"
        assert value >= best - 1 if may_miss else value == pytest.approx(best)


@for_each(SOLVERS)
def test_degenerate_graphs(name, problem):
    scattered = nx.disjoint_union_all([nx.empty_graph(3), nx.path_graph(2), nx.cycle_graph(5), nx.star_graph(3)])
    for shape in (scattered, nx.complete_graph(9), nx.path_graph(2), nx.star_graph(8))[: 2 if name == "redumis" else 4]:
        graph = from_networkx(shape)
        assert attempt(name, problem, graph)[0] == optimum(problem, matrix_of(graph))


@for_each(name for name, solver in SOLVERS.items() if solver.counts_iterations)
def test_a_seed_repeats_exactly(name, problem):
    graph = random_graph(600, 0.05, 0)
    first, again, other = (attempt(name, problem, graph, seed, iterations=4)[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@for_each(SOLVERS)
def test_nothing_after_the_deadline_counts(name, problem):
    graph = random_graph(60, 0.3, 0)
    outcome = through_harness(name, problem, graph, Limits(0.25))
    record, (times, values) = outcome.record, zip(*outcome.trace, strict=True)
    assert record.status == "ok" and record.value == values[-1] == value_of(problem, matrix_of(graph), outcome.solution)
    assert list(times) == sorted(times) and list(values) == sorted(set(values)) and times[-1] <= 0.25 + record.grace
